import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import fuzzyedge as fe
from fuzzyedge._core.backends import _load, kernel
from fuzzyedge._core.schedule.threads import run_tasks
from fuzzyedge._reference.competitive.fused import detect
from fuzzyedge._reference.evaluation.matching import match
from tests.support import PHOTO, RGB, assert_same

PACKAGE = Path(fe.__file__).parent


def python(program, **variables):
    environment = {**os.environ, "FUZZYEDGE_BACKEND": "", **variables}
    command = [sys.executable, "-c", f"import fuzzyedge as fe; {program}"]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_every_backend_gives_the_same_edges(detect, backend):
    found = detect(PHOTO), detect(RGB)
    with fe.use_backend("python"):
        assert_same(found[0], detect(PHOTO))
        assert_same(found[1], detect(RGB))


def test_each_backend_has_kernels_of_its_own():
    functions = set()
    for name in fe.backends():
        with fe.use_backend(name):
            functions.add(kernel(detect))
    assert len(functions) == len(fe.backends()) >= 2


def test_the_switch_is_local_and_reaches_the_pool():
    default, seen = fe.get_backend(), set()
    with ThreadPoolExecutor(1) as other, fe.use_backend("python"):
        assert other.submit(fe.get_backend).result() == default
        run_tasks(lambda _: seen.add(fe.get_backend()), range(2000), 3)
    assert (seen, fe.get_backend()) == ({"python"}, default)


def test_an_unknown_backend_lists_the_known():
    with pytest.raises(ValueError, match=r"'baseline', 'python', not 'gpu'"), fe.use_backend("gpu"):
        pass
    assert "FUZZYEDGE_BACKEND must be" in python("fe.get_backend()", FUZZYEDGE_BACKEND="x").stderr


def test_the_environment_sets_the_default():
    assert python("print(fe.get_backend())").stdout.strip() == fe.backends()[0]
    assert python("print(fe.get_backend())", FUZZYEDGE_BACKEND="python").stdout == "python\n"


@pytest.fixture
def clone(tmp_path):
    """A folder with the package as a clone has it: without kernels."""
    ignored = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    shutil.copytree(PACKAGE, tmp_path / "fuzzyedge", ignore=ignored)
    return tmp_path


def python_in(clone, *others, **variables):
    """Detect edges where only these other folders can hold a copy of the package."""
    program = f"""
import os, sys, numpy
sys.meta_path[:] = [f for f in sys.meta_path if "editable" not in repr(f)]
sys.path[1:] = [p for p in sys.path[1:] if not os.path.isdir(p + "/fuzzyedge")] + {list(others)}
from fuzzyedge.detectors.competitive import cfed
import fuzzyedge
print(cfed([[0]]), fuzzyedge.__file__)
"""
    environment = {**os.environ, "FUZZYEDGE_BACKEND": "", **variables}
    command = [sys.executable, "-c", program]
    return subprocess.run(command, env=environment, cwd=clone, capture_output=True, text=True)


def test_missing_kernels_are_no_silent_fallback(clone):
    assert "pip install ." in python_in(clone).stderr
    assert python_in(clone, FUZZYEDGE_BACKEND="python").stdout.startswith(f"[[False]] {clone}")


def test_a_clone_without_kernels_gives_way_to_the_installed_copy(clone):
    assert python_in(clone, str(PACKAGE.parent)).stdout == f"[[False]] {fe.__file__}\n"


@pytest.mark.skipif("avx2" not in fe.backends(), reason="needs AVX2")
def test_avx512_borrows_the_scalar_kernels_of_avx2():
    assert _load("avx512", match) is _load("avx2", match)
