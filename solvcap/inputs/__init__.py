"""Reads portfolio files and flags, and returns them validated."""
