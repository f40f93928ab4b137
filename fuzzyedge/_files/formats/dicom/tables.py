"""DICOM's lookup tables. pydicom's own lookups wrap at 8 bits, and misjudge an entry's depth."""

from typing import Any, NamedTuple

import numpy as np

from fuzzyedge._core.extras import require
from fuzzyedge._core.types import Array
from fuzzyedge._files.errors import damaged
from fuzzyedge._files.samples import expand_levels

_COLORS = ("Red", "Green", "Blue")


class Table(NamedTuple):
    """A lookup table (PS3.3, C.11.1.1)."""

    #: The value that the first entry stands for.
    first: int
    entries: Array
    #: The highest value that an entry could have.
    top: int

    def apply(self, values: Array) -> Array:
        """Look values up. Those beyond an end of the table take the entry at that end."""
        whole = np.nan_to_num(np.rint(values)) if values.dtype.kind == "f" else values
        indices = (whole.astype(np.int64) - self.first).clip(0, len(self.entries) - 1)
        found: Array = self.entries[indices]
        return found


def table_of(item: Any, dataset: Any, *, is_signed: bool) -> Table:
    """Read a modality or VOI table, whose input may be signed."""
    return _table(item.LUTDescriptor, item["LUTData"], dataset, is_signed)


def palette_of(dataset: Any) -> tuple[int, Array]:
    """Return the value that the first colour stands for, and (N, 3) colours of 8 or 16 bits."""
    is_signed = bool(dataset.PixelRepresentation)
    descriptor = dataset.RedPaletteColorLookupTableDescriptor
    if "RedPaletteColorLookupTableData" not in dataset:  # It is then stored in segments.
        count, first, _ = _described(descriptor, is_signed)
        ramp = np.arange(first, first + count)
        return first, require("pydicom.pixels", "formats").apply_color_lut(ramp, dataset)[..., :3]
    data = (dataset[f"{color}PaletteColorLookupTableData"] for color in _COLORS)
    tables = [_table(descriptor, each, dataset, is_signed) for each in data]
    colors = np.stack([table.entries for table in tables], axis=-1)
    return tables[0].first, expand_levels(colors, max(table.top for table in tables))


def _described(descriptor: Any, is_signed: bool) -> tuple[int, int, int]:
    """Return the count of entries, the first value and the bits. Files often mistake the signs."""
    count, first, bits = (int(number) % 2**16 for number in descriptor)
    is_negative = first >= 2**15 and (is_signed or descriptor[1] < 0)
    return count or 2**16, first - 2**16 if is_negative else first, bits


def _true_depth(stated: int, needed: int) -> int:
    """Return the bits of an entry, which a file may misstate."""
    if 8 <= stated <= 16 and needed <= stated:
        return stated
    if needed <= 8:
        return 8
    return needed if 8 < stated <= 16 else 16


def _table(descriptor: Any, data: Any, dataset: Any, is_signed: bool) -> Table:
    count, first, bits = _described(descriptor, is_signed)
    if isinstance(data.value, bytes):
        is_little_endian = dataset.original_encoding[1] or data.VR != "OW"
        words = np.frombuffer(data.value, "<u2" if is_little_endian else ">u2")
    else:
        words = np.array(data.value, np.int64, ndmin=1)
    entries = words.astype("<u2")
    if len(entries) == (count + 1) // 2 < count:  # Each word holds two entries.
        entries, bits = entries.view(np.uint8), 8
    if len(entries) < count:
        raise damaged("DICOM", f"a table holds {len(entries)} of its {count} entries")
    bits = _true_depth(bits, needed=int(entries.max()).bit_length())
    return Table(first, entries[:count].astype(np.uint8 if bits == 8 else np.uint16), 2**bits - 1)
