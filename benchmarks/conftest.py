"""Fixtures that time a call with pytest-benchmark, and the tables that the run prints."""

from collections import defaultdict
from itertools import cycle

import cv2
import numpy as np
import pytest

from benchmarks.summaries import summarize
from benchmarks.tables import Table

TABLES = defaultdict(Table)


def pytest_addoption(parser):
    parser.addoption("--write-docs", action="store_true", help="rewrite the published timings")
    parser.addoption("--frames", help="a clip or a folder of pictures to time the detectors on")


def pytest_configure(config):
    is_partial = config.option.keyword or config.option.frames or config.option.benchmark_disable
    if config.option.write_docs and is_partial:
        raise pytest.UsageError("--write-docs cannot go with -k, --frames or --benchmark-disable")


def pytest_make_parametrize_id(val):
    """Make a table's label a word that -k can select, such as 240x320."""
    if not isinstance(val, str):
        return None
    kept = (each if each.isalnum() or each in "._" else " " for each in val.replace("×", "x"))
    return "_".join("".join(kept).split())


@pytest.fixture(autouse=True)
def _one_thread(monkeypatch):
    cv2.setNumThreads(1)
    monkeypatch.setenv("FUZZYEDGE_NUM_THREADS", "1")


@pytest.fixture
def default_threads(_one_thread, monkeypatch):
    """Leave both libraries the threads that they take when nobody sets any."""
    cv2.setNumThreads(-1)
    monkeypatch.delenv("FUZZYEDGE_NUM_THREADS")


@pytest.fixture
def record():
    """Put text, such as a figure for memory, into a table."""

    def put(table, row, column, cell):
        TABLES[table].rows[row][column] = cell

    return put


@pytest.fixture
def measure(benchmark, record):
    """Put a call's median time, divided by `per`, into a table, and return its result.

    Slow calls take a number of `rounds`, and may have a `setup` that is not timed. With `frames`,
    each call gets the next of them, copied into one buffer just before as a decoder would leave it.
    A cell that is measured in several turns keeps its least median.
    """

    def put(table, row, column, function, *, frames=None, rounds=None, setup=None, per=1):
        benchmark.group = f"{table}: {row}"
        benchmark.extra_info.update(table=table, row=row, column=column, per=per)
        if frames is not None:
            result = benchmark.pedantic(
                function, setup=_feeder(frames), rounds=rounds or len(frames), warmup_rounds=1
            )
        elif rounds:
            result = benchmark.pedantic(function, setup=setup, rounds=rounds)
        else:
            function()  # The first call may load kernels or build a table.
            result = benchmark(function)
        if not benchmark.disabled:
            seconds = benchmark.stats.stats.median / per
            record(table, row, column, min(seconds, TABLES[table].rows[row].get(column, seconds)))
        return result

    return put


def _feeder(frames):
    buffer, coming = np.empty_like(frames[0]), cycle(frames)

    def feed():
        buffer[...] = next(coming)
        return (buffer,), {}

    return feed


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter, config):
    tables = summarize(TABLES)
    for title, table in tables.items():
        terminalreporter.write(f"\n### {title}\n\n{table.markdown()}\n")
    if config.option.write_docs:
        from benchmarks.report import write_docs

        write_docs(tables)
