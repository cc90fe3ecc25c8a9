"""Warnings about inputs that are valid, and yet unlikely to be meant."""
