import dataclasses
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image

import fuzzyedge as fe
from fuzzyedge.detectors import entropy
from tests.support import PHOTO, assert_same, check_case, expected_cases


@pytest.mark.parametrize("case", expected_cases("entropy"))
def test_expected(backend, case):
    check_case(case)


@pytest.mark.parametrize(
    ("name", "spread", "crossover"),
    [("cameraman", 120.2502, 0.6931), ("barbara", 116.7062, 0.5974)],
)
def test_table_1_of_the_paper(data_folder, name, spread, crossover):
    params = entropy.fit(Image.open(data_folder / "images" / f"{name}.png"))
    assert params.spread == pytest.approx(spread, abs=0.05)
    assert params.crossover == pytest.approx(crossover, abs=0.025)


@pytest.mark.parametrize("threshold", [0, 0.01, 0.25, 0.9, 1])
def test_an_edge_is_strength_above_the_threshold(threshold):
    assert_same(fe.entropy_edges(PHOTO, threshold=threshold), entropy.strength(PHOTO) > threshold)


def test_params_stand_for_the_fit():
    params = entropy.fit(PHOTO // 2, t=6, window=5)
    assert_same(
        entropy.eta(PHOTO // 2, params=params), 1 - entropy.strength(PHOTO // 2, t=6, window=5)
    )
    assert_same(entropy.enhance(PHOTO // 2, params=params), entropy.enhance(PHOTO // 2, t=6))
    clipped = np.minimum(PHOTO, params.top)
    assert_same(fe.entropy_edges(PHOTO, params=params), fe.entropy_edges(clipped, params=params))


def test_the_record_prints_pickles_and_stays_valid():
    params = entropy.fit(PHOTO)
    assert eval(repr(params), vars(entropy)) == pickle.loads(pickle.dumps(params)) == params
    with pytest.raises(dataclasses.FrozenInstanceError):
        params.alpha = 3
    with pytest.raises(ValueError, match="spread"):
        dataclasses.replace(params, spread=0)


def test_a_masked_part_is_left_out_of_the_fit():
    mask = np.arange(99) < 60
    assert entropy.fit(PHOTO, mask=mask, optimize=False) == entropy.fit(
        PHOTO[:, :60], optimize=False
    )


@given(
    image=arrays(np.uint8, st.tuples(st.integers(0, 5), st.integers(0, 5))),
    mask=st.booleans(),
    t=st.floats(0.01, 199),
    alpha=st.floats(0.01, 19.9),
    beta=st.floats(0.01, 19.9),
)
def test_degenerate_images_give_finite_results(backend, image, mask, t, alpha, beta):
    options = {"t": t, "alpha": alpha, "beta": beta, "mask": mask}
    assert np.isfinite(dataclasses.astuple(entropy.fit(image, **options))).all()
    graded = entropy.strength(image, **options)
    assert ((graded >= 0) & (graded <= 1)).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 4}, "odd, such as 3 or 5"),
        ({"window": 33}, "from 3 to 31"),
        ({"threshold": 1.5}, "from 0 to 1"),
        ({"t": 0}, "t must be above 0"),
        ({"params": entropy.fit(PHOTO), "alpha": 3}, "alpha=3 cannot go with params"),
        ({"params": entropy.fit(PHOTO), "window": 3}, "window=3 cannot go with params"),
        ({"params": entropy.fit(PHOTO), "optimize": True}, "optimize=True cannot go with params"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        fe.entropy_edges(PHOTO, **options)


def test_fit_takes_one_frame():
    with pytest.raises(ValueError, match="one frame"):
        entropy.fit(np.stack([PHOTO] * 2))
