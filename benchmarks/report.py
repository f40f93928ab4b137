"""Writes a run's tables into docs/performance.md, and its headline into the README."""

import platform
import re
import textwrap
from importlib.metadata import version
from pathlib import Path

from cpuinfo import get_cpu_info

import fuzzyedge as fe
from benchmarks import races
from benchmarks.summaries import LEADS
from benchmarks.tables import Table, grid

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
PACKAGES = "numpy", "opencv-python-headless", "scikit-image", "scipy", "scikit-fuzzy", "pillow"
LINE_WIDTH = 120


def processor() -> str:
    cpu = get_cpu_info()
    name = re.sub(r"\((R|TM)\)| Processor| CPU", "", cpu["brand_raw"])
    model = f" (family {cpu['family']}, model {cpu['model']})" if "model" in cpu else ""
    return f"{cpu['count']} cores of an {name}{model}, with the `{fe.get_backend()}` backend"


def machine() -> str:
    packages = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    software = f"{platform.system()}, Python {platform.python_version()}, {packages}"
    return textwrap.fill(f"Measured on {processor()}. The software was {software}.", LINE_WIDTH)


def headline(leads: Table) -> str:
    """The README's sentence and table, which have the means and not their spreads."""
    ways = races.DEFAULT_THREADS, races.ONE_THREAD, races.STILLS, races.CROPS
    shown = [race for race in races.RACES if race.is_headline]
    means = {
        race.ours: [leads.rows[race.ours].get(way, "").split(" ")[0].strip("*") for way in ways]
        for race in shown
    }
    at_defaults, on_one_thread, *_ = means[shown[0].ours]
    sentence = (
        f"In a loop over video frames, `cfed` is **{at_defaults}** as fast as OpenCV's Canny with "
        f"both libraries at their default threads, and **{on_one_thread}** with one thread each. "
        f"The table has OpenCV's time divided by ours, on {processor()}. The recipe is that of "
        "OpenCV's tutorials: `cvtColor`, a 5×5 `GaussianBlur` and `Canny(50, 150)`."
    )
    lines = [[race.ours, race.rival, *means[race.ours]] for race in shown]
    return f"{textwrap.fill(sentence, LINE_WIDTH)}\n\n{grid(['Call', 'Against', *ways], lines)}"


def write_between_markers(page: Path, name: str, text: str) -> None:
    """Replace what stands between ``<!-- name -->`` and ``<!-- /name -->``."""
    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    before, rest = page.read_text(encoding="utf-8").split(opening)
    _, after = rest.split(closing)
    page.write_text(f"{before}{opening}\n\n{text}\n\n{closing}{after}", encoding="utf-8")


def write_tables(page: Path, tables: dict[str, Table]) -> None:
    """Replace the text under each heading that names a table. Other tables keep their figures."""
    text = page.read_text(encoding="utf-8")
    for title, table in tables.items():
        pattern = rf"(### {re.escape(title)}\n\n)((\|.*\n)+\n?)?"
        text, found = re.subn(pattern, lambda match, t=table: f"{match[1]}{t.markdown()}\n\n", text)
        if not found:
            text += f"\n### {title}\n\n{table.markdown()}\n"
    page.write_text(text.rstrip() + "\n", encoding="utf-8")


def write_docs(tables: dict[str, Table]) -> None:
    page = DOCS / "performance.md"
    write_between_markers(page, "machine", machine())
    write_tables(page, tables)
    if LEADS in tables:
        write_between_markers(ROOT / "README.md", "speeds", headline(tables[LEADS]))
