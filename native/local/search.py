"""What the search knows beyond the assignment: its dials, its best solution, and how each kind of move has fared."""

from arcsieve.native.kernels.jit import inlined
from arcsieve.native.kernels.records import Floats, Ints, Record
from arcsieve.native.local.state import State

TEMPERATURE, STRICTNESS, COST_WEIGHT, INCREMENT, CAP_INCREMENT, GROWTH, EASING = range(DIALS := 7)
"""The *energy* is `COST_WEIGHT` times the cost above the cap, and `STRICTNESS` times the weighted violation."""
NO_COST = 2**63 - 1
TRIES, WORK, GAINS = range(TALLY := 3)
VOID = 1e300
"""The energy of a move that must be undone."""


class Search(Record):
    decisions: Ints
    decision_count: int
    """The variables that are free, and one member of each choice."""
    priced: Ints
    priced_count: int
    stamps: int
    """The first of the slots that say which move last changed a variable or a choice. A move changes each once."""
    is_greedy: int = 0
    """Whether this move picks among several values by their first effects, and not at random."""
    marks: Ints
    mark: int = 0
    """The rows of a literal carry the current mark while a member is looked for that is like it."""
    wanted: Ints
    picked: int = 0
    target: int = 0
    """A variable, and the value that is wanted of it."""

    dials: Floats
    cap: int = 0
    first_cost: int = 0
    """When the move began."""
    period: int = 0
    """The steps between two changes of the weights."""
    patience: int = 0
    """If this is not 0, the period grows by it for each violated row, and begins again at each gain."""
    steps: int = 0
    unit: Floats
    """Each row's first weight, which makes up for its scale."""
    listed: Ints
    listed_count: int = 0
    """The violated rows, and some that no longer are."""

    odds: Floats
    """For each kind of move, the chance that it or an earlier one is drawn."""
    tallies: Floats
    rises: Ints
    """How many moves that violate nothing more would raise the cost, by the bit length of the rise."""
    moves: int = 0

    best: Ints
    best_cost: int
    changed: Ints
    changed_count: int
    is_changed: Ints
    """The variables that may differ from `best`."""


@inlined
def energy(state: State, search: Search) -> float:
    """Less what it was when the move began."""
    if state.is_void:
        return VOID
    rise = max(state.cost, search.cap) - max(search.first_cost, search.cap)
    return float(search.dials[COST_WEIGHT] * rise + search.dials[STRICTNESS] * state.penalty[0])
