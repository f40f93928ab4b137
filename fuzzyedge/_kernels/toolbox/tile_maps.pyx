"""The first steps of CLAHE: each tile's histogram, and the map that it gives."""
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t
from libc.string cimport memset

from fuzzyedge._kernels.common.planes cimport Plane, pixel, readable, row, table_of, writable
from fuzzyedge._kernels.common.samples cimport FLOAT64, sample_type
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take


cdef const int64_t* read_borders(borders, Py_ssize_t tiles, Py_ssize_t length) except NULL:
    cdef const int64_t* places = <const int64_t*>table_of(borders, tiles + 1, 8)
    cdef Py_ssize_t i
    for i in range(tiles):
        if not 0 <= places[i] <= places[i + 1] <= length:
            raise ValueError("a tile lies outside the image")
    return places


cdef void count_row(
    const pixel* bins, const int64_t* columns, Py_ssize_t tiles, Py_ssize_t size, double* counts
) noexcept nogil:
    cdef Py_ssize_t tile, x
    for tile in range(tiles):
        for x in range(columns[tile], columns[tile + 1]):
            counts[tile * size + min(<Py_ssize_t>bins[x], size - 1)] += 1


def count_tiles(bins, counts, rows, columns):
    """Fill the histogram of each tile.

    Twin: `_reference.toolbox.tile_maps.count_tiles`.
    """
    cdef Plane image = readable(bins), tiles = writable(counts)
    if image.itemsize > 2 or sample_type(counts) != FLOAT64 or not tiles.channels:
        raise ValueError("the bins or the counts have the wrong dtype")
    cdef const int64_t* down = read_borders(rows, tiles.height, image.height)
    cdef const int64_t* across = read_borders(columns, tiles.width, image.width)
    cdef Py_ssize_t tile_row, y
    cdef double* own
    with nogil:
        for tile_row in range(tiles.height):
            own = <double*>row(&tiles, tile_row)
            memset(own, 0, tiles.width * tiles.channels * sizeof(double))
            for y in range(down[tile_row], down[tile_row + 1]):
                if image.itemsize == 1:
                    count_row(<uint8_t*>row(&image, y), across, tiles.width, tiles.channels, own)
                else:
                    count_row(<uint16_t*>row(&image, y), across, tiles.width, tiles.channels, own)


cdef double pairwise_sum(const double* values, Py_ssize_t count) noexcept nogil:
    """Add in NumPy's order: halves down to 128 values, and those in eight running sums."""
    cdef Py_ssize_t i, half = count // 16 * 8, whole = count // 8 * 8
    cdef double[8] sums
    cdef int k
    if count > 128:
        return pairwise_sum(values, half) + pairwise_sum(values + half, count - half)
    for k in range(8):
        sums[k] = 0
    for i in range(count // 8):
        for k in range(8):
            sums[k] += values[8 * i + k]
    cdef double total = ((sums[0] + sums[1]) + (sums[2] + sums[3])) + (
        (sums[4] + sums[5]) + (sums[6] + sums[7])
    )
    for i in range(whole, count):
        total += values[i]
    return total


cdef double even_rise(
    const double* counts, Py_ssize_t bins, double total, double limit, double excess,
    int32_t* tally, double* listed,
) noexcept nogil:
    """Find the one rise with which the bins, each capped at `limit`, take up the excess.

    The fullest bins reach the limit first, so they are visited in that order. A tally of their
    counts sorts them.
    """
    cdef Py_ssize_t _, i, count, filled = 0, found = 0, full = <Py_ssize_t>(limit * total) + 2
    cdef double room, rise, used = 0, most = excess / bins
    memset(tally, 0, (full + 1) * sizeof(int32_t))
    for i in range(bins):  # without a branch, since most of a small tile's bins are empty at random
        listed[found] = counts[i]
        found += counts[i] > 0
    for i in range(found):
        tally[min(<Py_ssize_t>listed[i], full)] += 1
    tally[0] = bins - found
    for count in range(full, -1, -1):
        room = max(limit - count / total, 0.0) if tally[count] else 0
        for _ in range(tally[count]):
            used += room
            rise = (excess - (used - room)) / (bins - filled)
            most, filled = max(most, rise), filled + 1
            if room > rise + 1e-9:  # this bin does not fill, so the rises fall from here on
                return most
    return most


cdef void clip_tile(
    const double* counts, Py_ssize_t bins, double limit, int32_t* tally, double* over,
    double* shares,
) noexcept nogil:
    """Fill `shares` with the cumulative sums of one clipped histogram."""
    cdef double total = pairwise_sum(counts, bins), rise = 0
    cdef Py_ssize_t i
    for i in range(bins):
        shares[i] = counts[i] / total
        over[i] = max(shares[i] - limit, 0.0)
    cdef double excess = pairwise_sum(over, bins)
    if excess > 0:
        rise = even_rise(counts, bins, total, limit, excess, tally, over)
    for i in range(bins):
        shares[i] = min(shares[i] + rise, limit)
    total = 0
    for i in range(bins):
        total += shares[i]
        shares[i] = total


def clip_histograms(counts, maps, double limit, double low, double high):
    """Clip each tile's histogram at `limit`, spread the excess, and make it a map.

    Twin: `_reference.toolbox.tile_maps.clip_histograms`.
    """
    cdef Plane tiles = readable(counts), result = writable(maps)
    cdef Py_ssize_t y, x, i, bins = tiles.channels
    cdef double most = 0, span = high - low
    if (sample_type(counts) != FLOAT64 or result.itemsize not in (4, 8)
            or counts.shape != maps.shape or not 0 <= limit <= 1.5):
        raise ValueError("the maps or the limit do not suit the counts")
    if limit < 1:  # otherwise there is no excess, and no tally is needed
        for y in range(tiles.height):
            for x in range(tiles.width):
                most = max(most, pairwise_sum(<double*>row(&tiles, y) + x * bins, bins))
    cdef Scratch scratch = open_scratch()
    cdef int32_t* tally = <int32_t*>take(&scratch, (<size_t>(limit * most) + 3) * sizeof(int32_t))
    cdef double* over = <double*>take(&scratch, bins * sizeof(double))
    cdef double* shares = <double*>take(&scratch, bins * sizeof(double))
    cdef char* target
    with nogil:
        for y in range(tiles.height):
            for x in range(tiles.width):
                clip_tile(<double*>row(&tiles, y) + x * bins, bins, limit, tally, over, shares)
                target = row(&result, y) + x * bins * result.itemsize
                if result.itemsize == 4:
                    for i in range(bins):
                        (<float*>target)[i] = <float>(low + min(shares[i], 1.0) * span)
                else:
                    for i in range(bins):
                        (<double*>target)[i] = low + min(shares[i], 1.0) * span
    close_scratch(&scratch)
