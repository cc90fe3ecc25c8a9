"""`solvcap stress`."""
