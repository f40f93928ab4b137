"""Thinning and one-to-one matching of boundary pixels, for the scores in `evaluation`.

Maps are flat, with a blank border wide enough that no step from a pixel leaves them.
"""

import numpy as np

from fuzzyedge._reference.types import Array


def thin(edges: Array, width: int, removable: Array) -> None:
    """Thin a bool map in place, in two alternating passes until neither removes a pixel.

    ``removable[256 * pass + neighbors]`` decides. The bits of `neighbors` begin in the east and
    run anticlockwise.
    """
    steps = (1, 1 - width, -width, -1 - width, -1, width - 1, width, width + 1)
    turn = idle = 0
    while idle < 2:
        pixels = np.flatnonzero(edges)
        neighbors = sum(edges[pixels + step].astype(int) << bit for bit, step in enumerate(steps))
        removed = pixels[removable[256 * turn + neighbors]]
        edges[removed] = False
        turn, idle = 1 - turn, 0 if removed.size else idle + 1


def match(targets: Array, seekers: Array, steps: Array, nearest_first: bool, mates: Array) -> None:
    """Pair as many `seekers` as possible with distinct True pixels of `targets`, a step away.

    `mates` receives each seeker's pixel, or -1. With `nearest_first`, pairs are first made
    greedily, step by step. The other seekers then look in turn for a chain of swaps that frees a
    target. A seeker that has a mate never loses it, so earlier seekers have priority.
    """
    options = [(seeker + steps)[targets[seeker + steps]].tolist() for seeker in seekers]
    owners: dict[int, int] = {}
    mates[:] = -1
    for step in steps if nearest_first else ():
        for i in np.flatnonzero((mates < 0) & targets[seekers + step]).tolist():
            if (target := int(seekers[i] + step)) not in owners:
                owners[target], mates[i] = i, target

    parents: dict[int, int] = {}  # a search that fails leaves its seekers here: none can ever help
    for start in np.flatnonzero(mates < 0).tolist():
        queue, parents[start], free = [start], start, -1
        for seeker in queue:
            for target in options[seeker]:
                if target not in owners:
                    free = target
                    break
                if owners[target] not in parents:
                    parents[owners[target]] = seeker
                    queue.append(owners[target])
            if free >= 0:
                break
        if free >= 0:
            while free >= 0:
                owners[free] = seeker
                mates[seeker], free, seeker = free, int(mates[seeker]), parents[seeker]
            for seeker in queue:
                del parents[seeker]
