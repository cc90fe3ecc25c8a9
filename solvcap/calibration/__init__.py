"""The parameters of a portfolio, read from data files or fitted to them."""
