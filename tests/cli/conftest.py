from pathlib import Path
from typing import NamedTuple

import pytest

from fuzzyedge.cli import main


class Result(NamedTuple):
    status: int
    out: str
    errors: list[str]


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return Path()


@pytest.fixture
def run(here, capfd):
    """Run the command on some words, and check its exit status."""

    def call(words, *more, status=0):
        found = main([*words.split(), *map(str, more)])
        out, errors = capfd.readouterr()
        assert found == status, errors
        return Result(found, out, errors.splitlines())

    return call
