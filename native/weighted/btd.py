"""Lc-BTD+ (de Givry, Schiex and Verfaillie, 2006): branch and bound along a tree decomposition.

Once a cluster is assigned, each child's sub-problem is solved by itself, under the upper bound that the rest leaves it,
and what that shows is recorded for its separator's assignment. With one cluster this is plain branch and bound.

The local cut removes a value of the current sub-problem that cannot improve on that sub-problem's upper bound.
Pseudo-tree search (the paper's FDAC-PTS) keeps no records, and adds the global cut: it removes a value of any unsolved
sub-problem that cannot improve on the best complete solution.
"""

from arcsieve.models.lowering.weighted import FORBIDDEN
from arcsieve.native.kernels.jit import ZERO, helper, inlined, kernel, plain
from arcsieve.native.kernels.records import Ints, Record
from arcsieve.native.weighted.consistency import AWAKE, DORMANT, SOLVED, propagate
from arcsieve.native.weighted.memory import Memory, is_separated, moved_out, slot_of
from arcsieve.native.weighted.state import (
    LOST,
    LOWER,
    NONE,
    RAISED,
    Costs,
    backtrack_to,
    extremes,
    has_value,
    normalise,
    push_level,
    put,
    restrict,
)

PAUSED, FOUND, EXHAUSTED, TIRED = range(4)
"""TIRED: the root cluster has spent its backtracks, and the decisions that are still open are on the stack."""
SPLIT_ABOVE = 10
EVERY_EVENT = plain(LOST | RAISED)


class Search(Record):
    memory: Memory
    parent: Ints
    top: int
    improves_bounds: int
    """Whether a sub-problem starts from the bound that its parent leaves, rather than from `top`."""
    cuts_globally: int
    """Whether the global cut is made. It can remove a sub-problem's optimum, so it must not be used with records."""
    enumerates: int
    has_extras: int
    step_room: int
    """The trail that one step can use."""

    variable: Ints
    low: Ints
    high: Ints
    keeps: Ints
    is_open: Ints
    mark: Ints
    bound: Ints
    """These seven describe each decision: it keeps or removes a range of values, and its opposite may be untried."""
    depth: int
    has_failed: int

    base: Ints
    entry_mark: Ints
    outer_upper: Ints
    known: Ints
    is_improved: Ints
    """These five describe each cluster being solved. `known` is a lower bound from a record or an open node."""
    best_start: Ints
    best: Ints
    """For each cluster, the best assignment of its sub-problem."""
    saved: Ints
    last_conflict: int
    nodes: int
    backtracks: int
    backtrack_limit: int


@kernel
def start(net: Costs) -> bool:
    holds = True
    for x in range(net.count):
        holds = holds and normalise(net, x, EVERY_EVENT)
    return propagate(net, holds)


@kernel
def replay(net: Costs, search: Search, depth: int, bound: int) -> None:
    """Go back to the root, and take the first `depth` decisions of the stack, none of which is open."""
    backtrack_to(net, ZERO)
    holds = True
    for level in range(depth):
        search.is_open[level] = 0
        x, keeps = search.variable[level], search.keeps[level] != 0
        holds = holds and restrict(net, x, search.low[level], search.high[level], keeps)
    search.depth, search.known[0] = depth, bound
    search.has_failed = not propagate(net, holds)


@inlined
def _floors(net: Costs, cluster: int) -> int:
    total = 0
    for inner in range(cluster, net.clusters.end[cluster]):
        total += net.cells[net.clusters.floor_cell + inner]
    return total


@helper
def _stand_in(net: Costs, child: int, bound: int, is_optimum: bool) -> None:
    """Count `bound` for the child's sub-problem, in place of its floors."""
    cell = net.clusters.bonus_cell + child
    bonus = bound - _floors(net, child)
    if bonus > net.cells[cell]:
        put(net, LOWER, net.cells[LOWER] + bonus - net.cells[cell])
        put(net, cell, bonus)
    put(net, net.clusters.stage_cell + child, SOLVED if is_optimum else DORMANT if net.cells[cell] else AWAKE)


@inlined
def _length(net: Costs, cluster: int) -> int:
    return net.clusters.first[net.clusters.end[cluster]] - net.clusters.first[cluster]


@inlined
def _consult_records(net: Costs, search: Search) -> bool:
    """For the children whose separators are assigned. Returns whether the lower bound rose.

    It looks at every node, because search below an assignment of the separator writes that very record.
    """
    memory, before, child = search.memory, net.cells[LOWER], net.current + 1
    while child < net.clusters.end[net.current] and net.cells[LOWER] < net.upper:
        if net.cells[net.clusters.stage_cell + child] != SOLVED and is_separated(net, memory, child):
            slot = slot_of(net, memory, child, False)
            if slot != NONE:
                solution = memory.solution_at[slot]
                _stand_in(net, child, memory.bounds[slot] - moved_out(net, memory, child), solution != NONE)
                for i in range(_length(net, child) if solution != NONE else 0):
                    search.best[search.best_start[child] + i] = memory.solutions[solution + i]
        net.work += 4
        child = net.clusters.end[child]
    return net.cells[LOWER] > before


@helper
def _global_gap(net: Costs, search: Search) -> int:
    """The cost of the best complete solution, less the lower bound of the whole network. Not for the root cluster."""
    roots_child = net.current
    while search.parent[roots_child] != 0:
        roots_child = search.parent[roots_child]
    lower = 0
    for cluster in range(net.clusters.end[0]):
        lower += net.cells[net.clusters.floor_cell + cluster] + net.cells[net.clusters.bonus_cell + cluster]
    net.work += net.clusters.end[0]
    return search.outer_upper[roots_child] - lower


@helper
def _cut_globally(net: Costs, search: Search) -> bool:
    """Propagate every unsolved sub-problem under the global gap. Returns whether the node failed or the gap narrowed.

    The local gap starts out no wider than the global one. The global cut gains by removing values of the sub-problems
    that wait their turn, which raises their floors and so narrows the global gap for the current sub-problem too.
    """
    current, upper, gap = net.current, net.upper, _global_gap(net, search)
    bonuses = net.cells[LOWER] - _floors(net, current)
    net.upper = net.cells[LOWER] + gap
    holds = True
    # Without records, sub-problems are solved in preorder, so those that wait are the ones after the current one.
    while holds and net.current < net.clusters.end[0]:
        net.pruned_at = FORBIDDEN
        holds = propagate(net, holds)
        net.current = net.clusters.end[net.current]
    # The local lower bound must not count what the waiting sub-problems have gained.
    net.current, net.upper, net.pruned_at = current, upper, FORBIDDEN
    put(net, LOWER, _floors(net, current) + bonuses)
    search.has_failed = not propagate(net, holds)
    return search.has_failed != 0 or _global_gap(net, search) < gap


@inlined
def _choose_variable(net: Costs, search: Search) -> int:
    """The last to fail, or else the one with the fewest values for its weighted degree."""
    first, end, arcs = net.clusters.first[net.current], net.clusters.first[net.current + 1], net.arcs
    if first <= search.last_conflict < end and not net.is_settled[search.last_conflict]:
        return search.last_conflict
    chosen, best = NONE, 0.0
    for x in range(first, end):
        if not net.is_settled[x]:
            degree = net.weight[x]
            for arc in range(arcs.start[x], arcs.start[x + 1]):
                degree += 0 if net.is_settled[arcs.target[arc]] else arcs.weight[arc] if search.has_extras else 1
            net.work += arcs.start[x + 1] - arcs.start[x]
            if chosen == NONE or degree / net.size[x] > best:
                chosen, best = x, degree / net.size[x]
    return chosen


@inlined
def _choose_value(net: Costs, search: Search, x: int) -> int:
    """That of the best solution, or else a free one."""
    if search.has_extras and search.saved[x] != NONE and has_value(net, x, search.saved[x]):
        return search.saved[x]
    value, place = net.favourite[x], net.unary[x]
    while net.cells[net.unary[x] + value] != 0:
        value, place = net.members[place], place + 1
    return value


@inlined
def _branch(net: Costs, search: Search, x: int) -> None:
    level, value = search.depth, _choose_value(net, search, x)
    low = high = value
    if search.has_extras and net.size[x] > SPLIT_ABOVE:
        lowest, highest = extremes(net, x)
        middle = (lowest + highest) // 2
        low, high = (lowest, middle) if value <= middle else (middle + 1, highest)
    search.variable[level], search.low[level], search.high[level] = x, low, high
    search.keeps[level] = search.is_open[level] = 1
    search.mark[level], search.bound[level] = push_level(net), max(net.cells[LOWER], search.known[net.current])
    _decide(net, search, level)
    if search.has_extras and (search.has_failed or x == search.last_conflict):
        search.last_conflict = x if search.has_failed else NONE


@helper
def _decide(net: Costs, search: Search, level: int) -> None:
    search.depth = level + 1
    search.nodes += 1
    holds = restrict(net, search.variable[level], search.low[level], search.high[level], search.keeps[level] != 0)
    search.has_failed = not propagate(net, holds)


@inlined
def _enter(net: Costs, search: Search, child: int) -> None:
    floors = _floors(net, child)
    known = floors + net.cells[net.clusters.bonus_cell + child]
    search.base[child], search.entry_mark[child], search.outer_upper[child] = search.depth, push_level(net), net.upper
    search.known[child], search.is_improved[child] = known, 0
    net.upper = net.upper - net.cells[LOWER] + known if search.improves_bounds else search.top
    net.current, net.pruned_at = child, FORBIDDEN
    put(net, LOWER, floors)
    search.has_failed = not propagate(net, floors < net.upper)


@inlined
def _leave(net: Costs, search: Search) -> None:
    """The sub-problem's upper bound is now its optimum, or else a lower bound.

    After a global cut it can be too high, but only if the assignment so far leads to no better complete solution.
    """
    memory, child, bound = search.memory, net.current, net.upper
    is_optimum, length = search.is_improved[child] != 0, _length(net, child)
    backtrack_to(net, search.entry_mark[child])
    net.current, net.upper, search.depth = search.parent[child], search.outer_upper[child], search.base[child]
    slot = slot_of(net, memory, child, True)
    if slot != NONE:
        memory.bounds[slot] = bound + moved_out(net, memory, child)
        if is_optimum and memory.solutions_end + length <= memory.solutions_capacity:
            memory.solution_at[slot] = memory.solutions_end
            for i in range(length):
                memory.solutions[memory.solutions_end + i] = search.best[search.best_start[child] + i]
            memory.solutions_end += length
    _stand_in(net, child, bound, is_optimum)
    search.has_failed = not is_optimum or net.cells[LOWER] >= net.upper


@inlined
def _unsolved_child(net: Costs) -> int:
    child = net.current + 1
    while child < net.clusters.end[net.current]:
        if net.cells[net.clusters.stage_cell + child] != SOLVED:
            return child
        child = net.clusters.end[child]
    return NONE


@inlined
def _keep_solution(net: Costs, search: Search) -> None:
    """The cluster is assigned and its children are solved, so the lower bound is a solution's cost."""
    clusters, cluster = net.clusters, net.current
    at = search.best_start[cluster] - clusters.first[cluster]
    for x in range(clusters.first[cluster], clusters.first[cluster + 1]):
        search.best[at + x] = search.saved[x] = net.members[net.unary[x]]
    child = cluster + 1
    while child < clusters.end[cluster]:
        for i in range(_length(net, child)):
            search.best[at + clusters.first[child] + i] = search.best[search.best_start[child] + i]
        child = clusters.end[child]
    if not search.enumerates:
        net.upper = net.cells[LOWER]
    search.is_improved[cluster] = search.has_failed = 1


@inlined
def _descend(net: Costs, search: Search) -> bool:
    """Branch, or else solve a child, or else keep the solution and return true."""
    x = _choose_variable(net, search)
    child = _unsolved_child(net) if x == NONE else NONE
    if x != NONE:
        _branch(net, search, x)
    elif child != NONE:
        _enter(net, search, child)
    else:
        _keep_solution(net, search)
    return x == child == NONE


@kernel
def resume(net: Costs, search: Search) -> int:
    while net.work < net.work_limit and net.trail_top + search.step_room <= net.trail_capacity:
        net.work += 10
        if search.has_failed:
            level = search.depth - 1
            while level >= search.base[net.current] and not (search.is_open[level] and search.bound[level] < net.upper):
                level -= 1
            if level < search.base[net.current]:
                if net.current == 0:
                    return EXHAUSTED
                _leave(net, search)
            elif net.current == 0 and search.backtracks >= search.backtrack_limit:
                return TIRED
            else:
                backtrack_to(net, search.mark[level])
                search.backtracks += net.current == 0
                search.keeps[level] = search.is_open[level] = 0
                _decide(net, search, level)
        elif _consult_records(net, search) or net.cells[LOWER] >= net.upper:
            search.has_failed = not propagate(net, net.cells[LOWER] < net.upper)
        elif search.cuts_globally and net.current != 0 and _cut_globally(net, search):
            continue
        elif _descend(net, search) and net.current == 0:
            return FOUND
    return PAUSED
