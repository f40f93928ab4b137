"""Connected regions as runs of pixels along the rows."""

import numpy as np

from fuzzyedge._reference.types import Array


def root_of(parents: list[int], i: int) -> int:
    """The root of a tree of merged things."""
    while parents[i] != i:
        parents[i] = parents[parents[i]]
        i = parents[i]
    return i


def find_regions(marks: Array) -> tuple[Array, Array]:
    """Find the regions of a bool map. Marked pixels join at corners too, and the others do not.

    The first result has a row for each run: its y, its first x, the x after its last, and its
    region. Regions are numbered from 0 in raster order. The second has a row for each region:
    whether it is marked, the region left of its first pixel (or itself), its area, how many sides
    of its pixels face regions that it does not enclose, how many face the picture's border, and
    the integrals of x, y, x², xy and y² over it.
    """
    height, width = marks.shape
    starts = np.ones(marks.shape, bool)
    starts[:, 1:] = marks[:, 1:] != marks[:, :-1]
    run_of = np.cumsum(starts).reshape(marks.shape) - 1
    parents = list(range(run_of[-1, -1] + 1))
    for above, below, joins in (
        (run_of[:-1], run_of[1:], marks[:-1] == marks[1:]),
        (run_of[:-1, 1:], run_of[1:, :-1], marks[:-1, 1:] & marks[1:, :-1]),
        (run_of[:-1, :-1], run_of[1:, 1:], marks[:-1, :-1] & marks[1:, 1:]),
    ):
        for pair in set(zip(above[joins].tolist(), below[joins].tolist(), strict=True)):
            first, second = sorted(root_of(parents, run) for run in pair)
            parents[second] = first
    roots = [root_of(parents, run) for run in range(len(parents))]
    leaders, numbers = np.unique(roots, return_inverse=True)
    rows, firsts = np.nonzero(starts)
    runs = np.column_stack([rows, firsts, firsts + np.bincount(run_of.ravel()), numbers])

    labels, (y, x) = numbers[run_of], np.indices(marks.shape)
    padded = np.pad(marks, 1, "edge")
    sides = [(0, 1), (1, 0), (1, 2), (2, 1)]
    cracks = sum(padded[i:, j:][:height, :width] != marks for i, j in sides)
    border = sum([y == 0, y == height - 1, x == 0, x == width - 1])
    terms = np.ones(marks.shape), cracks, border, x, y, x * x + 1 / 12, x * y, y * y + 1 / 12
    sums = [np.bincount(labels.ravel(), np.ravel(term)) for term in terms]
    left = numbers[leaders - (firsts[leaders] > 0)]
    for region in np.flatnonzero(sums[2] == 0)[::-1]:
        sums[1][left[region]] -= sums[1][region]
    return runs, np.column_stack([marks[starts][leaders], left, *sums])


def paint_runs(runs: Array, out: Array) -> None:
    """Write each run's number into its pixels of the int32 picture `out`."""
    for y, first, stop, number in runs:
        out[y, first:stop] = number
