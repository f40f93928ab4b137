"""From a decoder's frames to arrays over their type's full range, and back to an encoder's."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fuzzyedge._core.backends import kernel
from fuzzyedge._core.extras import require
from fuzzyedge._core.types import Array
from fuzzyedge._files.samples import to_full_range
from fuzzyedge._files.video import track
from fuzzyedge._files.video.filters import Filters
from fuzzyedge._reference.common.levels import lookup

#: FFmpeg's numbers for the ranges of values.
LIMITED, FULL = 1, 2
#: The scaler knows these colour matrices by their own numbers, and takes any other for BT.601.
_SCALER_MATRICES = (track.BT709, track.FCC, track.BT470, track.SMPTE240, track.BT2020)
#: These are the levels of limited range, in 8 bits.
_BLACK, _WHITE, _NO_COLOR = 16, 235, 128
#: What the scaler makes of the white of limited range in RGB of 16 bits.
_DEEP_WHITE = 255 << 8


def colors_of(frame: Any) -> track.Colors:
    """Return the colours in which to encode what was made from a decoded frame."""
    matrix = track.BT2020 if frame.colorspace == track.BT2020_CONSTANT else frame.colorspace
    if frame.format.is_rgb or matrix not in (*_SCALER_MATRICES, track.UNSPECIFIED):
        matrix = track.BT601
    stated, reserved = (frame.color_primaries, frame.color_trc), (0, 3)
    return track.Colors(matrix, *(track.UNSPECIFIED if n in reserved else n for n in stated))


def _scaler_matrix(matrix: int) -> int:
    if matrix == track.BT2020_CONSTANT:
        return track.BT2020
    return matrix if matrix in _SCALER_MATRICES else track.BT470  # This equals BT.601.


class Turn(NamedTuple):
    """How a stored picture is brought upright: these three steps, in this order."""

    transposes: bool = False
    mirrors: bool = False
    flips: bool = False

    @classmethod
    def of(cls, frame: Any) -> "Turn":
        """Return the quarter turn or the mirroring that is nearest to a frame's display matrix."""
        # In PyAV 17, `frame.side_data` makes a cycle that leaves the frame to the collector.
        side_data = require("av.sidedata.sidedata", "video").SideDataContainer(frame)
        if (matrix := side_data.get("DISPLAYMATRIX")) is None:
            return cls()
        a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
        return cls(True, c < 0, b < 0) if abs(b) > abs(a) else cls(False, a < 0, d < 0)


def pixel_format(color: bool, deep: bool) -> str:
    """Return FFmpeg's name for the layout of an array."""
    if color:
        return "rgb48le" if deep else "rgb24"
    return "gray16le" if deep else "gray"


def plane_of(frame: Any, number: int = 0, dtype: Any = np.uint8, color: bool = False) -> Array:
    """Return a view of one of a frame's planes, without the padding of its rows."""
    plane, size = frame.planes[number], np.dtype(dtype).itemsize
    shape = (plane.height, plane.width)
    if color:
        return np.ndarray((*shape, 3), dtype, plane, strides=(plane.line_size, 3 * size, size))
    return np.ndarray(shape, dtype, plane, strides=(plane.line_size, size))


def frame_of(pixels: Array) -> Any:
    """Copy grey or RGB of 8 or 16 bits into a frame, whose rows have the padding FFmpeg expects."""
    color, (height, width) = pixels.ndim == 3, pixels.shape[:2]
    layout = pixel_format(color, pixels.itemsize > 1)
    frame = require("av", "video").VideoFrame(width, height, layout)
    plane_of(frame, 0, pixels.dtype, color)[...] = pixels
    return frame


class Unpacker:
    """Turns a video's frames into upright arrays, all of the type that suits its first frame."""

    def __init__(self, first: Any, *, luma: bool) -> None:
        layout, self._av = first.format, require("av", "video")
        self.bits: int = min(max(8, layout.components[0].bits), 16)
        self.turn = Turn.of(first)
        is_rgb = layout.is_rgb or layout.has_palette
        # The detectors have a luma of their own for RGB, and so treat it as they treat an image.
        self._color = is_rgb or not (luma or len(layout.components) < 3)
        self._dtype = np.uint16 if self.bits > 8 else np.uint8
        self._scaler = self._av.video.reformatter.VideoReformatter()
        self._turner: Any = None
        self._turned_shape: tuple[int, ...] = ()

    def __call__(self, frame: Any, size: tuple[int, int] | None = None) -> Array:
        """Return a frame's picture, scaled to a stored (width, height) if one is given."""
        width, height = size or (frame.width, frame.height)
        layout, is_deep = frame.format, self.bits > 8
        is_full = frame.color_range == FULL or layout.name.startswith("yuvj")
        is_gray = len(layout.components) < 3
        is_full |= (
            is_gray and frame.color_range != LIMITED
        )  # Grey is full unless it says otherwise.
        bits, is_resized = layout.components[0].bits, (width, height) != (frame.width, frame.height)
        if self._color or is_resized or not _has_luma_plane(frame) or (bits > 8) != is_deep:
            frame = self._scaler.reformat(
                frame,
                width,
                height,
                pixel_format(self._color, is_deep),
                src_colorspace=_scaler_matrix(frame.colorspace),
                src_color_range=FULL if is_full or layout.is_rgb else LIMITED,
                dst_color_range=FULL,
                interpolation="BICUBIC" if is_resized else "BILINEAR",
                threads=1,
            )
            pixels = plane_of(frame, 0, self._dtype, self._color)
            if is_deep and self._color and not (is_full or layout.is_rgb):
                rows, pixels = pixels.reshape(height, -1), np.empty(pixels.shape, np.uint16)
                kernel(lookup)(rows, pixels.reshape(height, -1), 0, _expansion(0, _DEEP_WHITE, 16))
            return self._upright(pixels)
        luma = plane_of(frame, 0, self._dtype)
        if not is_full or bits not in (8, 16):
            stored, luma = luma, np.empty(luma.shape, self._dtype)
            ends = (0, 2**bits - 1) if is_full else (_BLACK << (bits - 8), _WHITE << (bits - 8))
            kernel(lookup)(stored, luma, 0, _expansion(*ends, bits))
        return self._upright(luma)

    def _upright(self, pixels: Array) -> Array:
        """Turn a picture. FFmpeg's filters are several times as fast as a copy of a turned view."""
        transposes, mirrors, flips = self.turn
        if transposes or mirrors:
            frame = frame_of(pixels)
            if pixels.shape != self._turned_shape:
                size = f"{frame.width}x{frame.height}"
                source = f"video_size={size}:pix_fmt={frame.format.name}:time_base=1"
                step = ("transpose", "clock" if mirrors else "cclock_flip")
                turn = step if transposes else ("hflip",)
                self._turner = Filters(("buffer", source), turn, ("buffersink",))
                self._turned_shape = pixels.shape
            pixels = plane_of(next(self._turner(frame)), 0, self._dtype, self._color)
        return pixels[::-1].copy() if flips else pixels


def _has_luma_plane(frame: Any) -> bool:
    name: str = frame.format.name
    is_planar = name.startswith(("yuv", "gray", "nv12", "nv21")) and not name.startswith("grayf")
    return is_planar and not name.endswith("be") and frame.planes[0].line_size > 0


@cache
def _expansion(black: int, white: int, bits: int) -> Array:
    """The table from stored values to the full range of 8 or 16 bits."""
    dtype = np.uint16 if bits > 8 else np.uint8
    return to_full_range(np.arange(np.iinfo(dtype).max + 1)[None], (black, white), dtype).ravel()


class Yuv420Packer:
    """Turns pictures into what every player takes: 4:2:0 of 8 bits, limited range and even sides.

    An odd side is lengthened by repeating its last pixel.
    """

    def __init__(self, height: int, width: int, colors: track.Colors) -> None:
        av = require("av", "video")
        self.height, self.width = height + height % 2, width + width % 2
        self._matrix = _scaler_matrix(colors.matrix)
        self._scaler = av.video.reformatter.VideoReformatter()
        # The encoder copies what it is given, so one frame serves for every grey picture.
        self._gray = av.VideoFrame(self.width, self.height, "yuv420p")
        self._luma, *chroma = (plane_of(self._gray, number) for number in range(3))
        for plane in chroma:
            plane.fill(_NO_COLOR)

    def __call__(self, pixels: Array) -> Any:
        height, width = pixels.shape[:2]
        if (height, width) != (self.height, self.width):
            padding = ((0, height % 2), (0, width % 2), (0, 0))
            pixels = np.pad(pixels, padding[: pixels.ndim], "edge")
        if pixels.ndim == 2:
            levels = np.ascontiguousarray(pixels).view(f"u{pixels.itemsize}")
            kernel(lookup)(levels, self._luma, 0, _compression(pixels.dtype))
            return self._gray
        return self._scaler.reformat(
            frame_of(pixels),
            format="yuv420p",
            dst_colorspace=self._matrix,
            src_color_range=FULL,
            dst_color_range=LIMITED,
            threads=1,
        )


@cache
def _compression(dtype: np.dtype[Any]) -> Array:
    """The table from bool, uint8 or uint16 to luma of limited range."""
    levels = np.arange(256**dtype.itemsize)
    shares = levels > 0 if dtype.kind == "b" else levels / levels[-1]
    return (_BLACK + 0.5 + (_WHITE - _BLACK) * shares).astype(np.uint8)
