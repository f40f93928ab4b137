"""Repeat the experiments of Liang and Looney's paper, and write them into docs/papers.md."""

import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from skimage import data

import fuzzyedge as fe
from benchmarks.tables import grid
from fuzzyedge.evaluation._matching import Matcher
from scripts import bsds
from scripts.claims import uniform
from scripts.contenders import opencv_canny, score
from scripts.draw_examples import IMAGES, drawn, save

PAGE = IMAGES.parent / "papers.md"
#: Of the val split, every nth image is scored.
STRIDE = 4
#: The thresholds that are tried, of which each is √2 times the one before.
THRESHOLDS = [2 ** (step / 2) for step in range(2, 25)]
#: The columns of the table of sweeps, in steps from the best threshold.
SWEEP = {"¼": -4, "½": -2, "0.7": -1, "The best": 0, "1.4": 1, "2": 2, "4": 4}
NOISES = {
    "Uniform, ±40": (uniform, 40),
    "Uniform, ±80": (uniform, 80),
    "Gaussian, σ 10": (bsds.with_noise, 10),
    "Gaussian, σ 20": (bsds.with_noise, 20),
}

#: From an image and a threshold to edges.
Detect = Callable[[np.ndarray, float], np.ndarray]


def cfed(image: np.ndarray, threshold: float, smooth: bool = False) -> np.ndarray:
    return fe.cfed(image, lo=0, hi=threshold, smooth=smooth)


def canny(image: np.ndarray, threshold: float, sigma: float) -> np.ndarray:
    """The low threshold is 0.4 of the high one, as in MATLAB."""
    return opencv_canny(image, high=threshold, ratio=0.4, sigma=sigma)


DETECTORS: dict[str, Detect] = {
    "CFED": cfed,
    "CFED, smoothed": partial(cfed, smooth=True),
    "Canny, σ 0.5": partial(canny, sigma=0.5),
    "Canny, σ 1.4": partial(canny, sigma=1.4),
    "Canny, σ 3": partial(canny, sigma=3),
}


class Sweep:
    """A detector's F-measure at each step of `THRESHOLDS`, computed when it is first asked for."""

    def __init__(self, detect: Detect, images: Sequence, judges: Sequence[Matcher]) -> None:
        self._detect, self._images, self._judges = detect, images, judges
        self._scores: dict[int, float] = {}

    def __call__(self, step: int) -> float:
        if step not in self._scores:
            detect = partial(self._detect, threshold=THRESHOLDS[step])
            self._scores[step] = score(detect, self._images, self._judges)
        return self._scores[step]

    def best_step(self) -> int:
        """Climb from the middle to the nearest peak."""
        step = len(THRESHOLDS) // 2
        while (better := max(step, step - 1, step + 1, key=self)) != step:
            step = better
        return step


def measure() -> dict[str, str]:
    """Return the page's tables by their names."""
    colored, truths = bsds.load("val")
    images = [bsds.to_gray(image) for image in colored[::STRIDE]]
    judges = [Matcher(list(truth)) for truth in truths[::STRIDE]]
    rng = np.random.default_rng(2003)
    noisy = [[add(image, level, rng) for image in images] for add, level in NOISES.values()]
    sweeps, noises = [], []
    for name, detect in DETECTORS.items():
        sweep = Sweep(detect, images, judges)
        best = sweep.best_step()
        scores = (f"{sweep(best + steps):.2f}" for steps in SWEEP.values())
        sweeps.append([name, f"{THRESHOLDS[best]:.0f}", *scores])
        in_noise = (Sweep(detect, each, judges) for each in noisy)
        noises.append([name, *(f"{each(each.best_step()):.2f}" for each in in_noise)])
    widths = (
        [f"{hi}", *(f"{lost_to_width(images, hi, w):.2%}" for w in (200, 256, 1000))]
        for hi in (25, 45)
    )
    return {
        "sweeps": grid(["Detector", "Best threshold", *SWEEP], sweeps),
        "widths": grid(["`hi`", "`w=200`", "`w=256`", "`w=1000`"], widths),
        "noise": grid(["Detector", *NOISES], noises),
    }


def lost_to_width(images: Sequence[np.ndarray], hi: float, w: float) -> float:
    """The share of the edge pixels that a width's cut-off takes away."""
    free, cut = (
        np.concatenate([fe.cfed(image, lo=0, hi=hi, w=width).ravel() for image in images])
        for width in (None, w)
    )
    return float((free & ~cut).sum() / free.sum())


def draw() -> None:
    """Draw the paper's figures anew, on a picture that may be published."""
    photo = data.camera()[60:340, 120:400]

    def cfed_panels(image: np.ndarray, settings: list[tuple], smooth: bool = False) -> dict:
        name = "smoothed CFED" if smooth else "CFED"
        return {
            f"{name} ({lo}, {hi}, {w})": drawn(fe.cfed(image, lo=lo, hi=hi, w=w, smooth=smooth))
            for lo, hi, w in settings
        }

    def canny_panels(image: np.ndarray, settings: list[tuple]) -> dict:
        return {
            f"Canny, sigma {sigma}, threshold {high}": drawn(canny(image, high, sigma) > 0)
            for sigma, high in settings
        }

    save(
        "paper-sweeps",
        cfed_panels(photo, [(0, 25, 256), (0, 45, 256), (0, 45, 1000), (15, 45, 256)]),
        canny_panels(photo, [(0.5, 40), (0.5, 160), (1, 40), (1, 160)]),
    )
    rng = np.random.default_rng(2003)
    noisy = {
        "uniform noise, up to 80": (uniform(photo, 80, rng), 110),
        "Gaussian noise, sigma 20": (bsds.with_noise(photo, 20, rng), 64),
    }
    rows = (
        {caption: image}
        | cfed_panels(image, [(20, 50, 256)], smooth=True)
        | canny_panels(image, [(0.5, 4 * high), (1.4, high)])
        for caption, (image, high) in noisy.items()
    )
    save("paper-noise", *rows)


def main() -> None:
    draw()
    page = PAGE.read_text("utf-8")
    for name, table in measure().items():
        start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
        page = re.sub(f"{start}.*{end}", f"{start}\n{table}\n{end}", page, flags=re.DOTALL)
    PAGE.write_text(page, "utf-8")


if __name__ == "__main__":
    main()
