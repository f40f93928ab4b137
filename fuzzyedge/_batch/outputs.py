"""From -o and --format to each input's output, or to the refusal of a call that could lose one."""

import os
import sys
from functools import cache

from fuzzyedge._batch.errors import UsageError
from fuzzyedge._batch.inputs import STANDARD_STREAM, Identity, Input, InputSearch, is_among
from fuzzyedge._batch.jobs import Job
from fuzzyedge._batch.names import Namer
from fuzzyedge._batch.recipes import Recipe
from fuzzyedge._files.disk import suffix_of
from fuzzyedge._files.registry import OUTPUTS, ZARR

#: Unless a format is asked for, an output is a PNG, or a TIFF if it has pages or is streamed.
_AUTOMATIC = (".png", ".tif")


def plan(
    search: InputSearch, output: str | None, format: str | None, known: list[str], recipe: Recipe
) -> list[Job]:
    """Pair each input with an output. `known` lists the suffixes that the subcommand writes."""
    inputs, output = distinct(search.inputs), output and without_detour(output)
    suffixes = (f".{format}",) if format else _AUTOMATIC
    if any(each.path == STANDARD_STREAM for each in inputs):
        output = output or STANDARD_STREAM
        if search.is_batch or not means_file(output):
            raise UsageError("standard input must be the only input, and needs a file as output")
    if output is not None and means_file(output):
        if len(inputs) > 1:
            raise UsageError(f"{output}: {len(inputs)} inputs need a folder as their output")
        return [_job_for_file(each, output, suffixes, known, search.identities) for each in inputs]
    if output and not search.is_batch and suffix_of(output) and not os.path.isdir(output):
        raise UsageError(
            f"{output}: the suffix must be one of {' '.join(known)}; end a folder with {os.sep}"
        )
    video_suffix, numbering = _video_layout(format, bool(output) and not search.is_batch)
    jobs = []
    for path, subfolder, is_named, is_video in inputs:
        folder = os.path.dirname(path) if output is None else os.path.join(output, subfolder)
        job = Job(path, folder, suffixes, source_is_named=is_named)
        if is_video:
            job = job._replace(suffixes=(video_suffix,), numbering=numbering, is_video=True)
        jobs.append(job)
    return Namer(recipe, search.identities).named(jobs)


def asked_suffix(output: str | None, format: str | None, usual: str = _AUTOMATIC[0]) -> str:
    """Return the suffix that --format or -o asks for, or else the usual one."""
    if format:
        return f".{format}"
    suffix = suffix_of(output) if output and means_file(output) else ""
    return suffix if suffix in OUTPUTS else usual


def _video_layout(format: str | None, has_own_folder: bool) -> tuple[str, str]:
    """Return the suffix and the numbering of a video's output, where -o names no file."""
    default = "png" if has_own_folder else "mp4"
    suffix = f".{format or default}"
    if OUTPUTS[suffix].is_video or OUTPUTS[suffix] is ZARR:
        return suffix, ""
    return suffix, "-" if has_own_folder else os.sep


def distinct(inputs: list[Input]) -> list[Input]:
    """Drop the files that were named twice."""
    real_folder = cache(os.path.realpath)
    first: dict[str, Input] = {}
    for each in inputs:
        folder, name = os.path.split(each.path)
        first.setdefault(os.path.join(real_folder(folder), name), each)
    return list(first.values())


def without_detour(output: str) -> str:
    """Spell 'new/../a.png' so that it leads now to where it would lead once 'new' is made."""
    parts = output.replace("/", os.sep).split(os.sep)
    detours = (os.sep.join(parts[: n + 1]) for n, part in enumerate(parts) if part == os.pardir)
    if all(map(os.path.isdir, detours)):
        return output
    is_folder = parts[-1] in ("", os.curdir, os.pardir)
    return os.path.join(os.path.realpath(output), "") if is_folder else os.path.realpath(output)


def means_file(output: str) -> bool:
    """Tell whether -o names the output itself, and not its folder."""
    if output == STANDARD_STREAM or suffix_of(output.rstrip("/" + os.sep)) in ZARR.suffixes:
        return True
    if os.path.exists(output):
        return not os.path.isdir(output)
    return suffix_of(output) in OUTPUTS


def _job_for_file(
    source: Input, output: str, suffixes: tuple[str, ...], known: list[str], inputs: set[Identity]
) -> Job:
    output = output.rstrip("/" + os.sep)
    suffix, format = suffix_of(output), OUTPUTS[suffixes[0]]
    if output == STANDARD_STREAM and (source.is_video or format.is_video):
        raise UsageError("a video is not written to standard output; give -o FILE")
    if output == STANDARD_STREAM and not format.is_text and sys.stdout.isatty():
        raise UsageError("an image is not written to a terminal; redirect it, or give -o FILE")
    if suffix in known:
        if suffixes != _AUTOMATIC and suffix not in format.suffixes:
            raise UsageError(f"{output}: its suffix contradicts --format {suffixes[0][1:]}")
        suffixes = (suffix,)
    elif format is ZARR:
        raise UsageError(f"{output}: the name of a Zarr output must end in .zarr")
    elif suffix in OUTPUTS or (suffixes == _AUTOMATIC and os.path.isfile(output)):
        raise UsageError(f"{output}: the suffix must be one of {' '.join(known)}")
    if output != STANDARD_STREAM and is_among(output, inputs):
        raise UsageError(f"{output}: it is an input, and inputs are never overwritten")
    if _lies_in(source.path, output) or _lies_in(output, source.path):  # A Zarr image is a folder.
        raise UsageError(f"{output}: it overlaps the input, and inputs are never overwritten")
    if source.is_video and suffixes == _AUTOMATIC:  # The output is a device, such as /dev/null.
        suffixes = (".mp4",)
    return Job(source.path, output, suffixes, True, source.is_named, source.is_video)


def _lies_in(path: str, folder: str) -> bool:
    return os.path.realpath(path).startswith(os.path.join(os.path.realpath(folder), ""))
