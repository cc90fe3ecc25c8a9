"""What every command needs to get a sample and read its figures."""
