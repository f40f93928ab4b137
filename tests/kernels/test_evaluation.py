import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching
from skimage.morphology import thin

import fuzzyedge as fe
from fuzzyedge.evaluation._matching import Canvas
from tests.support import WIDTHS


def test_thinning_is_scikit_images_at_every_width(backend, rng):
    for width in WIDTHS:
        edges = rng.random((9, width)) < rng.choice([0.3, 0.7, 1])
        canvas = Canvas(edges.shape)
        np.testing.assert_array_equal(canvas.thinned(edges), canvas.flat(thin(edges)))


@given(st.integers(0, 2**32 - 1), st.sampled_from(WIDTHS), st.booleans())
def test_matches_are_near_distinct_as_many_as_possible_and_alike_everywhere(seed, width, greedy):
    rng = np.random.default_rng(seed)
    truth, edges = rng.random((2, 12, width)) < rng.uniform(0, 0.3, (2, 1, 1))
    radius = rng.uniform(0, 3.5)
    canvas = Canvas(truth.shape, radius / np.hypot(*truth.shape))
    sources, targets = np.flatnonzero(canvas.flat(truth)), canvas.flat(edges)
    results = []
    for name in fe.backends():
        with fe.use_backend(name):
            results.append(canvas.match(sources, targets, nearest_first=greedy).tolist())
    assert all(result == results[0] for result in results)

    near = np.linalg.norm(np.argwhere(truth)[:, None] - np.argwhere(edges), axis=2) <= radius
    number = {position: i for i, position in enumerate(np.flatnonzero(targets))}
    pairs = [(i, number[mate]) for i, mate in enumerate(results[0]) if mate >= 0]
    assert all(near[pair] for pair in pairs)
    most = (maximum_bipartite_matching(csr_matrix(near)) >= 0).sum() if near.size else 0
    assert len({target for _, target in pairs}) == len(pairs) == most


def test_the_nearer_of_two_is_preferred(backend):
    canvas = Canvas((1, 9), 0.4)
    truth, edges = (canvas.flat(np.isin([range(9)], at)) for at in ([4], [1, 5]))
    sources = np.flatnonzero(truth)
    assert (canvas.match(sources, edges) - sources).tolist() == [1]


@pytest.mark.parametrize("backend_name", fe.backends()[:-1])
def test_a_seeker_in_the_border_is_refused(backend_name):
    canvas = Canvas((9, 9), 0.1)
    with fe.use_backend(backend_name), pytest.raises(ValueError, match="leaves the map"):
        canvas.match(np.array([0], np.intp), canvas.flat(np.ones((9, 9), bool)))
