"""Parts touching objects at their necks, by the basins of their distance from the ground."""
from libc.math cimport sqrtf
from libc.stdlib cimport qsort


cdef struct Basin:
    Py_ssize_t x, y, area  # its peak's place, and how many pixels it has
    float peak
    Py_ssize_t last_saddle

cdef struct Saddle:
    Py_ssize_t first, second  # the basins on its two sides
    float height

cdef struct Relief:  # the pictures have a blank margin of one pixel
    const Run* runs
    Py_ssize_t count, height, width, pitch
    float* depths
    int32_t* basins  # 0 on the ground


cdef inline Py_ssize_t row_start(const Relief* r, Py_ssize_t y) noexcept nogil:
    return (y + 1) * r.pitch + 1


cdef void measure_upright(const Relief* r) noexcept nogil:
    """Set `depths` to each pixel's distance from the ground in its own column."""
    cdef float far = r.height + r.width
    cdef Py_ssize_t i, x, pitch = r.pitch
    cdef float* line
    cdef Run run
    for i in range(r.count):
        run = r.runs[i]
        line = r.depths + row_start(r, run.y)
        for x in range(run.first, run.stop):
            line[x] = line[x - pitch] + 1 if run.y else far
    for i in range(r.count - 1, -1, -1):
        run = r.runs[i]
        line = r.depths + row_start(r, run.y)
        for x in range(run.first, run.stop if run.y < r.height - 1 else 0):
            line[x] = min(line[x], line[x + pitch] + 1)


cdef void measure_run(
    float* line, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t* places, double* values,
    double* starts,
) noexcept nogil:
    """Turn upright distances into Euclidean ones, by the lower envelope of their parabolas."""
    cdef Py_ssize_t x, k = -1
    cdef double value, start = 0
    for x in range(first, stop):
        value = <double>line[x] * line[x] + <double>x * x
        while k >= 0:
            start = (value - values[k]) / (2 * (x - places[k]))
            if start > starts[k]:
                break
            k -= 1
        k += 1
        places[k], values[k], starts[k] = x, value, start if k else -1e300
    for x in range(stop - 1, first - 1, -1):
        while starts[k] > x:
            k -= 1
        line[x] = sqrtf(<float>(values[k] + <double>x * (x - 2 * places[k])))


cdef void blur_depths(const Relief* r, float* spare) noexcept nogil:
    """Smooth the depths within the runs by the binomial of three. The picture's border repeats."""
    cdef Py_ssize_t i, x, up, down, count = 0, last = r.width - 1
    cdef float* line
    cdef float left, middle, right
    cdef Run run
    for i in range(r.count):
        run = r.runs[i]
        line = r.depths + row_start(r, run.y)
        up, down = -r.pitch if run.y else 0, r.pitch if run.y < r.height - 1 else 0
        x = max(run.first - 1, 0)
        left = line[x + up] + line[x + down] + 2 * line[x]
        middle = line[run.first + up] + line[run.first + down] + 2 * line[run.first]
        for x in range(run.first, run.stop):
            x = min(x + 1, last)
            right = line[x + up] + line[x + down] + 2 * line[x]
            spare[count] = (left + right + 2 * middle) * <float>0.0625
            left, middle, count = middle, right, count + 1
    for i in range(r.count):
        run = r.runs[i]
        memcpy(r.depths + row_start(r, run.y) + run.first, spare, 4 * (run.stop - run.first))
        spare += run.stop - run.first


cdef inline Py_ssize_t step_of(const Relief* r, int direction) noexcept nogil:
    """The directions are the nine pixels around one, in raster order."""
    return (direction // 3 - 1) * r.pitch + direction % 3 - 1


cdef Py_ssize_t point_uphill(const Relief* r) noexcept nogil:
    """Give each peak its number from 1, and each other pixel -1 less its steepest direction."""
    cdef Py_ssize_t i, at, start, peaks = 0
    cdef Py_ssize_t[9] steps
    cdef float[9] scales
    cdef float rise, steepest
    cdef int k, best
    for k in range(9):
        steps[k], scales[k] = step_of(r, k), 1 if k % 2 else 0.70710678
    for i in range(r.count):
        start = row_start(r, r.runs[i].y)
        for at in range(start + r.runs[i].first, start + r.runs[i].stop):
            best, steepest = -1, 0
            for k in range(9):
                rise = (r.depths[at + steps[k]] - r.depths[at]) * scales[k]
                best = k if rise > steepest else best
                steepest = rise if rise > steepest else steepest
            peaks += best < 0
            r.basins[at] = peaks if best < 0 else -1 - best
    return peaks


cdef void fill_basins(const Relief* r, Basin* basins) noexcept nogil:
    """Give each pixel the number of the peak that it climbs to."""
    cdef Py_ssize_t i, x, y, at, following
    cdef Py_ssize_t[9] steps
    cdef int32_t number
    for i in range(9):
        steps[i] = step_of(r, i)
    for i in range(r.count):
        y = r.runs[i].y
        for x in range(r.runs[i].first, r.runs[i].stop):
            at = row_start(r, y) + x
            while r.basins[at] < 0:
                at += steps[-1 - r.basins[at]]
            number, at = r.basins[at], row_start(r, y) + x
            basins[number].area += 1
            if r.depths[at] > basins[number].peak:
                basins[number].x, basins[number].y, basins[number].peak = x, y, r.depths[at]
            while r.basins[at] < 0:
                following = at + steps[-1 - r.basins[at]]
                r.basins[at], at = number, following


cdef Py_ssize_t list_saddles(const Relief* r, Basin* basins, Saddle* saddles) noexcept nogil:
    """List where basins meet. Without `saddles`, only count how many there may be."""
    cdef Py_ssize_t i, at, start, other, first, second, count = 0
    cdef Saddle* last
    cdef float height
    cdef int k
    for i in range(r.count):
        start = row_start(r, r.runs[i].y)
        for at in range(start + r.runs[i].first, start + r.runs[i].stop):
            for k in range(4):
                other = at + (r.pitch + k - 1 if k < 3 else 1)
                if r.basins[other] == r.basins[at] or not r.basins[other]:
                    continue
                if saddles:
                    first = min(r.basins[at], r.basins[other])
                    second = max(r.basins[at], r.basins[other])
                    height = min(r.depths[at], r.depths[other])
                    last = saddles + basins[second].last_saddle
                    if count and last.first == first and last.second == second:
                        last.height = max(last.height, height)
                        continue
                    saddles[count] = Saddle(first, second, height)
                    basins[second].last_saddle = count
                count += 1
    return count


cdef int by_basins(const void* left, const void* right) noexcept nogil:
    cdef const Saddle* a = <const Saddle*>left
    cdef const Saddle* b = <const Saddle*>right
    if a.first != b.first:
        return 1 if a.first > b.first else -1
    return (a.second > b.second) - (a.second < b.second)


cdef int highest_first(const void* left, const void* right) noexcept nogil:
    cdef float a = (<const Saddle*>left).height, b = (<const Saddle*>right).height
    return by_basins(left, right) if a == b else 1 if a < b else -1


cdef Py_ssize_t rank_saddles(Saddle* saddles, Py_ssize_t count) noexcept nogil:
    """Keep the highest saddle of each pair of basins, and sort those. Returns their number."""
    cdef Py_ssize_t i, kept = 0
    qsort(saddles, count, sizeof(Saddle), by_basins)
    for i in range(count):
        if kept and not by_basins(saddles + i, saddles + kept - 1):
            saddles[kept - 1].height = max(saddles[kept - 1].height, saddles[i].height)
        else:
            saddles[kept] = saddles[i]
            kept += 1
    qsort(saddles, kept, sizeof(Saddle), highest_first)
    return kept


cdef inline bint is_neck(
    const Basin* thick, const Basin* thin, double height, double min_area, bint is_first_round
) noexcept nogil:
    cdef double dx = thick.x - thin.x, dy = thick.y - thin.y
    cdef bint is_far = sqrt(dx * dx + dy * dy) > SPAN * (<double>thick.peak + thin.peak)
    if is_far and thin.peak < SHAFT * thick.peak and height > THREAD * thin.peak:
        return False
    return not is_first_round or (
        height <= NECK * thin.peak
        and height <= thin.peak - LEAST_DENT
        and (thin.peak >= LOBE * thick.peak or height <= DEEP_NECK * thin.peak)
        and (not is_far or height <= THREAD * thin.peak)
        and min(thick.area, thin.area) >= min_area
    )


cdef void merge_basins(
    Basin* basins, const Saddle* saddles, Py_ssize_t count, double min_area, Py_ssize_t* parents
) noexcept nogil:
    cdef Py_ssize_t i, thick, thin, attempt
    cdef bint has_merged
    for attempt in range(MERGING_ROUNDS):
        has_merged = False
        for i in range(count):
            thick, thin = root_of(parents, saddles[i].first), root_of(parents, saddles[i].second)
            if basins[thick].peak < basins[thin].peak:
                thick, thin = thin, thick
            if thick != thin and not is_neck(
                basins + thick, basins + thin, saddles[i].height, min_area, attempt == 0
            ):
                parents[thin], has_merged = thick, True
                basins[thick].area += basins[thin].area
        if not has_merged:
            return


def split_runs(runs, double min_area, labels):
    """Label the parts between necks. The twin is `_reference.measure.necks.split_runs`."""
    cdef Relief r
    cdef Py_ssize_t i, x, peaks, meetings, area = 0, found = 0, first, stop
    r.height, r.width = labels.shape
    cdef int32_t* out = <int32_t*>rows_of(labels, r.height, 4 * r.width)
    r.runs, r.count, r.pitch = read_runs(runs, r.height, r.width), len(runs), r.width + 2
    for i in range(r.count):
        area += r.runs[i].stop - r.runs[i].first
    cdef Scratch scratch = open_scratch()
    r.depths = <float*>take_zeros(&scratch, 4 * (r.height + 2) * r.pitch)
    r.basins = <int32_t*>take_zeros(&scratch, 4 * (r.height + 2) * r.pitch)
    cdef float* spare = <float*>take(&scratch, 4 * area)
    cdef Py_ssize_t* places = <Py_ssize_t*>take(&scratch, r.pitch * sizeof(Py_ssize_t))
    cdef double* values = <double*>take(&scratch, 2 * r.pitch * sizeof(double))
    with nogil:
        measure_upright(&r)
        for i in range(r.count):
            first, stop = max(r.runs[i].first - 1, 0), min(r.runs[i].stop + 1, r.width)
            measure_run(
                r.depths + row_start(&r, r.runs[i].y), first, stop, places, values, values + r.pitch
            )
        blur_depths(&r, spare)
        peaks = point_uphill(&r) + 1
    cdef Basin* basins = <Basin*>take_zeros(&scratch, peaks * sizeof(Basin))
    cdef Py_ssize_t* parents = <Py_ssize_t*>take(&scratch, peaks * sizeof(Py_ssize_t))
    cdef int32_t* numbers = <int32_t*>take_zeros(&scratch, 4 * peaks)
    with nogil:
        fill_basins(&r, basins)
        meetings = list_saddles(&r, basins, NULL)
    cdef Saddle* saddles = <Saddle*>take(&scratch, meetings * sizeof(Saddle))
    cdef Py_ssize_t part
    with nogil:
        for i in range(peaks):
            parents[i] = i
        meetings = rank_saddles(saddles, list_saddles(&r, basins, saddles))
        merge_basins(basins, saddles, meetings, min_area, parents)
        for i in range(r.count):
            first = row_start(&r, r.runs[i].y)
            for x in range(r.runs[i].first, r.runs[i].stop):
                if out[r.runs[i].y * r.width + x]:
                    part = root_of(parents, r.basins[first + x])
                    if not numbers[part]:
                        numbers[part] = found = found + 1
                    out[r.runs[i].y * r.width + x] = numbers[part]
        close_scratch(&scratch)
    return found
