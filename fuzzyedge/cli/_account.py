"""The lines that a run prints as it goes, and its closing counts."""

from __future__ import annotations

import sys
import time
from collections import Counter

from fuzzyedge.cli._inputs import STANDARD_STREAM, Search
from fuzzyedge.cli._messages import Progress, counted, print_line, say
from fuzzyedge.cli._outputs import Job
from fuzzyedge.cli._task import EVERYWHERE, Outcome, label, nearest_folder

_MOST_NOTES = 10


class Account:
    """Counts outcomes, and tells the user of those that matter."""

    def __init__(self, search: Search, total: int, *, quiet: bool, verbose: bool) -> None:
        self.counts: Counter[str] = Counter(
            {"failed": len(search.problems), "no image": search.others, "earlier": search.earlier}
        )
        self._left = total
        self._quiet, self._verbose = quiet, verbose
        self._blocked: set[str] = set()
        self._start = time.perf_counter()
        for problem in search.problems:
            say(problem)
        self.progress = Progress(total, "file", quiet=quiet)

    def admits(self, job: Job) -> bool:
        """Tell whether to start a job. One whose folder has proved read-only counts as failed."""
        if EVERYWHERE in self._blocked:
            return False
        if self._blocked and nearest_folder(job.output) in self._blocked:
            self._count("failed")
            return False
        return True

    def add(self, outcome: Outcome) -> None:
        """Take note of a finished job."""
        name = label(outcome.job.source)
        for note in outcome.notes:
            self._note(f"{name}: {note}")
        for report in outcome.reports:
            self.progress.clear()
            stdout_is_taken = outcome.job.output == STANDARD_STREAM
            print_line(f"{name}: {report}", sys.stderr if stdout_is_taken else sys.stdout)
        if outcome.status == "failed" and outcome.blocked not in self._blocked:
            self.progress.clear()
            say(outcome.error)
        if outcome.blocked is not None:
            self._blocked.add(outcome.blocked)
        self._count(outcome.status)

    def summary(self) -> str:
        """Return the closing line."""
        counts, seconds = self.counts, time.perf_counter() - self._start
        parts = {
            f"{counts['failed']:,} failed": counts["failed"],
            f"{self._left:,} left undone": self._left,
            f"{counts['existing']:,} already there": counts["existing"],
            f"{counted(counts['no image'], 'other file')} passed over": counts["no image"],
            f"{counted(counts['earlier'], 'earlier output')} passed over": counts["earlier"],
        }
        written = f"{counted(counts['written'], 'image')} written in {seconds:.1f} s"
        return ", ".join([written, *(part for part, count in parts.items() if count)])

    def _count(self, status: str) -> None:
        self.counts[status] += 1
        self._left -= 1
        self.progress.advance()

    def _note(self, line: str) -> None:
        self.counts["notes"] += 1
        shown = self._verbose or self.counts["notes"] <= _MOST_NOTES
        if not self._quiet and (shown or self.counts["notes"] == _MOST_NOTES + 1):
            self.progress.clear()
            say(line if shown else "further files' ranges are shown only with --verbose")
