"""The sub-pixel outlines of labelled objects, and what they measure."""


cdef struct Outliner:
    const int32_t* labels
    const float* excess
    Py_ssize_t height, width
    uint8_t* visited  # whether the crack above each pixel is on an outline

cdef struct Loop:  # a row of the result
    double label, count, area, x, y, perimeter, length, width, angle

# Walking with the object on the right hand: east, south, west and north.
cdef int[4] AHEAD_X = [1, 0, -1, 0]
cdef int[4] AHEAD_Y = [0, 1, 0, -1]


cdef inline int32_t label_at(const Outliner* o, Py_ssize_t x, Py_ssize_t y) noexcept nogil:
    """It is -1 beyond the picture."""
    if <size_t>x >= <size_t>o.width or <size_t>y >= <size_t>o.height:
        return -1
    return o.labels[y * o.width + x]


cdef Py_ssize_t walk_outline(
    const Outliner* o, Py_ssize_t start_x, Py_ssize_t start_y, Point* points, uint8_t* is_crossing
) noexcept nogil:
    """Follow the cracks around an object from the one above a pixel, and give each its point."""
    cdef int32_t label = label_at(o, start_x, start_y)
    cdef Py_ssize_t x = start_x, y = start_y, count = 0, out_x, out_y
    cdef int way = 0
    cdef double inner, outer, share
    while True:
        out_x, out_y, share = AHEAD_Y[way], -AHEAD_X[way], 0.5
        is_crossing[count] = False
        if way == 0:
            o.visited[y * o.width + x] = True
        if label_at(o, x + out_x, y + out_y) == 0:
            inner, outer = o.excess[y * o.width + x], o.excess[(y + out_y) * o.width + x + out_x]
            if inner > 0 >= outer:
                share, is_crossing[count] = inner / (inner - outer), True
        points[count] = Point(x + share * out_x, y + share * out_y)
        count += 1
        if label_at(o, x + AHEAD_X[way] + out_x, y + AHEAD_Y[way] + out_y) == label:
            x, y, way = x + AHEAD_X[way] + out_x, y + AHEAD_Y[way] + out_y, (way + 3) & 3
        elif label_at(o, x + AHEAD_X[way], y + AHEAD_Y[way]) == label:
            x, y = x + AHEAD_X[way], y + AHEAD_Y[way]
        else:
            way = (way + 1) & 3
        if x == start_x and y == start_y and way == 0:
            return count


cdef inline Py_ssize_t wrapped(Py_ssize_t i, Py_ssize_t count) noexcept nogil:
    return i + count if i < 0 else i - count if i >= count else i


cdef void swell_outline(
    const Point* raw, const uint8_t* is_crossing, Py_ssize_t count, Point* points, Point* normals
) noexcept nogil:
    """Undo the shrinkage of bends by blur, and find the normals, which point into the object."""
    cdef Py_ssize_t i, before, after
    cdef Point a, b, p, normal
    cdef double chord, bulge, spans, shift
    for i in range(count):
        before, after = wrapped(i - 3, count), wrapped(i + 3, count)
        a, p, b = raw[before], raw[i], raw[after]
        chord = sqrt((b.x - a.x) * (b.x - a.x) + (b.y - a.y) * (b.y - a.y))
        normal = Point((a.y - b.y) / chord, (b.x - a.x) / chord) if chord > 0 else Point(0, 1)
        bulge = (p.x - a.x) * normal.x + (p.y - a.y) * normal.y
        spans = (p.x - a.x) * (b.x - p.x) + (p.y - a.y) * (b.y - p.y)
        shift = 0
        if is_crossing[before] and is_crossing[i] and is_crossing[after]:
            shift = min(max(BLUR_VARIANCE * bulge / max(spans, 1.0), -MOST_SWELL), MOST_SWELL)
        points[i], normals[i] = Point(p.x + shift * normal.x, p.y + shift * normal.y), normal


cdef double extent_along(const Point* points, Py_ssize_t count, double angle) noexcept nogil:
    cdef double x = cos(angle), y = sin(angle), low = 1e300, high = -1e300, t
    cdef Py_ssize_t i
    for i in range(count):
        t = points[i].x * x + points[i].y * y
        low, high = t if t < low else low, t if t > high else high
    return high - low


cdef void find_width(const Point* points, Py_ssize_t count, Loop* loop) noexcept nogil:
    """The least extent in any direction, and the extent at right angles to that."""
    cdef double spacing = M_PI / DIRECTIONS, best = 0, least = 1e300, angle, extent, middle = 0
    cdef int k
    for k in range(DIRECTIONS + 2 * REFINEMENTS):
        if k >= DIRECTIONS and (k - DIRECTIONS) % 2 == 0:
            middle, spacing = best, spacing / 2
        if k < DIRECTIONS:
            angle = k * spacing
        else:
            angle = middle + (spacing if (k - DIRECTIONS) % 2 else -spacing)
        extent = extent_along(points, count, angle)
        if extent < least - 1e-9:
            best, least = angle, extent
    loop.angle = best - M_PI / 2 if best > 0 else best + M_PI / 2
    loop.width, loop.length = least, max(extent_along(points, count, loop.angle), least)


cdef void measure_loop(const Point* points, Py_ssize_t count, Loop* loop) noexcept nogil:
    cdef Point origin = points[0], a = Point(0, 0), b
    cdef double area = 0, x = 0, y = 0, perimeter = 0, cross
    cdef Py_ssize_t i
    for i in range(1, count + 1):
        b = points[wrapped(i, count)]
        b = Point(b.x - origin.x, b.y - origin.y)
        cross = a.x * b.y - b.x * a.y
        area, x, y = area + cross, x + (a.x + b.x) * cross, y + (a.y + b.y) * cross
        perimeter += sqrt((b.x - a.x) * (b.x - a.x) + (b.y - a.y) * (b.y - a.y))
        a = b
    loop.count, loop.area, loop.perimeter = count, area / 2, perimeter
    loop.x, loop.y = x / 6 + origin.x * area / 2, y / 6 + origin.y * area / 2


cdef Py_ssize_t count_cracks(const Outliner* o, const Run* runs, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i, x, y, cracks = 0
    cdef int32_t label
    for i in range(count):
        y = runs[i].y
        for x in range(runs[i].first, runs[i].stop):
            label = o.labels[y * o.width + x]
            if label > 0:  # an outline has as many cracks below as above, and right as left
                cracks += (label_at(o, x, y - 1) != label) + (label_at(o, x - 1, y) != label)
    return 2 * cracks


def trace_outlines(labels, runs, excess):
    """Outline the objects. The twin is `_reference.measure.outlines.trace_outlines`."""
    cdef Outliner o
    o.height, o.width = labels.shape
    o.labels = <const int32_t*>rows_of(labels, o.height, 4 * o.width)
    o.excess = <const float*>rows_of(excess, o.height, 4 * o.width)
    cdef const Run* rows = read_runs(runs, o.height, o.width)
    cdef Py_ssize_t count = len(runs), cracks = count_cracks(&o, rows, count)
    cdef Py_ssize_t i, x, y, size, found = 0, used = 0
    cdef int32_t label, latest = 0
    points, normals = np.empty((cracks, 2)), np.empty((cracks, 2))
    cdef Point* point_rows = <Point*>writable(points).data
    cdef Point* normal_rows = <Point*>writable(normals).data
    cdef Scratch scratch = open_scratch()
    cdef Point* raw = <Point*>take(&scratch, cracks * sizeof(Point))
    cdef uint8_t* is_crossing = <uint8_t*>take(&scratch, cracks)
    cdef Loop* loops = <Loop*>take(&scratch, cracks // 4 * sizeof(Loop))
    o.visited = <uint8_t*>take_zeros(&scratch, o.height * o.width)
    with nogil:
        for i in range(count):
            y = rows[i].y
            for x in range(rows[i].first, rows[i].stop):
                label = o.labels[y * o.width + x]
                if label <= 0 or label_at(&o, x, y - 1) == label or o.visited[y * o.width + x]:
                    continue
                size = walk_outline(&o, x, y, raw, is_crossing)
                swell_outline(raw, is_crossing, size, point_rows + used, normal_rows + used)
                loops[found] = Loop(label, 0, 0, 0, 0, 0, 0, 0, 0)
                measure_loop(point_rows + used, size, loops + found)
                if label > latest:
                    find_width(point_rows + used, size, loops + found)
                    latest = label
                found, used = found + 1, used + size
    try:
        return points, normals, table_from(loops, found, sizeof(Loop))
    finally:
        close_scratch(&scratch)
