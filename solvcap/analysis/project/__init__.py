"""`solvcap project`."""
