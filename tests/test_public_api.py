"""Whatever is public stays. A new name or option is added to public_api.txt on purpose."""

import inspect
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import fuzzyedge as fe

PINNED = Path(__file__).with_name("public_api.txt")


def public_modules():
    names = (module.name for module in pkgutil.walk_packages(fe.__path__, "fuzzyedge."))
    return [fe, *(import_module(name) for name in names if "._" not in name)]


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([p.replace(annotation=inspect.Parameter.empty) for p in parameters])


def describe(name, thing):
    if inspect.isclass(thing):
        yield f"{name}{signature(thing.__init__) if inspect.isfunction(thing.__init__) else ''}"
        for member in sorted(vars(thing)):
            if not member.startswith("_") or member == "__call__":
                yield from describe(f"{name}.{member}", getattr(thing, member))
    else:
        yield f"{name}{signature(thing) if callable(thing) else ''}"


def public_surface():
    for module in public_modules():
        for name in sorted(module.__all__):
            yield from describe(f"{module.__name__}.{name}", getattr(module, name))


def test_names_and_signatures_are_pinned():
    assert list(public_surface()) == PINNED.read_text(encoding="utf-8").splitlines()


def test_public_functions_have_examples():
    functions = [getattr(module, name) for module in public_modules() for name in module.__all__]
    assert [f for f in functions if inspect.isfunction(f) and ">>>" not in (f.__doc__ or "")] == []


def test_strength_takes_the_detectors_options(module):
    (detect,) = (getattr(fe, name) for name in module.__all__ if name in fe.__all__)
    shared = ["value_range", "channel_axis", "mask", "threads", "out"]
    *own, _ = signature(module.strength).parameters.values()
    options = [p for p in signature(detect).parameters.values() if p.name != "threshold"]
    assert options[:-5] == own
    assert [option.name for option in options[-5:]] == shared


def test_the_reference_lists_every_name():
    page = (Path(__file__).parent.parent / "docs" / "api.md").read_text(encoding="utf-8")
    names = [name for module in public_modules() for name in module.__all__]
    assert [name for name in names if not re.search(rf"[` ]{name}\b", page)] == []
