"""How exhibits look in each medium."""
