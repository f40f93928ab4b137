"""The pipeline, which is the same for stills, pages, a video's frames and streamed images."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from fuzzyedge._files.pages import Page, ReadOptions
from fuzzyedge._pipeline.pages import Operation, PreparedPage, Result, Say, Step
from fuzzyedge._pipeline.ranges import with_ranges
from fuzzyedge._pipeline.steady import Steadier
from fuzzyedge._pipeline.steps import as_luma
from fuzzyedge._pipeline.tally import Tally


class Pipeline(NamedTuple):
    """What a subcommand does to each page between its source and its sink."""

    operation: Operation
    #: These come in turn before the operation, once the page has its range.
    steps: tuple[Step, ...] = ()
    #: What the operation lets the decoder do, such as to give only the luma of colour.
    reading: ReadOptions = ReadOptions()
    #: Whether the operation takes Dask arrays, so that a large image can be streamed.
    streams: bool = False
    #: The range for every page, or None to choose one from each file's type and values.
    value_range: Any = None
    #: Whether the result is still the picture, whose values mean what the source's do.
    keeps_tones: bool = False


class Run:
    """One file's pass through a pipeline."""

    def __init__(
        self,
        pipeline: Pipeline,
        threads: int | None,
        note: Say,
        report: Say | None = None,
        tally: Tally | None = None,
    ) -> None:
        """`note` is told what is assumed of the file, and `report` what is fitted to its pages."""
        self._pipeline, self._threads = pipeline, threads
        self._note, self._report, self._tally = note, report, tally
        self._steadier: Steadier | None = None
        self._last_fit: list[str] = []

    def results(self, source: Iterable[Page]) -> Iterator[Any]:
        """Yield the pages for the sink. Each is made only when it is asked for."""
        pipeline = self._pipeline
        for number, page in enumerate(with_ranges(source, pipeline.value_range, self._note), 1):
            for step in pipeline.steps:
                page = step(page)
            track, timing = page.metadata.track, page.metadata.timing
            if track and not pipeline.keeps_tones:
                track = track._replace(colors=track.colors.for_drawing())
                page = page._replace(metadata=page.metadata._replace(track=track))
            if track and timing:
                result = self._on_frame(page, number, float(timing.start))
            elif isinstance(page.pixels, np.ndarray):
                result = self._on_page(page, number, self._threads)
            else:
                result = self._on_chunks(page)
            if self._tally is not None:
                self._tally.add(page, result.edge_count)
            yield result.page

    @contextmanager
    def overlapped_results(self, source: Iterable[Page]) -> Iterator[Iterator[Any]]:
        """Give the same, while the source and the operation each run ahead on a thread."""
        from fuzzyedge._pipeline.overlap import running_ahead

        with running_ahead(source) as decoded, running_ahead(self.results(decoded)) as results:
            yield results

    def counting_edges(self, compute: Callable[..., Any]) -> Callable[[Any], Any]:
        """Have a streamed image's edge pixels counted in the pass that writes them."""

        def compute_and_count(array: Any) -> Any:
            if self._tally is None:
                return compute(array)[0]
            computed, self._tally.edge_count = compute(array, self._tally.edge_count)
            return computed

        return compute_and_count

    def _on_page(self, page: PreparedPage, number: int, threads: int | None) -> Result:
        prefix = f"page {number}: " if page.metadata.page_count > 1 else ""
        tell = self._report
        report = (lambda line: tell(prefix + line)) if tell else None
        return self._pipeline.operation(page._replace(threads=threads, report=report))

    def _on_frame(self, page: PreparedPage, number: int, time: float) -> Result:
        """Hold the fit from one frame of a video to the next, and report it when it changes."""
        steadier = self._steadier = self._steadier or Steadier()
        steadier.advance(page.pixels, time)
        lines: list[str] = []
        report = lines.append if self._report else None
        page = page._replace(threads=self._threads, report=report, steadier=steadier)
        result = self._pipeline.operation(page)
        if self._report and lines != self._last_fit:
            self._last_fit = lines
            for line in lines:
                self._report(f"frame {number}: {line}")
        return result

    def _on_chunks(self, page: PreparedPage) -> Result:
        """Build the graph for a streamed image. Dask runs its chunks side by side."""
        if self._pipeline.reading.luma:
            page = as_luma(page)  # The chunks that wait for their neighbours then take less memory.
        stack = page.shape[:-2]
        if not (stack and self._report):
            return self._on_page(page, 1, threads=1)
        # A fit can be reported only for one frame at a time.
        frames = map(page.frame, np.ndindex(stack))
        results = [self._on_page(frame, number, 1) for number, frame in enumerate(frames, 1)]
        pixels = np.stack([result.page.pixels for result in results])
        edge_count = np.stack([result.edge_count for result in results]).sum()
        return Result(page.replaced_by(pixels.reshape(*stack, *pixels.shape[1:])), edge_count)
