"""Assessments, what-ifs and optimisation. Results are frozen, and hold every figure that a report shows."""
