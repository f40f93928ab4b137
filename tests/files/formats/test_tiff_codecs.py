"""Without imagecodecs, the usual codecs give the same pages and masks as with it."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
import rasterio
import tifffile
from PIL import Image

from fuzzyedge._files.pages import ReadOptions
from fuzzyedge._files.sources import open_pages
from fuzzyedge.io import read
from tests.cli.support import ENVIRONMENT
from tests.files.makers import COLOR, DEEP, PICTURE

WITH_ALPHA = np.dstack([COLOR, PICTURE])
LAYOUTS = {
    "bits": (PICTURE > 99, {}),
    "negative": (DEEP, {"photometric": "miniswhite", "byteorder": ">"}),
    "signed": (PICTURE * np.int16(-31), {"predictor": True}),
    "floats": (PICTURE / np.float32(7), {"predictor": True, "tile": (32, 48)}),
    "deep-colour": (COLOR * np.uint16(251), {"rowsperstrip": 7}),
    "alpha": (WITH_ALPHA, {"extrasamples": ["unassalpha"]}),
    "five-samples": (
        np.dstack([WITH_ALPHA, PICTURE]),
        {"photometric": "rgb", "extrasamples": [2, 0]},
    ),
    "cmyk": (WITH_ALPHA, {"photometric": "separated"}),
    "deep-palette": (PICTURE, {"colormap": np.arange(768, dtype=np.uint16).reshape(3, 256) * 80}),
    "turned": (COLOR, {"extratags": [(274, "H", 1, 6, True)]}),
    "no-data": (PICTURE // 64, {"extratags": [(42113, "s", 0, "0", True)]}),
}
# tifffile looks for imagecodecs when it is imported, so only a new process can be without it.
READ_WITHOUT_IMAGECODECS = """if True:
    import pickle, sys
    sys.modules["imagecodecs"] = None
    from fuzzyedge._files.pages import ReadOptions
    from fuzzyedge._files.sources import open_pages
    from fuzzyedge.io import read, write
    found = {}
    for path in sys.argv[2:]:
        with open_pages(path, ReadOptions(reveals=True)) as pages:
            found[path] = [(page.pixels, page.mask) for page in pages]
    write(sys.argv[1], read(sys.argv[2]))
    pickle.dump(found, sys.stdout.buffer)
"""


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_plain_install_reads_and_writes_the_same(tmp_path):
    for name, (pixels, options) in LAYOUTS.items():
        for compression in (
            ("lzw", "zlib") if "predictor" in options else ("lzw", "zlib", "packbits")
        ):
            tifffile.imwrite(
                tmp_path / f"{name}-{compression}.tif", pixels, compression=compression, **options
            )
    tifffile.imwrite(tmp_path / "jpeg.tif", COLOR, compression="jpeg", tile=(32, 32))
    fax = Image.fromarray(PICTURE > 99)
    fax.save(tmp_path / "fax.tif", compression="group4", save_all=True, append_images=[fax])
    with rasterio.open(
        tmp_path / "nibbles.tif", "w", "GTiff", 99, 64, 1, dtype="uint8", nbits=4
    ) as file:
        file.write(PICTURE >> 4, 1)
    paths = sorted(map(str, tmp_path.iterdir()))

    words = [sys.executable, "-c", READ_WITHOUT_IMAGECODECS, tmp_path / "copy.tif", *paths]
    found = pickle.loads(subprocess.check_output(words, env=ENVIRONMENT))
    for path in paths:
        with open_pages(path, ReadOptions(reveals=True)) as pages:
            for (pixels, mask), expected in zip(found[path], pages, strict=True):
                np.testing.assert_array_equal(pixels, expected.pixels, path, strict=True)
                np.testing.assert_array_equal(mask, expected.mask, path)
    np.testing.assert_array_equal(read(tmp_path / "copy.tif"), read(paths[0]), strict=True)


@pytest.mark.parametrize(
    "options", [{"compression": "webp"}, {"compression": "lzw", "planarconfig": "separate"}]
)
def test_what_pillow_would_misread_names_the_extra(tmp_path, hide_extra, options):
    pixels = np.moveaxis(COLOR, -1, 0) if "planarconfig" in options else COLOR
    tifffile.imwrite(tmp_path / "a.tif", pixels, photometric="rgb", **options)
    with hide_extra(), pytest.raises(ImportError, match="'formats' extra"):
        read(tmp_path / "a.tif")
