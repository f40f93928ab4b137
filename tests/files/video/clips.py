"""Clips that are made and read with PyAV alone, in real codecs."""

import io
import struct
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from tests.support import PHOTO

HEIGHT, WIDTH = 48, 64
LOSSLESS = {"libx264": {"qp": "0", "preset": "ultrafast"}, "libvpx-vp9": {"lossless": "1"}}


def moving(count=6, height=HEIGHT, width=WIDTH):
    """Grey frames of a photograph that slides by."""
    wide = np.tile(PHOTO, (-(-height // PHOTO.shape[0]), 2 + (width + count) // PHOTO.shape[1]))
    return np.stack([wide[:height, n : n + width] for n in range(count)])


def as_frame(picture, layout):
    """Store grey as the luma of a YUV layout, untouched. Anything else is converted."""
    if picture.ndim == 3 or not layout.startswith("yuv"):
        source = "rgb24" if picture.ndim == 3 else "gray"
        return av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), source)
    frame = av.VideoFrame(*picture.shape[::-1], layout)
    luma, *chroma = (np.frombuffer(p, picture.dtype).reshape(p.height, -1) for p in frame.planes)
    luma[:, : picture.shape[1]] = picture
    for plane in chroma:
        plane[...] = 128 if picture.itemsize == 1 else 512
    return frame


def make(
    path,
    pictures,
    codec="libx264",
    layout="yuv420p",
    *,
    times=None,
    sound=None,
    options=None,
    **tags,
):
    """Write a clip of 25 frames a second, or with `times` in milliseconds. `sound` is a codec."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with av.open(f"file:{path}", "w") as output:
        stream = output.add_stream(codec, 25, LOSSLESS.get(codec) if options is None else options)
        stream.codec_context.height, stream.codec_context.width = pictures[0].shape[:2]
        stream.codec_context.pix_fmt, stream.codec_context.thread_count = layout, 1
        tick = stream.codec_context.time_base = Fraction(1, 25 if times is None else 1000)
        for name, value in tags.items():
            setattr(stream.codec_context, name, value)
        if sound:
            add_tone(output, sound, len(pictures) / 25)
        for number, picture in enumerate(pictures):
            frame = as_frame(picture, layout)
            frame.pts, frame.time_base = number if times is None else times[number], tick
            output.mux(stream.encode(frame))
        output.mux(stream.encode())
    return path


def add_tone(output, codec, seconds):
    stream = output.add_stream(codec, 48000, layout="mono")
    wave = np.sin(np.arange(round(48000 * seconds)) * (2 * np.pi * 440 / 48000)) / 2
    frame = av.AudioFrame.from_ndarray(wave[None].astype("f4"), "flt", "mono")
    frame.sample_rate, frame.pts, frame.time_base = 48000, 0, Fraction(1, 48000)
    output.mux([*stream.encode(frame), *stream.encode()])


def gray_clip(path, pictures):
    """Write grey or RGB frames without any loss."""
    return make(path, pictures, "ffv1", "gray" if pictures[0].ndim == 2 else "bgr0")


def resized_midway(path, first, second):
    """Write one H.264 stream whose size changes, as a video call's does."""
    packets = []
    for pictures in (first, second):
        with av.open(data := io.BytesIO(), "w", format="h264") as output:
            stream = output.add_stream("libx264", 25, LOSSLESS["libx264"])
            stream.codec_context.height, stream.codec_context.width = pictures[0].shape
            for picture in [*pictures, None]:
                output.mux(stream.encode(None if picture is None else as_frame(picture, "yuv420p")))
        packets.append(data.getvalue())
    with av.open(io.BytesIO(b"".join(packets)), format="h264") as raw, av.open(path, "w") as output:
        stream = output.add_stream_from_template(raw.streams.video[0])
        for number, packet in enumerate(each for each in raw.demux() if each.size):
            packet.stream, packet.time_base = stream, Fraction(1, 25)
            packet.pts, packet.dts, packet.duration = number, number, 1
            output.mux(packet)
    return path


def set_display_matrix(path, a, b, c, d):
    """Turn an MP4's track as a phone does, in its header."""
    data = bytearray(Path(path).read_bytes())
    matrix = (a << 16, b << 16, 0, c << 16, d << 16, 0, 0, 0, 1 << 30)
    struct.pack_into(">9i", data, data.rindex(b"tkhd") + 44, *matrix)
    Path(path).write_bytes(data)


def decoded(path, layout="gray"):
    with av.open(f"file:{path}") as source:
        return np.stack([frame.to_ndarray(format=layout) for frame in source.decode(video=0)])


def times_of(path):
    with av.open(path) as source:
        return [frame.time for frame in source.decode(video=0)]


def sound_of(path):
    """Return the codec and the samples of a clip's sound."""
    with av.open(path) as source:
        samples = np.hstack([frame.to_ndarray()[0] for frame in source.decode(audio=0)])
        return source.streams.audio[0].codec_context.codec.canonical_name, samples


def expanded(luma, bits=8):
    """Spread luma of limited range over uint8, or over uint16 if it has more bits."""
    shares = (luma / 2 ** (bits - 8) - 16).clip(0, 219) / 219
    return (shares * 65535 + 0.5).astype("u2") if bits > 8 else (shares * 255 + 0.5).astype("u1")
