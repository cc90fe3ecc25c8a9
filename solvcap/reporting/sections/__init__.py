"""What the reports say: results in, exhibits out."""
