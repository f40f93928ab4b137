"""The entropy detector's parameters, and how a frame determines them."""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.backends import kernel
from fuzzyedge._core.types import Array
from fuzzyedge._reference.entropy.codes import SAMPLES
from fuzzyedge._reference.entropy.fit import fit_global, fit_local
from fuzzyedge.detectors.entropy._statistics import Statistics

LEVELS = np.arange(256.0)


class Settings(NamedTuple):
    """The options from which a fit starts."""

    t: float
    alpha: float
    beta: float
    window: int
    optimize: bool


def check_settings(t: float, alpha: float, beta: float, window: int, optimize: bool) -> Settings:
    """The upper limits, far beyond the paper's advice, keep every power finite."""
    window = options.integer("window", window, 3, 31)
    if window % 2 == 0:
        raise ValueError(f"window must be odd, such as {window - 1} or {window + 1}, not {window}")
    return Settings(
        options.real("t", t, 0, 200, strict=True),
        options.real("alpha", alpha, 0, 20, strict=True),
        options.real("beta", beta, 0, 20, strict=True),
        window,
        options.flag("optimize", optimize),
    )


@dataclass(frozen=True, kw_only=True, repr=False)
class Parameters:
    """What `fit` found. Pass it as ``params=`` to treat other frames alike.

    Attributes
    ----------
    top : int
        The highest level of the fitted frame. Higher ones count as this.
    spread : float
        The spread of the fuzzified levels, which scales the local mask.
    crossover, fuzzifier, t : float
        The middle of the intensifying sigmoid, the width of the Gaussian, and the sigmoid's slope.
    alpha, beta : float
        The local mask's exponents, of the differences and of the spread.
    window : int
        The side of the local mask.
    entropy : float
        The enhanced frame's fuzzy entropy, on 0..1. It has no effect on the edges.
    """

    __module__ = "fuzzyedge.detectors.entropy"

    top: int
    spread: float
    crossover: float
    fuzzifier: float
    t: float
    alpha: float
    beta: float
    window: int
    entropy: float = 0.0

    def __post_init__(self) -> None:
        options.real("top", self.top, 0, 255)
        options.real("spread", self.spread, 1e-6, 1e6)
        options.real("crossover", self.crossover, -1, 2)
        options.real("fuzzifier", self.fuzzifier, 1e-6, 1e6)
        options.real("entropy", self.entropy)
        check_settings(self.t, self.alpha, self.beta, self.window, False)
        # Equal parameters share a cached stage, so they must compute alike. float32 would not.
        for name, value in vars(self).items():
            if type(value) is not float and type(value) is not int:
                plain = int(value) if name in ("top", "window") and value % 1 == 0 else float(value)
                object.__setattr__(self, name, plain)

    def __repr__(self) -> str:
        values = (f"    {field.name}={getattr(self, field.name)!r},\n" for field in fields(self))
        return f"Parameters(\n{''.join(values)})"


def enhancement(top: int, crossover: float, fuzzifier: float, t: float) -> Array:
    """The table of Gaussian fuzzification followed by the NINT operator."""
    memberships = np.exp(np.maximum(top - LEVELS, 0) ** 2 / (-2 * fuzzifier**2))
    return np.asarray(255 / (1 + np.exp(t * (crossover - memberships))) + 0.5, np.uint8)


def fit_statistics(settings: Settings, statistics: Statistics) -> tuple[Parameters, Array]:
    """Fit to a frame, and give its enhancement too. α and β are tuned if it has patches."""
    t, alpha, beta, window, optimize = settings
    (levels,) = statistics.histogram.nonzero()
    top = int(levels[-1]) if len(levels) else 0
    spread, crossover, fuzzifier, entropy = 1.0, 0.5, 1.0, 0.0  # a constant frame has no scale
    if len(levels) > 1:
        spread, crossover, fuzzifier, entropy = kernel(fit_global)(
            statistics.histogram, t, optimize
        )
    table = enhancement(top, crossover, fuzzifier, t)
    if len(levels) > 1 and (darkest := len(statistics.patches)):
        rises = table.take(statistics.patches.reshape(darkest, -1)) - table[levels[0]]
        count = darkest + min(int(statistics.histogram[top]), SAMPLES)
        alpha, beta = kernel(fit_local)(rises, count, spread, alpha, beta)
    found = Parameters(
        top=top,
        spread=spread,
        crossover=crossover,
        fuzzifier=fuzzifier,
        t=t,
        alpha=alpha,
        beta=beta,
        window=window,
        entropy=entropy,
    )
    return found, table
