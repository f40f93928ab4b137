"""Fixtures, files and checks that the command's tests share."""

import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from PIL import Image

import fuzzyedge as fe
from fuzzyedge.cli import main
from fuzzyedge.io import read
from tests.files.makers import PICTURE

COMMAND = [sys.executable, "-m", "fuzzyedge"]
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(Path(fe.__file__).parents[1])}
OUTPUT_SUFFIXES = ["png", "jpg", "gif", "pgm", "tif", "dcm", "bmp", "webp", "npy", "zarr"]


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


def save(*names, image=PICTURE):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(image).save(name)


def files(folder="."):
    """Every file below a folder, hidden ones included."""
    found = (path for path in Path(folder).rglob("*") if not path.is_dir())
    return sorted(path.relative_to(folder).as_posix() for path in found)


def assert_draws(path, edges):
    np.testing.assert_array_equal(read(path), np.where(edges, 0, 255).astype(np.uint8), strict=True)


def start(words, **options):
    """Start the command as a process of its own."""
    options = {"stderr": subprocess.PIPE, "env": ENVIRONMENT, **options}
    return subprocess.Popen([*COMMAND, *words.split()], **options)
