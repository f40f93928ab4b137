"""Videos through the command: their pixels, times, sound and names."""

import os
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fuzzyedge as fe
from fuzzyedge.cli._commands.detectors import DETECTORS
from tests.cli.support import ENVIRONMENT, assert_draws, files, save
from tests.files.video.clips import (
    decoded,
    expanded,
    gray_clip,
    make,
    moving,
    resized_midway,
    set_display_matrix,
    sound_of,
    times_of,
)

GRAY = moving()
COLOR = np.stack([GRAY, GRAY[:, ::-1], GRAY[:, :, ::-1]], axis=-1)


def assert_shows(path, edges):
    assert edges.any()
    assert_array_equal(decoded(path), np.where(edges, 0, 255))


@pytest.mark.parametrize("name", DETECTORS)
def test_every_detector_draws_a_still_clip_as_it_draws_the_picture(run, name):
    save("a.png", image=COLOR[0])
    run(f"{name} a.png -o still.png")
    run(f"{name} {gray_clip('a.mkv', [COLOR[0]] * 8)} -o out.mkv")
    assert_shows("out.mkv", np.stack([fe.io.read("still.png") == 0] * 8))


@pytest.mark.parametrize(
    "operation",
    [
        *("adjust --in-range auto", "complement", "contrast-stretch", "rescale", "equalize"),
        *("match-histogram", "clahe", "fuzzy-contrast", "log --range auto", "convolve --kernel 1"),
    ],
)
@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_a_still_clip_is_enhanced_as_the_picture_is(run, operation, dtype):
    picture = (COLOR[0] // 2 + 40).astype(dtype) * (1 if dtype == "u1" else 257)
    fe.io.write("a.png", picture)
    fe.io.write_frames("a.mkv", [picture] * 5)
    run(f"enhance {operation} a.png -o still.png")
    run(f"enhance {operation} a.mkv -o out.mkv")
    assert_allclose(list(fe.io.frames("out.mkv")), [fe.io.read("still.png")] * 5, atol=1)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(("layout", "bits"), [("yuv420p", 8), ("yuv420p10le", 10)])
def test_luma_is_the_y_plane_over_the_full_range(run, layout, bits, threads):
    luma = GRAY if bits == 8 else GRAY.astype("u2") * 4 + GRAY[::-1] % 4
    run(f"cfed {make('a.mp4', luma, layout=layout)} -o out.mkv --threads {threads}")
    assert_shows("out.mkv", fe.cfed(expanded(luma, bits)))


def test_luma_takes_no_trip_through_rgb(run):
    """In so strong a colour, RGB is clipped and the step in luma is lost."""
    frame = av.VideoFrame(32, 32, "yuv420p")
    luma, *chroma = (np.frombuffer(p, np.uint8).reshape(p.height, -1) for p in frame.planes)
    luma[:16], luma[16:], chroma[0][...], chroma[1][...] = 180, 215, 255, 255
    with av.open("a.mkv", "w") as output:
        stream = output.add_stream("ffv1", 25, width=32, height=32)
        output.mux([*stream.encode(frame), *stream.encode()])
    run("cfed a.mkv -o out.mkv --graded --invert")
    strength = fe.detectors.competitive.strength(expanded(luma[:, :32]))
    assert_allclose(decoded("out.mkv")[0], 255 * strength, atol=1)


def test_the_drawings_flags_apply(run):
    save("mask.png", image=(mask := np.tile(np.arange(64) < 40, (48, 1))))
    run(f"cfed {gray_clip('a.mkv', GRAY)} -o out.mkv --link --invert --mask mask.png --range 0 99")
    edges = fe.link(fe.cfed(GRAY, mask=mask, value_range=(0, 99)))
    assert_array_equal(decoded("out.mkv"), edges * 255)


def test_an_odd_size_is_kept_in_mkv_and_padded_in_mp4(run):
    make("a.webm", odd := moving(3, 45, 61), "libvpx-vp9")
    run("cfed a.webm -o out.mkv")
    run("cfed a.webm -o out.mp4")
    assert_shows("out.mkv", edges := fe.cfed(expanded(odd)))
    assert_array_equal(decoded("out.mp4") < 128, np.pad(edges, ((0, 0), (0, 1), (0, 1)), "edge"))


def test_a_phones_clip_comes_out_upright_with_the_shape_of_its_pixels(run):
    make("a.mp4", GRAY, sample_aspect_ratio=Fraction(4, 3))
    set_display_matrix("a.mp4", 0, 1, -1, 0)
    run("cfed a.mp4 -o out.mp4")
    assert_array_equal(decoded("out.mp4") < 128, fe.cfed(np.rot90(expanded(GRAY), -1, (1, 2))))
    with av.open("out.mp4") as source:
        assert source.streams.video[0].sample_aspect_ratio == Fraction(3, 4)
        assert next(source.decode()).rotation == 0


@pytest.mark.parametrize("output", ["out.mp4", "out.mkv"])
@pytest.mark.parametrize("source", ["a.mp4", "a.mkv"])
def test_every_frame_keeps_its_time(run, source, output):
    times = [120, 133, 200, 201, 1700, 1740]
    make(source, GRAY, times=times, options={"bf": "2"})
    run(f"cfed {source} -o {output}")
    assert_allclose(times_of(output), np.divide(times, 1000), atol=1e-6)


def test_reordered_frames_of_an_avi_get_rising_times(run):
    run(f"cfed {make('a.avi', moving(12), options={'bf': '3'})} -o out.mp4")
    assert_allclose(times_of("out.mp4"), np.arange(12) / 25, atol=1e-6)


def test_joined_transport_streams_play_one_after_the_other(run):
    parts = (Path(make("a.ts", each)).read_bytes() for each in (GRAY, moving(6, 32, 48)))
    Path("b.ts").write_bytes(b"".join(parts))
    run("cfed b.ts -o out.mp4")
    assert_allclose(times_of("out.mp4"), np.arange(12) / 25, atol=1e-6)


def test_frames_that_share_a_time_are_all_kept(run):
    with av.open(gray_clip("a.mkv", GRAY)) as source, av.open("b.mkv", "w") as output:
        stream = output.add_stream_from_template(source.streams.video[0])
        for packet in filter(lambda packet: packet.size, source.demux()):
            packet.stream, packet.pts, packet.dts = stream, *[packet.pts // 80 * 80] * 2
            output.mux(packet)
    run("cfed b.mkv -o out.mp4")
    assert_allclose(times_of("out.mp4"), [0, 0.001, 0.08, 0.081, 0.16, 0.161], atol=1e-6)


@pytest.mark.parametrize(
    ("source", "codec", "output", "kept"),
    [
        ("a.mp4", "aac", "out.mp4", "aac"),
        ("a.mp4", "aac", "out.mkv", "aac"),
        ("a.mov", "pcm_s16le", "out.mkv", "pcm_s16le"),
        ("a.mov", "pcm_s16le", "out.mp4", "aac"),
        ("a.mkv", "libopus", "out.mp4", "aac"),
    ],
)
def test_sound_is_copied_or_converted_and_moves_no_frame(run, source, codec, output, kept):
    run(f"cfed {make(source, moving(25), sound=codec)} -o {output}")
    name, samples = sound_of(output)
    assert (name, len(samples)) == (kept, pytest.approx(48000, abs=2100))
    assert abs(np.fft.rfft(samples, 48000)).argmax() == 440
    assert_allclose(times_of(output), times_of(source), atol=1e-6)


def test_enhanced_colours_keep_their_tags(run):
    tags = {"colorspace": 1, "color_primaries": 1, "color_trc": 1}
    make("a.mp4", [np.full((32, 32, 3), (200, 60, 30), np.uint8)], **tags)
    run("enhance adjust a.mp4 -o out.mp4")
    assert_allclose(decoded("out.mp4", "yuv420p"), decoded("a.mp4", "yuv420p"), atol=2)
    with av.open("out.mp4") as source:
        assert {name: getattr(source.streams.video[0].codec_context, name) for name in tags} == tags


def test_a_change_of_size_is_scaled_in_a_video_and_kept_in_a_folder(run):
    resized_midway("a.mkv", GRAY[:2], small := moving(3, 32, 48))
    (line,) = run("entropy a.mkv -o out.mp4").errors
    assert "its size changes at frame 3" in line
    assert decoded("out.mp4").shape == (5, 48, 64)
    assert run("entropy a.mkv -o out/").errors == []
    assert_draws("out/a-edges-000003.png", fe.entropy_edges(expanded(small[0])))


def test_a_folder_for_one_video_gets_its_frames(run):
    run(f"cfed {gray_clip('a.mkv', GRAY)} -o out")
    assert files("out") == [f"a-edges-00000{n}.png" for n in range(1, 7)]
    for name, edges in zip(files("out"), fe.cfed(GRAY), strict=True):
        assert_draws(f"out/{name}", edges)
    assert "1 already there" in run("cfed a.mkv -o out --skip-existing").errors[0]
    run(f"cfed {gray_clip('a.mkv', GRAY[:2])} -o out --skip-existing")
    assert len(files("out")) == 2


def test_frames_replace_no_file_of_the_users(run):
    save("out/a-edges-000004.png")
    (line,) = run(f"cfed {gray_clip('a.mkv', GRAY)} -o out", status=1).errors
    assert "a-edges-000004.png is not from an earlier run" in line
    assert files("out") == ["a-edges-000004.png"]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("a.mkv", ["a-edges.mp4"]),
        ("a.mkv -o out --format mkv", ["out/a-edges.mkv"]),
        ("a.mkv --format svg", ["a-edges/000001.svg", "a-edges/000002.svg"]),
        ("*.mkv -o out", ["out/a-edges.mp4"]),
        ("*.mkv -o out --format jpg", ["out/a-edges/000001.jpg", "out/a-edges/000002.jpg"]),
        ("a.* -o out", ["out/a-edges.mp4", "out/a-edges.png"]),
    ],
)
def test_outputs_are_named(run, words, expected):
    save("a.png")
    gray_clip("a.mkv", GRAY[:2])
    run(f"cfed {words}")
    assert sorted({*files()} - {"a.png", "a.mkv"}) == expected


def test_a_video_becomes_pages_and_pages_a_video(run):
    run(f"cfed {gray_clip('a.mkv', GRAY)} -o out.tif")
    assert_draws("out.tif", fe.cfed(GRAY))
    run("enhance complement out.tif -o out.mkv")
    assert_shows("out.mkv", ~fe.cfed(GRAY))
    assert "-o FOLDER" in run("cfed a.mkv -o out.jpg", status=1).errors[0]


def test_compare_gives_a_sheet_for_each_frame(run):
    run(f"compare {gray_clip('a.mkv', GRAY[:2])} --sweep hi=20,40")
    first, second = decoded("a-compare.mp4")
    assert first.shape[1] > 2 * GRAY.shape[2]
    assert (first != second).any()


def test_a_folder_means_its_images(run):
    make("in/a.mp4", GRAY)
    shutil.copy("in/a.mp4", "in/no suffix")
    assert "2 videos passed over" in run("cfed in", status=1).errors[0]
    save("in/b.png")
    (line,) = run("cfed in -o out").errors
    assert "1 image written" in line
    assert "2 videos passed over" in line
    assert "1 image and 2 videos written" in run("cfed in/* -o out").errors[0]


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
def test_outputs_are_known_by_their_mark_and_not_by_their_name(run, suffix):
    make(f"a.{suffix}", moving(25), sound="aac")
    own = Path(make(f"a-edges.{suffix}", GRAY)).read_bytes()
    for _ in range(2):
        (line,) = run(f"cfed *.{suffix} --format {suffix}").errors
        assert len(files()) == 4
    assert "2 videos written" in line
    assert "2 earlier outputs passed over" in line
    assert Path(f"a-edges.{suffix}").read_bytes() == own
    assert "2 already there" in run(f"cfed *.{suffix} --format {suffix} --skip-existing").errors[0]
    assert (
        "2 videos w" in run(f"cfed *.{suffix} --format {suffix} --skip-existing --hi 9").errors[0]
    )


def test_many_videos_run_side_by_side(run):
    for n in range(8):
        gray_clip(f"{n}.mkv", GRAY[n % 3 :])
    run("cfed *.mkv -o out --format mkv --threads 2")
    for n in range(8):
        assert_shows(f"out/{n}-edges.mkv", fe.cfed(GRAY[n % 3 :]))


@pytest.mark.skipif(os.name != "posix", reason="needs a terminal")
def test_a_terminal_gets_a_bar_of_frames(here):
    import pty

    make("a.mp4", moving(20))
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "fuzzyedge", "cfed", "a.mp4"]
    subprocess.run(command, stderr=theirs, env=ENVIRONMENT, check=True)
    shown = os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)
    assert b"0/20" in shown
    assert b"frame/s" in shown


def test_images_do_not_import_pyav(here):
    save("a.png")
    program = "import sys, fuzzyedge.cli as c; c.main(['cfed', 'a.png']); exit('av' in sys.modules)"
    subprocess.run([sys.executable, "-c", program], env=ENVIRONMENT, check=True)
    assert files() == ["a-edges.png", "a.png"]
