"""`solvcap init --returns`."""
