"""A TIFF whose image file directories (IFDs) tifffile parses one at a time."""

from typing import IO, Any, Self

import numpy as np
import tifffile

from fuzzyedge._core.extras import is_installed, require
from fuzzyedge._files.errors import BadImageError, damaged, truncated
from fuzzyedge._files.formats.tiff import fax, libtiff, segments
from fuzzyedge._files.formats.tiff.colors import no_data_of
from fuzzyedge._files.formats.tiff.directories import Directory
from fuzzyedge._files.formats.tiff.series import Series, is_map

_SLIDE_FLAVORS = ("is_svs", "is_ndpi", "is_scn", "is_bif", "is_philips")


class Reader:
    """An open TIFF. Its `series` gives the directories of its pages."""

    def __init__(self, file: IO[bytes]) -> None:
        self.series = Series(file)
        self._tiff = open_tiff(file)
        first = self._tiff.pages.first
        self.series.is_slide = any(getattr(first, flavor) for flavor in _SLIDE_FLAVORS)
        #: The frames behind each IFD. A large ImageJ or MetaMorph stack has only one IFD.
        self.frames = 1
        if self.series.first.is_last and first.is_final:
            self.frames = self.series.announced_pages()
            if first.is_stk:
                self.frames = first.tags["UIC2tag"].count if "UIC2tag" in first.tags else 1
            if first.dataoffsets[0] + self.frames * first.nbytes > self._tiff.filehandle.size:
                raise truncated("TIFF")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._tiff.close()

    def parse(self, directory: Directory) -> Any:
        """Return tifffile's page for a directory."""
        return parse_ifd(self._tiff, directory.offset)

    def check(self, directory: Directory, ifd: Any) -> None:
        """Refuse an IFD that has no decoder, or whose data is missing."""
        if not is_installed("imagecodecs"):
            if ifd.compression not in libtiff.PLAIN_COMPRESSIONS:
                require("imagecodecs", "formats")
        elif not (
            ifd.compression in tifffile.TIFF.DECOMPRESSORS or ifd.compression in fax.COMPRESSIONS
        ):
            name = getattr(ifd.compression, "name", ifd.compression)
            raise BadImageError(f"its compression, {name}, is not supported")
        # Maps and slides leave out the segments that are blank.
        may_be_sparse = self.series.is_slide or is_map(directory) or no_data_of(ifd) is not None
        segments.check_places(ifd, may_be_sparse=may_be_sparse)
        if ifd.photometric == tifffile.PHOTOMETRIC.PALETTE and not np.any(ifd.colormap):
            raise damaged("TIFF", "its palette is zeroed")


def open_tiff(file: IO[bytes]) -> Any:
    """Return a tifffile reader.

    Without these options, it would need the file's name and judge the file by it. It would also
    guess at the places of a ScanImage file's frames, and miss the last.
    """
    file.seek(0)
    return tifffile.TiffFile(file, name="image.tif", is_scanimage=False)


def parse_ifd(tiff: Any, offset: int) -> Any:
    """Parse the IFD at an offset, which is quicker than following the chain to it."""
    if offset == tiff.pages.first.offset:
        return tiff.pages.first
    tiff.filehandle.seek(offset)
    return tifffile.TiffPage(tiff, index=1)
