"""Dask arrays, for every detector."""

import os
import subprocess
import sys
from functools import partial

import dask
import dask.array as da
import distributed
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
    check(
        module.strength,
        np.moveaxis(RGB, -1, 0).astype(np.uint16) * 257,
        (1, 40, 50),
        channel_axis=0,
    )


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


STEPS = {
    "nothing": lambda lazy: lazy,
    "a slice": lambda lazy: lazy[1:, 2:],
    "a rechunk": lambda lazy: lazy.rechunk((40, 30)),
    "a stack": lambda lazy: da.stack([lazy, lazy // 2]),
    "an overlap": lambda lazy: lazy.map_overlap(np.negative, 1, boundary="reflect"),
}


@pytest.mark.parametrize("step", STEPS.values(), ids=STEPS)
@pytest.mark.parametrize("delayed", [False, True])
def test_a_fit_reads_the_source_again_rather_than_hold_it(step, delayed):
    reads = []

    def read(block):
        reads.append(block)
        return block

    lazy = da.from_array(PHOTO, (16, 99)).map_blocks(read, meta=PHOTO[:0])
    if delayed:
        parts = [dask.delayed(read)(part) for part in np.split(PHOTO, 4)]
        lazy = da.concatenate([da.from_delayed(part, (16, 99), np.uint8) for part in parts])
    expected = fe.region_edges(step(lazy).compute())
    reads.clear()
    assert_same(fe.region_edges(step(lazy)).compute(), expected)
    assert len(reads) == 2 * 4


def test_both_readings_keep_the_callers_annotations():
    with dask.annotate(retries=3):
        lazy = da.from_array(PHOTO, 30)[1:] // 2
    layers = fe.region_edges(lazy).dask.layers.values()
    assert sum(layer.annotations == {"retries": 3} for layer in layers) == 2 * len(lazy.dask.layers)


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_cluster_takes_its_own_rechunk_and_persisted_chunks():
    deep = PHOTO.astype(np.uint16) * 257
    with distributed.Client(
        processes=False, host="127.0.0.1", protocol="tcp", dashboard_address="127.0.0.1:0"
    ):
        shuffled = da.from_array(deep, (8, 99)).rechunk((64, 10), method="p2p")
        for lazy in (shuffled, shuffled.persist(), shuffled.persist()[:, ::1] + 0):
            for detect in (
                fe.cfed,
                fe.entropy_edges,
                partial(fe.region_edges, value_range="image"),
            ):
                assert_same(detect(lazy).compute(), detect(deep))


def test_query_planning():
    program = (
        "import dask.array as da, numpy as np, fuzzyedge as fe\n"
        "image = np.random.default_rng(0).integers(0, 65536, (50, 60, 3), np.uint16)\n"
        "for detect in fe.cfed, fe.entropy_edges:\n"
        "    assert (detect(da.from_array(image, 20)).compute() == detect(image)).all()"
    )
    environment = {**os.environ, "DASK_ARRAY__QUERY_PLANNING": "True"}
    subprocess.run([sys.executable, "-c", program], env=environment, check=True)


def test_slips_are_reported_when_computed():
    image = PHOTO / 255
    image[50, 70] = np.nan
    with pytest.raises(ValueError, match=r"1 pixel, the first at \(50, 70\)"):
        fe.cfed(da.from_array(image, 32)).compute()
    with pytest.warns(fe.RangeWarning, match="12-bit"):
        fe.cfed(da.from_array(PHOTO.astype(np.uint16) * 16, 32)).compute()
    with pytest.raises(TypeError, match="out"):
        fe.cfed(da.from_array(PHOTO), out=np.empty(PHOTO.shape, bool))


def test_masked_chunks_bring_their_mask():
    lazy = da.ma.masked_less(da.from_array(RGB, (30, 40, 3)), 9)
    assert_same(fe.cfed(lazy).compute(), fe.cfed(np.ma.masked_less(RGB, 9)))
    undeclared = da.from_array(PHOTO, 30).map_blocks(np.ma.masked_less, 50, meta=PHOTO[:0])
    with pytest.raises(ValueError, match="masked chunks"):
        fe.cfed(undeclared).compute()
