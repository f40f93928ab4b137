"""The public names are documented, and alike. `released/` pins those that must stay."""

import inspect
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import pytest

import fuzzyedge as fe
from tests.support import DETECTORS

ROOT = Path(__file__).parent.parent


def public_modules():
    names = (module.name for module in pkgutil.walk_packages(fe.__path__, "fuzzyedge."))
    return [fe, *(import_module(name) for name in names if "._" not in name)]


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([p.replace(annotation=inspect.Parameter.empty) for p in parameters])


@pytest.mark.parametrize("name", DETECTORS)
def test_strength_takes_the_detectors_options(name):
    module, detect = getattr(fe.detectors, name), getattr(fe, DETECTORS[name])
    shared = ["value_range", "channel_axis", "mask", "threads", "out", "dtype"]
    graded = signature(module.strength).parameters.values()
    options = [p for p in signature(detect).parameters.values() if p.name != "threshold"]
    if name == "fine":  # which has a `thin` of its own, and another default for `value_range`
        assert list(graded) == [
            options[0],
            signature(module.strength).parameters["thin"],
            *options[1:-1],
        ]
    else:
        assert list(graded)[:-1] == options[:-6]
    assert [option.name for option in options[-6:]] == shared


def listed_names(page, module):
    """The names that a module is given as code in the page's tables and lists.

    A row belongs to the module if it names that, or if its section does so in full.
    """
    names = set()
    for part in re.sub(r"\n  ", " ", page).split("\n## "):
        is_own = module in (fe, fe.detectors) or f"`{module.__name__}`" in part
        for line in re.findall(r"^(?:\||- ).*", part, re.M):
            listed = re.findall(r"`(?:with )?(\w+)(?:\(.*?\):?)?`", line)
            if is_own or module.__name__.rpartition(".")[2] in listed:
                names.update(listed)
    return names


@pytest.mark.parametrize("module", public_modules(), ids=lambda module: module.__name__)
def test_the_overview_lists_every_name_under_its_module(module):
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert set(module.__all__) - listed_names(page, module) == set()


def test_prose_and_other_modules_names_do_not_count_as_listed():
    page = "Then read or `write` it with `io`.\n| `plot` | `frames` |\n| `io` | `write_frames` |"
    assert listed_names(page, fe.io) == {"io", "write_frames"}


FUNCTIONS = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in public_modules()
    for name in module.__all__
    if inspect.isfunction(inspect.unwrap(getattr(module, name)))
}


def section(function, title):
    """The lines of one section of a docstring, or None."""
    pattern = rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n---|\Z)"
    found = re.search(pattern, inspect.getdoc(function), re.M | re.S)
    return found and found[1]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_and_result_is_documented(name):
    function = FUNCTIONS[name]
    declared = inspect.signature(function)
    heads = " ".join(re.findall(r"^[\w*][^:\n]*", section(function, "Parameters") or "", re.M))
    assert set(re.findall(r"\w+", heads)) == set(declared.parameters)
    assert declared.return_annotation is None or section(function, "(?:Returns|Yields)")
    assert ">>>" in section(function, "Examples")


def test_the_version_is_the_same_everywhere():
    assert f"\nversion: {fe.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    changelog = (ROOT / "CHANGELOG.md").read_text("utf-8")
    assert re.search(r"^## (.*)", changelog, re.M)[1] == fe.__version__
