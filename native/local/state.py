"""The local search's copy of a model, and the assignment at which it stands."""

from arcsieve.native.kernels.jit import inlined, plain
from arcsieve.native.kernels.records import Floats, Ints, Record

NONE = plain(-1)
OFF, ON = plain(0), plain(1)
NO_LITERAL, NO_ARC, NO_STOP = (plain(2**62 + k) for k in range(3))
"""In place of a literal: there is none to set; the arc does not exist; the route cannot take the item."""

FIXED, FREE, MEMBER, LISTED, RISING, FALLING, COMPUTED = range(7)
"""A variable's role. A member belongs to a choice, and a listed one to a route. The last three follow from others."""

SUM, UNMET, LOW, HIGH, OWNER, STEP, STAMP, FLAGS = range(ROW := 8)
"""The cells of a row, which is known by the place of its first. `UNMET` counts the conditions that do not hold.

`STEP` is what the sum would gain if the owner went one step towards its rest, or 0 if the owner is a condition.
"""
SLEEPS, IS_LISTED = 1, 2
"""Flags. A row that sleeps is seldom enforced, and its sum is kept only while it is."""

TERMS, CONDITIONS, READERS, OWNED = range(USES := 4)
"""The kinds of use of a variable."""

LEADER, WAKES = 0, 5
NODE = 6
"""The slots of a node. A task keeps its operands as the others last saw them, or on a machine the task before it."""

ROUTE, PREVIOUS, NEXT, ENTERING, RETURNING = range(ITEM := 5)
"""The slots of an item. The last two are the literals of its arcs from the item before it, and back to the depot."""


class Lists(Record):
    """Each route is a ring of items through a head, whose number is `items` plus the route's."""

    items: int
    routes: int
    slots: int
    first_route: Ints
    route_count: Ints
    is_optional: Ints
    misses: Ints
    """For each item, the variable that counts its arcs that do not exist."""
    near_start: Ints
    near: Ints
    first_item: Ints
    size: Ints
    grid: Ints
    stops: Ints
    """For each route: its family's items, and where its layer starts in `arcs` (NONE for a machine) and in `skips`."""
    arcs: Ints
    skips: Ints
    tasks: Ints
    subjects: Ints
    """For each listed literal: the literal, its layer's first route, its tail and its head. A depot is NONE."""
    before: Ints
    after: Ints
    removed: Ints
    """Room for the items of two routes, as they are and as they will be; and for those that are taken out."""


class State(Record):
    count: int
    value: Ints
    """The variables, and then slots for all else that undoing a move must restore."""
    low: Ints
    high: Ints
    price: Ints
    role: Ints
    subject: Ints
    """A variable's member, node or place in `Lists.subjects`. A variable that leans and its floor have each other."""
    level: Ints
    edge_start: Ints
    edges: Ints
    """The ends of the intervals of each domain that has holes."""
    use_start: Ints
    uses: Ints
    """Pairs: a row and a coefficient, a row and the value that meets its condition, or a node."""

    row_count: int
    rows: Ints
    weight: Floats
    part_start: Ints
    parts: Ints
    """For each row, pairs as in `uses`: its terms, and then its conditions."""
    part_row: Ints
    following: Ints
    preceding: Ints
    """For each variable, a ring of its terms in the sleeping rows that are awake. Its head is at `rings` plus it."""
    rings: int

    kind: Ints
    output: Ints
    data: Ints
    operand_start: Ints
    operands: Ints
    """Triples of a variable, a coefficient and an offset."""
    tables: Ints
    node_count: int
    node_slots: int

    member_start: Ints
    members: Ints
    choice_of: Ints
    may_be_empty: Ints
    holders: int
    """The first of the slots that hold each choice's member."""
    lists: Lists

    cost: int
    violated: int = 0
    """How many rows are."""
    penalty: Floats
    """One number: the weighted violation, less what it was when the move began."""
    move: int = 0
    broken: Ints
    broken_count: int = 0
    """The rows that this move has violated, if only for a moment."""
    trail: Ints
    trailed: int = 0
    trail_limit: int
    is_void: int = 0
    """Whether the move must be undone, as it makes no sense or sets off a cycle."""
    queue: Ints
    queued: int = 0
    is_queued: Ints
    random: int
    work: int = 0


@inlined
def uniform(state: State) -> float:
    """Park and Miller's generator."""
    state.random = state.random * 48271 % 2147483647
    return state.random / 2147483647


@inlined
def below(state: State, count: int) -> int:
    return int(uniform(state) * count)


@inlined
def put(state: State, slot: int, value: int) -> None:
    state.trail[state.trailed] = slot
    state.trail[state.trailed + 1] = state.value[slot]
    state.trailed += 2
    state.value[slot] = value


@inlined
def excess(state: State, row: int, total: int) -> int:
    """How far that sum is from those that the row allows."""
    low, high = state.rows[row + LOW], state.rows[row + HIGH]
    if low <= high:
        return max(low - total, total - high, 0)
    return max(min(low - total, total - high), 0)


@inlined
def violation(state: State, row: int) -> int:
    return excess(state, row, state.rows[row + SUM]) if state.rows[row + UNMET] == 0 else 0


@inlined
def operand(state: State, node: int, place: int) -> int:
    at = 3 * (state.operand_start[node] + place)
    return int(state.operands[at + 1] * state.value[state.operands[at]] + state.operands[at + 2])
