"""DICOM, through pydicom and imagecodecs."""

import math
from itertools import product
from typing import IO, Any

import numpy as np

from fuzzyedge._core.extras import require
from fuzzyedge._core.types import Array
from fuzzyedge._files.errors import BadImageError, NoPixelsError, damaged, truncated
from fuzzyedge._files.formats.dicom.capture import write as write
from fuzzyedge._files.formats.dicom.frames import stored_frames
from fuzzyedge._files.formats.dicom.gray import gray_pages, settings_of
from fuzzyedge._files.formats.dicom.tables import palette_of
from fuzzyedge._files.pages import Page, PageStack, ReadOptions
from fuzzyedge._files.resolution import as_sizes
from fuzzyedge._files.reveal import look_up_channel
from fuzzyedge._files.samples import expand_levels

_PIXEL_KEYWORDS = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")
#: The first is measured in the patient, and the others on the detector or the film.
_SPACINGS = ("PixelSpacing", "ImagerPixelSpacing", "NominalScannedPixelSpacing")
#: The code of this unit in an ultrasound region.
_CENTIMETERS = 3


def read(file: IO[bytes], options: ReadOptions) -> PageStack:
    """Decode all the frames at once. A file may hold more of them than its header says."""
    dataset = _read_dataset(file, options)
    frames = stored_frames(dataset)
    pages = _pages(frames, range(len(frames)), dataset, options)
    return _as_slide(pages, dataset) if _is_tiled(dataset) else pages


def read_page(file: IO[bytes], options: ReadOptions, number: int) -> Page | None:
    dataset = _read_dataset(file, options, count=1)
    if _is_tiled(dataset) or number >= int(dataset.get("NumberOfFrames") or 1):
        return None
    numbers = range(number, number + 1)
    return next(iter(_pages(stored_frames(dataset, number), numbers, dataset, options)))


def _read_dataset(file: IO[bytes], options: ReadOptions, count: int | None = None) -> Any:
    """Read a file, once its header has shown that `count` frames, or all, are not too large."""
    pydicom = require("pydicom", "formats")
    header = pydicom.dcmread(file, force=True, stop_before_pixels=True)
    if "Rows" not in header:
        kind = header.file_meta.get("MediaStorageSOPClassUID") or header.get("SOPClassUID")
        has_elements = any(header.keys())
        if not kind or not has_elements or "Image" in kind.name:
            raise damaged("DICOM", "it gives no image size")
        raise NoPixelsError(f"this DICOM file holds no image ({kind.name})")
    if 0 in header and header[0].is_empty:  # pydicom parses zeros as an empty tag 0.
        raise damaged("DICOM", "a part of its header is zeroed")
    options.check_size(header.Rows, header.Columns, count or int(header.get("NumberOfFrames") or 1))
    file.seek(0)
    dataset = pydicom.dcmread(file, force=True)
    if not any(keyword in dataset for keyword in _PIXEL_KEYWORDS):
        raise truncated("DICOM")
    return dataset


def _pages(frames: Array, numbers: range, dataset: Any, options: ReadOptions) -> PageStack:
    if dataset.PhotometricInterpretation == "PALETTE COLOR":
        first, colors = palette_of(dataset)
        indices = (frames.astype(np.int32) - first).clip(0, len(colors) - 1)
        pages = PageStack(look_up_channel(indices, colors) if options.reveals else colors[indices])
    elif frames.ndim == 3:
        pages = gray_pages(frames, numbers, dataset, options)
    elif frames.dtype.kind != "u" or frames.itemsize > 2:
        pages = PageStack(frames)
    else:
        top = 2**dataset.BitsStored - 1
        pages = PageStack(expand_levels(frames, top), (0, top), stated=top < 65535)
    pages.metadata = pages.metadata._replace(pixel_size=_pixel_size(dataset))
    return pages


def _pixel_size(dataset: Any) -> tuple[float, float] | None:
    groups = ("PixelMeasuresSequence", "FramePixelDataPropertiesSequence")
    places = [settings_of(dataset, 0, group) for group in groups]
    try:
        for keyword, place in product(_SPACINGS, places):
            spacing = np.ravel(place.get(keyword))  # That between the rows comes first.
            if len(spacing) == 2 and (size := as_sizes(spacing[1], spacing[0])):
                return size
        (region,) = dataset.SequenceOfUltrasoundRegions
        if region.PhysicalUnitsXDirection == region.PhysicalUnitsYDirection == _CENTIMETERS:
            return as_sizes(10 * abs(region.PhysicalDeltaX), 10 * abs(region.PhysicalDeltaY))
    except (ValueError, TypeError, AttributeError):  # The picture is sound without its scale.
        pass
    return None


def _is_tiled(dataset: Any) -> bool:
    """Tell whether the frames are the tiles of a slide, and not each the whole of it."""
    size = dataset.get("TotalPixelMatrixRows"), dataset.get("TotalPixelMatrixColumns")
    return all(size) and size != (dataset.Rows, dataset.Columns)


def _as_slide(tiles: PageStack, dataset: Any) -> PageStack:
    """Join the tiles, into a page for each focal plane and optical path (PS3.3, C.7.6.17.3)."""
    height, width = dataset.TotalPixelMatrixRows, dataset.TotalPixelMatrixColumns
    down, across = math.ceil(height / dataset.Rows), math.ceil(width / dataset.Columns)
    is_full = dataset.get("DimensionOrganizationType") == "TILED_FULL" or down * across == 1
    if not is_full or len(tiles.pixels) % (down * across):
        raise BadImageError(
            "unsupported kind of DICOM file (a slide whose tiles are sparse, or in several files)"
        )

    def joined(parts: Array) -> Array:
        grid = parts.reshape(-1, down, across, *parts.shape[1:]).swapaxes(2, 3)
        whole = grid.reshape(len(grid), down * dataset.Rows, -1, *parts.shape[3:])
        return whole[:, :height, :width]

    slide = PageStack(joined(tiles.pixels))
    count, pixel_count = slide.metadata[:2]
    slide.metadata = tiles.metadata._replace(page_count=count, pixel_count=pixel_count)
    if any(mask is not None for mask in tiles.masks):
        full = np.ones((dataset.Rows, dataset.Columns), bool)
        slide.masks = list(
            joined(np.stack([full if each is None else each for each in tiles.masks]))
        )
    return slide
