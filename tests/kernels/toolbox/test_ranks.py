import numpy as np
import pytest

from fuzzyedge._reference.toolbox.ranks import look_up_ranks
from tests.support import WIDTHS, check_kernel, random_image


@pytest.mark.parametrize("midway", [False, True])
@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.float32, np.float64])
def test_look_up_ranks(rng, dtype, midway):
    for width in (*WIDTHS, 70_000):
        table = rng.integers(0, 256, (width << midway) + 1).astype(dtype)
        frames = random_image(rng, (3, width), np.uint16)
        check_kernel(look_up_ranks, frames, dtype, table, midway, top=None)
