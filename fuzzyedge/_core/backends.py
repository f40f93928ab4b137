"""Which set of kernels runs."""

import os
import platform
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar

from fuzzyedge._core.options import choice
from fuzzyedge._core.types import Array

Twin = TypeVar("Twin", bound=Callable[..., Any])
Arguments = ParamSpec("Arguments")

_chosen: ContextVar[str | None] = ContextVar("fuzzyedge_backend", default=None)


@cache
def backends() -> tuple[str, ...]:
    """List the backends that run on this machine, best first.

    Returns
    -------
    tuple of str
        Some of "avx512", "avx2" and "neon", and then "baseline" and "python".

    Examples
    --------
    >>> backends()[-2:]
    ('baseline', 'python')
    """
    if find_spec("fuzzyedge._kernels.baseline.simd") is None:
        return ("python",)
    cpu = import_module("fuzzyedge._kernels.baseline.simd")
    runs = {
        "avx512": cpu.runs_avx512(),
        "avx2": cpu.runs_avx2(),
        "neon": platform.machine().lower() in ("aarch64", "arm64"),
        "baseline": True,
    }
    built = (name for name in runs if find_spec(f"fuzzyedge._kernels.{name}.common"))
    return (*(name for name in built if runs[name]), "python")


@cache
def _default() -> str:
    name = os.environ.get("FUZZYEDGE_BACKEND", "").strip()
    if name != "python" and backends() == ("python",):
        raise ImportError(
            "fuzzyedge's compiled kernels are missing: build them with `pip install .` in the "
            "source folder, or choose the slow backend with FUZZYEDGE_BACKEND=python"
        )
    return choice("FUZZYEDGE_BACKEND", name, backends()) if name else backends()[0]


def get_backend() -> str:
    """Name the backend in use.

    Returns
    -------
    str
        One of `backends`. The default is FUZZYEDGE_BACKEND, or else the best.

    Examples
    --------
    >>> get_backend() in backends()
    True
    """
    return _chosen.get() or _default()


@contextmanager
def use_backend(name: str) -> Iterator[None]:
    """Switch backend inside a ``with`` block, for this thread or task alone.

    Parameters
    ----------
    name : str
        One of `backends`.

    Returns
    -------
    context manager
        It restores the previous backend when the block ends.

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
def _load(backend: str, twin: Callable[..., Any]) -> Any:
    if backend == "python":
        return twin
    folder = twin.__module__.split(".")[2]
    if backend == "avx512" and not find_spec(f"fuzzyedge._kernels.avx512.{folder}"):
        backend = "avx2"  # Scalar kernels are not built a third time.
    return getattr(import_module(f"fuzzyedge._kernels.{backend}.{folder}"), twin.__name__)


def kernel(twin: Twin) -> Twin:
    """The backend's version of a function in `_reference`, which gives it its types."""
    return _load(_chosen.get() or _default(), twin)  # type: ignore[no-any-return]


class Bound(NamedTuple):
    """A kernel that is called as ``kernel(image, out, top, *arguments)``, with those arguments."""

    twin: Callable[..., None]
    arguments: tuple[Any, ...]


def bind(
    twin: Callable[Concatenate[Array, Array, int, Arguments], None],
    *arguments: Arguments.args,
    **keywords: Arguments.kwargs,
) -> Bound:
    """Fix a kernel's last arguments, which mypy checks here. The backend is chosen at each call."""
    if keywords:
        raise TypeError("a kernel's arguments are given by position")
    return Bound(twin, arguments)
