"""The portfolio file's format. Each spec checks its own fields and builds what it describes."""
