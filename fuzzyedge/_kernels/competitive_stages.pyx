"""The competitive detector's stages, one at a time, on the functions that the fused pass uses."""
from libc.math cimport exp
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint64_t
from libc.stdlib cimport free

from fuzzyedge._kernels.bitrows cimport SPARE_WORDS, despeckle_rows, unpack_rows
from fuzzyedge._kernels.planes cimport (
    Plane, check_band, nearest_row, pixel, readable, row, scratch, writable,
)
from fuzzyedge._kernels.prototypes cimport (
    BACKGROUND, Prototypes, class_of, cutoff, measure, read_prototypes, squared_distances,
)
from fuzzyedge._kernels.smoothing cimport smooth_row


cdef enum Stage:
    FEATURES
    EPANECHNIKOV
    GAUSSIAN
    CLASSES


cdef void smooth_band(
    const pixel* tag, const Plane* image, const Plane* out, Py_ssize_t top
) noexcept nogil:
    cdef Py_ssize_t y
    for y in range(top, top + out.height):
        smooth_row(
            <pixel*>nearest_row(image, y - 1), <pixel*>row(image, y),
            <pixel*>nearest_row(image, y + 1), <pixel*>row(out, y - top), image.width,
        )


def smooth(image, out, Py_ssize_t top):
    cdef Plane source = readable(image), target = writable(out)
    check_band(&source, &target, top)
    with nogil:
        if source.itemsize == 1:
            smooth_band(<uint8_t*>NULL, &source, &target, top)
        else:
            smooth_band(<uint16_t*>NULL, &source, &target, top)


cdef void store_memberships(
    const Prototypes* classes, const int* d, bint gaussian, float* out
) noexcept nogil:
    cdef int64_t[6] distances
    cdef double share
    cdef int k
    squared_distances(classes, d, distances)
    for k in range(6):
        share = <double>distances[k] / cutoff(classes, k)
        out[k] = <float>(exp(-share / 2) if gaussian else max(1 - share, 0.0))


cdef void describe_row(
    const pixel* up, const pixel* center, const pixel* down, bint on_ring, char* out,
    Py_ssize_t width, const Prototypes* classes, Stage stage,
) noexcept nogil:
    cdef Py_ssize_t x
    cdef int[4] d
    cdef int k
    cdef bint inside
    for x in range(width):
        inside = not on_ring and 0 < x < width - 1
        if inside:
            measure(up + x, center + x, down + x, d)
        else:
            d[0] = d[1] = d[2] = d[3] = 0
        if stage == CLASSES:
            out[x] = class_of(classes, d) if inside else BACKGROUND
        elif stage == FEATURES:
            for k in range(4):
                (<float*>out)[4 * x + k] = <float>(d[k] / <double>classes.scale)
        else:
            store_memberships(classes, d, stage == GAUSSIAN, <float*>out + 6 * x)


cdef void describe_band(
    const pixel* tag, const Plane* image, const Plane* out, Py_ssize_t top,
    const Prototypes* classes, Stage stage,
) noexcept nogil:
    cdef Py_ssize_t y
    for y in range(top, top + out.height):
        describe_row(
            <pixel*>nearest_row(image, y - 1), <pixel*>row(image, y),
            <pixel*>nearest_row(image, y + 1), y == 0 or y == image.height - 1, row(out, y - top),
            image.width, classes, stage,
        )


cdef describe(image, out, Py_ssize_t top, tuple classes, bint smoothed, Stage stage):
    if smoothed:
        original, image = image, image.copy()
        smooth(original, image, 0)
    cdef Plane source = readable(image), target = writable(out)
    cdef Prototypes prototypes = read_prototypes(classes, source.itemsize)
    check_band(&source, &target, top)
    with nogil:
        if source.itemsize == 1:
            describe_band(<uint8_t*>NULL, &source, &target, top, &prototypes, stage)
        else:
            describe_band(<uint16_t*>NULL, &source, &target, top, &prototypes, stage)


def features(image, out, top, smoothed):
    describe(image, out, top, (0, 1, None), smoothed, FEATURES)


def memberships(image, out, top, smoothed, classes, bint gaussian):
    describe(image, out, top, classes, smoothed, GAUSSIAN if gaussian else EPANECHNIKOV)


def classify(image, out, top, smoothed, classes):
    describe(image, out, top, classes, smoothed, CLASSES)


def despeckle(image, out, Py_ssize_t top):
    cdef Plane source = readable(image), target = writable(out)
    check_band(&source, &target, top)
    cdef Py_ssize_t pitch = source.width // 64 + 1, y, x
    cdef Py_ssize_t words = (target.height + 4) * pitch + 2 * SPARE_WORDS
    cdef uint64_t* memory = <uint64_t*>scratch(3 * words * 8)
    cdef uint64_t* edges = memory + SPARE_WORDS + 2 * pitch
    cdef const char* pixels
    with nogil:
        for y in range(max(top - 2, 0), min(top + target.height + 2, source.height)):
            pixels = row(&source, y)
            for x in range(source.width):
                edges[(y - top) * pitch + (x >> 6)] |= <uint64_t>(pixels[x] != 0) << (x & 63)
        despeckle_rows(edges, edges + words, edges + 2 * words, target.height, pitch)
        unpack_rows(edges + 2 * words, pitch, target, 0, target.height)
        free(memory)
