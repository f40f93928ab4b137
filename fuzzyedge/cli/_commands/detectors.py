"""The table of detectors. An entry gives a subcommand and a panel of `compare`."""

import argparse
import inspect
import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import fuzzyedge as fe
from fuzzyedge._batch.errors import UsageError, describe
from fuzzyedge._core.fits import Choice, Whole
from fuzzyedge.cli._arguments import Option, as_wrong_call, number, numbers
from fuzzyedge.cli._messages import warnings_as_lines

Keywords = dict[str, Any]

BUILT_IN_SYSTEMS = ("gradient", "neighbors")
_FITTED = ("top", "spread", "crossover", "fuzzifier")
_TUNABLE = ("t", "alpha", "beta", "window")


class Detector(NamedTuple):
    """What the command needs to know of a detector. Nothing is imported until it is used."""

    #: The module in `fuzzyedge.detectors` that has its strength. It is empty if there is none.
    module: str
    function: str
    summary: str
    options: tuple[Option, ...]
    #: Turns the flags' values into keywords, where they are not the keywords themselves.
    to_keywords: Callable[[Keywords], Keywords] = dict
    #: For --verbose and videos: fits to a page, and returns the flags' values that repeat the fit.
    #: A video blends their numbers from frame to frame, as `_core/fits.py` describes.
    fit: Callable[[Any, Keywords], Keywords] | None = None
    #: For videos: adds to the keywords the held fit of anything that no flag can pass back.
    hold_tables: Callable[[Any, Keywords], Keywords] | None = None
    uses_color: bool = False
    #: Whether it needs no range, so that the command does not guess one for it.
    finds_range: bool = False
    #: Turns a page into the one that it is to see, knowing whether the user gave a range.
    prepare: Callable[[Any, bool], Any] = lambda page, has_range: page

    def load(self, *, graded: bool = False) -> Any:
        """Return the function that gives edges, or their strength."""
        return getattr(fe.detectors, self.module).strength if graded else getattr(fe, self.function)

    def checked_keywords(self, values: Keywords) -> Keywords:
        """Try the flags on a tiny image, so that a wrong one is refused before any file is read."""
        with as_wrong_call():
            checked = self.to_keywords(values)
            if values:
                self.load()([[0, 0], [0, 0]], **checked)
        return checked


def defaults_of(function: Any) -> Keywords:
    """Return the default of each keyword."""
    return {name: entry.default for name, entry in inspect.signature(function).parameters.items()}


def add_options(group: Any, options: tuple[Option, ...], function: Any) -> None:
    """Add a flag for each of a function's options, whose help states the function's default."""
    defaults = defaults_of(function)
    for option in options:
        default = defaults.get(option.name)
        if isinstance(default, bool):
            default = "on" if default else "off"
        text = option.help if default is None else f"{option.help} (default: {default})"
        option.add_to(group, dest=f"option_{option.name}", help=text)


def given_options(args: argparse.Namespace) -> Keywords:
    """Return the values of those flags that were given."""
    given = (name for name in vars(args) if name.startswith("option_"))
    return {name.removeprefix("option_"): getattr(args, name) for name in given}


def as_flags(values: Keywords) -> str:
    """Spell values as flags, with every digit that is needed to get them back."""

    def spelled(value: Any) -> str:
        if isinstance(value, tuple):
            return ",".join(map(spelled, value))
        if isinstance(value, dict):
            value = ",".join(map("=".join, value.items()))
        if isinstance(value, str):
            return value if re.fullmatch(r"[\w=,./\\:-]+", value) else f'"{value}"'
        return str(value).lower().removesuffix(".0")

    def flag(name: str, value: Any) -> str:
        if isinstance(value, bool):
            return f"--{name}" if value else f"--no-{name}"
        return f"--{name} {spelled(value)}"

    return " ".join(flag(name.replace("_", "-"), value) for name, value in values.items())


def _entropy_keywords(values: Keywords) -> Keywords:
    """Gather a fit that was passed back into `params`."""
    missing = [f"--{name}" for name in _FITTED if name not in values]
    if len(missing) == len(_FITTED):
        return values
    if missing:
        raise UsageError(f"a fit also needs {', '.join(missing)}, as --verbose prints them")
    values = {**{name: defaults_of(fe.detectors.entropy.fit)[name] for name in _TUNABLE}, **values}
    values.pop("optimize", None)
    fields = {name: values.pop(name) for name in (*_FITTED, *_TUNABLE)}
    return {**values, "params": fe.detectors.entropy.Parameters(**fields)}


def _fit_entropy(page: Any, values: Keywords) -> Keywords:
    """Return the values with the entropy detector's fit to this page."""
    if "top" in values:
        return values
    given = {name: value for name, value in values.items() if name != "threshold"}
    fitted = fe.detectors.entropy.fit(page.pixels, **given, **page.options)
    rest = {name: value for name, value in values.items() if name not in given}
    found = {name: getattr(fitted, name) for name in (*_FITTED, *_TUNABLE)}
    return {**found, "top": Whole(fitted.top), **rest}


def _fit_regions(page: Any, values: Keywords) -> Keywords:
    """Return the values with the crossovers that this page's histogram gives."""
    if "crossovers" in values:
        return values
    given = {name: values[name] for name in ("regions", "stretch") if name in values}
    found = fe.detectors.regions.find_crossovers(page.pixels, **given, **page.options).tolist()
    rest = {name: value for name, value in values.items() if name != "regions"}
    return {"crossovers": tuple(found), **rest} if found else values


def _hold_equalization(page: Any, keywords: Keywords) -> Keywords:
    """Return the region detector's keywords, with the video's equalisation if they ask for one."""
    if keywords.get("stretch") != "equalize":
        return keywords
    from fuzzyedge.detectors.regions._fits import fit_equalization

    fit = partial(fit_equalization, page.pixels, **page.options)
    return {**keywords, "stretch": page.fitted("equalization", fit)}


def _fit_auto(page: Any, values: Keywords) -> Keywords:
    """Return the values with the scale and the range that suit this page."""
    fitted = fe.detectors.auto.fit(page.pixels, scale=values.get("scale", "auto"), **page.options)
    return {**values, **fitted, "scale": Choice(fitted["scale"])}


def _fit_fine(page: Any, values: Keywords) -> Keywords:
    """Return the values with the smoothing and the range that suit this page."""
    fitted = fe.detectors.fine.fit(page.pixels, sigma=values.get("sigma", "auto"), **page.options)
    return {**values, **fitted, "sigma": Choice(fitted["sigma"])}


def _as_opencv_reads(page: Any, has_range: bool) -> Any:
    """Put blue first, since the first channel wins ties, and cut 16 bits to their upper 8."""
    pixels = page.pixels[..., ::-1] if page.color else page.pixels
    if pixels.dtype == "uint16" and page.value_range == (0, 65535) and not has_range:
        return page._replace(pixels=(pixels >> 8).astype("uint8"), value_range=None)
    return page._replace(pixels=pixels)


def _rules_keywords(values: Keywords) -> Keywords:
    """Read the system, if it is a file."""
    keywords = dict(values)
    name, dialect = keywords.get("system"), keywords.pop("dialect", None)
    if name is None or name in BUILT_IN_SYSTEMS:
        return keywords
    advice = f"; --system takes {', '.join(BUILT_IN_SYSTEMS)} or a .fis file"
    keywords["system"] = read_system(name, dialect, advice)
    # Trying the system on one pixel says once, and not for each page, that it needs --absolute.
    with as_wrong_call(), warnings_as_lines(advice="try --absolute"):
        fe.rule_edges([[0]], **keywords)
    return keywords


def read_system(path: str, dialect: Any, advice: str = "") -> Any:
    """Read a .fis file that an option names. The reader's own messages name the file already."""
    try:
        with warnings_as_lines(advice="choose with --dialect matlab or --dialect octave"):
            return fe.fuzzy.read_fis(path, dialect=dialect)
    except OSError as error:
        raise UsageError(f"{path}: {describe(error)}{advice}") from None
    except ValueError as error:
        raise UsageError(str(error)) from None


def _dialect(text: str) -> str:
    if text.lower() not in ("matlab", "octave"):
        raise argparse.ArgumentTypeError(f"expected matlab or octave, not {text!r}")
    return text.lower()


def _number_or_auto(text: str) -> Any:
    return "auto" if text.lower() == "auto" else number(text)


def _widths(text: str) -> Any:
    widths = numbers(none=None)(text)
    return widths[0] if widths and len(widths) == 1 else widths


def _assignments(text: str) -> dict[str, str]:
    pairs = [pair.partition("=") for pair in text.split(",")]
    if not all(all(pair) for pair in pairs):
        raise argparse.ArgumentTypeError(f"expected NAME=INPUT,..., not {text!r}")
    return {name.strip(): source.strip() for name, _, source in pairs}


DIALECT = Option(
    "dialect", _dialect, "whose meaning a .fis file has, where they differ", "matlab|octave"
)
_THRESHOLD = Option("threshold", number, "an edge is where the strength, on 0..1, exceeds this")
_FROM_FIT = "as --verbose prints it; with the other three, nothing is fitted"

DETECTORS = {
    "fine": Detector(
        "fine",
        "fine_edges",
        "every clear edge, without tuning: start here",
        (
            Option("threshold", number, "on 0..1; lower it from 0.5 for more lines"),
            Option("sigma", _number_or_auto, "the smoothing in pixels, from 0 to 16"),
        ),
        fit=_fit_fine,
        uses_color=True,
        finds_range=True,
    ),
    "auto": Detector(
        "",
        "auto_edges",
        "only the main outlines of a photograph, without tuning",
        (
            Option("threshold", number, "on 0..1; lower it from 0.5 for more lines"),
            Option("preset", str, "fast or quality"),
            Option(
                "scale",
                _number_or_auto,
                "how many times the picture is reduced; 1 keeps every detail",
            ),
        ),
        fit=_fit_auto,
        uses_color=True,
        finds_range=True,
    ),
    "cfed": Detector(
        "competitive",
        "cfed",
        "thin edges at high speed: the competitive fuzzy detector",
        (
            Option("lo", number, "typical change along an edge, in 8-bit levels"),
            Option("hi", number, "typical change across an edge; raise it for fewer edges"),
            Option("w", _widths, "width of the classes, one or six; the paper's is 256"),
            Option("smooth", bool, "smooth first, for noisy images"),
            Option("thin", bool, "let neighbours compete, which leaves thin lines"),
            Option("despeckle", bool, "remove groups of one or two edge pixels"),
        ),
    ),
    "entropy": Detector(
        "entropy",
        "entropy_edges",
        "edges after a contrast enhancement that is fitted to each image",
        (
            _THRESHOLD,
            Option("t", number, "steepness of the enhancement"),
            Option("alpha", number, "power of the differences in the window"),
            Option("beta", number, "power of the spread that divides them"),
            Option("window", int, "odd side of the window"),
            Option("optimize", bool, "tune the crossover, fuzzifier, alpha and beta"),
            Option("top", int, f"highest level, {_FROM_FIT}"),
            Option("spread", number, f"spread of the levels, {_FROM_FIT}"),
            Option("crossover", number, f"middle of the enhancement, {_FROM_FIT}"),
            Option("fuzzifier", number, f"width of the membership, {_FROM_FIT}"),
        ),
        _entropy_keywords,
        _fit_entropy,
    ),
    "regions": Detector(
        "regions",
        "region_edges",
        "contours of brightness, between bands of grey",
        (
            _THRESHOLD,
            Option("regions", int, "how many regions to find in the histogram"),
            Option("crossovers", numbers(), "rising levels that separate the regions", "A,B,..."),
            Option(
                "stretch",
                numbers(auto="auto", equalize="equalize", none=None),
                "DARK,BRIGHT to stretch the levels beyond those, auto, equalize or none",
            ),
            Option("r", int, "how often the contrast is intensified"),
            Option("exponent", number, "exponent of the membership functions"),
            Option("operator", str, "min, max or range"),
            Option("radius", number, "radius of the operator"),
            Option("center", bool, "count the centre among its neighbours"),
        ),
        fit=_fit_regions,
        hold_tables=_hold_equalization,
    ),
    "rules": Detector(
        "rules",
        "rule_edges",
        "edges by fuzzy rules, built in or from a .fis file",
        (
            _THRESHOLD,
            Option("system", str, "the rules", "|".join([*BUILT_IN_SYSTEMS, "FILE.fis"])),
            Option(
                "inputs",
                _assignments,
                "what a system's inputs are: north, northeast and so on (that neighbour minus the "
                "centre), Ix, Iy, intensity, or z1 to z9 (the 3x3 window, row by row)",
                "NAME=INPUT,...",
            ),
            Option("edge_output", str, "which end of the output means an edge", "low|high"),
            Option("absolute", bool, "feed the system the sizes of differences, without sign"),
            DIALECT,
        ),
        _rules_keywords,
    ),
    "adaptive": Detector(
        "adaptive",
        "adaptive_edges",
        "outlines of objects in photographs, from colour at several scales",
        (_THRESHOLD, Option("preset", str, "fast or quality")),
        uses_color=True,
    ),
    "canny": Detector(
        "",
        "canny",
        "Canny's detector, with exactly OpenCV's pixels",
        (
            Option("low", number, "peaks of the gradient above this may continue an edge"),
            Option("high", number, "peaks of the gradient above this start an edge"),
            Option("blur", int, "blur first with a Gaussian of this side: odd, up to 15"),
            Option("l2", bool, "measure the gradient by its length, not by the sum of its parts"),
        ),
        uses_color=True,
        prepare=_as_opencv_reads,
    ),
}
