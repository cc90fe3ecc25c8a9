"""The command `solvcap stress`."""
