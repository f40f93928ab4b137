"""Measure the figures of docs/choosing.md, and write them and their plots there."""

import argparse
import json
import re
import time
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from tqdm import tqdm

import fuzzyedge as fe
from benchmarks.tables import grid
from fuzzyedge.evaluation import evaluate
from fuzzyedge.evaluation._matching import Matcher
from scripts import bsds, claims, clear_edges, conditions
from scripts.contenders import CONTENDERS, best_setting, score

DOCS = Path(__file__).parent.parent / "docs"
RECORD = DOCS / "choosing.json"


def measure_photographs() -> dict:
    images, truths = bsds.load("val")
    rng = np.random.default_rng(2003)
    noisy = [bsds.with_noise(image, 20, rng) for image in images]
    judges = [Matcher(list(truth)) for truth in truths]
    rows = {}
    for contender in tqdm(CONTENDERS, "photographs", disable=None):
        ods, setting = best_setting(contender, images, judges)
        row = rows[contender.name] = {"ods": ods, "setting": setting}
        row["noisy"] = best_setting(contender, noisy, judges)[0]
        if contender.ours:
            row["default"] = score(contender.detect, images, judges)
            row["noisy_default"] = score(contender.detect, noisy, judges)
    return rows


def measure_presets() -> dict:
    images, truths = bsds.load("val")
    rows = {}
    for preset in ("quality", "fast"):
        detector = partial(fe.detectors.adaptive.strength, preset=preset, threads=1)
        for kind, inputs in (("colour", images), ("grey", map(bsds.to_gray, images))):
            scores = evaluate(inputs, truths, detector=detector, thresholds=30)
            rows[f'"{preset}", {kind}'] = [scores.ods, scores.ois, scores.ap]
    return rows


def measure_speed(photographs: dict) -> dict:
    """Megapixels a second at each best setting. Taking turns makes drift hit all alike."""
    import cpuinfo

    images = bsds.load("val")[0]
    seconds = np.full((len(images), len(CONTENDERS)), np.inf)
    cv2.setNumThreads(1)
    for image, least in zip(tqdm(images, "speed", disable=None), seconds, strict=True):
        for number, contender in enumerate(CONTENDERS):
            setting = photographs[contender.name]["setting"]
            options = {**setting, "threads": 1} if contender.ours else setting
            for _ in range(5):
                start = time.perf_counter()
                contender.detect(image, **options)
                least[number] = min(least[number], time.perf_counter() - start)
    rates = sum(image.size / 3 for image in images) / seconds.sum(axis=0) / 1e6
    processor = cpuinfo.get_cpu_info().get("brand_raw", "an unknown processor")
    return {
        "rates": {contender.name: rate for contender, rate in zip(CONTENDERS, rates, strict=True)},
        "setup": f"{processor}, the `{fe.get_backend()}` backend, OpenCV {cv2.__version__}",
    }


def tables(record: dict) -> dict[str, str]:
    def cells(values: Iterable[float | None], digits: int = 3) -> list[str]:
        return ["" if value is None else f"{value:.{digits}f}" for value in values]

    photographs = (
        [
            name,
            *cells(map(row.get, ("ods", "default", "noisy", "noisy_default"))),
            f"{record['speed']['rates'][name]:,.0f}",
            ", ".join(f"{key} {value}" for key, value in row["setting"].items()),
        ]
        for name, row in record["photographs"].items()
    )
    header = ["Detector", "ODS", "At defaults", "Noisy", "Noisy, at defaults", "Mpixel/s"]
    return {
        "photographs": grid([*header, "Best setting"], photographs)
        + f"\n\nMeasured with {record['speed']['setup']}.",
        "clear": grid(
            ["Untuned", *clear_edges.COLUMNS],
            (
                [name, *cells(scores), f"{outlined:.1%}"]
                for name, (*scores, outlined) in record["clear"].items()
            ),
        ),
        "presets": grid(
            ["Adaptive detector", "ODS", "OIS", "AP"],
            ([name, *cells(row)] for name, row in record["presets"].items()),
        ),
        "conditions": grid(
            ["Untuned", *conditions.CONDITIONS, "Flicker, of all pixels", "Flicker, of its edges"],
            (
                [name, *cells(scores), f"{of_all:.2%}", f"{of_edges:.0%}"]
                for name, (*scores, of_all, of_edges) in record["conditions"].items()
            ),
        ),
        "noise": grid(
            ["Detector", *claims.NOISES],
            ([name, *cells(row.values(), 2)] for name, row in record["noise"].items()),
        ),
        "isotropy": grid(
            ["Detector", "Weakest response ÷ strongest"],
            ([name, *cells([least], 2)] for name, least in record["isotropy"].items()),
        ),
    }


def save(figure: Figure, name: str) -> None:
    path = DOCS / "images" / name
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=100)
    with Image.open(path) as picture:
        small = picture.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    small.save(path, optimize=True)


def plot_choice(record: dict) -> None:
    figure = Figure(figsize=(8, 5), layout="tight")
    axes = figure.subplots()
    for contender in CONTENDERS:
        point = (
            record["speed"]["rates"][contender.name],
            record["photographs"][contender.name]["ods"],
        )
        color, marker = ("C0", "o") if contender.ours else ("C1", "s")
        axes.plot(*point, marker, color=color)
        below = contender.name.startswith(("adaptive", "entropy", "rules", "scikit-image"))
        offset = (0, -13 if below else 7)
        axes.annotate(
            contender.name, point, offset, textcoords="offset points", ha="center", size=9
        )
    axes.set(xscale="log", xlabel="Megapixels a second, from RGB on one thread")
    axes.set(ylabel="ODS on BSDS500's val split", title="Up is better, and right is faster")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.margins(0.12, 0.08)
    axes.grid(alpha=0.3)
    save(figure, "choosing.png")


def plot_isotropy(curves: dict[str, list[float]]) -> None:
    figure = Figure(figsize=(8, 5), layout="constrained")
    panels = figure.subplots(3, 3, sharex=True, sharey=True).flat
    for axes, (name, curve) in zip(panels, curves.items(), strict=True):
        axes.plot(claims.ANGLES, curve, "C1" if "Canny" in name else "C0", linewidth=1)
        axes.set(ylim=(0, 1.05), xticks=range(0, 181, 45))
        axes.set_title(name, size=9)
    figure.supxlabel("The line's angle, in degrees", size=10)
    figure.supylabel("Response, as a share of the greatest", size=10)
    save(figure, "isotropy.png")


def main() -> None:
    parts = ("clear", "photographs", "conditions", "synthetic", "speed")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, help="measure this again, and keep the rest")
    only = parser.parse_args().only
    record = json.loads(RECORD.read_text("utf-8")) if only else {}
    if only in (None, "clear"):
        record["clear"] = clear_edges.measure_clear_edges()
    if only in (None, "photographs"):
        record["photographs"], record["presets"] = measure_photographs(), measure_presets()
    if only in (None, "conditions"):
        record["conditions"] = conditions.measure_conditions()
    if only in (None, "synthetic"):
        record["noise"], curves = claims.measure_noise(), claims.measure_isotropy()
        record["isotropy"] = {name: min(curve) for name, curve in curves.items()}
        plot_isotropy(curves)
    if only in (None, "photographs", "speed"):
        record["speed"] = measure_speed(record["photographs"])
    record = json.loads(json.dumps(record), parse_float=lambda text: round(float(text), 4))
    RECORD.write_text(json.dumps(record, indent=1, ensure_ascii=False) + "\n", "utf-8")
    plot_choice(record)
    page = (DOCS / "choosing.md").read_text("utf-8")
    for name, text in tables(record).items():
        start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
        page = re.sub(f"{start}.*{end}", f"{start}\n{text}\n{end}", page, flags=re.DOTALL)
    (DOCS / "choosing.md").write_text(page, "utf-8")


if __name__ == "__main__":
    main()
