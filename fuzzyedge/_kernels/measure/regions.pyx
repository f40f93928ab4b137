"""Connected regions as runs of pixels along the rows."""
from libc.string cimport memchr


cdef struct Run:
    Py_ssize_t y, first, stop, region

cdef struct Region:  # a row of the result
    double is_set, parent, area, cracks, border, x, y, xx, xy, yy


cdef inline Py_ssize_t root_of(Py_ssize_t* parents, Py_ssize_t i) noexcept nogil:
    while parents[i] != i:
        parents[i] = parents[parents[i]]
        i = parents[i]
    return i


cdef inline Py_ssize_t end_of_run(
    const uint8_t* marks, Py_ssize_t first, Py_ssize_t width
) noexcept nogil:
    cdef const void* other = memchr(marks + first, not marks[first], width - first)
    return <const uint8_t*>other - marks if other else width


cdef Py_ssize_t count_runs(const Plane* marks) noexcept nogil:
    cdef Py_ssize_t x, y, count = marks.height, width = marks.width
    cdef const uint8_t* line
    cdef int32_t changes
    for y in range(marks.height):
        line, changes = <const uint8_t*>row(marks, y), 0
        for x in range(1, width):
            changes += line[x] != line[x - 1]
        count += changes
    return count


cdef inline bint is_marked(const Plane* marks, const Run* run) noexcept nogil:
    return row(marks, run.y)[run.first]


cdef void join_runs(const Plane* marks, Run* runs, Py_ssize_t* parents) noexcept nogil:
    """List the runs. Each holds in `region` how many of its pixels have their like above them."""
    cdef Py_ssize_t y, x, count = 0, above = 0, row_start, k, a, b, reach
    cdef Run* run
    for y in range(marks.height):
        x, row_start = 0, count
        while x < marks.width:
            run, parents[count] = runs + count, count
            run[0] = Run(y, x, end_of_run(<const uint8_t*>row(marks, y), x, marks.width), 0)
            reach = is_marked(marks, run)  # marked pixels also join at their corners
            while above < row_start and runs[above].stop < x:
                above += 1
            for k in range(above, row_start):
                if runs[k].first >= run.stop + reach:
                    break
                if runs[k].stop + reach > x and is_marked(marks, runs + k) == reach:
                    run.region += min(run.stop, runs[k].stop) - max(x, runs[k].first)
                    a, b = root_of(parents, k), root_of(parents, count)
                    parents[max(a, b)] = min(a, b)
            x, count = run.stop, count + 1
        above = row_start


cdef inline void add_run(Region* region, const Run* run, const Plane* marks) noexcept nogil:
    cdef double length = run.stop - run.first, x = (run.first + run.stop - 1) / 2.0, y = run.y
    cdef double border = (run.first == 0) + (run.stop == marks.width)
    border += length * ((run.y == 0) + (run.y == marks.height - 1))
    region.area, region.border = region.area + length, region.border + border
    region.cracks += 2 + 2 * (length - run.region) - border
    region.x, region.y = region.x + length * x, region.y + length * y
    region.xx += length * (x * x + length * length / 12)
    region.xy += length * x * y
    region.yy += length * (y * y + 1.0 / 12)


def find_regions(marks):
    """Find a bool map's regions. The twin is `_reference.measure.regions.find_regions`."""
    cdef Plane plane = readable(marks)
    if marks.dtype != bool or marks.ndim != 2 or not marks.size:
        raise ValueError("the marks must be a bool picture, and not empty")
    cdef Py_ssize_t count = count_runs(&plane), i, root, found = 0
    table = np.empty((count, 4), np.intp)
    cdef Run* runs = <Run*>writable(table).data
    cdef Scratch scratch = open_scratch()
    cdef Py_ssize_t* parents = <Py_ssize_t*>take(&scratch, count * sizeof(Py_ssize_t))
    with nogil:
        join_runs(&plane, runs, parents)
        for i in range(count):
            found += parents[i] == i
    cdef Region* regions = <Region*>take_zeros(&scratch, found * sizeof(Region))
    cdef Py_ssize_t number
    with nogil:
        found = 0
        for i in range(count):
            root = root_of(parents, i)
            number = found if root == i else runs[root].region
            if root == i:
                regions[found].is_set = is_marked(&plane, runs + i)
                regions[found].parent = runs[i - 1].region if runs[i].first else found
                found += 1
            add_run(regions + number, runs + i, &plane)
            runs[i].region = number
        for i in range(found - 1, 0, -1):
            if not regions[i].border:
                regions[<Py_ssize_t>regions[i].parent].cracks -= regions[i].cracks
    try:
        return table, table_from(regions, found, sizeof(Region))
    finally:
        close_scratch(&scratch)


cdef const Run* read_runs(object runs, Py_ssize_t height, Py_ssize_t width) except? NULL:
    """Insist that they lie within a picture."""
    cdef const Run* rows = <const Run*>rows_of(runs, len(runs), sizeof(Run))
    cdef Py_ssize_t i
    for i in range(len(runs)):
        if not (0 <= rows[i].y < height and 0 <= rows[i].first < rows[i].stop <= width):
            raise ValueError("a run lies outside the picture")
    return rows


def paint_runs(runs, out):
    """Paint runs with their numbers. The twin is `_reference.measure.regions.paint_runs`."""
    cdef Py_ssize_t height = out.shape[0], width = out.shape[1], count = len(runs), i, x
    cdef int32_t* labels = <int32_t*>rows_of(out, height, 4 * width)
    cdef const Run* rows = read_runs(runs, height, width)
    cdef Run run
    with nogil:
        for i in range(count):
            run = rows[i]
            for x in range(run.y * width + run.first, run.y * width + run.stop):
                labels[x] = run.region
