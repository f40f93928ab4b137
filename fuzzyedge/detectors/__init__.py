"""The detectors, each with its graded `strength` and its stages.

A detector that has helpers or fitted data is a package, with its public functions in `__init__.py`.
"""

import importlib as _importlib
import types as _types

__all__ = ["adaptive", "auto", "competitive", "entropy", "fine", "regions", "rules"]


def __getattr__(name: str) -> _types.ModuleType:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _importlib.import_module(f"{__name__}.{name}")
