"""The `tilt` method: Algorithm 1 of Bettels and Weber (arXiv 2408.02401), with its variants."""
