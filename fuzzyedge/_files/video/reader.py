"""The video reader: every frame in turn, upright and with its time."""

import math
import os
import stat
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from fractions import Fraction
from io import FileIO
from itertools import chain, count, dropwhile, pairwise
from typing import Any

from fuzzyedge._core.extras import require
from fuzzyedge._files.disk import read_head
from fuzzyedge._files.errors import BadImageError, NoPixelsError, truncated
from fuzzyedge._files.pages import UNCOUNTED, Metadata, Page, ReadOptions
from fuzzyedge._files.video.containers import LOCAL_ONLY, Container, local_url, recognize_video
from fuzzyedge._files.video.failures import damage, releasing_codecs, translating
from fuzzyedge._files.video.pixels import Unpacker, colors_of
from fuzzyedge._files.video.structure import Framing
from fuzzyedge._files.video.track import DEFAULT_RATE, Timing, Track

#: FFmpeg's decoders gain nothing from more, and each thread holds a frame.
MOST_THREADS = 16
#: These streams have a clock. In the others, only the codec may state the rate.
_BROADCASTS = ("mpegts", "mpeg")
#: Nothing follows the last frame of these, and FFmpeg drops a part of one without a word.
_FILLED_BY_FRAMES = ("yuv4mpegpipe",)
#: Where two recordings are joined, so many packets before a key frame may be flagged as broken.
_BROKEN_AT_A_JOIN = 2
#: A greater rate is that of the container's clock, which FFmpeg gives where it finds no other.
_LEAST_CLOCK_RATE = 1000
_MILLISECOND = Fraction(1, 1000)


class VideoReader:
    """Decodes a video's picture while `files` is open. A break in it is never skipped."""

    def __init__(
        self,
        path: str,
        files: ExitStack,
        options: ReadOptions,
        threads: int,
        note: Callable[[str], None],
    ) -> None:
        self._path, self._options, self._note = os.path.realpath(path), options, note
        self._threads = min(threads, MOST_THREADS)
        self._kind = kind = container_of(path)
        require("av", "video")
        files.enter_context(releasing_codecs())
        # The reader and its generators refer to each other, which would keep the decoder alive.
        files.callback(vars(self).clear)
        self._framing = Framing(files.enter_context(FileIO(path)), kind)
        self._framing.check_to(0)
        self._source = source = files.enter_context(open_container(path, kind))
        self._stream = stream = _decodable(picture_stream(source), self._threads)
        if (tracks := len(_moving_pictures(source))) > 1:
            note(f"of its {tracks} video tracks, only the main one is taken")
        decoder = stream.codec_context
        if decoder.width and decoder.height:
            options.check_size(decoder.height, decoder.width)
        self._count = self._start_byte = 0
        self._decoded = self._decode()
        if (first := next(self._decoded, None)) is None:
            raise NoPixelsError("the video has no frames")
        self._first = [first]  # The loop pops it, so that its memory is freed.
        self._unpack = Unpacker(first, luma=options.luma)
        self._track = self._track_of(first)
        # A stream's clock does not start with the recording, so its times count from the start.
        start = (first.pts or 0) * stream.time_base
        self._origin = start if kind.is_stream else min(start, Fraction(0))

    def _track_of(self, first: Any) -> Track:
        stream, demuxer = self._stream, self._kind.demuxer
        guess = stream.guessed_rate if (stream.guessed_rate or 0) < _LEAST_CLOCK_RATE else None
        rate = Fraction(min(filter(None, [guess, stream.average_rate]), default=DEFAULT_RATE))
        if self._kind.is_stream and demuxer not in _BROADCASTS:
            rate = Fraction(guess or rate)  # Their average is only FFmpeg's default.
        aspect = Fraction(stream.sample_aspect_ratio or 1)
        stated_count = stream.frames if demuxer == "mov" else 0
        seconds = (self._source.duration or 0) / 1e6
        return Track(
            rate,
            Fraction(stream.time_base),
            pixel_aspect=1 / aspect if self._unpack.turn.transposes else aspect,
            colors=colors_of(first),
            estimated_count=stated_count or round(seconds * rate) or None,
            path=self._path,
            start_byte=self._start_byte,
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
            with translating(self._kind.name, f"frame {number} cannot be converted"):
                pixels = self._unpack(frame, wanted_size)
            yield Page(pixels, metadata._replace(timing=timing))

    def _timed_frames(self) -> Iterator[tuple[Any, Timing]]:
        """Give the frames times that start at the origin and always rise."""
        base, shift = self._stream.time_base, -self._origin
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
            yield frame, Timing(start, duration, shift)

    def _decode(self) -> Iterator[Any]:
        """Yield the frames. A stream may have been stopped within its last, which is dropped."""
        first_dts, delay, is_cut = None, None, False
        # These are the times of the packets on which the decoder's threads may still be at work.
        in_flight: deque[int] = deque(maxlen=self._threads + 1)
        for packet, following in pairwise(chain(self._packets(), [None])):
            assert packet is not None
            may_be_cut = self._kind.is_stream and (following is None or not following.size)
            try:
                with translating(self._kind.name, f"it cannot be decoded {self._place()}"):
                    frames = packet.decode()
                    if packet.size:
                        in_flight.append(packet.dts or 0)
                    elif in_flight and len(frames) < self._threads - 1:
                        self._check_end(min(in_flight))
            except BadImageError:
                if not (is_cut := may_be_cut):
                    raise
                break  # What the decoder still holds may be the very frame that has failed.
            if first_dts is None:
                first_dts = packet.dts or 0
            for frame in frames:
                if frame.is_corrupt:
                    if not (is_cut := may_be_cut):
                        raise damage(self._kind.name, f"frame {self._count + 1:,} is incomplete")
                    continue
                self._count += 1
                if self._kind.demuxer == "avi":  # It stores only the times of decoding.
                    if delay is None:
                        delay = (frame.dts or 0) - first_dts
                    frame.pts = None if frame.dts is None else frame.dts - delay
                    frame.duration = 0
                yield frame
        if is_cut and not self._count:
            raise truncated(self._kind.name)
        if is_cut:
            self._note(f"it stops within a frame, so only {self._count:,} whole ones are taken")

    def _check_end(self, since: int) -> None:
        """Decode the last frames again on one thread, where an error is sure to be raised.

        When PyAV drains several threads, it takes an error for the end and drops what is left.
        """
        with open_container(self._path, self._kind) as source:
            stream = _decodable(picture_stream(source), 1)
            with suppress(require("av", "video").FFmpegError):
                source.seek(since, stream=stream)
            for packet in dropwhile(lambda packet: not packet.is_keyframe, source.demux(stream)):
                if packet.size:
                    packet.decode()

    def _packets(self) -> Iterator[Any]:
        """Yield the picture's packets, and last the empty one that drains the decoder."""
        packets, kind = self._source.demux(self._stream), self._kind
        if kind.demuxer in _BROADCASTS:
            packets = self._from_key_frame(packets)
        grace = _BROKEN_AT_A_JOIN if kind.is_stream else 0
        deadline = math.inf  # A key frame must come before the packet of this number.
        end = 0
        for number in count():
            with translating(kind.name, f"it cannot be read {self._place()}"):
                if (packet := next(packets, None)) is None:
                    break
            self._framing.check_to(packet.pos or 0)
            end = max(end, (packet.pos or 0) + packet.size)
            if packet.is_corrupt:
                deadline = min(deadline, number + grace)
            elif packet.is_keyframe:
                deadline = math.inf
            if number >= deadline and (packet.size or not kind.is_stream):
                raise damage(kind.name, f"data is missing {self._place()}")
            if packet.size or packet.dts is None:  # Any other empty one would end the decoding.
                yield packet
        self._framing.check_to(math.inf)
        if kind.demuxer in _FILLED_BY_FRAMES and end < self._source.size:
            raise truncated(kind.name)

    def _from_key_frame(self, packets: Iterator[Any]) -> Iterator[Any]:
        """A recording may begin anywhere, and what precedes a key frame cannot be decoded."""
        for number, packet in enumerate(packets):
            if packet.is_keyframe:
                self._start_byte = (packet.pos or 0) if number else 0
                yield packet
                yield from packets

    def _place(self) -> str:
        return f"after frame {self._count:,}" if self._count else "at its start"


def picture_stream(source: Any) -> Any:
    """Choose FFmpeg's favourite among the streams that are more than a cover picture."""
    if not (moving := _moving_pictures(source)):
        only_sound = ", only sound" if source.streams.audio else ""
        raise NoPixelsError(f"the file has no picture{only_sound}")
    best = source.streams.best("video")
    return best if best in moving else moving[0]


def _moving_pictures(source: Any) -> list[Any]:
    cover = require("av", "video").stream.Disposition.attached_pic
    return [stream for stream in source.streams.video if not stream.disposition & cover]


def _decodable(stream: Any, threads: int) -> Any:
    """Set up a stream's decoder, and return the stream."""
    if (decoder := stream.codec_context) is None:
        raise BadImageError("FFmpeg has no decoder for its picture")
    decoder.thread_type, decoder.thread_count = "AUTO", threads
    # Most decoders hide damage unless they are told to fail. H.264's would then refuse harmless
    # oddities too, but it flags the frames that it has patched up.
    decoder.options = {} if decoder.name == "h264" else {"err_detect": "explode+crccheck"}
    return stream


def open_container(path: str, kind: Container) -> Any:
    """Open a local file as one kind of container, and nothing that it may refer to."""
    av = require("av", "video")
    # Tags need not be UTF-8. PyAV 19 allows for that by itself, and has dropped the option.
    lenient = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
    with translating(kind.name, "its header cannot be read"):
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
    raise BadImageError(
        "not an MP4, MOV, MKV or AVI video, nor another kind that is read"
        if head
        else "the file is empty"
    )
