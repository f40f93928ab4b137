"""Looks at a picture through small windows, for its steps, its noise and its blur."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fuzzyedge._reference.fine.codes import LEVEL, WINDOW_HEIGHT, WINDOW_WIDTH
from fuzzyedge._reference.fine.gradient import opponent_planes
from fuzzyedge._reference.types import Array


def _findings(window: Array) -> tuple[int, int, int, int, bool]:
    planes = np.array(opponent_planes(window))
    a, b, c, d, e = np.moveaxis(planes, 1, 0)
    smooth, rise, bend = b + 2 * c + d, e - a + 2 * (d - b), b - 2 * c + d
    before, middle, after = np.s_[:, 1:-3], np.s_[:, 2:-2], np.s_[:, 3:-1]
    across = smooth[:, 4:] - smooth[:, :-4] + 2 * (smooth[after] - smooth[before])
    downward = rise[before] + 2 * rise[middle] + rise[after]
    steepest = max(abs(across).sum(axis=0).max(), abs(downward).sum(axis=0).max())
    roughness = abs(bend[before] - 2 * bend[middle] + bend[after]).sum()
    luma = smooth[0, :-2] + 2 * smooth[0, 1:-1] + smooth[0, 2:]
    calmest = np.ptp(sliding_window_view(planes[0], (2, 2)), axis=(2, 3)).min()
    is_deep = bool((c % (LEVEL // 4)).any())
    return np.ptp(luma) >> 4, steepest >> 4, roughness // (WINDOW_WIDTH - 4), calmest, is_deep


def survey_windows(image: Array, mask: Array | None, corners: Array, out: Array) -> int:
    """Fill a row of `out` for each window that is mostly valid, and return their number.

    The columns are the range of the smoothed luma, the greatest contrast at σ 0.7, the mean
    response to Immerkær's mask, the least range of luma in a 2×2 square, and whether any value lies
    between two 8-bit levels. A masked pixel takes the value of the valid one before it.
    """
    count = 0
    for top, left in corners.tolist():
        rows = np.arange(top, top + WINDOW_HEIGHT).clip(max=image.shape[0] - 1)[:, None]
        columns = np.arange(left, left + WINDOW_WIDTH).clip(max=image.shape[1] - 1)
        if mask is not None:
            valid = mask[rows, columns]
            if 2 * valid.sum(axis=1).min() < WINDOW_WIDTH:
                continue
            sources = np.where(valid, np.arange(WINDOW_WIDTH), valid.argmax(axis=1)[:, None])
            columns = columns[np.maximum.accumulate(sources, axis=1)]
        out[count] = _findings(image[rows, columns])
        count += 1
    return count
