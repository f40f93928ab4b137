"""The descriptions in which ImageJ and OME give a stack's axes and the size of its pixels."""

import math
import re
from itertools import permutations, zip_longest
from typing import Any, NamedTuple

import numpy as np
from tifffile import PHOTOMETRIC

from fuzzyedge._core.input.pillow import TRANSPOSING
from fuzzyedge._files.pages import Metadata
from fuzzyedge._files.resolution import MILLIMETERS, as_sizes

_IMAGEJ_AXES = ("channels", "slices", "frames")
_IMAGEJ_LAYOUT = (*_IMAGEJ_AXES, "hyperstack", "mode", "order")
#: The display range and the calibration of values are left out, since a result has other values.
_IMAGEJ_SCALE = (
    *("unit", "yunit", "zunit", "tunit", "spacing", "finterval", "fps", "loop"),
    *("xorigin", "yorigin", "zorigin"),
)
_OME_NAMESPACE = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
_OME_TYPES = {"float32": "float", "float64": "double"}
_OME_SCALE = ("PhysicalSize", "TimeIncrement")
#: An image with one of these words in its name only accompanies the others.
_OME_EXTRA = r"(?i)(?<![a-z])(thumbnail|label|macro|overview|preview)(?![a-z])"


class ImageJ(NamedTuple):
    """The settings of an ImageJ file. Its resolution tags count the pixels in its own unit."""

    settings: dict[str, str]

    @property
    def page_count(self) -> int:
        product = math.prod(_count(self.settings.get(axis)) for axis in _IMAGEJ_AXES)
        return product if product > 1 else _count(self.settings.get("images"))

    def describe(self, metadata: Metadata, first: Any, orientation: int) -> Metadata:
        """Add the pixel size, and the axes if they account for all the pages."""
        axes_fit = self.page_count == metadata.page_count
        keys = _IMAGEJ_SCALE + _IMAGEJ_LAYOUT if axes_fit else _IMAGEJ_SCALE
        kept = {key: self.settings[key] for key in keys if key in self.settings}
        metadata = metadata._replace(stack=ImageJ({"images": str(metadata.page_count), **kept}))
        unit = kept.get("unit", "")
        x, y = (MILLIMETERS.get(_unescaped(each)) for each in (unit, kept.get("yunit", unit)))
        across, down = (metadata.resolution or (1, 1))[:2]
        return metadata._replace(pixel_size=(x / across, y / down)) if x and y else metadata

    def resampled(self, step_x: float, step_y: float, left: float, top: float) -> "ImageJ":
        """Move the origin, which is given in pixels."""
        moved = {
            **_rescaled(self.settings, "xorigin", 1 / step_x, left),
            **_rescaled(self.settings, "yorigin", 1 / step_y, top),
        }
        return ImageJ(self.settings | moved)

    def text(self, comment: str, shape: tuple[int, ...], dtype: np.dtype[Any]) -> str:
        """Return the description. ImageJ knows it by a version, and reads only ASCII."""
        settings = {"ImageJ": "1.11a", "comment": comment, **self.settings}
        lines = "".join(f"{key}={value}\n" for key, value in settings.items() if value)
        return "".join(c if c.isascii() else f"\\u{ord(c):04X}" for c in lines)


class _OmeImage(NamedTuple):
    name: str
    size: tuple[int, int]
    #: The length of each axis, the one that changes fastest first, or none if they are not known.
    #: The samples of an RGB pixel count as one channel.
    axes: dict[str, int]
    scale: dict[str, str]
    channel_names: list[str]
    first_ifd: int


class Ome(NamedTuple):
    """The images that an OME-TIFF describes."""

    images: list[_OmeImage]

    def is_extra(self, size: tuple[int, int], first: tuple[int, int]) -> bool:
        """Tell whether pages of this size are thumbnails, labels or levels of a pyramid."""
        if size == first:
            return False
        if names := [image.name for image in self.images if image.size == size]:
            return all(re.search(_OME_EXTRA, name) for name in names)
        return all(side <= math.ceil(whole / 2) for side, whole in zip(size, first, strict=True))

    def pixel_size(
        self, number: int, size: tuple[int, int], orientation: int
    ) -> tuple[float, float] | None:
        """Return the upright size of a pixel, in the image that has the IFD with this number."""
        begun = [each for each in self.images if each.size == size and each.first_ifd <= number]
        scale = max(begun, key=lambda image: image.first_ifd).scale if begun else {}
        axes = "YX" if orientation in TRANSPOSING else "XY"
        sizes = as_sizes(*(scale.get(f"PhysicalSize{axis}") for axis in axes))
        x, y = (MILLIMETERS.get(scale.get(f"PhysicalSize{axis}Unit", "µm")) for axis in axes)
        return (sizes[0] * x, sizes[1] * y) if sizes and x and y else None

    def describe(self, metadata: Metadata, first: Any, orientation: int) -> Metadata:
        """Add the axes, if they account for all the pages and those have one size."""
        size = first.imagelength, first.imagewidth
        images = [image for image in self.images if not self.is_extra(image.size, size)]
        if not images or any(image.size != size for image in images):
            return metadata
        if first.photometric == PHOTOMETRIC.MINISBLACK and first.samplesperpixel > 1:
            images = [_with_bands(image, first.samplesperpixel) for image in images]
        if orientation in TRANSPOSING:
            swap = str.maketrans("XY", "YX")
            images = [
                image._replace(scale={k.translate(swap): v for k, v in image.scale.items()})
                for image in images
            ]
        counts = [math.prod(image.axes.values()) if image.axes else 0 for image in images]
        if all(counts) and sum(counts) == metadata.page_count:
            metadata = metadata._replace(stack=Ome(images))
        return metadata

    def resampled(self, step_x: float, step_y: float, left: float, top: float) -> "Ome":
        """Scale the size of a pixel."""
        images = []
        for image in self.images:
            across = _rescaled(image.scale, "PhysicalSizeX", step_x)
            down = _rescaled(image.scale, "PhysicalSizeY", step_y)
            images.append(image._replace(scale=image.scale | across | down))
        return Ome(images)

    def text(self, comment: str, shape: tuple[int, ...], dtype: np.dtype[Any]) -> str:
        from xml.etree.ElementTree import Element, SubElement, tostring

        root, start = Element("OME", xmlns=_OME_NAMESPACE, Creator=comment), 0
        samples = math.prod(shape[2:])
        for number, (name, _, axes, scale, channel_names, _) in enumerate(self.images):
            sizes = {"X": shape[1], "Y": shape[0], **axes, "C": axes["C"] * samples}
            pixels = SubElement(
                SubElement(root, "Image", ID=f"Image:{number}", Name=name),
                "Pixels",
                {**{f"Size{axis}": str(length) for axis, length in sizes.items()}, **scale},
                ID=f"Pixels:{number}",
                DimensionOrder="XY" + "".join(axes),
                Type=_OME_TYPES.get(dtype.name, dtype.name),
            )
            for channel, label in zip_longest(range(axes["C"]), channel_names[: axes["C"]]):
                fields = {"ID": f"Channel:{number}:{channel}", "SamplesPerPixel": str(samples)}
                SubElement(pixels, "Channel", fields | ({"Name": label} if label else {}))
            count = math.prod(axes.values())
            SubElement(pixels, "TiffData", IFD=str(start), PlaneCount=str(count))
            start += count
        return '<?xml version="1.0" encoding="UTF-8"?>' + tostring(root).decode("ascii")


def parse(description: str) -> ImageJ | Ome | None:
    """Read the first page's description, if it is of one of the two kinds."""
    if description.startswith(("ImageJ=", "SCIFIO=")):
        lines = (line.partition("=") for line in description.splitlines())
        return ImageJ({key.strip(): value.strip() for key, _, value in lines})
    if not re.search(r"<(\w+:)?OME\s", description[:4096]):
        return None
    from xml.etree.ElementTree import ParseError, fromstring

    try:
        images = fromstring(description.strip()).iterfind("{*}Image[{*}Pixels]")
        return Ome([_ome_image(image) for image in images])
    except (ParseError, ValueError):  # The pages can be read all the same.
        return Ome([])


def _ome_image(image: Any) -> _OmeImage:
    pixels = image.find("{*}Pixels")
    channels = pixels.findall("{*}Channel")
    sizes = {axis: _count(pixels.get(f"Size{axis}")) for axis in "XYZCT"}
    samples = _count(channels[0].get("SamplesPerPixel")) if channels else 1
    sizes["C"] = max(1, sizes["C"] // samples)
    stated = tuple(pixels.get("DimensionOrder", "")[2:])  # The planes may lie in another order.
    orders = sorted(permutations("ZCT"), key=lambda order: order != stated)
    candidates = ({axis: sizes[axis] for axis in order} for order in orders)
    planes = pixels.findall("{*}TiffData")
    return _OmeImage(
        image.get("Name", ""),
        (sizes["Y"], sizes["X"]),
        next((axes for axes in candidates if _is_stored_in_order(planes, axes)), {}),
        {key: value for key, value in pixels.items() if key.startswith(_OME_SCALE)},
        [channel.get("Name", "") for channel in channels],
        min((int(plane.get("IFD", 0)) for plane in planes), default=0),
    )


def _is_stored_in_order(planes: list[Any], axes: dict[str, int]) -> bool:
    """Tell whether the IFDs run along these axes. Microscopes store planes as they take them."""
    starts = set()
    for plane in planes:
        place = 0
        for axis, length in reversed(axes.items()):
            place = place * length + int(plane.get(f"First{axis}", 0))
        starts.add(int(plane.get("IFD", 0)) - place)
    return len(starts) <= 1


def _with_bands(image: _OmeImage, bands: int) -> _OmeImage:
    """Count the samples of a grey image as channels, since each has become a page."""
    if not image.axes or (image.axes["C"] > 1 and next(iter(image.axes)) != "C"):
        return image._replace(axes={})
    others = {axis: length for axis, length in image.axes.items() if axis != "C"}
    return image._replace(axes={"C": image.axes["C"] * bands, **others}, channel_names=[])


def _rescaled(fields: dict[str, str], key: str, factor: float, zero: float = 0) -> dict[str, str]:
    """Return one field with its number measured from `zero` and scaled, if it has a number."""
    try:
        return {key: repr((float(fields[key]) - zero) * factor)}
    except (KeyError, ValueError):
        return {}


def _unescaped(text: str) -> str:
    """Undo ImageJ's spelling of the characters beyond ASCII."""
    return re.sub(r"\\u([0-9A-Fa-f]{4})", lambda found: chr(int(found[1], 16)), text)


def _count(text: str | None) -> int:
    return max(1, int(text)) if text and text.isdecimal() else 1
