"""Running a model of the user's own, and explaining its capital."""
