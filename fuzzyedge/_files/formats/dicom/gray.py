"""DICOM's path from stored values to grey levels: modality values, the window, then polarity."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fuzzyedge._core.input.pillow import white_of
from fuzzyedge._core.types import Array
from fuzzyedge._files.formats.dicom.tables import Table, table_of
from fuzzyedge._files.pages import Doubt, PageStack, ReadOptions

_RESCALE, _WINDOW = "PixelValueTransformationSequence", "FrameVOILUTSequence"
#: In angiography and fluoroscopy, the modality table leads back to the intensity of the X-rays.
#: It is meant for subtraction, and the window applies to the stored values (PS3.3, C.8.7.1.1.2).
_SHOWN_AS_STORED = {f"1.2.840.10008.5.1.4.1.1.12.{number}" for number in (1, 2, 3)}
_PADDINGS = ("PixelPadding", "FloatPixelPadding", "DoubleFloatPixelPadding")


class _Rescale(NamedTuple):
    slope: float = 1.0
    intercept: float = 0.0

    def apply(self, stored: Array) -> Array:
        if self == (1, 0):
            return stored
        values = stored.astype(np.float64) * self.slope + self.intercept
        is_whole = self.slope.is_integer() and self.intercept.is_integer() and stored.itemsize <= 2
        fits = is_whole and abs(self.slope) + abs(self.intercept) < 2**15
        return values.astype(np.int32) if fits else values


def gray_pages(frames: Array, numbers: range, dataset: Any, options: ReadOptions) -> PageStack:
    """Turn the stored grey frames with these numbers into pages."""
    masks = [_unpadded(frame, dataset) for frame in frames]
    pages = _shown(frames, numbers, dataset, options)
    has_window = pages.metadata.range_is_stated and pages.metadata.stored_range is None
    if has_window:
        is_hidden = _is_flat(pages.pixels, masks) and not _is_flat(frames, masks)
        if is_hidden and options.reveals:
            pages = _shown(frames, numbers, dataset, options._replace(span="bits"))
            pages.metadata = pages.metadata.with_remark(f"{Doubt.FLAT_WINDOW}, so it is left out")
        elif is_hidden:
            pages.metadata = pages.metadata._replace(doubt=Doubt.FLAT_WINDOW)
        elif options.reveals and _is_poor(pages.pixels):
            pages.metadata = pages.metadata._replace(doubt=Doubt.POOR_WINDOW)
    pages.masks = masks
    return pages


def settings_of(dataset: Any, frame: int, sequence: str) -> Any:
    """Find a frame's settings: its own, those that all frames share, or the file's."""
    own = dataset.get("PerFrameFunctionalGroupsSequence") or []
    shared = dataset.get("SharedFunctionalGroupsSequence") or []
    for group in (*([own[frame]] if frame < len(own) else []), *shared):
        if group.get(sequence):
            return group.get(sequence)[0]
    return dataset


def _shown(frames: Array, numbers: range, dataset: Any, options: ReadOptions) -> PageStack:
    """Apply the modality's values, the window and the polarity, as far as the options ask."""
    # The settings of all the frames are read, so that a page comes out the same if read alone.
    count = max(numbers.stop, int(dataset.get("NumberOfFrames") or 1))
    is_signed, bits = frames.dtype.kind == "i", dataset.get("BitsStored", 8 * frames.itemsize)
    modalities: list[Table | _Rescale] = [_Rescale()] * count
    if options.span == "none" or dataset.get("SOPClassUID") not in _SHOWN_AS_STORED:
        modalities = _for_each_frame(
            dataset, count, _RESCALE, partial(_modality, dataset, is_signed)
        )
    distinct = list({id(each): each for each in modalities}.values())
    values = (
        modalities[number].apply(frame) for number, frame in zip(numbers, frames, strict=True)
    )
    if options.span == "none":
        dtype = np.result_type(*(each.apply(frames[:0]).dtype for each in distinct))
        return PageStack(np.stack(list(values), dtype=dtype))
    negative = (
        dataset.PhotometricInterpretation == "MONOCHROME1"
        or dataset.get("PresentationLUTShape") == "INVERSE"
    )
    low, high = _modality_range(bits, is_signed, distinct)
    windows: Any = [None]
    if options.span == "window":
        windows = _for_each_frame(dataset, count, _WINDOW, partial(_window, dataset, low < 0))
    stored_range = None
    if all(windows):
        shares = (windows[number](frame) for number, frame in zip(numbers, values, strict=True))
    elif bits <= 16:
        shares = ((frame - low) / (high - low) for frame in values)
        stored_range = (high, low) if negative else (low, high)
    else:
        return PageStack(np.stack([-1.0 * frame if negative else frame for frame in values]))
    pages: Any = np.empty(frames.shape, np.uint8 if bits <= 8 else np.uint16)
    for page, share in zip(pages, shares, strict=True):
        share = np.nan_to_num(share, copy=False).clip(0, 1)
        page[...] = (1 - share if negative else share) * white_of(pages.dtype) + 0.5
    return PageStack(pages, stored_range, stated=stored_range is None or bits < 16)


def _for_each_frame(dataset: Any, count: int, sequence: str, read: Callable[[Any], Any]) -> Any:
    """Read each frame's settings, and those that frames share only once."""
    if "PerFrameFunctionalGroupsSequence" not in dataset:
        return [read(settings_of(dataset, 0, sequence))] * count
    items = [settings_of(dataset, number, sequence) for number in range(count)]
    results = {key: read(item) for key, item in {id(item): item for item in items}.items()}
    return [results[id(item)] for item in items]


def _first_number(settings: Any, keyword: str, default: float) -> float:
    """Read a number that may be missing, empty or one of several."""
    value = settings.get(keyword)
    return default if value in (None, "") else float(np.ravel(value)[0])


def _modality(dataset: Any, is_signed: bool, settings: Any) -> Table | _Rescale:
    if tables := settings.get("ModalityLUTSequence"):
        return table_of(tables[0], dataset, is_signed=is_signed)
    slope = _first_number(settings, "RescaleSlope", 1.0) or 1.0
    return _Rescale(slope, _first_number(settings, "RescaleIntercept", 0.0))


def _modality_range(
    bits: int, is_signed: bool, modalities: list[Table | _Rescale]
) -> tuple[float, float]:
    """Return the lowest and highest modality value that the stored bits can stand for."""
    lowest = -(2 ** (bits - 1)) if is_signed else 0
    stored = np.array([lowest, lowest + 2**bits - 1], np.float64)
    ends: Any = [
        (0, each.top) if isinstance(each, Table) else each.apply(stored) for each in modalities
    ]
    return float(np.min(ends)), float(np.max(ends))


def _window(dataset: Any, is_signed: bool, settings: Any) -> Callable[[Array], Any] | None:
    """Return the function from modality values to shares of white, if the settings have one."""
    if (width := _first_number(settings, "WindowWidth", 0)) > 0:
        center = _first_number(settings, "WindowCenter", 0)
        return partial(_through_window, center, width, settings.get("VOILUTFunction"))
    if tables := settings.get("VOILUTSequence"):
        table = table_of(tables[0], dataset, is_signed=is_signed)
        return lambda values: table.apply(values) / table.top
    return None


def _through_window(center: float, width: float, function: str | None, values: Array) -> Any:
    """Return shares of white, not yet clipped (DICOM PS3.3, C.11.2)."""
    offset = values.astype(np.float64) - center
    if function == "SIGMOID":
        return 0.5 + 0.5 * np.tanh(2 * offset / width)
    if function == "LINEAR_EXACT" or width < 1:
        return offset / width + 0.5
    if width == 1:
        return np.where(offset > -0.5, 1.0, 0.0)
    return (offset + 0.5) / (width - 1) + 0.5


def _unpadded(frame: Array, dataset: Any) -> Array | None:
    """Return where a frame is no padding, if it has any (PS3.3, C.7.5.1.1.2)."""
    for prefix in _PADDINGS:
        if (value := dataset.get(f"{prefix}Value")) is not None:
            limit = dataset.get(f"{prefix}RangeLimit")
            ends = (value, value if limit is None else limit)
            low, high = sorted(_as_stored(end, frame, dataset) for end in ends)
            mask: Array = ~((frame >= low) & (frame <= high))
            return None if mask.all() else mask
    return None


def _as_stored(value: Any, frame: Array, dataset: Any) -> float:
    """Take a padding value with the pixels' sign, whichever the file gave it."""
    if frame.dtype.kind == "f":
        return float(value)
    if isinstance(value, bytes):
        value = int.from_bytes(value, "little" if dataset.original_encoding[1] else "big")
    return float((value + 2**15) % 2**16 - 2**15 if frame.dtype.kind == "i" else value % 2**16)


def _is_flat(frames: Array, masks: Iterable[Array | None]) -> bool:
    """Tell whether each frame has only one value."""
    for frame, mask in zip(frames, masks, strict=True):
        values = frame if mask is None else frame[mask]
        if values.size and np.fmin.reduce(values, None) < np.fmax.reduce(values, None):
            return False
    return True


def _is_poor(pages: Array) -> bool:
    """Tell whether a window clips nearly everything, or spans far more than the values."""
    sample, white = pages[:, ::4, ::4], white_of(pages.dtype)
    unclipped = np.count_nonzero((sample > 0) & (sample < white))
    return bool(unclipped < sample.size / 20 or np.ptp(sample) < white / 4)
