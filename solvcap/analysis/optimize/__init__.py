"""The command `solvcap optimize`."""
