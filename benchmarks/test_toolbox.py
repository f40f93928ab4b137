"""The rule detector, rule systems and the transforms against their peers."""

import itertools
from functools import partial, reduce
from operator import and_

import cv2
import numpy as np
import pytest
import skfuzzy
from scipy import ndimage
from skfuzzy import control
from skimage import exposure, util

import fuzzyedge as fe
from benchmarks.frames import frame
from fuzzyedge import transforms as tr
from fuzzyedge.detectors import regions
from fuzzyedge.fuzzy import System, Variable, gaussian, triangular

SIZE = "1080×1920"
OWN_SYSTEM = System(
    [Variable(name, (-1, 1), flat=gaussian(0.01, 0.08)) for name in ("east", "south")],
    Variable("pixel", (0, 1), white=triangular(0.2, 1, 1), black=triangular(0, 0, 0.6)),
    "IF east IS flat AND south IS flat THEN pixel IS white ELSE pixel IS black",
)
SOBEL = np.array([[-1, 0, 1], [-2, 0, 2], [-1, 0, 1]]) / 4
DETECTORS = {
    '`"gradient"`': {},
    '`"neighbors"`': {"system": "neighbors"},
    "Your own, of two differences": {"system": OWN_SYSTEM},
    "Your own, of two Sobel kernels": {
        "system": OWN_SYSTEM,
        "inputs": {"east": SOBEL, "south": SOBEL.T},
    },
}


@pytest.mark.parametrize("system", DETECTORS)
def test_rule_detector(measure, system):
    call = partial(fe.rule_edges, frame(SIZE), **DETECTORS[system])
    measure(f"The rule detector, {SIZE}", system, "`rule_edges`", call)


def test_caliper(measure):
    call = partial(fe.measure.caliper, frame(SIZE), (500, 100), (500, 300))
    measure("The caliper", "A line of 200 pixels", "`measure.caliper`", call)


CORNERS = {"low": (0, 0, 0.5), "mid": (0, 0.5, 1), "high": (0.5, 1, 1)}
# Each rule is the sets of the inputs a to d, None where one is unused, and then the output's.
RULE_BASES = {
    "9 rules": [
        (*((x, y, None, None) if k % 2 else (None, None, x, y)), list(CORNERS)[k // 3])
        for k, (x, y) in enumerate(itertools.product(CORNERS, repeat=2))
    ],
    "81 rules": [
        (*labels, list(CORNERS)[sum(map(list(CORNERS).index, labels)) // 3])
        for labels in itertools.product(CORNERS, repeat=4)
    ],
}


def our_system(rule_base):
    sets = {label: triangular(*corners) for label, corners in CORNERS.items()}
    *inputs, output = (Variable(name, (0, 1), **sets) for name in "abcdy")
    rules = []
    for *labels, conclusion in rule_base:
        clauses = (
            f"{name} IS {label}" for name, label in zip("abcd", labels, strict=True) if label
        )
        rules.append(f"IF {' AND '.join(clauses)} THEN y IS {conclusion}")
    return System(inputs, output, rules)


def their_system(rule_base):
    universe = np.linspace(0, 1, 101)
    inputs = [control.Antecedent(universe, name) for name in "abcd"]
    output = control.Consequent(universe, "y")
    for variable, label in itertools.product([*inputs, output], CORNERS):
        variable[label] = skfuzzy.trimf(universe, CORNERS[label])
    rules = []
    for *labels, conclusion in rule_base:
        terms = (variable[label] for variable, label in zip(inputs, labels, strict=True) if label)
        rules.append(control.Rule(reduce(and_, terms), output[conclusion]))
    simulation = control.ControlSystemSimulation(control.ControlSystem(rules), cache=False)

    def evaluate(*values):
        simulation.inputs(dict(zip("abcd", values, strict=True)))
        simulation.compute()
        return simulation.output["y"]

    return evaluate


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("rule_base", RULE_BASES)
@pytest.mark.parametrize("side", ["`System`", "scikit-fuzzy"])
@pytest.mark.parametrize("count", [1, 1000])
def test_systems(measure, rule_base, count, side):
    ours = our_system(RULE_BASES[rule_base])
    system = ours if side == "`System`" else their_system(RULE_BASES[rule_base])
    samples = np.random.default_rng(0).random((4, count)).squeeze()
    row = f"{rule_base}, {count:,} {'samples' if count > 1 else 'sample'} in a call"
    found = measure(
        "A Mamdani system of four inputs, for each sample",
        row,
        side,
        partial(system, *samples),
        rounds=None if system is ours else 1,
        per=count,
    )
    np.testing.assert_allclose(found, ours(*samples), atol=0.01)


def through_table(function):
    """OpenCV's way to a point transform: a table of 256 entries, made for each call as ours is."""
    levels = np.arange(256) / 255
    return lambda image: cv2.LUT(image, (255 * function(levels) + 0.5).astype(np.uint8))


def filters(size):
    kernel = np.random.default_rng(0).random((size, size))
    kernel /= kernel.sum()
    return (
        partial(tr.correlate, kernel=kernel, boundary="replicate"),
        partial(ndimage.correlate, weights=kernel, mode="nearest"),
        partial(cv2.filter2D, ddepth=-1, kernel=kernel, borderType=cv2.BORDER_REPLICATE),
    )


TARGET = tr.two_mode_histogram()
REFERENCE = np.random.default_rng(0).choice(256, (100, 100), p=TARGET).astype(np.uint8)
CROSS = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]], np.uint8)
SIDES = ["fuzzyedge", "scikit-image or SciPy", "OpenCV"]
TRANSFORMS = {
    "`adjust`, a band": (
        partial(tr.adjust, in_range=(0.2, 0.8)),
        partial(exposure.rescale_intensity, in_range=(51, 204)),
        through_table(lambda x: np.clip((x - 0.2) / 0.6, 0, 1)),
    ),
    "`adjust`, gamma": (
        partial(tr.adjust, gamma=0.5),
        partial(exposure.adjust_gamma, gamma=0.5),
        through_table(np.sqrt),
    ),
    "`complement`": (tr.complement, util.invert, cv2.bitwise_not),
    "`log`": (tr.log, exposure.adjust_log, through_table(np.log1p)),
    "`contrast_stretch`": (tr.contrast_stretch, exposure.adjust_sigmoid, None),
    "`rescale`": (
        tr.rescale,
        exposure.rescale_intensity,
        lambda image: cv2.normalize(image, None, 0, 255, cv2.NORM_MINMAX),
    ),
    "`histogram`": (
        tr.histogram,
        partial(exposure.histogram, source_range="dtype"),
        lambda image: cv2.calcHist([image], [0], None, [256], [0, 256]),
    ),
    "`equalize`": (tr.equalize, exposure.equalize_hist, cv2.equalizeHist),
    "`match_histogram`": (
        partial(tr.match_histogram, target=TARGET),
        partial(exposure.match_histograms, reference=REFERENCE),
        None,
    ),
    "`clahe`": (tr.clahe, exposure.equalize_adapthist, cv2.createCLAHE(3.55, (8, 8)).apply),
    "`correlate`, 3×3": filters(3),
    "`correlate`, 5×5": filters(5),
    "`correlate`, 21×21": (filters(21)[0], None, filters(21)[2]),
    "`regions.minmax`": (
        regions.minmax,
        None,
        lambda image: cv2.absdiff(image, cv2.erode(image, CROSS, borderType=cv2.BORDER_REPLICATE)),
    ),
}


@pytest.mark.parametrize(
    ("name", "side"),
    [
        (name, side)
        for name, functions in TRANSFORMS.items()
        for side, function in zip(SIDES, functions, strict=True)
        if function
    ],
)
def test_transforms(measure, name, side):
    function = TRANSFORMS[name][SIDES.index(side)]
    image = frame(SIZE) // 2 + 40  # a frame that spans 0..255 would leave some peers a plain copy
    measure(f"Transforms, {SIZE} uint8", name, side, partial(function, image))
