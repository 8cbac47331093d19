"""Every threshold of the second engines, with its reason."""

# Where a floating-point engine may give an opinion.
LARGEST_COEFFICIENT = 2**20
"""A flag may be off by the tolerance, and this many times that error must stay well below one unit."""
LARGEST_VALUE = 2**24
"""For the range of a column and the side of a row. SCIP's tolerance is relative to those."""
LOOSEST_TOLERANCE = 1e-6
"""The default of HiGHS and SCIP, at which they are best tested. It is only lowered where the numbers need that."""
WORST_ERROR = 0.125
"""The tolerance times the largest number that it applies to, in units."""
BOUND_MARGIN = 1e-4
"""Relative. HiGHS rounds its bound up to a whole cost, and has so turned an error of 1e-11 into one of a unit. Where
this margin reaches a unit, no bound proves an optimum, and only a refutation of every better point does."""

# The linear program.
MOST_CELLS = 3_000_000
"""Python takes ten seconds over this many coefficients, and HiGHS and SCIP would not finish anyway."""
FEW_VALUES = 128
"""A disequality is stated on a flag for each value if its variables have at most this many."""
CLIQUE_STEPS = 400_000
"""Candidates that the search for cliques may weigh: a few tenths of a second."""
CUT_ROUNDS = 60
"""Each round of cuts solves the relaxation from the start, and the last rounds gain little."""
LEAST_VIOLATION = 0.02
"""A cut that is violated by less moves the bound too little to pay for its row."""
MIP_TIME_SHARE = 0.9
"""The solver gets this share of the time that is left, so that its bound is reported before the worker is killed."""

# Pumpkin.
LARGEST_32_BIT = 2**29
"""For a value, and for the total of the magnitudes in a sum: a few such numbers added up still fit in 32 bits."""
LONGEST_HORIZON = 100_000
"""Pumpkin's cumulative works instant by instant, so one over a longer horizon is decomposed."""

# Aiming at a known solution.
WIDE_RANGE = 1000
"""A variable of a smaller range troubles no engine, so dominance is not tried on it."""
MOST_ENERGY_ROWS = 4
"""For one resource. The most crowded windows say nearly all that the others would."""
MOST_WINDOW_STARTS = 30
"""Windows open at this many of the earliest starts, which keeps the work near linear in the tasks."""
