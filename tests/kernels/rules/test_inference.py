import numpy as np
import pytest

import fuzzyedge as fe
from fuzzyedge._core.backends import kernel
from fuzzyedge._reference.rules import inference, many_rules
from fuzzyedge._reference.rules.codes import OUTPUT_SAMPLES, Defuzzifier, Operation
from fuzzyedge._reference.rules.inference import defuzzify, run_program
from tests.support import WIDTHS, guarded

COMPILED = fe.backends()[:-1]


@pytest.mark.parametrize("name", COMPILED)
@pytest.mark.parametrize("operation", Operation)
def test_each_operation_matches_its_twin(rng, name, operation):
    steps = np.array([[operation, 2, 0, 1]], np.int32)
    for width in WIDTHS:
        registers, intact = guarded((3, width), np.float64)
        registers[:] = rng.choice([0, 0.25, 0.5, 1, *rng.random(6)], (3, width))
        constants = np.sort(rng.choice([0.25, 0.5, 2, *rng.random(2)], (1, 4)))
        expected = registers.copy()
        inference.run_program(expected, steps, constants)
        with fe.use_backend(name):
            kernel(run_program)(registers, steps, constants)
        assert intact()
        np.testing.assert_allclose(registers, expected, rtol=1e-14)


@pytest.mark.parametrize("name", COMPILED)
@pytest.mark.parametrize("defuzzifier", Defuzzifier)
@pytest.mark.parametrize(
    "methods",
    [
        (Operation.MIN, Operation.MAX),
        (Operation.PRODUCT, Operation.SUM),
        (Operation.EINSTEIN_PRODUCT, Operation.PROBABILISTIC_SUM),
    ],
)
def test_defuzzification_matches_its_twin(rng, name, defuzzifier, methods):
    for width in WIDTHS:
        count = width % 5
        registers = rng.random((4, width)) * (rng.random((4, width)) < 0.6)
        grades = (3 * rng.random((21, count)) - 1).clip(0, 1)
        strengths = rng.integers(4, size=count, dtype=np.int32)
        arguments = registers, strengths, grades, np.linspace(-1, 3, 21), 1, *methods, defuzzifier
        expected, (out, intact) = np.empty(width), guarded((1, width), np.float64)
        inference.defuzzify(*arguments, expected)
        with fe.use_backend(name):
            kernel(defuzzify)(*arguments, out[0])
        assert intact()
        np.testing.assert_array_equal(out[0], expected)


@pytest.mark.parametrize("defuzzifier", Defuzzifier)
@pytest.mark.parametrize(
    ("implication", "aggregation", "most_in_turn"),
    [
        (Operation.MIN, Operation.SUM, 12),
        (Operation.MIN, Operation.BOUNDED_SUM, 0),
        (Operation.MIN, Operation.PROBABILISTIC_SUM, 30),
        (Operation.PRODUCT, Operation.PROBABILISTIC_SUM, 30),
        (Operation.BOUNDED_DIFFERENCE, Operation.EINSTEIN_SUM, 30),
    ],
)
def test_many_rules_match_their_twin(rng, defuzzifier, implication, aggregation, most_in_turn):
    universe = np.linspace(-1, 3, OUTPUT_SAMPLES)
    for width in range(1, 27):
        curves = 1.5 - 2 * abs(universe - 1), np.exp(-50 * universe**2), universe - 2, 0 * universe
        grades = np.clip(curves, 0, 1)
        pool = [*rng.choice(grades.ravel(), 20), *rng.random(20), *rng.random(9) ** 300, 1, np.nan]
        registers = rng.choice(pool, (20, width)) * (rng.random((20, width)) < rng.random(width))
        strengths, sets = (rng.integers(count, size=30, dtype=np.int32) for count in (20, 4))
        arguments = registers, strengths, sets, grades, grades.argsort().astype(np.int32)
        arguments += most_in_turn, universe, 1, implication, aggregation, defuzzifier
        expected = np.empty(width)
        many_rules.defuzzify_many(*arguments, expected)
        for name in COMPILED:
            out, intact = guarded((1, width), np.float64)
            with fe.use_backend(name):
                kernel(many_rules.defuzzify_many)(*arguments, out[0])
            assert intact()
            np.testing.assert_array_equal(out[0], expected)
