"""`solvcap report`."""
