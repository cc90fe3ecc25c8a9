"""From data files to the parameters of a portfolio."""
