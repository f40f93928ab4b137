"""The detectors' flags that are not simply keywords, and the fits that --verbose prints."""

from __future__ import annotations

import inspect
from typing import TYPE_CHECKING, Any

from fuzzyedge.cli._messages import UsageError, describe

if TYPE_CHECKING:
    from fuzzyedge.cli._detectors import Keywords
    from fuzzyedge.cli._pages import Page

_FITTED = ("top", "spread", "crossover", "fuzzifier")
_TUNABLE = ("t", "alpha", "beta", "window")


def defaults_of(function: Any) -> Keywords:
    """Return the default of each keyword."""
    return {name: entry.default for name, entry in inspect.signature(function).parameters.items()}


def as_flags(values: Keywords) -> str:
    """Spell values as flags, with every digit that is needed to get them back."""

    def spelled(value: Any) -> str:
        if isinstance(value, tuple):
            return ",".join(map(spelled, value))
        return str(value).removesuffix(".0")

    return " ".join(
        f"--{'no-' * (not value)}{name}"
        if isinstance(value, bool)
        else f"--{name} {spelled(value)}"
        for name, value in values.items()
    )


def entropy_keywords(values: Keywords) -> Keywords:
    """Gather a fit that was passed back into `params`."""
    from fuzzyedge.detectors import entropy

    missing = [f"--{name}" for name in _FITTED if name not in values]
    if len(missing) == len(_FITTED):
        return values
    if missing:
        raise UsageError(f"a fit also needs {', '.join(missing)}, as --verbose prints them")
    values = {**{name: defaults_of(entropy.fit)[name] for name in _TUNABLE}, **values}
    values.pop("optimize", None)
    fields = {name: values.pop(name) for name in (*_FITTED, *_TUNABLE)}
    return {**values, "params": entropy.Parameters(**fields)}


def fit_entropy(page: Page, values: Keywords) -> Keywords:
    """Return the values with the entropy detector's fit to this page."""
    from fuzzyedge.detectors import entropy

    if "top" in values:
        return values
    given = {name: value for name, value in values.items() if name != "threshold"}
    fitted = entropy.fit(page.pixels, **given, **page.options)
    rest = {name: value for name, value in values.items() if name not in given}
    return {**{name: getattr(fitted, name) for name in (*_FITTED, *_TUNABLE)}, **rest}


def fit_regions(page: Page, values: Keywords) -> Keywords:
    """Return the values with the crossovers that this page's histogram gives."""
    from fuzzyedge.detectors import regions

    if "crossovers" in values:
        return values
    given = {name: values[name] for name in ("regions", "stretch") if name in values}
    found = tuple(regions.find_crossovers(page.pixels, **given, **page.options).tolist())
    rest = {name: value for name, value in values.items() if name != "regions"}
    return {"crossovers": found, **rest} if found else values


def rules_keywords(values: Keywords) -> Keywords:
    """Read the system, if it is a file."""
    from fuzzyedge.detectors._rule_systems import BUILT_IN
    from fuzzyedge.fuzzy import read_fis

    name = values.get("system")
    if name is None or name in BUILT_IN:
        return values
    try:
        return {**values, "system": read_fis(name)}
    except OSError as error:
        choices = f"{', '.join(BUILT_IN)} or a .fis file"
        raise UsageError(f"{name}: {describe(error)}; --system takes {choices}") from None
    except ValueError as error:
        raise UsageError(str(error) if name in str(error) else f"{name}: {error}") from None
