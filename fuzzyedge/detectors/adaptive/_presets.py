"""The adaptive rules' fitted parameters, which this detector and `auto` each keep in a file."""

import json
import math
from collections.abc import Sequence
from functools import cache
from importlib import resources
from importlib.resources.abc import Traversable
from typing import Any, NamedTuple

import numpy as np

from fuzzyedge._core.types import Array
from fuzzyedge._reference.adaptive.codes import BORDER, CELL, CONTRAST_UNIT
from fuzzyedge._reference.adaptive.pyramids import SIZES
from fuzzyedge._reference.adaptive.rules import CHANNELS, OPERATIONS, VOTE_CHANNELS, Round

NAMES = ("fast", "quality")


class Preset(NamedTuple):
    threshold: float
    floor: int
    """Ridges of no more contrast than this, in the kernel's units, are not graded."""
    rounds: tuple[Round, ...]
    reach: int


def _feature(text: str) -> list[int]:
    """Encode a name such as "lower activity size=8 across=12"."""
    operation, *words = text.split()
    if not words:
        return [OPERATIONS.index(operation), 0, 0, 0, 0]
    channel = VOTE_CHANNELS[words[0]] if words[0] in VOTE_CHANNELS else CHANNELS.index(words[0])
    place = {name: int(value) for name, value in (word.split("=") for word in words[1:])}
    offsets = place.get("across", 0), place.get("along", 0)
    return [OPERATIONS.index(operation), channel, SIZES.index(place["size"]), *offsets]


def encode_features(names: Sequence[str]) -> Array:
    return np.array([_feature(name) for name in names], np.int32)


def _reach(features: Array) -> int:
    """A probe reads cells that end within 1.5 sizes of it, and each has seen beyond its ends."""
    sizes = np.take(SIZES, features[:, 2])
    return int((abs(features[:, 3:]).sum(axis=1) + 3 * sizes // 2 + sizes - CELL).max())


def read_round(fields: dict[str, Any]) -> Round:
    features = encode_features(fields["features"])
    rules = [[*rule["weights"], rule["offset"], rule["then"]] for rule in fields["rules"]]
    return Round(
        features,
        np.array(rules, np.float32),
        fields["base"],
        fields.get("cut", -math.inf),
        fields["cells"] == "votes",
        _reach(features),
    )


def read_preset(fields: dict[str, Any]) -> Preset:
    floor = round(fields["least_contrast"] * CONTRAST_UNIT)
    rounds = tuple(map(read_round, fields["rounds"]))
    # The rounds that read the image come first, and share its cells.
    reach = max(stage.reach for stage in rounds if not stage.reads_votes)
    reach += sum(stage.reach for stage in rounds if stage.reads_votes)
    return Preset(fields["threshold"], floor, rounds, BORDER + reach)


def file_of(detector: str) -> Traversable:
    return resources.files(f"fuzzyedge.detectors.{detector}") / "presets.json"


@cache
def load(name: str, detector: str = "adaptive") -> Preset:
    return read_preset(json.loads(file_of(detector).read_text("utf-8"))["presets"][name])
