"""mypy checks calls against the twins, so each kernel must take what its twin takes."""

import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

SOURCES = Path(__file__).parents[2] / "fuzzyedge" / "_kernels"
KERNELS = [
    pytest.param(f"{path.parent.name}.{path.stem}", name, parameters, id=f"{path.stem}.{name}")
    for path in sorted(SOURCES.glob("*/*.pyx"))
    if path.stem != "module"
    for name, parameters in re.findall(
        r"^def (\w+)\((.*?)\):", path.read_text("utf-8"), re.M | re.S
    )
]


@pytest.mark.parametrize(("module", "name", "parameters"), KERNELS)
def test_the_twin_is_in_the_same_place_and_has_the_same_parameters(module, name, parameters):
    twin = getattr(import_module(f"fuzzyedge._reference.{module}"), name)
    assert re.findall(r"(\w+)(?:=\w+)?\s*(?:,|$)", parameters) == list(
        inspect.signature(twin).parameters
    )


@pytest.mark.parametrize(("module", "name", "parameters"), KERNELS)
def test_the_docstring_names_the_twin(module, name, parameters):
    compiled = import_module(f"fuzzyedge._kernels.baseline.{module.partition('.')[0]}")
    assert re.search(rf"[Tt]win.*\b{name}\b", getattr(compiled, name).__doc__, re.S)
