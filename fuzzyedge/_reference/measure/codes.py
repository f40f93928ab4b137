"""Numbers that the kernels and their twins share. Lengths are in pixels."""

# The caliper.
STEP_SIGMAS = 7.0
"""A step's slope is so many times the σ of the slopes that noise makes."""
STEP_SHARE = 0.05
"""A step spans at least this share of the profile's extent."""
FOOT = 0.01
"""Slopes below this share of a step's steepest are shading, and no part of it."""
CORE, FRINGE = 2.5, 2.0
"""Slopes this near to a step count fully toward its place, and then less and less over so far."""
VALLEY = 0.75
"""Two steps of one sign are apart if the slope between them sinks to this share of the lesser."""

# Segments.
LONGEST_PIECE = 1024
"""Chains are first cut to this many points, which keeps the time of splitting them linear."""
SHORTEST_SEED = 5
SPLIT_TOLERANCE = 0.7
"""A chain is split where it departs farther from its chord."""
LINE_TOLERANCE = 0.6
"""A point belongs to a line if it is this near, and if its normal agrees."""
LINE_AGREEMENT = 0.88
"""The least cosine between the point's normal and the line's."""
STEADY_RUN = 3
"""A line goes on beyond a gap if so many points in a row follow it."""
SCRAP = 40
"""A failed line of fewer points leaves them to others."""
END_REACH = 1.0
"""A segment reaches this far beyond its last points, since blur rounds its corners off."""
MOST_BEND = 0.145
"""The most radians by which a segment's edge turns from end to end."""
ARC_RADIUS, ARC_SHARE = 300.0, 0.92
"""One that turns more is an arc if a lesser radius explains this share of its squared errors."""

# Ellipses.
SHORTEST_ARC = 10
LEAST_SAGITTA = 1.2
"""An arc that bulges less from its chord says too little about its ellipse."""
FIT_POINTS = 48
"""A trial fit takes at least so many points, evenly spread, and fewer than twice as many."""
ARC_AGREEMENT = 0.92
"""The least cosine between a point's normal and the ellipse's."""
ARC_TOLERANCE = 0.6
ARC_TOLERANCE_GROWTH = 0.07
MOST_ARC_TOLERANCE = 3.0
"""A point belongs to an ellipse within a distance that grows with the lesser half axis."""
MOST_ERROR = 0.55
"""The RMS distance of an ellipse's points is at most this share of that tolerance."""
TIGHT_ERROR, TIGHT_ERROR_GROWTH = 0.25, 0.008
SMOOTH_AGREEMENT = 0.985
"""A fit that is not tight needs this mean cosine, which a worn coin has and an octagon lacks."""
ROUNDNESS = 1.0
"""How firmly a short arc is taken for part of a circle, until more of it is known."""
LEAST_AXIS = 1.5
MOST_ELONGATION = 8.0
GROWTH = 0.7
"""An arc is followed twice as far while it covers this share of the way to one side."""
LEAP_COVERAGE = 0.2
"""An arc that covers this share of its ellipse looks for the rest beyond gaps of any size."""
LEAP_TOLERANCE = 0.15
MOST_LEAP_TOLERANCE = 8.0
"""It looks as far to the side as this share of the lesser half axis, up to a limit."""
CHANCE_LENGTH = 10.0
"""So much of an outline may fit by chance, so a small ellipse must be nearly whole."""
WHOLE = 0.85
"""This coverage is enough at any size."""
MOST_TRIES = 2
"""A point that has been part of so many failed ellipses starts no other."""
SEED_ERROR = 0.08
"""An arc starts an ellipse if its RMS error is at most this share of its bulge."""
GAIN = 1.05
"""A leap must lengthen the covered outline by this factor, and so many are tried."""
LEAPS = 3
OUTLIER = 5.0
"""A point has half the weight if it is so many times as far from the ellipse as the mean one."""
MOST_SHRINKAGE = 0.3
"""The most that is added to a half axis to make up for blur."""

# Objects.
CELL = 4
"""The side of the square cells on which the threshold is interpolated."""
PULL = 0.1
"""How much of a coarser cell's weight draws a finer one toward its level."""
NECK = 0.9
"""Two parts touch at a neck if it is narrower than this share of the thinner one."""
LEAST_DENT = 0.3
"""The neck's half width must also be so much less, since the grid of pixels makes slight dents."""
LOBE = 0.35
DEEP_NECK = 0.6
"""A part that is thinner than `LOBE` times the other is its lobe, unless the neck is so deep."""
SPAN = 2.2
"""Parts are the ends of one long thing if they lie farther apart than so many times their radii."""
THREAD = 0.2
"""A neck that is narrower than this share of the thinner part divides even those."""
SHAFT = 0.75
MERGING_ROUNDS = 16
"""A far part that is this much thinner is a piece of a shaft. Each round adds at least one."""
BLUR_VARIANCE = 1.2
"""That of the smoothing and of a sharp lens, in square pixels."""
MOST_SWELL = 0.15
"""The most that an outline is moved to make up for blur."""
DIRECTIONS = 32
REFINEMENTS = 9
"""An object's width is sought in so many directions, whose spacing is then halved so often."""
