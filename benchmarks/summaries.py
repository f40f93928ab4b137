"""The tables that are published, from those that hold a time for each source and job."""

from statistics import geometric_mean

from benchmarks import paper, races
from benchmarks.tables import Table, duration, ratio

LEADS = "Against OpenCV"
CLIP_BY_CLIP = "Clip by clip"
PAPER = "The paper's table"


def summarize(measured: dict[str, Table]) -> dict[str, Table]:
    """Condense the tables of many sources, and pass on the others. A run may lack any cell."""
    others = dict(measured)
    ways = {way: others.pop(way) for way in races.WAYS if way in others}
    summaries = {
        LEADS: _leads(ways),
        CLIP_BY_CLIP: _clip_by_clip(ways),
        PAPER: _beside_the_paper(others.pop(paper.TIMES, Table())),
    }
    return {title: table for title, table in summaries.items() if table.rows} | others


def _leads_in(times: Table, ours: str, rival: str) -> list[float]:
    return [row[rival] / row[ours] for row in times.rows.values() if ours in row and rival in row]


def _leads(ways: dict[str, Table]) -> Table:
    """The geometric mean of each race over the sources, and the least and the most."""
    table = Table()
    for ours, rival, _ in races.RACES:
        for way, times in ways.items():
            if leads := _leads_in(times, ours, rival):
                spread = f" ({ratio(min(leads))[:-1]} to {ratio(max(leads))[:-1]})"
                table.rows[ours]["Against"] = rival
                table.rows[ours][way] = f"**{ratio(geometric_mean(leads))}**"
                if len(leads) > 1:
                    table.rows[ours][way] += spread
    return table


def _clip_by_clip(ways: dict[str, Table]) -> Table:
    """The times for a frame on one thread and then on the default threads."""
    table = Table()
    for way in (races.ONE_THREAD, races.DEFAULT_THREADS):
        for source, times in ways.get(way, Table()).rows.items():
            for job in races.HEADLINE_JOBS:
                if job in times:
                    earlier, time = table.rows[job].get(source), duration(times[job])
                    table.rows[job][source] = f"{earlier} / {time}" if earlier else time
    return table


def _beside_the_paper(times: Table) -> Table:
    """For each size, the geometric mean over its pictures, and its ratio to the basic detector."""
    table = Table()
    for size, figures in paper.FIGURES.items():
        rows = [row for name, row in times.rows.items() if name.startswith(size)]
        jobs = dict.fromkeys(job for row in rows for job in row)
        means = {job: geometric_mean(row[job] for row in rows if job in row) for job in jobs}
        for job, mean in means.items():
            table.rows[job][size] = duration(mean)
            if job != paper.BASIC and paper.BASIC in means:
                table.rows[job][size] += f" ({ratio(mean / means[paper.BASIC])})"
        for job, figure in figures.items() if means else ():
            table.rows[job][f"The paper, {size}"] = figure
    return table
