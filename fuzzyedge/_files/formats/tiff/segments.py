"""A TIFF's segments, which are its strips or its tiles, and the samples that they hold.

They are decoded one by one and not by `TiffPage.asarray`, which passes over damaged JPEG, may fill
a short segment with zeros, and cannot decode a part of a page.
"""

import math
import threading
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from tifffile import COMPRESSION, FILLORDER, PREDICTOR, TIFF

from fuzzyedge._core.extras import is_installed
from fuzzyedge._core.types import Array
from fuzzyedge._files import jpeg_streams
from fuzzyedge._files.errors import damaged, truncated
from fuzzyedge._files.formats import jpeg2000

_JPEG_2000 = (33003, 33004, 33005, 34712)  # These are Aperio's three codes, and the usual one.
#: A segment may hold more than its share of the page. So many such bytes are decoded in all.
_MOST_PADDING = 2**24


def segment_shape(ifd: Any) -> tuple[int, int]:
    """Return the height and width of a whole tile or strip."""
    if ifd.is_tiled:
        return ifd.tilelength, ifd.tilewidth
    return min(ifd.rowsperstrip, ifd.imagelength) or ifd.imagelength, ifd.imagewidth


def streams_of(ifd: Any) -> Iterator[bytes]:
    """Yield each segment as it is stored."""
    for offset, length in zip(ifd.dataoffsets, ifd.databytecounts, strict=False):
        ifd.parent.filehandle.seek(offset)
        yield ifd.parent.filehandle.read(length)


def check_places(ifd: Any, *, may_be_sparse: bool) -> None:
    """Refuse segments whose offsets or lengths are missing, zeroed or beyond the file's end."""
    if not ifd.size:
        raise damaged("TIFF", "a page has no samples")
    offsets, lengths = ifd.dataoffsets, ifd.databytecounts
    if ifd.is_contiguous and ifd.bitspersample >= 8:  # Writers often get these lengths wrong.
        offsets, lengths = offsets[:1], (ifd.nbytes,)
    elif min(len(offsets), len(lengths)) < math.prod(ifd.chunked):
        raise truncated("TIFF")
    for offset, length in zip(offsets, lengths, strict=False):
        if offset + length > ifd.parent.filehandle.size:
            raise truncated("TIFF")
        is_left_out = may_be_sparse and not length
        if not (offset and length) and not is_left_out:
            raise damaged("TIFF", "the place of a strip or tile is zeroed")


def decode_region(ifd: Any, rows: slice, columns: slice, blank: Any, threads: int = 1) -> Array:
    """Decode (planes, layers, H, W, samples in a plane) from the segments that a region touches.

    The region's left side must be that of a segment. What a sparse file leaves out is `blank`.
    """
    planes, depth, height, width, samples = ifd.shaped
    shape = (planes, depth, rows.stop - rows.start, columns.stop - columns.start, samples)
    region = np.full(shape, blank, ifd.dtype) if blank else np.zeros(shape, ifd.dtype)
    file, file_lock = ifd.parent.filehandle, threading.Lock()

    def fill(index: int) -> None:
        with file_lock:
            file.seek(ifd.dataoffsets[index])
            stream = file.read(ifd.databytecounts[index])
        _, (plane, front, top, left, _), _ = ifd.decode(None, index)
        source = _decode(ifd, stream, index)[:, max(0, rows.start - top) :]
        target = region[plane, front:, max(0, top - rows.start) :, left - columns.start :]
        overlap = tuple(slice(min(sides)) for sides in zip(source.shape, target.shape, strict=True))
        target[overlap] = source[overlap]

    tall, wide = segment_shape(ifd)
    grid = np.arange(math.prod(ifd.chunked)).reshape(
        -1, math.ceil(height / tall), math.ceil(width / wide)
    )
    down = slice(rows.start // tall, math.ceil(rows.stop / tall))
    across = slice(columns.start // wide, math.ceil(columns.stop / wide))
    indices = [
        index for index in grid[:, down, across].ravel().tolist() if ifd.databytecounts[index]
    ]
    if threads > 1:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(fill, indices))
    else:
        list(map(fill, indices))
    return region


def _decode(ifd: Any, stream: bytes, index: int) -> Any:
    """Return a segment's samples as (layers, H, W, samples in a plane)."""

    def by_tifffile(stream: bytes) -> Any:
        return ifd.decode(stream, index, jpegtables=ifd.jpegtables, jpegheader=ifd.jpegheader)[0]

    if ifd.compression == COMPRESSION.JPEG and ifd.jpegheader is None:
        header = jpeg_streams.read_header(stream, ifd.jpegtables or b"")
        return jpeg_streams.decode_whole(stream, header, lambda each: by_tifffile(each)[0])[None]
    if ifd.compression in _JPEG_2000:
        jpeg2000.read_header(stream)  # This refuses a stream that is not whole.
    if ifd.compression in TIFF.IMAGE_COMPRESSIONS:
        return by_tifffile(stream)

    data = np.frombuffer(_decompress(ifd, stream), np.uint8)
    layers, height, width = _stored_shape(ifd, index, len(data))
    rows = data[: layers * height * _row_bytes(ifd, width)].reshape(layers * height, -1)
    if ifd.bitspersample == 1:
        values: Array = np.unpackbits(rows, axis=1, count=width * ifd.shaped[-1]).view(bool)
    elif ifd.bitspersample == 8 * ifd.dtype.itemsize:
        # The predictors for floats put the bytes in order themselves.
        is_ordered = ifd.predictor in (PREDICTOR.NONE, PREDICTOR.HORIZONTAL)
        values = rows.view(ifd.dtype.newbyteorder(ifd.parent.byteorder if is_ordered else "="))
    else:  # Packed samples are rare, so it matters little that they are decompressed twice.
        return by_tifffile(stream)
    samples = np.asarray(values, ifd.dtype).reshape(layers, height, width, -1)
    return TIFF.UNPREDICTORS[ifd.predictor](samples, axis=-2)


def _decompress(ifd: Any, stream: bytes) -> Any:
    if ifd.fillorder == FILLORDER.LSB2MSB:
        bits = np.unpackbits(np.frombuffer(stream, np.uint8), bitorder="little")
        stream = np.packbits(bits).tobytes()
    if ifd.compression == COMPRESSION.NONE:
        return stream
    height, width = segment_shape(ifd)
    row_bytes = ifd.tiledepth * width * ifd.shaped[-1] * ifd.dtype.itemsize
    size = height * row_bytes
    if not is_installed("imagecodecs"):  # Pillow then reads every compression other than deflate.
        return inflate(stream, size)
    decompress = TIFF.DECOMPRESSORS[ifd.compression]
    try:
        return decompress(stream, out=size)
    except RuntimeError:  # The segment is too long, which libtiff allows, or it is damaged.
        data = decompress(stream, out=2 * size + _MOST_PADDING // len(ifd.dataoffsets))
    # PackBits has no checksum, so only its length can tell padding from damage.
    if ifd.compression == COMPRESSION.PACKBITS and len(data) % _row_bytes(ifd, width):
        raise damaged("TIFF", "a strip or tile is too long")
    return data


def inflate(stream: bytes, size: int) -> bytes:
    """Decompress a deflated segment of this size, and verify its checksum."""
    inflater = zlib.decompressobj()
    data = inflater.decompress(stream, size + _MOST_PADDING)
    if not inflater.eof:
        raise truncated("TIFF")
    return data


def _stored_shape(ifd: Any, index: int, length: int) -> tuple[int, int, int]:
    """Tell how many layers, rows and columns a segment's bytes hold, or refuse them as too few."""
    _, (_, front, top, left, _), (layers, rows, columns, _) = ifd.decode(None, index)
    if length >= layers * rows * _row_bytes(ifd, columns):
        return layers, rows, columns
    # A tile at the border may hold only the rows, or only the pixels, that lie in the image.
    layers, rows = min(layers, ifd.imagedepth - front), min(rows, ifd.imagelength - top)
    for width in (min(columns, ifd.imagewidth - left), columns):
        if length == layers * rows * _row_bytes(ifd, width):
            return layers, rows, width
    raise damaged("TIFF", "a strip or tile is too short")


def _row_bytes(ifd: Any, width: int) -> int:
    bits = ifd.bitspersample  # It is a tuple where the samples differ, as in RGB 565.
    pixel_bits = bits * ifd.shaped[-1] if isinstance(bits, int) else sum(bits)
    return math.ceil(width * pixel_bits / 8)
