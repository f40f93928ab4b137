"""The detectors' subcommands on one file."""

import errno
import inspect
import io
import re
import subprocess
import sys

import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image
from skimage import data

import fuzzyedge as fe
from fuzzyedge.cli._commands.detectors import BUILT_IN_SYSTEMS, DETECTORS
from fuzzyedge.cli._main import COMMANDS
from fuzzyedge.io import read
from tests.cli.support import ENVIRONMENT, assert_draws, files, save, start
from tests.files.makers import MAKERS, PICTURE


@pytest.fixture(autouse=True)
def _photo(here):
    save("a.png")


@pytest.mark.parametrize("name", MAKERS)
def test_every_layout_gives_the_same_drawing(run, here, name):
    MAKERS[name](here / name)
    assert run("cfed", name, "-o", "out.png").errors == []
    moved = np.count_nonzero((read("out.png") == 0) != fe.cfed(PICTURE))
    assert moved <= (0.01 * PICTURE.size if name in ("maxval-4095.pgm", "IM0001") else 0)


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("cfed", {}),
        ("cfed --lo 0 --hi 25.5 --w 256", {"lo": 0, "hi": 25.5, "w": 256}),
        ("cfed --w 90 80 70 60 50 40", {"w": (90, 80, 70, 60, 50, 40)}),
        ("cfed --smooth --no-thin --no-despeckle", {"smooth": 1, "thin": 0, "despeckle": 0}),
        ("entropy --threshold 0.1 --window 5", {"threshold": 0.1, "window": 5}),
        ("entropy --no-optimize --t 7", {"optimize": False, "t": 7}),
        ("regions --crossovers 50 120 --radius 2", {"crossovers": (50, 120), "radius": 2}),
        ("regions --stretch none --operator range", {"stretch": None, "operator": "range"}),
        ("regions --stretch 60,170 --center --r 2", {"stretch": (60, 170), "center": 1, "r": 2}),
        ("rules --system neighbors --threshold 0.3", {"system": "neighbors", "threshold": 0.3}),
        ("adaptive --preset quality", {"preset": "quality"}),
        ("auto --scale 2 --threshold 0.2", {"scale": 2, "threshold": 0.2}),
        ("auto --scale auto --preset quality", {"preset": "quality"}),
        ("canny --low 20 --high 90 --blur 5 --l2", {"low": 20, "high": 90, "blur": 5, "l2": True}),
    ],
)
def test_flags_reach_the_detector(run, words, options):
    run(words, "a.png")
    edges = DETECTORS[words.split()[0]].load()(PICTURE, **options)
    assert edges.any()
    assert_draws("a-edges.png", edges)


@pytest.mark.parametrize("name", DETECTORS)
def test_a_colour_photograph_gives_the_librarys_edges(run, name):
    save("b.jpg", image=data.astronaut()[:200, 150:350])
    run(name, "b.jpg")
    pixels = read("b.jpg")[..., :: -1 if name == "canny" else 1]
    assert_draws("b-edges.png", DETECTORS[name].load()(pixels))


@pytest.mark.parametrize(
    "name",
    ["c.png", "c.jpg", "c.bmp", "c.tif", "g.jpg", "g16.png", "g16.tif", "c16.png", "c16.ppm"],
)
def test_canny_gives_opencvs_pixels_for_the_file(run, rng, name):
    pixels = data.astronaut()[:200, 150:350] & 0xF0  # with few levels, the channels often tie
    pixels = pixels[..., 0] if name[0] == "g" else pixels
    if "16" in name:
        pixels = pixels * np.uint16(256) + rng.integers(0, 4096, pixels.shape, np.uint16)
    fe.io.write(name, pixels)
    run(f"canny {name} -o out.png --low 40 --high 120")
    assert_draws("out.png", cv2.Canny(cv2.imread(name), 40, 120))


@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.parametrize(
    ("flags", "options"),
    [("--link", {}), ("--gap 9 --min-length 40", {"gap": 9, "min_length": 40})],
)
def test_link(run, name, flags, options):
    save("b.png", image=(pixels := data.camera()[100:250, 150:350]))
    run(f"{name} b.png {flags}")
    assert_draws("b-edges.png", fe.link(DETECTORS[name].load()(pixels), **options))


def test_fine_comes_first_in_the_help(run):
    assert run("--help").out.partition("commands:")[2].split()[0] == "fine"


@pytest.mark.parametrize("name", DETECTORS)
def test_every_keyword_has_a_flag(name):
    keywords = set(inspect.signature(DETECTORS[name].load()).parameters)
    shared = {"image", "value_range", "channel_axis", "mask", "threads", "out", "dtype", "params"}
    assert keywords - shared <= {option.name for option in DETECTORS[name].options}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(run, name):
    assert f"\n  {name} " in run("--help").out
    assert run(name, "--help").out.startswith(f"usage: fuzzyedge {name}")


@pytest.mark.parametrize("name", [name for name in DETECTORS if name not in ("auto", "canny")])
def test_graded_and_inverted(run, name):
    run(name, "a.png", "--graded", "-o", "dark.png")
    run(name, "a.png", "--graded", "--invert", "-o", "light.png")
    np.testing.assert_allclose(
        read("light.png"), DETECTORS[name].load(graded=True)(PICTURE) * 255, atol=0.501
    )
    np.testing.assert_array_equal(read("dark.png"), 255 - read("light.png"))


@pytest.mark.parametrize(
    "words",
    [
        "entropy",
        "entropy --window 5 --t 6 --threshold 0.1",
        "entropy --no-optimize",
        "regions",
        "regions --regions 3 --stretch equalize --center",
        "regions --stretch none --link",
        "entropy --gap 9 --min-length 20",
    ],
)
def test_what_was_fitted_can_be_passed_back(run, words):
    name, *_ = words.split()
    run(words, "a.png", "-o", "plain.png")
    file, flags = run(words, "a.png", "-v", "-o", "verbose.png").out.split(": ")
    assert file == "a.png"
    run(f"{name} a.png -o again.png {flags}")
    np.testing.assert_array_equal(read("verbose.png"), read("plain.png"))
    np.testing.assert_array_equal(read("again.png"), read("plain.png"))
    save("other.png", image=PICTURE // 2)
    assert run(f"{name} other.png -v {flags}").out.split()[1:3] == flags.split()[:2]
    assert run(f"{name} other.png -v").out.split()[1:3] != flags.split()[:2]


@pytest.mark.parametrize("name", ["entropy", "regions"])
def test_a_constant_image_has_a_fit_and_no_edges(run, name):
    save("flat.png", image=np.full((9, 9), 7, np.uint8))
    run(name, "flat.png", "-v")
    assert read("flat-edges.png").all()


def test_the_command_knows_each_built_in_system():
    with pytest.raises(ValueError, match="system must be") as caught:
        fe.rule_edges(PICTURE, system="other")
    assert re.findall(r"'(\w+)',", str(caught.value)) == list(BUILT_IN_SYSTEMS)


def test_rules_from_a_file(run, here):
    (here / "step.fis").write_text(
        "[System]\nName='step'\nType='sugeno'\nNumInputs=1\nNumOutputs=1\nNumRules=2\n"
        "AndMethod='min'\nOrMethod='max'\nImpMethod='prod'\nAggMethod='sum'\nDefuzzMethod='wtaver'\n"
        "[Input1]\nName='dx'\nRange=[-1 1]\nNumMFs=1\nMF1='flat':'gaussmf',[0.05 0]\n"
        "[Output1]\nName='out'\nRange=[0 1]\nNumMFs=2\n"
        "MF1='black':'constant',[0]\nMF2='white':'constant',[1]\n"
        "[Rules]\n1, 2 (1) : 1\n-1, 1 (1) : 1\n"
    )
    run("rules a.png --system step.fis --inputs dx=east")
    edges = fe.rule_edges(PICTURE, system=fe.fuzzy.read_fis("step.fis"), inputs={"dx": "east"})
    assert edges.any()
    assert_draws("a-edges.png", edges)
    (here / "step.fis").write_text(" " * 2**21)
    assert "step.fis" in run("rules a.png --system step.fis", status=2).errors[0]


def test_a_mask_hides_edges_and_is_never_overwritten(run):
    valid = np.indices(PICTURE.shape)[1] < 50
    save("mask.png", image=valid)
    run("cfed a.png --mask mask.png")
    assert_draws("a-edges.png", fe.cfed(PICTURE, mask=valid))
    run("cfed a.png --mask mask.png -o mask.png", status=2)
    save("mask.png", image=valid[:9])
    assert "the mask is 99x9" in run("cfed a.png --mask mask.png", status=1).errors[0]


@pytest.mark.parametrize("suffix", ["pgm", "pbm", "TIF", "bmp", "npy", "dcm"])
def test_the_suffix_chooses_the_format(run, suffix):
    run(f"cfed a.png -o new/out.{suffix}")
    assert_draws(f"new/out.{suffix}", fe.cfed(PICTURE))


def test_a_phone_photograph_is_turned(run):
    exif = Image.Exif()
    exif[274] = 6
    Image.fromarray(data.astronaut()[:90, :200]).save("b.jpg", exif=exif)
    run("cfed b.jpg")
    assert read("b-edges.png").shape == (200, 90)
    assert_draws("b-edges.png", fe.cfed(read("b.jpg")))


@pytest.mark.parametrize("flag", ["--w 256", "--range 0,255", "--range 0 255"])
def test_a_file_named_by_a_number_is_not_taken_for_a_value(run, here, flag):
    (here / "a.png").rename("0001")
    run(f"cfed {flag} 0001")
    assert files() == ["0001", "0001-edges.png"]


def test_pages_in_give_pages_out(run):
    with tifffile.TiffWriter("scan.tif") as tiff:
        tiff.write(PICTURE)
        tiff.write(PICTURE.T)
    run("cfed scan.tif")
    for number, page in enumerate([PICTURE, PICTURE.T]):
        np.testing.assert_array_equal(read("scan-edges.tif", page=number) == 0, fe.cfed(page))
    assert "use .tif" in run("cfed scan.tif -o out.jpg", status=1).errors[0]
    assert files() == ["a.png", "scan-edges.tif", "scan.tif"]


def test_standard_input_and_output(here):
    process = start("cfed - --format pgm", stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    out, errors = process.communicate((here / "a.png").read_bytes())
    assert (process.returncode, errors, out[:2]) == (0, b"", b"P5")
    assert_draws(io.BytesIO(out), fe.cfed(PICTURE))


def test_a_reader_that_has_gone_gets_no_traceback():
    with start("cfed a.png -o -", stdout=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.mark.parametrize("words", ["cfed a.png -o -", "regions a.png -v", "info", "--help"])
def test_nor_does_it_get_a_line_on_windows(run, monkeypatch, words):
    class ClosedPipe(io.RawIOBase):
        def writable(self):
            return True

        def write(self, data):
            raise OSError(errno.EINVAL, "Invalid argument")

    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", io.TextIOWrapper(ClosedPipe(), write_through=True))
        assert run(words, status=1).errors == []


def test_one_small_file_imports_nothing_heavy():
    script = "import sys, fuzzyedge.cli as c; c.main(['cfed', 'a.png']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], env=ENVIRONMENT, text=True)
    heavy = {
        "dask",
        "tifffile",
        "pydicom",
        "tqdm",
        "zarr",
        "scipy",
        "fuzzyedge.fuzzy",
        "concurrent",
    }
    assert "fuzzyedge.detectors.competitive" in loaded.split()
    assert heavy.isdisjoint(loaded.split())


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("", "a command is needed"),
        ("sobel a.png", "not a command"),
        ("cfed", "INPUT"),
        ("cfed a.png --low 3", "--low"),
        ("cfed a.png --lo nan", "expected a number"),
        ("cfed a.png --lo 50 --hi 20", "lo must be below hi"),
        ("cfed a.png --threads 0", "above 0"),
        ("cfed a.png --range 9 3", "rising"),
        ("cfed a.png -o a.png", "never overwritten"),
        ("cfed a.png -o b.pdf", "suffix must be"),
        ("enhance log a.png -o b.svg", "suffix must be"),
        ("enhance log a.png --format svg", "invalid choice"),
        ("cfed a.png -o b.svg --format geojson", "contradicts"),
        ("cfed a.png -o b.png --format svg", "contradicts"),
        ("cfed a.png -o b.svg --graded", "takes no .svg"),
        ("cfed a.png -o b.geojson --invert", "no colours"),
        ("cfed a.png --link --graded", "takes no --link"),
        ("cfed a.png --gap 101", "gap must be"),
        ("cfed a.png --min-length -1", "min_length must be"),
        ("canny a.png --graded", "--graded"),
        ("canny a.png --low -1", "low must be"),
        ("canny a.png --blur 4", "blur must be"),
        ("auto a.png --graded", "--graded"),
        ("auto a.png --scale 0.5", "scale must be"),
        ("cfed a.png -o b.png --format tif", "contradicts"),
        ("cfed a.png b.png -o c.png", "need a folder"),
        ("cfed a.png -", "only input"),
        ("cfed a.png --mask none.png", "no such file"),
        ("entropy a.png --window 4", "window"),
        ("entropy a.png --spread 9", "--top"),
        ("entropy a.png --graded --threshold 0.5", "--threshold"),
        ("regions a.png --crossovers 90,20", "crossovers"),
        ("rules a.png --system none.fis", "no such file"),
        ("adaptive a.png --preset best", "preset"),
    ],
)
def test_a_wrong_call_gets_one_line_and_no_output(run, words, reason):
    (line,) = run(words, status=2).errors
    assert reason in line
    assert files() == ["a.png"]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (None, "no such file"),
        (b"", "empty"),
        (b"words", "not a PNG"),
        (b"\x89PNG\r\n\x1a\n\0\0", "truncated"),
        (b"II*\0\x08\0\0\0\xff", "truncated"),
        (b"P5 99999 99999 255\n", "--max-pixels"),
    ],
)
def test_a_bad_file_gets_one_line_and_no_output(run, here, content, reason):
    if content is not None:
        (here / "b.png").write_bytes(content)
    before = files()
    (line,) = run("cfed b.png", status=1).errors
    assert line.startswith("fuzzyedge: b.png: ")
    assert reason in line
    assert files() == before


def test_info(run):
    out = run("info").out
    assert fe.__version__ in out
    assert f" {fe.get_backend()} (" in out
    assert "threads" in out
