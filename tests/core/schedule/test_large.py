"""Arrays whose offsets and counts pass 32 bits."""

import os
from functools import partial

import numpy as np
import pytest

import fuzzyedge as fe
from tests.support import PHOTO, assert_same

SIDE = 46_592
BLOCK = 256  # a multiple of every detector's scales, and the photograph sits in its middle


def memory():
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if os.name == "posix" else 0


@pytest.mark.skipif(memory() < 7 << 30, reason="needs 8 GB of memory")
def test_more_than_two_billion_pixels(detect):
    image = np.zeros((SIDE, SIDE), np.uint8)
    if detect is fe.auto_edges:  # its scale leaves only large things
        image[:, SIDE // 2 :] = 200
        detect = partial(detect, scale=SIDE // 400)  # which keeps a drawing to the rules
        assert abs(np.flatnonzero(detect(image)[-1]).item() - SIDE / 2) < 10
        return
    early, late = image[:BLOCK, :BLOCK], image[-BLOCK:, -BLOCK:]
    assert (SIDE - BLOCK + 64) * SIDE > 2**31
    for block in (early, late):
        block[64 : 64 + PHOTO.shape[0], 64 : 64 + PHOTO.shape[1]] = PHOTO
    edges = detect(image, threads=1 if detect is fe.cfed else None)  # one kernel call sees it all
    found = edges[-BLOCK:, -BLOCK:].copy()
    assert_same(found, edges[:BLOCK, :BLOCK].copy())
    assert np.count_nonzero(edges) == 2 * np.count_nonzero(found) > 0
    if detect in (fe.cfed, fe.rule_edges):  # the others fit to the whole image
        assert_same(found, detect(late))


def test_a_histogram_counts_past_four_billion():
    row = np.zeros(70_000, np.uint8)
    row[-1] = 255
    counts = fe.transforms.histogram(np.broadcast_to(row, (70_000, 70_000)))
    assert (counts[0], counts[255]) == (69_999 * 70_000, 70_000)
