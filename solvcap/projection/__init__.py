"""The years of a business plan, path by path. Arrays have the paths along their last axis."""
