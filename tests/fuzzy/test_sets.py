import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fuzzyedge import fuzzy
from fuzzyedge.fuzzy import (
    bell,
    gaussian,
    s_shape,
    sigma,
    trapezoidal,
    triangular,
    truncated_gaussian,
)
from tests.transforms.toolbox import EXPECTED

Z = np.linspace(-1.5, 1.5, 61)
SETS = {
    "triangular": triangular(0.1, 0.4, 0.9),
    "trapezoidal": trapezoidal(0.1, 0.3, 0.5, 0.9),
    "sigma": sigma(0.35, 0.5),
    "s_shape": s_shape(0.2, 0.8),
    "bell": bell(0.2, 0.5),
    "truncated_gaussian": truncated_gaussian(0.21, 0.5, 0.2),
}
corners = st.lists(st.floats(-1, 1), min_size=4, max_size=4).map(sorted)
any_set = st.one_of(
    corners.map(lambda p: trapezoidal(*p)),
    corners.map(lambda p: triangular(*p[:3])),
    corners.map(lambda p: bell(*p[:2])),
    corners.map(lambda p: s_shape(*p[:2])),
    st.builds(gaussian, st.floats(-1, 1), st.floats(1e-3, 2)),
)


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize("key", SETS)
def test_grades_are_those_of_the_books_toolbox(key):
    np.testing.assert_allclose(SETS[key](EXPECTED["z"]), EXPECTED[key], atol=1e-12)


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize(
    ("fuzzy_set", "z", "grades"),
    [
        (gaussian(1, 2), [1, 3, -3], [1, math.exp(-0.5), math.exp(-2)]),
        (triangular(0.25, 1, 1), [0.25, 1, 1.001], [0, 1, 0]),
        (triangular(-0.0, 0, 1), [-0.001, -0.0, 0, 0.5], [0, 1, 1, 0.5]),
        (triangular(1, 1, 1), [0, 1, 2], [0, 1, 0]),
        (sigma(1, 1), [0, 1, 2], [0, 1, 1]),
        (sigma(0, 1), [-np.inf, np.inf, np.nan], [0, 1, np.nan]),
        (gaussian(0, 1), [-np.inf, np.inf, np.nan], [0, 0, np.nan]),
        (truncated_gaussian(0, 1, 1), [-0.01, 0, 2, 2.01], [0, 1 / math.e, 1 / math.e, 0]),
    ],
)
def test_peaks_vertical_sides_and_far_values(fuzzy_set, z, grades):
    np.testing.assert_allclose(fuzzy_set(z), grades, rtol=1e-14)


def test_numbers_give_numbers_and_arrays_keep_their_shape():
    assert isinstance(sigma(0, 4)(1), float)
    levels = np.arange(24, dtype=">u2").reshape(2, 3, 4).T[::-1]
    np.testing.assert_array_equal(sigma(0, 32)(levels), levels / 32)
    assert sigma(0, 1)(np.empty((0, 3))).shape == (0, 3)


@given(any_set, any_set)
def test_connectives_are_complement_min_and_max(a, b):
    assert np.all((a(Z) >= 0) & (a(Z) <= 1))
    np.testing.assert_array_equal((~a)(Z), 1 - a(Z))
    np.testing.assert_array_equal((a & b)(Z), np.minimum(a(Z), b(Z)))
    np.testing.assert_array_equal((a | b)(Z), np.maximum(a(Z), b(Z)))
    assert (~(a & b)).equals(~a | ~b, Z)
    assert (a & b).is_subset(a | b, Z)


def test_relations_depend_on_the_universe():
    narrow, wide = triangular(1, 2, 3), triangular(0, 2, 4)
    assert not wide.is_subset(narrow, Z)
    assert not wide.equals(narrow, Z)
    assert wide.equals(narrow, [-1, 2, 5])
    assert narrow.is_empty([0, 1, 3])
    assert not narrow.is_empty(Z)
    assert wide.alpha_cut(1, range(5)).tolist() == [2]


def test_intensify_repeats_the_int_operator():
    assert sigma(0, 1).intensify(r=2)([0.25, 0.75]).tolist() == [1 / 32, 31 / 32]
    assert sigma(0, 1).intensify(r=0).equals(sigma(0, 1), Z)


def test_a_union_of_many_sets_is_no_deep_recursion():
    union = triangular(0, 0, 0)
    for peak in range(1, 1200):
        union |= triangular(peak, peak, peak)
    assert union([1199, 0.5]).tolist() == [1, 0]


@given(any_set, any_set)
def test_sets_survive_printing_and_pickling(a, b):
    mixed = ~(a | b) & (~a).intensify(r=2)
    mixed(0)
    assert eval(repr(mixed), vars(fuzzy).copy()) == mixed
    assert {pickle.loads(pickle.dumps(mixed))} == {mixed}


@pytest.mark.parametrize(
    ("mistake", "error", "message"),
    [
        (lambda: triangular(0, 2, 1), ValueError, r"triangular\(0, 2, 1\) are out of order"),
        (lambda: trapezoidal(0, 2, 1, 3), ValueError, "a <= b <= c <= d"),
        (lambda: bell(1, 0), ValueError, "out of order"),
        (lambda: sigma(0, math.nan), ValueError, "b of sigma must be finite"),
        (lambda: sigma("0", 1), TypeError, "a of sigma must be a number"),
        (lambda: gaussian(0, 0), ValueError, "sd of gaussian must be finite and above 0"),
        (lambda: truncated_gaussian(0, 1, -1), ValueError, "s of truncated_gaussian"),
        (lambda: sigma(0, 1)("high"), TypeError, "z must be real numbers"),
        (lambda: sigma(0, 1) and sigma(0, 2), TypeError, "write ~, & and"),
        (lambda: sigma(0, 1) & 0.5, TypeError, "unsupported operand"),
        (lambda: sigma(0, 1).intensify(r=-1), ValueError, "r must be an integer from 0 to 64"),
        (lambda: sigma(0, 1).alpha_cut(2, Z), ValueError, "alpha must be from 0 to 1"),
        (lambda: sigma(0, 1).is_empty([]), ValueError, "universe must hold"),
        (lambda: setattr(sigma(0, 1), "a", 2), AttributeError, "cannot assign"),
    ],
)
def test_mistakes_are_named(mistake, error, message):
    with pytest.raises(error, match=message):
        mistake()
