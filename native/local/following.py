"""Gives the variables that follow from others their values."""

from arcsieve.native.kernels.jit import helper, inlined
from arcsieve.native.local.rows import assign, dequeue
from arcsieve.native.local.state import (
    COMPUTED,
    HIGH,
    LEADER,
    LOW,
    NODE,
    OWNED,
    OWNER,
    RISING,
    STEP,
    SUM,
    UNMET,
    USES,
    State,
    excess,
    operand,
    put,
)
from arcsieve.native.structures.flat import (
    ELEMENT,
    FINISH,
    HEIGHT,
    LENGTH,
    LEVEL,
    LOAD,
    LOOKUP,
    OPEN,
    OVERLAP,
    PRESENT,
    PRODUCT,
    QUOTIENT,
    REMAINDER,
    SECOND_LENGTH,
    SECOND_START,
    START,
    TASK_OPERANDS,
)

_DEEPEST = 2**22
"""An overlap counts up to this much in each dimension, so that no sum of them overflows."""


@helper
def settle(state: State) -> None:
    while state.queued and not state.is_void:
        x = dequeue(state)
        if state.role[x] != COMPUTED:
            assign(state, x, _least(state, x))
        elif OVERLAP <= state.kind[state.subject[x]] < FINISH:
            _move_task(state, state.subject[x])
        else:
            assign(state, x, _computed(state, state.subject[x]))
        state.is_void = state.trailed > state.trail_limit


@inlined
def needed(state: State, row: int, x: int, coefficient: int, direction: int) -> int:
    """The least value of `direction * x` that an enforced row allows."""
    others = state.rows[row + SUM] - coefficient * state.value[x]
    slope = coefficient * direction
    lack = state.rows[row + LOW] - others if slope > 0 else others - state.rows[row + HIGH]
    return int(lack if abs(slope) == 1 else -(-lack // abs(slope)))


@inlined
def _least(state: State, x: int) -> int:
    """The value nearest to its rest that its rows allow, or else the far end of its domain."""
    direction = 1 if state.role[x] == RISING else -1
    rest, far = (state.low[x], state.high[x]) if direction > 0 else (-state.high[x], -state.low[x])
    least, rows, first = rest, state.rows, state.use_start[USES * x + OWNED]
    is_away = state.value[x] * direction != rest
    for use in range(first, state.use_start[USES * x + USES]):
        row, coefficient = state.uses[2 * use], state.uses[2 * use + 1]
        state.work += 1
        if coefficient != 0:
            if rows[row + UNMET] == 0:
                least = max(least, needed(state, row, x, coefficient, direction))
        elif rows[row + UNMET] == is_away and excess(state, row, rows[row + SUM]) > 0:
            return int(direction * far)
    part = state.following[state.rings + x]
    while part < state.rings:
        if rows[state.part_row[part] + OWNER] == x:
            least = max(least, needed(state, state.part_row[part], x, state.parts[2 * part + 1], direction))
        part = state.following[part]
    value = direction * min(least, far)
    return int(value if state.edge_start[x] == state.edge_start[x + 1] else within(state, x, value, direction))


@helper
def within(state: State, x: int, value: int, direction: int) -> int:
    """The value, if the domain has it. Otherwise its nearest bound, or the edge of the hole in that direction."""
    value = min(max(value, state.low[x]), state.high[x])
    first, last = state.edge_start[x] >> 1, state.edge_start[x + 1] >> 1
    if first == last:
        return value
    while first < last:
        middle = (first + last) >> 1
        if state.edges[2 * middle + 1] < value:
            first = middle + 1
        else:
            last = middle
    if state.edges[2 * first] <= value:
        return value
    return int(state.edges[2 * first] if direction > 0 else state.edges[2 * first - 1])


@inlined
def holds_up(state: State, row: int) -> bool:
    """Whether a row keeps its owner from moving towards its rest."""
    step = state.rows[row + STEP]
    return bool(state.rows[row + UNMET] == (step == 0) and excess(state, row, state.rows[row + SUM] + step) > 0)


@inlined
def _computed(state: State, node: int) -> int:
    kind, data, tables = state.kind[node], state.data[node], state.tables
    count = state.operand_start[node + 1] - state.operand_start[node]
    if kind == FINISH:
        leader = state.value[state.node_slots + NODE * node + LEADER]
        return int(
            operand(state, leader, START) + operand(state, leader, LENGTH)
            if leader >= 0
            else state.low[state.output[node]]
        )
    first = operand(state, node, 0)
    if kind == ELEMENT:
        return operand(state, node, 1 + min(max(first, 0), count - 2))
    if kind == PRODUCT:
        return first * operand(state, node, 1)
    if kind in (QUOTIENT, REMAINDER):
        divisor = operand(state, node, 1)
        quotient = abs(first) // max(1, abs(divisor)) * (1 if (first < 0) == (divisor < 0) else -1)
        return quotient if kind == QUOTIENT else first - quotient * divisor
    if kind == LOOKUP:
        cell = 0
        for place in range(count):
            at = data + 1 + 4 * place
            value = min(max(operand(state, node, place), tables[at]), tables[at + 1])
            cell = cell * tables[at + 3] + tables[tables[at + 2] + value - tables[at]]
        return int(tables[tables[data] + cell])
    fewest = count
    for row in range(tables[data]):
        mismatches = 0
        for place in range(count):
            cell = tables[data + 2 + row * count + place]
            mismatches += cell != OPEN and cell != operand(state, node, place)
        fewest = min(fewest, mismatches)
    state.work += tables[data] * count
    return int(fewest if tables[data + 1] else fewest == 0)


@inlined
def burden(state: State, kind: int, one: int, other: int) -> int:
    """What one task puts on another. Each is given by the slots of its operands."""
    value = state.value
    if value[one + PRESENT] == 0 or value[other + PRESENT] == 0:
        return 0
    lead = value[other + START] - value[one + START]
    if kind == LEVEL:
        return int(value[one + HEIGHT] if lead >= 0 else 0)
    if kind == LOAD:
        return int(value[one + HEIGHT] if 0 <= lead < value[one + LENGTH] and value[other + LENGTH] > 0 else 0)
    across = min(value[one + LENGTH] - lead, value[other + LENGTH] + lead)
    if across <= 0:
        return 0
    lead = value[other + SECOND_START] - value[one + SECOND_START]
    up = min(value[one + SECOND_LENGTH] - lead, value[other + SECOND_LENGTH] + lead)
    return int(min(across, _DEEPEST) * min(up, _DEEPEST) if up > 0 else 0)


@helper
def _move_task(state: State, task: int) -> None:
    """The slots after the last node's keep its old operands meanwhile."""
    kind, resource = state.kind[task], state.data[task]
    own, old = state.node_slots + NODE * task, state.node_slots + NODE * state.node_count
    if state.value[own + PRESENT] == 0 and operand(state, task, PRESENT) == 0:
        return
    for place in range(TASK_OPERANDS):
        state.value[old + place] = state.value[own + place]
        put(state, own + place, operand(state, task, place))
    total, other = 0 if kind == OVERLAP else burden(state, kind, own, own), resource
    while other < state.node_count and state.data[other] == resource and state.kind[other] == kind:
        theirs = state.node_slots + NODE * other
        if other != task and state.value[theirs + PRESENT]:
            total += burden(state, kind, theirs, own)
            change = burden(state, kind, own, theirs) - burden(state, kind, old, theirs)
            if change:
                assign(state, state.output[other], state.value[state.output[other]] + change)
        other += 1
    state.work += other - resource
    assign(state, state.output[task], total)
