"""Straight pieces of chains, each grown along its line over junctions and gaps."""
from libc.math cimport atan2


cdef struct Line:
    Point center, normal  # the normal points to the brighter side

cdef struct Scatter:  # sums over points, which are counted from an origin to keep their digits
    Point origin
    double count, x, y, xx, xy, yy

cdef struct Liner:
    Chains chains
    uint8_t* taken
    Py_ssize_t* members  # the pixels of the segment that is growing
    Py_ssize_t count, max_gap
    double tolerance
    Scatter scatter
    Line line

cdef struct Segment:  # a row of the result
    double x1, y1, x2, y2, length, angle, contrast, error


cdef inline void add_point(Scatter* s, Point p) noexcept nogil:
    cdef double x = p.x - s.origin.x, y = p.y - s.origin.y
    s.count, s.x, s.y = s.count + 1, s.x + x, s.y + y
    s.xx, s.xy, s.yy = s.xx + x * x, s.xy + x * y, s.yy + y * y


cdef void fit_line(const Scatter* s, Line* line) noexcept nogil:
    """Total least squares. The normal stays on the side that it was on."""
    cdef double x = s.x / s.count, y = s.y / s.count
    cdef double half = ((s.xx - s.x * x) - (s.yy - s.y * y)) / 2, xy = s.xy - s.x * y
    cdef double root = sqrt(half * half + xy * xy)
    cdef Point normal = Point(-xy, half + root) if half >= 0 else Point(half - root, xy)
    cdef double size = sqrt(normal.x * normal.x + normal.y * normal.y)
    line.center = Point(s.origin.x + x, s.origin.y + y)
    if size > 0:
        if normal.x * line.normal.x + normal.y * line.normal.y < 0:
            size = -size
        line.normal = Point(normal.x / size, normal.y / size)


cdef inline double across(const Line* line, Point p) noexcept nogil:
    return (p.x - line.center.x) * line.normal.x + (p.y - line.center.y) * line.normal.y


cdef inline double along(const Line* line, Point p) noexcept nogil:
    return (p.x - line.center.x) * line.normal.y - (p.y - line.center.y) * line.normal.x


cdef inline bint suits_line(const Liner* g, Py_ssize_t pixel) noexcept nogil:
    cdef const Traits* at = g.chains.traits + pixel
    return (
        (not g.taken[pixel])
        & (at.normal_x * g.line.normal.x + at.normal_y * g.line.normal.y >= LINE_AGREEMENT)
        & (fabs(across(&g.line, g.chains.points[pixel])) <= g.tolerance)
    )


cdef Py_ssize_t judge_straight(const Chains* c, Piece piece, void* tolerance) noexcept nogil:
    cdef double distance
    cdef Py_ssize_t farthest = farthest_from_chord(c, piece, &distance)
    return KEEP if distance <= (<double*>tolerance)[0] else farthest


cdef bint start_line(Liner* g, Piece piece) noexcept nogil:
    """Fit a line to a piece's free points, and take those that suit it. Are they enough?"""
    cdef const Chains* c = &g.chains
    cdef Py_ssize_t i, pixel
    cdef Scatter empty = Scatter(c.points[c.order[piece.first]], 0, 0, 0, 0, 0, 0), s = empty
    cdef Point normal = Point(0, 0)
    for i in range(piece.first + 1, piece.stop - 1):
        pixel = c.order[i]
        if not g.taken[pixel]:
            add_point(&s, c.points[pixel])
            normal.x += c.traits[pixel].normal_x
            normal.y += c.traits[pixel].normal_y
    if s.count < SHORTEST_SEED - 2:
        return False
    g.line.normal, g.count = normal, 0
    fit_line(&s, &g.line)
    s = empty
    for i in range(piece.first + 1, piece.stop - 1):
        pixel = c.order[i]
        if suits_line(g, pixel):
            if g.count and fabs(
                along(&g.line, c.points[pixel]) - along(&g.line, c.points[g.members[g.count - 1]])
            ) > g.max_gap + 2:
                break
            add_point(&s, c.points[pixel])
            g.members[g.count] = pixel
            g.count += 1
    if g.count < SHORTEST_SEED - 2:
        return False
    for i in range(g.count):
        g.taken[g.members[i]] = True
    g.scatter = s
    fit_line(&s, &g.line)
    return True


cdef void extend_line(Liner* g, Point end) noexcept nogil:
    """Walk outward from one end, a column or a row at a time, and take the points on the way."""
    cdef Line* line = &g.line
    cdef bint is_level = fabs(line.normal.y) >= fabs(line.normal.x)
    cdef bint is_forward = end.x > line.center.x if is_level else end.y > line.center.y
    cdef Py_ssize_t u = nearest_whole(end.x if is_level else end.y), v, k, side, pixel
    cdef Py_ssize_t sure = g.count, fitted = g.count, run = STEADY_RUN
    cdef double gap = 0, major = line.normal.y if is_level else line.normal.x
    cdef double slope = -(line.normal.x if is_level else line.normal.y) / major
    cdef double stride = 1 / fabs(major)
    while gap < g.max_gap + 0.5 and fabs(slope) < 2:
        u += 1 if is_forward else -1
        if is_level:
            v = nearest_whole(line.center.y + (u - line.center.x) * slope)
        else:
            v = nearest_whole(line.center.x + (u - line.center.y) * slope)
        for k in range(3):
            side = v + (k if k < 2 else -1)
            pixel = pixel_at(&g.chains, u, side) if is_level else pixel_at(&g.chains, side, u)
            if pixel >= 0 and suits_line(g, pixel):
                break
        else:
            gap, run = gap + stride, 0
            continue
        g.members[g.count], g.taken[pixel] = pixel, True
        g.count, run = g.count + 1, run + 1
        if run < STEADY_RUN:
            continue
        for k in range(sure, g.count):
            add_point(&g.scatter, g.chains.points[g.members[k]])
        sure, gap = g.count, 0
        if 8 * (sure - fitted) >= fitted:
            fit_line(&g.scatter, line)
            fitted, major = sure, line.normal.y if is_level else line.normal.x
            slope = -(line.normal.x if is_level else line.normal.y) / major
    for k in range(sure, g.count):
        g.taken[g.members[k]] = False
    g.count = sure


cdef bint finish_line(Liner* g, double min_length, Segment* out) noexcept nogil:
    """Describe the segment, and tell whether it is long and straight enough."""
    cdef Line line = g.line
    fit_line(&g.scatter, &line)
    cdef double low = 0, high = 0, contrast = 0, squares = 0, t, d
    cdef double t2 = 0, t3 = 0, t4 = 0, bulge = 0
    cdef Py_ssize_t i
    cdef Point p
    for i in range(g.count):
        p = g.chains.points[g.members[i]]
        t, d = along(&line, p), across(&line, p)
        low, high = min(low, t), max(high, t)
        squares, contrast = squares + d * d, contrast + g.chains.traits[g.members[i]].contrast
        t2, t3, t4, bulge = t2 + t * t, t3 + t * t * t, t4 + t * t * t * t, bulge + d * t * t
    low, high = low - END_REACH, high + END_REACH
    if high - low < min_length or t2 <= 0:
        return False
    # The parabola that fits the distances has the curvature 2 bulge / spread. Of a piece that
    # bends too much, only the middle counts.
    cdef double spread = t4 - t2 * t2 / g.count - t3 * t3 / t2, excess
    if 2 * fabs(bulge) * (high - low) > MOST_BEND * spread:
        excess = high - low - MOST_BEND * spread / (2 * fabs(bulge))
        low, high = low + excess / 2, high - excess / 2
        if high - low < max(min_length, 1.0):
            return False
        if spread < 2 * fabs(bulge) * ARC_RADIUS and bulge * bulge > ARC_SHARE * squares * spread:
            return False
    out.x1, out.y1 = line.center.x + low * line.normal.y, line.center.y - low * line.normal.x
    out.x2, out.y2 = line.center.x + high * line.normal.y, line.center.y - high * line.normal.x
    out.length, out.angle = high - low, atan2(0.0 - line.normal.x, line.normal.y)
    out.contrast, out.error = contrast / g.count, sqrt(squares / g.count)
    return True


def find_segments(chains, double min_length, Py_ssize_t max_gap, double slack):
    """Fit segments to chains. The twin is `_reference.measure.segments.find_segments`."""
    cdef Liner g
    cdef Scratch scratch = open_scratch()
    cdef Py_ssize_t seeds, k, i, found = 0
    cdef Point first, last
    g.chains, g.max_gap = read_chains(chains, &scratch), max_gap
    g.tolerance = slack * LINE_TOLERANCE
    cdef double bulge = slack * SPLIT_TOLERANCE
    cdef Piece* pieces = split_chains(
        &g.chains, SHORTEST_SEED, judge_straight, &bulge, &seeds, &scratch
    )
    g.taken = <uint8_t*>take_zeros(&scratch, g.chains.pixels)
    g.members = <Py_ssize_t*>take(&scratch, g.chains.pixels * sizeof(Py_ssize_t))
    cdef Segment* rows = <Segment*>take(&scratch, seeds * sizeof(Segment))
    with nogil:
        for k in range(seeds):
            if start_line(&g, pieces[k]):
                first, last = g.chains.points[g.members[0]], g.chains.points[g.members[g.count - 1]]
                extend_line(&g, first)
                extend_line(&g, last)
                if finish_line(&g, min_length, rows + found):
                    found += 1
                elif g.count < SCRAP:
                    for i in range(g.count):
                        g.taken[g.members[i]] = False
    try:
        return table_from(rows, found, sizeof(Segment))
    finally:
        close_scratch(&scratch)
