"""Put our detectors and their peers to three jobs, and write the tables into docs/lines.md."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path

import cv2
import numpy as np
from skimage import color, data, feature, filters, measure
from tqdm import tqdm

import fuzzyedge as fe
from benchmarks.tables import Table
from scripts import scenes
from scripts.contenders import as_gray, recipe

Detector = Callable[[np.ndarray], np.ndarray]

PHOTOGRAPHS = "astronaut", "coffee", "chelsea", "rocket", "camera", "brick", "gravel", "grass"
DISC_NOISES = 2, 5


def skimage_canny(image: np.ndarray, sigma: float = 1, high: float = 0.2) -> np.ndarray:
    return feature.canny(as_gray(image) / np.float32(255), sigma, high / 2, high, mode="nearest")


LINKABLE: dict[str, Detector] = {
    "`adaptive_edges`": fe.adaptive_edges,
    "`cfed(smooth=True)`": partial(fe.cfed, smooth=True),
    "`canny(blur=5)`": partial(fe.canny, blur=5),
}
#: Each peer's usual call comes first, and then the others among which its best is sought.
PEERS: dict[str, list[Detector]] = {
    "OpenCV's recipe": [
        partial(recipe, size=size, high=high) for size, high in product((5, 9), (150, 100, 60, 30))
    ],
    "scikit-image's `canny`": [
        partial(skimage_canny, sigma=sigma, high=high)
        for sigma, high in ((1, 0.2), (1, 0.4), (2, 0.1), (2, 0.2), (3, 0.1))
    ],
}


def our_maps(image: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    yield "`fine_edges`", fe.fine_edges(image)
    yield "`auto_edges`", fe.auto_edges(image)
    for name, detect in LINKABLE.items():
        yield name, (edges := detect(image))
        yield f"{name} and `link`", fe.link(edges)


def mended(edges: np.ndarray) -> list[np.ndarray]:
    """A map as it is, and with its gaps shut in the two usual ways."""
    edges = edges.astype(np.uint8)
    closing = cv2.morphologyEx(edges, cv2.MORPH_CLOSE, np.ones((5, 5), np.uint8))
    return [edges, closing, cv2.dilate(edges, None)]


def successes(cases: list[tuple], judge: Callable) -> dict[str, int]:
    """Each contender's total over (image, truth) pairs. A tuned peer keeps one setting for all."""
    totals: dict[str, np.ndarray] = {}
    for image, truth in tqdm(cases, leave=False, disable=None):
        scores = {name: [judge(edges, truth)] for name, edges in our_maps(image)}
        for name, settings in PEERS.items():
            tried = [judge(edges, truth) for detect in settings for edges in mended(detect(image))]
            scores |= {name: tried[:1], f"{name}, tuned": tried}
        totals = {name: totals.get(name, 0) + np.array(row, int) for name, row in scores.items()}
    return {name: int(row.max()) for name, row in totals.items()}


def parts(pictures: int = 25) -> Table:
    table = Table()
    for condition, setting in scenes.PART_CONDITIONS.items():
        rng = np.random.default_rng(1)
        cases = [scenes.parts(rng, **setting) for _ in range(pictures)]
        count = sum(len(truth) for _, truth in cases)
        for name, closed in successes(cases, scenes.count_closed).items():
            table.rows[name][condition.capitalize()] = f"{closed / count:.1%}"
    return table


def scanners_recipe() -> Callable[[np.ndarray], np.ndarray | None]:
    """The function that finds a page's corners, as the manual prints it."""
    text = (Path(__file__).parents[1] / "docs" / "recipes.md").read_text(encoding="utf-8")
    program = next(block for block in text.split("```") if "def page_corners" in block)
    exec(program.removeprefix("python"), names := {"__name__": "recipe"})
    return names["page_corners"]


def scanner(pages: int = 96) -> Table:
    table, rng = Table(), np.random.default_rng(2)
    grounds = [getattr(data, name)() for name in PHOTOGRAPHS[:pages]]
    grounds = [ground if ground.ndim == 3 else color.gray2rgb(ground) for ground in grounds]
    cases = [scenes.page_on(grounds[number % len(grounds)], rng) for number in range(pages)]
    page_corners = scanners_recipe()
    by_segments = sum(scenes.are_corners(page_corners(image), truth) for image, truth in cases)
    counts = {"`measure.segments`, by the recipe": by_segments}
    for name, found in (counts | successes(cases, scenes.finds_page)).items():
        table.rows[name]["Pages found"] = f"{found / pages:.0%}"
    return table


def outlines(image: np.ndarray) -> Iterator[tuple[str, list[np.ndarray]]]:
    """Each contender's curves, as (x, y)."""
    yield "`trace`", [curve.points for curve in fe.trace(image)]
    for name, (detect, *_) in PEERS.items():
        found, _ = cv2.findContours(np.uint8(detect(image)), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)
        yield f"`findContours` on {name}", [contour[:, 0] for contour in found]
    smooth = filters.gaussian(image, 1)
    found = measure.find_contours(smooth, (smooth[0].mean() + np.percentile(smooth, 97)) / 2)
    yield "scikit-image's `find_contours`", [contour[:, ::-1] for contour in found]


def fitted_radius(points: np.ndarray) -> float:
    """That of the least-squares circle, by Kåsa's method."""
    terms = np.column_stack([2 * points, np.ones(len(points))])
    x, y, rest = np.linalg.lstsq(terms, (points**2).sum(axis=1), rcond=None)[0]
    return float(np.sqrt(rest + x * x + y * y))


def discs(count: int = 100) -> Table:
    table = Table()
    for noise in DISC_NOISES:
        rng, errors = np.random.default_rng(3), {}
        for _ in range(count):
            image, center, radius = scenes.disc(rng, noise)
            for name, curves in outlines(image):
                points = max(curves, key=len).astype(float)
                squares = (np.hypot(*(points - center).T) - radius) ** 2
                error = squares.mean(), (fitted_radius(points) - radius) ** 2
                errors.setdefault(name, []).append(error)
        for name, rows in errors.items():
            for column, value in zip(("Points", "Radius"), np.mean(rows, axis=0), strict=True):
                table.rows[name][f"{column}, σ {noise}"] = f"{np.sqrt(value):.3f}"
    return table


def main() -> None:
    from benchmarks.report import DOCS, write_tables

    tables = {"Parts closed": parts(), "Pages found": scanner(), "Errors on discs": discs()}
    write_tables(DOCS / "lines.md", tables)
    for title, table in tables.items():
        print(f"{title}\n\n{table.markdown()}\n")


if __name__ == "__main__":
    main()
