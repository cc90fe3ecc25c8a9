"""The terms of each type of asset, a file each."""
