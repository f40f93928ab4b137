"""Located edge pixels, which can be looked up by place, and the pieces of their chains."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from fuzzyedge._reference.lines.bits import unpacked
from fuzzyedge._reference.measure.codes import LONGEST_PIECE
from fuzzyedge._reference.types import Array

ChainArrays: TypeAlias = tuple[Array, Array, Array, Array, Array, Array]
"""A canvas with a margin of two rows, then the results of `locate`, and those of `follow`."""
KEEP, DROP = -1, -2
"""What a judge of a piece returns, unless it is the index at which to split it."""


class Piece(NamedTuple):
    pixels: Array
    is_loop: bool


class Chains:
    """The edge pixels by their numbers. Points and normals are complex numbers, x + iy."""

    def __init__(self, arrays: ChainArrays) -> None:
        bits, points, traits, self._order, self._offsets, self._closed = arrays
        traits = traits.astype(float)
        self.points = points[:, 0] + 1j * points[:, 1]
        self.normals = traits[:, 0] + 1j * traits[:, 1]
        self.contrasts, self.variances = traits[:, 2], traits[:, 3]
        rows, columns = np.nonzero(unpacked(bits[2:-2])) if len(points) else ((), ())
        self.numbers = {
            (int(x), int(y)): n for n, (x, y) in enumerate(zip(columns, rows, strict=True))
        }
        """The pixel at each place (x, y)."""

    def split(self, shortest: int, judge: Callable[[Array], int]) -> list[Piece]:
        """Split the chains until `judge` keeps or drops each piece. The longest come first."""
        stack = [
            Piece(
                self._order[first : min(first + LONGEST_PIECE, stop)],
                closed and stop - start <= LONGEST_PIECE,
            )
            for (start, stop), closed in zip(pairwise(self._offsets), self._closed, strict=True)
            for first in range(start, stop, LONGEST_PIECE)
        ][::-1]
        kept = []
        while stack:
            pixels, _ = piece = stack.pop()
            verdict = judge(pixels) if len(pixels) >= shortest else DROP
            if verdict == KEEP:
                kept.append(piece)
            elif verdict != DROP:
                stack += [Piece(pixels[verdict:], False), Piece(pixels[: verdict + 1], False)]
        return sorted(kept, key=lambda piece: -len(piece.pixels))


def dot(a: Array | complex, b: Array | complex) -> Array:
    """The scalar product of vectors that are complex numbers."""
    return a.real * b.real + a.imag * b.imag  # type: ignore[return-value]


def nearest_whole(value: float) -> int:
    """Round half up. Whatever lies far before the picture comes out negative."""
    return int(value + 16.5) - 16


def farthest_from_chord(points: Array) -> tuple[int, float]:
    """The inner point that is farthest from the line through the ends, and its distance.

    Ends that nearly meet give no line, and the distance is then taken from the first.
    """
    inner, chord = points[1:-1] - points[0], points[-1] - points[0]
    is_round = dot(chord, chord) < 9
    squares = dot(inner, inner) if is_round else dot(inner, 1j * chord) ** 2
    worst = squares.max() if is_round else squares.max() / dot(chord, chord)
    return 1 + int(squares.argmax()), float(np.sqrt(worst))
