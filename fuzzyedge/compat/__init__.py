"""Stand-ins that take the calls of other libraries' functions, so that only an import changes.

Neither module imports the library that it stands in for.
"""

from fuzzyedge.compat import opencv, skimage

__all__ = ["opencv", "skimage"]
