"""Reports: sections turn a result into exhibits, and renderers show those in each medium."""
