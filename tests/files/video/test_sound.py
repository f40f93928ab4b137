"""Sound that is joined, edited, changed or damaged stays whole and in step with the picture."""

import struct
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest

from tests.files.video.clips import as_frame, decoded, make, moving


def tone(stream, pitch, seconds):
    rate = stream.codec_context.sample_rate
    wave = np.sin(np.arange(round(rate * seconds)) * (2 * np.pi * pitch / rate)) / 2
    frame = av.AudioFrame.from_ndarray(wave[None].astype("f4"), "flt", "mono")
    frame.sample_rate, frame.pts, frame.time_base = rate, 0, Fraction(1, rate)
    return [*stream.encode(frame), *stream.encode()]


def recording(pitch, codec="mp2", rate=48000, layout="mono", seconds=1.0, sound=1.0):
    """Return a transport stream, whose tone lasts for a share of it."""
    with av.open("part.ts", "w") as output:
        picture = output.add_stream("libx264", 25, {"preset": "ultrafast"}, width=64, height=48)
        packets = tone(output.add_stream(codec, rate, layout=layout), pitch, seconds * sound)
        for number, pixels in enumerate(moving(round(25 * seconds))):
            (frame := as_frame(pixels, "yuv420p")).pts = number
            packets += picture.encode(frame)
        output.mux(sorted([*packets, *picture.encode()], key=lambda p: p.dts * p.time_base))
    return Path("part.ts").read_bytes()


def pitches(path, *times):
    """Return the pitch that is heard at each time, to the nearest 100 Hz, or 0 for silence."""
    with av.open(path) as source:
        frames = list(source.decode(audio=0))
    heard = []
    for time in times:
        frame = min(frames, key=lambda frame: abs(frame.time - time))
        spectrum = abs(np.fft.rfft(frame.to_ndarray()[0], frame.sample_rate))
        heard.append(round(spectrum.argmax(), -2) if abs(frame.time - time) < 0.05 else 0)
    return heard


@pytest.mark.parametrize(
    ("codec", "output", "seconds"),
    [("aac", "out.mp4", 0.4), ("mp2", "out.mp4", 0.4), ("mp2", "out.mkv", 1.2)],
)
def test_joined_recordings_keep_all_their_sound(run, codec, output, seconds):
    parts = (recording(pitch, codec, seconds=seconds) for pitch in (500, 1000, 1500))
    Path("a.ts").write_bytes(b"".join(parts))
    assert run(f"cfed a.ts -o {output}").errors == []
    times = seconds * np.array([0.3, 0.8, 1.3, 1.8, 2.3, 2.8])
    assert pitches(output, *times) == [500, 500, 1000, 1000, 1500, 1500]


@pytest.mark.parametrize("share", [0.4, 1.4])
def test_after_a_join_the_sound_is_in_step_whatever_its_length_before(run, share):
    Path("a.ts").write_bytes(recording(500, sound=share) + recording(1000))
    run("cfed a.ts -o out.mkv")
    assert pitches("out.mkv", 0.2, 1.6, 1.9, 2.2) == [500, 1000, 1000, 0]


@pytest.mark.parametrize(
    ("codec", "rate", "layout", "output"),
    [
        ("ac3", 48000, "5.1", "out.mp4"),
        ("aac", 48000, "stereo", "out.mp4"),
        ("aac", 22050, "mono", "out.mkv"),
    ],
)
def test_sound_that_changes_its_format(run, codec, rate, layout, output):
    parts = recording(500, codec, seconds=0.4), recording(1000, codec, rate, layout, seconds=0.4)
    Path("a.ts").write_bytes(b"".join(parts))
    assert run(f"cfed a.ts -o {output}").errors == []
    assert pitches(output, 0.1, 0.3, 0.5, 0.7) == [500, 500, 1000, 1000]


def test_a_capture_whose_first_key_frame_follows_a_join(run):
    first = recording(500)
    Path("a.ts").write_bytes(first[len(first) // 2 :] + recording(1000))
    run("cfed a.ts -o out.mkv")
    assert pitches("out.mkv", 0.1, 0.8, 1.3) == [1000, 1000, 0]


def with_two_edits(data):
    """Let each track of a MOV play its first and its third second. Its index is at its end."""
    data, place = bytearray(data), 0
    for scale in (12800, 48000):
        place = data.index(b"elst", max(place, data.rindex(b"moov")))
        edits = struct.pack(">7I", 2, 1000, 0, 1 << 16, 1000, 2 * scale, 1 << 16)
        data[place + 8 : place + 24] = edits
        for name in (b"elst", b"edts", b"trak", b"moov"):
            start = data.rindex(name, 0, place + 4) - 4
            struct.pack_into(">I", data, start, int.from_bytes(data[start : start + 4]) + 12)
        place += 4
    return data


@pytest.mark.parametrize(("codec", "output"), [("aac", "out.mp4"), ("alac", "out.mkv")])
def test_a_clip_with_two_edits(run, codec, output):
    data = Path(make("a.mov", moving(75), sound=codec)).read_bytes()
    Path("a.mov").write_bytes(with_two_edits(data))
    assert run(f"cfed a.mov -o {output}").errors == []
    assert len(decoded(output)) == 50
    assert pitches(output, 0.5, 1.3, 1.9, 2.3) == [400, 400, 400, 0]


@pytest.mark.parametrize(("second_is_silent", "expected"), [(False, 1000), (True, None)])
def test_the_sound_is_that_of_the_pictures_programme(run, second_is_silent, expected):
    """FFmpeg takes the longer picture. Each recording's tables name one programme."""

    def programme(number, width, pitch):
        ids = {"mpegts_service_id": f"{number}", "mpegts_start_pid": f"{256 * number}"}
        ids["mpegts_pmt_start_pid"] = f"{4096 + number}"
        with av.open("part.ts", "w", container_options=ids) as output:
            picture = output.add_stream("mpeg2video", 25, width=width, height=48)
            packets = tone(output.add_stream("mp2", 48000), pitch, 0.5) if pitch else []
            for pixels in moving(width // 8, 48, width):
                packets += picture.encode(as_frame(pixels, "yuv420p"))
            output.mux(sorted([*packets, *picture.encode()], key=lambda p: p.dts * p.time_base))
        data = Path("part.ts").read_bytes()
        return [data[start : start + 188] for start in range(0, len(data), 188)]

    first, second = programme(1, 32, 500), programme(2, 96, 0 if second_is_silent else 1000)
    Path("a.ts").write_bytes(b"".join([*first[:3], *second[:3], *first[3:], *second[3:]]))
    lines = run("cfed a.ts -o out.mp4").errors
    assert "of its 2 video tracks" in lines[0]
    assert decoded("out.mp4").shape[2] == 96
    if expected:
        assert pitches("out.mp4", 0.2) == [expected]
    else:
        assert "its sound belongs to another programme" in lines[1]


def test_damaged_sound_has_a_gap_and_costs_no_frame(run):
    with av.open(make("a.avi", moving(25), sound="ac3")) as source:
        broken = [bytes(packet) for packet in source.demux(audio=0)][10]
    Path("a.avi").write_bytes(
        Path("a.avi").read_bytes().replace(broken, broken[:6].ljust(len(broken), b"\xff"), 1)
    )
    run("cfed a.avi -o out.mp4")
    assert len(decoded("out.mp4")) == 25
    assert pitches("out.mp4", 0.1, 0.9) == [400, 400]
