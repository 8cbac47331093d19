"""The thresholds of `repair`."""

USUAL_SECONDS = 14.0
"""Without a time limit the search ends here, if it has a repair: to prove the least can be as hard as any optimum."""
SEARCHING_SHARE = 0.92
"""Of a time limit. The rest is for verifying and telling."""
EXPLAINING_SHARE = 0.3
SUSPECTS_SHARE = 0.5
MAIN_SHARE = 0.75
"""Each of the time that is left: for finding a conflict, for changing only that, and for changing anything."""
DEFINITIONS_SHARE = 0.7
"""Of a search that may change definitions, for changing few. The rest is for moving them little."""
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
