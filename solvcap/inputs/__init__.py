"""Files in, a validated portfolio out."""
