"""The subcommand that describes the installation."""

import argparse
import platform
from importlib import metadata

import fuzzyedge
from fuzzyedge._core.schedule.threads import default_threads
from fuzzyedge.cli._messages import show

_PACKAGES = {
    "requires": ("numpy", "pillow", "tifffile"),
    "formats extra": ("imagecodecs", "pydicom"),
    "dask extra": ("dask", "distributed", "zarr"),
    "plot extra": ("matplotlib",),
    "evaluation extra": ("scipy",),
    "video extra": ("av",),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add nothing: there are no options."""


def run(args: argparse.Namespace) -> int:
    """Print the version, backend, threads and installed extras."""
    lines = {
        "version": fuzzyedge.__version__,
        "backend": f"{fuzzyedge.get_backend()} (available: {', '.join(fuzzyedge.backends())})",
        "threads": default_threads(),
        "python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
        **{label: ", ".join(map(_version, names)) for label, names in _PACKAGES.items()},
    }
    for label, text in lines.items():
        show(f"{label + ':':<18}{text}")
    return 0


def _version(package: str) -> str:
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return f"{package} missing"
