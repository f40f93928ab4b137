"""What a video says of its frames, beyond their pixels. It travels from reader to writer."""

from fractions import Fraction
from typing import NamedTuple

DEFAULT_RATE = Fraction(30)
#: These are the numbers of ITU-T H.273, which FFmpeg uses too.
BT709, UNSPECIFIED, FCC, BT470, BT601, SMPTE240, BT2020, BT2020_CONSTANT = 1, 2, 4, 5, 6, 7, 9, 10
_PQ, _HLG = 16, 18


class Colors(NamedTuple):
    """What a video's values stand for."""

    matrix: int = BT601
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED

    def for_drawing(self) -> "Colors":
        """Replace HDR, in which a drawing's paper would be as bright as the screen can shine."""
        return Colors(BT709, BT709, BT709) if self.transfer in (_PQ, _HLG) else self


class Timing(NamedTuple):
    """When a frame is shown, in seconds."""

    start: Fraction
    duration: Fraction
    #: What was added to the file's own time. It changes where recordings are joined.
    shift: Fraction = Fraction(0)


class Track(NamedTuple):
    """What all the frames of a video share."""

    #: Frames a second, on average.
    rate: Fraction = DEFAULT_RATE
    #: Seconds, of which every time is a whole multiple.
    time_base: Fraction = 1 / DEFAULT_RATE
    #: The width of an upright pixel over its height.
    pixel_aspect: Fraction = Fraction(1)
    colors: Colors = Colors()
    #: The count of frames that the header gives or suggests, which may be wrong.
    estimated_count: int | None = None
    #: The file whose sound goes with the frames.
    path: str | None = None
    #: Where in that file the frames begin, if it starts with some that cannot be decoded.
    start_byte: int = 0
