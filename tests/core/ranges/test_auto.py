import dask.array as da
import numpy as np
import pytest
from skimage import data

import fuzzyedge as fe
from fuzzyedge._core.schedule.run import own_range
from scripts import scenes

DETECTORS = [fe.cfed, fe.canny, fe.entropy_edges, fe.region_edges, fe.rule_edges, fe.adaptive_edges]
DARK = data.camera()[::2, ::2] // 8


def test_lamps_and_dead_pixels_do_not_move_it():
    image = DARK + 40
    spoiled = image.copy()
    spoiled[20:25, 30:35], spoiled[100, 5:30] = 255, 0
    assert own_range(spoiled, "auto") == pytest.approx(own_range(image, "auto"), abs=1)


@pytest.mark.parametrize("dtype", ["u2", "i4", "f4"])
def test_bytes_and_other_types_agree(dtype):
    image = data.camera() // 2 + 60
    assert own_range(image.astype(dtype), "auto") == own_range(image, "auto")


@pytest.mark.parametrize("detector", DETECTORS)
def test_it_stands_for_its_numbers_in_each_frame_and_chunk(detector):
    expected = detector(DARK, value_range=own_range(DARK, "auto"))
    assert expected.mean() > 0.005
    stack = np.stack([data.camera()[:256, :256], DARK])
    np.testing.assert_array_equal(detector(stack, value_range="auto")[1], expected)
    lazy = detector(da.from_array(stack, (1, 130, 160)), value_range="auto")
    np.testing.assert_array_equal(lazy.compute()[1], expected)


@pytest.mark.parametrize("detector", [fe.cfed, fe.canny, fe.adaptive_edges])
@pytest.mark.parametrize("noise", [0.6, 2])
def test_flat_noise_does_not_become_a_picture(rng, detector, noise):
    image = scenes.as_shot(np.full((120, 160), 30), 0, noise, rng)
    assert detector(image, value_range="auto").mean() < 0.001
