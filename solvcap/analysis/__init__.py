"""What each command works out. Results are frozen, and hold every figure that a report shows."""
