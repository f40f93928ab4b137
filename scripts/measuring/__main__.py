"""Score `fuzzyedge.measure` and its peers on one thread, and rewrite docs/measuring.md's tables.

Name some of the tables, by any word of their titles, to remake only those.
"""

import sys

import cv2

from benchmarks.report import DOCS, write_tables
from scripts.measuring import caliper, ellipses, objects, segments

SCORES = {
    "Segments that repeat": lambda: segments.score(segments.photographs(), segments.METHODS),
    "Ellipses on calibration targets": lambda: ellipses.targets(ellipses.METHODS),
    "Diameters of washers": lambda: ellipses.washers(ellipses.WASHER_METHODS),
    "Nuclei": lambda: objects.nuclei(objects.METHODS),
    "The width of a bar": caliper.score,
}


def main() -> None:
    cv2.setNumThreads(1)
    for title, score in SCORES.items():
        if sys.argv[1:] and not any(word in title for word in sys.argv[1:]):
            continue
        table = score()
        write_tables(DOCS / "measuring.md", {title: table})
        print(f"{title}\n\n{table.markdown()}\n")


if __name__ == "__main__":
    main()
