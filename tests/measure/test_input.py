"""What `segments`, `ellipses` and `objects` have in common."""

import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fuzzyedge as fe
from tests.measure.scenes import box, disc, photograph
from tests.support import random_image

SCENE = photograph(disc(50, 50, 30) | box(100, 120, 80, 30, 0.2))


@pytest.fixture(params=["segments", "ellipses", "objects"])
def measure(request):
    def table(image, **options):
        result = getattr(fe.measure, request.param)(image, **options)
        return result.table if request.param == "objects" else result

    return table


def numbers(table, without=("intensity", "angle")):
    return np.array([table[name] for name in table.dtype.names if name not in without], float)


@pytest.mark.parametrize("shape", [(0, 0), (0, 9), (1, 1), (1, 50), (50, 2), (60, 60, 3)])
def test_an_empty_picture_gives_an_empty_table(backend, measure, shape):
    table = measure(np.zeros(shape, np.uint8))
    assert table.shape == (0,)
    assert len(table.dtype.names) >= 8


@pytest.mark.parametrize("sigma", [1, 10, 40])
def test_noise_has_no_shapes(measure, rng, sigma):
    noise = rng.normal(128, sigma, (300, 400)).clip(0, 255).astype(np.uint8)
    assert not len(measure(noise))
    assert not len(measure(noise, edges=fe.fine_edges(noise, threshold=0)))


@pytest.mark.parametrize(
    "image",
    [
        SCENE.astype(np.uint16) * 257,
        SCENE / 255,
        SCENE.astype(np.int32),
        np.dstack([SCENE] * 3),
        np.asfortranarray(SCENE),
        da.from_array(SCENE, 100),
    ],
)
def test_every_kind_of_array_gives_the_same(measure, image):
    edges = fe.fine_edges(SCENE)
    found, expected = (numbers(measure(each, edges=edges)) for each in (image, SCENE))
    assert expected.size
    np.testing.assert_allclose(found, expected, rtol=1e-3, atol=0.01)


def test_threads_change_nothing(measure):
    image = np.tile(SCENE, (4, 2))
    assert measure(image, threads=3).tobytes() == measure(image, threads=1).tobytes()


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.integers(1, 50), st.integers(1, 70), st.floats(0, 1))
def test_any_edges_give_finite_numbers(measure, seed, height, width, density):
    rng = np.random.default_rng(seed)
    image = random_image(rng, (height, width)) * np.uint8(seed % 4 > 0)
    edges = rng.random((height, width if seed % 2 else 1)) < density
    table = measure(image, edges=np.broadcast_to(edges, image.shape))
    assert np.isfinite(numbers(table, without=())).all()


def test_bad_pictures_are_named(measure):
    with pytest.raises(ValueError, match="one frame, but it is a stack"):
        measure(np.stack([SCENE] * 5))
    with pytest.raises(ValueError, match="edges must have the image's shape"):
        measure(SCENE, edges=SCENE[1:] > 99)
    with pytest.raises(ValueError, match="NaN"):
        measure(np.where(SCENE > 99, np.nan, 0))
    with pytest.raises(TypeError, match="opens a file"):
        measure("part.png")
