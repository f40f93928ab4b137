"""Writing a secondary capture that names no patient."""

import io
from collections.abc import Iterable
from typing import IO, Any

import numpy as np

from fuzzyedge._core.extras import require
from fuzzyedge._files.pages import Metadata, Page, WriteOptions, as_one_array, peek

#: The standard requires these, and lets them be empty.
_UNKNOWN = (
    *("PatientName", "PatientID", "PatientBirthDate", "PatientSex", "PatientOrientation"),
    *("StudyDate", "StudyTime", "StudyID", "AccessionNumber", "ReferringPhysicianName"),
    "Laterality",
)
_FRAME_MILLISECONDS = 100


def write(file: IO[bytes], pages: Iterable[Page], options: WriteOptions) -> None:
    pydicom = require("pydicom", "formats")
    page, pages = peek(pages)
    uid, first, count = pydicom.uid, page.pixels, page.metadata.page_count
    if max(first.shape) > 65535 or (first.ndim == 3 and first.itemsize > 1 and count > 1):
        raise ValueError("DICOM cannot hold an image of this size or depth; use .tif")
    dataset = pydicom.Dataset()
    if count == 1:
        dataset.SOPClassUID = uid.SecondaryCaptureImageStorage
    elif first.ndim == 3:
        dataset.SOPClassUID = uid.MultiFrameTrueColorSecondaryCaptureImageStorage
    elif first.itemsize == 1:
        dataset.SOPClassUID = uid.MultiFrameGrayscaleByteSecondaryCaptureImageStorage
    else:
        dataset.SOPClassUID = uid.MultiFrameGrayscaleWordSecondaryCaptureImageStorage
    dataset.update(dict.fromkeys(_UNKNOWN, ""))
    dataset.StudyInstanceUID, dataset.SeriesInstanceUID = uid.generate_uid(), uid.generate_uid()
    dataset.SeriesNumber = dataset.InstanceNumber = 1
    dataset.Modality, dataset.ConversionType = "OT", "WSD"
    dataset.DerivationDescription = options.comment
    if count > 1:
        _add_frame_modules(dataset, is_gray=first.ndim == 2)
    _add_spacing(dataset, page.metadata)
    dataset.set_pixel_data(
        np.ascontiguousarray(as_one_array(pages)),
        "RGB" if first.ndim == 3 else "MONOCHROME2",
        8 * first.itemsize,
    )
    # pydicom would replace the cause of a failed write with a traceback.
    dataset.save_as(buffer := io.BytesIO(), enforce_file_format=True)
    file.write(buffer.getvalue())


def _add_frame_modules(dataset: Any, *, is_gray: bool) -> None:
    # The standard requires an answer. A name that is burned into the source would show in its
    # drawing too, so "NO" could pass a file off as anonymous.
    dataset.BurnedInAnnotation = "YES"
    dataset.FrameIncrementPointer, dataset.FrameTime = "FrameTime", _FRAME_MILLISECONDS
    if is_gray:
        dataset.PresentationLUTShape = "IDENTITY"
        dataset.RescaleIntercept, dataset.RescaleSlope, dataset.RescaleType = 0, 1, "US"


def _add_spacing(dataset: Any, metadata: Metadata) -> None:
    if metadata.pixel_size is not None:
        dataset.PixelSpacing = [f"{size:.9g}" for size in reversed(metadata.pixel_size)]
        # Repeating the spacing here says that it was measured on the film, not in the patient.
        if metadata.resolution is not None:
            dataset.NominalScannedPixelSpacing = dataset.PixelSpacing
