"""A DICOM's stored values, whatever their compression."""

from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from fuzzyedge._core.extras import require
from fuzzyedge._core.types import Array
from fuzzyedge._files.errors import BadImageError, damaged, truncated
from fuzzyedge._files.formats import jpeg2000
from fuzzyedge._files.jpeg_streams import decode_whole, read_header
from fuzzyedge._files.samples import in_native_order

_YBR = ("YBR_FULL", "YBR_FULL_422")
#: For each count of samples, the colour spaces that are read. JPEG 2000 itself undoes ICT and RCT.
_SPACES = {
    1: ("MONOCHROME1", "MONOCHROME2", "PALETTE COLOR"),
    3: ("RGB", *_YBR, "YBR_ICT", "YBR_RCT"),
}
_YBR_TO_RGB = np.array([[1, 1, 1], [0, -0.344136, 1.772], [1.402, -0.714136, 0]], np.float32)
_JFIF, _ADOBE = 0xE0, 0xEE
_RLE = "1.2.840.10008.1.2.5"
_RLE_HEADER_BYTES = 64
#: A literal run holds up to 128 bytes, and the codes beside it may be zeros too.
_TOO_MANY_ZEROS = bytes(132)


def stored_frames(dataset: Any, number: int | None = None) -> Array:
    """Decode all the frames or one, into (N, H, W), or into (N, H, W, 3) of RGB."""
    pydicom = require("pydicom", "formats")
    syntax, space = _syntax_of(dataset), dataset.PhotometricInterpretation
    samples, count = dataset.get("SamplesPerPixel", 1), int(dataset.get("NumberOfFrames") or 1)
    if space not in _SPACES.get(samples, ()):
        raise BadImageError(f"its colour space, {space} in {samples} samples, is not supported")
    shape = (dataset.Rows, dataset.Columns, 3) if samples == 3 else (dataset.Rows, dataset.Columns)

    def streams() -> Any:
        every = pydicom.encaps.generate_frames(dataset.PixelData, number_of_frames=count)
        return every if number is None else islice(every, number, number + 1)

    if decode := _DECODERS.get(syntax):
        frames = [decode(stream, dataset) for stream in streams()]
        if len(frames) < (count if number is None else 1):
            raise truncated("DICOM")
        for frame in frames:
            _check_shape(frame.shape, shape)
        return np.stack(frames)
    if syntax not in pydicom.uid.AllTransferSyntaxes or (syntax.is_compressed and syntax != _RLE):
        raise BadImageError(f"its compression, {syntax.name}, is not supported")
    if syntax == _RLE and dataset.BitsAllocated == 1:
        raise BadImageError("its compression, RLE of 1-bit pixels, is not supported")
    if syntax == _RLE:
        for stream in streams():
            _check_runs(stream)
    stored = pydicom.pixels.pixel_array(dataset, index=number, raw=True, correct_unused_bits=False)
    stored = in_native_order(stored).reshape(-1, *shape)
    if number is None and len(stored) < count:
        raise truncated("DICOM")
    if "PixelData" in dataset:
        stored = _stored_bits(stored, dataset, dataset.get("HighBit"))
    return _as_rgb(stored, dataset) if space in _YBR else stored


def _syntax_of(dataset: Any) -> Any:
    """Return the transfer syntax, and state it if an old file does not."""
    if not dataset.file_meta.get("TransferSyntaxUID"):
        uid = require("pydicom.uid", "formats")
        is_implicit, is_little_endian = dataset.original_encoding
        explicit = uid.ExplicitVRLittleEndian if is_little_endian else uid.ExplicitVRBigEndian
        dataset.file_meta.TransferSyntaxUID = (
            uid.ImplicitVRLittleEndian if is_implicit else explicit
        )
    return dataset.file_meta.TransferSyntaxUID


def _check_shape(found: tuple[int, ...], stated: tuple[int, ...]) -> None:
    if found != stated:
        raise damaged("DICOM", f"a frame's shape is {found}, and its header states {stated}")


def _check_runs(stream: bytes) -> None:
    """Refuse run-length data that is zeroed, where pydicom at most warns of its length.

    Sound data has no more zeros in a row than one literal run holds, except as padding at its end.
    """
    if stream.rstrip(b"\0").find(_TOO_MANY_ZEROS, _RLE_HEADER_BYTES) >= 0:
        raise damaged("DICOM", "a stretch of its data is zeroed")


def _stored_bits(values: Array, dataset: Any, high_bit: int | None = None) -> Array:
    """Keep the stored bits, with their sign. They end at `high_bit`, or are the lowest."""
    bits, size = dataset.BitsStored, max(1, dataset.BitsAllocated // 8)
    values = values.astype(f"{'i' if dataset.PixelRepresentation else 'u'}{size}", copy=False)
    if bits >= 8 * size or dataset.BitsAllocated == 1:
        return values
    used = high_bit + 1 if high_bit is not None and bits <= high_bit < 8 * size else bits
    # The first shift drops the bits above, and the second those below while it extends the sign.
    kept: Array = values << (8 * size - used)
    kept >>= 8 * size - bits
    return kept


def _as_rgb(values: Array, dataset: Any) -> Array:
    if values.dtype == np.uint8 and dataset.BitsStored == 8:
        rgb: Array = require("pydicom.pixels", "formats").convert_color_space(
            values, _YBR[0], "RGB"
        )
        return rgb
    middle = 2 ** (dataset.BitsStored - 1)  # pydicom converts only 8 bits.
    rgb = (values - np.array([0, middle, middle], np.float32)) @ _YBR_TO_RGB
    return np.asarray(np.rint(rgb).clip(0, 2 * middle - 1), values.dtype)


def _decode_jpeg(stream: bytes, dataset: Any) -> Array:
    header = read_header(stream)
    _check_shape((header.height, header.width), (dataset.Rows, dataset.Columns))
    # Naming one colour space on both sides keeps libjpeg from converting on a guess.
    is_color = len(header.component_names) == 3
    spaces = {"colorspace": "RGB", "outcolorspace": "RGB"} if is_color else {}
    decode = partial(require("imagecodecs", "formats").jpeg_decode, **spaces)
    values = _stored_bits(decode_whole(stream, header, decode), dataset)
    is_ybr = dataset.PhotometricInterpretation in _YBR
    if not header.is_lossless:  # Old files may say RGB while their stream holds YCbCr.
        is_ybr |= any(each.startswith(b"JFIF") for each in header.contents(_JFIF))
        is_ybr |= any(each[11:12] == b"\1" for each in header.contents(_ADOBE))
        is_ybr &= header.component_names.upper() != b"RGB"
    return _as_rgb(values, dataset) if is_ybr and values.ndim == 3 else values


def _decode_jpeg_ls(stream: bytes, dataset: Any) -> Array:
    values = require("imagecodecs", "formats").jpegls_decode(stream)
    if values.shape == (3, dataset.Rows, dataset.Columns):
        values = np.moveaxis(values, 0, -1)
    values = _stored_bits(values, dataset)
    return _as_rgb(values, dataset) if dataset.PhotometricInterpretation in _YBR else values


def _decode_jpeg_2000(stream: bytes, dataset: Any) -> Array:
    header = jpeg2000.read_header(stream)
    _check_shape(header[:2], (dataset.Rows, dataset.Columns))
    values = require("imagecodecs", "formats").jpeg2k_decode(stream, planar=False)
    if dataset.PixelRepresentation and not header.is_signed:  # The sign is then the top bit.
        values = values.astype(np.int64)
        values[values >= 2 ** (header.bits - 1)] -= 2**header.bits
    # A lossy stream of more bits than are stored may overshoot them, which must not wrap round.
    lowest = -(2 ** (dataset.BitsStored - 1)) if dataset.PixelRepresentation else 0
    if header.bits > dataset.BitsStored and header.is_signed == bool(dataset.PixelRepresentation):
        values = values.clip(lowest, lowest + 2**dataset.BitsStored - 1)
    values = _stored_bits(values, dataset)
    return _as_rgb(values, dataset) if dataset.PhotometricInterpretation in _YBR else values


#: pydicom would ask for further packages for these, or use Pillow, which fails on many.
_DECODERS = {
    f"1.2.840.10008.1.2.4.{number}": decode
    for decode, numbers in {
        _decode_jpeg: (50, 51, 53, 55, 57, 70),
        _decode_jpeg_ls: (80, 81),
        _decode_jpeg_2000: (90, 91, 201, 202, 203),
    }.items()
    for number in numbers
}
