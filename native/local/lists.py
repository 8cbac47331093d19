"""Moves on routes and machines. Each copies one or two routes, rearranges the copy, and relinks what differs."""

import math

from arcsieve.native.kernels.jit import ZERO, helper, inlined, plain
from arcsieve.native.local.following import settle
from arcsieve.native.local.rows import assign, enqueue, set_literal, undo
from arcsieve.native.local.search import VOID, Search, energy
from arcsieve.native.local.state import (
    ENTERING,
    ITEM,
    LEADER,
    NEXT,
    NO_ARC,
    NO_LITERAL,
    NO_STOP,
    NODE,
    NONE,
    OFF,
    ON,
    PREVIOUS,
    RETURNING,
    ROUTE,
    WAKES,
    State,
    below,
    operand,
    put,
    uniform,
)
from arcsieve.native.structures.flat import START

RELOCATE, SWAP, REVERSE, TAILS, REBUILD = map(plain, range(LIST_MOVES := 5))
TRIES = 12
"""An item is inserted at the best of this many places."""
MOST_REMOVED = 8


@inlined
def slot_of(state: State, item: int, field: int) -> int:
    return state.lists.slots + ITEM * item + field


@inlined
def _get(state: State, item: int, field: int) -> int:
    return int(state.value[slot_of(state, item, field)])


@inlined
def _stop(state: State, route: int, item: int) -> int:
    return int(state.lists.stops[route] + item - state.lists.first_item[route])


@inlined
def _arc(state: State, route: int, tail: int, head: int) -> int:
    lists = state.lists
    first, size = lists.first_item[route], lists.size[route]
    return int(lists.arcs[lists.grid[route] + min(tail - first, size) * (size + 1) + min(head - first, size)])


@helper
def _use_arc(state: State, item: int, field: int, literal: int) -> None:
    old = _get(state, item, field)
    if old != literal:
        put(state, slot_of(state, item, field), literal)
        if old < NO_LITERAL:
            set_literal(state, old, OFF)
        if literal < NO_LITERAL:
            set_literal(state, literal, ON)
        if NO_ARC in (old, literal):
            misses = state.lists.misses[item]
            assign(state, misses, state.value[misses] + (1 if literal == NO_ARC else -1))


@helper
def _transfer(state: State, item: int, route: int) -> None:
    """To that route, or with NONE out of all."""
    lists, old = state.lists, _get(state, item, ROUTE)
    put(state, slot_of(state, item, ROUTE), route)
    if old != NONE and (route == NONE or lists.stops[old] != lists.stops[route]):
        set_literal(state, lists.skips[_stop(state, old, item)], ON)
    if route != NONE:
        set_literal(state, lists.skips[_stop(state, route, item)], OFF)
    else:
        _use_arc(state, item, ENTERING, NO_LITERAL)
        _use_arc(state, item, RETURNING, NO_LITERAL)


@helper
def rewrite(state: State, route: int, start: int, end: int) -> None:
    """The route becomes `after[start:end]`."""
    lists = state.lists
    if route == NONE:
        for place in range(start, end):
            if _get(state, lists.after[place], ROUTE) != NONE:
                _transfer(state, lists.after[place], NONE)
        return
    head = lists.items + route
    for place in range(start, end):
        state.is_void |= lists.skips[_stop(state, route, lists.after[place])] == NO_STOP
    state.is_void |= state.trailed > state.trail_limit
    state.work += 2 * (end - start)
    if state.is_void:
        return
    for place in range(start, end):
        item = lists.after[place]
        previous = lists.after[place - 1] if place > start else head
        following = lists.after[place + 1] if place + 1 < end else head
        if _get(state, item, ROUTE) != route:
            _transfer(state, item, route)
        elif _get(state, item, PREVIOUS) == previous and _get(state, item, NEXT) == following:
            continue
        put(state, slot_of(state, item, PREVIOUS), previous)
        put(state, slot_of(state, item, NEXT), following)
        if lists.grid[route] != NONE:
            _use_arc(state, item, ENTERING, _arc(state, route, previous, item))
            _use_arc(state, item, RETURNING, _arc(state, route, item, head) if following == head else NO_LITERAL)
        else:
            task = lists.tasks[_stop(state, route, item)]
            slots = state.node_slots + NODE * task
            put(state, slots + LEADER, lists.tasks[_stop(state, route, previous)] if previous != head else NONE)
            put(
                state,
                slots + WAKES,
                state.output[lists.tasks[_stop(state, route, following)]] if following != head else NONE,
            )
            enqueue(state, state.output[task])
    put(state, slot_of(state, head, NEXT), lists.after[start] if start < end else head)
    if lists.grid[route] != NONE:
        _use_arc(state, head, ENTERING, _arc(state, route, head, head) if start == end else NO_LITERAL)


@inlined
def _read(state: State, route: int, item: int, end: int) -> tuple[int, int]:
    """Appends the route to `before`, or just the item if that is in none. Gives the item's place, and the new end."""
    lists, place = state.lists, end
    if route == NONE:
        lists.before[end] = item
        return end, end + (item != NONE)
    each = _get(state, lists.items + route, NEXT)
    while each < lists.items:
        lists.before[end] = each
        place = end if each == item else place
        each, end = _get(state, each, NEXT), end + 1
    return place, end


@inlined
def _copy(state: State, start: int, end: int, to: int, is_reversed: int) -> int:
    for step in range(end - start):
        state.lists.after[to + step] = state.lists.before[end - 1 - step if is_reversed else start + step]
    return to + end - start


@helper
def rearrange(state: State, kind: int, item: int, route: int, anchor: int, side: int, length: int) -> None:
    """Brings `length` items from `item` on to the place of `anchor`, or with a `side` of 1 to the place after it.

    The anchor is an item of the route, or NONE for its start. What is there stays, or goes the other way.
    """
    source = _get(state, item, ROUTE)
    one, border = _read(state, source, item, ZERO)
    is_apart = route != source or route == NONE
    other, end = _read(state, route, anchor, border if is_apart else 0)
    other += side * (anchor != NONE)
    one_end, other_end, is_reversed = min(one + length, border), other, OFF
    if kind == SWAP:
        other_end = min(other + 1 + below(state, length), end)
    elif kind == TAILS and is_apart and NONE not in (source, route):
        one_end, other_end = border, end
    elif kind != RELOCATE and not is_apart:
        one, one_end = min(one, other), max(one + 1, other)
        other, other_end, is_reversed = one_end, one_end, ON
    elif kind == REVERSE:
        is_reversed = ON
    if other < one_end:
        one, one_end, other, other_end = other, other_end, one, one_end
    if other < one_end:
        state.is_void = True
        return
    to = _copy(state, other, other_end, _copy(state, ZERO, one, ZERO, OFF), is_reversed)
    to = _copy(state, one, one_end, _copy(state, one_end, other, to, OFF), is_reversed)
    _copy(state, other_end, end, to, OFF)
    if is_apart:
        border += (other_end - other) - (one_end - one)
        rewrite(state, route, border, end)
    rewrite(state, source, ZERO, border)


@helper
def _near(state: State, item: int, route: int) -> tuple[int, int]:
    """A route, unless one is given, and an anchor: a customer nearby, or a task at about the same time."""
    lists = state.lists
    count = lists.near_start[item + 1] - lists.near_start[item]
    if route == NONE and count and uniform(state) < 0.9:
        anchor = lists.near[lists.near_start[item] + int(count * uniform(state) ** 2)]
        return _get(state, anchor, ROUTE), anchor
    for _ in range(8 if route == NONE else 0):
        route = lists.first_route[item] + below(state, lists.route_count[item])
        if lists.skips[_stop(state, route, item)] != NO_STOP:
            break
    _, end = _read(state, route, NONE, ZERO)
    place, source = below(state, end + 1), _get(state, item, ROUTE)
    if lists.grid[route] == NONE and source != NONE:
        time = operand(state, lists.tasks[_stop(state, source, item)], START)
        place = 0
        while place < end and operand(state, lists.tasks[_stop(state, route, lists.before[place])], START) < time:
            place += 1
        reach = int(math.exp(uniform(state) ** 2 * math.log(end + 1))) - (route != source)
        place = min(max(place + (reach if uniform(state) < 0.5 else -reach), 0), end - 1)
    return route, lists.before[place] if 0 <= place < end else NONE


@helper
def insert(state: State, search: Search, item: int, route: int) -> None:
    """At the best of some places in that route, or with NONE in any."""
    mark, violated, penalty = state.trailed, state.violated, state.penalty[0]
    source = _get(state, item, ROUTE)
    least = energy(state, search) if source == route == NONE and state.lists.is_optional[item] else VOID
    best_route = best_anchor = best_side = NONE
    for _ in range(TRIES):
        target, anchor = _near(state, item, route)
        side = below(state, 2)
        if target != NONE and anchor != item:
            rearrange(state, RELOCATE, item, target, anchor, side, ON)
            settle(state)
            if state.trailed > mark + 2 and energy(state, search) < least:
                least, best_route, best_anchor, best_side = energy(state, search), target, anchor, side
            undo(state, mark, violated, penalty)
    if best_route != NONE:
        rearrange(state, RELOCATE, item, best_route, best_anchor, best_side, ON)
        settle(state)


@helper
def remove(state: State, item: int) -> None:
    rearrange(state, RELOCATE, item, NONE, NONE, ZERO, ON)


@helper
def _rebuild(state: State, search: Search, item: int) -> None:
    """Ruin and recreate (Schrimpf and others, 2000)."""
    removed, count = state.lists.removed, 0
    for _ in range(2 + below(state, MOST_REMOVED - 1)):
        removed[count] = item
        count += 1
        remove(state, item)
        _, anchor = _near(state, removed[0], NONE)
        item = anchor if anchor != NONE else item
    settle(state)
    for place in range(count):
        if _get(state, removed[count - 1 - place], ROUTE) == NONE and not state.is_void:
            insert(state, search, removed[count - 1 - place], NONE)


@helper
def move_item(state: State, search: Search, kind: int, item: int) -> None:
    if kind == REBUILD:
        _rebuild(state, search, item)
    elif state.lists.is_optional[item] and _get(state, item, ROUTE) != NONE and uniform(state) < 0.1:
        remove(state, item)
    else:
        route, anchor = _near(state, item, NONE)
        length = 1 if uniform(state) < 0.6 else 2 + below(state, 2)
        rearrange(state, kind, item, route, anchor, below(state, 2), length)


@helper
def overtake(state: State, item: int) -> None:
    """A task goes before the one that it waits for, or further."""
    route, anchor = _get(state, item, ROUTE), _get(state, item, PREVIOUS)
    if route == NONE or anchor >= state.lists.items:
        return
    while _get(state, anchor, PREVIOUS) < state.lists.items and uniform(state) < 0.3:
        anchor = _get(state, anchor, PREVIOUS)
    if uniform(state) < 0.5:
        rearrange(state, RELOCATE, item, route, anchor, ZERO, ON)
    else:
        rearrange(state, RELOCATE, anchor, route, item, ON, ON)


@helper
def flip_listed(state: State, search: Search, x: int) -> None:
    """Rearranges the lists so that an arc or a stop is taken, or no longer is."""
    subjects, at = state.lists.subjects, 4 * state.subject[x]
    literal, route, tail, head = subjects[at], subjects[at + 1], subjects[at + 2], subjects[at + 3]
    holds, item = state.value[x] == (literal >= 0), max(tail, head)
    settle(state)
    if item == NONE or state.is_void:
        return
    if tail == head and holds:
        insert(state, search, item, route if state.lists.route_count[item] == 1 or uniform(state) < 0.7 else NONE)
    elif holds or tail == head:
        item = tail if tail != NONE and uniform(state) < 0.5 else item
        if state.lists.is_optional[item] and uniform(state) < 0.3:
            remove(state, item)
        elif search.is_greedy:
            insert(state, search, item, NONE)
        else:
            move_item(state, search, below(state, REBUILD), item)
    elif _get(state, item, ROUTE) == NONE or min(tail, head) == NONE:
        insert(state, search, item, NONE)
    elif item == head:
        rearrange(state, RELOCATE, tail, _get(state, head, ROUTE), head, ZERO, ON)
    else:
        rearrange(state, RELOCATE, head, _get(state, tail, ROUTE), tail, ON, ON)
