"""How the detectors scale with size and stacks, and the memory that they take."""

import pickle
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

import fuzzyedge as fe
from benchmarks.frames import frame, rgb_frame

LARGE = "2160×3840"
MEMORY = f"Memory beyond the 8.3 MB result at {LARGE}"
DETECTORS = {
    "`cfed`": fe.cfed,
    "`canny`": fe.canny,
    "`fine_edges`": fe.fine_edges,
    "`auto_edges`": fe.auto_edges,
    "`entropy_edges`": fe.entropy_edges,
    "`region_edges`": fe.region_edges,
    "`rule_edges`": fe.rule_edges,
    '`adaptive_edges`, "fast"': partial(fe.adaptive_edges, preset="fast"),
    '`adaptive_edges`, "quality"': partial(fe.adaptive_edges, preset="quality"),
}


def tiled(height, width):
    return np.tile(frame(LARGE), (5, 3))[:height, :width].copy()


SHAPES = {
    "10 megapixels": partial(tiled, 3162, 3162),
    "100 megapixels": partial(tiled, 10_000, 10_000),
    "10,000 frames of 64×64": lambda: tiled(6400, 6400).reshape(-1, 64, 100, 64).swapaxes(1, 2),
}


@pytest.mark.parametrize("way", ["`cfed`", "`cfed` with `out=`", "Plain copy"])
@pytest.mark.parametrize("shape", SHAPES)
def test_sizes_and_stacks(measure, shape, way):
    image = SHAPES[shape]()
    image = image.reshape(-1, 64, 64) if image.ndim > 2 else image
    calls = {
        "`cfed`": partial(fe.cfed, image),
        "`cfed` with `out=`": partial(fe.cfed, image, out=np.ones(image.shape, bool)),
        "Plain copy": image.copy,
    }
    measure("Sizes and stacks, for a pixel", shape, way, calls[way], per=image.size)


INPUTS = {
    "RGB": rgb_frame,
    "float32 RGB": lambda size: rgb_frame(size) / np.float32(256),
}


# Kernels allocate in C, out of tracemalloc's sight, so a fresh process reports its resident peak.
PEAK = r"""
import ctypes, pickle, re, sys, numpy as np
detect, image = pickle.load(sys.stdin.buffer)
out = np.ones(image.shape[:2], bool)
def peak():
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", open("/proc/self/status").read())[1])
detect(image[:200, :200])
ctypes.CDLL(None).malloc_trim(0)
open("/proc/self/clear_refs", "w").write("5")
before = peak()
detect(image, out=out)
print(peak() - before)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("kind", INPUTS)
@pytest.mark.parametrize("name", DETECTORS)
def test_memory(record, name, kind):
    job = pickle.dumps((DETECTORS[name], INPUTS[kind](LARGE)))
    extra = int(subprocess.check_output([sys.executable, "-c", PEAK], input=job))
    record(MEMORY, name, kind, f"{extra / 1e6:.1f} MB")


# A fresh process, since a heap that has once been large hides the faults.
FAULTS = r"""
import pickle, resource, sys
detect, image = pickle.load(sys.stdin.buffer)
for _ in range(5):
    detect(image)
before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
for _ in range(20):
    detect(image)
print((resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before) // 20)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="counts as Linux does")
@pytest.mark.parametrize("name", DETECTORS)
def test_page_faults(record, name):
    job = pickle.dumps((DETECTORS[name], rgb_frame(LARGE)[:540, :960].copy()))
    count = subprocess.check_output([sys.executable, "-c", FAULTS], input=job).decode()
    record(MEMORY, name, "Page faults for a 540×960 frame", count.strip())
