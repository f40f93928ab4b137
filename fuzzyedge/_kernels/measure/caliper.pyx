"""The steps across a strip of the picture."""
from libc.math cimport ceil, exp, fabs, isfinite, sqrt
from libc.stdint cimport INT32_MAX, int32_t, uint8_t, uint16_t

from fuzzyedge._kernels.common.planes cimport Plane, borrow
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take


cdef enum:
    BATCH = 128

cdef struct Probe:
    Plane image
    Point start, along  # `along` is a unit vector
    double length
    Py_ssize_t width
    Py_ssize_t margin, count  # the profile has `count` samples, and begins `margin` before `start`

cdef struct Step:  # a row of the result
    double x, y, distance, contrast, score

cdef struct Pair:
    Step middle
    double width


cdef inline double sample_at(const char* at, Py_ssize_t itemsize) noexcept nogil:
    if itemsize == 1:
        return (<const uint8_t*>at)[0]
    if itemsize == 2:
        return (<const uint16_t*>at)[0]
    return (<const float*>at)[0] if itemsize == 4 else (<const double*>at)[0]


cdef inline double between(
    const char* at, Py_ssize_t itemsize, Py_ssize_t right, Py_ssize_t down, double u, double v
) noexcept nogil:
    """Interpolate between the sample `at` and those that lie `right` and `down` bytes from it."""
    cdef double a = sample_at(at, itemsize), b = sample_at(at + right, itemsize)
    cdef double c = sample_at(at + down, itemsize), d = sample_at(at + down + right, itemsize)
    cdef double upper = a + u * (b - a), lower = c + u * (d - c)
    return upper + v * (lower - upper)


cdef double gray_at(const Plane* image, double x, double y) noexcept nogil:
    """The luma at any place, with the border replicated."""
    x, y = min(max(x, 0.0), image.width - 1.0), min(max(y, 0.0), image.height - 1.0)
    cdef Py_ssize_t column = <Py_ssize_t>x, line = <Py_ssize_t>y, c
    cdef Py_ssize_t right = image.column_stride if column < image.width - 1 else 0
    cdef Py_ssize_t down = image.row_stride if line < image.height - 1 else 0
    cdef const char* at = image.data + line * image.row_stride + column * image.column_stride
    cdef double[3] values
    for c in range(image.channels):
        values[c] = between(
            at + c * image.channel_stride, image.itemsize, right, down, x - column, y - line
        )
    if image.channels == 1:
        return values[0]
    return 0.299 * values[0] + 0.587 * values[1] + 0.114 * values[2]


cdef inline bint is_inside(const Plane* image, double x, double y, double margin) noexcept nogil:
    return margin <= x <= image.width - 1 - margin and margin <= y <= image.height - 1 - margin


cdef inline void add_inner_samples(
    const Probe* probe, Point first, int count, double* sums
) noexcept nogil:
    """Add at most `BATCH` samples of a lane that stays clear of the border of a grey picture.

    The places, the loads and the interpolation have a loop each, so that two of them vectorise.
    """
    cdef Py_ssize_t right = probe.image.column_stride, down = probe.image.row_stride
    cdef Py_ssize_t itemsize = probe.image.itemsize
    cdef Point along = probe.along
    cdef int32_t[BATCH] columns, lines
    cdef uint16_t[BATCH] uppers, lowers  # each holds two pixels, the left one in its low byte
    cdef double[BATCH] us, vs
    cdef const char* at
    cdef double x, y
    cdef int i, a, b, c, d
    for i in range(count):
        x, y = first.x + i * along.x, first.y + i * along.y
        columns[i], lines[i] = <int32_t>x, <int32_t>y
        us[i], vs[i] = x - columns[i], y - lines[i]
    if itemsize > 1 or right != 1:
        for i in range(count):
            at = probe.image.data + lines[i] * down + columns[i] * right
            sums[i] += between(at, itemsize, right, down, us[i], vs[i])
        return
    for i in range(count):
        at = probe.image.data + lines[i] * down + columns[i]
        memcpy(&uppers[i], at, 2)
        memcpy(&lowers[i], at + down, 2)
    for i in range(count):
        a, b, c, d = uppers[i] & 255, uppers[i] >> 8, lowers[i] & 255, lowers[i] >> 8
        x, y = a + us[i] * (b - a), c + us[i] * (d - c)
        sums[i] += x + vs[i] * (y - x)


cdef void add_lane(const Probe* probe, double offset, double* sums) noexcept nogil:
    """Add the samples of a line that runs `offset` pixels beside the probe."""
    cdef const Plane* image = &probe.image
    cdef Point along = probe.along, aside = Point(-offset * along.y, offset * along.x)
    cdef Point first = Point(
        probe.start.x - probe.margin * along.x + aside.x,
        probe.start.y - probe.margin * along.y + aside.y,
    )
    cdef double x = first.x + probe.count * along.x, y = first.y + probe.count * along.y
    cdef Py_ssize_t i
    if (image.channels == 1 and max(image.width, image.height) <= INT32_MAX
            and is_inside(image, first.x, first.y, 1) and is_inside(image, x, y, 1)):
        i = 0
        while i < probe.count:
            add_inner_samples(
                probe, Point(first.x + i * along.x, first.y + i * along.y),
                min(probe.count - i, BATCH), sums + i,
            )
            i += BATCH
        return
    for i in range(probe.count):
        x, y = first.x + i * along.x, first.y + i * along.y
        if not is_inside(image, x, y, -0.5):
            x, y = x - aside.x, y - aside.y
        sums[i] += gray_at(image, x, y)


cdef void average_strip(const Probe* probe, double* profile, double* noise) noexcept nogil:
    """The mean of the lanes, and the difference of the two halves, which has the same noise."""
    cdef Py_ssize_t i, lane, half = probe.width // 2
    cdef double middle = (probe.width - 1) / 2.0, left, right
    for i in range(probe.count):
        profile[i] = noise[i] = 0
    if probe.width == 1:
        add_lane(probe, 0, profile)
        add_lane(probe, 2, noise)
        for i in range(probe.count):
            noise[i] = (profile[i] - noise[i]) * sqrt(0.5)
        return
    for lane in range(half):
        add_lane(probe, lane - middle, profile)
        add_lane(probe, middle - lane, noise)
    for i in range(probe.count):
        left, right = profile[i], noise[i]
        profile[i], noise[i] = left + right, (left - right) / sqrt(2.0 * half * probe.width)
    if probe.width % 2:
        add_lane(probe, 0, profile)
    for i in range(probe.count):
        profile[i] /= probe.width


cdef void find_slopes(
    const double* profile, Py_ssize_t count, const double* taps, Py_ssize_t radius, double* slopes
) noexcept nogil:
    """Smooth the differences. Slope `i` lies between samples `i + radius` and the next."""
    cdef Py_ssize_t i, k
    for i in range(count):
        slopes[i] = 0
    for k in range(2 * radius + 1):
        for i in range(count):
            slopes[i] += taps[k] * (profile[i + k + 1] - profile[i + k])


cdef double median_size(const double* values, Py_ssize_t count, double* sizes) noexcept nogil:
    """The upper median of the absolute values, by Hoare's selection in the buffer `sizes`."""
    cdef Py_ssize_t low = 0, high = count - 1, middle = count // 2, i, j
    cdef double pivot
    for i in range(count):
        sizes[i] = fabs(values[i])
    while low < high:
        pivot, i, j = sizes[middle], low, high
        while i <= j:
            while sizes[i] < pivot:
                i += 1
            while sizes[j] > pivot:
                j -= 1
            if i <= j:
                sizes[i], sizes[j] = sizes[j], sizes[i]
                i, j = i + 1, j - 1
        if j < middle:
            low = i
        if middle < i:
            high = j
    return sizes[middle]


cdef Py_ssize_t end_of_step(
    const double* slopes, Py_ssize_t first, Py_ssize_t count, double noise
) noexcept nogil:
    """Where the slope changes its sign, or has a valley before it rises to another peak."""
    cdef double sign = 1 if slopes[first] > 0 else -1, peak = 0, valley = 0, slope, lesser
    cdef Py_ssize_t i, lowest = first
    for i in range(first, count):
        slope = sign * slopes[i]
        if slope <= 0:
            return max(i, first + 1)
        lesser = min(peak, slope)
        if valley < VALLEY * lesser and lesser - valley > STEP_SIGMAS / 2 * noise:
            return lowest
        if slope > peak:
            peak, valley, lowest = slope, slope, i
        elif slope < valley:
            valley, lowest = slope, i
    return count


cdef double weigh_step(
    const double* slopes, Py_ssize_t first, Py_ssize_t stop, Step* step
) noexcept nogil:
    """Set the step's contrast, and its distance from slope 0. Returns its steepest slope."""
    cdef Py_ssize_t i
    cdef double peak = 0, weight, total = 0, moment = 0
    for i in range(first, stop):
        peak = max(peak, fabs(slopes[i]))
    step.contrast = 0
    for i in range(first, stop):
        if peak > 0 and fabs(slopes[i]) >= FOOT * peak:
            weight = (slopes[i] / peak) * (slopes[i] / peak)
            total, moment = total + weight, moment + weight * i
            step.contrast += slopes[i]
    if not total:
        step.distance = 0
        return 0
    step.distance, total, moment = moment / total, 0, 0
    for i in range(first, stop):
        weight = slopes[i] * min(max((CORE + FRINGE - fabs(i - step.distance)) / FRINGE, 0.0), 1.0)
        total, moment = total + weight, moment + weight * i
    step.distance = moment / total
    return peak


def find_steps(
    image, double x1, double y1, double x2, double y2, Py_ssize_t width, double sigma,
    double least, bint is_automatic, double unit,
):
    """Find the steps along a probe. The twin is `_reference.measure.caliper.find_steps`."""
    cdef Probe probe
    cdef Py_ssize_t radius = <Py_ssize_t>ceil(3 * sigma), i, first = 0, stop, found = 0
    probe.image, probe.start, probe.width = borrow(image, False, False), Point(x1, y1), width
    probe.length = sqrt((x2 - x1) * (x2 - x1) + (y2 - y1) * (y2 - y1))
    if not (probe.length > 0 and width > 0 and sigma > 0 and probe.image.channels in (1, 3)):
        raise ValueError("a probe needs a length, a width, and a grey or RGB picture")
    probe.along = Point((x2 - x1) / probe.length, (y2 - y1) / probe.length)
    probe.margin = 2 * radius + 1
    probe.count = <Py_ssize_t>ceil(probe.length) + 1 + 2 * probe.margin

    cdef Py_ssize_t count = probe.count - 2 * radius - 1
    cdef Scratch scratch = open_scratch()
    cdef double* profile = <double*>take(&scratch, probe.count * sizeof(double))
    cdef double* halves = <double*>take(&scratch, probe.count * sizeof(double))
    cdef double* slopes = <double*>take(&scratch, count * sizeof(double))
    cdef double* taps = <double*>take(&scratch, (2 * radius + 1) * sizeof(double))
    cdef Step* steps = <Step*>take(&scratch, count * sizeof(Step))
    cdef Step* step
    cdef double total = 0, low, high, noise, peak, least_slope = 0
    try:
        with nogil:
            average_strip(&probe, profile, halves)
            low = high = profile[0]
            for i in range(probe.count):
                low, high = min(low, profile[i]), max(high, profile[i])
                total += fabs(profile[i]) + fabs(halves[i])
        if not isfinite(total):
            return None
        with nogil:
            total = 0
            for i in range(2 * radius + 1):
                taps[i] = exp(-0.5 * ((i - radius) / sigma) * ((i - radius) / sigma))
                total += taps[i]
            for i in range(2 * radius + 1):
                taps[i] /= total
            find_slopes(halves, count, taps, radius, slopes)
            noise = median_size(slopes, count, halves)
            find_slopes(profile, count, taps, radius, slopes)
            noise = min(noise, 2 * median_size(slopes, count, halves)) / 0.6745
            if is_automatic:
                least, least_slope = max(least, STEP_SHARE * (high - low)), STEP_SIGMAS * noise
            while first < count:
                stop, step = end_of_step(slopes, first, count, noise), steps + found
                peak = weigh_step(slopes, first, stop, step)
                step.distance += radius + 0.5 - probe.margin
                if (peak > least_slope and fabs(step.contrast) >= least
                        and 0 <= step.distance <= probe.length):
                    step.x = x1 + step.distance * probe.along.x
                    step.y = y1 + step.distance * probe.along.y
                    step.contrast, step.score = step.contrast * unit, 1
                    found += 1
                first = stop
        return table_from(steps, found, sizeof(Step))
    finally:
        close_scratch(&scratch)


def pair_steps(steps, Py_ssize_t partners):
    """Pair steps with opposite ones. The twin is `_reference.measure.caliper.pair_steps`."""
    cdef Py_ssize_t count = len(steps), i, j, own, found = 0
    cdef const Step* rows = <const Step*>rows_of(steps, count, sizeof(Step))
    cdef Step a, b
    cdef Scratch scratch = open_scratch()
    cdef Pair* out = <Pair*>take(&scratch, count * partners * sizeof(Pair))
    for i in range(count):
        a, own = rows[i], 0
        for j in range(i + 1, count):
            b = rows[j]
            if (a.contrast > 0) == (b.contrast > 0):
                continue
            out[found].middle = Step(
                (a.x + b.x) / 2, (a.y + b.y) / 2, (a.distance + b.distance) / 2,
                (a.contrast - b.contrast) / 2, 1,
            )
            out[found].width = b.distance - a.distance
            found, own = found + 1, own + 1
            if own >= partners:
                break
    try:
        return table_from(out, found, sizeof(Pair))
    finally:
        close_scratch(&scratch)
