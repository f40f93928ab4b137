"""`io.frames` and `io.write_frames`."""

import os
import sys
import weakref
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import fuzzyedge as fe
from fuzzyedge.io import frames, write_frames
from tests.cli.support import files
from tests.files.video.clips import (
    decoded,
    gray_clip,
    make,
    moving,
    resized_midway,
    set_display_matrix,
    times_of,
)

pytestmark = pytest.mark.usefixtures("here")
GRAY = moving()
BARS = np.uint8([[[200, 30, 30], [30, 200, 30], [30, 30, 200], [255] * 3, [0] * 3]])
BARS = BARS.repeat(16, 0).repeat(16, 1)


def read(path):
    return np.stack(list(frames(path)))


@pytest.mark.parametrize(
    ("name", "codec", "layout"),
    [
        ("a.mp4", "libx264", "yuv420p"),
        ("a.mov", "prores", "yuv422p10le"),
        ("a.mov", "qtrle", "rgb24"),
        ("a.mkv", "libx264", "yuv444p10le"),
        ("a.webm", "libvpx-vp9", "yuv420p"),
        ("a.avi", "mjpeg", "yuvj420p"),
        ("a.avi", "rawvideo", "bgr24"),
        ("a.avi", "rawvideo", "yuyv422"),
        ("a.ts", "libx264", "yuv420p"),
    ],
)
def test_every_container_gives_the_true_colours(name, codec, layout):
    found = read(make(name, [BARS] * 9, codec, layout))
    assert (found.shape, found.dtype) == ((9, *BARS.shape), "u2" if "10" in layout else "u1")
    assert_allclose(
        found[:, 8, 8::16] / (257 if "10" in layout else 1), [BARS[8, 8::16]] * 9, atol=4
    )


def test_the_stated_matrix_is_used():
    red = av.VideoFrame(16, 16, "yuv420p")
    for plane, value in zip(red.planes, (63, 102, 240), strict=True):  # in BT.709
        np.frombuffer(plane, np.uint8)[...] = value
    with av.open("red.mkv", "w") as output:
        stream = output.add_stream("ffv1", 25, width=16, height=16)
        stream.codec_context.colorspace = 1
        output.mux([*stream.encode(red), *stream.encode()])
    assert_allclose(read("red.mkv")[0, 8, 8], [255, 0, 0], atol=2)


@pytest.mark.parametrize(
    ("layout", "ends", "tags", "white"),
    [
        ("yuv420p", np.uint8([16, 235]), {}, 255),
        ("yuv420p", np.uint8([0, 255]), {"color_range": 2}, 255),
        ("yuv420p10le", np.uint16([64, 940]), {}, 65535),
    ],
)
def test_black_and_white_fill_the_type(layout, ends, tags, white):
    found = read(make("a.mkv", [np.tile(ends.repeat(8), (16, 1))], "libx264", layout, **tags))
    assert found[0, 0, [0, -1]].tolist() == [[0] * 3, [white] * 3]


@pytest.mark.parametrize(
    ("matrix", "upright"),
    [
        ((0, 1, -1, 0), lambda x: np.rot90(x, -1, (1, 2))),  # a phone that is held upright
        ((0, -1, 1, 0), lambda x: np.rot90(x, 1, (1, 2))),
        ((-1, 0, 0, -1), lambda x: x[:, ::-1, ::-1]),
        ((-1, 0, 0, 1), lambda x: x[:, :, ::-1]),
        ((1, 0, 0, -1), lambda x: x[:, ::-1]),
        ((0, 1, 1, 0), lambda x: x.swapaxes(1, 2)),
    ],
)
def test_a_rotation_is_applied(matrix, upright):
    stored = read(make("a.mp4", GRAY))
    set_display_matrix("a.mp4", *matrix)
    assert_array_equal(read("a.mp4"), upright(stored))


def test_frames_are_the_callers_own():
    for frame, expected in zip(frames(gray_clip("a.mkv", GRAY)), GRAY, strict=True):
        assert frame.flags.carray
        assert_array_equal(frame, expected, strict=True)
        frame[...] = 0


def test_each_frame_keeps_its_own_size():
    shapes = [f.shape for f in frames(resized_midway("a.mkv", GRAY[:2], moving(3, 32, 48)))]
    assert shapes == [(48, 64, 3)] * 2 + [(32, 48, 3)] * 3


@settings(max_examples=25)
@given(
    st.tuples(st.integers(1, 3), st.integers(1, 37), st.integers(1, 37)),
    st.sampled_from([(), (3,)]),
    st.sampled_from(["u1", "u2"]),
)
def test_mkv_loses_nothing(shape, color, dtype):
    noise = np.random.default_rng(0).integers(0, np.iinfo(dtype).max, shape + color, dtype)
    write_frames("a.mkv", iter(noise))
    assert_array_equal(read("a.mkv"), noise, strict=True)


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
@pytest.mark.parametrize("dtype", ["?", "u1", ">u2", "i8", "f4"])
def test_every_type_is_written_over_its_range(suffix, dtype):
    white = {"u1": 255, "i8": 255, ">u2": 65535}.get(dtype, 1)
    halves = np.tile(np.repeat([0, white], 16), (16, 1)).astype(dtype)
    write_frames(f"a.{suffix}", [halves])
    assert_allclose(decoded(f"a.{suffix}")[0, 0, [0, -1]], [0, 255], atol=1)


def test_mp4_suits_ordinary_players():
    write_frames("a.mp4", [BARS[:15, :79]] * 2)
    with av.open("a.mp4") as source:
        picture = source.streams.video[0].codec_context
        assert (picture.name, picture.pix_fmt, picture.profile) == (
            *("h264", "yuv420p"),
            "Constrained Baseline",
        )
    data = Path("a.mp4").read_bytes()
    assert data.index(b"moov") < data.index(b"mdat")
    assert_allclose(read("a.mp4")[:, -1, 8::16], [BARS[8, 8::16]] * 2, atol=5)
    assert read("a.mp4").shape == (2, 16, 80, 3)


@pytest.mark.parametrize("rate", [30, 0.5, 29.97, 30000 / 1001, Fraction(24000, 1001), 5000])
def test_the_rate_gives_the_times(rate):
    write_frames("a.mp4", GRAY, rate=rate)
    assert_allclose(times_of("a.mp4"), np.arange(6) / float(rate), atol=1e-9)
    with av.open("a.mp4") as source:
        assert source.duration / 1e6 == pytest.approx(6 / rate, abs=1e-4)


@pytest.mark.parametrize("name", ["a.gif", "a.png", "a.webp"])
def test_an_animation_takes_the_rate(name):
    write_frames(name, iter(GRAY), rate=25)
    with Image.open(name) as image:
        image.load()
        assert (image.n_frames, image.info["duration"]) == (6, 40)


@pytest.mark.parametrize("name", ["a.mkv", "a.tif", "a.npy", "a.png", "a.pgm", "a.dcm", "a/"])
def test_a_loop_may_reuse_its_array(name):
    out = np.empty(GRAY.shape[1:], np.uint8)
    write_frames(name, (fe.cfed(frame, out=out, dtype=np.uint8) for frame in GRAY))
    found = [fe.io.read(f"a/{n}") for n in files("a")] if name == "a/" else read(name)
    assert_array_equal(found, fe.cfed(GRAY, dtype=np.uint8))
    assert os.listdir() == [name.rstrip("/")]


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.tif", "a/"])
def test_frames_are_not_held(name):
    given, most = [], 0

    def fresh():
        nonlocal most
        for _ in range(40):
            given.append(weakref.ref(frame := GRAY[0].copy()))
            most = max(most, sum(each() is not None for each in given))
            yield frame

    write_frames(name, fresh())
    assert 0 < most <= 4


def test_pages_may_differ_and_keep_their_values():
    pages = [np.full((3, 4), -5.5, "f4"), np.zeros((5, 2), "f4")]
    write_frames("a.tif", iter(pages))
    for found, page in zip(frames("a.tif"), pages, strict=True):
        assert_array_equal(found, page, strict=True)


def test_a_file_may_be_replaced_while_it_is_read():
    write_frames("a.mkv", (~frame for frame in frames(gray_clip("a.mkv", GRAY))))
    assert_array_equal(read("a.mkv"), ~GRAY)


def test_a_folder_loses_only_its_earlier_frames():
    write_frames("out/", GRAY)
    write_frames("out", GRAY[:2])
    assert files("out") == ["000001.png", "000002.png"]
    fe.io.write("out/000009.png", GRAY[0])
    with pytest.raises(ValueError, match=r"000009\.png is not from an earlier run"):
        write_frames("out", GRAY[:1])
    assert len(files("out")) == 3


@pytest.mark.parametrize(
    ("name", "given", "options", "error", "words"),
    [
        ("a.avi", GRAY, {}, ValueError, "must end in one of .mp4 .mkv"),
        ("a.mp4", [], {}, ValueError, "frames is empty"),
        ("a.mp4", GRAY[0], {}, TypeError, r"as \[image\]"),
        ("a.mp4", [GRAY], {}, ValueError, r"frame 1 must be \(H, W\)"),
        ("a.mp4", [GRAY[0], GRAY[0, :9]], {}, ValueError, "frame 2 is 64x9 and the first is 64x48"),
        ("a.mkv", [BARS[..., 0], BARS], {}, ValueError, "frame 2 has colour or depth"),
        ("a.mp4", [GRAY[0], GRAY[0] * 1.0], {}, ValueError, "frame 2 holds float64 values"),
        ("a.mkv", [GRAY[0] * np.nan], {}, ValueError, "from nan"),
        ("a.mp4", [np.zeros((2, 20000), bool)], {}, ValueError, "16,384"),
        ("a.jpg", GRAY, {}, ValueError, "JPEG holds one frame"),
        ("a.mp4", GRAY, {"rate": 0}, ValueError, "rate must be from"),
        ("a.mp4", GRAY, {"rate": "25"}, TypeError, "rate must be a number"),
        ("missing/a.mp4", GRAY, {}, FileNotFoundError, "missing/a.mp4"),
        ("missing/a.tif", GRAY, {}, FileNotFoundError, "missing/a.tif"),
    ],
)
def test_a_wrong_call_is_refused_and_leaves_nothing(name, given, options, error, words):
    with pytest.raises(error, match=words):
        write_frames(name, given, **options)
    assert files() == []


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.tif"])
def test_an_error_in_the_callers_loop_keeps_the_old_file(name):
    def failing():
        yield from GRAY
        raise KeyError("mine")

    Path(name).write_text("old")
    with pytest.raises(KeyError, match="mine"):
        write_frames(name, failing())
    assert (files(), Path(name).read_text()) == ([name], "old")


def test_a_wrong_file_is_refused_by_the_call_itself():
    with pytest.raises(FileNotFoundError):
        frames("missing.mp4")
    Path("a.mp4").write_text("text")
    with pytest.raises(ValueError, match=r"a\.mp4: not an MP4") as caught:
        frames("a.mp4")
    assert isinstance(caught.value, OSError)
    with pytest.raises(ValueError, match=r"is a video; .* io\.frames"):
        fe.io.read(make("a.mp4", GRAY))


def test_the_missing_extra_is_named(monkeypatch):
    make("a.mp4", GRAY)
    monkeypatch.setitem(sys.modules, "av", None)
    for call in (lambda: frames("a.mp4"), lambda: write_frames("b.mp4", GRAY)):
        with pytest.raises(ImportError, match="'video' extra"):
            call()
    write_frames("b.npy", GRAY)
    assert_array_equal(read("b.npy"), GRAY)
