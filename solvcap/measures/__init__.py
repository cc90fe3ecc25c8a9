"""Distortion risk measures, and the one estimator that reads them from a weighted sample."""
