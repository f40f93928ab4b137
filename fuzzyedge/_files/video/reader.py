"""The video reader: every frame in turn, upright and with its time."""

import errno
import math
import os
import stat
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from fractions import Fraction
from io import FileIO
from itertools import chain, dropwhile
from typing import Any

from fuzzyedge._core.extras import require
from fuzzyedge._files.disk import read_head
from fuzzyedge._files.errors import BadImageError, NoPixelsError, damaged
from fuzzyedge._files.pages import UNCOUNTED, Metadata, Page, ReadOptions
from fuzzyedge._files.video.containers import LOCAL_ONLY, Container, local_url, recognize_video
from fuzzyedge._files.video.pixels import Unpacker, colors_of
from fuzzyedge._files.video.structure import Framing
from fuzzyedge._files.video.track import DEFAULT_RATE, Timing, Track

#: FFmpeg's decoders gain nothing from more, and each thread holds a frame.
MOST_THREADS = 16
#: A broadcast's clock does not start with the recording, so its times count from the start.
_BROADCASTS = ("mpegts", "mpeg")
#: Where two recordings are joined, so many packets before a key frame may be flagged as broken.
_BROKEN_AT_A_JOIN = 2
#: A greater rate is that of the container's clock, which FFmpeg gives where it finds no other.
_LEAST_CLOCK_RATE = 1000
_MILLISECOND = Fraction(1, 1000)


class VideoReader:
    """Decodes a video's picture while `files` is open. A break in it is never skipped."""

    def __init__(self, path: str, files: ExitStack, options: ReadOptions, threads: int) -> None:
        self._path, self._options, self._threads = path, options, min(threads, MOST_THREADS)
        self._kind = kind = container_of(path)
        require("av", "video")
        self._framing = Framing(files.enter_context(FileIO(path)), kind)
        self._framing.check_to(0)
        self._source = source = files.enter_context(open_container(path, kind))
        self._stream = stream = _picture_stream(source, self._threads)
        decoder = stream.codec_context
        if decoder.width and decoder.height:
            options.check_size(decoder.height, decoder.width)
        self._count = 0
        self._decoded = self._decode()
        if (first := next(self._decoded, None)) is None:
            raise NoPixelsError("the video has no frames")
        self._first = [first]  # It is taken out of the list, so that its memory is let go.
        self._unpack = Unpacker(first, luma=options.luma)
        self._track = self._track_of(first)

    def _track_of(self, first: Any) -> Track:
        stream, demuxer = self._stream, self._kind.demuxer
        guess = stream.guessed_rate if (stream.guessed_rate or 0) < _LEAST_CLOCK_RATE else None
        rate = Fraction(min(filter(None, [guess, stream.average_rate]), default=DEFAULT_RATE))
        aspect = Fraction(stream.sample_aspect_ratio or 1)
        start = (first.pts or 0) * stream.time_base
        stated_count = stream.frames if demuxer == "mov" else 0
        seconds = (self._source.duration or 0) / 1e6
        return Track(
            rate,
            Fraction(stream.time_base),
            pixel_aspect=1 / aspect if self._unpack.turn.transposes else aspect,
            colors=colors_of(first),
            origin=start if demuxer in _BROADCASTS else min(start, Fraction(0)),
            estimated_count=stated_count or round(seconds * rate) or None,
            path=self._path,
        )

    def __iter__(self) -> Iterator[Page]:
        stored_range = (0, 2**self._unpack.bits - 1)
        metadata = Metadata(UNCOUNTED, 0, stored_range, range_is_stated=True, track=self._track)
        first_size = self._first[0].width, self._first[0].height
        wanted_size = first_size if self._options.same_size else None
        for number, (frame, timing) in enumerate(self._timed_frames(), 1):
            if (frame.width, frame.height) != first_size:
                self._options.check_size(frame.height, frame.width)
                if wanted_size and not metadata.remark:
                    metadata = metadata._replace(
                        remark=f"its size changes at frame {number:,}, and every frame is scaled "
                        "to the size of the first; a folder as the output keeps each frame's own"
                    )
            with _translating(self._kind, f"frame {number} cannot be converted"):
                pixels = self._unpack(frame, wanted_size)
            yield Page(pixels, metadata._replace(timing=timing))

    def _timed_frames(self) -> Iterator[tuple[Any, Timing]]:
        """Give the frames times that start at the track's origin and always rise."""
        base, shift = self._stream.time_base, -self._track.origin
        previous, previous_end = None, Fraction(0)
        for frame in chain([self._first.pop()], self._decoded):
            duration = frame.duration * base if frame.duration > 0 else 1 / self._track.rate
            start = previous_end if frame.pts is None else frame.pts * base + shift
            if previous is not None and start <= previous:
                if previous - start > 2 * duration:  # The clock was reset, as where clips join.
                    shift += previous_end - start
                    start = previous_end
                else:
                    start = previous + min(_MILLISECOND, duration / 4)
            previous, previous_end = start, start + duration
            yield frame, Timing(start, duration)

    def _decode(self) -> Iterator[Any]:
        packets, first_dts, delay = self._packets(), None, None
        # These are the times of the packets on which the decoder's threads may still be at work.
        in_flight: deque[int] = deque(maxlen=self._threads + 1)
        while True:
            with _translating(self._kind, f"it cannot be decoded {self._place()}"):
                if (packet := next(packets, None)) is None:
                    return
                frames = packet.decode()
                if packet.size:
                    in_flight.append(packet.dts or 0)
                elif in_flight and len(frames) < self._threads - 1:
                    self._check_end(min(in_flight))
            if first_dts is None:
                first_dts = packet.dts or 0
            for frame in frames:
                self._count += 1
                if frame.is_corrupt:
                    raise damaged(self._kind.name, f"frame {self._count:,} is incomplete")
                if self._kind.demuxer == "avi":  # It stores only the times of decoding.
                    if delay is None:
                        delay = (frame.dts or 0) - first_dts
                    frame.pts = None if frame.dts is None else frame.dts - delay
                    frame.duration = 0
                yield frame

    def _check_end(self, since: int) -> None:
        """Decode the last frames again on one thread, where an error is sure to be raised.

        When PyAV drains several threads, it takes an error for the end and drops what is left.
        """
        with open_container(self._path, self._kind) as source:
            stream = _picture_stream(source, 1)
            with suppress(require("av", "video").FFmpegError):
                source.seek(since, stream=stream)
            for packet in dropwhile(lambda packet: not packet.is_keyframe, source.demux(stream)):
                if packet.size:
                    packet.decode()

    def _packets(self) -> Iterator[Any]:
        """Yield the picture's packets, and last the empty one that drains the decoder."""
        packets, grace = self._source.demux(self._stream), 0
        if self._kind.demuxer in _BROADCASTS:  # A recording may begin anywhere.
            packets = dropwhile(lambda packet: not packet.is_keyframe, packets)
            grace = _BROKEN_AT_A_JOIN
        deadline = math.inf  # A key frame must come before the packet of this number.
        for number, packet in enumerate(packets):
            self._framing.check_to(packet.pos or 0)
            if packet.is_corrupt:
                deadline = min(deadline, number + grace)
            elif packet.is_keyframe:
                deadline = math.inf
            if number >= deadline:
                raise damaged(self._kind.name, f"data is missing {self._place()}")
            if packet.size or packet.dts is None:  # Any other empty one would end the decoding.
                yield packet
        self._framing.check_to(math.inf)

    def _place(self) -> str:
        return f"after frame {self._count:,}" if self._count else "at its start"


def _picture_stream(source: Any, threads: int) -> Any:
    """Choose FFmpeg's favourite among the streams that are more than a cover picture."""
    cover = require("av", "video").stream.Disposition.attached_pic
    moving = [stream for stream in source.streams.video if not stream.disposition & cover]
    if not moving:
        only_sound = ", only sound" if source.streams.audio else ""
        raise NoPixelsError(f"the file has no picture{only_sound}")
    best = source.streams.best("video")
    stream = best if best in moving else moving[0]
    if (decoder := stream.codec_context) is None:
        raise BadImageError("FFmpeg has no decoder for its picture")
    decoder.thread_type, decoder.thread_count = "AUTO", threads
    # H.264's decoder flags the frames that it has patched up. The others have to be told to fail,
    # which would make that one refuse harmless oddities too.
    decoder.options = {} if decoder.name == "h264" else {"err_detect": "explode+crccheck"}
    return stream


@contextmanager
def _translating(kind: Container, sign: str) -> Iterator[None]:
    """FFmpeg gives the system's error numbers for faults of the content too."""
    try:
        yield
    except require("av", "video").FFmpegError as error:
        if error.errno == errno.ENOMEM:
            raise MemoryError from None
        raise damaged(kind.name, sign) from error


def open_container(path: str, kind: Container) -> Any:
    """Open a local file as one kind of container, and nothing that it may refer to."""
    av = require("av", "video")
    # Tags need not be UTF-8. PyAV 19 allows for that by itself, and has dropped the option.
    lenient = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
    with _translating(kind, "its header cannot be read"):
        return av.open(
            local_url(path), format=kind.demuxer, container_options=LOCAL_ONLY, **lenient
        )


def container_of(path: str) -> Container:
    """Tell a video's container by its content."""
    if stat.S_ISFIFO(os.stat(path).st_mode):
        raise BadImageError("a video is not read from a pipe; save it to a file")
    if kind := recognize_video(head := read_head(path)):
        if not kind.demuxer:
            raise BadImageError(f"{kind.name} video is not supported; convert it to MP4 or MKV")
        return kind
    raise BadImageError("not an MP4, MOV, MKV, WebM or AVI video" if head else "the file is empty")
