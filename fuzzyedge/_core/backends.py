"""Which set of kernels runs."""

import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from fuzzyedge._core.options import choice

_chosen: ContextVar[str | None] = ContextVar("fuzzyedge_backend", default=None)


@cache
def backends() -> tuple[str, ...]:
    """List the backends that run on this machine, best first.

    Examples
    --------
    >>> backends()[-2:]
    ('baseline', 'python')
    """
    if find_spec("fuzzyedge._kernels.baseline.cpu") is None:
        return ("python",)
    cpu = import_module("fuzzyedge._kernels.baseline.cpu")
    runs = {
        "avx512": cpu.runs_avx512(),
        "avx2": cpu.runs_avx2(),
        "neon": platform.machine().lower() in ("aarch64", "arm64"),
        "baseline": True,
    }
    built = (name for name in runs if find_spec(f"fuzzyedge._kernels.{name}.convert"))
    return (*(name for name in built if runs[name]), "python")


@cache
def _default() -> str:
    name = os.environ.get("FUZZYEDGE_BACKEND", "").strip()
    if name != "python" and backends() == ("python",):
        raise ImportError(
            "fuzzyedge's compiled kernels are missing: build them with `pip install -e .` in the "
            "source folder, or choose the slow backend with FUZZYEDGE_BACKEND=python"
        )
    return choice("FUZZYEDGE_BACKEND", name, backends()) if name else backends()[0]


def get_backend() -> str:
    """Name the backend in use.

    Examples
    --------
    >>> get_backend() in backends()
    True
    """
    return _chosen.get() or _default()


@contextmanager
def use_backend(name: str) -> Iterator[None]:
    """Switch backend inside a ``with`` block, for this thread or task alone.

    Examples
    --------
    >>> with use_backend("python"):
    ...     get_backend()
    'python'
    """
    token = _chosen.set(choice("backend", name, backends()))
    try:
        yield
    finally:
        _chosen.reset(token)


@cache
def _load(backend: str, name: str) -> Any:
    package = "_reference" if backend == "python" else f"_kernels.{backend}"
    job, function = name.split(".")
    return getattr(import_module(f"fuzzyedge.{package}.{job}"), function)


def kernel(name: str) -> Any:
    """The function called "job.function" in the backend in use."""
    return _load(_chosen.get() or _default(), name)
