"""From edges to numbers: segments, ellipses, objects, and the steps along a line.

Each function takes one frame. Its table is a NumPy structured array, so ``table["x"]`` is a column
and ``pandas.DataFrame(table)`` works. Points are (x, y), with pixel centres at whole numbers.
"""

from fuzzyedge.measure._caliper import caliper
from fuzzyedge.measure._objects import Objects, objects
from fuzzyedge.measure._shapes import ellipses, segments

__all__ = ["Objects", "caliper", "ellipses", "objects", "segments"]
