"""The last step of CLAHE: each pixel goes through the maps of the four nearest tiles."""
from libc.stdint cimport int32_t, uint8_t, uint16_t

from fuzzyedge._kernels.common.planes cimport Plane, pixel, readable, row, table_of, writable
from fuzzyedge._kernels.common.samples cimport sample_type, store_row
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take


cdef enum:
    # Two rows of maps are mixed whole, beforehand, if they have up to so many entries a pixel.
    MOST_MIXED = 8

cdef struct Axis:  # for each pixel, the tile before it and the share of the tile after
    const int32_t* tiles
    const float* shares


cdef Axis read_axis(tuple places, Py_ssize_t length, Py_ssize_t tile_count) except *:
    cdef Axis axis
    cdef Py_ssize_t i
    axis.tiles = <const int32_t*>table_of(places[0], length, 4)
    axis.shares = <const float*>table_of(places[1], length, 4)
    for i in range(length):
        if not 0 <= axis.tiles[i] < tile_count - 1:
            raise ValueError("a pixel lies outside the tiles")
    return axis


cdef inline float mix(float a, float b, float share) noexcept nogil:
    return a + share * (b - a)


cdef void blend_row(
    const pixel* bins, const float* upper, const float* lower, float down, Axis across,
    const Plane* maps, Py_ssize_t width, float* mixed, float* out,
) noexcept nogil:
    cdef Py_ssize_t x, at, size = maps.channels
    if maps.width * size <= MOST_MIXED * width:
        for x in range(maps.width * size):
            mixed[x] = mix(upper[x], lower[x], down)
        for x in range(width):
            at = across.tiles[x] * size + min(<Py_ssize_t>bins[x], size - 1)
            out[x] = mix(mixed[at], mixed[at + size], across.shares[x])
        return
    for x in range(width):
        at = across.tiles[x] * size + min(<Py_ssize_t>bins[x], size - 1)
        out[x] = mix(
            mix(upper[at], lower[at], down), mix(upper[at + size], lower[at + size], down),
            across.shares[x],
        )


def blend_tiles(bins, out, maps, tuple rows, tuple columns):
    """Mix the maps of each pixel's four nearest tiles bilinearly, at the pixel's bin.

    Twin: `_reference.toolbox.clahe.blend_tiles`.
    """
    cdef Plane image = readable(bins), tables = readable(maps), result = writable(out)
    cdef int kind = sample_type(out)
    if (tables.itemsize != 4 or not tables.channels or image.itemsize > 2
            or bins.shape != out.shape):
        raise ValueError("the maps or out do not suit the image")
    cdef Axis down = read_axis(rows, image.height, tables.height)
    cdef Axis across = read_axis(columns, image.width, tables.width)
    cdef Scratch scratch = open_scratch()
    cdef float* values = <float*>take(&scratch, image.width * sizeof(float))
    cdef float* mixed = <float*>take(&scratch, MOST_MIXED * image.width * sizeof(float))
    cdef float* upper
    cdef float* lower
    cdef Py_ssize_t y
    with nogil:
        for y in range(image.height):
            upper = <float*>row(&tables, down.tiles[y])
            lower = <float*>row(&tables, down.tiles[y] + 1)
            if image.itemsize == 1:
                blend_row(
                    <uint8_t*>row(&image, y), upper, lower, down.shares[y], across, &tables,
                    image.width, mixed, values,
                )
            else:
                blend_row(
                    <uint16_t*>row(&image, y), upper, lower, down.shares[y], across, &tables,
                    image.width, mixed, values,
                )
            store_row(kind, values, row(&result, y), image.width)
    close_scratch(&scratch)
