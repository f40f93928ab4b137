"""Mamdani inference with many rules: a few samples at a time, and only the rules that fire."""
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from fuzzyedge._kernels.common.planes cimport Plane, readable, row, table_of, writable
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take


cdef enum:
    PITCH = (OUTPUT_SAMPLES + 8) // 8 * 8  # whole vectors, with room for one more rank
    LANES = 8  # samples that go together, since their strengths share a cache line
    # Strengths go into buckets by their exponent and the next five bits. Tiny ones share the first.
    BUCKETS = 256 * 32 + 1
    FIRST_BUCKET = (1023 - 256) * 32  # that of 2**-256, since a double's exponent has the bias 1023
    BUCKET_SHIFT = 52 - 5
    DIVIDED = 128  # marks a bucket that holds a grade, so that its strengths differ in rank

cdef struct OutputSet:
    double[PITCH] grades
    double[PITCH] rising  # the grades in order, and then infinity
    const int32_t* order
    int start, stop  # the grades outside these are 0
    Py_ssize_t rules  # how many of the listed rules conclude it

cdef struct Fired:  # the rules that fire for any sample of a group
    double* strengths  # LANES for each rule
    int32_t* ranks  # likewise
    int32_t* sets
    Py_ssize_t count

cdef struct Bin:
    double sum, count


cdef inline int bucket_of(double grade) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &grade, 8)
    return min(max(<int>(bits >> BUCKET_SHIFT) - FIRST_BUCKET, 0), <int>BUCKETS - 1)


cdef void read_set(OutputSet* shape, const double* grades, const int32_t* order) noexcept nogil:
    cdef int point
    shape.order, shape.start, shape.stop = order, PITCH, 0
    for point in range(PITCH):
        shape.grades[point] = grades[point] if point < OUTPUT_SAMPLES else 0
        shape.rising[point] = grades[order[point]] if point < OUTPUT_SAMPLES else INFINITY
        if shape.grades[point] != 0:
            shape.start, shape.stop = min(shape.start, point // 4 * 4), point // 4 * 4 + 4


cdef void index_set(const OutputSet* shape, uint8_t* first_ranks) noexcept nogil:
    """For each bucket of strengths, count grades that are sure to be less."""
    cdef Py_ssize_t rank, start = 0, stop
    for rank in range(OUTPUT_SAMPLES):
        if shape.rising[rank] > 0:
            stop = bucket_of(shape.rising[rank]) + 1
            memset(first_ranks + start, rank, max(stop - start, 0))
            first_ranks[stop - 1] |= DIVIDED
            start = stop
    memset(first_ranks + start, OUTPUT_SAMPLES, BUCKETS - start)


cdef void list_fired(
    Plane registers, const int32_t* rows, const int32_t* sets, Py_ssize_t rules, Py_ssize_t start,
    Fired* fired,
) noexcept nogil:
    """List the rules that fire for any of the `LANES` samples from `start` on."""
    cdef Py_ssize_t k, lane, count = 0, lanes = min(registers.width - start, <Py_ssize_t>LANES)
    cdef double* strengths = fired.strengths
    cdef const double* source
    cdef uint64_t[LANES] bits
    cdef uint64_t any_bits
    memset(bits, 0, sizeof(bits))
    for k in range(rules):
        source = <double*>row(&registers, rows[k]) + start
        if lanes == LANES:
            memcpy(bits, source, sizeof(bits))
        else:
            memcpy(bits, source, lanes * sizeof(double))
        any_bits = 0
        for lane in range(LANES):
            any_bits |= bits[lane]
        memcpy(strengths + count * LANES, bits, sizeof(bits))
        fired.sets[count] = sets[k]
        count += any_bits != 0
    for k in range(count * LANES):
        strengths[k] = greater(strengths[k], 0)
    fired.count = count


cdef inline bint fires_more_than(
    const Fired* fired, Py_ssize_t lane, Py_ssize_t most
) noexcept nogil:
    """Whether more than `most` rules fire for a sample."""
    cdef Py_ssize_t k, count = 0
    if fired.count <= most:
        return False
    for k in range(fired.count):
        count += fired.strengths[k * LANES + lane] > 0
        if count > most:
            return True
    return False


cdef inline void join_as(
    int implication, int aggregation, double strength, const double* grades, int start, int stop,
    double* curve,
) noexcept nogil:
    cdef Py_ssize_t point
    for point in range(start, stop):
        curve[point] = connected(
            aggregation, curve[point], connected(implication, strength, grades[point])
        )


cdef void join_in_turn(
    int implication, int aggregation, OutputSet* shapes, const Fired* fired, Py_ssize_t lane,
    double* curve,
) noexcept nogil:
    """Join one sample's conclusions rule by rule. The usual methods get loops of their own."""
    cdef double[PITCH] implied
    cdef double strength
    cdef OutputSet* shape
    cdef Py_ssize_t k, point
    memset(curve, 0, PITCH * sizeof(double))
    for k in range(fired.count):
        strength, shape = fired.strengths[k * LANES + lane], shapes + fired.sets[k]
        if strength == 0:
            continue
        if implication == MIN and aggregation == SUM:
            join_as(MIN, SUM, strength, shape.grades, shape.start, shape.stop, curve)
        elif implication == MIN and aggregation == PROBABILISTIC_SUM:
            join_as(MIN, PROBABILISTIC_SUM, strength, shape.grades, shape.start, shape.stop, curve)
        elif implication == PRODUCT and aggregation == PROBABILISTIC_SUM:
            join_as(
                PRODUCT, PROBABILISTIC_SUM, strength, shape.grades, shape.start, shape.stop, curve
            )
        else:
            for point in range(PITCH):
                implied[point] = strength
            connect(implication, implied, shape.grades, implied, PITCH)
            connect(aggregation, curve, implied, curve, PITCH)


cdef void rank_strengths(OutputSet* shapes, const uint8_t* first_ranks, Fired fired) noexcept nogil:
    """Count the grades of each rule's set that are less than its strength."""
    cdef Py_ssize_t k, lane, rank
    cdef double strength
    cdef const double* rising
    cdef const uint8_t* first
    for k in range(fired.count * LANES):
        fired.ranks[k] = bucket_of(fired.strengths[k])
    for k in range(fired.count):
        rising, first = shapes[fired.sets[k]].rising, first_ranks + fired.sets[k] * BUCKETS
        for lane in range(LANES):
            rank = first[fired.ranks[k * LANES + lane]]
            if rank & DIVIDED:
                rank, strength = rank - DIVIDED, fired.strengths[k * LANES + lane]
                while rising[rank] < strength:
                    rank += 1
            fired.ranks[k * LANES + lane] = rank


cdef void sum_by_rank(
    OutputSet* shapes, Py_ssize_t set_count, const uint8_t* first_ranks, Fired fired, Bin* bins,
    double* curves,
) noexcept nogil:
    """Sum the clipped sets of `LANES` samples, in a time of rules plus points, not their product.

    At a point of some grade, a weaker rule adds its strength and a stronger one adds that grade. So
    the strengths are binned by their rank among the set's grades, and running sums give each point.
    `bins` has `LANES` entries for each set and rank, and `curves` has as many for each point.
    """
    cdef Py_ssize_t k, rank, lane
    cdef double strength
    cdef double[LANES] weaker, stronger
    cdef double* grades
    cdef Bin* own
    cdef Bin* found
    memset(bins, 0, set_count * PITCH * LANES * sizeof(Bin))
    memset(curves, 0, PITCH * LANES * sizeof(double))
    for k in range(set_count):
        shapes[k].rules = 0
    rank_strengths(shapes, first_ranks, fired)
    for k in range(fired.count):
        own = bins + fired.sets[k] * PITCH * LANES
        shapes[fired.sets[k]].rules += 1
        for lane in range(LANES):
            found = own + fired.ranks[k * LANES + lane] * LANES + lane
            found[0] = Bin(found.sum + fired.strengths[k * LANES + lane], found.count + 1)
    for k in range(set_count):
        for lane in range(LANES):
            weaker[lane], stronger[lane] = 0, shapes[k].rules
        for rank in range(OUTPUT_SAMPLES):
            own, strength = bins + (k * PITCH + rank) * LANES, shapes[k].rising[rank]
            grades = curves + shapes[k].order[rank] * LANES
            for lane in range(LANES):
                weaker[lane] += own[lane].sum
                stronger[lane] -= own[lane].count
                grades[lane] += weaker[lane] + strength * stronger[lane]


def defuzzify_many(
    registers, strengths, sets, grades, order, Py_ssize_t most_in_turn, universe, double middle,
    int implication, int aggregation, int defuzzifier, out,
):
    """Do what `defuzzify` does, for many conclusions that share a few output sets.

    Twin: `_reference.rules.many_rules.defuzzify_many`.
    """
    cdef Plane values = readable(registers), table = readable(grades), ranks = readable(order)
    cdef Plane result = writable(out)
    cdef Py_ssize_t k, sample, lane, rules = len(strengths)
    cdef const int32_t* rows = <const int32_t*>table_of(strengths, rules, 4)
    cdef const int32_t* numbers = <const int32_t*>table_of(sets, rules, 4)
    cdef const double* points = <const double*>table_of(universe, OUTPUT_SAMPLES, 8)
    if (values.itemsize, table.itemsize, ranks.itemsize, result.itemsize) != (8, 8, 4, 8) or not (
        table.width == OUTPUT_SAMPLES and order.shape == grades.shape
        and result.width == values.width
    ):
        raise ValueError("the conclusions have the wrong shape or dtype")
    for k in range(rules):
        if not (0 <= rows[k] < values.height and 0 <= numbers[k] < table.height):
            raise ValueError("a conclusion names no register or no set")

    cdef Py_ssize_t indexed = table.height if rules > most_in_turn else 0
    cdef double most = INFINITY if aggregation == SUM else 1
    cdef Scratch scratch = open_scratch()
    cdef OutputSet* shapes = <OutputSet*>take(&scratch, table.height * sizeof(OutputSet))
    cdef Fired fired
    fired.strengths = <double*>take(&scratch, rules * LANES * sizeof(double))
    fired.ranks = <int32_t*>take(&scratch, rules * LANES * sizeof(int32_t))
    fired.sets = <int32_t*>take(&scratch, rules * sizeof(int32_t))
    cdef uint8_t* first_ranks = <uint8_t*>take(&scratch, indexed * BUCKETS)
    cdef Bin* bins = <Bin*>take(&scratch, indexed * PITCH * LANES * sizeof(Bin))
    cdef double* curves = <double*>take(&scratch, PITCH * LANES * sizeof(double))
    cdef double[PITCH] curve
    cdef bint summed = False
    with nogil:
        for k in range(table.height):
            read_set(shapes + k, <double*>row(&table, k), <int32_t*>row(&ranks, k))
        for k in range(indexed):
            index_set(shapes + k, first_ranks + k * BUCKETS)
        for sample in range(result.width):
            lane = sample % LANES
            if lane == 0:
                list_fired(values, rows, numbers, rules, sample, &fired)
                summed = False
            if not fires_more_than(&fired, lane, most_in_turn):
                join_in_turn(implication, aggregation, shapes, &fired, lane, curve)
            else:
                if not summed:
                    sum_by_rank(shapes, indexed, first_ranks, fired, bins, curves)
                    summed = True
                for k in range(OUTPUT_SAMPLES):
                    curve[k] = lesser(curves[k * LANES + lane], most)
            (<double*>result.data)[sample] = defuzzify_curve(
                curve, 1, points, OUTPUT_SAMPLES, middle, defuzzifier
            )
    close_scratch(&scratch)
