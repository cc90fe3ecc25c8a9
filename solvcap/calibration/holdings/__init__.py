"""Files of bond holdings: what each bond is worth, what it pays, and who owes it."""
