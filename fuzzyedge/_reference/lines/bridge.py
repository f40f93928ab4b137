"""Joins each free end to a line nearby."""

from fuzzyedge._reference.lines.canvas import Canvas, Step
from fuzzyedge._reference.lines.codes import TAIL
from fuzzyedge._reference.types import Array


def _tail(canvas: Canvas, end: int) -> tuple[Step, int]:
    """Walk back from a free end, `TAIL` pixels or as far as a junction or the other end.

    The results are the place that is reached, relative to the end, and the number of steps.
    """
    y = x = steps = 0
    onward = canvas.links(end)
    while steps < TAIL and len(onward) == 1:
        dy, dx = onward[0]
        y, x, steps = y + dy, x + dx, steps + 1
        onward = [step for step in canvas.links(canvas.moved(end, (y, x))) if step != (-dy, -dx)]
    return (y, x), steps


def _distance(step: Step) -> int:
    return max(abs(step[0]), abs(step[1]))


def _longest_way(to: Step) -> int:
    """A way along the lines of up to so many steps makes a bridge to that place needless."""
    return 2 * _distance(to) + 4


def _may_be_own(tail: Step, tail_steps: int, to: Step) -> bool:
    """Whether a short way along the lines could lead there, past the tail or before its end.

    This is part of the rule and no mere shortcut, because the tail takes corners that a way cuts.
    """
    from_tail = _distance((to[0] - tail[0], to[1] - tail[1]))
    return tail_steps + from_tail <= _longest_way(to) or _distance(to) + from_tail <= tail_steps


def _is_own(canvas: Canvas, end: int, to: Step) -> bool:
    """Whether the lines already lead there by a way that is hardly longer."""
    reached = front = {end}
    for _ in range(_longest_way(to)):
        front = {canvas.moved(at, step) for at in front for step in canvas.neighbors(at)} - reached
        reached = reached | front
    return canvas.moved(end, to) in reached


def _runs_alongside(canvas: Canvas, tail: int, across: Step) -> bool:
    """Whether the line there passes the tail at the same distance, as a bar's far side does."""
    abreast = canvas.moved(tail, across)
    cross = ((0, 0), (0, 1), (0, -1), (1, 0), (-1, 0))
    is_there = any(canvas.moved(abreast, step) in canvas.pixels for step in cross)
    return is_there and _distance(across) >= 2


def _snapped(canvas: Canvas, end: int, to: Step) -> Step:
    """Go to a free end next to the target instead, which would otherwise be left as a spur."""
    near = canvas.neighbors(target := canvas.moved(end, to))
    for step in near if len(near) > 1 else ():
        if len(canvas.neighbors(canvas.moved(target, step))) == 1:
            return to[0] + step[0], to[1] + step[1]
    return to


def _join(canvas: Canvas, end: int, sectors: Array, offsets: Array) -> int | None:
    tail, tail_steps = _tail(canvas, end)
    y, x = tail
    for dy, dx, *across in offsets[sectors[(y + TAIL) * (2 * TAIL + 1) + x + TAIL]].tolist():
        if (
            canvas.moved(end, (dy, dx)) in canvas.pixels
            and not _runs_alongside(canvas, canvas.moved(end, tail), (across[0], across[1]))
            and not (_may_be_own(tail, tail_steps, (dy, dx)) and _is_own(canvas, end, (dy, dx)))
        ):
            to = _snapped(canvas, end, (dy, dx))
            steps = _distance(to)
            for k in range(1, steps):
                y, x = ((2 * abs(d) * k + steps) // (2 * steps) * (1 if d > 0 else -1) for d in to)
                canvas.pixels.add(canvas.moved(end, (y, x)))
            return canvas.moved(end, to)
    return None


def bridge(bits: Array, gap: int, sectors: Array, offsets: Array) -> None:
    """Draw a straight bridge from each free end in turn, to the first pixel that suits it.

    The canvas's margin is ``gap + TAIL + 4``. `sectors` gives a row of `offsets` for each place of
    an end's tail, in raster order. That row lists where to look, best first, as int16 (dy, dx) and
    the part of that which is at right angles to the end's line.
    """
    canvas = Canvas(bits)
    for first in [place for place in sorted(canvas.pixels) if len(canvas.neighbors(place)) < 2]:
        end: int | None = first
        while end and len(canvas.neighbors(end)) == 1:  # a lone pixel that is reached goes on
            end = _join(canvas, end, sectors, offsets)
    canvas.store(bits)
