"""The command `solvcap project`."""
