"""The command on a 1080p H.264 clip, as a whole process on all cores."""

import shutil
import sys
from functools import partial
from itertools import chain

import av
import pytest

from benchmarks.footage import STREAM_FRAMES, pan
from benchmarks.processes import launch, peak_memory, with_peak_memory
from fuzzyedge._files.video.writer import H264_OPTIONS

TABLE = "Video of 1080×1920 to MP4, on all cores"
SHORT, LONG = 3 * STREAM_FRAMES, 9 * STREAM_FRAMES

OPENCV_LOOP = f"""
import av, cv2
capture = cv2.VideoCapture("{SHORT}.mp4")
with av.open("out.mp4", "w") as output:
    stream = output.add_stream("libx264", 25, {H264_OPTIONS}, width=1920, height=1080)
    stream.codec_context.thread_type = "AUTO"
    while (frame := capture.read()[1]) is not None:
        gray = cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY)
        edges = cv2.Canny(cv2.GaussianBlur(gray, (5, 5), 0), 50, 150)
        output.mux(stream.encode(av.VideoFrame.from_ndarray(edges, "gray")))
    output.mux(stream.encode())
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Encode the pan once, and repeat its packets for clips of both lengths."""
    folder = tmp_path_factory.mktemp("video")
    with av.open(folder / "pan.mp4", "w") as clip:
        options = {"preset": "veryfast", "crf": "20"}
        stream = clip.add_stream("libx264", 25, options, width=1920, height=1080)
        frames = (av.VideoFrame.from_ndarray(frame, "bgr24") for frame in pan())
        for frame in chain(frames, [None]):
            clip.mux(stream.encode(frame))
    for count in (SHORT, LONG):
        repeat(folder / "pan.mp4", folder / f"{count}.mp4", count // STREAM_FRAMES)
    yield folder
    shutil.rmtree(folder)


def repeat(source, target, times):
    with av.open(source) as template, av.open(target, "w") as output:
        copy = output.add_stream_from_template(template.streams.video[0])
        for turn in range(times):
            with av.open(source) as clip:
                delay = turn * clip.streams.video[0].duration
                for packet in clip.demux(video=0):
                    if packet.size:
                        packet.pts, packet.dts = packet.pts + delay, packet.dts + delay
                        packet.stream = copy
                        output.mux(packet)


def command(detector, count):
    return [sys.executable, "-m", "fuzzyedge", detector, f"{count}.mp4", "-o", "out.mp4"], count


PROGRAMS = {
    "A loop of VideoCapture and the recipe": ([sys.executable, "-c", OPENCV_LOOP], SHORT),
    "fuzzyedge auto": command("auto", SHORT),
    "fuzzyedge cfed": command("cfed", SHORT),
    "fuzzyedge cfed on a longer clip": command("cfed", LONG),
}


@pytest.mark.parametrize("program", PROGRAMS)
def test_video(measure, record, folder, program):
    words, count = PROGRAMS[program]
    call = partial(launch, folder, with_peak_memory(words))
    clear = partial((folder / "out.mp4").unlink, missing_ok=True)
    record(TABLE, program, "Frames", str(count))
    printed = measure(TABLE, program, "Time", call, setup=clear, rounds=1)
    record(TABLE, program, "Peak memory", peak_memory(printed))
    with av.open(folder / "out.mp4") as written:
        assert written.streams.video[0].frames == count
