"""Validation warnings, which concern inputs that are valid and yet unlikely to be meant."""
