"""A black box and measures in, a weighted sample out."""
