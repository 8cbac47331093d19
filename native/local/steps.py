"""The steps of the search: a move, a chain of repairs after it, the verdict, and the weights of the violated rows."""

import math

from arcsieve.native.kernels.bits import highest_bit
from arcsieve.native.kernels.jit import ZERO, helper, inlined, kernel
from arcsieve.native.local.changes import change, choose, exchange, merge, set_free
from arcsieve.native.local.following import settle
from arcsieve.native.local.lists import LIST_MOVES, move_item, rewrite
from arcsieve.native.local.repairs import cut_cost, pursue, repair
from arcsieve.native.local.rows import account, enqueue, undo, wake
from arcsieve.native.local.search import (
    CAP_INCREMENT,
    COST_WEIGHT,
    EASING,
    GAINS,
    GROWTH,
    INCREMENT,
    NO_COST,
    STRICTNESS,
    TALLY,
    TEMPERATURE,
    TRIES,
    VOID,
    WORK,
    Search,
    energy,
)
from arcsieve.native.local.state import (
    FALLING,
    FLAGS,
    FREE,
    IS_LISTED,
    NONE,
    RISING,
    ROW,
    SLEEPS,
    UNMET,
    State,
    below,
    uniform,
    violation,
)

CHANGE, EXCHANGE, MERGE, REPAIR, CUT_COST = range(LIST_MOVES, OPENINGS := LIST_MOVES + 5)
ALONE, GREEDY, CHAINED, GREEDY_CHAINED = range(STYLES := 4)
"""A kind of move is `STYLES * opening + style`."""
LONGEST_CHAIN = 12


@inlined
def _open(state: State, search: Search, opening: int) -> None:
    if opening < LIST_MOVES:
        move_item(state, search, opening, below(state, state.lists.items))
    elif opening < REPAIR:
        x = search.decisions[below(state, search.decision_count)]
        if opening == CHANGE:
            change(state, search, x)
        elif opening == EXCHANGE:
            exchange(state, search, x)
        else:
            merge(state, search, x)
    elif opening == REPAIR and search.listed_count:
        repair(state, search, search.listed[below(state, search.listed_count)])
    elif search.priced_count:
        cut_cost(state, search)


@inlined
def _mend(state: State, search: Search) -> bool:
    """Goes after something that this move has made worse: a row, or else a term of the cost."""
    offset = below(state, state.broken_count)
    for step in range(state.broken_count):
        row = state.broken[(offset + step) % state.broken_count]
        if violation(state, row) > 0:
            repair(state, search, row)
            return True
    count = state.trailed >> 1
    offset = below(state, count)
    for step in range(count):
        at = 2 * ((offset + step) % count)
        x, old = state.trail[at], state.trail[at + 1]
        if x < state.count and state.role[x] >= RISING and state.price[x] * (state.value[x] - old) > 0:
            search.picked, search.target = x, old
            pursue(state, search)
            return True
    if search.priced_count and state.cost > search.cap > search.first_cost - 1:
        cut_cost(state, search)
        return True
    return False


@helper
def propose(state: State, search: Search, kind: int, threshold: float) -> float:
    """Makes a move, and gives its energy. A chain ends as soon as that is within the threshold."""
    state.move += 1
    search.moves += 1
    state.penalty[0], search.first_cost = 0.0, state.cost
    search.is_greedy = kind & GREEDY
    violated = state.violated
    _open(state, search, kind // STYLES)
    settle(state)
    for left in range(LONGEST_CHAIN if kind & CHAINED else 0, 0, -1):
        is_hopeless = state.is_void or state.violated > violated + 2 * left or state.trailed == 0
        if is_hopeless or energy(state, search) <= threshold or (state.violated <= violated and uniform(state) < 0.3):
            break
        if not _mend(state, search):
            break
        settle(state)
    state.work += 20
    return energy(state, search) if state.trailed else VOID


@helper
def _commit(state: State, search: Search) -> None:
    for place in range(0, state.trailed, 2):
        x = state.trail[place]
        if x < state.count and not search.is_changed[x]:
            search.is_changed[x] = 1
            search.changed[search.changed_count] = x
            search.changed_count += 1
    state.trailed = 0
    for place in range(state.broken_count):
        row = state.broken[place]
        if violation(state, row) > 0 and not state.rows[row + FLAGS] & IS_LISTED:
            state.rows[row + FLAGS] |= IS_LISTED
            search.listed[search.listed_count] = row
            search.listed_count += 1
    state.broken_count = 0
    if search.listed_count > state.violated + (state.violated >> 3):
        _tidy(state, search)
    if state.violated == 0 and state.queued == 0 and state.cost < search.best_cost:
        search.best_cost = state.cost
        for place in range(search.changed_count):
            x = search.changed[place]
            search.best[x], search.is_changed[x] = state.value[x], 0
        search.changed_count = 0


@helper
def _tidy(state: State, search: Search) -> None:
    kept = 0
    for place in range(search.listed_count):
        row = search.listed[place]
        if violation(state, row) > 0:
            search.listed[kept] = row
            kept += 1
        else:
            state.rows[row + FLAGS] &= ~IS_LISTED
    search.listed_count = kept


@inlined
def _reweigh(state: State, search: Search) -> None:
    """Each violated row gains weight, as in Morris's breakout (1993). So does the cost, while it is over its cap."""
    dials = search.dials
    if state.cost > search.cap:
        dials[COST_WEIGHT] += dials[CAP_INCREMENT]
    if state.violated:
        for place in range(search.listed_count):
            row = search.listed[place] // ROW
            state.weight[row] += dials[INCREMENT] * search.unit[row] + dials[GROWTH] * state.weight[row]
        state.work += search.listed_count
    else:
        dials[STRICTNESS] *= dials[EASING]


@inlined
def _step(state: State, search: Search) -> None:
    kind, drawn, work, violated = 0, uniform(state), state.work, state.violated
    while search.odds[kind] < drawn:
        kind += 1
    threshold = -search.dials[TEMPERATURE] * math.log(uniform(state))
    rise = propose(state, search, kind, threshold)
    if rise < VOID and state.cost > search.first_cost and state.violated <= violated:
        search.rises[highest_bit(state.cost - search.first_cost)] += 1
    if rise <= threshold:
        search.tallies[TALLY * kind + GAINS] += rise < 0
        _commit(state, search)
    else:
        undo(state, ZERO, violated, 0.0)
        state.broken_count = 0
    search.tallies[TALLY * kind + TRIES] += 1
    search.tallies[TALLY * kind + WORK] += state.work - work
    search.steps = 0 if rise < 0 and search.patience else search.steps + 1
    if search.steps >= search.period + search.patience * min(state.violated, 50):
        search.steps = 0
        _reweigh(state, search)


@kernel
def advance(state: State, search: Search, work: int, goal: int) -> None:
    """For that much work, or until the best solution costs no more than the goal."""
    end = state.work + work
    while state.work < end and search.best_cost > goal:
        _step(state, search)


@helper
def _settle_all(state: State, search: Search) -> None:
    """The trail is emptied whenever it is full."""
    for _ in range(100):
        state.move += 1
        state.is_void = 0
        settle(state)
        _commit(state, search)


@kernel
def follow(state: State, search: Search) -> None:
    """The terms of the cost have new bounds."""
    for place in range(search.priced_count):
        if RISING <= state.role[search.priced[place]] <= FALLING:
            enqueue(state, search.priced[place])
    _settle_all(state, search)


@kernel
def restart(state: State, search: Search, is_first: bool) -> None:
    """Takes the decisions from `search.wanted`: a value for each variable, a member for each choice, and each route."""
    state.move += 1
    for row in range(0, ROW * state.row_count if is_first else 0, ROW):
        if state.rows[row + FLAGS] & SLEEPS and state.rows[row + UNMET] == 0:
            wake(state, row)
        if violation(state, row) > 0:
            account(state, row, 0, violation(state, row))
    for x in range(state.count if is_first else 0):
        if state.role[x] >= RISING:
            enqueue(state, x)
    best_cost, search.best_cost = search.best_cost, -NO_COST
    for place in range(search.decision_count):
        x = search.decisions[place]
        if state.role[x] == FREE:
            set_free(state, search, x, search.wanted[place])
        else:
            choose(state, search, state.choice_of[state.subject[x]], search.wanted[place])
        _commit(state, search)
        state.move += 1
    lists = state.lists
    for item in range(lists.items):
        lists.after[item] = item
    rewrite(state, NONE, ZERO, lists.items)
    at = search.decision_count
    for route in range(lists.routes):
        for place in range(search.wanted[at]):
            lists.after[place] = search.wanted[at + 1 + place]
        _commit(state, search)
        state.move += 1
        rewrite(state, route, ZERO, search.wanted[at])
        at += 1 + search.wanted[at]
    _commit(state, search)
    _settle_all(state, search)
    search.best_cost = best_cost
    _commit(state, search)
