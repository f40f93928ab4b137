"""The adaptive detector: ridge pixels, graded by rounds of fuzzy rules on their surroundings.

All arithmetic is in integers or in float32, in a fixed order and without library functions, so
that every backend gives the same bits.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from fuzzyedge._reference.adaptive import pyramids
from fuzzyedge._reference.adaptive.codes import CELL, STRONG, WEAK, Channel, Operation
from fuzzyedge._reference.adaptive.ridges import Ridges, find_ridges
from fuzzyedge._reference.common.neighbors import store_band
from fuzzyedge._reference.types import Array

OPERATIONS = tuple(operation.name.lower().removeprefix("own_") for operation in Operation)
CHANNELS = tuple(channel.name.lower() for channel in Channel)
VOTE_CHANNELS = {"belief": 0, "certainty": 3, "ridges": 4, "votes": 5}
"""What the lanes hold in a round that reads votes."""

_ONE = np.float32(1)
_MANTISSA = np.float32(1 << 23)


class Round(NamedTuple):
    """One pass of rules over the ridge pixels."""

    features: Array
    """int32 (F, 5): operation, channel, pyramid level, and pixels across and along the edge."""
    rules: Array
    """float32 (R, F + 2): the features' weights, the offset and the consequent."""
    base: float
    """The score where no rule fires."""
    cut: float
    """Only pixels that the round before scored above this go on. The others have no strength."""
    reads_votes: bool
    """Whether the cells are first refilled with that round's votes."""
    reach: int
    """How far away a cell's pixels can be and still affect the score."""


def _log(values: Array) -> Array:
    """log2(1 + value), straight between powers of two: a float's bits read as an integer."""
    return ((values + _ONE).view(np.int32) - (127 << 23)).astype(np.float32) / _MANTISSA


def squash(score: Array) -> Array:
    """1 / (1 + 2**-score), with the power straight between integers."""
    bits = (score.clip(-24, 24) * -_MANTISSA).astype(np.int32) + (127 << 23)
    return np.asarray(_ONE / (_ONE + bits.view(np.float32)))


def _doubled_angle(ridges: Ridges) -> tuple[Array, Array]:
    y, x = ridges.normal_y, ridges.normal_x
    return x * x - y * y, (x + x) * y


def _channel(number: int, lanes: Array, ridges: Ridges) -> Array:
    """One of the lanes, or a mixture of them that is relative to the ridge's direction."""
    cosine, sine = _doubled_angle(ridges)
    total = lanes[5]
    match CHANNELS[number]:
        case "red_share" | "yellow_share" as name:
            values = lanes[1 if name == "red_share" else 2] * np.float32(25) / (lanes[0] + 4)
        case "parallel":
            values = np.maximum(total + (lanes[6] * cosine + lanes[7] * sine), 0)
        case "crossing":
            values = np.maximum(total - (lanes[6] * cosine + lanes[7] * sine), 0)
        case "grain":
            values = (lanes[6] * cosine + lanes[7] * sine) * np.float32(10) / (total + _ONE)
        case "slant":
            values = (lanes[7] * cosine - lanes[6] * sine) * np.float32(10) / (total + _ONE)
        case "alike":
            values = np.maximum(
                total + (lanes[1] * ridges.normal_x + lanes[2] * ridges.normal_y), 0
            )
        case "opposed":
            values = np.maximum(
                total - (lanes[1] * ridges.normal_x + lanes[2] * ridges.normal_y), 0
            )
        case _:
            values = lanes[number]
    return np.asarray(values)


def _compare(operation: str, channel: int, ahead: Array, behind: Array, ridges: Ridges) -> Array:
    p, q = _channel(channel, ahead, ridges), _channel(channel, behind, ridges)
    match operation:
        case "level":
            return _log(p)
        case "lower":
            return _log(np.minimum(p, q))
        case "higher":
            return _log(np.maximum(p, q))
        case "ratio":
            return np.asarray(_log(p) - _log(q))
        case "gap":
            return _log(abs(p - q))
        case "distance":  # over this channel and the next
            second = _channel(channel + 1, ahead, ridges) - _channel(channel + 1, behind, ridges)
            return _log(abs(p - q) + abs(second))
    return np.asarray(p + q if operation == "sum" else p - q)


def measure(
    features: Array, ridges: Ridges, score: Array, cells: Array, shares: Array | None
) -> Array:
    """The value of each feature at each ridge pixel, as (features, N)."""
    levels = pyramids.build(cells)
    valid = [None] * len(levels) if shares is None else pyramids.build(shares)

    @cache
    def probe(level: int, across: int, along: int) -> Array:
        size = pyramids.SIZES[level]
        return pyramids.probe(levels[level], valid[level], size, ridges, across, along)

    values = np.empty((len(features), len(score)), np.float32)
    for value, (number, channel, level, across, along) in zip(
        values, features.tolist(), strict=True
    ):
        if OPERATIONS[number] == "contrast":
            value[:] = _log(ridges.contrast)
        elif OPERATIONS[number] == "score":
            value[:] = score
        else:
            sides = probe(level, across, along), probe(level, -across, -along)
            value[:] = _compare(OPERATIONS[number], channel, *sides, ridges)
    return values


def infer(rules: Array, base: float, values: Array) -> Array:
    """Each rule adds its consequent to the score, as far as a weighted sum of features is high."""
    score = np.full(values.shape[1], base, np.float32)
    for *weights, offset, consequent in rules:
        evidence = np.full_like(score, offset)
        for weight, value in zip(weights, values, strict=True):
            evidence += weight * value
        score += consequent * evidence.clip(0, 1)
    return score


def gather_votes(ridges: Ridges, score: Array, shape: tuple[int, ...]) -> Array:
    """Cells that hold what a round made of their ridge pixels, for the next round to probe."""
    belief = squash(score)
    weight = np.float32(32)  # brings a cell of faint ridges to where `_log` begins to bend
    square = belief * belief
    vote = square * weight
    cosine, sine = _doubled_angle(ridges)
    lanes = [belief * weight, vote * ridges.normal_x, vote * ridges.normal_y, vote * square]
    lanes += [np.full_like(vote, weight), vote, vote * cosine, vote * sine]
    cells = np.zeros(shape, np.float32)
    np.add.at(cells, (ridges.y // CELL, ridges.x // CELL), np.stack(lanes, axis=-1))
    return cells


def _graded(
    image: Array, floor: int, rounds: tuple[Round, ...], mask: Array | None
) -> tuple[Ridges, Array]:
    ridges, cells, shares = find_ridges(image, floor, mask)
    score = np.zeros(len(ridges.y), np.float32)
    for number, stage in enumerate(rounds):
        if number:
            kept = score > np.float32(stage.cut)
            ridges, score = ridges[kept], score[kept]
        if stage.reads_votes:
            cells = gather_votes(ridges, score, cells.shape)
        values = measure(stage.features, ridges, score, cells, None if mask is None else shares)
        score = infer(stage.rules, stage.base, values)
    return ridges, squash(score)


def detect(
    image: Array,
    out: Array,
    top: int,
    floor: int,
    rounds: tuple[Round, ...],
    threshold: float,
    mask: Array | None,
) -> None:
    """Fill `out` with the strength, or if it has bytes with whether that is above `threshold`."""
    ridges, grades = _graded(image, floor, rounds, mask)
    strength = np.zeros(image.shape[:2], np.float32)
    strength[ridges.y, ridges.x] = grades
    store_band(out, top, strength > np.float32(threshold) if out.itemsize == 1 else strength)


def mark(
    image: Array,
    out: Array,
    top: int,
    floor: int,
    rounds: tuple[Round, ...],
    weak: float,
    strong: float,
    mask: Array | None,
    threads: int = 1,
) -> None:
    """Give each ridge pixel whose strength is above `weak` a uint8 mark, as `codes` defines it."""
    ridges, grades = _graded(image, floor, rounds, mask)
    kinds, marks = np.where(grades > np.float32(strong), STRONG, WEAK), np.zeros(image.shape[:2])
    marks[ridges.y, ridges.x] = (kinds | ridges.peak) * (grades > np.float32(weak))
    store_band(out, top, marks)
