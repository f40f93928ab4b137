"""Liang and Looney's competitive detector. Each file may call those before it."""
include "competitive_codes.pxi"

# The arithmetic
include "smooth.pyx"
include "features.pyx"
include "classify.pyx"
include "compete.pyx"
include "widths.pyx"
include "despeckle.pyx"

# The order of work
include "blocks.pyx"
include "panels.pyx"
include "sparse.pyx"
include "fused.pyx"
