"""The built-in rule systems, and what a system's inputs and output mean on an image."""

from collections.abc import Mapping
from functools import cache
from typing import TypeAlias

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.array_options import correlation_kernel
from fuzzyedge._core.tones import output_scale
from fuzzyedge._reference.rules.codes import OUTPUT_SAMPLES
from fuzzyedge.fuzzy import FuzzySet, System, Variable, bell, gaussian, triangular

Taps: TypeAlias = tuple[tuple[int, int, float], ...]
"""An input as a weighted sum of pixels: (dy, dx, weight) for each."""

BUILT_IN = ("gradient", "neighbors")
_WINDOW = [(dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1)]
_COMPASS = "northwest north northeast west intensity east southwest south southeast"
_FEATURES: dict[str, Taps] = {
    name: tuple(sorted([(*place, 1), (0, 0, -1)])) if any(place) else ((0, 0, 1),)
    for name, place in zip(_COMPASS.split(), _WINDOW, strict=True)
}
_FEATURES |= {f"z{number}": ((*place, 1),) for number, place in enumerate(_WINDOW, 1)}
_FEATURES |= {"ix": _FEATURES["east"], "iy": _FEATURES["south"]}
_NAMES = (
    "north, northeast or another direction (that neighbour minus the centre), Ix, Iy, intensity, "
    "z1 to z9 (the 3×3 window, row by row)"
)
_MAX_KERNEL = 129


@cache
def built_in(name: str) -> System:
    if name == "gradient":
        return System(
            [Variable(axis, (-1, 1), zero=gaussian(0, 0.1)) for axis in ("Ix", "Iy")],
            Variable("pixel", (0, 1), white=triangular(0.1, 1, 1), black=triangular(0, 0, 0.7)),
            """
            IF Ix IS zero AND Iy IS zero THEN pixel IS white
            IF Ix IS NOT zero OR Iy IS NOT zero THEN pixel IS black
            """,
            name=name,
        )
    return System(
        [
            Variable(side, (-1, 1), zero=bell(-0.3, 0))
            for side in ("north", "east", "south", "west")
        ],
        Variable("pixel", (0, 1), white=triangular(0.25, 1, 1), black=triangular(0, 0, 0.75)),
        """
        IF north IS zero AND east IS zero THEN pixel IS white
        IF east IS zero AND south IS zero THEN pixel IS white
        IF south IS zero AND west IS zero THEN pixel IS white
        IF west IS zero AND north IS zero THEN pixel IS white
        ELSE pixel IS black
        """,
        name=name,
    )


def read_inputs(system: System, inputs: Mapping[str, object] | None = None) -> tuple[Taps, ...]:
    """What each of a system's inputs measures."""
    sources: dict[str, object] = {variable.name: variable.name for variable in system.inputs}
    if inputs is not None and not isinstance(inputs, Mapping):
        raise TypeError(
            f"inputs must map the system's inputs to names or kernels, not {options.brief(inputs)}"
        )
    for key, source in (inputs or {}).items():
        names = [key] if key in sources else [n for n in sources if n.lower() == str(key).lower()]
        if len(names) != 1:
            raise ValueError(
                f"inputs names {options.brief(key)}, but the system's inputs are "
                f"{', '.join(map(repr, sources))}"
            )
        sources[names[0]] = source
    return tuple(_taps(name, source) for name, source in sources.items())


def _taps(name: str, source: object) -> Taps:
    if isinstance(source, str):
        if source.lower() not in _FEATURES:
            raise ValueError(
                f"an image has no input {options.brief(source)}: use inputs to map the "
                f"system's input {name!r} to {_NAMES}, or to a kernel"
            )
        return _FEATURES[source.lower()]
    weights = correlation_kernel(f"the kernel for {name!r}", source)
    if max(weights.shape) > _MAX_KERNEL:
        raise ValueError(
            f"the kernel for {name!r} must be at most {_MAX_KERNEL} each way, not {weights.shape}"
        )
    top, left = ((length - 1) // 2 for length in weights.shape)
    return tuple((y - top, x - left, float(w)) for (y, x), w in np.ndenumerate(weights) if w)


def in_declared_units(variable: Variable, taps: Taps) -> Taps:
    """Scale an input's weights from 0..1 to grey levels, if its range and sets ask for those."""
    weights = [weight for *_, weight in taps]
    reach = max(sum(w for w in weights if w > 0), -sum(w for w in weights if w < 0))
    declared = max(map(abs, variable.range))
    if not reach or declared < max(16, 8 * reach):
        return taps
    # A range may be carelessly wide around sets that were drawn for 0..1 and end there.
    samples = np.append(np.geomspace(2 * reach, declared, 1000), np.arange(256))
    beyond = np.outer([-1, 1], samples.clip(2 * reach, declared))
    shapes = (shape for shape in variable.sets.values() if isinstance(shape, FuzzySet))
    if all(np.ptp(shape(beyond), axis=1).max() < 1e-3 for shape in shapes):
        return taps
    gain = declared / reach
    white = 65535 if gain > 8192 else 4095 if gain > 2048 else 1023 if declared == 1023 else 255
    return tuple((dy, dx, weight * white) for dy, dx, weight in taps)


def inputs_blind_to_falls(system: System, inputs: tuple[Taps, ...]) -> tuple[str, ...]:
    """The inputs that get negative values, though their range and their sets are not for those."""
    names = []
    for variable, taps in zip(system.inputs, inputs, strict=True):
        if variable.range[0] < 0 or all(weight >= 0 for *_, weight in taps):
            continue
        values = np.linspace(0, variable.range[1], OUTPUT_SAMPLES)
        shapes = (shape for shape in variable.sets.values() if isinstance(shape, FuzzySet))
        if not all(np.allclose(shape(-values), shape(values), atol=1e-3) for shape in shapes):
            names.append(variable.name)
    return tuple(names)


def output_ends(system: System) -> tuple[float, float]:
    """The lowest and the highest output, of which one means a sure edge and the other none."""
    if len(system.outputs) != 1:
        raise ValueError(
            f"system must have one output to grade edges, not {len(system.outputs)}; "
            "rules.apply gives them all"
        )
    (output,) = system.outputs
    universe = np.linspace(*output.range, OUTPUT_SAMPLES)
    curves = [shape(universe) for shape in output.sets.values() if isinstance(shape, FuzzySet)]
    if not curves:
        return output_scale(output.name, output.range, output.sets.values())
    centroids = {float(np.average(universe, weights=curve)) for curve in curves if curve.any()}
    if len(centroids) < 2:
        raise ValueError(
            f"the system's output {output.name!r} needs two sets with different centroids, one "
            "for edges and one for the rest"
        )
    return min(centroids), max(centroids)
