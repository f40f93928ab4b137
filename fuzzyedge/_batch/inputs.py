"""From the files, folders and wildcards that were named to a list of images and videos."""

import errno
import os
import re
import stat
from typing import NamedTuple

from fuzzyedge._batch.errors import describe
from fuzzyedge._batch.folders import expand, walk
from fuzzyedge._batch.unmarked import has_drawings_name, looks_like_drawing
from fuzzyedge._files.disk import is_zarr, read_head, suffix_of
from fuzzyedge._files.marks import KINDS, REUSABLE_KIND, mark_of, read_mark
from fuzzyedge._files.registry import INPUT_SUFFIXES, recognize
from fuzzyedge._files.sources import is_video
from fuzzyedge._files.unsupported import unsupported_image
from fuzzyedge._files.video.containers import VIDEO_SUFFIXES

STANDARD_STREAM = "-"

_SYSTEM_FILES = re.compile(r"(?is)\._.*|\.DS_Store|Thumbs\.db|desktop\.ini")
_KNOWN_SUFFIXES = {*INPUT_SUFFIXES, *VIDEO_SUFFIXES, ".zarr"}
_WILDCARD = re.compile(r"[*?[]")
#: These kinds of output are not taken for inputs, whatever the subcommand is.
_FINAL_KINDS = set(KINDS) - {REUSABLE_KIND}

Identity = int | str


class Input(NamedTuple):
    """An image or a video to process."""

    path: str
    #: Where its output goes below the output folder.
    subfolder: str = ""
    #: Whether it was named itself, and not found through a folder or wildcard.
    is_named: bool = False
    is_video: bool = False


def stem_of(path: str) -> str:
    """Return a name without an image's suffix. Other dots stay, as in DICOM's 1.2.840.5."""
    stem, suffix = os.path.splitext(name := os.path.basename(path))
    return stem if suffix.lower() in _KNOWN_SUFFIXES else name


def identity(path: str, status: os.stat_result) -> Identity:
    """Return what all the names of one file share. Some file systems number every file 0."""
    if status.st_ino:
        return status.st_dev << 128 | status.st_ino
    return os.path.realpath(path).casefold()


def is_among(path: str, identities: set[Identity]) -> bool:
    """Tell whether a path leads to one of these files."""
    try:
        return identity(path, os.stat(path)) in identities
    except OSError:
        return False


class _Suspect(NamedTuple):
    """An input that may be an earlier output, by its mark or only by its name."""

    found: Input
    identity: Identity
    is_marked: bool


class InputSearch:
    """The images and videos among the command's inputs, and counts of everything else."""

    def __init__(self, words: list[str], *, kind: str, recursive: bool) -> None:
        self.inputs: list[Input] = []
        self.identities: set[Identity] = set()
        self.problems: list[str] = []
        self.other_files = self.videos_in_folders = self.earlier_outputs = 0
        self.is_batch = len(words) > 1

        self._kind, self._recursive = kind, recursive
        self._folders_seen: set[str] = set()
        self._suspects: list[_Suspect] = []
        for word in dict.fromkeys(words):
            self._add_word(word)
        self._judge_suspects()

    def _add_word(self, word: str) -> None:
        if word == STANDARD_STREAM:
            self.inputs.append(Input(word, is_named=True))
        elif os.path.isdir(word) and not is_zarr(word):
            self.is_batch = True
            self._add_folder(word, "")
        elif os.path.lexists(word) or not _WILDCARD.search(word):
            self._add_file(Input(word.rstrip("/" + os.sep), is_named=True))
        else:
            self.is_batch = True
            self._add_matches(word)

    def _add_matches(self, pattern: str) -> None:
        matches = expand(pattern)
        root = os.path.dirname(_WILDCARD.split(pattern)[0])
        if not matches:  # The brackets may be part of a name, as in "scans [2020]/*.png".
            matches = expand(pattern.replace("[", "[[]"))
            root = os.path.dirname(re.split(r"[*?]", pattern)[0])
        if not matches:
            self.problems.append(f"{pattern}: no file matches")
        for path in matches:
            if not os.path.isdir(path) or is_zarr(path):
                self._add_file(Input(path.rstrip(os.sep), self._below(root, os.path.dirname(path))))
            elif os.path.basename(pattern) != "**":  # '**' matches a folder's files by itself.
                self._add_folder(path, self._below(root, path))

    def _below(self, root: str, folder: str) -> str:
        """Return the part of a folder's path that --recursive repeats in the output folder."""
        if not self._recursive:
            return ""
        below = os.path.relpath(folder or os.curdir, root or os.curdir)
        return "" if below == os.curdir or os.pardir in below.split(os.sep) else below

    def _add_folder(self, top: str, top_subfolder: str) -> None:
        def complain(error: OSError) -> None:
            self.problems.append(f"{error.filename}: {describe(error)}")

        for folder, subfolders, files in walk(top, self._folders_seen, complain):
            below = self._below(top, folder)
            subfolder = os.path.join(top_subfolder, below) if below else top_subfolder
            arrays = {name for name in subfolders if is_zarr(os.path.join(folder, name))}
            subfolders[:] = [name for name in subfolders if self._recursive and name not in arrays]
            for name in sorted([*files, *arrays]):
                if name.startswith("."):
                    self.other_files += 1
                else:
                    self._add_file(Input(os.path.join(folder, name), subfolder), in_folder=True)

    def _add_file(self, found: Input, *, in_folder: bool = False) -> None:
        path, head, mark = found.path, b"", None
        key: Identity = 0
        try:
            status = os.stat(path)
            key, is_image = identity(path, status), stat.S_ISDIR(status.st_mode)
            if self.is_batch and is_image:  # The only folders that get here are Zarr's.
                mark = read_mark(path)
            elif self.is_batch and stat.S_ISREG(status.st_mode):
                mark = mark_of(path, head := read_head(path))
                # A regular file with an image's suffix counts as an image, even if it is broken.
                is_image = suffix_of(path) in INPUT_SUFFIXES
        except OSError as error:  # The attempt to read it will report the cause.
            may_be_dicom = not suffix_of(path) and error.errno != errno.ELOOP
            is_image = may_be_dicom or suffix_of(path) in INPUT_SUFFIXES
        if is_video(path, head if self.is_batch else None):
            found, is_image = found._replace(is_video=True), True
        is_unwanted_video = found.is_video and in_folder
        if not self.is_batch:
            self._keep(found, key)
        elif _SYSTEM_FILES.fullmatch(os.path.basename(path)):
            self.other_files += 1
        elif mark and (mark.kind == self._kind or mark.kind in _FINAL_KINDS):
            if is_unwanted_video:
                self.earlier_outputs += 1
            else:
                self._suspects.append(_Suspect(found, key, is_marked=True))
        elif is_unwanted_video:
            self.videos_in_folders += 1
        elif not (is_image or found.is_named or recognize(head) or unsupported_image(head)):
            self.other_files += 1
        elif has_drawings_name(path, self._kind):
            self._suspects.append(_Suspect(found, key, is_marked=False))
        else:
            self._keep(found, key)

    def _keep(self, found: Input, key: Identity) -> None:
        self.inputs.append(found)
        self.identities.add(key)

    def _judge_suspects(self) -> None:
        """Pass over what an earlier run wrote, unless nothing else was asked for."""
        are_alone = not self.inputs
        names: set[str] = set()
        if not all(suspect.is_marked for suspect in self._suspects):
            for each in (*self.inputs, *(suspect.found for suspect in self._suspects)):
                names.update((stem_of(each.path), os.path.basename(each.path)))
        for found, key, is_marked in self._suspects:
            has_source = stem_of(found.path).removesuffix(f"-{self._kind}") in names
            is_output = is_marked or (has_source and looks_like_drawing(found.path))
            is_wanted = are_alone and (found.is_named or self._kind == REUSABLE_KIND)
            if is_output and not is_wanted:
                self.earlier_outputs += 1
            else:
                self._keep(found, key)
