"""The video writer: frames go into an MP4 or an MKV file as they arrive."""

import errno
import math
import os
import struct
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from fractions import Fraction
from typing import IO, Any

import numpy as np

from fuzzyedge._core.extras import require
from fuzzyedge._core.ranges.defaults import default_range
from fuzzyedge._core.types import Array
from fuzzyedge._files.pages import Page, WriteOptions, peek
from fuzzyedge._files.samples import to_full_range
from fuzzyedge._files.video.containers import LOCAL_ONLY, local_url
from fuzzyedge._files.video.failures import NO_MEMORY, releasing_codecs
from fuzzyedge._files.video.pixels import FULL, LIMITED, Yuv420Packer, frame_of
from fuzzyedge._files.video.reader import MOST_THREADS
from fuzzyedge._files.video.sound import Sound
from fuzzyedge._files.video.track import Timing, Track

#: Thin lines gain little from a search for motion, and a fixed quantiser needs no look ahead. The
#: next preset takes three times as long, for a file that is a fifth smaller.
H264_OPTIONS = {"preset": "ultrafast", "qp": "23"}
#: Every frame is a key frame, and is cut into slices that each have a checksum.
_FFV1_OPTIONS = {"level": "3", "slicecrc": "1", "g": "1"}
_LONGEST_H264_SIDE = 16384
#: FFV1 cuts a frame into slices, which must not be empty.
_LEAST_SLICED_SIDE = 16
#: Ticks a second. With fewer, two frames could share one. With more, MP4's 32 bits last minutes.
_LEAST_TICKS, _MOST_TICKS = 10_000, 1_000_000


def write(file: IO[bytes], pages: Iterable[Page], options: WriteOptions) -> None:
    """Write frames of one size. Those that have no times of their own follow at an even rate."""
    with releasing_codecs():
        _encode(file, pages, options)
    if options.comment and options.suffix == ".mp4":
        file.seek(0, os.SEEK_END)
        file.write(struct.pack(">I4s", 8 + len(options.comment), b"free"))
        file.write(options.comment.encode("ascii"))


def _encode(file: IO[bytes], pages: Iterable[Page], options: WriteOptions) -> None:
    first, pages = peek(pages)
    track, is_mp4 = first.metadata.track or Track(), options.suffix == ".mp4"
    with _muxing(file, is_mp4) as output, ExitStack() as sources:
        encoder, sound = _Encoder(output, first.pixels, track, options), None
        if track.path is not None:
            sound = Sound(track.path, track.start_byte, sources, output, options.note)
        if track.pixel_aspect != 1 and not is_mp4:  # PyAV cannot set it where MKV states it.
            shape = "{}:{}".format(*track.pixel_aspect.as_integer_ratio())
            options.note(f"its pixels have the shape {shape}, which .mp4 keeps but .mkv does not")
        # The comment stands where FFmpeg does not copy it into a user's own edit of the video.
        if options.comment and not is_mp4:
            output.metadata["encoding_tool"] = options.comment
        for number, page in enumerate(pages):
            timing = page.metadata.timing or Timing(number / track.rate, 1 / track.rate)
            encoder.write(page.pixels, timing)
            if sound:
                sound.follow(timing)
        encoder.finish()
        if sound:
            sound.finish()


@contextmanager
def _muxing(file: IO[bytes], is_mp4: bool) -> Iterator[Any]:
    """Open a container on a file, and give FFmpeg's errors as plain ones."""
    av, name = require("av", "video"), getattr(file, "name", None)
    settings = dict(LOCAL_ONLY)
    if is_mp4:
        settings["movie_timescale"] = "90000"  # The default would round the first frame's time.
        if name:  # A browser can then start to play before it has the whole file.
            settings["movflags"] = "faststart"
    target, muxer = local_url(name) if name else file, "mp4" if is_mp4 else "matroska"
    try:
        output = av.open(target, "w", format=muxer, container_options=settings)
        try:
            yield output
        except BaseException:
            with suppress(av.FFmpegError):
                output.close()
            raise
        output.close()
    except av.FFmpegError as error:
        if error.errno in NO_MEMORY:
            raise MemoryError from None
        if isinstance(error, OSError) and error.errno and error.errno in errno.errorcode:
            raise OSError(error.errno, os.strerror(error.errno)) from None
        raise ValueError(f"FFmpeg cannot write this video ({error.strerror})") from error


class _Encoder:
    """H.264 for MP4, or FFV1 in the depth and the colours of the first picture for MKV."""

    def __init__(self, output: Any, first: Array, track: Track, options: WriteOptions) -> None:
        self._output, self._first_shape, self._count = output, first.shape, 0
        height, width = first.shape[:2]
        self._dtype = np.dtype(np.uint8 if first.dtype == bool else _storable(first[:1]).dtype)
        self._packer: Yuv420Packer | None = None
        if options.suffix == ".mp4":
            if max(height, width) > _LONGEST_H264_SIDE:
                raise ValueError(
                    f"MP4 holds sides of up to {_LONGEST_H264_SIDE:,} pixels; use .mkv"
                )
            self._packer = packer = Yuv420Packer(height, width, track.colors)
            height, width = packer.height, packer.width
            stream = _add_stream(output, "libx264", track, H264_OPTIONS)
            coder = stream.codec_context
            coder.pix_fmt, coder.color_range = "yuv420p", LIMITED
            coder.colorspace = track.colors.matrix
        else:
            settings = _FFV1_OPTIONS if min(height, width) >= _LEAST_SLICED_SIDE else {"level": "1"}
            stream = _add_stream(output, "ffv1", track, settings)
            shallow, deep = ("gray", "gray16le") if first.ndim == 2 else ("bgr0", "gbrp16le")
            coder = stream.codec_context
            coder.pix_fmt, coder.color_range = deep if self._dtype.itemsize > 1 else shallow, FULL
        coder.width, coder.height = width, height
        coder.color_primaries, coder.color_trc = track.colors.primaries, track.colors.transfer
        coder.sample_aspect_ratio = track.pixel_aspect
        coder.thread_type, coder.thread_count = "AUTO", min(options.threads, MOST_THREADS)
        ticks = track.time_base.denominator  # A multiple of these keeps every time exact.
        self._ticks = min(ticks * math.ceil(_LEAST_TICKS / ticks), _MOST_TICKS)
        stream.time_base = coder.time_base = Fraction(1, self._ticks)
        self._stream, self._last_tick = stream, -1
        #: The encoder drops durations, and the last frame has no successor to imply its own.
        self._durations: dict[int, int] = {}

    def write(self, pixels: Array, timing: Timing) -> None:
        self._count += 1
        if pixels.shape[:2] != self._first_shape[:2]:
            own, first = (f"{shape[1]}x{shape[0]}" for shape in (pixels.shape, self._first_shape))
            raise ValueError(
                f"a video has one size, but frame {self._count} is {own} and the first is {first}"
            )
        packed = (self._packer or self._lossless)(_storable(pixels))
        self._last_tick = max(round(timing.start * self._ticks), self._last_tick + 1)
        packed.pts, packed.time_base = self._last_tick, Fraction(1, self._ticks)
        self._durations[self._last_tick] = max(1, round(timing.duration * self._ticks))
        self._mux(self._stream.encode(packed))

    def finish(self) -> None:
        self._mux(self._stream.encode())

    def _mux(self, packets: list[Any]) -> None:
        for packet in packets:
            packet.duration = self._durations.pop(packet.pts, 0)
            self._output.mux(packet)

    def _lossless(self, pixels: Array) -> Any:
        if pixels.ndim > len(self._first_shape) or pixels.itemsize > self._dtype.itemsize:
            raise ValueError(
                f"frame {self._count} has colour or depth that the first lacks, and would lose it"
            )
        pixels = to_full_range(pixels, default_range(pixels.dtype), self._dtype)
        is_gray_among_color = pixels.ndim < len(self._first_shape)
        return frame_of(np.dstack([pixels] * 3) if is_gray_among_color else pixels)


def _add_stream(output: Any, codec: str, track: Track, settings: dict[str, str]) -> Any:
    if codec not in require("av", "video").codecs_available:
        raise ValueError(f"this PyAV was built without {codec}; install its wheel from PyPI")
    return output.add_stream(codec, track.rate, dict(settings))


def _storable(pixels: Array) -> Array:
    """Return grey bool, uint8 or uint16. Floats get 16 bits, and other integer types 8."""
    if pixels.dtype in (np.uint8, np.uint16) or (pixels.dtype == bool and pixels.ndim == 2):
        return pixels
    is_deep = pixels.dtype.kind == "f" or pixels.dtype.char == "H"
    return to_full_range(pixels, default_range(pixels.dtype), np.uint16 if is_deep else np.uint8)
