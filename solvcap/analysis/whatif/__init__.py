"""The command `solvcap whatif`."""
