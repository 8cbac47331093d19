"""The thresholds of `review`."""

# Time
SECONDS = 10.0
SOLVING_SHARE = 0.4
"""Of the time limit, for the model as it is. Until there is a solution, that search goes on."""
COMPLETING_SHARE = 0.15
"""For finding the values that a hint leaves out."""
CLOSING_SECONDS = 0.3
CLOSING_FACTOR = 0.5
"""An engine takes those seconds to stop. The remarks then take this many times as long as the survey did."""
SHORTEST_TRIAL = 0.25
TRIAL_FACTOR = 1.5
"""An eased model gets at least those seconds, and this many times what the model needed for its first bound."""
QUICK_START = {"max_presolve_iterations": 1, "cp_model_probing_level": 0, "symmetry_level": 0}
"""CP-SAT's parameters for an eased model's first turn, much of which would otherwise go to presolve."""
SUSPECT_WEIGHT = 2
"""A suspected mistake gets this many times as long as a price."""

# Families
MOST_SAMPLED_TERMS = 50_000
"""In one constraint of each kind. Beyond that, the spacing of their variables no longer tells two kinds apart."""

# Suspects
SMALLEST_BIG_M = 3
SMALLEST_CEILING = 4
"""A variable with a smaller bound is mostly a code or a level, whose bound is its meaning."""
NARROWEST_GUESS = 10
"""A bound of less than this many times the lower one is a chosen range, as 2..8 is, and not a guess."""
COST_DISTANCE = 3
"""The cost depends on a quantity that is within so many constraints of one in the objective."""
WIDENING = 100
"""A suspect bound is multiplied by this."""
MOST_CONDITIONS = 4
"""So many of the constraints on an indicator are tried as its meaning."""

# Remarks without a search
REPEATED_SHARE = 0.1
"""Data may make a few constraints of a family alike. From this share on, a loop is to blame."""
HUGE_RANGE = 10**9
UNUSED_RANGE = 1000
"""A huge range is needless if it is this many times the largest value in the solution."""
WEIGHT_RATIO = 10**6
"""Between the objective's largest and smallest weights."""

# Progress
RECENT_SHARE = 0.5
"""What has moved in this last share of the search is still moving."""

# Text
WIDTH = 120
SHOWN_REMARKS = 6
SHOWN_ROWS = 8
SHOWN_ITEMS = 3
SHOWN_TERMS = 3
LONGEST_TEXT = 160
"""Of one constraint or name."""
PLOTTED_GAPS = 3
"""The plot reaches so many times the last gap beyond the last objective and bound."""
KEPT_ITEMS = 10
"""The largest terms of each family of costs."""
