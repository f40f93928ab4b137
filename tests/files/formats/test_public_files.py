"""Public collections of test files, each against a second decoder."""

import imagecodecs
import numpy as np
from PIL import Image, ImageOps

from fuzzyedge.io import read
from tests.files.makers import as_gray8


def collection(data_folder, name):
    paths = sorted((data_folder / f"formats/{name}").iterdir())
    assert paths
    return paths


def shares(image):
    return np.atleast_3d(image / np.iinfo(image.dtype).max)


def assert_alike(image, expected, tolerance, path):
    assert image.shape[:2] == expected.shape[:2], path
    assert np.abs(shares(image) - expected).max() <= tolerance, path


def test_same_picture(data_folder):
    paths = collection(data_folder, "same-picture")
    expected = read(paths[0].with_name("plain.png"))
    for path in paths:
        np.testing.assert_array_equal(as_gray8(read(path)), expected, err_msg=path.name)


def test_pngsuite_against_libpng(data_folder):
    for path in collection(data_folder, "pngsuite"):
        decoded = imagecodecs.png_decode(path.read_bytes())
        expected = shares(decoded)
        if expected.shape[2] in (2, 4):
            expected = 1 - (1 - expected[..., :-1]) * expected[..., -1:]
        assert_alike(read(path), expected, 0.51 / np.iinfo(decoded.dtype).max, path)


def test_exif_orientations_against_pillow(data_folder):
    for path in collection(data_folder, "exif"):
        with Image.open(path) as image:
            np.testing.assert_array_equal(read(path), ImageOps.exif_transpose(image))


def test_libtiffs_files_against_libtiff(data_folder):
    for path in collection(data_folder, "libtiff"):
        if path.suffix in (".pbm", ".pgm", ".ppm"):
            np.testing.assert_array_equal(read(path), read(path.with_suffix(".tiff")))
        elif "float64" in path.name or "two_ifds" in path.name:
            expected = imagecodecs.tiff_decode(path.read_bytes(), index=None)
            np.testing.assert_array_equal(read(path), expected)
        elif "2c" in path.name:
            gray, alpha = imagecodecs.tiff_decode(path.read_bytes()) / 255
            assert_alike(read(path), np.minimum(gray + 1 - alpha, 1)[..., None], 1e-9, path)
        else:
            with Image.open(path) as image:
                shown = np.asarray(image if ";16" in image.mode else image.convert("RGBA"))[::7]
            expected = shares(shown)
            if shown.ndim == 3:
                expected = 1 - (1 - expected[..., :3]) * expected[..., 3:]
            assert_alike(read(path)[::7], expected, 1.01 / 255, path)
