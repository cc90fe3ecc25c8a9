"""The `tilt` method: Algorithm 1 of Bettels and Weber (arXiv 2408.02401), with its variants.

Sections, equations and symbols in this package are that paper's: h is the loss, F the original distribution of the
inputs, g a distortion, a_i the tail probability of level i, q_i its quantile and theta_i its rate.
"""
