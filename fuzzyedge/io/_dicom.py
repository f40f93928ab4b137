"""DICOM, through pydicom."""

from __future__ import annotations

import io
from typing import IO, Any

import numpy as np

from fuzzyedge._core.extras import require
from fuzzyedge.io._dicom_gray import gray_picture
from fuzzyedge.io._formats import Format, Target
from fuzzyedge.io._picture import (
    BadImageError,
    NoPixelsError,
    Pages,
    Picture,
    Request,
    native,
    spread,
    truncated,
)

_PIXEL_KEYWORDS = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")

# The transfer syntaxes for which pydicom would ask for further packages.
_CODECS = {
    f"1.2.840.10008.1.2.4.{number}": codec
    for codec, numbers in {
        "jpeg": (51, 57, 70),
        "jpegls": (80, 81),
        "jpeg2k": (201, 202, 203),
    }.items()
    for number in numbers
}


def decode(file: IO[bytes], format: Format, request: Request) -> Picture:
    pydicom = require("pydicom", "formats")
    header = pydicom.dcmread(file, force=True, stop_before_pixels=True)
    if "Rows" not in header:
        kind = header.get("SOPClassUID") or header.file_meta.get("MediaStorageSOPClassUID")
        if not kind or "Image" in kind.name:
            raise BadImageError("damaged or truncated DICOM file (it gives no image size)")
        raise NoPixelsError(f"this DICOM file holds no image ({kind.name})")
    count = int(header.get("NumberOfFrames") or 1)
    request.check_size(header.Rows, header.Columns, count)
    file.seek(0)
    dataset = pydicom.dcmread(file, force=True)
    if not any(keyword in dataset for keyword in _PIXEL_KEYWORDS):
        raise truncated("DICOM")

    frames = native(_stored_values(dataset, pydicom))
    color = (3,) if dataset.get("SamplesPerPixel", 1) == 3 else ()
    frames = frames.reshape(-1, dataset.Rows, dataset.Columns, *color)
    if len(frames) < count:
        raise truncated("DICOM")
    if dataset.PhotometricInterpretation == "PALETTE COLOR":
        return Picture(pydicom.pixels.apply_color_lut(frames, dataset)[..., :3])
    if not color:
        return gray_picture(frames, dataset, request)
    if frames.dtype.kind != "u" or frames.itemsize > 2:
        return Picture(frames)
    top = 2**dataset.BitsStored - 1
    return Picture(spread(frames, top), (0, top), trusted=top < 65535)


def _stored_values(dataset: Any, pydicom: Any) -> Any:
    """Decode the frames, with colour as RGB."""
    if not dataset.file_meta.get("TransferSyntaxUID"):
        implicit, little = dataset.original_encoding
        dataset.file_meta.TransferSyntaxUID = "1.2.840.10008.1.2" + (
            "" if implicit else ".1" if little else ".2"
        )
    syntax = dataset.file_meta.TransferSyntaxUID
    if syntax not in _CODECS:
        if syntax not in pydicom.uid.AllTransferSyntaxes or "MPEG" in syntax.name:
            raise BadImageError(f"its compression, {syntax.name}, is not supported")
        return pydicom.pixels.pixel_array(dataset)
    codec = getattr(require("imagecodecs", "formats"), f"{_CODECS[syntax]}_decode")
    streams = pydicom.encaps.generate_frames(
        dataset.PixelData, number_of_frames=int(dataset.get("NumberOfFrames") or 1)
    )
    frames = np.stack([codec(stream) for stream in streams])
    if _CODECS[syntax] == "jpegls" and dataset.PhotometricInterpretation.startswith("YBR_FULL"):
        frames = pydicom.pixels.convert_color_space(frames, "YBR_FULL", "RGB")
    # Shifting up and down clears the unused bits, or fills them with the sign.
    kind = "i" if dataset.PixelRepresentation else "u"
    frames = frames.astype(f"{kind}{dataset.BitsAllocated // 8}")
    unused = dataset.BitsAllocated - dataset.BitsStored
    frames <<= unused
    frames >>= unused
    return frames


def encode(file: IO[bytes], pages: Pages, target: Target) -> None:
    """Write a secondary capture that names no patient."""
    pydicom = require("pydicom", "formats")
    uid, first = pydicom.uid, pages[0]
    if max(first.shape) > 65535 or (first.ndim == 3 and first.itemsize > 1 and len(pages) > 1):
        raise ValueError("DICOM cannot hold an image of this size or depth; use .tif")
    dataset = pydicom.Dataset()
    if len(pages) == 1:
        dataset.SOPClassUID = uid.SecondaryCaptureImageStorage
    elif first.ndim == 3:
        dataset.SOPClassUID = uid.MultiFrameTrueColorSecondaryCaptureImageStorage
    elif first.itemsize == 1:
        dataset.SOPClassUID = uid.MultiFrameGrayscaleByteSecondaryCaptureImageStorage
    else:
        dataset.SOPClassUID = uid.MultiFrameGrayscaleWordSecondaryCaptureImageStorage
    dataset.StudyInstanceUID, dataset.SeriesInstanceUID = uid.generate_uid(), uid.generate_uid()
    dataset.PatientName = dataset.PatientID = ""
    dataset.Modality, dataset.ConversionType = "OT", "WSD"
    dataset.DerivationDescription = target.comment
    dataset.set_pixel_data(
        np.ascontiguousarray(first if len(pages) == 1 else pages),
        "RGB" if first.ndim == 3 else "MONOCHROME2",
        8 * first.itemsize,
    )
    # pydicom would replace the cause of a failed write with a traceback.
    dataset.save_as(buffer := io.BytesIO(), enforce_file_format=True)
    file.write(buffer.getvalue())
