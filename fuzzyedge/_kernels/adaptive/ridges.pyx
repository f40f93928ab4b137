"""One pass down an image that fills the cells, a row at a time, and lists the ridge pixels."""
from libc.math cimport fabsf, sqrtf
from libc.stdint cimport int16_t, int32_t, uint8_t, uint64_t
from libc.string cimport memcpy, memmove, memset

from fuzzyedge._kernels.common.bitrows cimport list_columns, words_for
from fuzzyedge._kernels.common.planes cimport Floats, Ints, Plane, Shorts
from fuzzyedge._kernels.common.scratch cimport Scratch, take
from fuzzyedge._kernels.simd.float8 cimport f8_multiply, f8_splat, f8_store_columns, f8_sum_fours
from fuzzyedge._kernels.simd.vectors cimport (
    V_BYTES, f_any, f_bits, v_abs, v_add, v_and, v_and_not, v_exceeds, v_limit, v_load, v_max,
    v_min, v_or, v_shift_right, v_splat, v_store, v_sub, v_sub_clamped, v_top_bits, v_xor, vec,
)
from fuzzyedge._kernels.workers.teams cimport Bands, cut_into_bands, rows_in_band, share


cdef enum:
    LEAST_CELL_ROWS = 2  # in a band of one among several threads

cdef struct Sweep:
    Rows rows
    int16_t* contrast  # this and the next two are rings of 8
    int16_t* upright  # not negative where the edge runs more down than across
    int16_t* clear  # all ones where no masked pixel has an effect
    int16_t* sums  # over four rows: a row for each lane, and one that counts clear pixels
    uint64_t* winners  # four rows of bits
    Py_ssize_t words
    bint finds_peaks
    Py_ssize_t following  # the row of cells for which the rings are ready
    int16_t* slopes  # of four rows' ridge pixels: down and right in each plane, and the contrast

cdef struct Search:  # for an image's ridge pixels
    int floor
    const Level* cells
    const Level* shares
    Ridges* ridges
    Bands bands  # of rows of cells
    Sweep* sweeps  # for each seat
    Py_ssize_t room  # in `ridges`, for each band
    Py_ssize_t* counts  # of each band's ridge pixels


cdef inline Py_ssize_t slope_pitch(const Sweep* sweep) noexcept nogil:
    """The length of a row of `slopes`: four rows' ridge pixels, and a vector to spare."""
    return 4 * sweep.rows.pitch + 32


cdef inline float clipped(float value, float low, float high) noexcept nogil:
    value = value if value > low else low
    return value if value < high else high


cdef inline void point_at(
    const Rows* rows, int16_t* ring, size_t length, Py_ssize_t first, int count, int16_t** out
) noexcept nogil:
    """Fill `out` with pointers to `count` rows of a ring, from row `first` on."""
    cdef int k
    for k in range(count):
        out[k] = ring_row(rows, ring, length, first + k)


cdef void find_clear(const Sweep* sweep, Py_ssize_t y) noexcept nogil:
    """Mark the pixels of row `y` whose gradient no masked pixel affects."""
    cdef int16_t* hidden[3]
    cdef Shorts clear = ring_row(&sweep.rows, sweep.clear, 8, y)
    cdef Py_ssize_t x
    point_at(&sweep.rows, sweep.rows.smooth[HIDDEN], 8, y - 1, 3, hidden)
    for x in range(-2, sweep.rows.span - 2):
        clear[x] = 0 if hidden[0][x] | hidden[2][x] | hidden[1][x - 1] | hidden[1][x + 1] else -1


cdef inline vec change(const int16_t* a, const int16_t* b) noexcept nogil:
    return v_abs(v_sub(2, v_load(a), v_load(b)))


cdef inline vec joined(vec luma, vec color) noexcept nogil:
    """One change from those of luma and of colour, in which colour counts for more."""
    return v_add(2, v_max(2, luma, v_add(2, color, color)), v_shift_right(color, 1))


cdef inline void add_to(vec* total, vec value, bint masked, const int16_t* clear) noexcept nogil:
    """Add to a sum, but with a mask only where it is clear."""
    total[0] = v_add(2, total[0], v_and(value, v_load(clear)) if masked else value)


cdef inline void measure_contrast(
    const Sweep* sweep, int planes, bint masked, Py_ssize_t first
) noexcept nogil:
    """Fill four rows of `contrast` and `upright`, and the first five rows of `sums`."""
    cdef const Rows* rows = &sweep.rows
    cdef int16_t* smooth[3][6]
    cdef int16_t* contrasts[4]
    cdef int16_t* uprights[4]
    cdef int16_t* clear[4]
    cdef vec[3] down, right
    cdef vec[5] sums
    cdef vec color_down, color_right, downward, sideways, larger, contrast
    cdef Py_ssize_t x = -2, stop = rows.span - 2, pitch = rows.pitch, k, plane
    cdef int16_t* totals = sweep.sums
    for plane in range(planes):
        point_at(rows, rows.smooth[plane], 8, first - 1, 6, smooth[plane])
    point_at(rows, sweep.contrast, 8, first, 4, contrasts)
    point_at(rows, sweep.upright, 8, first, 4, uprights)
    point_at(rows, sweep.clear, 8, first, 4, clear)
    while x < stop:
        for k in range(5):
            sums[k] = v_splat(2, 0)
        for k in range(4):
            for plane in range(planes):
                down[plane] = change(smooth[plane][k + 2] + x, smooth[plane][k] + x)
                right[plane] = change(smooth[plane][k + 1] + x + 1, smooth[plane][k + 1] + x - 1)
                add_to(&sums[plane], v_load(smooth[plane][k + 1] + x), masked, clear[k] + x)
            downward, sideways = down[0], right[0]
            if planes == 3:
                color_down, color_right = v_add(2, down[1], down[2]), v_add(2, right[1], right[2])
                downward, sideways = joined(downward, color_down), joined(sideways, color_right)
                color_down = v_shift_right(v_add(2, color_down, color_right), 1)
                add_to(&sums[3], color_down, masked, clear[k] + x)
            # This is their hypotenuse, within 3 %.
            larger = v_max(2, downward, sideways)
            contrast = v_add(2, larger, v_sub_clamped(
                2, v_shift_right(v_min(2, downward, sideways), 1), v_shift_right(larger, 3)
            ))
            v_store(contrasts[k] + x, contrast)
            v_store(uprights[k] + x, v_sub(2, sideways, downward))
            add_to(&sums[4], v_shift_right(contrast, 2), masked, clear[k] + x)
        for k in range(5):
            v_store(totals + k * pitch + x, sums[k])
        x += V_BYTES // 2


cdef inline void measure_changes(const Sweep* sweep, bint masked, Py_ssize_t first) noexcept nogil:
    """Fill the other rows of `sums`."""
    cdef int16_t* luma[5]
    cdef int16_t* clear[4]
    cdef vec level, falling, upright, rising, count
    cdef Py_ssize_t x = 0, k, stop = sweep.rows.width + CELL, pitch = sweep.rows.pitch
    cdef int16_t* totals = sweep.sums
    point_at(&sweep.rows, sweep.rows.luma, 12, first, 5, luma)
    point_at(&sweep.rows, sweep.clear, 8, first, 4, clear)
    while x < stop:
        level = falling = upright = rising = count = v_splat(2, 0)
        for k in range(4):
            add_to(&level, change(luma[k] + x + 1, luma[k] + x), masked, clear[k] + x)
            add_to(&falling, change(luma[k + 1] + x + 1, luma[k] + x), masked, clear[k] + x)
            add_to(&upright, change(luma[k + 1] + x, luma[k] + x), masked, clear[k] + x)
            add_to(&rising, change(luma[k + 1] + x, luma[k] + x + 1), masked, clear[k] + x)
            add_to(&count, v_splat(2, 1), masked, clear[k] + x)
        v_store(
            totals + 5 * pitch + x, v_add(2, v_add(2, level, falling), v_add(2, upright, rising))
        )
        v_store(totals + 6 * pitch + x, v_sub(2, level, upright))
        v_store(totals + 7 * pitch + x, v_sub(2, falling, rising))
        if masked:
            v_store(totals + LANES * pitch + x, count)
        x += V_BYTES // 2


cdef void finish_cells(
    const Sweep* sweep, const Level* cells, const Level* shares, Py_ssize_t y
) noexcept nogil:
    """Turn `sums` into row `y` of the cells."""
    # Each lane gets a unit that suits the features' logarithm.
    cdef float[LANES] divisors = [2048, 512, 512, 128, 128, 32, 11, 16]
    cdef float8[LANES] lanes
    cdef float[8 * LANES] last_cells  # since the next row may be another thread's
    cdef Py_ssize_t group, x, lane, left, pitch = sweep.rows.pitch
    cdef const int16_t* sums
    for group in range((cells.width + 7) // 8):
        sums = sweep.sums + 8 * CELL * group
        for lane in range(LANES):
            lanes[lane] = f8_sum_fours(sums + lane * pitch)
            lanes[lane] = f8_multiply(lanes[lane], f8_splat(1 / divisors[lane]))
        left = cells.width - 8 * group
        f8_store_columns(
            cell_at(cells, LANES, y, 8 * group) if left >= 8 else &last_cells[0], LANES, lanes
        )
        if left < 8:
            memcpy(cell_at(cells, LANES, y, 8 * group), last_cells, left * LANES * sizeof(float))
    if shares == NULL:
        return
    for x in range(cells.width):
        sums = sweep.sums + LANES * pitch + CELL * x
        cell_at(shares, 1, y, x)[0] = (sums[0] + sums[1] + sums[2] + sums[3]) * <float>(1.0 / 16)


cdef inline vec wins_at(
    int16_t** contrast, int16_t** luma, const int16_t* uprights, Py_ssize_t x, vec floor
) noexcept nogil:
    """Give lanes that are negative where the middle one of three rows has a ridge.

    Every truth here is held in a sign bit: `a < b` is `a - b`. The rules are those of
    `_suppress_nonmaxima` in the twin.
    """
    cdef vec here = v_load(contrast[1] + x), slack = v_shift_right(here, 3), one = v_splat(2, 1)
    cdef vec upright = v_load(uprights + x)
    cdef vec not_by_row = v_add(2, upright, slack), not_by_column = v_sub(2, slack, upright)
    cdef vec falling = v_xor(
        v_sub(2, v_load(luma[2] + x), v_load(luma[0] + x)),
        v_sub(2, v_load(luma[1] + x + 1), v_load(luma[1] + x - 1)),
    )
    cdef vec last_wins = v_shift_right(v_and_not(falling, not_by_row), 15)
    cdef vec in_row = v_max(
        2, v_load(contrast[1] + x - 1), v_sub_clamped(2, v_load(contrast[1] + x + 1), one)
    )
    cdef vec in_column = v_max(
        2, v_sub_clamped(2, v_load(contrast[0] + x), last_wins),
        v_sub_clamped(2, v_load(contrast[2] + x), v_xor(last_wins, one)),
    )
    return v_and(v_sub(2, floor, here), v_or(
        v_and_not(v_sub(2, in_row, here), not_by_row),
        v_and_not(v_sub(2, in_column, here), not_by_column),
    ))


cdef void suppress_nonmaxima(const Sweep* sweep, Py_ssize_t first, int floor) noexcept nogil:
    """Fill `winners` for the four rows from `first` on."""
    cdef int16_t* contrast[6]
    cdef int16_t* luma[6]
    cdef int16_t* uprights[4]
    cdef int16_t* clear[4]
    cdef vec least = v_splat(2, floor), greatest, wins
    cdef Py_ssize_t x = 0, k, width = sweep.rows.width, pitch = 8 * sweep.words
    cdef uint8_t* winners = <uint8_t*>memset(sweep.winners, 0, 4 * pitch)
    cdef bint masked = sweep.rows.mask != NULL
    cdef uint64_t bits
    point_at(&sweep.rows, sweep.contrast, 8, first - 1, 6, contrast)
    point_at(&sweep.rows, sweep.rows.smooth[0], 8, first - 1, 6, luma)
    point_at(&sweep.rows, sweep.upright, 8, first, 4, uprights)
    point_at(&sweep.rows, sweep.clear, 8, first, 4, clear)
    while x < width:
        greatest = v_max(
            2, v_max(2, v_load(contrast[1] + x), v_load(contrast[2] + x)),
            v_max(2, v_load(contrast[3] + x), v_load(contrast[4] + x)),
        )
        if f_any(2, v_exceeds(2, greatest, v_limit(2, floor))):
            for k in range(4):
                wins = wins_at(contrast + k, luma + k, uprights[k], x, least)
                if masked:
                    wins = v_and(wins, v_load(clear[k] + x))
                bits = f_bits(2, v_top_bits(2, wins))
                memcpy(winners + k * pitch + (x >> 3), &bits, V_BYTES // 16)
        x += V_BYTES // 2
    for k in range(4):
        sweep.winners[(k + 1) * sweep.words - 1] &= (<uint64_t>1 << (width & 63)) - 1


cdef inline void set_normals(
    const int16_t* slopes, Py_ssize_t pitch, Py_ssize_t count,
    Floats normal_y, Floats normal_x, Floats contrast,
) noexcept nogil:
    """Find the direction in which the planes together change most, turned the way luma rises.

    The structure tensor gives its doubled angle, which is then halved.
    """
    cdef Py_ssize_t i, plane
    cdef float luma_y, luma_x, yy, xx, xy, cosine, sine, larger, y, x, length, scale
    for i in range((count + 15) & ~15):
        luma_y, luma_x = slopes[i], slopes[pitch + i]
        yy, xx, xy = luma_y * luma_y, luma_x * luma_x, luma_x * luma_y
        for plane in range(1, 3):
            y, x = 3 * slopes[2 * plane * pitch + i], 3 * slopes[(2 * plane + 1) * pitch + i]
            yy, xx, xy = yy + y * y, xx + x * x, xy + x * y
        cosine, sine = xx - yy, xy + xy
        larger = sqrtf(cosine * cosine + sine * sine) + fabsf(cosine) + <float>1
        y, x = sine if cosine >= 0 else larger, larger if cosine >= 0 else sine
        length = sqrtf(y * y + x * x)
        scale = <float>1 / (-length if luma_y * y + luma_x * x < 0 else length)
        normal_y[i], normal_x[i] = y * scale, x * scale
        contrast[i] = slopes[6 * pitch + i] * <float>(1.0 / CONTRAST_UNIT)


cdef inline void gather_slopes(
    const Sweep* sweep, int planes, Py_ssize_t y, const int32_t* columns, Py_ssize_t count,
    Shorts slopes,
) noexcept nogil:
    """Copy the slopes and the contrast of one row's ridge pixels into rows of their own."""
    cdef int16_t* smooth[3][3]
    cdef const int16_t* contrast = ring_row(&sweep.rows, sweep.contrast, 8, y)
    cdef Py_ssize_t i, x, plane, pitch = slope_pitch(sweep)
    for plane in range(planes):
        point_at(&sweep.rows, sweep.rows.smooth[plane], 8, y - 1, 3, smooth[plane])
    for i in range(count):
        x = columns[i]
        for plane in range(planes):
            slopes[2 * plane * pitch + i] = smooth[plane][2][x] - smooth[plane][0][x]
            slopes[(2 * plane + 1) * pitch + i] = smooth[plane][1][x + 1] - smooth[plane][1][x - 1]
        slopes[6 * pitch + i] = contrast[x]


cdef void find_peaks(
    const Sweep* sweep, Py_ssize_t y, const int32_t* columns, Py_ssize_t count, Ints peaks
) noexcept nogil:
    """Fit a parabola to three contrasts across the edge, and encode its top as a mark does."""
    cdef int16_t* contrast[3]
    cdef const int16_t* upright = ring_row(&sweep.rows, sweep.upright, 8, y)
    cdef Py_ssize_t i, x, in_row
    cdef int before, after
    cdef float shift
    point_at(&sweep.rows, sweep.contrast, 8, y - 1, 3, contrast)
    for i in range(count):
        x = columns[i]
        in_row = upright[x] >= 0
        before, after = contrast[in_row][x - in_row], contrast[2 - in_row][x + in_row]
        shift = <float>(8 * (after - before)) / <float>max(2 * contrast[1][x] - before - after, 1)
        peaks[i] = <int32_t>(clipped(shift, -15, 15) + <float>(NO_SHIFT + 0.5)) + IN_ROW * in_row


cdef void list_winners(const Sweep* sweep, Py_ssize_t first, Ridges* ridges) noexcept nogil:
    """Append the ridge pixels of the four rows from `first` on."""
    cdef Ridges new = ridges_from(ridges, ridges.count)
    cdef Py_ssize_t y, i, count, total = 0
    for y in range(max(first, 0), min(first + 4, sweep.rows.image.height)):
        count = list_columns(sweep.winners + (y - first) * sweep.words, sweep.words, new.x + total)
        if sweep.rows.image.channels == 3:
            gather_slopes(sweep, 3, y, new.x + total, count, sweep.slopes + total)
        else:
            gather_slopes(sweep, 1, y, new.x + total, count, sweep.slopes + total)
        if sweep.finds_peaks:
            find_peaks(sweep, y, new.x + total, count, new.peak + total)
        for i in range((count + 15) & ~15):
            new.y[total + i] = <int32_t>y
        total += count
    set_normals(sweep.slopes, slope_pitch(sweep), total, new.normal_y, new.normal_x, new.contrast)
    ridges.count += total


cdef void measure_rows(const Sweep* sweep, Py_ssize_t first) noexcept nogil:
    cdef Py_ssize_t y
    if sweep.rows.mask != NULL:  # the colour planes of a grey image stay 0
        for y in range(first, first + 4):
            find_clear(sweep, y)
        measure_contrast(sweep, 3, True, first)
        measure_changes(sweep, True, first)
        return
    if sweep.rows.image.channels == 3:
        measure_contrast(sweep, 3, False, first)
    else:
        measure_contrast(sweep, 1, False, first)
    measure_changes(sweep, False, first)


cdef int take_sweep(
    Sweep* sweep, Plane* image, Plane* mask, bint finds_peaks, Scratch* scratch
) except -1 nogil:
    cdef Rows* rows = &sweep.rows
    take_rows(rows, image, mask, scratch)
    sweep.finds_peaks, sweep.following = finds_peaks, -1
    sweep.contrast, sweep.upright = take_ring(scratch, rows, 8), take_ring(scratch, rows, 8)
    sweep.clear = take_ring(scratch, rows, 8) if mask != NULL else sweep.contrast
    sweep.sums, sweep.words = take_ring(scratch, rows, LANES + 1), words_for(image.width)
    sweep.winners = <uint64_t*>take(scratch, 4 * 8 * sweep.words)
    sweep.slopes = take_ring(scratch, rows, 7 * 4 + 4)  # seven rows of `slope_pitch`


cdef void sweep_cell_row(
    const Search* search, Sweep* sweep, Py_ssize_t cell_row, Ridges* ridges
) noexcept nogil:
    """Fill a row of cells, and append the ridge pixels of the four rows that begin a row higher."""
    cdef Py_ssize_t y = CELL * cell_row, earlier
    if cell_row != sweep.following:  # The rings must first be filled with the rows above.
        for earlier in range(y - 7, y + 1):
            read_row(&sweep.rows, earlier)
        smooth_rows(&sweep.rows, y - CELL + 1)
        measure_rows(sweep, y - CELL)
    sweep.following = cell_row + 1
    smooth_rows(&sweep.rows, y + 1)
    measure_rows(sweep, y)
    if cell_row < search.cells.height:
        finish_cells(sweep, search.cells, search.shares, cell_row)
    suppress_nonmaxima(sweep, y - 1, search.floor)
    list_winners(sweep, y - 1, ridges)


cdef void sweep_band(void* context, int seat, Py_ssize_t number) noexcept nogil:
    """List a band's ridge pixels in its own part of the room."""
    cdef const Search* search = <Search*>context
    cdef Ridges own = ridges_from(search.ridges, number * search.room)
    cdef Py_ssize_t first = number * search.bands.rows, cell_row
    own.count = 0
    for cell_row in range(first, first + rows_in_band(&search.bands, number)):
        sweep_cell_row(search, &search.sweeps[seat], cell_row, &own)
    search.counts[number] = own.count


cdef void join_bands(const Search* search) noexcept nogil:
    """Close the gaps between the bands' lists."""
    cdef Ridges* ridges = search.ridges
    cdef Py_ssize_t number, column
    cdef int32_t* values
    for number in range(search.bands.count):
        for column in range(RIDGE_COLUMNS):
            values = ridges.y + column * ridges.capacity
            memmove(values + ridges.count, values + number * search.room, 4 * search.counts[number])
        ridges.count += search.counts[number]


cdef Bands bands_of_cells(const Plane* image, int threads) except *:
    """The last row of ridge pixels may need a row of cells beyond the image."""
    return cut_into_bands(image.height // CELL + 1, LEAST_CELL_ROWS, threads)


cdef int find_ridges(
    Plane* image, Plane* mask, int floor, Ridges* ridges, const Level* cells, const Level* shares,
    bint finds_peaks, Bands bands, Scratch* scratch,
) except -1 nogil:
    """List the ridge pixels and fill the finest cells. `mask` and `shares` are NULL together."""
    cdef Search search
    cdef Py_ssize_t seat, cell_row
    search.floor, search.cells, search.shares = floor, cells, shares
    search.ridges, search.bands = ridges, bands
    search.sweeps = <Sweep*>take(scratch, bands.seats * sizeof(Sweep))
    for seat in range(bands.seats):
        take_sweep(&search.sweeps[seat], image, mask, finds_peaks, scratch)
    if bands.seats == 1:
        reserve(ridges, image.height * image.width // 8, scratch)  # enough for most pictures
        for cell_row in range(bands.height):
            reserve(ridges, ridges.count + CELL * image.width, scratch)
            sweep_cell_row(&search, search.sweeps, cell_row, ridges)
        return 0
    # Workers cannot take memory, so each band has room for all its pixels. Little of it is touched.
    search.room = CELL * bands.rows * image.width + BATCH
    search.counts = <Py_ssize_t*>take(scratch, bands.count * sizeof(Py_ssize_t))
    move_ridges(ridges, bands.count * search.room, scratch)
    share(sweep_band, &search, bands.count, bands.seats)
    join_bands(&search)
