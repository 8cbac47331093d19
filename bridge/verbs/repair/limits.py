"""The thresholds of `repair`."""

USUAL_SECONDS = 14.0
"""Without a time limit the search ends here, if it has a repair: to prove the least can be as hard as any optimum."""
LONGER_TRIES = (4, 16, float("inf"))
"""Times as long, while it has none."""
SEARCHING_SHARE = 0.95
"""Of a time limit. The rest is for verifying and telling."""
EXPLAINING_SHARE = 0.6
SOLVING_SHARE = 0.15
SUSPECTS_SHARE = 0.45
MAIN_SHARE = 0.9
"""Each of the time that is left: for arguments, for the model as it is, for the blamed levers, and for all levers."""
FLOOR_SHARE = 0.5
"""Of a search by limits, for a repair that only makes up the shortfall of the arguments."""
DEFINITIONS_SHARE = 0.7
"""Of a search that may change definitions, for changing few. The rest is for moving them little."""
SHORTEST_SEARCH = 1.5
"""Whatever its share. In fewer seconds CP-SAT may not get beyond its presolve."""
TIDYING_SECONDS = 1.0
"""For spreading a repair of the same cost over fewer changes."""
ALTERNATIVE_SECONDS = 2.5
MOST_ALTERNATIVES = 3

MOVING_COST = 1
DROPPING_COST = 2
"""Of changing a definition. To move one keeps more of it than to drop it."""
LARGEST_WEIGHT = 10**6

SHOWN_GROUPS = 5
SHOWN_CHANGES = 3
