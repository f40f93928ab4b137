"""A job, which is one input with its output, and what became of it."""

import errno
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple, Self

from fuzzyedge._batch.errors import describe
from fuzzyedge._batch.inputs import STANDARD_STREAM
from fuzzyedge._batch.recipes import Recipe
from fuzzyedge._batch.unmarked import have_same_content
from fuzzyedge._files.disk import can_create_in, remove
from fuzzyedge._files.errors import NoPixelsError
from fuzzyedge._files.series import Series, numbered
from fuzzyedge._files.sinks import Target

#: What is blocked when the disk is full.
EVERYWHERE = ""
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT)
_FOLDER_CLOSED = (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOTDIR, errno.EEXIST)

Status = Literal["written", "existing", "failed", "no image", "large"]


class Job(NamedTuple):
    """An input and where its result goes."""

    source: str
    #: The output's path. Unless the user named it, it still lacks its suffix.
    output: str
    #: The suffixes that it may take: the first for one page, and the last for more.
    suffixes: tuple[str, ...]
    #: Whether the user named the output, and so lets it replace any file but an input.
    output_is_named: bool = False
    #: Whether the user named the input, and did not leave it to a folder or a wildcard.
    source_is_named: bool = False
    is_video: bool = False
    #: If each frame gets a file, what stands between `output` and its number: a dash or a slash.
    numbering: str = ""
    #: The shorter `output` that a file holds which is not replaced, but may be the same drawing.
    rival: str = ""
    #: Whether to look for advice if the drawing is nearly blank or saturated.
    wants_advice: bool = True

    def path(self, suffix: str) -> str:
        """Return the output's path in one of its formats. The first frame stands for a series."""
        if self.numbering:
            return numbered(self.output + self.numbering, 1, suffix)
        return self.output if self.output_is_named else self.output + suffix

    def absolute(self) -> Self:
        """Return the job with absolute paths."""
        return self._replace(
            source=os.path.abspath(self.source),
            output=self.output if self.output == STANDARD_STREAM else os.path.abspath(self.output),
            rival=self.rival and os.path.abspath(self.rival),
        )

    def is_done(self, recipe: Recipe) -> bool:
        """Tell whether --skip-existing finds this very output, or a file that it must not touch."""
        if self.output == STANDARD_STREAM:
            return False
        if (
            self.output_is_named
            and os.path.exists(self.output)
            and not recipe.may_replace(self.output)
        ):
            return True
        if self.rival and self._replace(output=self.rival, rival="").is_done(recipe):
            return True
        if self.numbering:
            return recipe.made_series(self.output + self.numbering, self.suffixes[0], self.source)
        return any(recipe.made(self.path(suffix), self.source) for suffix in self.suffixes)


class Advice(NamedTuple):
    """What is wrong with a drawing, and the likely cause with its cure."""

    symptom: str
    cause_and_cure: str


class Outcome:
    """What became of a job. It returns from a worker to the process that the user started."""

    def __init__(self, job: Job, status: Status = "written") -> None:
        self.job, self.status = job, status
        self.name = "standard input" if job.source == STANDARD_STREAM else job.source
        self.error = ""
        #: The folder in which nothing more can be written, or EVERYWHERE.
        self.blocked: str | None = None
        #: Lines on what was assumed, and on what was fitted.
        self.notes: list[str] = []
        self.reports: list[str] = []
        self.advice: Advice | None = None
        #: The output itself, if the job has no file of its own and so hands its bytes back.
        self.data = b""
        self._output: str | None = None

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Record any error, since one file must not end the batch."""
        try:
            yield
        except BrokenPipeError:
            raise
        except Exception as error:
            is_other_file = isinstance(error, NoPixelsError) and not self.job.source_is_named
            self.status = "no image" if is_other_file else "failed"
            if self._output is not None and isinstance(error, OSError) and error.errno:
                self._blame(self._output, error)
            else:
                self.error = f"{self.name}: {describe(error)}"

    def _blame(self, output: str, error: OSError) -> None:
        self.error = f"{output}: cannot write: {describe(error)}"
        if error.errno in _DISK_FULL:
            self.blocked = EVERYWHERE
        elif error.errno in _FOLDER_CLOSED:
            if not can_create_in(folder := nearest_folder(output)):
                self.blocked = folder
            elif os.path.exists(output):  # One file may be locked, as by a viewer on Windows.
                self.error += "; is it open in another program?"

    @contextmanager
    def writing(self, suffix: str, recipe: Recipe) -> Iterator[Target]:
        """Give the sink's target, in a folder that exists, and blame the system's errors on it."""
        job, path = self.job, self.job.path(suffix)
        if path == STANDARD_STREAM:
            self._output = "standard output"
            yield (buffer := io.BytesIO())
            self.data = buffer.getvalue()
            return
        self._output = path
        if not os.path.isdir(folder := os.path.dirname(path) or os.curdir):
            os.makedirs(folder, exist_ok=True)
        if not job.output_is_named and os.path.lexists(path) and not recipe.may_replace(path):
            raise ValueError(f"{path} has appeared since the run began, and is not replaced")
        yield Series(job.output + job.numbering, recipe.may_replace) if job.numbering else path
        if job.rival and not job.numbering and have_same_content(job.rival + suffix, path):
            remove(path)
            self.status = "existing"


def nearest_folder(path: str) -> str:
    """Return the deepest folder above a path that exists, or the file that stands in its place."""
    folder = os.path.dirname(os.path.abspath(path))
    return folder if os.path.lexists(folder) or folder == path else nearest_folder(folder)
