"""Many threads call every public function at once, and get what a single thread gets.

The threads run in a new process, so that they meet empty caches and unimported modules, and so
that a crash is a failure. A new public function needs one line in `CALLS`.
"""

import hashlib
import inspect
import json
import pkgutil
import random
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple, is_dataclass
from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np

import fuzzyedge as fe

THREADS = 8
VARIANTS = 40
"""More settings than any cache keeps, so that entries are dropped while others are looked up."""
IMAGE = np.random.default_rng(11).integers(0, 256, (6, 8), np.uint8).repeat(4, 0).repeat(4, 1)


class Number(float):
    """A user's number, during whose comparison another thread can run."""

    def __eq__(self, other):
        time.sleep(0)
        return float(self) == other

    def __hash__(self):
        return 0


def number(value, k):
    return Number(value) if k % 8 == 1 else value


def system(k, name="east"):
    """Equal but distinct systems for one `k`, and systems of one name and size for all."""
    fuzzy = fe.fuzzy
    return fuzzy.System(
        fuzzy.Variable(name, (-1, 1), flat=fuzzy.gaussian(0, 0.05 + k / 100)),
        fuzzy.Variable("y", (0, 1), black=~fuzzy.sigma(0, 0.6), white=fuzzy.sigma(0.3, 1)),
        f"IF {name} IS flat THEN y IS white IF {name} IS NOT flat THEN y IS black",
    )


def params(k):
    return fe.detectors.entropy.fit(IMAGE, t=3 + k / 10)


@cache
def own(make, k, thread):
    """Each thread has its own copy, which equals the other threads' copies."""
    return make(k)


def path(suffix):
    """A file that belongs to this thread."""
    return Path(tempfile.gettempdir(), f"{threading.get_ident()}{suffix}")


def saved(write, suffix, content):
    write(path(suffix), content)
    return path(suffix)


def png(k):
    return saved(fe.io.write, ".png", np.roll(IMAGE, k))


def drawn(plot, *arguments, **options):
    from matplotlib.figure import Figure

    axes = plot(*arguments, ax=Figure().add_subplot(), **options)
    return [line.get_xydata() for line in axes.lines] + [each.get_array() for each in axes.images]


def on_backend(use_backend, k):
    with use_backend(fe.backends()[k % len(fe.backends())]):
        return fe.get_backend(), fe.cfed(IMAGE)


def command(main, k):
    status = main(["cfed", str(png(k)), "-o", str(path(".bmp")), "--hi", str(20 + k), "--quiet"])
    return status, fe.io.read(path(".bmp"))


def plain(function, k):
    return function(np.roll(IMAGE, k))


def with_high(function, k):
    return function(IMAGE, hi=number(20 + k, k))


def with_params(function, k):
    return function(IMAGE, params=own(params, k, threading.get_ident()))


def with_radius(function, k):
    return function(IMAGE, radius=number(1 + k / 20, k))


def with_system(function, k):
    """Twelve systems in quick turns are a few more than the detector keeps tables for."""
    turns = (own(system, (k + 5 * turn) % 12, threading.get_ident()) for turn in range(8))
    return [function(IMAGE, system=each) for each in turns]


def shape(*corners):
    return lambda function, k: function(*corners)(IMAGE / (50 + k))


# For each public function, a call with the setting `k`. A detector is listed under its module.
CALLS = {
    "backends": lambda f, k: f(),
    "canny": lambda f, k: f(IMAGE, number(20 + k, k), threads=1 + k % 3),
    "get_backend": lambda f, k: f(),
    "link": lambda f, k: f(fe.cfed(IMAGE, hi=20 + k)),
    "trace": lambda f, k: list(f(np.roll(IMAGE, k))),
    "use_backend": on_backend,
    "cli.main": command,
    "compat.opencv.Canny": lambda f, k: f(IMAGE, 20 + k, 200, apertureSize=3 + 2 * (k % 3)),
    "compat.skimage.canny": lambda f, k: f(IMAGE, number(1 + k / 20, k)),
    "detectors.adaptive.adaptive_edges": lambda f, k: f(IMAGE, threshold=number(k / 50, k)),
    "detectors.adaptive.strength": lambda f, k: f(IMAGE, preset=("fast", "quality")[k % 2]),
    "detectors.auto.auto_edges": plain,
    "detectors.fine.fine_edges": plain,
    "detectors.fine.strength": plain,
    "detectors.fine.fit": plain,
    "detectors.auto.fit": plain,
    "detectors.competitive.cfed": lambda f, k: f(IMAGE, hi=number(20 + k, k), threads=1 + k % 3),
    "detectors.competitive.classify": with_high,
    "detectors.competitive.compete": with_high,
    "detectors.competitive.despeckle": lambda f, k: f(IMAGE - k > 99),
    "detectors.competitive.features": plain,
    "detectors.competitive.memberships": with_high,
    "detectors.competitive.smooth": plain,
    "detectors.competitive.strength": with_high,
    "detectors.entropy.enhance": with_params,
    "detectors.entropy.entropy_edges": with_params,
    "detectors.entropy.eta": with_params,
    "detectors.entropy.fit": plain,
    "detectors.entropy.strength": lambda f, k: f(IMAGE, t=number(3 + k / 10, k)),
    "detectors.regions.contours": with_radius,
    "detectors.regions.find_crossovers": plain,
    "detectors.regions.isolate": plain,
    "detectors.regions.minmax": with_radius,
    "detectors.regions.region_edges": with_radius,
    "detectors.regions.smooth": plain,
    "detectors.regions.strength": with_radius,
    "detectors.regions.stretch": plain,
    "detectors.rules.apply": lambda f, k: f(IMAGE << k % 5, inputs={"Ix": [[-3, 10, -7]] * 9}),
    "detectors.rules.rule_edges": with_system,
    "detectors.rules.strength": lambda f, k: f(IMAGE, system=system(k % 3)),
    "evaluation.evaluate": lambda f, k: f([IMAGE], [fe.cfed(IMAGE)], thresholds=[k / 50]),
    "evaluation.figure_of_merit": lambda f, k: f(IMAGE - k > 99, IMAGE > 200),
    "evaluation.read_truth": lambda f, k: f(png(k)),
    "fuzzy.bell": shape(0, 1),
    "fuzzy.gaussian": shape(0, 1),
    "fuzzy.read_fis": lambda f, k: f(saved(fe.fuzzy.write_fis, ".fis", system(k)))(IMAGE / 255),
    "fuzzy.s_shape": shape(0, 1),
    "fuzzy.sigma": shape(0, 1),
    "fuzzy.trapezoidal": shape(0, 1, 2, 3),
    "fuzzy.triangular": shape(0, 1, 2),
    "fuzzy.truncated_gaussian": shape(0, 1, 2),
    "fuzzy.write_fis": lambda f, k: saved(f, ".fis", system(k)).read_text(),
    "io.read": lambda f, k: f(saved(fe.io.write, (".png", ".tif", ".pgm")[k % 3], IMAGE + k)),
    "io.frames": lambda f, k: list(f(saved(fe.io.write_frames, ".mkv", [IMAGE + k] * 2))),
    "io.write_frames": lambda f, k: list(
        fe.io.frames(saved(f, (".mkv", ".mp4", ".npy")[k % 3], [IMAGE + k] * 2))
    ),
    "io.write": lambda f, k: fe.io.read(saved(f, (".png", ".tif", ".npy")[k % 3], IMAGE + k)),
    "plot.classes": lambda f, k: drawn(f, IMAGE, hi=20 + k),
    "plot.curve": lambda f, k: drawn(f, fe.transforms.equalize, image=IMAGE + k),
    "measure.caliper": lambda f, k: f(IMAGE, (0, k / 2), (20, 9), pairs=k % 2),
    "measure.ellipses": plain,
    "measure.objects": lambda f, k: f(np.roll(IMAGE, k))[:2],
    "measure.segments": plain,
    "plot.curves": lambda f, k: drawn(f, fe.trace(IMAGE), image=IMAGE + k),
    "plot.histogram": lambda f, k: drawn(f, IMAGE + k, style="line"),
    "plot.memberships": lambda f, k: drawn(f, system(k).inputs[0]),
    "transforms.adjust": lambda f, k: f(IMAGE, gamma=number(0.5 + k / 20, k)),
    "transforms.apply_curve": lambda f, k: f(IMAGE, [0, k / 50, 1]),
    "transforms.clahe": lambda f, k: f(IMAGE, tiles=1 + k % 4, clip_limit=k / 100),
    "transforms.complement": plain,
    "transforms.contrast_stretch": lambda f, k: f(IMAGE * np.uint16(200), e=1 + k),
    "transforms.convolve": lambda f, k: f(IMAGE, np.ones((k + 1, k + 1)) / 1600),
    "transforms.correlate": lambda f, k: f(IMAGE, [[k / 50, 0.1]], threads=2),
    "transforms.equalize": lambda f, k: f(IMAGE * np.uint16(100 + k)),
    "transforms.fuzzy_contrast": lambda f, k: f(IMAGE, system=system(k) if k % 2 else None),
    "transforms.histogram": lambda f, k: f(IMAGE, bins=1 + k),
    "transforms.intensify": plain,
    "transforms.log": plain,
    "transforms.match_histogram": lambda f, k: f(IMAGE, [1, k, 2]),
    "transforms.rescale": plain,
    "transforms.stretch_limits": lambda f, k: f(IMAGE, tol=k / 100),
    "transforms.two_mode_histogram": lambda f, k: f(floor=k / 100),
}
SLOW = ("cli.", "plot.")
"""These take many milliseconds, and get fewer settings."""


def public(name):
    module, _, function = f"fuzzyedge.{name}".rpartition(".")
    return getattr(import_module(module), function)


def digest(result):
    if is_dataclass(result):
        return digest(astuple(result))
    if isinstance(result, list | tuple):
        return [digest(part) for part in result]
    if isinstance(result, np.ndarray):
        return f"{result.dtype} {result.shape} {hashlib.sha256(result.tobytes()).hexdigest()[:12]}"
    assert " at 0x" not in repr(result), "turn this result into arrays, numbers or text"
    return repr(result)


def call_everything(seed, barrier=None):
    """All threads are in the same function at the same time, each with its own order of `k`."""
    shuffle, results = random.Random(seed).sample, {}
    try:
        for name, call in CALLS.items():
            count = (
                1
                if name.startswith(SLOW)
                else VARIANTS
                if "detectors" in name and call is not plain
                else 4
            )
            if barrier:
                barrier.wait()
            for k in shuffle(range(0, VARIANTS, VARIANTS // count), count):
                results[f"{name} {k}"] = digest(call(public(name), k))
    except BaseException:
        if barrier:
            barrier.abort()
        raise
    return results


def test_every_public_function_is_called():
    names = (module.name for module in pkgutil.walk_packages(fe.__path__, "fuzzyedge."))
    modules = [fe, *(import_module(name) for name in names if "._" not in name)]
    exported = [getattr(module, name) for module in modules for name in module.__all__]
    functions = {each for each in exported if callable(each) and not inspect.isclass(each)}
    missing = functions - set(map(public, CALLS))
    assert sorted(f"{each.__module__}.{each.__name__}" for each in missing) == []


def test_many_threads_get_what_one_gets(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    arguments = [sys.executable, "-X", "faulthandler", "-m", "tests.test_concurrency", tmp_path]
    root = Path(__file__).parent.parent
    run = subprocess.run(arguments, cwd=root, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stderr
    expected = call_everything(0)
    for results in json.loads((tmp_path / "results.json").read_text()):
        assert results == expected


if __name__ == "__main__":
    tempfile.tempdir = sys.argv[1]
    sys.setswitchinterval(1e-5)
    together = threading.Barrier(THREADS)
    with ThreadPoolExecutor(THREADS) as pool:
        jobs = [pool.submit(call_everything, seed, together) for seed in range(THREADS)]
    # The first real error says more than the broken barrier that the other threads met.
    jobs.sort(key=lambda job: isinstance(job.exception(), threading.BrokenBarrierError))
    Path(sys.argv[1], "results.json").write_text(json.dumps([job.result() for job in jobs]))
