import numpy as np
import pytest

from fuzzyedge._reference.toolbox.correlate import correlate
from tests.support import WIDTHS, check_kernel


@pytest.mark.parametrize("precision", [np.float32, np.float64])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.int16, np.float32, np.float64])
def test_correlate(rng, dtype, precision):
    for width in WIDTHS:
        channels = (3,) if width % 3 == 0 else ()
        image = rng.integers(-32768, 32768, (4, width, *channels)).astype(dtype)
        shape = rng.integers(1, 7, 2)
        weights = (rng.normal(size=shape) * (rng.random(shape) < 0.8) / 2).astype(precision)
        rows = rng.integers(-1, 4, 3 + shape[0])
        columns = rng.integers(-1, width, width + shape[1] - 1)
        left = int(rng.integers(shape[1]))
        columns[left : left + width] = np.arange(width)
        arguments = weights, rows, columns, left, 7.0
        check_kernel(correlate, image, dtype, *arguments, channels=channels, top=None)
