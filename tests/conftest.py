import os
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings

import fuzzyedge as fe
from fuzzyedge._core import extras
from tests.support import DETECTORS, UNGRADED

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=60,
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate],  # shrinking a slow failure takes minutes
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")


@pytest.fixture(params=fe.backends())
def backend(request):
    """Run the test on each backend."""
    with fe.use_backend(request.param):
        yield request.param


@pytest.fixture(params=[*DETECTORS.values(), *UNGRADED])
def detect(request):
    """Run the test with each detector."""
    return getattr(fe, request.param)


@pytest.fixture(params=[*DETECTORS, *UNGRADED])
def module(request):
    """Run the test with each detector's module. Without a strength, the edges stand for it."""
    if request.param in UNGRADED:
        return SimpleNamespace(strength=getattr(fe, request.param))
    return getattr(fe.detectors, request.param)


@pytest.fixture
def rng():
    return np.random.default_rng(2003)


@pytest.fixture
def hide_extra(monkeypatch):
    """Give a context in which the `formats` extra seems to be missing, but only to fuzzyedge.

    imagecodecs would remember for good any codec that tifffile failed to import meanwhile.
    """

    def disguised(name):
        return "not_installed" if name.startswith(("imagecodecs", "pydicom")) else name

    @contextmanager
    def hidden(is_hidden=True):
        with monkeypatch.context() as patch:
            if is_hidden:
                patch.setattr(extras, "find_spec", lambda name: find_spec(disguised(name)))
                patch.setattr(extras, "import_module", lambda name: import_module(disguised(name)))
            yield

    return hidden


class DataFolder:
    """`folder / name` is one data set, and skips the test if that has not been fetched."""

    def __init__(self, root):
        assert root.is_dir(), f"FUZZYEDGE_DATA names {root}, which is no folder"
        self.root = root

    def __truediv__(self, name):
        if not (self.root / name).exists():
            pytest.skip(f"FUZZYEDGE_DATA has no {name}")
        return self.root / name


@pytest.fixture
def data_folder():
    """The folder that docs/data.md describes."""
    if not os.environ.get("FUZZYEDGE_DATA"):
        pytest.skip("FUZZYEDGE_DATA is not set")
    return DataFolder(Path(os.environ["FUZZYEDGE_DATA"]).expanduser())
