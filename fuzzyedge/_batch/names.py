"""Free names for outputs, so that none replaces another output or a file of the user's."""

import os
import unicodedata
from collections import Counter
from functools import cache
from typing import NamedTuple

from fuzzyedge._batch.inputs import Identity, is_among, stem_of
from fuzzyedge._batch.jobs import Job
from fuzzyedge._batch.recipes import Recipe
from fuzzyedge._batch.unmarked import UNMARKED_SUFFIXES
from fuzzyedge._files.registry import OUTPUTS
from fuzzyedge._files.series import existing_frames

#: The lengths of a name, which for x/a.jpg give a-edges, a.jpg-edges and x-a.jpg-edges. Greater
#: lengths add a number, as in x-a.jpg-2-edges.
_USUAL, _WITH_SUFFIX, _WITH_FOLDER = range(3)


class _Name(NamedTuple):
    """A name that an output might take."""

    #: Its path without a suffix.
    stem: str
    #: Equal for all the names that some file system takes for one.
    key: int
    #: Whether a file that must not be replaced has it.
    is_held: bool


class Namer:
    """Names the outputs of one run."""

    def __init__(self, recipe: Recipe, inputs: set[Identity]) -> None:
        self._recipe, self._inputs = recipe, inputs
        # A batch may have a million files in a few folders.
        self._real_folder, self._exists = cache(os.path.realpath), cache(os.path.lexists)

    def named(self, jobs: list[Job]) -> list[Job]:
        """Complete jobs whose `output` is so far only their folder.

        Every name in a clash is lengthened, so that no name depends on the inputs' order.
        """
        usual = [self._name(job, _USUAL) for job in jobs]
        names = usual.copy()
        for length in (_WITH_SUFFIX, _WITH_FOLDER):
            uses = Counter(name.key for name in names)
            for place, name in enumerate(names):
                if uses[name.key] > 1 or name.is_held:
                    names[place] = self._name(jobs[place], length)

        taken: set[int] = set()
        attempts: Counter[int] = Counter()
        result = []
        for job, name, usual_name in zip(jobs, names, usual, strict=True):
            wanted = name.key
            while name.key in taken or name.is_held:
                attempts[wanted] += 1
                name = self._name(job, _WITH_FOLDER + attempts[wanted])
            taken.add(name.key)
            rival = "" if name is usual_name else self._rival(job, name)
            result.append(job._replace(output=name.stem, rival=rival))
        return result

    def _name(self, job: Job, length: int) -> _Name:
        source_folder, name = os.path.split(job.source)
        if length == _USUAL:
            name = stem_of(name)
        if length >= _WITH_FOLDER:
            name = f"{os.path.basename(self._real_folder(source_folder))}-{name}"
        if length > _WITH_FOLDER:
            name = f"{name}-{length - _WITH_FOLDER + 1}"
        folder, name = job.output, f"{name}-{self._recipe.kind}"
        # Windows and macOS take names that differ in case or Unicode form for one name.
        folded = unicodedata.normalize("NFC", name).casefold()
        key = hash((self._real_folder(folder), folded, job.suffixes, job.numbering))
        stem = os.path.join(folder, name)
        if not self._exists(folder or os.curdir):
            return _Name(stem, key, is_held=False)
        if job.numbering:
            frames = existing_frames(stem + job.numbering, job.suffixes[0])
            if any(is_among(frame, self._inputs) for frame in frames):
                return _Name(stem, key, is_held=True)
        paths = map(job._replace(output=stem).path, job.suffixes)
        return _Name(stem, key, any(map(self._is_protected, paths)))

    def _is_protected(self, path: str) -> bool:
        """Protect everything but the command's own outputs, and those too if they are inputs."""
        if not os.path.lexists(path):
            return False
        return is_among(path, self._inputs) or not self._recipe.may_replace(path)

    def _rival(self, job: Job, name: _Name) -> str:
        """Find the name that a new output has lost to what may be an earlier one."""
        suffix = job.suffixes[0]
        may_be_unmarked = suffix in UNMARKED_SUFFIXES and not job.is_video
        is_new = not os.path.lexists(job._replace(output=name.stem).path(suffix))
        if not (is_new and (may_be_unmarked or OUTPUTS[suffix].is_text)):
            return ""
        shorter = (self._name(job, length) for length in (_USUAL, _WITH_SUFFIX))
        return next((rival.stem for rival in shorter if rival.is_held), "")
