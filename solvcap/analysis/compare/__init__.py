"""The analysis of change between two portfolios, for `solvcap compare`."""
