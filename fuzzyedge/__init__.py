"""Fast fuzzy edge detection.

>>> import numpy as np
>>> import fuzzyedge as fe
>>> step = np.repeat([[0, 0, 0, 200, 200, 200]], 5, axis=0).astype(np.uint8)
>>> fe.cfed(step).sum(axis=0).tolist()
[0, 0, 3, 0, 0, 0]
"""

import importlib as _importlib
import os as _os
import sys as _sys
import typing as _typing

if _typing.TYPE_CHECKING:
    from fuzzyedge._core.backends import backends, get_backend, use_backend
    from fuzzyedge._core.ranges.defaults import RangeWarning
    from fuzzyedge._lines.curves import Curves
    from fuzzyedge._lines.link import link
    from fuzzyedge.detectors._canny import canny
    from fuzzyedge.detectors._trace import trace
    from fuzzyedge.detectors.adaptive import adaptive_edges
    from fuzzyedge.detectors.auto import auto_edges
    from fuzzyedge.detectors.competitive import cfed
    from fuzzyedge.detectors.entropy import entropy_edges
    from fuzzyedge.detectors.fine import fine_edges
    from fuzzyedge.detectors.regions import region_edges
    from fuzzyedge.detectors.rules import rule_edges

__version__ = "1.2.0"
__all__ = [
    "Curves",
    "RangeWarning",
    "adaptive_edges",
    "auto_edges",
    "backends",
    "canny",
    "cfed",
    "entropy_edges",
    "fine_edges",
    "get_backend",
    "link",
    "region_edges",
    "rule_edges",
    "trace",
    "use_backend",
]

# Each name is imported when first used, so that a program pays only for what it calls.
_HOMES = {
    "Curves": "_lines.curves",
    "RangeWarning": "_core.ranges.defaults",
    "adaptive_edges": "detectors.adaptive",
    "auto_edges": "detectors.auto",
    "backends": "_core.backends",
    "canny": "detectors._canny",
    "cfed": "detectors.competitive",
    "entropy_edges": "detectors.entropy",
    "fine_edges": "detectors.fine",
    "get_backend": "_core.backends",
    "link": "_lines.link",
    "region_edges": "detectors.regions",
    "rule_edges": "detectors.rules",
    "trace": "detectors._trace",
    "use_backend": "_core.backends",
}
_PACKAGES = ("compat", "detectors", "evaluation", "fuzzy", "io", "measure", "plot", "transforms")


def __getattr__(name: str) -> _typing.Any:
    if name in _PACKAGES:
        return _importlib.import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(_importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted([*__all__, *_PACKAGES, "__version__"])


def _has_kernels(package: str) -> bool:
    folder = _os.path.join(package, "_kernels", "baseline")
    names = _os.listdir(folder) if _os.path.isdir(folder) else []
    return any(name.endswith((".so", ".pyd")) for name in names)


def _give_way_to_installed_copy() -> None:
    """After `pip install .`, Python in that folder still finds the source, which has no kernels."""
    from importlib.machinery import PathFinder
    from importlib.util import module_from_spec

    for folder in _sys.path:
        spec = PathFinder.find_spec(__name__, [folder])
        if spec and spec.loader and spec.origin and _has_kernels(_os.path.dirname(spec.origin)):
            _sys.modules[__name__] = module_from_spec(spec)
            spec.loader.exec_module(_sys.modules[__name__])
            return


if not _has_kernels(__path__[0]):
    _give_way_to_installed_copy()
