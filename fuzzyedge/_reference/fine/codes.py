"""Numbers that the kernels and their twins share."""

LEVEL = 64
"""The planes count so many units for each 8-bit level, so that smoothing loses nothing."""
WHITE = 255 * LEVEL
FULL_WEIGHT = 2**14
"""The outer weights of the filter 1 2 1, in parts of 2**16."""
MOST_PASSES = 12
LONGEST_STEP = 32
"""The farthest that a pass of smoothing may reach."""
CELL = 4
"""The side of the squares over which the surroundings are measured."""
MOST_CELL_STEP = 16
HEIGHTS = 3
"""The sets of peaks: those that are visible, high and very high."""
OCTAVE = 32
"""A peak's grade rises by this much when its contrast doubles."""
TAIL_LENGTH = 3
"""A free end points away from the pixel that lies so many steps behind it."""
WINDOW_HEIGHT = 5
WINDOW_WIDTH = 32
"""The size of the windows that the survey looks through."""
UNIT_GAIN = 256
"""The gain that leaves the needed contrast as it is."""
