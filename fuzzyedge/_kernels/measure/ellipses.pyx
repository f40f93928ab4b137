"""Arcs of chains, each grown along its ellipse over junctions, gaps and occlusions."""
from libc.math cimport cos, sin


cdef struct Rounder:
    Chains chains
    bint is_circle
    uint8_t* taken
    uint8_t* tries  # in how many failed ellipses each pixel has been
    uint8_t* listed  # whether it is among the members, while they are gathered
    Py_ssize_t* members
    double* weights
    Py_ssize_t count
    double polarity  # 1 if the outside is the brighter side, and else -1
    double covered  # the length of outline along which the members were found

cdef struct Oval:  # a row of the result
    double x, y, a, b, angle, contrast, coverage, error


cdef inline bint fit_roughly(
    const Chains* c, const Py_ssize_t* members, Py_ssize_t count, bint is_circle, Ellipse* e
) noexcept nogil:
    return fit_ellipse(
        c.points, members, count, max(count // FIT_POINTS, 1), NULL, is_circle, ROUNDNESS, e
    )


cdef Py_ssize_t judge_arc(const Chains* c, Piece piece, void* is_circle) noexcept nogil:
    """Keep a piece that an ellipse fits, drop a straight one, and split any other."""
    cdef double sagitta, offset, squares = 0
    cdef Py_ssize_t farthest = farthest_from_chord(c, piece, &sagitta), i
    cdef Py_ssize_t count = piece.stop - piece.first, stride = max(count // FIT_POINTS, 1)
    cdef Py_ssize_t used = (count + stride - 1) // stride
    cdef Ellipse e
    cdef Point outward
    if sagitta < LEAST_SAGITTA:
        return DROP
    if not fit_roughly(c, c.order + piece.first, count, (<bint*>is_circle)[0], &e):
        return farthest
    for i in range(used):
        offset = offset_from(&e, c.points[c.order[piece.first + i * stride]], &outward)
        squares += offset * offset
    # A piece must fit well for its own bulge, or every corner would pass for an arc.
    offset = min(MOST_ERROR * tolerance_of(&e), SEED_ERROR * sagitta)
    return KEEP if squares <= used * offset * offset else farthest


cdef inline double misfit(const Rounder* g, const Ellipse* e, Py_ssize_t pixel) noexcept nogil:
    """A free pixel's distance from the ellipse if its normal agrees, and else a huge one."""
    cdef Point outward
    cdef const Traits* at = g.chains.traits + pixel
    cdef double offset = offset_from(e, g.chains.points[pixel], &outward)
    cdef double agreement = g.polarity * (at.normal_x * outward.x + at.normal_y * outward.y)
    return fabs(offset) if agreement >= ARC_AGREEMENT and not g.taken[pixel] else 1e30


cdef void gather(
    Rounder* g, const Ellipse* e, Point anchor, double reach, double tolerance
) noexcept nogil:
    """List the nearest points along the outline, to `reach` pixels either side of `anchor`."""
    cdef Py_ssize_t steps = <Py_ssize_t>ceil(2 * M_PI * e.a), aside = <Py_ssize_t>(tolerance + 1)
    cdef double turn = 2 * M_PI / steps, turn_cos = cos(turn), turn_sin = sin(turn)
    cdef double x = anchor.x - e.center.x, y = anchor.y - e.center.y
    cdef double u = (x * e.axis.x + y * e.axis.y) / e.a, v = (y * e.axis.x - x * e.axis.y) / e.b
    cdef double size = sqrt(u * u + v * v), dx, dy, stride, walked, least, distance, c, s
    cdef Py_ssize_t way, i, k, column, line, pixel, best
    cdef bint is_level
    g.count, g.covered = 0, 0
    for way in range(2):
        c, s, walked = u / size if size else 1, v / size if size else 0, 0
        for i in range((steps + 1 - way) // 2):
            if way:
                c, s = c * turn_cos + s * turn_sin, s * turn_cos - c * turn_sin
            elif i:
                c, s = c * turn_cos - s * turn_sin, s * turn_cos + c * turn_sin
            column = nearest_whole(e.center.x + e.a * c * e.axis.x - e.b * s * e.axis.y)
            line = nearest_whole(e.center.y + e.a * c * e.axis.y + e.b * s * e.axis.x)
            dx = -e.a * s * e.axis.x - e.b * c * e.axis.y
            dy = -e.a * s * e.axis.y + e.b * c * e.axis.x
            stride, is_level = turn * sqrt(dx * dx + dy * dy), fabs(dx) >= fabs(dy)
            best, least = -1, tolerance
            for k in range(-aside, aside + 1):
                pixel = pixel_at(&g.chains, column + k * (not is_level), line + k * is_level)
                if pixel >= 0:
                    distance = misfit(g, e, pixel)
                    if distance < least:
                        best, least = pixel, distance
            if best >= 0:
                g.covered += stride
                if not g.listed[best]:
                    g.members[g.count], g.listed[best] = best, True
                    g.count += 1
            walked += stride
            if walked > reach:
                break
    for i in range(g.count):
        g.listed[g.members[i]] = False


cdef bint start_arc(Rounder* g, Piece piece, Ellipse* e) noexcept nogil:
    """Fit a piece that is still mostly free, and list its points that suit the ellipse."""
    cdef const Chains* c = &g.chains
    cdef Py_ssize_t i, pixel, count = piece.stop - piece.first, spent = 0
    cdef double lean = 0
    cdef Point p
    for i in range(piece.first, piece.stop):
        spent += g.taken[c.order[i]] | (g.tries[c.order[i]] >= MOST_TRIES)
    if 2 * spent > count or not fit_roughly(c, c.order + piece.first, count, g.is_circle, e):
        return False
    for i in range(piece.first, piece.stop):
        pixel = c.order[i]
        p = Point(c.points[pixel].x - e.center.x, c.points[pixel].y - e.center.y)
        lean += p.x * c.traits[pixel].normal_x + p.y * c.traits[pixel].normal_y
    g.polarity, g.count = 1 if lean > 0 else -1, 0
    for i in range(piece.first, piece.stop):
        g.members[g.count] = c.order[i]
        g.count += misfit(g, e, c.order[i]) < tolerance_of(e)
    return 2 * g.count > count


cdef inline bint refit(const Rounder* g, Ellipse* e) noexcept nogil:
    return fit_roughly(&g.chains, g.members, g.count, g.is_circle, e)


cdef bint grow_arc(Rounder* g, Piece piece, Ellipse* e) noexcept nogil:
    """Follow the ellipse ever farther, and at last leap over its gaps. Was that worth while?"""
    cdef Point anchor = g.chains.points[g.chains.order[(piece.first + piece.stop) // 2]]
    cdef double reach = (piece.stop - piece.first) / 2.0, before = 0
    cdef Ellipse leapt
    while True:
        reach *= 2
        gather(g, e, anchor, reach, tolerance_of(e))
        if not refit(g, e):
            return False
        if 2 * reach >= perimeter_of(e) or g.covered < max(GAIN * before, GROWTH * reach):
            break
        before = g.covered
    if g.covered < LEAP_COVERAGE * perimeter_of(e):
        return False
    gather(g, e, anchor, 1e30, tolerance_of(e))
    for _ in range(LEAPS):
        if GAIN * g.covered >= perimeter_of(e):
            break
        leapt, before = e[0], g.covered
        gather(
            g, e, anchor, 1e30,
            max(min(LEAP_TOLERANCE * e.b, MOST_LEAP_TOLERANCE), 2 * tolerance_of(e)),
        )
        if g.covered > GAIN * before and refit(g, &leapt) and leapt.a < 2 * e.a:
            gather(g, &leapt, anchor, 1e30, 1.5 * tolerance_of(&leapt))
            if refit(g, &leapt) and leapt.a < 2 * e.a:
                gather(g, &leapt, anchor, 1e30, tolerance_of(&leapt))
                if g.covered > GAIN * before:
                    e[0] = leapt
                    continue
        gather(g, e, anchor, 1e30, tolerance_of(e))
        break
    return True


cdef double weigh_members(Rounder* g, const Ellipse* e) noexcept nogil:
    """Give the members Cauchy's weights, which discount dust and burrs. Returns their RMS error."""
    cdef Py_ssize_t i
    cdef double total = 0, squares = 0, offset, scale
    cdef Point outward
    for i in range(g.count):
        g.weights[i] = offset = offset_from(e, g.chains.points[g.members[i]], &outward)
        total, squares = total + fabs(offset), squares + offset * offset
    scale = OUTLIER * total / g.count + 0.01
    for i in range(g.count):
        offset = g.weights[i] / scale
        g.weights[i] = 1 / (1 + offset * offset)
    return sqrt(squares / g.count)


cdef bint finish_ellipse(Rounder* g, Ellipse* e, double min_coverage, Oval* out) noexcept nogil:
    """Fit all the members, describe the ellipse, and tell whether it is a good one."""
    cdef double perimeter = perimeter_of(e), contrast = 0, variance = 0, agreement = 0
    cdef const Traits* at
    cdef Point outward
    cdef Py_ssize_t i
    out.coverage = min(g.covered / perimeter, 1.0)
    if out.coverage < max(min_coverage, min(min_coverage + CHANCE_LENGTH / perimeter, WHOLE)):
        return False
    weigh_members(g, e)
    if not fit_ellipse(g.chains.points, g.members, g.count, 1, g.weights, g.is_circle, 0, e):
        return False
    out.error = weigh_members(g, e)
    if out.error > MOST_ERROR * tolerance_of(e) * out.coverage:
        return False
    for i in range(g.count):
        at = g.chains.traits + g.members[i]
        contrast, variance = contrast + at.contrast, variance + at.variance
    if out.error > (TIGHT_ERROR + TIGHT_ERROR_GROWTH * e.b) * out.coverage:
        for i in range(g.count):
            at = g.chains.traits + g.members[i]
            offset_from(e, g.chains.points[g.members[i]], &outward)
            agreement += g.polarity * (at.normal_x * outward.x + at.normal_y * outward.y)
        if agreement < SMOOTH_AGREEMENT * g.count:
            return False
    # Blur draws a curved edge inward by half its variance times the curvature. The fit
    # follows the flanks more than the sharp tips of a slim ellipse.
    variance = (variance / g.count - 0.25) / 2
    out.a = e.a + min(variance * min(e.a / e.b, 2.0) / e.b, MOST_SHRINKAGE)
    out.b = e.b + min(variance * e.b / (e.a * e.a), MOST_SHRINKAGE)
    out.x, out.y, out.angle = e.center.x, e.center.y, atan2(e.axis.y, e.axis.x)
    out.contrast = contrast / g.count
    return True


def find_ellipses(chains, bint circles, double min_coverage):
    """Fit ellipses to chains. The twin is `_reference.measure.ellipses.find_ellipses`."""
    cdef Rounder g
    cdef Scratch scratch = open_scratch()
    cdef Py_ssize_t seeds, k, i, found = 0
    cdef Ellipse e
    cdef bint is_good
    g.chains, g.is_circle = read_chains(chains, &scratch), circles
    cdef Piece* pieces = split_chains(
        &g.chains, SHORTEST_ARC, judge_arc, &g.is_circle, &seeds, &scratch
    )
    cdef Py_ssize_t room = g.chains.pixels + 1
    g.taken, g.tries = <uint8_t*>take_zeros(&scratch, room), <uint8_t*>take_zeros(&scratch, room)
    g.listed = <uint8_t*>take_zeros(&scratch, room)
    g.members = <Py_ssize_t*>take(&scratch, room * sizeof(Py_ssize_t))
    g.weights = <double*>take(&scratch, room * sizeof(double))
    cdef Oval* rows = <Oval*>take(&scratch, seeds * sizeof(Oval))
    with nogil:
        for k in range(seeds):
            if not start_arc(&g, pieces[k], &e):
                continue
            if pieces[k].is_loop and g.count == pieces[k].stop - pieces[k].first:
                g.covered, is_good = perimeter_of(&e), True
            else:
                is_good = grow_arc(&g, pieces[k], &e)
            is_good = is_good and finish_ellipse(&g, &e, min_coverage, rows + found)
            found += is_good
            for i in range(g.count):
                g.taken[g.members[i]] = is_good
                g.tries[g.members[i]] = min(g.tries[g.members[i]] + 1, MOST_TRIES)
    try:
        return table_from(rows, found, sizeof(Oval))
    finally:
        close_scratch(&scratch)
