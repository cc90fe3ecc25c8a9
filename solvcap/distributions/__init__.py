"""Marginals and copulas: maps from standard normal scores to the quantities that a model needs."""
