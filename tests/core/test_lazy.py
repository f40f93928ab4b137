"""Dask arrays, for every detector."""

import dask
import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fuzzyedge as fe
from fuzzyedge.detectors import competitive, entropy, regions
from tests.support import PHOTO, RGB, assert_same


@pytest.fixture(autouse=True)
def _in_this_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def check(function, image, chunks, **options):
    lazy = da.from_array(image, chunks)
    result = function(lazy, **options)
    assert isinstance(result, da.Array)
    expected = function(image, **options)
    assert (result.shape, result.dtype) == (expected.shape, expected.dtype)
    assert_same(result.compute(), expected)
    return result


@pytest.mark.parametrize("chunks", [-1, (32, 40), (1, 99), (64, 2), ((1, 0, 60, 3), (98, 1))])
def test_any_chunking(module, chunks):
    assert check(module.strength, PHOTO, chunks).chunks == da.from_array(PHOTO, chunks).chunks


def test_chunks_far_apart(detect):
    check(detect, np.tile(RGB, (14, 9, 1)), (301, 333, 1))


@settings(max_examples=6)
@given(seed=st.integers(0, 2**32), chunks=st.tuples(st.integers(2, 30), st.integers(8, 30)))
def test_the_entropy_fit_samples_the_same_pixels(seed, chunks):
    rng = np.random.default_rng(seed)
    image = rng.choice(np.array([9, 20, 40, 60, 200], np.uint8), (30, 30))
    options = {"window": 5, "mask": rng.random(image.shape) < 0.9}
    assert entropy.fit(da.from_array(image, chunks), **options) == entropy.fit(image, **options)


def test_stacks_ranges_and_masks(module):
    stack = np.stack([PHOTO * 3.0 - 100, PHOTO[::-1] / 2, PHOTO + 7.0])
    mask = np.ones(PHOTO.shape, bool)
    mask[30:34, 38:44] = False
    stack[:, ~mask] = np.nan
    check(module.strength, stack, (2, 32, 40), value_range="image", mask=mask)
    lazy_mask = module.strength(PHOTO, mask=da.from_array(mask, 30))
    assert_same(lazy_mask.compute(), module.strength(PHOTO, mask=mask))
    check(module.strength, np.moveaxis(RGB, -1, 0) * np.uint16(257), (1, 40, 50), channel_axis=0)


def test_stages():
    for stage in (competitive.features, competitive.smooth, entropy.eta, regions.minmax):
        check(stage, PHOTO, (20, 30))
    check(competitive.despeckle, competitive.compete(PHOTO), 17)
    check(fe.cfed, PHOTO[:0], -1)
    assert_same(regions.find_crossovers(da.from_array(PHOTO, 30)), regions.find_crossovers(PHOTO))


def test_nothing_is_read_until_it_is_asked_for(detect):
    def unreadable(block):
        raise OSError("read")

    lazy = da.from_array(PHOTO, 40).map_blocks(unreadable, meta=np.empty((0, 0), np.uint16))
    result = detect(lazy, value_range="image")
    with pytest.raises(OSError, match="read"):
        result.compute()


def test_a_fit_reads_the_source_again_rather_than_hold_it():
    reads = []
    lazy = da.from_array(PHOTO, (16, 99)).map_blocks(lambda b: reads.append(1) or b, meta=PHOTO[:0])
    fe.region_edges(lazy).compute()
    assert len(reads) == 2 * 4


def test_slips_are_reported_when_computed():
    image = PHOTO / 255
    image[50, 70] = np.nan
    with pytest.raises(ValueError, match=r"1 pixel, the first at \(50, 70\)"):
        fe.cfed(da.from_array(image, 32)).compute()
    with pytest.warns(fe.RangeWarning, match="12-bit"):
        fe.cfed(da.from_array(PHOTO * np.uint16(16), 32)).compute()
    with pytest.raises(TypeError, match="out"):
        fe.cfed(da.from_array(PHOTO), out=np.empty(PHOTO.shape, bool))


def test_masked_chunks_bring_their_mask():
    lazy = da.ma.masked_less(da.from_array(RGB, (30, 40, 3)), 9)
    assert_same(fe.cfed(lazy).compute(), fe.cfed(np.ma.masked_less(RGB, 9)))
    undeclared = da.from_array(PHOTO, 30).map_blocks(np.ma.masked_less, 50, meta=PHOTO[:0])
    with pytest.raises(ValueError, match="masked chunks"):
        fe.cfed(undeclared).compute()
