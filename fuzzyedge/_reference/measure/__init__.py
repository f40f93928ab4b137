"""From edges to segments, ellipses and objects, and the steps along a probe."""
