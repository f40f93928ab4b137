"""The adaptive detector. Ridge pixels are graded in batches, with one row for each quantity."""
from libc.math cimport fabsf
from libc.stdint cimport INT32_MAX, int32_t
from libc.string cimport memset

from fuzzyedge._kernels.common.colors cimport gray_or_color
from fuzzyedge._kernels.common.planes cimport Floats, Plane, check_band, readable, row, writable
from fuzzyedge._kernels.common.scratch cimport Scratch, close_scratch, open_scratch, take
from fuzzyedge._kernels.simd.float8 cimport f8_add, f8_load, f8_multiply, f8_splat, f8_store, float8
from fuzzyedge._kernels.simd.vectors cimport V_BYTES
from fuzzyedge._kernels.workers.teams cimport Bands, share


cdef enum:
    MOST_FEATURES = 96
    MOST_ROUNDS = 4
    ONE_AS_BITS = 127 << 23  # the float 1

cdef struct Feature:
    int32_t operation, channel, level, across, along

cdef struct Round:
    Plane features, rules
    float base, cut
    bint reads_votes
    Py_ssize_t reach

cdef struct Grading:
    Plane image, out
    Plane* mask
    Py_ssize_t top
    int round_count
    float threshold
    float weak  # for marks, and negative for edges or their strength
    Round rounds[MOST_ROUNDS]
    Ridges ridges
    Level cells[LEVELS]
    Level* shares
    float* spare_row

cdef struct Work:  # on one batch
    float cosine[BATCH]  # of the normal's doubled angle
    float sine[BATCH]
    float sides[2][LANES * BATCH]
    float mixed[4][BATCH]
    float values[MOST_FEATURES][BATCH]

cdef struct Scoring:  # of some ridge pixels by one round
    const Grading* run
    const Round* stage
    Ridges ridges
    Work* works  # for each seat

cdef union Bits:
    float real
    int32_t whole


cdef inline float log_of(float value) noexcept nogil:
    """log2(1 + value), straight between powers of two: a float's bits read as an integer."""
    cdef Bits bits
    bits.real = value + <float>1
    return <float>(bits.whole - ONE_AS_BITS) * <float>(1.0 / (1 << 23))


cdef inline float squash(float score) noexcept nogil:
    """1 / (1 + 2**-score), with the power straight between integers."""
    cdef Bits power
    power.whole = <int32_t>(clipped(score, -24, 24) * <float>-(1 << 23)) + ONE_AS_BITS
    return <float>1 / (<float>1 + power.real)


cdef inline void project(
    const float* total, float sign, const float* lanes, const float* x, const float* y, Floats out
) noexcept nogil:
    """Add the signed projection of two lanes onto (x, y) to `total`, and clip it at 0."""
    cdef Py_ssize_t i
    cdef float value
    for i in range(BATCH):
        value = total[i] + sign * (lanes[i] * x[i] + lanes[BATCH + i] * y[i])
        out[i] = value if value > 0 else <float>0


cdef const float* channel_of(
    int channel, const float* lanes, const Work* work, const Ridges* batch, Floats out
) noexcept nogil:
    """A row of `lanes` itself, or `out` filled with a mixture of them."""
    cdef const float* total = lanes + 5 * BATCH
    cdef const float* a = lanes + 6 * BATCH
    cdef const float* b = lanes + 7 * BATCH
    cdef float one = 1, ten = 10  # a bare number would be a double
    cdef Py_ssize_t i
    if channel < RED_SHARE:
        return lanes + channel * BATCH
    if channel <= YELLOW_SHARE:
        a = lanes + (1 + channel - RED_SHARE) * BATCH
        for i in range(BATCH):
            out[i] = a[i] * <float>25 / (lanes[i] + <float>4)
    elif channel <= CROSSING:
        project(total, 1 if channel == PARALLEL else -1, a, work.cosine, work.sine, out)
    elif channel == GRAIN:
        for i in range(BATCH):
            out[i] = (a[i] * work.cosine[i] + b[i] * work.sine[i]) * ten / (total[i] + one)
    elif channel == SLANT:
        for i in range(BATCH):
            out[i] = (b[i] * work.cosine[i] - a[i] * work.sine[i]) * ten / (total[i] + one)
    else:
        a = lanes + BATCH
        project(total, 1 if channel == ALIKE else -1, a, batch.normal_x, batch.normal_y, out)
    return out


cdef inline void compare(
    const Feature* feature, const float* behind, Work* work, const Ridges* batch, Floats out
) noexcept nogil:
    """Compute one feature from what the probes found ahead of the edge and `behind` it."""
    cdef int operation = feature.operation, channel = feature.channel
    cdef const float* p = channel_of(channel, work.sides[0], work, batch, work.mixed[0])
    cdef const float* q
    cdef const float* next_p
    cdef const float* next_q
    cdef Py_ssize_t i
    if operation == LEVEL:
        for i in range(BATCH):
            out[i] = log_of(p[i])
        return
    q = channel_of(channel, behind, work, batch, work.mixed[1])
    if operation == LOWER:
        for i in range(BATCH):
            out[i] = log_of(min(p[i], q[i]))
    elif operation == HIGHER:
        for i in range(BATCH):
            out[i] = log_of(max(p[i], q[i]))
    elif operation == RATIO:
        for i in range(BATCH):
            out[i] = log_of(p[i]) - log_of(q[i])
    elif operation == GAP:
        for i in range(BATCH):
            out[i] = log_of(fabsf(p[i] - q[i]))
    elif operation == DISTANCE:
        next_p = channel_of(channel + 1, work.sides[0], work, batch, work.mixed[2])
        next_q = channel_of(channel + 1, behind, work, batch, work.mixed[3])
        for i in range(BATCH):
            out[i] = log_of(fabsf(p[i] - q[i]) + fabsf(next_p[i] - next_q[i]))
    elif operation == SUM:
        for i in range(BATCH):
            out[i] = p[i] + q[i]
    else:
        for i in range(BATCH):
            out[i] = p[i] - q[i]


cdef void measure(
    const Grading* run, const Plane* features, const Ridges* batch, Work* work
) noexcept nogil:
    """Fill `work.values` with a batch's features. Neighbours with the same probes share them."""
    cdef Feature feature, last = Feature(0, 0, -1, 0, 0)
    cdef Py_ssize_t number, i
    cdef int side, sides
    cdef float y, x
    for i in range(BATCH):
        y, x = batch.normal_y[i], batch.normal_x[i]
        work.cosine[i], work.sine[i] = x * x - y * y, (x + x) * y
    for number in range(features.height):
        feature = (<const Feature*>row(features, number))[0]
        if feature.operation <= OWN_SCORE:
            for i in range(BATCH):
                work.values[number][i] = (
                    batch.score[i] if feature.operation == OWN_SCORE else log_of(batch.contrast[i])
                )
            continue
        sides = 2 if feature.across or feature.along else 1
        if (feature.level != last.level or feature.across != last.across
                or feature.along != last.along):
            last = feature
            for side in range(sides):
                probe(
                    run.cells, run.shares, feature.level, batch, (1 - 2 * side) * feature.across,
                    (1 - 2 * side) * feature.along, work.sides[side],
                )
        compare(&feature, work.sides[sides - 1], work, batch, work.values[number])


cdef void infer(const Round* stage, Work* work, Floats score) noexcept nogil:
    """Add each rule's consequent to the score, as far as its evidence makes the rule fire."""
    cdef Py_ssize_t rule, number, i, part, count = stage.features.height
    cdef Py_ssize_t vectors = min(V_BYTES // 4, 8)  # as many sums as fill eight registers
    cdef const float* weights
    cdef const float* values
    cdef float8 weight
    cdef float8[8] sums
    cdef float[BATCH] evidence
    for i in range(BATCH):
        score[i] = stage.base
    for rule in range(stage.rules.height):
        weights = <const float*>row(&stage.rules, rule)
        for part in range(BATCH // (8 * vectors)):
            for i in range(vectors):
                sums[i] = f8_splat(weights[count])
            for number in range(count):
                weight, values = f8_splat(weights[number]), work.values[number] + 8 * vectors * part
                for i in range(vectors):
                    sums[i] = f8_add(sums[i], f8_multiply(weight, f8_load(values + 8 * i)))
            for i in range(vectors):
                f8_store(&evidence[8 * (vectors * part + i)], sums[i])
        for i in range(BATCH):
            score[i] += weights[count + 1] * clipped(evidence[i], 0, 1)


cdef Py_ssize_t count_above(const Ridges* ridges, Py_ssize_t y) noexcept nogil:
    """How many ridge pixels lie in the rows before `y`."""
    cdef Py_ssize_t middle, low = 0, high = ridges.count
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ridges.y[middle] < y else (low, middle)
    return low


cdef Ridges near_band(const Grading* run, const Ridges* ridges, Py_ssize_t reach) noexcept nogil:
    """The ridge pixels that lie within `reach` rows of those wanted."""
    cdef Ridges near = ridges_from(ridges, count_above(ridges, run.top - reach))
    near.count = count_above(&near, run.top + run.out.height + reach)
    return near


cdef Py_ssize_t keep_above(Ridges ridges, float cut) noexcept nogil:
    """Move the pixels that score above `cut` to the front, and return their count."""
    cdef Py_ssize_t i, kept = 0
    cdef float score
    for i in range(ridges.count):
        score = ridges.score[i]
        ridges.y[kept], ridges.x[kept] = ridges.y[i], ridges.x[i]
        ridges.normal_y[kept], ridges.normal_x[kept] = ridges.normal_y[i], ridges.normal_x[i]
        ridges.contrast[kept], ridges.score[kept] = ridges.contrast[i], score
        ridges.peak[kept] = ridges.peak[i]
        kept += score > cut
    return kept


cdef void gather_votes(Grading* run, const Ridges* ridges) noexcept nogil:
    """Refill the finest cells with the ridge pixels' beliefs and directions."""
    cdef const Level* cells = run.cells
    cdef Py_ssize_t i
    cdef float belief, square, vote, y, x, weight = 32
    cdef float* lanes
    memset(cells.first, 0, cells.height * cells.pitch * LANES * sizeof(float))
    for i in range(ridges.count):
        belief, y, x = squash(ridges.score[i]), ridges.normal_y[i], ridges.normal_x[i]
        square = belief * belief
        vote = square * weight
        lanes = cell_at(cells, LANES, ridges.y[i] // CELL, ridges.x[i] // CELL)
        lanes[0] += belief * weight
        lanes[1] += vote * x
        lanes[2] += vote * y
        lanes[3] += vote * square
        lanes[4] += weight
        lanes[5] += vote
        lanes[6] += vote * (x * x - y * y)
        lanes[7] += vote * ((x + x) * y)


cdef void store(const Grading* run, const Ridges* ridges) noexcept nogil:
    """Write the band's marks, edges or strengths."""
    cdef Plane out = run.out
    cdef Ridges found = ridges[0]
    cdef Py_ssize_t i, top = run.top
    cdef float threshold = run.threshold, weak = run.weak
    cdef int code
    for i in range(out.height):
        memset(row(&out, i), 0, out.width * out.itemsize)
    for i in range(found.count):
        found.score[i] = squash(found.score[i])
    if weak >= 0:
        for i in range(found.count):
            code = WEAK << (found.score[i] > threshold) | found.peak[i]  # STRONG is twice WEAK
            row(&out, found.y[i] - top)[found.x[i]] = code & -<int>(found.score[i] > weak)
    elif out.itemsize == 1:
        for i in range(found.count):
            row(&out, found.y[i] - top)[found.x[i]] = out.on & -<int>(found.score[i] > threshold)
    else:
        for i in range(found.count):
            (<float*>row(&out, found.y[i] - top))[found.x[i]] = found.score[i]


cdef void score_batch(void* context, int seat, Py_ssize_t number) noexcept nogil:
    cdef const Scoring* job = <Scoring*>context
    cdef Ridges batch = ridges_from(&job.ridges, number * BATCH)
    measure(job.run, &job.stage.features, &batch, &job.works[seat])
    infer(job.stage, &job.works[seat], batch.score)


cdef void grade(Grading* run, Work* works, int seats) noexcept nogil:
    """Run the rounds of rules, each on the pixels that can still affect the band."""
    cdef Round* stage
    cdef Scoring scoring
    cdef Ridges near, every = run.ridges
    cdef Py_ssize_t i, number, reach = 0, last = every.count - 1
    if every.count:  # harmless copies of the last pixel fill the last batch
        for i in range(every.count, every.count + BATCH):
            every.y[i], every.x[i], every.contrast[i] = every.y[last], every.x[last], 0
            every.normal_y[i], every.normal_x[i] = 0, 1
    memset(every.score, 0, (every.count + BATCH) * sizeof(float))
    if run.shares != NULL:
        build(run.shares, 1, run.spare_row)
    for number in range(run.round_count):
        if run.rounds[number].reads_votes:
            reach += run.rounds[number].reach
    near = near_band(run, &every, reach)
    for number in range(run.round_count):
        stage = &run.rounds[number]
        if number:
            near.count = keep_above(near, stage.cut)
        if stage.reads_votes:
            gather_votes(run, &near)
            reach -= stage.reach
            near = near_band(run, &near, reach)
        if stage.reads_votes or not number:
            build(run.cells, LANES, run.spare_row)
        scoring.run, scoring.stage, scoring.ridges, scoring.works = run, stage, near, works
        share(score_batch, &scoring, (near.count + BATCH - 1) // BATCH, seats)
    store(run, &near)


cdef Round read_round(object given) except *:
    cdef Round stage
    cdef Py_ssize_t i
    stage.features, stage.rules = readable(given.features), readable(given.rules)
    stage.base, stage.cut = given.base, given.cut
    stage.reads_votes, stage.reach = given.reads_votes, given.reach
    if (stage.features.width != 5 or stage.features.height > MOST_FEATURES
            or stage.rules.width != stage.features.height + 2
            or stage.features.itemsize != 4 or stage.rules.itemsize != 4):
        raise ValueError("a round's tables have the wrong shape or dtype")
    for i in range(stage.features.height):
        if not 0 <= (<const Feature*>row(&stage.features, i)).level < LEVELS:
            raise ValueError("a feature names a level that the pyramid lacks")
    return stage


cdef void grade_band(
    image, out, Py_ssize_t top, int floor, tuple rounds, float weak, float threshold, mask,
    int threads,
) except *:
    """Do the work of `mark`, or with a negative `weak` that of `detect`."""
    cdef Grading run
    cdef Plane valid
    cdef int number
    cdef Level[LEVELS] shares
    memset(&run, 0, sizeof(run))
    run.image, run.out = gray_or_color(image), writable(out)
    check_band(&run.image, &run.out, top)
    run.top, run.threshold, run.weak, run.round_count = top, threshold, weak, len(rounds)
    if not 1 <= run.round_count <= MOST_ROUNDS:
        raise ValueError(f"there must be 1 to {MOST_ROUNDS:d} rounds")
    if max(run.image.height, run.image.width) > INT32_MAX - 256:
        raise ValueError("the adaptive detector takes rows of fewer than 2**31 - 256 pixels")
    for number in range(run.round_count):
        run.rounds[number] = read_round(rounds[number])
    if mask is not None:
        valid = readable(mask)
        run.mask = &valid
        check_band(&run.image, &valid, 0)
    if (run.image.height // CELL + 4) * (run.image.width // CELL + 4) > INT32_MAX:
        raise MemoryError()  # cells are numbered in 32 bits

    cdef Bands bands = bands_of_cells(&run.image, threads)
    cdef Scratch scratch = open_scratch()
    cdef Work* works = <Work*>take(&scratch, bands.seats * sizeof(Work))
    take_levels(run.cells, LANES, &run.image, &scratch)
    run.spare_row = <float*>take(&scratch, LANES * run.cells[0].pitch * sizeof(float))
    if run.mask != NULL:
        run.shares = shares
        take_levels(shares, 1, &run.image, &scratch)
    with nogil:
        find_ridges(
            &run.image, run.mask, floor, &run.ridges, run.cells, run.shares, weak >= 0, bands,
            &scratch,
        )
        grade(&run, works, bands.seats)
        close_scratch(&scratch)


def detect(image, out, top, floor, rounds, threshold, mask):
    """Store each ridge pixel's strength, or in bytes whether that is above `threshold`.

    Twin: `_reference.adaptive.rules.detect`.
    """
    grade_band(image, out, top, floor, rounds, -1, threshold, mask, 1)


def mark(image, out, top, floor, rounds, weak, strong, mask, threads=1):
    """Give each ridge pixel above `weak` a mark that holds its class and its sub-pixel peak.

    Twin: `_reference.adaptive.rules.mark`.
    """
    grade_band(image, out, top, floor, rounds, weak, strong, mask, threads)
