"""Imports of the optional packages."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any


def is_installed(package: str) -> bool:
    """Tell whether a package could be imported, without the time that importing it takes."""
    return find_spec(package) is not None


def require(module: str, extra: str) -> Any:
    """Import `module`, or say which extra installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}, from fuzzyedge's '{extra}' extra: "
            f'run pip install ".[{extra}]" in the fuzzyedge source folder',
            name=module,
        ) from error
