"""Bare streams and rarer containers, which may begin and end anywhere."""

import errno
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fuzzyedge as fe
from fuzzyedge._files.video import failures
from tests.files.video.clips import decoded, make, moving, times_of

GRAY = moving(12)
NOISY = np.random.default_rng(0).integers(16, 236, (12, 48, 64), np.uint8)
SILENT_X265 = {"x265-params": "log-level=none:pools=none", "preset": "ultrafast"}
STREAMS = [
    ("a.h264", "libx264", "yuv420p", {"bf": "2"}),
    ("a.hevc", "libx265", "yuv420p", SILENT_X265),
    ("a.m2v", "mpeg2video", "yuv420p", {}),
    ("a.mjpeg", "mjpeg", "yuvj420p", {}),
    ("a.ts", "libx264", "yuv420p", {"bf": "2"}),
    ("a.ts", "mpeg2video", "yuv420p", {}),
    ("a.mpg", "mpeg2video", "yuv420p", {}),
]
FILES = [("a.y4m", "rawvideo", "yuv420p", {}), ("a.ivf", "libvpx-vp9", "yuv420p", None)]


@pytest.mark.parametrize(("name", "codec", "layout", "options"), STREAMS + FILES)
def test_every_frame_is_read_at_the_rate_of_the_clip(run, name, codec, layout, options):
    make(name, GRAY, codec, layout, options=options)
    assert run(f"cfed {name} -o out.mp4").errors == []
    assert_allclose(times_of("out.mp4"), np.arange(12) / 25, atol=1e-4)
    assert_allclose(list(fe.io.frames(name)), decoded(name, "rgb24"), atol=3)


def test_a_bare_stream_may_be_faster_than_ffmpegs_default(run):
    run(f"cfed {make('a.h264', GRAY, framerate=60, time_base=Fraction(1, 60))} -o out.mp4")
    assert_allclose(times_of("out.mp4"), np.arange(12) / 60, atol=1e-4)


@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize(("name", "codec", "layout", "options"), STREAMS)
def test_a_recording_that_was_stopped_gives_its_whole_frames(
    run, name, codec, layout, options, threads
):
    data = Path(make(name, NOISY, codec, layout, options=options)).read_bytes()
    run(f"enhance adjust {name} -o whole.mkv")
    whole = {frame.tobytes() for frame in decoded("whole.mkv")}
    Path(name).write_bytes(data[: len(data) * 5 // 7])
    lines = run(f"enhance adjust {name} -o out.mkv --threads {threads}").errors
    frames = decoded("out.mkv")
    assert len(frames) >= 5
    if codec == "libx264" and threads > 1:  # On threads, the cut frame can slip through.
        assert {frame.tobytes() for frame in frames[:-1]} <= whole
    elif codec != "libx265":  # Its decoder seldom notices.
        assert {frame.tobytes() for frame in frames} <= whole
        assert all(f"stops within a frame, so only {len(frames)} " in line for line in lines)
        assert lines or name == "a.mpg"


@pytest.mark.parametrize(("name", "codec", "layout", "options"), FILES)
def test_a_file_of_frames_that_is_cut_is_refused(run, name, codec, layout, options):
    data = Path(make(name, NOISY, codec, layout, options=options)).read_bytes()
    Path(name).write_bytes(data[:-100])
    assert "truncated" in run(f"cfed {name}", status=1).errors[0]


@pytest.mark.parametrize("name", ["a.ts", "a.m2ts"])
@pytest.mark.parametrize("lost", [1, 100, 187, 1000])
def test_a_capture_that_begins_within_a_packet(here, name, lost):
    data = Path(make(name, NOISY, options={"g": "6", "bf": "0", "sc_threshold": "0"})).read_bytes()
    Path("capture").write_bytes(data[lost:])
    assert_array_equal(list(fe.io.frames("capture"))[-6:], list(fe.io.frames(name))[-6:])


@pytest.mark.parametrize("padding", [b"", bytes(3)])
def test_motion_jpeg_under_a_pictures_name_is_refused_by_name(run, padding):
    fe.io.write("a.jpg", GRAY[0])
    Path("a.jpg").write_bytes((Path("a.jpg").read_bytes() + padding) * 3)
    assert "a Motion JPEG video" in run("cfed a.jpg", status=1).errors[0]


def test_a_photograph_with_previews_at_its_end_is_no_video(here):
    fe.io.write("a.jpg", GRAY[0])
    fe.io.write("small.jpg", GRAY[0, ::2, ::2])
    Path("b.jpg").write_bytes(Path("a.jpg").read_bytes() + 2 * Path("small.jpg").read_bytes())
    assert_array_equal(fe.io.read("b.jpg"), fe.io.read("a.jpg"))


def test_a_web_cameras_multipart_stream(here):
    fe.io.write("a.jpg", GRAY[0])
    part = b"--frame\r\nContent-Type: image/jpeg\r\n\r\n" + Path("a.jpg").read_bytes() + b"\r\n"
    Path("a.mjpg").write_bytes(part * 3)
    assert len(list(fe.io.frames("a.mjpg"))) == 3


@pytest.mark.parametrize(
    ("name", "codec", "words"),
    [("a.ogg", "libvpx", "Ogg"), ("a.mxf", "mpeg2video", "MXF"), ("a.nut", "ffv1", "NUT")],
)
def test_a_container_that_is_not_read_is_named(run, name, codec, words):
    Path(make(name, GRAY, codec)).rename("clip")
    assert f"{words} video is not supported" in run("cfed clip", status=1).errors[0]


def test_lack_of_memory_is_not_called_damage(monkeypatch):
    with pytest.raises(MemoryError), failures.translating("MP4", ""):
        raise av.FFmpegError(errno.EAGAIN, "no thread")
    with pytest.raises(OSError, match="damaged"), failures.translating("MP4", ""):
        raise av.FFmpegError(errno.EINVAL, "no buffer")
    monkeypatch.setattr(failures, "_SPARE_BYTES", 2**62)
    with pytest.raises(MemoryError), failures.translating("MP4", ""):
        raise av.FFmpegError(errno.EINVAL, "no buffer")


@pytest.mark.parametrize(("transfer", "output"), [(16, "out.mp4"), (18, "out.mkv")])
@pytest.mark.parametrize("command", ["cfed", "compare --sweep hi=20,30", "enhance complement"])
def test_only_an_enhanced_picture_stays_hdr(run, command, transfer, output):
    make("a.mp4", GRAY[:1], colorspace=9, color_primaries=9, color_trc=transfer)
    run(f"{command} a.mp4 -o {output}")
    with av.open(output) as source:
        coder = source.streams.video[0].codec_context
        expected = (9, transfer) if "enhance" in command else (1, 1)
        assert (coder.color_primaries, coder.color_trc) == expected


def test_an_mkv_that_loses_the_shape_of_the_pixels_says_so(run):
    make("a.mp4", GRAY[:2], sample_aspect_ratio=Fraction(32, 27))
    assert "the shape 32:27" in run("cfed a.mp4 -o out.mkv").errors[0]
    assert run("cfed a.mp4 -o out.mp4").errors == []
