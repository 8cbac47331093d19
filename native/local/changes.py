"""Moves on choices, Booleans and integers."""

import math

from arcsieve.native.kernels.jit import helper, inlined
from arcsieve.native.local.following import within
from arcsieve.native.local.rows import assign, set_literal
from arcsieve.native.local.search import COST_WEIGHT, STRICTNESS, Search
from arcsieve.native.local.state import (
    CONDITIONS,
    FREE,
    MEMBER,
    NONE,
    OFF,
    ON,
    OWNER,
    READERS,
    RISING,
    ROW,
    SUM,
    TERMS,
    UNMET,
    USES,
    State,
    below,
    excess,
    put,
    uniform,
)

SAMPLES = 12
"""A greedy pick looks at this many candidates."""
HUGE = 10**8
WIDEST = 400
"""A search for a partner looks at no more candidates than this."""


@inlined
def variable_in(literal: int) -> int:
    return literal if literal >= 0 else ~literal


@inlined
def _stamp_of(state: State, search: Search, x: int) -> int:
    return int(search.stamps + (state.count + state.choice_of[state.subject[x]] if state.role[x] == MEMBER else x))


@inlined
def is_touched(state: State, search: Search, x: int) -> bool:
    return bool(state.value[_stamp_of(state, search, x)] == state.move)


@inlined
def is_chosen(state: State, x: int) -> bool:
    """Whether a member is the one that its choice holds, or a free Boolean is true."""
    if state.role[x] == MEMBER:
        return bool(state.value[x] == (state.members[state.subject[x]] >= 0))
    return bool(state.role[x] == FREE and state.value[x] == state.high[x] == 1)


@helper
def choose(state: State, search: Search, choice: int, member: int) -> None:
    old = state.value[state.holders + choice]
    put(state, search.stamps + state.count + choice, state.move)
    put(state, state.holders + choice, member)
    if old != NONE:
        set_literal(state, state.members[old], OFF)
    if member != NONE:
        set_literal(state, state.members[member], ON)


@helper
def set_free(state: State, search: Search, x: int, value: int) -> None:
    put(state, search.stamps + x, state.move)
    assign(state, x, within(state, x, value, 1 if value > state.value[x] else -1))


@helper
def first_effect(state: State, search: Search, x: int, value: int) -> float:
    """The energy that this value would add if nothing followed from it."""
    change, total, rows, uses = value - state.value[x], 0.0, state.rows, state.uses
    first, middle, last = (
        state.use_start[USES * x + TERMS],
        state.use_start[USES * x + CONDITIONS],
        state.use_start[USES * x + READERS],
    )
    for use in range(first, middle):
        row = uses[2 * use]
        if rows[row + UNMET] == 0:
            now = excess(state, row, rows[row + SUM] + uses[2 * use + 1] * change)
            total += state.weight[row // ROW] * (now - excess(state, row, rows[row + SUM]))
    for use in range(middle, last):
        row, meets = uses[2 * use], uses[2 * use + 1] == value
        if rows[row + UNMET] == meets:
            total += state.weight[row // ROW] * excess(state, row, rows[row + SUM]) * (1 if meets else -1)
    state.work += 2 + last - first
    return float(search.dials[STRICTNESS] * total + search.dials[COST_WEIGHT] * state.price[x] * change)


@helper
def other_member(state: State, search: Search, choice: int) -> int:
    """Any but the one that it holds. That may be NONE."""
    first, held = state.member_start[choice], state.value[state.holders + choice]
    size = state.member_start[choice + 1] - first
    count = size + state.may_be_empty[choice]
    place, best, least = size if held == NONE else held - first, held, math.inf
    for _ in range(min(SAMPLES, count - 1) if search.is_greedy else 1):
        other = (place + 1 + below(state, count - 1)) % count
        effect = 0.0
        if search.is_greedy and other < size:
            literal = state.members[first + other]
            effect = first_effect(state, search, variable_in(literal), ON if literal >= 0 else OFF)
        if effect < least:
            best, least = first + other if other < size else NONE, effect
    return int(best)


@helper
def other_value(state: State, search: Search, x: int) -> int:
    """Any, or one nearby. Of a huge domain, only the part from the value to 0 and as far again is likely to matter."""
    value, low, high = state.value[x], state.low[x], state.high[x]
    if high - low > HUGE:
        reach = min(abs(value), value - low, HUGE**2) + 100
        low, high = max(low, value - reach), min(high, value + reach)
    width = high - low
    best, least = value, math.inf
    for _ in range(min(SAMPLES, width) if search.is_greedy else 1):
        step = 1 + below(state, width) if uniform(state) < 0.5 else int((width + 1.0) ** uniform(state))
        other = low + (value - low + (step if uniform(state) < 0.5 else -step)) % (width + 1)
        effect = first_effect(state, search, x, other) if search.is_greedy and width > 1 else 0.0
        if effect < least:
            best, least = other, effect
    return int(best)


@inlined
def _change_floor(state: State, search: Search, floor: int, x: int) -> None:
    """A floor that holds nothing up goes back to its rest, so that it is not in the way later."""
    rest = state.low[x] if state.role[x] == RISING else state.high[x]
    target = other_value(state, search, x)
    is_further = (target > state.value[x]) == (state.role[x] == RISING)
    if state.value[floor] != state.value[x]:
        target = target if is_further and state.value[floor] == rest else rest
    set_free(state, search, floor, rest if uniform(state) < 0.2 else target)


@helper
def change(state: State, search: Search, x: int) -> None:
    if state.role[x] == FREE and state.subject[x] != NONE:
        _change_floor(state, search, x, state.subject[x])
    elif state.role[x] == FREE:
        set_free(state, search, x, other_value(state, search, x))
    else:
        choice = state.choice_of[state.subject[x]]
        choose(state, search, choice, other_member(state, search, choice))


@helper
def _like(state: State, search: Search, choice: int, model: int) -> int:
    """The member that shares the most rows with that one of another choice, as the same shift of another nurse does."""
    if model == NONE:
        return NONE if state.may_be_empty[choice] else other_member(state, search, choice)
    search.mark += 1
    x = variable_in(state.members[model])
    for use in range(state.use_start[USES * x + TERMS], state.use_start[USES * x + READERS]):
        search.marks[_bond(state, use)] = search.mark
    first = state.member_start[choice]
    size = state.member_start[choice + 1] - first
    best, most, offset = NONE, -1, below(state, size)
    for step in range(min(size, WIDEST)):
        member = first + (offset + step) % size
        y, shared = variable_in(state.members[member]), 0
        for use in range(state.use_start[USES * y + TERMS], state.use_start[USES * y + READERS]):
            shared += search.marks[_bond(state, use)] == search.mark
        state.work += 1 + (state.use_start[USES * y + READERS] - state.use_start[USES * y]) // 2
        if shared > most and member != state.value[state.holders + choice]:
            best, most = member, shared
    return int(best)


@inlined
def _bond(state: State, use: int) -> int:
    """Two literals are in the same row, or in rows that define the same variable."""
    row = state.uses[2 * use]
    owner = state.rows[row + OWNER]
    return int(row // ROW if owner == NONE else state.row_count + owner)


@inlined
def _any_row(state: State, x: int) -> int:
    """Its number. Of two that are drawn the longer one wins, since a short row seldom holds a partner."""
    first, count = (
        state.use_start[USES * x + TERMS],
        state.use_start[USES * x + READERS] - state.use_start[USES * x + TERMS],
    )
    best, longest = NONE, 0
    for _ in range(min(count, 2)):
        row = state.uses[2 * (first + below(state, count))] // ROW
        if state.part_start[2 * row + 2] - state.part_start[2 * row] > longest:
            best, longest = row, state.part_start[2 * row + 2] - state.part_start[2 * row]
    return best


@helper
def _partner(state: State, search: Search, x: int, row: int) -> int:
    """An untouched decision of that row: one that is chosen, or if `x` is free, one of another value."""
    if row == NONE:
        return NONE
    first = state.part_start[2 * row]
    count = state.part_start[2 * row + 2] - first
    offset = below(state, count)
    for step in range(min(count, WIDEST)):
        y = state.parts[2 * (first + (offset + step) % count)]
        is_fit = (
            state.role[y] == FREE and state.value[y] != state.value[x] if state.role[x] == FREE else is_chosen(state, y)
        )
        if is_fit and state.role[y] == state.role[x] and not is_touched(state, search, y):
            state.work += step // 2
            return int(y)
    state.work += min(count, WIDEST) // 2
    return NONE


@helper
def exchange(state: State, search: Search, x: int) -> None:
    """Two decisions swap their values."""
    if state.role[x] == FREE:
        y, value = _partner(state, search, x, _any_row(state, x)), state.value[x]
        y = search.decisions[below(state, search.decision_count)] if y == NONE else y
        if state.role[y] == FREE:
            set_free(state, search, x, state.value[y])
            set_free(state, search, y, value)
        return
    choice = state.choice_of[state.subject[x]]
    old, new = state.value[state.holders + choice], other_member(state, search, choice)
    choose(state, search, choice, new)
    for _ in range(3 if new != NONE else 0):
        x = variable_in(state.members[new])
        y = _partner(state, search, x, _any_row(state, x))
        if y != NONE:
            other = state.choice_of[state.subject[y]]
            choose(state, search, other, _like(state, search, other, old))
            return


@helper
def merge(state: State, search: Search, x: int) -> None:
    """All that have the value of this decision take another. Half the time, those that had the other take the first."""
    is_mutual = uniform(state) < 0.5
    if state.role[x] == FREE:
        old, new = state.value[x], other_value(state, search, x)
        offset = below(state, search.decision_count)
        for step in range(min(search.decision_count, WIDEST) if state.high[x] - state.low[x] > 1 else 0):
            y = search.decisions[(offset + step) % search.decision_count]
            is_alike = state.role[y] == FREE and state.low[y] == state.low[x] and state.high[y] == state.high[x]
            if is_alike and (state.value[y] == old or (is_mutual and state.value[y] == new)):
                set_free(state, search, y, old + new - state.value[y])
        return
    choice = state.choice_of[state.subject[x]]
    old, new = state.value[state.holders + choice], other_member(state, search, choice)
    choose(state, search, choice, new)
    for turn in range(1 + is_mutual if NONE not in (old, new) else 0):
        x = variable_in(state.members[new if turn else old])
        row = _any_row(state, x)
        y = _partner(state, search, x, row)
        while y != NONE and state.trailed < state.trail_limit:
            other = state.choice_of[state.subject[y]]
            choose(state, search, other, _like(state, search, other, old if turn else new))
            y = _partner(state, search, x, row)
