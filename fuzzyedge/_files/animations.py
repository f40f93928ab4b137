"""The times of frames in GIF, PNG, WebP and AVIF, which state how long each frame is shown."""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import chain, pairwise
from typing import Any

from fuzzyedge._files.pages import Page, peek
from fuzzyedge._files.video.track import Timing

#: The seconds for a page that has no time, which browsers give to a frame that has none.
_USUAL_DURATION = Fraction(1, 10)
#: GIF counts in hundredths of a second, and browsers take one of them for none.
_GIF_TICK, _LEAST_GIF_TICKS = 10, 2
_MOST_TICKS = 2**16 - 1


def timing_of(image: Any, previous: Timing | None) -> Timing | None:
    """Return the time of the frame that Pillow has decoded last, if its file states any."""
    if "duration" not in image.info and previous is None:
        return None
    milliseconds = Fraction(image.info.get("duration") or 0).limit_denominator(2**16)
    if image.format == "GIF" and milliseconds < _LEAST_GIF_TICKS * _GIF_TICK:
        milliseconds = Fraction(0)
    start = previous.start + previous.duration if previous else Fraction(0)
    return Timing(start, milliseconds / 1000 or _USUAL_DURATION)


def with_durations(pages: Iterable[Page]) -> Iterator[tuple[Page, Fraction]]:
    """Pair each page with the seconds until the next one is shown."""
    first, pages = peek(pages)
    track = first.metadata.track
    if not (track and first.metadata.timing):
        usual = 1 / track.rate if track else _USUAL_DURATION
        for page in pages:
            yield page, page.metadata.timing.duration if page.metadata.timing else usual
        return
    # The duration that a video states for a frame may end before the next frame starts.
    for shown, following in pairwise(chain(pages, [None])):
        if shown is not None and (timing := shown.metadata.timing) is not None:
            after = following.metadata.timing if following else None
            yield shown, after.start - timing.start if after else timing.duration


def milliseconds_of(pages: list[Page], name: str, note: Callable[[str], None]) -> list[int]:
    """Return how long each frame of a GIF or a WebP is shown, in ticks whose errors cancel."""
    tick, least = (_GIF_TICK, _LEAST_GIF_TICKS) if name == "GIF" else (1, 1)
    ticks: list[int] = []
    owed = Fraction(0)
    for _, duration in with_durations(pages):
        owed += duration * 1000 / tick
        ticks.append(min(max(round(owed), least), _MOST_TICKS))
        owed = min(owed - ticks[-1], Fraction(1))
    if owed <= -1:
        rate = 1000 // (tick * least)
        note(f"{name} shows at most {rate:,} frames a second, so it plays slower; use .mp4")
    return [count * tick for count in ticks]


def png_delay(seconds: Fraction) -> tuple[int, int]:
    """Return the seconds of a frame as a fraction of two 16-bit numbers."""
    low = max(min(seconds, 1 / seconds), Fraction(1, _MOST_TICKS)).limit_denominator(_MOST_TICKS)
    return (low.numerator, low.denominator) if seconds <= 1 else (low.denominator, low.numerator)
