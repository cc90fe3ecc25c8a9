"""The one reader of data files, as people really save them. What it skips or assumes, it writes in its notes."""
