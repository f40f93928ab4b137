"""The `fuzzyedge` command."""

from fuzzyedge.cli._main import main

__all__ = ["main"]
