"""Moves with an aim. Each walks back from a violated row or a costly term, through definitions, to a decision."""

import math

from arcsieve.native.kernels.jit import ZERO, helper, inlined
from arcsieve.native.local.changes import (
    SAMPLES,
    choose,
    first_effect,
    is_chosen,
    is_touched,
    other_member,
    other_value,
    set_free,
)
from arcsieve.native.local.following import burden, holds_up
from arcsieve.native.local.lists import flip_listed, overtake
from arcsieve.native.local.search import Search
from arcsieve.native.local.state import (
    COMPUTED,
    FALLING,
    FIXED,
    FREE,
    HIGH,
    LEADER,
    LISTED,
    LOW,
    MEMBER,
    NODE,
    NONE,
    OWNED,
    OWNER,
    RISING,
    ROW,
    STEP,
    SUM,
    UNMET,
    USES,
    State,
    below,
    excess,
    operand,
    uniform,
)
from arcsieve.native.structures.flat import (
    ELEMENT,
    FINISH,
    LENGTH,
    LEVEL,
    LOOKUP,
    MISMATCHES,
    OVERLAP,
    PRESENT,
    SECOND_LENGTH,
    SECOND_START,
    START,
    TASK_OPERANDS,
)

LONGEST_WALK = 200
SLIDES = 6
"""A task that is in the way goes to the best of this many places beside others."""


@helper
def repair(state: State, search: Search, row: int) -> None:
    _pick(state, search, row, _correction(state, row, state.rows[row + SUM]), NONE)
    pursue(state, search)


@inlined
def _correction(state: State, row: int, total: int) -> int:
    """What a sum that the row does not allow must gain."""
    low, high = state.rows[row + LOW], state.rows[row + HIGH]
    return int(low - total if (total < low if low <= high else uniform(state) < 0.5) else high - total)


@helper
def _pick(state: State, search: Search, row: int, gain: int, spared: int) -> None:
    """A term that can bring that gain or some of it, or a condition that holds. With no gain, one that does not."""
    first, middle, last = (
        state.part_start[2 * (row // ROW)],
        state.part_start[2 * (row // ROW) + 1],
        state.part_start[2 * (row // ROW) + 2],
    )
    part, least, samples = first + below(state, last - first), math.inf, SAMPLES if search.is_greedy else 1
    search.picked = NONE
    for _ in range(last - first):
        part = part + 1 if part + 1 < last else first
        x, factor = state.parts[2 * part], state.parts[2 * part + 1]
        value = state.value[x]
        state.work += 1
        if part >= middle:
            target = 1 - value if (value == factor) == (gain != 0) else value
        else:
            steps = (abs(gain) + abs(factor) - 1) // abs(factor)
            target = min(max(value + (steps if (gain > 0) == (factor > 0) else -steps), state.low[x]), state.high[x])
        if target == value or x == spared or is_touched(state, search, x):
            continue
        is_decision = state.role[x] == FREE or state.role[x] == MEMBER
        if state.role[x] == FREE and state.rows[row + LOW] > state.rows[row + HIGH] and part < middle:
            target = other_value(state, search, x)
        effect = first_effect(state, search, x, target) if search.is_greedy and is_decision else 0.0
        if effect < least:
            search.picked, search.target, least = x, target, effect
        samples -= 1
        if samples == 0 or not is_decision:
            break


@helper
def pursue(state: State, search: Search) -> None:
    """Changes one decision, so as to bring the picked variable towards its target."""
    for _ in range(LONGEST_WALK):
        x = search.picked
        if x == NONE or state.role[x] == FIXED:
            return
        if state.role[x] == FREE:
            set_free(state, search, x, search.target)
        elif state.role[x] == MEMBER:
            choice = state.choice_of[state.subject[x]]
            choose(
                state, search, choice, other_member(state, search, choice) if is_chosen(state, x) else state.subject[x]
            )
        elif state.role[x] == LISTED:
            flip_listed(state, search, x)
        elif state.role[x] == COMPUTED:
            _through_node(state, search, state.subject[x], search.target - state.value[x])
        else:
            _through_rows(state, search, x, search.target - state.value[x])
        if state.role[x] < RISING:
            return


@inlined
def _through_rows(state: State, search: Search, x: int, change: int) -> None:
    """Towards its rest, a row that holds it up must give way. Away from it, any of its rows may push."""
    is_easing = (change > 0) == (state.role[x] == FALLING)
    if not is_easing and state.subject[x] != NONE and not is_touched(state, search, state.subject[x]):
        search.picked = state.subject[x]
        return
    first = state.use_start[USES * x + OWNED]
    count = state.use_start[USES * x + USES] - first
    row, coefficient, offset = NONE, 0, below(state, count)
    for step in range(count):
        use = first + (offset + step) % count
        state.work += 1
        if not is_easing or holds_up(state, state.uses[2 * use]):
            row, coefficient = state.uses[2 * use], state.uses[2 * use + 1]
            break
    part = state.following[state.rings + x]
    while part < state.rings:
        awake = state.part_row[part]
        if (
            state.rows[awake + OWNER] == x
            and (not is_easing or holds_up(state, awake))
            and (row == NONE or uniform(state) < 0.5)
        ):
            row, coefficient = awake, state.parts[2 * part + 1]
        part = state.following[part]
    search.picked = NONE
    if row == NONE:
        return
    total, low, high = state.rows[row + SUM], state.rows[row + LOW], state.rows[row + HIGH]
    if is_easing:
        _pick(state, search, row, _correction(state, row, total + coefficient * change), x)
    elif state.rows[row + UNMET] > 0:
        _pick(state, search, row, ZERO, x)
    elif coefficient != 0:
        _pick(state, search, row, (low if state.rows[row + STEP] < 0 else high) - total - coefficient * change, x)
    elif excess(state, row, total) == 0:
        is_down = total - low < high - total or (low == high and uniform(state) < 0.5) if low <= high else total >= low
        _pick(state, search, row, (low - 1 if is_down else high + 1) - total, x)


@inlined
def _aim(state: State, search: Search, node: int, place: int, value: int) -> None:
    """That operand is to take this value, or one on the way to it."""
    at = 3 * (state.operand_start[node] + place)
    x, factor = state.operands[at], state.operands[at + 1]
    search.picked = NONE
    if factor != 0 and not is_touched(state, search, x):
        search.target = min(max((value - state.operands[at + 2]) // factor, state.low[x]), state.high[x])
        search.picked = x if search.target != state.value[x] else NONE


@helper
def _through_node(state: State, search: Search, node: int, change: int) -> None:
    kind, count = state.kind[node], state.operand_start[node + 1] - state.operand_start[node]
    search.picked = NONE
    if kind == FINISH:
        leader = state.value[state.node_slots + NODE * node + LEADER]
        if leader != NONE and uniform(state) < 0.9:
            _aim(state, search, leader, START, operand(state, leader, START) + change)
        if search.picked == NONE or state.value[search.picked] == state.low[search.picked]:
            search.picked = NONE
            overtake(state, state.data[node])
    elif kind >= OVERLAP:
        _slide(state, search, node)
    elif kind == ELEMENT and uniform(state) < 0.5:
        place = 1 + min(max(operand(state, node, 0), 0), count - 2)
        _aim(state, search, node, place, operand(state, node, place) + change)
    if search.picked == NONE and kind < OVERLAP:
        place = 0 if kind == ELEMENT else below(state, count)
        at = 3 * (state.operand_start[node] + place)
        if kind in (ELEMENT, LOOKUP, MISMATCHES):
            x = state.operands[at]
            value = (
                state.operands[at + 1] * other_value(state, search, x) + state.operands[at + 2]
                if state.role[x] != FIXED
                else 0
            )
        else:
            value = operand(state, node, place) + (1 if (change > 0) == (operand(state, node, place) >= 0) else -1)
        _aim(state, search, node, place, value)


@helper
def _slide(state: State, search: Search, task: int) -> None:
    """A task that others crowd moves to the side of another, or else shrinks or leaves."""
    kind, resource, trial = state.kind[task], state.data[task], state.node_slots + NODE * state.node_count
    size = 0
    while (
        resource + size < state.node_count
        and state.data[resource + size] == resource
        and state.kind[resource + size] == kind
    ):
        size += 1
    place = below(state, 2 * TASK_OPERANDS)
    if place in (PRESENT, LENGTH, SECOND_LENGTH):
        _aim(state, search, task, place, operand(state, task, place) - 1)
    if search.picked != NONE:
        return
    least, best_start, best_second = math.inf, 0, 0
    for _ in range(SLIDES if kind != LEVEL else 1):
        for place in range(TASK_OPERANDS):
            state.value[trial + place] = operand(state, task, place)
        for place in (START, SECOND_START):
            if place == START or kind == OVERLAP:
                state.value[trial + place] = _beside(state, task, resource + below(state, size), place)
        total = 0
        for other in range(resource, resource + size):
            if other != task:
                total += burden(state, kind, state.node_slots + NODE * other, trial)
        state.work += size
        if total < least:
            least, best_start, best_second = total, state.value[trial + START], state.value[trial + SECOND_START]
    _aim(state, search, task, SECOND_START, best_second)
    if search.picked != NONE and state.role[search.picked] == FREE:
        set_free(state, search, search.picked, search.target)
    _aim(state, search, task, START, best_start)
    if search.picked == NONE:
        _aim(state, search, task, PRESENT, 0)


@inlined
def _beside(state: State, task: int, other: int, place: int) -> int:
    """A start, in one dimension, just before the other task or just after it or level with it, within the domain."""
    at = 3 * (state.operand_start[task] + place)
    x, factor, offset = state.operands[at], state.operands[at + 1], state.operands[at + 2]
    start, side = operand(state, other, place), below(state, 4)
    if side == 0:
        start -= operand(state, task, place + 1)
    elif side == 1:
        start += operand(state, other, place + 1)
    elif side == 2:
        start = operand(state, task, place)
    ends = factor * state.low[x] + offset, factor * state.high[x] + offset
    return int(min(max(start, min(ends)), max(ends)))


@helper
def cut_cost(state: State, search: Search) -> None:
    """Aims at a term of the cost that is not at its best."""
    search.picked, most, found = NONE, 0.0, 0
    for _ in range(min(2 * search.priced_count, 1000)):
        x = search.priced[below(state, search.priced_count)]
        room = state.value[x] - state.low[x] if state.price[x] > 0 else state.high[x] - state.value[x]
        state.work += 1
        if room > 0 and not is_touched(state, search, x):
            step = int((room + 1.0) ** uniform(state) ** 2) if room > 1 else 1
            target = state.value[x] + (-step if state.price[x] > 0 else step)
            if state.role[x] == FREE or state.role[x] == MEMBER:
                merit = -first_effect(state, search, x, target)
            else:
                merit = uniform(state) * abs(state.price[x])
            if found == 0 or merit > most:
                search.picked, search.target, most = x, target, merit
            found += 1
            if found == SAMPLES or not search.is_greedy:
                break
    pursue(state, search)
