"""An animation's drawing lasts as long as the animation, frame by frame."""

from pathlib import Path

import av
import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image, ImageSequence

import fuzzyedge as fe
from tests.cli.support import assert_draws
from tests.files.video.clips import make, moving

FRAMES = moving(4)
ANIMATIONS = ["gif", "png", "webp"]


def animate(name, durations, frames=FRAMES):
    first, *rest = map(Image.fromarray, frames)
    first.save(name, save_all=True, append_images=rest, duration=durations, lossless=True, speed=10)
    return name


def durations_of(name):
    if name.endswith((".mp4", ".mkv")):
        with av.open(name) as source:
            starts = [frame.time for frame in source.decode()]
            return np.diff([*starts, source.duration / 1e6]) * 1000
    with Image.open(name) as image:
        return [frame.load() and frame.info["duration"] for frame in ImageSequence.Iterator(image)]


@pytest.mark.parametrize("output", [*ANIMATIONS, "mp4", "mkv"])
@pytest.mark.parametrize("source", [*ANIMATIONS, "avif"])
def test_each_frame_keeps_its_duration(run, source, output):
    animate(f"a.{source}", durations := [1000, 20, 200, 550])
    assert run(f"cfed a.{source} -o out.{output}").errors == []
    assert_allclose(durations_of(f"out.{output}"), durations, atol=1)


@pytest.mark.parametrize("output", ANIMATIONS)
def test_so_does_each_frame_of_a_video_with_a_variable_rate(run, output):
    run(f"cfed {make('a.mp4', FRAMES, times=[0, 30, 530, 600])} -o out.{output}")
    assert_allclose(durations_of(f"out.{output}")[:3], [30, 500, 70], atol=1)


def test_a_gif_without_delays_plays_as_browsers_play_it(run):
    run(f"cfed {animate('a.gif', [0, 10, 20, 0])} -o out.webp")
    assert durations_of("out.webp") == [100, 100, 20, 100]


def test_frames_whose_drawings_are_equal_are_merged_and_last_as_long(run):
    animate("a.png", [100, 200, 300], [FRAMES[0], FRAMES[0] * 0 + 9, FRAMES[0] * 0 + 99])
    run("cfed a.png -o out.gif")
    assert durations_of("out.gif") == [100, 500]


def test_each_frame_of_an_animation_is_still_fitted_by_itself(run):
    frames = [FRAMES[0], FRAMES[0] // 10 * 9 + 3, FRAMES[1]]
    run(f"regions {animate('a.png', 40, frames)} -o out.tif")
    assert_draws("out.tif", np.stack([fe.region_edges(frame) for frame in frames]))


def test_a_gif_is_never_so_fast_that_browsers_slow_it_down(run):
    fe.io.write_frames("a.mkv", frames := moving(12), rate=60)
    (line,) = run("cfed a.mkv -o out.gif").errors
    assert "GIF shows at most 50 frames a second" in line
    assert durations_of("out.gif") == [20] * 12
    with pytest.warns(UserWarning, match="at most 50"):
        fe.io.write_frames("b.gif", frames, rate=60)
    fe.io.write_frames("c.gif", frames, rate=50)
    assert Path("b.gif").read_bytes() == Path("c.gif").read_bytes()
