"""One file's way from its source, through some steps and an operation, to its sink."""
