"""Maps as packed bits, and back.

A row of W pixels is W // 64 + 1 words of uint64, lowest bit first. The bits beyond W are 0.
"""

import numpy as np

from fuzzyedge._reference.common.neighbors import store_band
from fuzzyedge._reference.types import Array


def words_for(width: int) -> int:
    return width // 64 + 1


def packed(edges: Array) -> Array:
    padded = np.zeros((len(edges), 64 * words_for(edges.shape[1])), bool)
    padded[:, : edges.shape[1]] = edges
    return np.packbits(padded, axis=1, bitorder="little").view(np.uint64)


def unpacked(bits: Array) -> Array:
    """All the bits, also the spare ones."""
    return np.unpackbits(bits.copy().view(np.uint8), axis=1, bitorder="little").view(bool)


def pack(edges: Array, bits: Array, floor: int) -> None:
    """Set a bit for each byte of `edges` that is above `floor`."""
    bits[...] = packed(edges.view(np.uint8) > floor)


def unpack(bits: Array, out: Array, threads: int = 1) -> None:
    """Write a byte for each bit."""
    store_band(out, 0, unpacked(bits)[:, : out.shape[1]])
