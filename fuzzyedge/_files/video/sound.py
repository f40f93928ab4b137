"""A video's sound, on its way into the video that is made from it."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from fractions import Fraction
from itertools import dropwhile
from typing import Any

from fuzzyedge._core.extras import require
from fuzzyedge._files.video.filters import Filters
from fuzzyedge._files.video.reader import container_of, open_container, picture_stream
from fuzzyedge._files.video.track import Timing

#: What is copied as it is, by the output's muxer. Any other sound is converted to AAC.
_COPIED = {
    "mp4": ("aac", "mp3"),
    "matroska": (
        *("aac", "mp3", "mp2", "ac3", "eac3", "dts", "opus", "vorbis", "flac", "alac", "pcm_u8"),
        *("pcm_s16le", "pcm_s16be", "pcm_s24le", "pcm_s24be", "pcm_s32le", "pcm_f32le"),
    ),
}
#: MP4 has no place for MP3 below this.
_LEAST_MP3_RATE = 16000
_AAC_RATES = (8000, 16000, 22050, 32000, 44100, 48000)
_AAC_BITS_PER_SAMPLE = 2
#: A clock that goes back by more seconds than this was reset. Less may be sound that comes twice.
_MOST_OVERLAP = 0.5

#: None stands for a packet that cannot be timed until more of the picture has come.
_Packets = Iterator[Any | None]


class Sound:
    """Feeds the main sound track of a file to `output`, in step with the picture.

    A fault in the sound does not cost the picture, and `note` is told what is left out.
    """

    def __init__(
        self, path: str, start_byte: int, files: ExitStack, output: Any, note: Callable[[str], None]
    ) -> None:
        self._av, self._output, self._note = require("av", "video"), output, note
        self._packets: _Packets = iter(())
        # The generators refer to this object, which would keep the codecs alive.
        files.callback(vars(self).clear)
        #: The times up to which the sound and the picture are written.
        self._reached: Fraction | float = -math.inf
        self._picture_reached: Fraction | float = 0
        #: The picture's shifts that the sound has yet to take up, and the latest of all.
        self._shifts: list[Fraction] = []
        self._latest_shift: Fraction | None = None

        kind = container_of(path)
        source = files.enter_context(open_container(path, kind))
        if (track := _main_track(source, kind.is_stream, note)) is None:
            return
        for stream in source.streams:
            if stream is not track:
                stream.discard = self._av.stream.Discard.all
        decoder = track.codec_context
        codec = decoder.codec.canonical_name
        is_odd = codec == "mp3" and decoder.sample_rate < _LEAST_MP3_RATE
        is_copied = codec in _COPIED[output.format.name] and not is_odd
        # What is stored before the first frame may belong to another recording, with its own clock.
        stored = dropwhile(lambda packet: (packet.pos or 0) < start_byte, source.demux(track))
        packets = self._retimed(stored)
        if is_copied and not (kind.is_stream and _changes_format(path, track.index)):
            self._stream = output.add_stream_from_template(track)
        else:
            rate = decoder.sample_rate if decoder.sample_rate in _AAC_RATES else _AAC_RATES[-1]
            layout = "mono" if decoder.channels == 1 else "stereo"
            self._stream = output.add_stream("aac", rate, layout=layout)
            coder = self._stream.codec_context
            coder.bit_rate, coder.thread_count = _AAC_BITS_PER_SAMPLE * rate * coder.channels, 1
            packets = self._converted(packets, decoder)
        self._packets = self._writable(packets)

    def follow(self, frame: Timing) -> None:
        """Write the sound up to the start of a frame."""
        if frame.shift != self._latest_shift:
            self._latest_shift = frame.shift
            self._shifts.append(frame.shift)
        self._write_until(frame.start)

    def finish(self) -> None:
        """Write the rest of the sound."""
        self._write_until(math.inf)

    def _write_until(self, time: Fraction | float) -> None:
        self._picture_reached = time
        while self._reached <= time and (packet := next(self._packets, None)) is not None:
            self._reached = packet.dts * packet.time_base
            packet.stream = self._stream
            self._output.mux(packet)

    def _retimed(self, packets: Iterator[Any]) -> _Packets:
        """Shift the times as the picture's are shifted, also where recordings are joined."""
        shift, last, end, has_begun = self._shifts.pop(0), None, Fraction(0), False
        for packet in packets:
            # An edit list hides packets. Only those at the start are needed, to prime a decoder.
            if not packet.size or packet.dts is None or (packet.is_discard and has_begun):
                continue
            has_begun = has_begun or not packet.is_discard
            time = packet.dts * packet.time_base
            if last is not None and (setback := last - time - shift) > 0:
                is_reset = setback > _MOST_OVERLAP
                patience = math.inf if is_reset else last + 2 * _MOST_OVERLAP
                while not self._shifts and self._picture_reached < patience:
                    yield None
                if self._shifts:
                    shift = self._shifts.pop(0)
                elif is_reset:
                    shift = end - time
            last = time + shift
            end = last + (packet.duration or 0) * packet.time_base
            packet.pts = packet.dts = round(last / packet.time_base)
            yield packet

    def _converted(self, packets: _Packets, decoder: Any) -> _Packets:
        for frame in _resampled(self._decoded(packets, decoder), self._stream.codec_context):
            yield from [None] if frame is None else self._stream.encode(frame)
        yield from self._stream.encode()

    def _decoded(self, packets: _Packets, decoder: Any) -> Iterator[Any | None]:
        """Pass over what cannot be decoded. A recording may begin and end within a packet."""
        last_time, has_gap, is_told = None, False, False
        for packet in packets:
            if packet is None:
                yield None
                continue
            try:
                frames = decoder.decode(packet)
            except self._av.FFmpegError:
                has_gap = last_time is not None
                continue
            if has_gap and not is_told:
                is_told = True
                self._note(f"its sound is damaged after {last_time:.1f} s, and has a gap there")
            last_time = float(packet.dts * packet.time_base)
            yield from frames
        if last_time is None:
            self._note("its sound cannot be decoded, and is left out")
        yield from decoder.decode(None)

    def _writable(self, packets: _Packets) -> _Packets:
        """Keep the packets whose times rise, which drops the sound that comes twice."""
        # MP4 hides what comes before zero, but Matroska would delay the picture to make room.
        last = -1 if self._output.format.name == "matroska" else -math.inf
        try:
            for packet in packets:
                if packet is None:
                    yield None
                elif packet.dts > last:
                    last = packet.dts
                    yield packet
        except (self._av.FFmpegError, ValueError):
            self._note(f"its sound cannot be read beyond {float(max(self._reached, 0)):.1f} s")


def _main_track(source: Any, has_programmes: bool, note: Callable[[str], None]) -> Any | None:
    """Choose the sound that goes with the picture."""
    tracks = source.streams.audio
    usable = [t for t in tracks if t.codec_context is not None and t.sample_rate and t.channels]
    if not usable:
        if tracks:
            note("its sound is of an unknown kind, and is left out")
        return None
    track = next((t for t in usable if t.disposition & t.disposition.default), usable[0])
    if has_programmes and len(source.streams.video) > 1:
        picture = picture_stream(source)
        track = source.streams.best("audio", picture)
        # For a silent programme, FFmpeg offers another's sound, which follows that one's picture.
        sharing = [v for v in source.streams.video if source.streams.best("audio", v) is track]
        before = [v for v in sharing if track is not None and v.index < track.index]
        if track not in usable or (before or sharing)[-1] is not picture:
            note("its sound belongs to another programme, and is left out")
            return None
    if len(tracks) > 1:
        note(f"of its {len(tracks)} sound tracks, only the main one is kept")
    return track


def _resampled(frames: Iterator[Any | None], coder: Any) -> Iterator[Any | None]:
    """Give frames an encoder's format. A broadcast may change its own at any frame."""
    wanted = f"{coder.format.name}:{coder.sample_rate}:{coder.layout.name}"
    ticks = "asettb", "1/sr"  # The encoder takes all times to count as the first does.
    resample, format = None, None
    for frame in frames:
        if frame is None:
            yield None
            continue
        rate, layout = _format_of(frame)
        own_format = f"{frame.time_base}:{rate}:{frame.format.name}:{layout}"
        if resample is None or own_format != format:
            yield from resample(None) if resample else ()
            steps = ("abuffer", own_format), ("aformat", wanted), ticks, ("abuffersink",)
            resample, format = Filters(*steps), own_format
        yield from resample(frame)
    yield from resample(None) if resample else ()


def _changes_format(path: str, index: int) -> bool:
    """Tell whether a stream's sound changes its rate or channels, which no copy could state."""
    av = require("av", "video")
    formats: set[tuple[int, str]] = set()
    with open_container(path, container_of(path)) as source, suppress(av.FFmpegError):
        for packet in source.demux(source.streams[index]):
            with suppress(av.FFmpegError):
                formats.update(map(_format_of, packet.decode()))
            if len(formats) > 1:
                return True
    return False


def _format_of(frame: Any) -> tuple[int, str]:
    return frame.sample_rate, frame.layout.name
