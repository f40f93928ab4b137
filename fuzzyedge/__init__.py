"""Fast fuzzy edge detection."""

__version__ = "1.0.0"
