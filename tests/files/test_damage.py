"""A file that is cut short or zeroed gives the right picture, or is refused in one line."""

import io
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, features
from pydicom import uid

from fuzzyedge.cli import main
from fuzzyedge.io import read
from tests.files import makers

GRAY, COLOR, STACK = makers.PICTURE[:40, :48], makers.COLOR[:40, :48], makers.STACK[:4, :40, :48]
HOLE = 256


def pillow(pixels, **options):
    return lambda path: Image.fromarray(pixels).save(path, **options)


def frames(**options):
    first, *rest = map(Image.fromarray, STACK)
    return partial(first.save, save_all=True, append_images=rest, **options)


def tiff(pixels, **options):
    return lambda path: tifffile.imwrite(path, pixels, photometric="minisblack", **options)


def dicom(syntax, encode):
    return lambda path: makers.save_compressed_dicom(path, syntax, encode, STACK)


def run_lengths(path):
    dataset = makers.dicom(STACK)
    dataset.compress(uid.RLELossless)
    dataset.save_as(path, enforce_file_format=True)


#: Zeros anywhere in these break a checksum or the code itself.
CHECKED = {
    "a.png": pillow(COLOR),
    "frames.png": frames(),
    "deflate.tif": tiff(STACK, compression="zlib"),
    "tiles.tif": tiff(STACK, compression="zlib", tile=(16, 16), bigtiff=True, byteorder=">"),
    "tags-last.tif": frames(compression="tiff_adobe_deflate"),
    "group3.tif": pillow(np.tile(makers.PICTURE > 100, (4, 4)), compression="group3"),
    "group4.tif": pillow(np.tile(makers.PICTURE > 100, (4, 4)), compression="group4"),
    "a.jxl": lambda path: path.write_bytes(imagecodecs.jpegxl_encode(COLOR, effort=3)),
    "jpeg-ls.dcm": dicom(uid.JPEGLSLossless, imagecodecs.jpegls_encode),
    "jpeg.dcm": dicom(uid.JPEGBaseline8Bit, imagecodecs.jpeg8_encode),
    "rle.dcm": run_lengths,
}
#: Zeros show in these only if they reach the end.
TERMINATED = {
    "a.jpg": pillow(COLOR),
    "optimized.jpg": pillow(COLOR, optimize=True),
    "progressive.jpg": pillow(COLOR, progressive=True),
    "frames.gif": frames(),
    "lzw.tif": tiff(STACK, compression="lzw"),
    "packbits.tif": frames(compression="packbits"),
    "jpeg.tif": frames(compression="jpeg"),
    "imagej.tif": tiff(STACK, imagej=True),
    "a.jp2": pillow(GRAY),
    "a.qoi": lambda path: path.write_bytes(imagecodecs.qoi_encode(COLOR[:20, :24])),
    "j2k.dcm": dicom(uid.JPEG2000Lossless, partial(imagecodecs.jpeg2k_encode, codecformat="j2k")),
    "plain.pgm": makers.MAKERS["plain.pgm"],
    **({"a.avif": pillow(COLOR)} if "avif" in features.get_supported_modules() else {}),
}
#: In these, zeros are pixels like any others, so only a cut shows.
UNCHECKED = {
    "a.bmp": pillow(COLOR),
    "a.tga": pillow(COLOR),
    "frames.webp": frames(lossless=True),
    "lossy.webp": pillow(COLOR),
    "raw.tif": frames(),
    "ome.tif": tiff(STACK, ome=True),
    "one-header.tif": tiff(STACK, imagej=True, truncate=True),
    "a.ppm": pillow(COLOR),
    "a.npy": lambda path: np.save(path, STACK),
    "a.dcm": lambda path: makers.save_dicom(path, STACK),
}
FILES = CHECKED | TERMINATED | UNCHECKED
#: Each kind of damage, and the files in which it shows.
DAMAGES = {
    "cut": (lambda data, at: data[:at], FILES),
    "tail": (lambda data, at: data[:at].ljust(len(data), b"\0"), CHECKED | TERMINATED),
    "hole": (lambda data, at: data[:at] + bytes(HOLE) + data[at + HOLE :], CHECKED),
}
CASES = [(name, damage) for damage, (_, names) in DAMAGES.items() for name in names]
WITHOUT_EXTRA = ("deflate.tif", "tags-last.tif", "group3.tif", "group4.tif", "jpeg.tif", "a.jp2")


def spoiled(data, damage, rng, count):
    """Yield copies that are damaged in the header, near the end, and anywhere."""
    last = len(data) - (1 if damage == "cut" else HOLE)
    spans = (1, 400), (max(1, last - 400), last), (1, last), (1, last)
    for at in np.concatenate([rng.integers(*span, count // 4) for span in spans]):
        yield DAMAGES[damage][0](data, min(at, last))


def count_refusals(path, damage, rng):
    whole, refusals = read(path), []
    for data in spoiled(path.read_bytes(), damage, rng, 40):
        try:
            image = read(io.BytesIO(data))
        except (ValueError, ImportError) as error:
            refusals.append(error)
        else:
            np.testing.assert_array_equal(image, whole, strict=True)
    assert all(isinstance(each, OSError | ImportError) for each in refusals)
    assert not any("\n" in str(each) for each in refusals)
    return len(refusals)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("name", "damage"), CASES)
def test_the_picture_is_right_or_refused(tmp_path, rng, name, damage):
    FILES[name](tmp_path / name)
    assert count_refusals(tmp_path / name, damage, rng) >= 20


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("name", "damage"), [case for case in CASES if case[0] in WITHOUT_EXTRA])
def test_so_it_is_without_the_extra(tmp_path, rng, hide_extra, name, damage):
    FILES[name](tmp_path / name)
    with hide_extra():
        assert count_refusals(tmp_path / name, damage, rng) >= 20


def test_a_webp_frame_whose_header_is_zeroed_is_not_skipped():
    frames(lossless=True)(file := io.BytesIO(), "WebP")
    start = (data := file.getvalue()).rindex(b"ANMF")
    with pytest.raises(ValueError, match="zeroed"):
        read(io.BytesIO(data[:start].ljust(len(data), b"\0")))


@pytest.mark.parametrize("ground", [0, 128, 255])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.jpg", {"optimize": True}),
        ("a.jpg", {"progressive": True}),
        ("a.webp", {"lossless": True, "method": 0, "quality": 0}),
        ("a.tif", {"compression": "jpeg"}),
    ],
)
def test_a_flat_ground_is_not_taken_for_damage(tmp_path, name, options, ground):
    image = np.pad(GRAY, (0, 600), constant_values=ground)
    pillow(image, **options)(tmp_path / name)
    assert abs(int(read(tmp_path / name)[-1, -1].max()) - ground) <= 1


@pytest.mark.parametrize("flags", ["", "--max-pixels 1500 --format tif"], ids=["whole", "streamed"])
def test_the_command_gives_each_file_one_line_or_its_drawing(
    tmp_path, monkeypatch, capfd, rng, flags
):
    monkeypatch.chdir(tmp_path)
    for name, damage in CASES:
        if not flags or name in ("tiles.tif", "one-header.tif", "a.npy"):
            FILES[name](Path(name))
            copies = spoiled(Path(name).read_bytes(), damage, rng, 4)
            for number, data in enumerate(copies):
                Path(f"bad-{damage}-{number}-{name}").write_bytes(data)
    assert main(["cfed", ".", "-o", "out", "--quiet", *flags.split()]) == 1
    refused = [Path(line.split(": ")[1]).name for line in capfd.readouterr().err.splitlines()]
    assert len(set(refused)) == len(refused) >= 10
    assert all(name.startswith("bad-") for name in refused)
    assert len(refused) + len([*Path("out").iterdir()]) == len([*Path().glob("*.*")])
