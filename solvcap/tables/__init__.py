"""The one reader of data files, as people really save them. Its notes say what it skipped or assumed."""
