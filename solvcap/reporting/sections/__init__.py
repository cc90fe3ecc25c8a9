"""The contents of the reports. Each section turns a part of a result into exhibits."""
