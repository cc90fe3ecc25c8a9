"""`solvcap compare`."""
