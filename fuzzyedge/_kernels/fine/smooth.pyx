"""Smoothing by passes of three taps that lie ever farther apart, one row at a time.

A row holds its planes one after another. With a mask, a last plane is WHITE on valid pixels, and
the others are divided by it afterwards, so that only valid pixels count.
"""
from libc.stdint cimport int32_t, uint8_t, uint16_t

from fuzzyedge._kernels.common.planes cimport Plane, row
from fuzzyedge._kernels.common.scratch cimport Scratch, take_zeros
from fuzzyedge._kernels.simd.vectors cimport (
    V_BYTES, v_add, v_average, v_load, v_scale, v_splat, v_store, vec,
)


cdef enum:
    MARGIN = LONGEST_STEP  # values on either side of a plane, so that no loop minds the border

cdef struct Ring:  # the latest rows of some stage; row y lies in the slot y % length
    uint16_t* first
    Py_ssize_t length, pitch
    Py_ssize_t ready  # the rows before this one have been made

cdef struct SmoothingPass:
    Py_ssize_t step
    int weight  # of each outer tap, in parts of 2**16
    Ring across  # rows that are smoothed from left to right, but not yet downward

cdef struct Smoother:
    Plane image, mask
    bint has_mask
    Py_ssize_t planes, pitch  # the pitch leads from a plane to the next
    Py_ssize_t pass_count
    SmoothingPass passes[MOST_PASSES]
    uint16_t* spare_row


cdef inline Py_ssize_t pitch_for(Py_ssize_t width) noexcept nogil:
    """Room for whole words of pixels, and for both margins."""
    return (width + 63) // 64 * 64 + 2 * MARGIN


cdef Ring take_ring(Py_ssize_t length, Py_ssize_t pitch, Scratch* scratch) except *:
    return Ring(<uint16_t*>take_zeros(scratch, 2 * length * pitch) + MARGIN, length, pitch, 0)


cdef inline uint16_t* slot_of(const Ring* ring, Py_ssize_t y) noexcept nogil:
    return ring.first + <unsigned>y % <unsigned>ring.length * ring.pitch


cdef void read_smoother(Smoother* smoother, object image, object mask, tuple passes) except *:
    smoother.image, smoother.has_mask = read_picture(image), mask is not None
    if smoother.has_mask:
        smoother.mask = read_mask(mask, &smoother.image)
    smoother.planes = smoother.image.channels + smoother.has_mask
    smoother.pitch, smoother.pass_count = pitch_for(smoother.image.width), len(passes)
    if smoother.pass_count > MOST_PASSES:
        raise ValueError("there are too many passes of smoothing")
    cdef SmoothingPass* each = smoother.passes
    for step, weight in passes:
        each.step, each.weight = step, weight
        if not (0 < each.step <= LONGEST_STEP and 0 < each.weight <= FULL_WEIGHT):
            raise ValueError("a pass of smoothing is out of range")
        each += 1


cdef void take_smoother_rows(Smoother* smoother, Scratch* scratch) except *:
    cdef Py_ssize_t k, size = smoother.planes * smoother.pitch
    smoother.spare_row = take_ring(1, size, scratch).first
    for k in range(smoother.pass_count):
        smoother.passes[k].across = take_ring(2 * smoother.passes[k].step + 1, size, scratch)


cdef inline vec binomial(vec before, vec middle, vec after) noexcept nogil:
    return v_average(2, v_average(2, before, after), middle)


cdef void blend_three(
    const uint16_t* before, const uint16_t* middle, const uint16_t* after, int weight,
    Py_ssize_t count, uint16_t* out,
) noexcept nogil:
    cdef vec outer = v_splat(2, weight), inner = v_splat(2, 0x10000 - 2 * weight), sides
    cdef Py_ssize_t x = 0
    if weight == FULL_WEIGHT:
        while x < count:
            v_store(out + x, binomial(v_load(before + x), v_load(middle + x), v_load(after + x)))
            x += V_BYTES // 2
    while x < count:
        sides = v_add(2, v_load(before + x), v_load(after + x))
        v_store(out + x, v_add(2, v_scale(sides, outer), v_scale(v_load(middle + x), inner)))
        x += V_BYTES // 2


cdef inline void repeat_borders(
    const Smoother* smoother, uint16_t* values, Py_ssize_t distance
) noexcept nogil:
    cdef Py_ssize_t _, k, last = smoother.image.width - 1
    for _ in range(smoother.planes):
        for k in range(1, distance + 1):
            values[-k], values[last + k] = values[0], values[last]
        values += smoother.pitch


cdef void convert_row(const Smoother* smoother, Py_ssize_t y, uint16_t* out) noexcept nogil:
    cdef Py_ssize_t _, x, width = smoother.image.width
    convert_span(&smoother.image, y, 0, width, out, smoother.pitch)
    if not smoother.has_mask:
        return
    cdef const uint8_t* valid = <uint8_t*>row(&smoother.mask, y)
    for _ in range(smoother.image.channels):
        for x in range(width):
            out[x] = out[x] if valid[x] else 0
        out += smoother.pitch
    for x in range(width):
        out[x] = WHITE if valid[x] else 0


cdef void row_after_passes(
    Smoother* smoother, Py_ssize_t count, Py_ssize_t y, uint16_t* out
) noexcept nogil:
    """Make row `y` as the first `count` passes leave it. Rows must be asked for in their order."""
    if count == 0:
        convert_row(smoother, y, out)
        return
    cdef SmoothingPass* last = &smoother.passes[count - 1]
    cdef uint16_t* spare = smoother.spare_row
    cdef Py_ssize_t above = max(y - last.step, 0)
    cdef Py_ssize_t below = min(y + last.step, smoother.image.height - 1)
    cdef Py_ssize_t size = (smoother.planes - 1) * smoother.pitch + smoother.image.width
    while last.across.ready <= below:
        row_after_passes(smoother, count - 1, last.across.ready, spare)
        repeat_borders(smoother, spare, last.step)
        blend_three(
            spare - last.step, spare, spare + last.step, last.weight, size,
            slot_of(&last.across, last.across.ready),
        )
        last.across.ready += 1
    blend_three(
        slot_of(&last.across, above), slot_of(&last.across, y), slot_of(&last.across, below),
        last.weight, size, out,
    )


cdef void divide_by_weight(Levels values, const uint16_t* weights, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t x
    cdef float weight
    for x in range(count):
        weight = max(<int32_t>weights[x], 1)
        values[x] = min(<int32_t>(values[x] * (<float>WHITE / weight)), WHITE)


cdef void smooth_row(Smoother* smoother, Py_ssize_t y, uint16_t* out) noexcept nogil:
    """Make the smoothed row `y`, with its first and last pixel repeated once."""
    cdef const uint16_t* weights = out + smoother.image.channels * smoother.pitch
    cdef Py_ssize_t plane
    row_after_passes(smoother, smoother.pass_count, y, out)
    if smoother.has_mask:
        for plane in range(smoother.image.channels):
            divide_by_weight(out + plane * smoother.pitch, weights, smoother.image.width)
    repeat_borders(smoother, out, 1)
