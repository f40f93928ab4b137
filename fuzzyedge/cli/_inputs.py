"""From the files, folders and wildcards that were named to a list of images."""

from __future__ import annotations

import glob
import os
import re
import stat
from typing import NamedTuple

from fuzzyedge.cli._messages import describe
from fuzzyedge.io._formats import BY_SUFFIX, HEAD_BYTES, is_foreign_photo, recognize, suffix_of
from fuzzyedge.io._zarr import is_zarr

STANDARD_STREAM = "-"

_LITTER = re.compile(r"\._.*|\.DS_Store|Thumbs\.db|desktop\.ini", re.DOTALL | re.IGNORECASE)
_WILDCARD = re.compile(r"[*?[]")
_NEVER_INPUTS = ("edges", "compare", "histogram")  # unlike enhanced pictures
_FORMATS_WITH_COMMENTS = ("PNG", "JPEG", "GIF", "PNM", "TIFF", "DICOM")


class Input(NamedTuple):
    """An image to process."""

    path: str
    #: Where its output goes below the output folder.
    subfolder: str = ""
    #: Whether it was named itself, and not found through a folder or wildcard.
    named: bool = False


def signature(tag: str) -> str:
    """Return the comment by which later runs know a file that the command wrote."""
    return f"Made by fuzzyedge ({tag})"


def stem_of(path: str) -> str:
    """Return a name without an image's suffix. Other dots stay, as in DICOM's 1.2.840.5."""
    name = os.path.basename(path)
    return os.path.splitext(name)[0] if suffix_of(name) in (*BY_SUFFIX, ".zarr") else name


def identity(status: os.stat_result) -> int:
    """Return a number that all names of one file share."""
    return status.st_dev << 128 | status.st_ino


class Search:
    """The images among the command's inputs, and an account of everything else."""

    def __init__(self, words: list[str], *, tag: str, recursive: bool, resuming: bool) -> None:
        self.images: list[Input] = []
        self.problems: list[str] = []
        self.others = 0  # files that are no images
        self.earlier = 0  # outputs of an earlier run
        self.is_batch = len(words) > 1
        self.identities: set[int] = set()

        self._recursive, self._resuming = recursive, resuming
        self._signatures = [signature(word).encode() for word in (tag, *_NEVER_INPUTS)]
        self._ending = f"-{tag}"
        self._chains = tag not in _NEVER_INPUTS
        self._folders_seen: set[int] = set()
        self._set_aside: list[tuple[Input, int, bool]] = []  # image, identity, bears a signature
        for word in dict.fromkeys(words):
            self._add_word(word)
        self._settle_earlier_outputs()

    def is_anothers(self, path: str) -> bool:
        """Tell whether a file is a picture that lacks the signature which the command gives."""
        if self._resuming or not os.path.isfile(path):
            return False
        try:
            with open(path, "rb", buffering=0) as file:
                head = file.read(HEAD_BYTES)
        except OSError:
            return True
        found = recognize(head)
        return bool(found and found.name in _FORMATS_WITH_COMMENTS and not self._is_signed(head))

    def _is_signed(self, head: bytes) -> bool:
        return any(signature in head for signature in self._signatures)

    def _add_word(self, word: str) -> None:
        if word == STANDARD_STREAM:
            self.images.append(Input(word, named=True))
        elif os.path.isdir(word) and not is_zarr(word):
            self.is_batch = True
            self._add_folder(word, "")
        elif os.path.lexists(word) or not _WILDCARD.search(word):
            self._add_file(Input(word.rstrip("/" + os.sep), named=True))
        else:
            self.is_batch = True
            self._add_matches(word)

    def _add_matches(self, pattern: str) -> None:
        matches = sorted(glob.glob(pattern, recursive=True))
        root = os.path.dirname(_WILDCARD.split(pattern)[0])
        if not matches:  # brackets are likelier to be part of a name, as in "scans [2020]/*.png"
            matches = sorted(glob.glob(pattern.replace("[", "[[]"), recursive=True))
            root = os.path.dirname(re.split(r"[*?]", pattern)[0])
        if not matches:
            self.problems.append(f"{pattern}: no file matches")
        for path in matches:
            is_folder = os.path.isdir(path) and not is_zarr(path)
            below = os.path.relpath(
                path if is_folder else os.path.dirname(path) or ".", root or "."
            )
            keeps_tree = self._recursive and below != "." and ".." not in below.split(os.sep)
            if not is_folder:
                self._add_file(Input(path.rstrip(os.sep), below * keeps_tree))
            elif os.path.basename(pattern) != "**":  # which matches the files in it as well
                self._add_folder(path, below * keeps_tree)

    def _add_folder(self, folder: str, subfolder: str) -> None:
        try:
            if (key := identity(os.stat(folder))) in self._folders_seen:  # links can form loops
                return
            self._folders_seen.add(key)
            with os.scandir(folder) as scan:
                entries = sorted((entry.name, entry.is_dir()) for entry in scan)
        except OSError as error:
            self.problems.append(f"{folder}: {describe(error)}")
            return
        for name, is_folder in entries:
            path = os.path.join(folder, name)
            if name.startswith("."):
                self.others += not is_folder
            elif not is_folder or is_zarr(path):
                self._add_file(Input(path, subfolder))
            elif self._recursive:
                self._add_folder(path, os.path.join(subfolder, name))

    def _add_file(self, image: Input) -> None:
        head, key, is_store = b"", 0, False
        try:
            status = os.stat(image.path)
            key, is_store = identity(status), stat.S_ISDIR(status.st_mode)
            if self.is_batch and stat.S_ISREG(status.st_mode):
                with open(image.path, "rb", buffering=0) as file:
                    head = file.read(HEAD_BYTES)
            # A file with an image's suffix is an image, perhaps a broken one. A pipe is none.
            promising = stat.S_ISREG(status.st_mode) and suffix_of(image.path) in BY_SUFFIX
        except OSError:  # reading it will say why
            promising = suffix_of(image.path) in ("", *BY_SUFFIX)
        found = recognize(head)
        signed = self._is_signed(head)
        if self.is_batch and (
            _LITTER.fullmatch(os.path.basename(image.path))
            or not (found or promising or is_store or image.named or is_foreign_photo(head))
        ):
            self.others += 1
        elif signed or (
            stem_of(image.path).endswith(self._ending)
            and (self._resuming or not found or found.name not in _FORMATS_WITH_COMMENTS)
        ):
            self._set_aside.append((image, key, signed))
        else:
            self._keep(image, key)

    def _keep(self, image: Input, key: int) -> None:
        self.images.append(image)
        self.identities.add(key)

    def _settle_earlier_outputs(self) -> None:
        """Pass over what an earlier run wrote, unless nothing else was asked for."""
        only_these = not self.images
        sources: set[str] = set()
        if not all(signed for *_, signed in self._set_aside):
            for image in (*self.images, *(entry[0] for entry in self._set_aside)):
                sources.update((stem_of(image.path), os.path.basename(image.path)))
        for image, key, signed in self._set_aside:
            is_output = signed or stem_of(image.path).removesuffix(self._ending) in sources
            if is_output and not (only_these and (image.named or self._chains)):
                self.earlier += 1
            else:
                self._keep(image, key)
