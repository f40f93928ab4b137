"""The lines that a run prints as it goes, and its closing counts."""

import sys
import time
from collections import Counter

from fuzzyedge._batch import schedule
from fuzzyedge._batch.inputs import STANDARD_STREAM, InputSearch
from fuzzyedge._batch.jobs import Advice, Outcome
from fuzzyedge._batch.progress import Progress
from fuzzyedge.cli._messages import as_line, counted, say, show

#: Without --verbose, a batch prints only so many notes on what it has assumed.
_MOST_NOTES = 10


def no_images(search: InputSearch, recursive: bool) -> str:
    """Say what was found instead of images, and where they may be."""
    others = counted(search.other_files, "other file")
    earlier = counted(search.earlier_outputs, "earlier output")
    line = f"no images ({others} and {earlier} passed over)"
    if search.videos_in_folders:
        return f"{line}; {_videos_passed_over(search.videos_in_folders)}"
    return line if recursive else f"{line}; --recursive looks in subfolders"


def _videos_passed_over(count: int) -> str:
    return f"{counted(count, 'video')} passed over (videos are taken only by name or wildcard)"


class RunLog:
    """Counts outcomes, and tells the user of those that matter."""

    def __init__(
        self, search: InputSearch, total: int, *, quiet: bool, verbose: bool, verb: str = "written"
    ) -> None:
        """`verb` says what is done with each input."""
        self.counts = Counter({"failed": len(search.problems), "no image": search.other_files})
        self._search, self._left = search, total
        #: For each advice, how many files got it, and the first of their names.
        self._advised: Counter[Advice] = Counter()
        self._examples: dict[Advice, str] = {}
        self._quiet, self._verbose, self._verb = quiet, verbose, verb
        self._start = time.perf_counter()
        for problem in search.problems:
            say(problem)
        self.progress = Progress(total, "file", quiet=quiet)

    def add(self, outcome: Outcome) -> None:
        """Take note of a finished job."""
        notes = outcome.notes
        if advice := outcome.advice:
            self._advised[advice] += 1
            self._examples[advice] = min(outcome.name, self._examples.get(advice, outcome.name))
            if self._verbose or not self._search.is_batch:  # The advice joins the last note.
                line = f"the drawing is {advice.symptom}: {advice.cause_and_cure}"
                notes = [*notes[:-1], "; ".join([*notes[-1:], line])]
        for note in notes:
            self._note(f"{outcome.name}: {note}")
        for report in outcome.reports:
            self.progress.clear()
            if outcome.job.output == STANDARD_STREAM:
                print(as_line(f"{outcome.name}: {report}", sys.stderr), file=sys.stderr)
            else:
                show(as_line(f"{outcome.name}: {report}", sys.stdout))
        if outcome.status == "failed" and outcome.error:
            self.progress.clear()
            say(outcome.error)
        is_video = outcome.job.is_video and outcome.status == "written"
        self.counts["videos" if is_video else outcome.status] += 1
        self._left -= 1
        self.progress.advance()

    def advise_on_batch(self) -> None:
        """Say in one line how many drawings are useless, and the commonest cause."""
        if not (self._search.is_batch and self._advised):
            return
        count = self._advised.total()
        symptoms = " or ".join(sorted({advice.symptom for advice in self._advised}))
        advice = min(self._advised, key=lambda each: (-self._advised[each], self._examples[each]))
        which = f"is {symptoms}, that of" if count == 1 else f"are {symptoms}, such as that of"
        example = self._examples[advice]
        line = f"{counted(count, 'drawing')} {which} {example}: {advice.cause_and_cure}"
        if count >= schedule.MOST_ADVISED and not self._verbose:
            line = f"at least {line}"
        say(f"{line} (--verbose names the other causes)" if len(self._advised) > 1 else line)

    def summary(self) -> str:
        """Return the closing line."""
        counts, search, seconds = self.counts, self._search, time.perf_counter() - self._start
        others, earlier = counts["no image"], search.earlier_outputs
        parts = {
            f"{counts['failed']:,} failed": counts["failed"],
            f"{self._left:,} left undone": self._left,
            f"{counts['existing']:,} already there": counts["existing"],
            f"{counted(others, 'other file')} passed over": others,
            f"{counted(earlier, 'earlier output')} passed over": earlier,
            _videos_passed_over(search.videos_in_folders): search.videos_in_folders,
        }
        made = []
        if not all(each.is_video for each in search.inputs):
            made.append(counted(counts["written"], "image"))
        if counts["videos"] or not made:
            made.append(counted(counts["videos"], "video"))
        written = f"{' and '.join(made)} {self._verb} in {seconds:.1f} s"
        return ", ".join([written, *(part for part, count in parts.items() if count)])

    def unfinished(self, sequel: str = "--skip-existing resumes") -> str:
        """Return what to say of a run that was interrupted."""
        self.progress.clear()
        return f"{self.summary()}; {sequel}"

    def _note(self, line: str) -> None:
        self.counts["notes"] += 1
        if self._quiet:
            return
        if self._verbose or self.counts["notes"] <= _MOST_NOTES:
            self.progress.clear()
            say(line)
        elif self.counts["notes"] == _MOST_NOTES + 1:
            self.progress.clear()
            say("further notes are shown only with --verbose")
