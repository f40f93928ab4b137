import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import ndimage

import fuzzyedge as fe
from fuzzyedge.detectors import rules
from fuzzyedge.detectors.rules._systems import built_in
from fuzzyedge.fuzzy import System, Variable, gaussian, sigma, triangular, write_fis
from tests.support import ARRAYS, assert_same, check_case, expected_cases

PHOTO = ARRAYS["photo"]
PIXEL = Variable("pixel", (0, 1), white=triangular(0.2, 1, 1), black=triangular(0, 0, 0.6))
SOBEL = np.array([[-1, 0, 1], [-2, 0, 2], [-1, 0, 1]]) / 4
SCHARR = np.outer([3, 10, 3], [-1, 0, 1]) / 16


def measured(image):
    padded = np.pad(image / 255, 1, mode="edge")
    center = padded[1:-1, 1:-1]
    sides = padded[:-2, 1:-1], padded[1:-1, 2:], padded[2:, 1:-1], padded[1:-1, :-2]
    north, east, south, west = (side - center for side in sides)
    found = {"north": north, "east": east, "south": south, "west": west}
    window = np.lib.stride_tricks.sliding_window_view(padded, center.shape).reshape(
        9, *center.shape
    )
    found |= {f"z{number}": pixels for number, pixels in enumerate(window, 1)}
    corners = {"northwest": 0, "northeast": 2, "southwest": 6, "southeast": 8}
    found |= {name: window[place] - center for name, place in corners.items()}
    return found | {"intensity": center, "ix": east, "iy": south}


def lopsided(*names, outputs=PIXEL):
    """A system in which the sign and the order of the inputs matter."""
    inputs = [Variable(n, (-1, 1), low=gaussian(0.03 * k + 0.02, 0.2)) for k, n in enumerate(names)]
    condition = " AND ".join(f"{name} IS low" for name in names)
    return System(inputs, outputs, f"IF {condition} THEN pixel IS white ELSE pixel IS black")


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize("case", expected_cases("rules.", "rule_edges"))
def test_expected_cases(case):
    check_case(case)


@pytest.mark.filterwarnings("ignore::fuzzyedge.RangeWarning")  # an example may look like a mask
@given(
    arrays(np.uint8, array_shapes(min_dims=2, max_dims=2, max_side=40)),
    st.sampled_from(["gradient", "neighbors"]),
    st.floats(0, 1),
)
def test_the_built_in_shortcuts_equal_full_inference(image, name, threshold):
    system, inputs = built_in(name), measured(image)
    expected = system(*(inputs[variable.name.lower()] for variable in system.inputs))
    np.testing.assert_allclose(rules.apply(image, system=name), expected, atol=1e-6)
    np.testing.assert_array_equal(
        fe.rule_edges(image, system=name, threshold=threshold),
        rules.strength(image, system=name) > threshold,
    )


@pytest.mark.parametrize(
    "names",
    [
        ["intensity"],
        ["West"],
        ["IX", "iy"],
        ["north", "intensity"],
        ["south", "west", "east"],
        ["NorthEast", "southwest"],
        ["northwest", "southeast"],
    ],
)
def test_inputs_are_matched_by_name(names):
    system, inputs = lopsided(*names), measured(PHOTO)
    expected = system(*(inputs[name.lower()] for name in names))
    np.testing.assert_allclose(rules.apply(PHOTO, system=system), expected, atol=1e-6)
    edges = fe.rule_edges(PHOTO, system=system, threshold=0.3)
    assert edges.any()
    np.testing.assert_array_equal(edges, rules.strength(PHOTO, system=system) > 0.3)


def test_each_pixel_of_the_window_has_a_name():
    names, inputs = [f"Z{number}" for number in range(1, 10)], measured(PHOTO)
    for name in names:
        found = rules.apply(PHOTO, system=lopsided("a"), inputs={"a": name})
        np.testing.assert_allclose(found, lopsided("a")(inputs[name.lower()]), atol=1e-6)
    expected = lopsided(*names)(*(inputs[name.lower()] for name in names))
    np.testing.assert_allclose(rules.apply(PHOTO, system=lopsided(*names)), expected, atol=1e-6)


@pytest.mark.usefixtures("backend")
def test_inputs_map_to_features_and_kernels():
    system, tall = lopsided("a", "b", "c"), [[1], [0], [0], [-1]]
    found = rules.apply(
        PHOTO, system=system, inputs={"A": SOBEL, "b": "North", "c": tall}, threads=3
    )
    expected = system(
        ndimage.correlate(PHOTO / 255, SOBEL, mode="nearest"),
        measured(PHOTO)["north"],
        ndimage.correlate(PHOTO / 255, tall, mode="nearest", origin=(-1, 0)),
    )
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize(
    "weights",
    [
        SOBEL,
        SOBEL / 3,
        [[0.3, 0, -0.3]],
        np.ones((3, 3)) / 9,
        [[0]],
        [[2, 0, -3]],
        [[1e-300, 1, 0]],
        SCHARR,
        np.outer([1, 4, 6, 4, 1], [-1, -2, 0, 2, 1]) / 48,
        [[0.3, 0, -0.37]],
        [[1, 0, -(2**0.5)]],
    ],
)
def test_a_table_gives_full_inference_however_full_it_is(rng, weights):
    system, inputs = lopsided("a", "b"), {"a": weights, "b": np.transpose(weights)}
    for image in (PHOTO, PHOTO, rng.integers(0, 256, (150, 150), np.uint8), PHOTO[::-1] // 255):
        sums = (ndimage.correlate(image / 255, k, mode="nearest") for k in inputs.values())
        found = rules.apply(image, system=system, inputs=inputs, threads=2)
        np.testing.assert_allclose(found, system(*sums), atol=1e-6)


@pytest.mark.parametrize("names", [["north", "east", "south", "west"], ["z1", "z5", "z9"]])
def test_inputs_that_share_an_entry_keep_their_own_results(rng, names):
    system, noise = lopsided(*names), rng.integers(0, 256, (300, 300), np.uint8)
    for image in (noise, noise.T, noise):  # thousands of these inputs collide
        inputs = measured(image)
        expected = system(*(inputs[name] for name in names))
        np.testing.assert_allclose(rules.apply(image, system=system), expected, atol=1e-6)


def declared(ends, white, outputs=PIXEL):
    """One system, for an input on which white is `white`."""
    level = Variable("a", ends, low=~sigma(0.05 * white, 0.6 * white))
    return System(level, outputs, "IF a IS low THEN pixel IS white ELSE pixel IS black")


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize(
    ("source", "ends", "white"),
    [
        ("intensity", (0, 255), 255),
        ("z3", (0, 256), 255),
        ("east", (-255, 255), 255),
        ("east", (-128, 127), 255),
        ("east", (-50, 50), 255),
        (SOBEL * 4, (-1020, 1020), 255),
        (SOBEL * 4, (-255, 255), 255),
        (SCHARR * 16, (-4080, 4080), 255),
        ([[1, 0, -(2**0.5)]], (-255, 255), 255),
        ("intensity", (0, 1023), 1023),
        ("intensity", (0, 4095), 4095),
        ("east", (-65535, 65535), 65535),
        # These were right on 0..1, and stay so.
        (SOBEL * 4, (-4, 4), 1),
        (SCHARR * 16, (-16, 16), 1),
        ("east", (-10, 10), 1),
        ("east", (-255, 255), 1),
    ],
)
def test_an_input_is_fed_in_the_units_of_its_range(source, ends, white):
    found = rules.strength(PHOTO, system=declared(ends, white), inputs={"a": source})
    expected = rules.strength(PHOTO, system=declared((-1, 1), 1), inputs={"a": source})
    assert np.ptp(expected) > 0.5
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_a_kernel_that_makes_grey_levels_itself_is_not_scaled_again():
    system = declared((-255, 255), 255)
    found = rules.strength(PHOTO, system=system, inputs={"a": SOBEL * 255})
    np.testing.assert_array_equal(found, rules.strength(PHOTO, system=system, inputs={"a": SOBEL}))


def test_grey_levels_are_whole_numbers():
    for level in range(3, 256, 7):
        exactly = Variable("intensity", (0, 255), it=triangular(level, level, level))
        system = System(
            exactly, PIXEL, "IF intensity IS it THEN pixel IS black ELSE pixel IS white"
        )
        assert fe.rule_edges([range(256)], system=system).nonzero()[1].tolist() == [level]


@pytest.mark.parametrize(
    "outputs", [PIXEL, Variable("pixel", (0, 255), white=255, black=0)], ids=["Mamdani", "Sugeno"]
)
def test_an_output_may_be_high_on_edges(outputs):
    low = lopsided("east", outputs=outputs)
    high = System(low.inputs, outputs, "IF east IS low THEN pixel IS black ELSE pixel IS white")
    step = np.repeat([[10, 200]], 3, axis=1)
    assert fe.rule_edges(step, system=high, edge_output="high").nonzero()[1].tolist() == [2]
    for system in (high, "gradient"):
        graded = rules.strength(PHOTO, system=system, edge_output="high")
        np.testing.assert_allclose(graded, 1 - rules.strength(PHOTO, system=system), atol=1e-6)
        edges = fe.rule_edges(PHOTO, system=system, edge_output="high", dtype=np.uint8)
        np.testing.assert_array_equal(edges, 255 * (graded > 0.5))


def test_a_sugeno_output_without_a_range_spans_its_constants():
    bare, ranged = (Variable("pixel", ends, white=9, black=2) for ends in ((0, 0), (2, 9)))
    found, expected = (
        rules.strength(PHOTO, system=lopsided("east", outputs=v)) for v in (bare, ranged)
    )
    np.testing.assert_array_equal(found, expected)
    with pytest.raises(ValueError, match="range of the output 'pixel' is empty"):
        fe.rule_edges(
            PHOTO, system=lopsided("east", outputs=Variable("pixel", (0, 0), white=(1, 0), black=2))
        )


def test_a_built_in_system_takes_other_inputs():
    turned = rules.strength(PHOTO, inputs={"Ix": "west", "Iy": "north"})
    np.testing.assert_array_equal(turned, rules.strength(PHOTO[::-1, ::-1])[::-1, ::-1])


def test_the_books_system_sees_ramps_but_not_a_sharp_step():
    assert not fe.rule_edges([[0, 0, 255, 255]] * 4, system="neighbors").any()
    assert fe.rule_edges([[0, 0, 128, 255, 255]] * 4, system="neighbors")[:, 2].all()


def test_a_sugeno_strength_spans_the_outputs_range():
    system = lopsided("east", outputs=Variable("pixel", (10, 30), white=25, black=10))
    expected = (30 - rules.apply(PHOTO, system=system)) / 20
    np.testing.assert_allclose(rules.strength(PHOTO, system=system), expected, atol=1e-6)


def test_several_outputs_make_a_last_axis_and_have_no_strength():
    system = lopsided("east", outputs=[PIXEL, Variable("spare", (0, 4), some=sigma(0, 1))])
    both = rules.apply(PHOTO, system=system)
    np.testing.assert_array_equal(both[..., 0], rules.apply(PHOTO, system=lopsided("east")))
    assert np.all(both[..., 1] == 2)
    with pytest.raises(ValueError, match="one output"):
        fe.rule_edges(PHOTO, system=system)


@pytest.mark.parametrize("name", ["gradient", "neighbors"])
def test_a_file_runs_as_its_system_and_is_read_afresh(tmp_path, name):
    path = tmp_path / "edges.fis"
    write_fis(path, lopsided("east"))
    before = rules.strength(PHOTO, system=path)
    write_fis(path, built_in(name))
    after = rules.strength(PHOTO, system=str(path))
    np.testing.assert_allclose(after, rules.strength(PHOTO, system=name), atol=1e-6)
    assert not np.allclose(before, after)


@pytest.mark.parametrize(("source", "reach"), [("intensity", 0), ("east", 1), (np.ones((1, 5)), 2)])
def test_a_mask_reaches_as_far_as_the_inputs(source, reach):
    valid = np.ones((9, 9), bool)
    valid[4, 4] = False
    always = System(
        Variable("a", (0, 1), any=sigma(-9, -8)), PIXEL, "IF a IS any THEN pixel IS black"
    )
    edges = fe.rule_edges(PHOTO[:9, :9], system=always, inputs={"a": source}, mask=valid)
    assert (~edges).sum() == (2 * reach + 1) ** 2


@pytest.mark.parametrize("inputs", [{"a": "east"}, {"a": SOBEL}, {"a": SCHARR * SCHARR}])
def test_a_users_system_runs_on_dask_arrays(inputs):
    da = pytest.importorskip("dask.array")
    options = {"system": lopsided("a", "south"), "inputs": inputs}
    lazy = rules.strength(da.from_array(PHOTO, chunks=(30, 40)), **options)
    np.testing.assert_array_equal(lazy.compute(), rules.strength(PHOTO, **options))


ONE_SET = Variable("pixel", (0, 1), white=sigma(0, 1), black=sigma(0, 1))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"system": "neighbours"}, ValueError, "system must be 'gradient', 'neighbors'"),
        ({"system": 3}, TypeError, "system must be"),
        ({"system": "missing.fis"}, FileNotFoundError, "missing.fis"),
        ({"system": lopsided("heat")}, ValueError, "map the system's input 'heat' to north"),
        ({"system": lopsided("east", outputs=ONE_SET)}, ValueError, "different centroids"),
        ({"inputs": {"Iz": "east"}}, ValueError, "the system's inputs are 'Ix', 'Iy'"),
        ({"inputs": {"Ix": "up"}}, ValueError, "no input 'up'"),
        ({"inputs": {"Ix": [[1, np.nan]]}}, ValueError, "kernel for 'Ix' must be finite"),
        ({"inputs": {"Ix": np.ones((1, 130))}}, ValueError, "at most 129"),
        ({"edge_output": "top"}, ValueError, "edge_output must be one of 'low', 'high'"),
        ({"inputs": ["east"]}, TypeError, "inputs must map"),
        ({"threshold": 1.5}, ValueError, "threshold must be from 0 to 1"),
    ],
)
def test_mistakes_are_named(options, error, message):
    with pytest.raises(error, match=message):
        fe.rule_edges(PHOTO, **options)


@pytest.mark.parametrize("weights", [[[-1, 0, 1]], [[-0.3, 0, 0.77, 0.1]]], ids=["table", "sums"])
def test_uint8_with_kernels_as_inputs(backend, weights):
    inputs = {"Ix": weights, "Iy": np.transpose(weights)}
    for _ in range(2):  # the second call finds what the first one learned
        found = fe.rule_edges(PHOTO, inputs=inputs, dtype=np.uint8)
        assert_same(found, fe.rule_edges(PHOTO, inputs=inputs) * np.uint8(255))


def on_sizes(low, flat):
    pixel = Variable("pixel", (0, 1), black=triangular(0, 0, 0.7), white=triangular(0.3, 1, 1))
    slope = Variable("Ix", (low, 1), flat=flat)
    return System(slope, pixel, "IF Ix IS flat THEN pixel IS white ELSE pixel IS black")


@pytest.mark.parametrize("inputs", [None, {"Ix": [[-0.37, 0.11, 0.26]]}], ids=["table", "direct"])
def test_a_system_for_sizes_gets_a_warning_and_a_cure(backend, inputs):
    system, symmetric = on_sizes(0, triangular(0, 0, 0.2)), on_sizes(-1, triangular(-0.2, 0, 0.2))
    for function in (fe.rule_edges, rules.strength, rules.apply):
        with pytest.warns(UserWarning, match="'Ix' without negative.*absolute=True") as caught:
            function(PHOTO, system=system, inputs=inputs)
        assert [warning.filename for warning in caught] == [__file__]
        found = function(PHOTO, system=system, inputs=inputs, absolute=True)
        expected = function(PHOTO, system=symmetric, inputs=inputs)
        np.testing.assert_allclose(found, expected, atol=1e-6)


def test_no_warning_where_the_sign_cannot_matter():
    assert fe.rule_edges(PHOTO, system=on_sizes(0, gaussian(0, 0.05))).any()
    system = on_sizes(0, triangular(0, 0, 0.2))
    assert fe.rule_edges(PHOTO, system=system, inputs={"Ix": "intensity"}).any()
