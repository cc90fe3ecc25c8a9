"""Solvency II as data and pure functions. Articles and annexes are those of Regulation (EU) 2015/35."""
