"""The analyses, with a module or folder for each command and its result."""
