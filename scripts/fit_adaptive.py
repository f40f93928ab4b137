"""Fit the rules of `adaptive_edges` or `auto_edges` to the train split of BSDS500.

The design is read from the detector's JSON file: the rounds, their features and cuts, and how many
rules. The adaptive detector's threshold is fitted too, and that of `auto_edges` is kept.
"""

import argparse
import json
import re
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np
from tqdm import tqdm

from fuzzyedge._core.backends import kernel
from fuzzyedge._reference.adaptive import rules as adaptive
from fuzzyedge._reference.adaptive.codes import CONTRAST_UNIT
from fuzzyedge._reference.adaptive.ridges import Ridges, find_ridges
from fuzzyedge.detectors.adaptive import _presets
from fuzzyedge.evaluation import evaluate
from fuzzyedge.evaluation._matching import Matcher
from scripts import augment, bsds
from scripts.fit_rules import fit_rules

VARIANTS = {"adaptive": augment.for_adaptive, "auto": augment.for_auto}
EPOCHS = {"adaptive": 15, "auto": 24}
DECAYS = {"adaptive": 4e-4, "auto": 2.5e-4}


@dataclass
class Scene:
    """A training image, as the rounds that are fitted so far leave it."""

    matcher: Matcher
    positions: np.ndarray
    """Of the ridge pixels, on the matcher's canvas."""
    ridges: Ridges
    cells: np.ndarray
    score: np.ndarray
    share: float

    def targets(self) -> np.ndarray:
        """What a ridge pixel is worth, if those that score higher choose their matches first.

        Precision gains if anyone drew it, and recall by the share of people who did.
        """
        order, canvas = np.argsort(-self.score, kind="stable"), self.matcher.canvas
        share = np.zeros(len(order), np.float32)
        for truth in self.matcher.truths:
            drawn = canvas.plane_of(truth).ravel()
            share[order] += canvas.match(self.positions[order], drawn, nearest_first=False) >= 0
        return (share / len(self.matcher.truths) + (share > 0)) / 2

    def advance(self, fitted: adaptive.Round, following: dict) -> None:
        """Apply a round, and make ready for the one that follows."""
        values = adaptive.measure(fitted.features, self.ridges, self.score, self.cells, None)
        score = adaptive.infer(fitted.rules, fitted.base, values)
        kept = score > np.float32(following["cut"])
        self.positions, self.ridges = self.positions[kept], self.ridges[kept]
        self.score = score[kept]
        if following["cells"] == "votes":
            self.cells = adaptive.gather_votes(self.ridges, self.score, self.cells.shape)


def make_scenes(
    images: list, truths: list, floor: int, detector: str, rng: np.random.Generator
) -> list[Scene]:
    scenes = []
    for image, truth in zip(tqdm(images, "ridges", disable=None), truths, strict=True):
        for variant, matcher, share in VARIANTS[detector](image, truth, rng):
            ridges, cells, _ = find_ridges(variant, floor, None)
            marks = np.zeros(variant.shape[:2], bool)
            marks[ridges.y, ridges.x] = True
            positions = np.flatnonzero(matcher.canvas.flat(marks))
            scenes.append(Scene(matcher, positions, ridges, cells, ridges.contrast, share))
    return scenes


def examples(
    scenes: list[Scene], names: list[str], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    features, values, targets = _presets.encode_features(names), [], []
    for scene in tqdm(scenes, "features", disable=None):
        chosen = rng.random(len(scene.score)) < scene.share
        ridges, score = scene.ridges[chosen], scene.score[chosen]
        values.append(adaptive.measure(features, ridges, score, scene.cells, None).T)
        targets.append(scene.targets()[chosen])
    return np.ascontiguousarray(np.concatenate(values)), np.concatenate(targets)


def strength(fields: dict, image: np.ndarray) -> np.ndarray:
    """Run the detector with parameters that are not installed yet."""
    preset, out = _presets.read_preset(fields), np.empty(image.shape[:2], np.float32)
    kernel(adaptive.detect)(image, out, 0, preset.floor, preset.rounds, 0, None)
    return out


def fit_preset(
    fields: dict, images: list, truths: list, epochs: int, seed: int, detector: str = "adaptive"
) -> float:
    """Replace the numbers in `fields`, and return the ODS on these images."""
    rng = np.random.default_rng(seed)
    scenes = make_scenes(
        images, truths, round(fields["least_contrast"] * CONTRAST_UNIT), detector, rng
    )
    for stage, following in zip_longest(fields["rounds"], fields["rounds"][1:]):
        values, targets = examples(scenes, stage["features"], rng)
        count = len(stage["rules"])
        stage.update(fit_rules(values, targets, count, epochs, rng, DECAYS[detector]))
        if following:
            for scene in tqdm(scenes, "scores", disable=None):
                scene.advance(_presets.read_round(stage), following)
    levels = np.arange(15, 50, 2) / 100
    scores = evaluate(images, truths, detector=lambda x: strength(fields, x), thresholds=levels)
    if detector == "adaptive":
        fields["threshold"] = round(scores.threshold, 2)
    return scores.ods


def as_text(parameters: dict) -> str:
    """JSON with one rule on a line."""
    text = json.dumps(parameters, indent=1)
    return re.sub(r'\{\s+("then"[^}]*?)\s+\]\s+\}', _one_line, text) + "\n"


def _one_line(rule: re.Match) -> str:
    return "{" + " ".join(rule[1].split()).replace("[ ", "[") + "]}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--detector", choices=VARIANTS, default="adaptive")
    parser.add_argument("--preset", choices=_presets.NAMES, help="fit only this one")
    parser.add_argument("--epochs", type=int, help="default: the detector's own")
    parser.add_argument("--seed", type=int, default=1503)
    parser.add_argument("-o", "--output", type=Path, help="default: the detector's own file")
    args = parser.parse_args()
    installed = _presets.file_of(args.detector)
    parameters = json.loads(installed.read_text("utf-8"))
    for name in [args.preset] if args.preset else _presets.NAMES:
        fields = parameters["presets"][name]
        epochs = args.epochs or EPOCHS[args.detector]
        ods = fit_preset(fields, *bsds.load("train"), epochs, args.seed, args.detector)
        print(f"{name}: ODS {ods:.4f} on train, at the threshold {fields['threshold']}")
    (args.output or installed).write_text(as_text(parameters), "utf-8")


if __name__ == "__main__":
    main()
