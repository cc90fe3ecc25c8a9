"""`solvcap optimize`."""
