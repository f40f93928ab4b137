"""Draw the pictures of the README, of the detectors' pages and of the page on lines."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image, ImageDraw, ImageFont
from skimage import data

import fuzzyedge as fe
from fuzzyedge import plot
from fuzzyedge.detectors import competitive, entropy, fine, regions, rules
from scripts import scenes
from scripts.contenders import recipe

IMAGES = Path(__file__).parent.parent / "docs" / "images"
GAP, CAPTION = 8, 24


def drawn(result: np.ndarray) -> np.ndarray:
    """Edges or their strength, black on white."""
    return np.uint8(255.5 - 255.0 * result)


def save(name: str, *rows: dict[str, np.ndarray]) -> None:
    """Each row has panels of one size, under their captions."""
    height, width = next(iter(rows[0].values())).shape[:2]
    across, down = width + GAP, height + CAPTION + GAP
    sheet = Image.new("RGB", (len(rows[0]) * across - GAP, len(rows) * down - GAP), "white")
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(15)
    for row, panels in enumerate(rows):
        for column, (caption, panel) in enumerate(panels.items()):
            sheet.paste(Image.fromarray(panel), (column * across, row * down + CAPTION))
            pen.text((column * across, row * down + 3), caption, fill="black", font=font)
    is_gray = all(panel.ndim == 2 for panels in rows for panel in panels.values())
    sheet.convert("L" if is_gray else "RGB").save(IMAGES / f"{name}.png", optimize=True)


def radiograph() -> np.ndarray:
    """A synthetic limb: two hollow bones in soft tissue, with grain."""
    y, x = np.mgrid[-1:1:300j, -1:1:300j]

    def chord(center: np.ndarray, radius: np.ndarray) -> np.ndarray:
        return np.sqrt(np.maximum(radius**2 - (x - center) ** 2, 0))

    density = 0.7 * chord(0.05 * y, 0.72 + 0.05 * y)
    for center in (-0.24 - 0.06 * y**2, 0.27 + 0.07 * y):
        radius = 0.13 + 0.08 * y**4
        density += 6 * chord(center, radius) - 4.5 * chord(center, radius - 0.05)
    grain = np.random.default_rng(0).normal(0, 2, x.shape)
    return np.uint8(np.clip(15 + 260 * (1 - np.exp(-density)) + grain, 0, 255))


def draw_untuned() -> None:
    def row(caption: str, image: np.ndarray, part: tuple[slice, slice]) -> dict[str, np.ndarray]:
        return {
            caption: image[part],
            "OpenCV's blur and Canny, as in its tutorials": drawn(recipe(image)[part] > 0),
            "fe.auto_edges": drawn(fe.auto_edges(image)[part]),
        }

    dusk = scenes.as_shot(0.3 * data.coffee(), 0, 1, np.random.default_rng(0))
    rows = (
        row("A dark photograph", dusk, np.s_[5:365, 50:530]),
        row("A bright one", data.camera(), np.s_[50:410, 20:500]),
    )
    save("before-after", *rows)


def draw_fine() -> None:
    photo, face = data.astronaut(), np.s_[10:280, 90:360]
    panels = {
        "photograph": photo[face],
        "fine_edges": drawn(fe.fine_edges(photo)[face]),
        "strength(thin=False)": drawn(fine.strength(photo, thin=False)[face]),
    }
    save("fine", panels)


def draw_overview() -> None:
    """The README's picture. Each pixel of a drawing stays a whole one at a page's width."""
    photo, face, coins = data.astronaut(), np.s_[10:260, 100:350], data.coins()
    figure = Figure((8, 2.9), dpi=200, layout="constrained")
    portrait, lines, measured = figure.subplots(1, 3)
    portrait.imshow(photo[face])
    portrait.set_title("A photograph", size=10)
    lines.imshow(fe.fine_edges(photo)[face], cmap="gray_r", interpolation="nearest")
    lines.set_title("fe.fine_edges", size=10)
    found = fe.measure.objects(coins)
    plot.curves(found.outlines, image=coins, color="#e69f00", ax=measured)
    for row in found.table:
        label = f"{row['diameter']:.1f}"
        box = {"facecolor": "white", "linewidth": 0, "pad": 1}
        measured.text(
            row["x"], row["y"], label, ha="center", va="center", size=9, bbox=box, clip_on=True
        )
    measured.set(xlim=(9, 187), ylim=(270, 92))
    measured.set_title("fe.measure.objects, with diameters", size=10)
    for axes in figure.axes:
        axes.set(xticks=[], yticks=[])
    figure.savefig(IMAGES / "overview.png")


def draw_lines() -> None:
    coins = data.coins()
    edges, curves = fe.adaptive_edges(coins), fe.trace(coins)
    figure = Figure((12, 3.8), dpi=90, layout="constrained")
    before, after, whole, close = figure.subplots(1, 4)
    for axes, title, lines in (before, "adaptive_edges", edges), (after, "link", fe.link(edges)):
        axes.imshow(lines, cmap="gray_r", interpolation="nearest")
        axes.set(title=title, xlim=(14, 130), ylim=(228, 96))
    plot.curves(curves, image=coins, color="#e69f00", ax=whole)
    whole.set(title="trace", xlim=(14, 130), ylim=(228, 96))
    plot.curves(curves, image=coins, color="#e69f00", ax=close)
    close.plot(*curves.points.T, ".", color="#e69f00")
    close.set(title="its points, enlarged", xlim=(80.5, 102.5), ylim=(127.5, 102.5))
    for axes in figure.axes:
        axes.set(xticks=[], yticks=[])
    figure.savefig(IMAGES / "lines.png")


def draw_tutorial() -> None:
    photo = data.astronaut()
    panels = {
        "fine_edges": fe.fine_edges(photo),
        "auto_edges": fe.auto_edges(photo),
        "cfed(smooth=True)": fe.cfed(photo, smooth=True),
    }
    save("tutorial", {name: drawn(edges) for name, edges in panels.items()})


def main() -> None:
    draw_overview()
    draw_fine()
    draw_untuned()
    draw_lines()
    draw_tutorial()
    photo = data.camera()
    crop = photo[60:340, 120:400]
    panels = {
        "defaults": fe.cfed(crop),
        "smooth=True, hi=60": fe.cfed(crop, smooth=True, hi=60),
        "thin=False": fe.cfed(crop, thin=False),
        "strength": competitive.strength(crop),
    }
    save("competitive", {caption: drawn(result) for caption, result in panels.items()})
    faint = crop // 5 + 100
    panels = {"a faint photograph": faint, "enhance": entropy.enhance(faint)}
    panels |= {"entropy_edges": drawn(fe.entropy_edges(faint)), "cfed": drawn(fe.cfed(faint))}
    save("entropy", panels)
    limb = radiograph()
    crossovers = regions.find_crossovers(limb, regions=3)
    smoothed = regions.smooth(regions.stretch(limb, crossovers=crossovers))
    panels = {
        "synthetic radiograph": limb,
        "isolate": regions.isolate(smoothed, crossovers=crossovers),
    }
    save("regions", panels | {"region_edges(regions=3)": drawn(fe.region_edges(limb, regions=3))})
    panels = {name: drawn(rules.strength(crop, system=name)) for name in ("gradient", "neighbors")}
    save("rules", {"photograph": crop} | panels)


if __name__ == "__main__":
    main()
