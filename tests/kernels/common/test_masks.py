import pytest

from fuzzyedge._reference.common.masks import erode
from tests.support import WIDTHS, check_kernel


@pytest.mark.parametrize("radius", [0, 1, 4, 5, 65])
def test_erode(rng, radius):
    for width in WIDTHS:
        mask = rng.random((1 + width % 13, width)) > 0.3 / (1 + radius) ** 2
        check_kernel(erode, mask, bool, radius, top=len(mask) // 3)
