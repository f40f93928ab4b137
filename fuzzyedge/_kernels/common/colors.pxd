# The three channels of a row of bytes, in any layout, as rows of their own.
from libc.stdint cimport uint8_t

from fuzzyedge._kernels.common.planes cimport Bytes, Plane, borrow, contiguous, row


cdef inline void split_span(
    const uint8_t* pixels, Py_ssize_t stride, Py_ssize_t apart, Py_ssize_t width, Bytes first,
    Bytes second, Bytes third,
) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(width):
        first[x], second[x] = pixels[x * stride], pixels[x * stride + apart]
        third[x] = pixels[x * stride + 2 * apart]


cdef inline void split_row(
    const Plane* image, Py_ssize_t y, uint8_t* first, uint8_t* second, uint8_t* third
) noexcept nogil:
    """Copy row `y` of each channel into a contiguous row of its own."""
    cdef const uint8_t* pixels = <const uint8_t*>row(image, y)
    cdef Py_ssize_t stride = image.column_stride, apart = image.channel_stride
    if apart < 0:
        pixels, apart, first, third = pixels + 2 * apart, -apart, third, first
    if stride == 3 and apart == 1:  # constant strides vectorise
        split_span(pixels, 3, 1, image.width, first, second, third)
    elif stride == 4 and apart == 1:
        split_span(pixels, 4, 1, image.width, first, second, third)
    elif stride == 1:
        split_span(pixels, 1, apart, image.width, first, second, third)
    else:
        split_span(pixels, stride, apart, image.width, first, second, third)


cdef inline Plane gray_or_color(object image) except *:
    """Bytes: grey with contiguous rows, or three channels in any layout."""
    cdef Plane plane = borrow(image, False, False)
    if plane.itemsize != 1 or plane.channels not in (1, 3):
        raise ValueError("this kernel takes one or three channels of bytes")
    return plane if plane.channels == 3 else contiguous(plane)
