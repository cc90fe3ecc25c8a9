"""Solvency II returns, read by their row and column codes."""
