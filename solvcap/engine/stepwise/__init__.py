"""A regression that finds its own terms: curves of single factors, their products, and ridges across many."""
