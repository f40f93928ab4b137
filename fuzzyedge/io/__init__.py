"""Image files: PNG, JPEG, BMP, GIF, WebP, PBM, PGM, PPM, TIFF, DICOM and NPY."""

from fuzzyedge.io._read import read
from fuzzyedge.io._write import write

__all__ = ["read", "write"]
