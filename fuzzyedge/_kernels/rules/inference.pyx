"""Fuzzy inference on rows of samples. Each loop is simple enough for the compiler to vectorise."""
from libc.math cimport exp, fabs, pow
from libc.stdint cimport int32_t
from libc.string cimport memset

from fuzzyedge._kernels.common.planes cimport Plane, readable, row, table_of, writable
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take


cdef enum:
    BLOCK = 128  # samples that pass through every step while they are in cache

cdef struct Conclusions:
    Plane registers
    Plane grades  # a row for each point of the universe, a column for each conclusion
    const int32_t* strengths  # the register of each conclusion's firing strength
    const double* universe
    double middle  # the result where no rule fires
    int implication, aggregation


# The second argument wins against NaN, as in the processors' own instructions.
cdef inline double lesser(double a, double b) noexcept nogil:
    return a if a < b else b


cdef inline double greater(double a, double b) noexcept nogil:
    return a if a > b else b


cdef inline double connected(int operation, double a, double b) noexcept nogil:
    """Apply a fuzzy connective, or else divide."""
    if operation == MIN:
        return lesser(a, b)
    if operation == MAX:
        return greater(a, b)
    if operation == PRODUCT:
        return a * b
    if operation == SUM:
        return a + b
    if operation == PROBABILISTIC_SUM:
        return a + b - a * b
    if operation == BOUNDED_DIFFERENCE:
        return greater(a - (1 - b), 0)
    if operation == BOUNDED_SUM:
        return lesser(a + b, 1)
    if operation == EINSTEIN_PRODUCT:
        return a * b / (1 + (1 - a) * (1 - b))
    if operation == EINSTEIN_SUM:
        return (a + b) / (1 + a * b)
    return a / b


cdef inline void connect_as(
    int operation, const double* a, const double* b, double* out, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        out[i] = connected(operation, a[i], b[i])


cdef inline void connect(
    int operation, const double* a, const double* b, double* out, Py_ssize_t count
) noexcept nogil:
    """The usual connectives get loops of their own, free of branches."""
    if operation == MIN:
        connect_as(MIN, a, b, out, count)
    elif operation == MAX:
        connect_as(MAX, a, b, out, count)
    elif operation == PRODUCT:
        connect_as(PRODUCT, a, b, out, count)
    elif operation == SUM:
        connect_as(SUM, a, b, out, count)
    elif operation == PROBABILISTIC_SUM:
        connect_as(PROBABILISTIC_SUM, a, b, out, count)
    else:
        connect_as(operation, a, b, out, count)


cdef void transform(
    int operation, const double* z, const double* constants, double* out, Py_ssize_t count
) noexcept nogil:
    """Apply a hedge or a membership function with up to four constants."""
    cdef double a = constants[0], b = constants[1], c = constants[2], d = constants[3], t
    cdef Py_ssize_t i
    if operation == AFFINE:
        for i in range(count):
            out[i] = a * z[i] + b
    elif operation == POWER:
        for i in range(count):
            out[i] = z[i] * z[i] if a == 2 else pow(greater(z[i], 0), a)
    elif operation == INTENSIFY:
        for i in range(count):
            t = lesser(z[i], 1 - z[i])
            out[i] = 2 * (t * t) if z[i] <= 0.5 else 1 - 2 * (t * t)
    elif operation == TRAPEZOID:
        # The top of a vertical side and all of an open one are NaN, which becomes 1.
        for i in range(count):
            t = lesser(lesser((z[i] - a) / (b - a), 1), lesser((d - z[i]) / (d - c), 1))
            out[i] = greater(t, 0)
    elif operation == GAUSSIAN:
        for i in range(count):
            t = lesser(greater(z[i] - a, c), d) / b
            out[i] = -(t * t)
        for i in range(count):
            out[i] = exp(out[i])
    elif operation == SIGMOID:
        for i in range(count):
            out[i] = 1 / (1 + exp(-a * (z[i] - b)))
    elif operation == GENERAL_BELL:
        for i in range(count):
            out[i] = 1 / (1 + pow(fabs((z[i] - c) / a), 2 * b))
    else:
        for i in range(count):
            out[i] = a


cdef void run_step(
    const Plane* registers, const int32_t* step, const double* constants, Py_ssize_t start,
    Py_ssize_t count,
) noexcept nogil:
    """Run one step of (operation, target, operand, operand) on a block of samples."""
    cdef double* out = <double*>row(registers, step[1]) + start
    cdef double* a = <double*>row(registers, step[2]) + start
    cdef double* b = <double*>row(registers, step[3]) + start
    cdef double otherwise = constants[0]
    cdef Py_ssize_t i
    if step[0] < IF_FIRED:
        connect(step[0], a, b, out, count)
    elif step[0] == IF_FIRED:
        for i in range(count):
            out[i] = a[i] if b[i] > 0 else otherwise
    else:
        transform(step[0], a, constants, out, count)


def run_program(registers, steps, constants):
    """Run a compiled rule system's steps on the rows of `registers`.

    Twin: `_reference.rules.inference.run_program`.
    """
    cdef Plane values = writable(registers), code = readable(steps), numbers = readable(constants)
    cdef Py_ssize_t block, k, start
    if (values.itemsize, code.itemsize, numbers.itemsize) != (8, 4, 8) or not (
        code.width == numbers.width == 4 and code.height == numbers.height
    ):
        raise ValueError("the program has the wrong shape or dtype")
    for k in range(code.height):
        for start in range(1, 4):
            if not 0 <= (<int32_t*>row(&code, k))[start] < values.height:
                raise ValueError("a step names no register")
    with nogil:
        for block in range((values.width + BLOCK - 1) // BLOCK):
            start = block * BLOCK
            for k in range(code.height):
                run_step(
                    &values, <int32_t*>row(&code, k), <double*>row(&numbers, k), start,
                    min(<Py_ssize_t>BLOCK, values.width - start),
                )


cdef inline void join_at(
    const Conclusions* said, Py_ssize_t point, Py_ssize_t start, Py_ssize_t count, double* joined
) noexcept nogil:
    """Aggregate the grades at one point of the output's range into `joined`, which holds zeros."""
    cdef double[BLOCK] implied
    cdef const double* strengths
    cdef double grade
    cdef Py_ssize_t k, i
    for k in range(said.grades.width):
        grade = (<double*>row(&said.grades, point))[k]
        if grade == 0:  # no connective changes anything then
            continue
        strengths = <double*>row(&said.registers, said.strengths[k]) + start
        if said.implication == MIN and said.aggregation == MAX:
            for i in range(count):
                joined[i] = greater(joined[i], lesser(strengths[i], grade))
            continue
        for i in range(count):
            implied[i] = grade
        connect(said.implication, strengths, implied, implied, count)
        connect(said.aggregation, joined, implied, joined, count)


cdef inline bint add_pair_at(
    const Conclusions* said, Py_ssize_t point, Py_ssize_t start, Py_ssize_t count, double* area,
    double* moment,
) noexcept nogil:
    """Add a point to the centroids' sums in one pass, and tell whether that was possible.

    It is in the usual case: min and max, and no more than two sets at the point.
    """
    cdef const double* grades = <double*>row(&said.grades, point)
    cdef (const double*)[2] strengths
    cdef double[2] tops
    cdef double joined, value = said.universe[point]
    cdef Py_ssize_t k, i, found = 0
    if said.implication != MIN or said.aggregation != MAX:
        return False
    for k in range(said.grades.width):
        if grades[k] != 0:
            if found == 2:
                return False
            for i in range(found, 2):
                strengths[i] = <double*>row(&said.registers, said.strengths[k]) + start
                tops[i] = grades[k]
            found += 1
    if not found:
        return True
    for i in range(count):
        joined = greater(lesser(strengths[0][i], tops[0]), lesser(strengths[1][i], tops[1]))
        area[i] += joined
        moment[i] += value * joined
    return True


cdef void centroids(
    const Conclusions* said, Py_ssize_t start, Py_ssize_t count, double* sums, double* out
) noexcept nogil:
    """Find a block's centroids point by point, without storing the joined sets."""
    cdef double* joined = sums
    cdef double* area = sums + BLOCK
    cdef double* moment = sums + 2 * BLOCK
    cdef double value
    cdef Py_ssize_t point, i
    memset(sums, 0, 3 * BLOCK * sizeof(double))
    for point in range(said.grades.height):
        if add_pair_at(said, point, start, count, area, moment):
            continue
        join_at(said, point, start, count, joined)
        value = said.universe[point]
        for i in range(count):
            area[i] += joined[i]
            moment[i] += value * joined[i]
            joined[i] = 0
    for i in range(count):
        out[i] = moment[i] / area[i] if area[i] > 0 else said.middle


cdef inline double defuzzify_curve(
    const double* curve, Py_ssize_t step, const double* universe, Py_ssize_t points, double middle,
    int defuzzifier,
) noexcept nogil:
    """Defuzzify one sample's curve, whose grades are `step` apart."""
    cdef double area = 0, height = 0, total = 0
    cdef Py_ssize_t point, count = 0, last = points - 1
    if defuzzifier == CENTROID:
        for point in range(points):
            area += curve[point * step]
            total += universe[point] * curve[point * step]
        return total / area if area > 0 else middle
    for point in range(points):
        area += curve[point * step]
        height = greater(curve[point * step], height)
    if height == 0:
        return middle
    for point in range(points):
        if defuzzifier == BISECTOR:
            total += curve[point * step]
            if total >= area / 2:
                return universe[point]
        elif curve[point * step] == height:
            if defuzzifier == SMALLEST_OF_MAXIMA:
                return universe[point]
            total += universe[point]
            count += 1
            last = point
    return total / count if defuzzifier == MEAN_OF_MAXIMA else universe[last]


cdef void defuzzify_block(
    const Conclusions* said, int defuzzifier, Py_ssize_t start, Py_ssize_t count, double* curves,
    double* out,
) noexcept nogil:
    cdef Py_ssize_t i
    if defuzzifier == CENTROID:
        centroids(said, start, count, curves, out)
        return
    memset(curves, 0, said.grades.height * BLOCK * sizeof(double))
    for i in range(said.grades.height):
        join_at(said, i, start, count, curves + i * BLOCK)
    for i in range(count):
        out[i] = defuzzify_curve(
            curves + i, BLOCK, said.universe, said.grades.height, said.middle, defuzzifier
        )


def defuzzify(
    registers, strengths, grades, universe, double middle, int implication, int aggregation,
    int defuzzifier, out,
):
    """Reduce Mamdani conclusions to one number for each sample.

    Twin: `_reference.rules.inference.defuzzify`.
    """
    cdef Conclusions said
    cdef Plane result = writable(out)
    cdef Py_ssize_t block, k, start
    said.registers, said.grades = readable(registers), readable(grades)
    said.universe = <const double*>table_of(universe, said.grades.height, 8)
    said.strengths = <const int32_t*>table_of(strengths, said.grades.width, 4)
    said.middle, said.implication, said.aggregation = middle, implication, aggregation
    if (said.registers.itemsize, said.grades.itemsize, result.itemsize) != (8, 8, 8) or not (
        said.grades.height and result.width == said.registers.width
    ):
        raise ValueError("the conclusions have the wrong shape or dtype")
    for k in range(said.grades.width):
        if not 0 <= said.strengths[k] < said.registers.height:
            raise ValueError("a conclusion names no register")

    cdef Py_ssize_t rows = 3 if defuzzifier == CENTROID else said.grades.height
    cdef Scratch scratch = open_scratch()
    cdef double* curves = <double*>take(&scratch, rows * BLOCK * sizeof(double))
    with nogil:
        for block in range((result.width + BLOCK - 1) // BLOCK):
            start = block * BLOCK
            defuzzify_block(
                &said, defuzzifier, start, min(<Py_ssize_t>BLOCK, result.width - start),
                curves, <double*>result.data + start,
            )
    close_scratch(&scratch)
