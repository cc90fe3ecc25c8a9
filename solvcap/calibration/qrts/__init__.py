"""Solvency II's quantitative reporting templates (QRTs), read by their row and column codes."""
