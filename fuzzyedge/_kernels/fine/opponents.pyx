"""Pixels as planes on 0..WHITE: luma, and for colour red against green and yellow against blue."""
from libc.stdint cimport uint8_t, uint16_t, uint32_t

from fuzzyedge._kernels.common.planes cimport Plane, borrow, pixel, readable, row
from fuzzyedge._kernels.simd.triples cimport V_HAS_THIRDS, v_load_thirds
from fuzzyedge._kernels.simd.vectors cimport (
    V_BYTES, prefetch, v_add, v_multiply, v_splat, v_store, v_sub, vec,
)


cdef extern from *:
    ctypedef uint16_t* Levels "uint16_t *__restrict"


cdef enum:
    PREFETCH_BYTES = 1024  # ahead, since the processor does not fetch across pages by itself


cdef Plane read_picture(object image) except *:
    cdef Plane plane = borrow(image, False, False)
    if plane.itemsize > 2 or plane.channels not in (1, 3) or not plane.height * plane.width:
        raise ValueError("this kernel takes one or three channels of uint8 or uint16")
    return plane


cdef Plane read_mask(object mask, const Plane* image) except *:
    cdef Plane plane = readable(mask)
    if plane.height != image.height or plane.width != image.width or plane.itemsize != 1:
        raise ValueError("the mask does not suit the image")
    return plane


cdef inline uint16_t quarter_of(pixel value) noexcept nogil:
    """A value on 0..WHITE / 4. A byte and 257 times that byte give the same."""
    if pixel is uint8_t:
        return value * (LEVEL // 4)
    else:
        return (value * <uint32_t>(WHITE // 4) + 0x8000) >> 16


cdef inline void convert_gray(
    const pixel* pixels, Py_ssize_t stride, Py_ssize_t count, Levels luma
) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(count):
        luma[x] = 4 * quarter_of(pixels[x * stride])


cdef inline void convert_colors(
    const pixel* pixels, Py_ssize_t stride, Py_ssize_t red_at, Py_ssize_t green_at,
    Py_ssize_t blue_at, Py_ssize_t count, Levels luma, Levels red_green, Levels yellow_blue,
) noexcept nogil:
    cdef Py_ssize_t x
    cdef uint16_t red, green, blue
    for x in range(count):
        red = quarter_of(pixels[x * stride + red_at])
        green = quarter_of(pixels[x * stride + green_at])
        blue = quarter_of(pixels[x * stride + blue_at])
        luma[x] = red + 2 * green + blue
        red_green[x] = WHITE // 2 + 2 * (red - green)
        yellow_blue[x] = WHITE // 2 + red + green - 2 * blue


cdef inline void convert_triples(
    const uint8_t* pixels, int red_at, Py_ssize_t count, Levels luma, Levels red_green,
    Levels yellow_blue,
) noexcept nogil:
    """What `convert_colors` does for RGB or BGR bytes, in vectors where those are quicker."""
    cdef vec quarter = v_splat(2, LEVEL // 4), middle = v_splat(2, WHITE // 2)
    cdef vec red, green, blue, yellow, redness
    cdef Py_ssize_t x = 0, lanes = V_BYTES // 2
    while V_HAS_THIRDS and x <= count - lanes:
        prefetch(pixels + 3 * x + PREFETCH_BYTES)
        red = v_multiply(v_load_thirds(pixels + 3 * x, red_at), quarter)
        green = v_multiply(v_load_thirds(pixels + 3 * x, 1), quarter)
        blue = v_multiply(v_load_thirds(pixels + 3 * x, 2 - red_at), quarter)
        yellow, redness = v_add(2, red, green), v_sub(2, red, green)
        v_store(luma + x, v_add(2, yellow, v_add(2, green, blue)))
        v_store(red_green + x, v_add(2, middle, v_add(2, redness, redness)))
        v_store(yellow_blue + x, v_sub(2, v_add(2, middle, yellow), v_add(2, blue, blue)))
        x += lanes
    convert_colors(
        pixels + 3 * x, 3, red_at, 1, 2 - red_at, count - x, luma + x, red_green + x,
        yellow_blue + x,
    )


cdef void convert_span(
    const Plane* image, Py_ssize_t y, Py_ssize_t x, Py_ssize_t count, uint16_t* luma,
    Py_ssize_t pitch,
) noexcept nogil:
    """Convert `count` pixels of a row. Each further plane begins `pitch` values after the last."""
    cdef const uint8_t* first = <uint8_t*>row(image, y) + x * image.column_stride
    cdef const uint16_t* deep = <const uint16_t*>first
    cdef Py_ssize_t stride = image.column_stride // image.itemsize
    cdef Py_ssize_t apart = image.channel_stride // image.itemsize
    cdef uint16_t* second = luma + pitch
    cdef uint16_t* third = second + pitch
    # The usual layouts are spelled out, because only constant strides are vectorised.
    if image.channels == 1 and stride == 1 and image.itemsize == 1:
        convert_gray(first, 1, count, luma)
    elif image.channels == 1 and stride == 1:
        convert_gray(deep, 1, count, luma)
    elif image.channels == 1 and image.itemsize == 1:
        convert_gray(first, stride, count, luma)
    elif image.channels == 1:
        convert_gray(deep, stride, count, luma)
    elif image.itemsize == 2:
        convert_colors(deep, stride, 0, apart, 2 * apart, count, luma, second, third)
    elif stride == 3 and apart == 1:
        convert_triples(first, 0, count, luma, second, third)
    elif stride == 3 and apart == -1:
        convert_triples(first - 2, 2, count, luma, second, third)
    elif stride == 4 and apart == 1:
        convert_colors(first, 4, 0, 1, 2, count, luma, second, third)
    elif stride == 4 and apart == -1:
        convert_colors(first - 2, 4, 2, 1, 0, count, luma, second, third)
    elif stride == 1:
        convert_colors(first, 1, 0, apart, 2 * apart, count, luma, second, third)
    else:
        convert_colors(first, stride, 0, apart, 2 * apart, count, luma, second, third)
