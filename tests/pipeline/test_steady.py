"""What is fitted does not flicker, and yet follows a cut or a change of light."""

import numpy as np
import pytest
from skimage import data

import fuzzyedge as fe
from fuzzyedge._core.fits import Choice, Whole
from fuzzyedge._pipeline.steady import Steadier
from tests.files.video.clips import decoded, gray_clip

ROOM, STREET = data.camera()[60:380:4, 100:500:4], data.coins()[:240:3, :300:3]
FITTING = [
    *("auto", "entropy", "regions", "regions --stretch equalize", "cfed --range auto"),
    *("cfed --range image", "enhance equalize", "enhance match-histogram"),
    *("enhance equalize --levels 64", "enhance clahe --tiles 2"),
    *("enhance rescale", "enhance contrast-stretch", "enhance adjust --in-range auto"),
]


def steady_and_alone(run, words, pictures):
    """Return the results for a clip, and for its frames as pages that are fitted one by one."""
    pictures = np.rint(pictures).clip(0, 255).astype(np.uint8)
    np.save("a.npy", pictures)
    run(f"{words} a.npy -o alone.npy -q")
    run(f"{words} {gray_clip('a.mkv', pictures)} -o out.mkv -q")
    return decoded("out.mkv").astype(int), fe.io.read("alone.npy").astype(int)


@pytest.mark.parametrize("words", FITTING)
def test_a_blinking_lamp_leaves_the_rest_of_the_picture_alone(run, words):
    pictures = np.stack([ROOM * 0.4] * 40)
    pictures[np.arange(40) // 6 % 2 == 1, 2:14, 2:14] = 255
    steady, alone = (result[:, 40:, 40:] for result in steady_and_alone(run, words, pictures))
    assert (steady == steady[0]).all()
    assert (alone != alone[0]).any()


@pytest.mark.parametrize("words", FITTING)
def test_a_cut_is_followed_at_once(run, words):
    steady, alone = steady_and_alone(run, words, [ROOM * 0.3] * 4 + [STREET] * 4 + [ROOM * 0.3])
    assert abs(steady - alone).max() <= 1


@pytest.mark.parametrize("words", FITTING)
def test_a_fade_is_followed(run, words):
    """The fit lags by the dead band, which moves the contours of regions the most."""
    steady, alone = steady_and_alone(run, words, ROOM * np.linspace(0.25, 1, 40)[:, None, None])
    share = 0.5 if "regions" in words else 0.2
    assert abs(steady - alone).mean() < (6 if "enh" in words else share * (255 - alone).mean())


def test_verbose_gives_the_same_drawing_and_reports_only_changes(run):
    gray_clip("a.mkv", [ROOM // 3] * 4 + [STREET] * 4)
    run("auto a.mkv -o quiet.mkv")
    first, second = run("auto a.mkv -o out.mkv -v").out.splitlines()
    assert first.startswith("a.mkv: frame 1: --")
    run(f"auto a.mkv -o fixed.mkv {second.removeprefix('a.mkv: frame 5: ')}")
    assert (decoded("out.mkv") == decoded("quiet.mkv")).all()
    assert (decoded("out.mkv")[4:] == decoded("fixed.mkv")[4:]).all()


def follow(pictures, fits):
    steadier, held, asked = Steadier(), [], []
    for number, (picture, fit) in enumerate(zip(pictures, fits, strict=True)):
        steadier.advance(picture, number / 25)
        held.append(steadier.follow("x", lambda fit=fit: asked.append(1) or fit))
    return held, len(asked)


def test_noise_moves_nothing_and_few_frames_are_fitted(rng):
    pictures = (ROOM * 0.5 + rng.normal(20, 4, (100, *ROOM.shape))).astype(np.uint8)
    held, asked = follow(pictures, [50, *rng.normal(50, 5, 99)])
    assert abs(np.diff(held)).mean() < 0.02
    assert asked <= 30


def test_a_lasting_change_that_the_light_does_not_show_is_reached_smoothly():
    first = {"scale": Choice(1), "range": (0, 100.0), "top": Whole(9), "window": 3, "fast": True}
    later = {**first, "scale": Choice(4), "range": (7.5, 200.0), "top": Whole(50)}
    held, _ = follow([ROOM] * 90, [first] * 5 + [later] * 85)
    assert held[-1] == later
    assert {fit["scale"] for fit in held} == {1, 4}
    assert np.diff([fit["range"] for fit in held], axis=0).max() < 20
    assert any(0 < fit["range"][0] < 1.5 for fit in held)
    assert len({fit["top"] for fit in held}) > 10
    assert all(isinstance(fit[name], int) for fit in held for name in ("top", "window"))
    assert all(fit["fast"] is True for fit in held)


def test_a_fit_of_another_form_is_taken_at_once():
    fits = [{"regions": 5}] * 4 + [{"crossovers": (90.0,)}] * 4 + [{"crossovers": (9.0, 99.0)}] * 4
    assert follow([ROOM] * 12, fits)[0] == fits


def test_an_array_keeps_its_shape_and_dtype():
    maps = [np.zeros((2, 3), np.float32)] + [np.ones((2, 3), np.float32)] * 35
    held = follow([ROOM] * 36, maps)[0][-1]
    assert (held.shape, held.dtype) == ((2, 3), np.float32)
    assert 0 < held.min() == held.max() < 1


def test_a_cut_is_seen_between_black_bars_and_with_the_same_histogram():
    pictures = np.pad([ROOM] * 3 + [ROOM[::-1]] * 2, ((0, 0), (0, 0), (150, 150)))
    assert follow(pictures, [1, 1, 1, 2, 2])[0] == [1, 1, 1, 2, 2]
