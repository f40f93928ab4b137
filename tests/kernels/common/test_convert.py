import numpy as np
import pytest

from fuzzyedge._core.backends import kernel
from fuzzyedge._reference.common.convert import gather, luma, narrow, quantize, recover_bytes
from tests.support import WIDTHS, check_kernel, guarded, random_image


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4", "f8"])
def test_gather(rng, dtype):
    for width in WIDTHS:
        height = 1 + width % 19
        values = rng.integers(0, 256, (2 * height, 2 * width)).astype(dtype)
        crop = values[:height, :width]
        for image in (np.asfortranarray(crop), crop[::-1, ::-1], values[::2, ::2]):
            check_kernel(gather, image, dtype, top=None)


@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "i4", "f4", "f8"])
@pytest.mark.parametrize("ends", [(0, 1), (0, 255), (-3.5, 97)])
def test_quantize(rng, dtype, ends):
    least = 0 if dtype[0] == "u" else -0.05 * ends[1]
    for width in WIDTHS:
        image = rng.uniform(least, ends[1], (2, width)).astype(dtype)
        if dtype[0] == "f" and width % 3 == 0:
            image[1, width // 2] = rng.choice([np.nan, np.inf, -np.inf, 1e30, 1.1, -0.1])
        check_kernel(quantize, image, np.uint16, *ends, -0.1, 1.1 * ends[1], top=None)
        check_kernel(quantize, image, np.uint16, *ends, 0, 254, top=None)


def test_quantize_rounds_next_to_every_tie():
    ties = ((np.arange(65535) + 0.5) / 65535).astype(np.float32)
    image = np.stack([np.nextafter(ties, np.float32(0)), ties, np.nextafter(ties, np.float32(1))])
    check_kernel(quantize, image, np.uint16, 0, 1, 0, 1, top=None)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_recover_bytes(rng, backend, dtype):
    recover = kernel(recover_bytes)
    for width in WIDTHS:
        levels = random_image(rng, (2, width))
        image, (out, intact) = (levels / 255).astype(dtype), guarded(levels.shape, np.uint8)
        assert recover(image, out)
        assert intact()
        np.testing.assert_array_equal(out, levels)
        for other in (np.nan, np.inf, -1 / 255, 256 / 255, 0.5, 0.51 / 65535, 1 - 0.51 / 65535):
            image[1, width // 2] = other
            assert not recover(image, out)


def test_narrow(rng):
    check_kernel(narrow, np.arange(65536, dtype=np.uint16)[None], np.uint8, top=None)
    for width in WIDTHS:
        check_kernel(narrow, random_image(rng, (2, width), np.uint16), np.uint8, top=None)


@pytest.mark.parametrize("depth", [np.uint8, np.uint16])
def test_luma(rng, depth):
    for width in WIDTHS:
        rgba = random_image(rng, (2, width, 4), depth)
        rgb = rgba[..., :3].copy()
        planar = np.moveaxis(np.moveaxis(rgb, -1, 0).copy(), 0, -1)
        layouts = rgb, rgb[..., ::-1], rgb[:, ::-1], planar, rgba[..., :3], rgba[..., :0:-1]
        for image in layouts:
            check_kernel(luma, image, depth, top=None)
