"""Each fault gives one line and the right status, and leaves nothing half written."""

import os
import signal
import sys
import threading
from pathlib import Path

import av
import numpy as np
import pytest

import fuzzyedge as fe
from tests.cli.support import ENVIRONMENT, files, save, start
from tests.cli.test_interrupts import listen, wait_for
from tests.files.video.clips import add_tone, decoded, gray_clip, make, moving

NOISY = np.random.default_rng(0).integers(16, 236, (30, 48, 64), np.uint8)
KINDS = [("a.mp4", "libx264"), ("a.mov", "mpeg4"), ("a.mkv", "ffv1"), ("a.avi", "mpeg4")]
on_posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")


def refusal(run, words, status=1):
    before = {name: Path(name).read_bytes() for name in files()}
    (line,) = run(words, status=status).errors
    assert {name: Path(name).read_bytes() for name in files()} == before
    assert "fuzzyedge-ahead" not in [thread.name for thread in threading.enumerate()]
    return line


@pytest.mark.parametrize(("name", "codec"), [*KINDS, ("a.webm", "libvpx-vp9")])
@pytest.mark.parametrize("share", [0.02, 0.6, 0.9])
def test_a_truncated_clip(run, name, codec, share):
    data = Path(make(name, NOISY, codec)).read_bytes()
    Path(name).write_bytes(data[: int(share * len(data))])
    Path("out.mp4").write_text("old")
    assert "truncated" in refusal(run, f"cfed {name} -o out.mp4")


def test_a_truncated_recording_that_never_stated_its_length(run):
    data = bytearray(Path(make("a.mkv", NOISY)).read_bytes())
    segment = data.index(b"\x18\x53\x80\x67")
    data[segment + 4 : segment + 12] = b"\x01" + b"\xff" * 7
    Path("a.mkv").write_bytes(data)
    assert len(list(fe.io.frames("a.mkv"))) == 30
    Path("a.mkv").write_bytes(data[: len(data) * 2 // 3])
    assert "truncated" in refusal(run, "cfed a.mkv")


@pytest.mark.parametrize(("name", "codec"), KINDS)
@pytest.mark.parametrize("output", ["out.mp4", "out/", "out.tif"])
def test_a_damaged_clip(run, name, codec, output):
    data = bytearray(Path(make(name, NOISY, codec)).read_bytes())
    data[len(data) // 2 : len(data) * 2 // 3] = bytes(len(data) * 2 // 3 - len(data) // 2)
    Path(name).write_bytes(data)
    assert refusal(run, f"cfed {name} -o {output} --threads 2").startswith(
        f"fuzzyedge: {name}: damaged"
    )


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize(("name", "codec"), [("a.mp4", "libx264"), ("a.avi", "mpeg4")])
def test_damage_in_the_very_last_frame(run, name, codec, threads):
    with av.open(make(name, NOISY, codec)) as source:
        last = [bytes(packet) for packet in source.demux() if packet.size][-1]
    Path(name).write_bytes(Path(name).read_bytes().replace(last, bytes(len(last))))
    assert "damaged" in refusal(run, f"cfed {name} --threads {threads}")


def test_one_wrong_byte_in_an_mkv(run):
    data = bytearray(Path(gray_clip("a.mkv", NOISY)).read_bytes())
    data[len(data) // 2] ^= 1
    Path("a.mkv").write_bytes(data)
    assert "damaged" in refusal(run, "cfed a.mkv")


@pytest.mark.parametrize(("name", "codec"), KINDS)
def test_a_cameras_trailer_is_no_damage(run, name, codec):
    with open(make(name, NOISY[:3], codec), "ab") as file:
        file.write(b"\xff\x01 a trailer of the camera's own" * 9)
    run(f"cfed {name} -o out.mkv")
    assert len(decoded("out.mkv")) == 3


def test_a_file_with_only_sound(run):
    with av.open("a.mp4", "w") as output:
        add_tone(output, "aac", 0.1)
    assert refusal(run, "cfed a.mp4") == "fuzzyedge: a.mp4: the file has no picture, only sound"
    assert "1 other file passed over" in run("cfed *.mp4").errors[0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "the file is empty"),
        (b"ffconcat version 1.0\nfile real.mkv\n", "not an MP4"),
        (b"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nreal.mkv\n#EXT-X-ENDLIST\n", "not an MP4"),
        (b"FLV\x01\x05\0\0\0\x09", "FLV video is not supported"),
    ],
)
def test_a_playlist_or_another_file_under_a_videos_name(run, content, words):
    gray_clip("real.mkv", NOISY[:2])
    Path("a.mp4").write_bytes(content)
    assert words in refusal(run, "cfed a.mp4")


@on_posix
@pytest.mark.parametrize("name", ["concat:real.mkv|real.mkv", "file:real.mkv", "cache:real.mkv"])
def test_a_name_is_never_a_protocol(run, name):
    gray_clip("real.mkv", NOISY[:2])
    assert "no such file" in refusal(run, f"cfed {name} -o out.mkv")
    gray_clip(name, NOISY[:3])
    run(f"cfed {name} -o md5:%d.mkv")
    assert len(decoded("md5:%d.mkv")) == 3


def test_an_image_under_a_videos_name_is_an_image(run):
    save("a.png")
    os.rename("a.png", "a.mp4")
    run("cfed a.mp4")
    assert files() == ["a-edges.png", "a.mp4"]


@pytest.mark.parametrize(
    ("words", "status", "expected"),
    [
        ("cfed a.mkv -o a.mkv", 2, "inputs are never overwritten"),
        ("cfed a.mkv -o out.avi", 2, ".mp4 .mkv"),
        ("cfed a.mkv -o -", 2, "not written to standard output"),
        ("cfed a.mkv -o out.mp4 --format mkv", 2, "contradicts"),
        ("cfed a.mkv --max-pixels 100", 1, "too large"),
        ("cfed a.mkv -o out.gif --max-pixels 5000", 1, "too large"),
        ("cfed a.mkv --mask a.mkv", 2, "the file is a video"),
    ],
)
def test_a_wrong_call(run, words, status, expected):
    gray_clip("a.mkv", NOISY[:3])
    assert expected in refusal(run, words, status)


def test_the_missing_extra(run, monkeypatch):
    gray_clip("a.mkv", NOISY[:2])
    monkeypatch.setitem(sys.modules, "av", None)
    assert "'video' extra" in refusal(run, "cfed a.mkv -o out/")


@on_posix
@pytest.mark.parametrize("output", ["out.mp4", "out.mkv"])
def test_a_disk_that_takes_no_more(here, output):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))

    gray_clip("a.mkv", NOISY)
    # Under this limit, Python would cache truncated bytecode, which breaks every later import.
    environment = {**ENVIRONMENT, "PYTHONDONTWRITEBYTECODE": "1"}
    words = f"enhance complement a.mkv -o {output}"
    with start(words, text=True, preexec_fn=limit, env=environment) as process:
        assert process.stderr.read() == f"fuzzyedge: {output}: cannot write: file too large\n"
    assert (process.returncode, files()) == (1, ["a.mkv"])


@on_posix
@pytest.mark.parametrize("output", ["out/a.mp4", "out/"])
def test_ctrl_c(here, output):
    make("a.mp4", [moving(1, 240, 320)[0]] * 1500)
    with start(f"adaptive a.mp4 -o {output} --threads 2", text=True, preexec_fn=listen) as process:
        wait_for("out/.*.part", here, process)
        process.send_signal(signal.SIGINT)
        assert process.stderr.read() == "fuzzyedge: interrupted\n"
    assert (process.returncode, os.listdir("out")) == (130, [])
