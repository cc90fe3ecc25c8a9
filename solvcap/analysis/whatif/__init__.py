"""`solvcap whatif`."""
