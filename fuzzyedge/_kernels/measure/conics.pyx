"""Ellipses by linear least squares, and the distances of points from them."""
from libc.math cimport M_PI


cdef struct Ellipse:
    # Its points have xx x² + 2 xy x y + yy y² = 1, where x and y count from the centre.
    Point center
    double xx, xy, yy
    double a, b
    Point axis  # the unit vector along `a`


cdef inline double offset_from(const Ellipse* e, Point p, Point* outward) noexcept nogil:
    """Nearly the distance of a point outside the ellipse, and exactly that for a circle."""
    cdef double x = p.x - e.center.x, y = p.y - e.center.y
    cdef double gx = e.xx * x + e.xy * y, gy = e.xy * x + e.yy * y
    cdef double level = x * gx + y * gy, inverse = 1 / sqrt(gx * gx + gy * gy + 1e-30)
    outward[0] = Point(gx * inverse, gy * inverse)
    return (level - sqrt(fabs(level))) * inverse


cdef inline double perimeter_of(const Ellipse* e) noexcept nogil:
    """Ramanujan's first approximation."""
    return M_PI * (3 * (e.a + e.b) - sqrt((3 * e.a + e.b) * (e.a + 3 * e.b)))


cdef inline double tolerance_of(const Ellipse* e) noexcept nogil:
    return min(ARC_TOLERANCE + ARC_TOLERANCE_GROWTH * e.b, MOST_ARC_TOLERANCE)


cdef bint solve(double* system, int size, double* solution) noexcept nogil:
    """Solve the first `size` of five symmetric equations, of which the upper half is given.

    Each is a row of six numbers, whose last is the right side. Returns False if they are singular.
    """
    cdef int i, j, k
    cdef double factor, least = 1e-12 * system[0]
    for i in range(size):
        if not system[7 * i] > least:
            return False
        for j in range(i + 1, size):
            factor = system[6 * i + j] / system[7 * i]
            for k in range(j, 6):
                system[6 * j + k] -= factor * system[6 * i + k]
    for i in range(4, -1, -1):
        solution[i] = 0
        if i < size:
            factor = system[6 * i + 5]
            for j in range(i + 1, size):
                factor -= system[6 * i + j] * solution[j]
            solution[i] = factor / system[7 * i]
    return True


cdef bint fit_ellipse(
    const Point* points, const Py_ssize_t* members, Py_ssize_t count, Py_ssize_t stride,
    const double* weights, bint is_circle, double roundness, Ellipse* e,
) noexcept nogil:
    """Fit x² + y² = f + d x + e y + p (x² - y²) + 2 q x y to every `stride`th member.

    `weights` may be NULL. Returns False, and leaves `e` as it was, if the result is no ellipse.
    """
    cdef Point origin = Point(0, 0), at
    cdef Py_ssize_t i, used = (count + stride - 1) // stride
    cdef int j, k
    cdef double[30] system
    cdef double[6] terms
    cdef double[5] s
    cdef double x, y, weighted, scale = 0
    if used < 6:
        return False
    for i in range(used):
        at = points[members[i * stride]]
        origin.x, origin.y = origin.x + at.x, origin.y + at.y
    origin = Point(origin.x / used, origin.y / used)
    for i in range(used):
        at = points[members[i * stride]]
        scale += fabs(at.x - origin.x) + fabs(at.y - origin.y)
    if scale <= 0:
        return False
    scale = used / scale
    for j in range(30):
        system[j] = 0
    for i in range(used):
        at = points[members[i * stride]]
        x, y = (at.x - origin.x) * scale, (at.y - origin.y) * scale
        terms[0], terms[1], terms[2] = 1, x, y
        terms[3], terms[4], terms[5] = x * x - y * y, 2 * x * y, x * x + y * y
        for j in range(5):
            weighted = terms[j] * weights[i * stride] if weights else terms[j]
            for k in range(j, 6):
                system[6 * j + k] += weighted * terms[k]
    system[21] += roundness * scale * scale
    system[28] += roundness * scale * scale
    if not solve(system, 3 if is_circle else 5, s):
        return False

    cdef double p = s[3], q = s[4], stretch = sqrt(p * p + q * q)
    if not (1 - stretch) * MOST_ELONGATION * MOST_ELONGATION >= 1 + stretch:
        return False
    x = ((1 + p) * s[1] + q * s[2]) / (2 * (1 - stretch * stretch))
    y = ((1 - p) * s[2] + q * s[1]) / (2 * (1 - stretch * stretch))
    cdef double level = (s[0] + (s[1] * x + s[2] * y) / 2) / (scale * scale)
    if not LEAST_AXIS * LEAST_AXIS * (1 + stretch) <= level < 1e12:
        return False
    e.center = Point(origin.x + x / scale, origin.y + y / scale)
    e.xx, e.xy, e.yy = (1 - p) / level, -q / level, (1 + p) / level
    e.a, e.b = sqrt(level / (1 - stretch)), sqrt(level / (1 + stretch))
    at = Point(p + stretch, q) if p >= 0 else Point(fabs(q), (stretch - p) * (-1 if q < 0 else 1))
    x = sqrt(at.x * at.x + at.y * at.y)
    e.axis = Point(at.x / x, at.y / x) if x > 0 else Point(1, 0)
    return True
