"""Every tunable of recognition, with its reason. None affects what is sound, only what is tried."""

POLL_EVERY = 256
"""Small steps between two looks at the deadline: about a millisecond."""
MOST_CONSTRAINTS = 300_000
"""The normal form costs some microseconds and some hundred bytes a constraint, beside a solver that needs both."""
TABLE_BOOLEANS = 3
"""A table on this many Booleans has at most eight clauses."""
NOTABLE_SHARE = 0.2
"""A symmetry on less than this share of the variables, or pairs with less of the objective, change too little."""

SYMMETRY_FAILURES = 3
"""Values that look alike to colour refinement are nearly always alike, so a few failures mean that none are."""
ORDERED_CHOICES = 60
"""Ordering n choices takes clauses of up to n literals, and the first choices do nearly all of the pruning."""
FEWEST_CHOICES = 3
"""Fewer choices than this leave nothing worth ordering."""
FEWEST_VALUES = 3
"""Ordering two values halves a proof at best, which does not pay for a second run."""
CLIQUE_STEPS = 60_000
"""Candidates that the search for a large clique may weigh: some tens of milliseconds."""

MOST_TASKS = 500
"""Exclusions between tasks are listed pair by pair."""
EXCLUSIVE_SETS = 5
"""The heaviest set gives the bound, and a few more prune. Each costs a propagator at every node of the search."""

FEWEST_STOPS = 3
"""A circuit over fewer stops cannot have a subtour."""
LARGEST_RANK = 2**28
"""Rows on ranks are checked in 64 bits, where a few products of two such numbers fit."""

AUXILIARY_USES = 64
"""A variable with more constraints is a decision, not the auxiliary of one relation."""
CLUSTER_VARIABLES = 32
"""The auxiliaries of one relation: one for each value, where a pair of choices is compared value by value."""
CLUSTER_INTEGERS = 4
"""A difference, a distance, an index and a price. With more, or as many on one node, some of them are decisions."""
HUB_SPREAD = 6
"""Variables within a sixth of the most neighbours become nodes together, or a large model would take many passes."""
JOIN_ROWS = 2**18
"""The partial assignments held while one relation is worked out: a few milliseconds."""
NODE_VALUES = 512
"""A table between two variables has the square of this in cells."""

PAIRED_LITERALS = 200
"""An at-most-one becomes a clash for each pair of its literals."""

FEWEST_STEPS = 3
"""Fewer rows than this are no resource over time, and cost the solver nothing."""
TIME_STEPS = 100_000
"""Each step of the horizon is checked against its row."""

PART_CONSTRAINTS = 3
"""A smaller part is settled by presolve, and is not worth a call of its own."""
LARGEST_PART = 0.9
"""Splitting gains nothing if one part has more than this share of the constraints."""
MOST_PARTS = 64
"""Each part costs a call of the solver, of some milliseconds, so further ones are grouped."""
