"""Scores of `fuzzyedge.measure` and its peers, for docs/measuring.md."""
