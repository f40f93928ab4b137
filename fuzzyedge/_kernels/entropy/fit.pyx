"""The entropy detector's optimisation, which in Python would outlast the detection itself."""
from libc.math cimport exp, expm1, fabs, log, log1p, sqrt
from libc.stdint cimport int64_t, uint8_t

from fuzzyedge._kernels.common.planes cimport Plane, readable, row, table_of


cdef enum:
    BISECTIONS = 40
    DESCENT_STEPS = 100

cdef enum Variable:
    CROSSOVER
    FUZZIFIER

cdef struct Levels:  # those that are present
    int count
    double t, crossover
    double[256] share, gap  # gap is the distance below the top level
    double[256] membership, damping  # for the current fuzzifier; damping is exp(-t membership)


cdef double spread_of(const Levels* levels, const double* gaps) noexcept nogil:
    """Equation 6 of the paper: a spread from the gaps' second and fourth moments."""
    cdef double second = 0, fourth = 0
    cdef int k
    for k in range(levels.count):
        second += levels.share[k] * gaps[k] ** 2
        fourth += levels.share[k] * gaps[k] ** 2 * gaps[k] ** 2
    return sqrt(fourth / (2 * second))


cdef void fuzzify(Levels* levels, double fuzzifier) noexcept nogil:
    """Set each level's Gaussian membership for this fuzzifier."""
    cdef int k
    for k in range(levels.count):
        levels.membership[k] = exp(-levels.gap[k] ** 2 / (2 * fuzzifier ** 2))
        levels.damping[k] = exp(-levels.t * levels.membership[k])


cdef double slope(Levels* levels, Variable variable, double value) noexcept nogil:
    """The entropy's derivative, up to a positive factor."""
    cdef double crossover = value if variable == CROSSOVER else levels.crossover
    cdef double lift = exp(levels.t * crossover), odds, term, total = 0
    cdef int k
    if variable == FUZZIFIER:
        fuzzify(levels, value)
    for k in range(levels.count):
        odds = lift * levels.damping[k]
        term = levels.share[k] * (levels.membership[k] - crossover) * odds / (1 + odds) ** 2
        if variable == FUZZIFIER:
            term *= -levels.membership[k] * levels.gap[k] ** 2
        total += term
    return total


cdef double climb(
    Levels* levels, Variable variable, double start, double step, int steps
) noexcept nogil:
    """Walk uphill in entropy, and bisect the step on which the slope turns."""
    cdef double first = slope(levels, variable, start), near = start, far, middle
    cdef double direction = 1 if first > 0 else -1
    cdef int _step, _bisection
    if first == 0:
        return start
    for _step in range(steps):
        far = near + direction * step
        if direction * slope(levels, variable, far) <= 0:
            for _bisection in range(BISECTIONS):
                middle = (near + far) / 2
                if direction * slope(levels, variable, middle) > 0:
                    near = middle
                else:
                    far = middle
            return (near + far) / 2
        near = far
    return near


cdef double entropy_of(const Levels* levels) noexcept nogil:
    """The fuzzy entropy in bits, in a form that cannot overflow."""
    cdef double total = 0, z, odds
    cdef int k
    for k in range(levels.count):
        z = fabs(levels.t * (levels.membership[k] - levels.crossover))
        odds = exp(-z)
        total += levels.share[k] * (log1p(odds) + z * odds / (1 + odds))
    return total / log(2)


def fit_global(histogram, double t, bint optimize):
    """Give the spread, crossover, fuzzifier and entropy of a histogram.

    Twin: `_reference.entropy.fit.fit_global`.
    """
    cdef const int64_t* counts = <const int64_t*>table_of(histogram, 256, 8)
    cdef Levels levels
    cdef double[256] fuzzy_gaps
    cdef double total = 0, spread, fuzzifier, entropy
    cdef int k, top = 0
    with nogil:
        for k in range(256):
            total += counts[k]
            top = k if counts[k] else top
        levels.count, levels.t, levels.crossover = 0, t, 0.5
        for k in range(256):
            if counts[k]:
                levels.share[levels.count], levels.gap[levels.count] = counts[k] / total, top - k
                levels.count += 1
        fuzzifier = spread_of(&levels, levels.gap)
        fuzzify(&levels, fuzzifier)
        for k in range(levels.count):
            fuzzy_gaps[k] = 255 - 255 * levels.membership[k]
        spread = spread_of(&levels, fuzzy_gaps)
        if optimize:
            levels.crossover = climb(&levels, CROSSOVER, 0.5, 0.01, 50)
            fuzzifier = climb(&levels, FUZZIFIER, fuzzifier, min(1.0, fuzzifier / 100), 1)
            fuzzify(&levels, fuzzifier)
        entropy = entropy_of(&levels)
    return spread, levels.crossover, fuzzifier, entropy


cdef struct Samples:
    Plane rises
    int distinct
    uint8_t[256] present  # the rises above 0 that occur
    double[256] logarithm, power
    double[SAMPLES] total, derivative  # S, and dS / d alpha


cdef void weigh_samples(Samples* samples, double alpha) noexcept nogil:
    """Set each sample's S and its derivative for this α."""
    cdef Py_ssize_t i, k
    cdef uint8_t rise
    cdef double total, derivative
    for k in range(samples.distinct):
        rise = samples.present[k]
        samples.power[rise] = exp(alpha * samples.logarithm[rise])
    for i in range(samples.rises.height):
        total = derivative = 0
        for k in range(samples.rises.width):
            rise = <uint8_t>row(&samples.rises, i)[k]
            total += samples.power[rise]
            derivative += samples.power[rise] * samples.logarithm[rise]
        samples.total[i], samples.derivative[i] = total, derivative


cdef double pull(const Samples* samples, double scale, const double* derivatives) noexcept nogil:
    """The sum over samples of d(entropy) / dS times `derivatives`.

    A sample whose η is within 1e-12 of 0 or 1 adds nothing.
    """
    cdef double result = 0, exponent, rest, eta
    cdef Py_ssize_t i
    for i in range(samples.rises.height):
        exponent = samples.total[i] / scale
        if 1e-13 < exponent < 30:
            rest = -expm1(-exponent)
            eta = 1 - rest if exponent < 1 else exp(-exponent)
            if eta > 1e-12 and rest > 1e-12:
                result -= (log(rest) + exponent) * eta * derivatives[i] / scale
    return result


def fit_local(rises, double count, double spread, double alpha, double beta):
    """Tune α and then β by descent on the mean entropy of η.

    Twin: `_reference.entropy.fit.fit_local`.
    """
    cdef Samples samples
    cdef double tuned_alpha = alpha, tuned_beta = beta, before, log_spread = log(spread)
    cdef Py_ssize_t i, k, _step
    cdef uint8_t rise
    samples.rises, samples.distinct = readable(rises), 0
    if samples.rises.height > SAMPLES:
        raise ValueError("there are too many samples")
    with nogil:
        for k in range(256):
            samples.logarithm[k] = samples.power[k] = 0
        for i in range(samples.rises.height):
            for k in range(samples.rises.width):
                rise = <uint8_t>row(&samples.rises, i)[k]
                if rise and not samples.power[rise]:
                    samples.logarithm[rise], samples.power[rise] = log(rise), 1
                    samples.present[samples.distinct] = rise
                    samples.distinct += 1

        for _step in range(DESCENT_STEPS):
            weigh_samples(&samples, tuned_alpha)
            before = tuned_alpha
            tuned_alpha -= 1e-3 / count * pull(
                &samples, 2 * exp(beta * log_spread), samples.derivative
            )
            if tuned_alpha == before:
                break
        if not 1 <= tuned_alpha <= alpha + 0.2:
            tuned_alpha = alpha

        weigh_samples(&samples, tuned_alpha)
        for _step in range(DESCENT_STEPS):
            before = tuned_beta
            tuned_beta += 1e-4 / count * log_spread * pull(
                &samples, 2 * exp(tuned_beta * log_spread), samples.total
            )
            if tuned_beta == before:
                break
        if not beta / 2 <= tuned_beta <= alpha:
            tuned_beta = beta
    return tuned_alpha, tuned_beta
