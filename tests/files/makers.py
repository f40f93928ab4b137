"""One grey picture, saved in many ways by other libraries than ours."""

import struct
import zlib

import imagecodecs
import numpy as np
import pydicom
import tifffile
import zarr
from PIL import Image
from skimage import data

PICTURE = np.ascontiguousarray(data.camera()[120:184, 200:299])
COLOR = np.ascontiguousarray(data.astronaut()[100:164, 200:299])
DEEP = PICTURE.astype(np.uint16) * 257
TWELVE_BITS = np.rint(PICTURE * (4095 / 255)).astype(np.uint16)


def as_gray8(image):
    """Round a picture whose channels are equal to 8-bit grey."""
    if image.ndim == 3:
        assert (image == image[..., :1]).all()
        image = image[..., 0]
    white = 1 if image.dtype.kind == "f" else np.iinfo(image.dtype).max
    return np.floor(image * (255 / white) + 0.5).astype(np.uint8)


def raw_png(width, height, depth, color_type, rows, **chunks):
    """Return a PNG's bytes, for layouts that Pillow does not write and headers that lie."""
    header = struct.pack(">IIBB3x", width, height, depth, color_type)
    pixels = zlib.compress(b"".join(b"\0" + row for row in rows))
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(body)) + name.encode() + body
        + struct.pack(">I", zlib.crc32(name.encode() + body))
        for name, body in {"IHDR": header, **chunks, "IDAT": pixels, "IEND": b""}.items()
    )  # fmt: skip


def dicom(pixels, photometric="MONOCHROME2", bits=None, **elements):
    """Return a dataset with these pixels and further elements."""
    dataset = pydicom.Dataset()
    dataset.SOPClassUID = pydicom.uid.SecondaryCaptureImageStorage
    dataset.set_pixel_data(pixels, photometric, bits or 8 * pixels.itemsize)
    for keyword, value in elements.items():
        setattr(dataset, keyword, value)
    return dataset


def save_dicom(path, pixels, *args, **elements):
    dicom(pixels, *args, **elements).save_as(path, enforce_file_format=True)
    return path


def _shuffled_palette(path):
    order = np.random.default_rng(0).permutation(256).astype(np.uint8)
    image = Image.frombytes("P", PICTURE.shape[::-1], order[PICTURE].tobytes())
    image.putpalette(np.argsort(order).repeat(3).tolist())
    image.save(path)


def _turned(path, **options):
    exif = Image.Exif()
    exif[274] = 6
    Image.fromarray(np.rot90(PICTURE)).save(path, exif=exif, **options)


def _pnm(header, body):
    return lambda path: path.write_bytes(header % PICTURE.shape[::-1] + body)


def _tiff(pixels, **options):
    return lambda path: tifffile.imwrite(path, pixels, **options)


def _pillow(pixels, *args, **options):
    return lambda path: Image.fromarray(pixels).save(path, *args, **options)


_INK = np.dstack([0 * PICTURE] * 3 + [255 - PICTURE])
_DEEP_INK = np.dstack([0 * DEEP, 65535 - DEEP])
_TEXT = b"\r\n".join(b" ".join(b"%d" % value for value in row) for row in PICTURE)
_REVERSED = np.tile(np.arange(255, -1, -1, dtype=np.uint16) * 257, (3, 1))

MAKERS = {
    "plain.png": _pillow(PICTURE),
    "really-a-png.JPG": _pillow(PICTURE, "PNG"),
    "gray-16.png": _pillow(DEEP),
    "color-16.png": lambda path: path.write_bytes(imagecodecs.png_encode(np.dstack([DEEP] * 3))),
    "ink.png": _pillow(_INK),
    "ink-16.png": lambda path: path.write_bytes(imagecodecs.png_encode(_DEEP_INK)),
    "palette.png": _shuffled_palette,
    "turned.png": _turned,
    "turned.webp": lambda path: _turned(path, lossless=True),
    "palette.gif": _shuffled_palette,
    "palette.bmp": _shuffled_palette,
    "raw.pgm": _pnm(b"P5 %d %d 255\n", PICTURE.tobytes()),
    "raw-crlf.pgm": _pnm(b"P5\r\n%d %d\r\n255\r\n", PICTURE.tobytes()),
    "plain.pgm": _pnm(b"P2\r\n# a comment 1 2\r\n%d %d\r\n255\r\n# another\r\n", _TEXT),
    "maxval-4095.pgm": _pnm(b"P5 %d %d 4095\n", TWELVE_BITS.astype(">u2").tobytes()),
    "color-16.ppm": _pnm(b"P6 %d %d 65535\n", DEEP.repeat(3).astype(">u2").tobytes()),
    "array.npy": lambda path: np.save(path, np.asfortranarray(DEEP.astype(">u2"))),
    "turned.tif": _turned,
    "float.tif": _tiff(PICTURE / np.float32(255), byteorder=">", compression="zlib"),
    "tiled.tif": _tiff(DEEP, tile=(32, 32), compression="lzw"),
    "big.tif": _tiff(PICTURE, bigtiff=True, rowsperstrip=7),
    "color-16.tif": _tiff(np.dstack([DEEP] * 3)),
    "min-is-white.tif": _tiff(65535 - DEEP, photometric="miniswhite"),
    "planar.tif": _tiff(np.stack([PICTURE] * 3), photometric="rgb", planarconfig="separate"),
    "palette.tif": _tiff(255 - PICTURE, colormap=_REVERSED),
    "cmyk.tif": _tiff(_INK, photometric="separated"),
    "ink.tif": _tiff(_INK, photometric="rgb", extrasamples=["assocalpha"]),
    "ink-16.tif": _tiff(_DEEP_INK, photometric="minisblack", extrasamples=["unassalpha"]),
    "IM0001": lambda path: save_dicom(path, 4095 - TWELVE_BITS, "MONOCHROME1", 12),
}


def save_compressed_dicom(path, syntax, encode, pixels, *args, **elements):
    """Save one frame or several, each as `encode` compresses it."""
    dataset = dicom(pixels, *args, **elements)
    frames = pixels if dataset.get("NumberOfFrames", 1) > 1 else [pixels]
    dataset.PixelData = pydicom.encaps.encapsulate([bytes(encode(frame)) for frame in frames])
    dataset.file_meta.TransferSyntaxUID = syntax
    dataset.save_as(path, enforce_file_format=True)
    return path


#: More pages than a reader holds.
STACK = np.stack([np.roll(PICTURE, 7 * number, axis=1) for number in range(12)])


def _animation(path, stack):
    first, *rest = map(Image.fromarray, stack)
    first.save(path, save_all=True, append_images=rest, lossless=True)


def _netpbm(path, stack):
    header = b"P5 %d %d %d\n" % (stack.shape[2], stack.shape[1], np.iinfo(stack.dtype).max)
    pages = stack.astype(f">u{stack.itemsize}")
    path.write_bytes(b"".join(header + page.tobytes() for page in pages))


#: Each format that is read page by page.
STACK_MAKERS = {
    "deflated.tif": lambda path, stack: tifffile.imwrite(path, stack, compression="zlib"),
    "imagej.tif": lambda path, stack: tifffile.imwrite(path, stack, imagej=True, truncate=True),
    "stack.png": lambda path, stack: path.write_bytes(
        imagecodecs.apng_encode(stack, photometric=0)
    ),
    "stack.gif": _animation,
    "stack.webp": _animation,
    "stack.pgm": _netpbm,
    "stack.npy": np.save,
    "stack.zarr": lambda path, stack: zarr.create_array(path, data=stack, chunks=(2, 40, 40)),
}
