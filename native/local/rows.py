"""Keeps each row's sum and violation as variables change, and queues the variables that may have to follow."""

from arcsieve.native.kernels.jit import helper, inlined
from arcsieve.native.local.state import (
    CONDITIONS,
    FLAGS,
    NODE,
    OWNED,
    OWNER,
    READERS,
    ROW,
    SLEEPS,
    STAMP,
    STEP,
    SUM,
    TERMS,
    UNMET,
    USES,
    WAKES,
    State,
    excess,
    put,
)

_VALUE_BITS = 44


@helper
def enqueue(state: State, x: int) -> None:
    """The queue is a heap by level, and then by value: of two times, the later one may read the earlier."""
    if state.is_queued[x]:
        return
    state.is_queued[x] = 1
    half = 1 << (_VALUE_BITS - 1)
    key = (state.level[x] << _VALUE_BITS) + min(max(state.value[x], -half), half - 1)
    queue, place = state.queue, state.queued
    state.queued += 1
    while place > 0 and queue[2 * ((place - 1) >> 1)] > key:
        parent = (place - 1) >> 1
        queue[2 * place], queue[2 * place + 1] = queue[2 * parent], queue[2 * parent + 1]
        place = parent
    queue[2 * place], queue[2 * place + 1] = key, x


@inlined
def dequeue(state: State) -> int:
    queue = state.queue
    first, size = queue[1], state.queued - 1
    key, place = queue[2 * size], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and queue[2 * child + 2] < queue[2 * child]:
            child += 1
        if queue[2 * child] >= key:
            break
        queue[2 * place], queue[2 * place + 1] = queue[2 * child], queue[2 * child + 1]
        place = child
    queue[2 * place], queue[2 * place + 1] = key, queue[2 * size + 1]
    state.queued = size
    state.is_queued[first] = 0
    return int(first)


@inlined
def account(state: State, row: int, was: int, now: int) -> None:
    state.penalty[0] += state.weight[row // ROW] * (now - was)
    state.violated += min(now, 1) - min(was, 1)
    if was == 0 and state.rows[row + STAMP] != state.move:
        state.rows[row + STAMP] = state.move
        state.broken[state.broken_count] = row
        state.broken_count += 1


@inlined
def _shift(state: State, row: int, change: int, x: int) -> None:
    rows = state.rows
    before = rows[row + SUM]
    rows[row + SUM] = before + change
    owner, step = rows[row + OWNER], rows[row + STEP]
    if rows[row + UNMET] == 0:
        was, now = excess(state, row, before), excess(state, row, before + change)
        if was != now:
            account(state, row, was, now)
        if owner >= 0 and owner != x and (was + now > 0 or (step != 0 and excess(state, row, before + step) > 0)):
            enqueue(state, owner)
    elif rows[row + UNMET] == 1 and step == 0 and owner >= 0:
        is_relieved = excess(state, row, before) > 0 and excess(state, row, before + change) == 0
        if is_relieved:
            enqueue(state, owner)


@helper
def wake(state: State, row: int) -> None:
    total = 0
    for part in range(state.part_start[2 * (row // ROW)], state.part_start[2 * (row // ROW) + 1]):
        x = state.parts[2 * part]
        total += state.parts[2 * part + 1] * state.value[x]
        head = state.rings + x
        first = state.following[head]
        state.following[part], state.preceding[part] = first, head
        state.following[head] = state.preceding[first] = part
    state.rows[row + SUM] = total


@inlined
def _count_unmet(state: State, row: int, change: int) -> None:
    unmet = state.rows[row + UNMET] + change
    state.rows[row + UNMET] = unmet
    if state.rows[row + FLAGS] & SLEEPS:
        if unmet == 0:
            wake(state, row)
        elif unmet == change:
            for part in range(state.part_start[2 * (row // ROW)], state.part_start[2 * (row // ROW) + 1]):
                state.following[state.preceding[part]] = state.following[part]
                state.preceding[state.following[part]] = state.preceding[part]


@inlined
def _switch(state: State, row: int, change: int, x: int) -> None:
    rows = state.rows
    _count_unmet(state, row, change)
    fewest = min(rows[row + UNMET], rows[row + UNMET] - change)
    if fewest > 1:
        return
    owner, step = rows[row + OWNER], rows[row + STEP]
    amount = excess(state, row, rows[row + SUM])
    if fewest == 0 and amount > 0:
        account(state, row, amount * (change > 0), amount * (change < 0))
    if owner >= 0 and owner != x:
        if step == 0:
            is_affected = amount > 0 and (fewest == 0 or change > 0)
        else:
            is_affected = fewest == 0 and (
                amount > 0 or (change > 0 and excess(state, row, rows[row + SUM] + step) > 0)
            )
        if is_affected:
            enqueue(state, owner)


@helper
def assign(state: State, x: int, value: int) -> None:
    change = value - state.value[x]
    if change == 0:
        return
    put(state, x, value)
    state.cost += state.price[x] * change
    start, uses, first = state.use_start, state.uses, USES * x
    for use in range(start[first + TERMS], start[first + CONDITIONS]):
        _shift(state, uses[2 * use], uses[2 * use + 1] * change, x)
    part = state.following[state.rings + x]
    while part < state.rings:
        _shift(state, state.part_row[part], state.parts[2 * part + 1] * change, x)
        part = state.following[part]
    for use in range(start[first + CONDITIONS], start[first + READERS]):
        _switch(state, uses[2 * use], -1 if uses[2 * use + 1] == value else 1, x)
    for use in range(start[first + READERS], start[first + OWNED]):
        reader = state.value[state.node_slots + NODE * uses[2 * use] + WAKES]
        if reader >= 0:
            enqueue(state, reader)
    state.work += 8 + start[first + OWNED] - start[first]


@inlined
def set_literal(state: State, literal: int, truth: int) -> None:
    assign(state, literal if literal >= 0 else ~literal, truth if literal >= 0 else 1 - truth)


@helper
def undo(state: State, mark: int, violated: int, penalty: float) -> None:
    """Back to that length of the trail. The caller has kept the two totals."""
    start, uses, rows = state.use_start, state.uses, state.rows
    while state.trailed > mark:
        state.trailed -= 2
        x, value = state.trail[state.trailed], state.trail[state.trailed + 1]
        change = value - state.value[x]
        state.value[x] = value
        if x >= state.count:
            continue
        state.cost += state.price[x] * change
        for use in range(start[USES * x + TERMS], start[USES * x + CONDITIONS]):
            rows[uses[2 * use] + SUM] += uses[2 * use + 1] * change
        part = state.following[state.rings + x]
        while part < state.rings:
            rows[state.part_row[part] + SUM] += state.parts[2 * part + 1] * change
            part = state.following[part]
        for use in range(start[USES * x + CONDITIONS], start[USES * x + READERS]):
            _count_unmet(state, uses[2 * use], -1 if uses[2 * use + 1] == value else 1)
    while state.queued:
        state.queued -= 1
        state.is_queued[state.queue[2 * state.queued + 1]] = 0
    state.violated, state.penalty[0], state.is_void = violated, penalty, 0
