"""The fine detector from pixels to lines, which are crisp or graded."""

import numpy as np

from fuzzyedge._reference.common.neighbors import store_band
from fuzzyedge._reference.fine.gaps import bridged, thinned_once
from fuzzyedge._reference.fine.gradient import SmoothingPass, find_contrast
from fuzzyedge._reference.fine.peaks import (
    Sensitivity,
    crisp_sets,
    graded_sets,
    needed_contrast,
    peak_contrast,
)
from fuzzyedge._reference.fine.rules import Lengths, apply_rules
from fuzzyedge._reference.types import Array


def draw_lines(
    image: Array,
    out: Array,
    top: int,
    mask: Array | None,
    passes: tuple[SmoothingPass, ...],
    sensitivity: Sensitivity,
    lengths: Lengths,
    targets: Array,
) -> None:
    """Fill `out` with the thin, linked lines of the image's rows from `top` on."""
    contrast = find_contrast(image, mask, passes)
    sets = crisp_sets(peak_contrast(contrast), needed_contrast(contrast, sensitivity))
    store_band(out, top, thinned_once(bridged(apply_rules(sets, lengths), targets)))


def grade_lines(
    image: Array,
    out: Array,
    top: int,
    mask: Array | None,
    passes: tuple[SmoothingPass, ...],
    sensitivity: Sensitivity,
    lengths: Lengths,
    degrees: Array,
    spread: int,
) -> None:
    """Fill `out` with the lines' degrees, which the table `degrees` gives for each grade.

    A peak lends its degree to the pixels within `spread` of it, as far as they are near
    and share its contrast.
    """
    contrast = find_contrast(image, mask, passes)
    sets = graded_sets(peak_contrast(contrast), needed_contrast(contrast, sensitivity))
    grades = apply_rules(sets, lengths)
    rows, columns = np.nonzero(grades)
    lent, heights = degrees[grades[rows, columns]], contrast[rows, columns].astype(np.float32)
    around = np.pad(contrast, spread).astype(np.float32)
    result, farthest = np.zeros_like(around), 2 * spread**2 + 1  # Distances are squared.
    for dy, dx in np.ndindex(2 * spread + 1, 2 * spread + 1):
        places = rows + dy, columns + dx
        share = np.minimum(around[places], heights) / heights
        distance = (dy - spread) ** 2 + (dx - spread) ** 2
        nearness = np.float32(farthest - distance) / np.float32(farthest)
        result[places] = np.maximum(result[places], lent * nearness * (share * share))
    store_band(out, top + spread, result[:, spread : spread + out.shape[1]])
