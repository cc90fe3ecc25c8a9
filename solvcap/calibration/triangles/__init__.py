"""Run-off triangles: from a file's cells, through their place in time, to a reserve with its errors and payout."""
