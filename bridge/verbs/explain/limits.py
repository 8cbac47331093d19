"""The thresholds of `explain`."""

# Arguments
MOST_OVERLOAD_TASKS = 1500
"""The search for an overloaded window is quadratic."""
SHORT_SUM = 3
"""Terms, as in an interval. A chain of such rows reads better as it is than as a count."""
COUNTING_SECONDS = 3.0
COUNTING_SECONDS_PER_TERM = 2e-5
"""A counting argument is an easy linear program. One that takes longer is unlikely to have a readable certificate."""
LARGEST_DENOMINATOR = 10**5
"""Of the fractions to which its multipliers are rounded."""
SCREENED_TERMS = 20_000
SCREENING_SHARE = 0.7
"""On a larger program the simplex method takes seconds, so a first-order method goes first, for this share of them."""
NEGLIGIBLE_MULTIPLIER = 1e-9
NEGLIGIBLE_ROUGH_MULTIPLIER = 1e-4
"""Beside the largest, for each of the two methods."""

# Conflicts
PATIENCE = 4.0
PATIENCE_SHARE = 0.3
"""Those seconds, or this share of a limit, go to minimising a first conflict with an argument, and to further ones."""
FURTHER_SHARE = 0.25
"""Of the time that is left for further conflicts, for minimising one that has an argument."""
MOST_CONFLICTS = 100
MINIMISING_SHARE = 0.75
"""Of what remains of a limit, where there is no argument. The bounds and the confirmation need the rest."""
TRIAL_SECONDS = 1.5
TRIAL_FACTOR = 3.0
TRIAL_GROWTH = 1.5
"""A trial gets those seconds, or that many times as long as the whole model took, and more after each stall."""
MOST_STALLS = 2
"""Without a time limit, minimising ends once this many trials have been undecided."""
MANY_CONSTRAINTS = 30
"""For more than these, asking MAC where it fails saves trials."""
WEIGHING_WORK = 50_000_000
"""Of MAC, to learn which constraints its failures involve."""
COMPACTED_CONSTRAINTS = 1000
"""A trial on at most these gets only the variables that it uses. A larger one is quicker to lower as blocks."""
WALKING_STEPS = 150
"""Of the local search for a solution that shows a constraint to be needed. One is usually a few steps from the last."""
BOUNDS_SECONDS = 2.0
WIDENING = 10
"""A bound is not to blame if the set stays infeasible when it moves by this many times the largest of them."""
CONFIRMING_SECONDS = 2.0

PRICING_SECONDS = 10.0
"""Without a time limit, for the price of a request."""

# Names
MANY_WORDS = 7
MANY_FIRST_WORDS = 12
"""A place in a name that takes this many different words holds data, such as people, and does not say what it is."""

# Text
MOST_CHARACTERS = 3600
MOST_LINES = 36
LAYOUTS = ((14, 8), (14, 3), (14, 1), (9, 1), (5, 1))
"""The most groups, and the most members of a small group, that are shown. The first that fits is taken."""
SHOWN_TERMS = 3
SHOWN_NAMES = 8
SHOWN_WORDS = 4
SHOWN_CONFLICTS = 3
SHOWN_CHANGES = 10
SHOWN_STEPS = 10
LONGEST_LINE = 240
