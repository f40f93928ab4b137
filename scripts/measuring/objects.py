"""Counting nuclei in fluorescence fields."""

import numpy as np
from scipy import ndimage
from skimage import feature, filters, measure, segmentation

import fuzzyedge as fe
from benchmarks.tables import Table
from scripts.measuring.common import Method, count_matches, data_files, detection_scores, run_timed

LEAST_OVERLAP, LEAST_AREA = 0.5, 15


def ours(image: np.ndarray) -> np.ndarray:
    """Like every method here, it gives an image of labels."""
    return fe.measure.objects(image, threads=1).labels


def without_specks(labels: np.ndarray) -> np.ndarray:
    return np.where(np.bincount(labels.ravel())[labels] >= LEAST_AREA, labels, 0)


def otsu_mask(image: np.ndarray) -> np.ndarray:
    smooth = filters.gaussian(image, 1)
    return ndimage.binary_fill_holes(smooth > filters.threshold_otsu(smooth))


def otsu(image: np.ndarray) -> np.ndarray:
    return without_specks(measure.label(otsu_mask(image)))


def otsu_watershed(image: np.ndarray) -> np.ndarray:
    mask = otsu_mask(image)
    depth = ndimage.gaussian_filter(ndimage.distance_transform_edt(mask), 1)
    peaks = feature.peak_local_max(depth, 5, labels=measure.label(mask), exclude_border=False)
    markers = np.zeros(mask.shape, int)
    markers[tuple(peaks.T)] = np.arange(1, len(peaks) + 1)
    return without_specks(segmentation.watershed(-depth, markers, mask=mask))


METHODS: dict[str, Method] = {
    "`objects`": ours,
    "scikit-image's Otsu and watershed": otsu_watershed,
    "scikit-image's Otsu": otsu,
}


def overlaps(found: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """The intersection over the union of each found object with each true one."""
    rows, columns = int(found.max()) + 1, int(truth.max()) + 1
    pairs = found.ravel().astype(np.intp) * columns + truth.ravel()
    shared = np.bincount(pairs, minlength=rows * columns).reshape(rows, columns)
    found_areas, true_areas = shared.sum(axis=1)[1:], shared.sum(axis=0)[1:]
    unions = np.maximum(found_areas[:, None] + true_areas - shared[1:, 1:], 1)
    return (shared[1:, 1:] / unions)[np.ix_(found_areas > 0, true_areas > 0)]


def load_nuclei() -> tuple[list[np.ndarray], list[np.ndarray]]:
    images, truths = (data_files(f"nuclei/{folder}/*.png") for folder in ("images", "labels"))
    return [fe.io.read(path) for path in images], [fe.io.read(path) for path in truths]


def nuclei(methods: dict[str, Method], passes: int = 3) -> Table:
    table, (images, truths) = Table(), load_nuclei()
    for name, found, time in run_timed(methods, images, passes):
        counts = [count_matches(each, LEAST_OVERLAP) for each in map(overlaps, found, truths)]
        each_field = np.mean([2 * matched / (ours + true) for matched, ours, true in counts])
        table.rows[name] = detection_scores(counts)
        table.rows[name] |= {"Mean F of a field": f"{each_field:.3f}", "Time": time}
    return table
