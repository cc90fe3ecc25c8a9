"""The market: today's data, the risk factors, and the states in which positions are valued."""
