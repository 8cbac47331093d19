"""A tabu search for the makespan of a job shop, flexible or not.

Only the tasks of a critical path move: within a block of it on one machine, to or from the block's ends; or to another
machine. Each move is judged by the longest path through what it changes, and only the best is made. So a step takes
time linear in the tasks, where the general search takes that for each move that it tries.
"""

from arcsieve.native.kernels.jit import helper, inlined, kernel
from arcsieve.native.kernels.records import Ints, Record
from arcsieve.native.local.state import NONE, State, below

MEMORY = 2**16
"""The cells of the tabu list, which is a hash table."""
TENURE = 4
"""A move may not be undone for so many steps, and up to twice as many more."""
PATIENCE = 30_000
"""After so many steps without a better schedule, the search goes back to the last that was as good as the best."""
TABU = 2**60


class Shop(Record):
    tasks: int
    option_start: Ints
    options: Ints
    """For each task, pairs of a machine and its length there."""
    link_start: Ints
    links: Ints
    """For each task its predecessors and then its successors, as pairs of a task and the least time between the two."""
    margins: Ints
    """For each task, the least time before it and after it."""

    machine: Ints
    length: Ints
    before: Ints
    after: Ints
    first: Ints
    machines: int
    """The schedule: each machine's tasks are a linked list."""
    best_machine: Ints
    best_order: Ints
    best: int
    """The best schedule, with its tasks in a topological order, and its makespan."""

    head: Ints
    tail: Ints
    """The longest path to each task's start, and from its start."""
    order: Ints
    waiting: Ints
    path: Ints
    trial_head: Ints
    tabu_until: Ints
    steps: int = 0
    stalled: int = 0

    merit: int = 0
    ties: int = 0
    task: int = 0
    target: int = 0
    anchor: int = 0
    """The best move so far: the task goes to the target machine, after the anchor or with NONE to the front."""


@inlined
def _ready(shop: Shop, task: int) -> int:
    """Its head, but for its machine."""
    time = shop.margins[2 * task]
    for link in range(shop.link_start[2 * task], shop.link_start[2 * task + 1]):
        time = max(time, _end(shop, shop.links[2 * link]) + shop.links[2 * link + 1])
    return int(time)


@inlined
def _rest(shop: Shop, task: int) -> int:
    """The longest path from its end, but for its machine."""
    time = shop.margins[2 * task + 1]
    for link in range(shop.link_start[2 * task + 1], shop.link_start[2 * task + 2]):
        time = max(time, shop.tail[shop.links[2 * link]] + shop.links[2 * link + 1])
    return int(time)


@inlined
def _end(shop: Shop, task: int) -> int:
    return int(-TABU if task == NONE else shop.head[task] + shop.length[task])


@inlined
def _tail(shop: Shop, task: int) -> int:
    return int(0 if task == NONE else shop.tail[task])


@inlined
def _cell(shop: Shop, task: int, other: int) -> int:
    """For "the task comes before the other". The machines are numbered after the tasks, for "it runs on that one"."""
    return int((task * (shop.tasks + shop.machines) + other) % (MEMORY - 15))


@inlined
def _count_down(shop: Shop, task: int, count: int) -> int:
    shop.waiting[task] -= 1
    if shop.waiting[task] == 0:
        shop.order[count] = task
    return count + int(shop.waiting[task] == 0)


@helper
def _makespan(shop: Shop) -> int:
    """Sets the heads and the tails. NONE if the schedule has a cycle."""
    count = done = 0
    for task in range(shop.tasks):
        shop.waiting[task] = 1 + shop.link_start[2 * task + 1] - shop.link_start[2 * task] + (shop.before[task] != NONE)
        count = _count_down(shop, task, count)
    while done < count:
        task = shop.order[done]
        done += 1
        shop.head[task] = max(_ready(shop, task), _end(shop, shop.before[task]))
        for link in range(shop.link_start[2 * task + 1], shop.link_start[2 * task + 2]):
            count = _count_down(shop, shop.links[2 * link], count)
        if shop.after[task] != NONE:
            count = _count_down(shop, shop.after[task], count)
    makespan = 0
    for place in range(count - 1, -1, -1):
        task = shop.order[place]
        shop.tail[task] = shop.length[task] + max(_rest(shop, task), _tail(shop, shop.after[task]))
        makespan = max(makespan, shop.head[task] + shop.tail[task])
    return makespan if count == shop.tasks else NONE


@inlined
def _critical_path(state: State, shop: Shop, makespan: int) -> int:
    """Draws one into `path`, and gives its length."""
    task, count = NONE, 0
    for other in range(shop.tasks):
        if shop.head[other] == shop.margins[2 * other] and shop.head[other] + shop.tail[other] == makespan:
            count += 1
            task = other if below(state, count) == 0 else task
    count = 0
    while task != NONE:
        shop.path[count] = task
        count += 1
        rest, following = shop.tail[task] - shop.length[task], shop.after[task]
        following = following if _tail(shop, following) == rest else NONE
        for link in range(shop.link_start[2 * task + 1], shop.link_start[2 * task + 2]):
            other = shop.links[2 * link]
            if shop.tail[other] + shop.links[2 * link + 1] == rest and (following == NONE or below(state, 2)):
                following = other
        task = following
    return count


@inlined
def _offer(state: State, shop: Shop, estimate: int, is_tabu: bool, task: int, target: int, anchor: int) -> None:
    """A tabu move counts only if it promises a best schedule, or if there is no other."""
    merit = TABU if is_tabu and estimate >= shop.best else estimate
    if merit <= shop.merit:
        shop.ties = shop.ties + 1 if merit == shop.merit else 1
        if below(state, shop.ties) == 0:
            shop.merit, shop.task, shop.target, shop.anchor = merit, task, target, anchor


@helper
def _try_shift(state: State, shop: Shop, low: int, high: int, is_forward: bool) -> None:
    """The task at one end of this stretch of the path goes to the other end, unless that might close a cycle."""
    path = shop.path
    first, last = path[low], path[high]
    if shop.tail[last] <= _rest(shop, first) if is_forward else _end(shop, first) <= _ready(shop, last):
        return
    size, turn = high - low + 1, 1 if is_forward else high - low
    time, is_tabu = _end(shop, shop.before[first]), False
    for place in range(size):
        task = path[low + (place + turn) % size]
        shop.trial_head[task] = max(time, _ready(shop, task))
        time = shop.trial_head[task] + shop.length[task]
        cell = _cell(shop, task, first) if is_forward else _cell(shop, last, task)
        is_tabu |= shop.tabu_until[cell] > shop.steps
    time, estimate = _tail(shop, shop.after[last]), 0
    for place in range(size - 1, -1, -1):
        task = path[low + (place + turn) % size]
        time = shop.length[task] + max(time, _rest(shop, task))
        estimate = max(estimate, shop.trial_head[task] + time)
    state.work += 2 * size
    task, anchor = (first, last) if is_forward else (last, shop.before[first])
    _offer(state, shop, estimate, is_tabu, task, shop.machine[task], anchor)


@inlined
def _try_machine(state: State, shop: Shop, task: int, machine: int, length: int) -> None:
    """At each place that follows all tasks which may precede it, and precedes all which may follow it."""
    ready, rest = _ready(shop, task), _rest(shop, task)
    is_tabu = shop.tabu_until[_cell(shop, task, shop.tasks + machine)] > shop.steps
    anchor, following = NONE, shop.first[machine]
    while True:
        if following == NONE or _end(shop, following) > ready or shop.tail[following] <= rest:
            estimate = max(ready, _end(shop, anchor)) + length + max(rest, _tail(shop, following))
            _offer(state, shop, estimate, is_tabu, task, machine, anchor)
        if following == NONE or (_end(shop, following) > ready and shop.tail[following] <= rest):
            return
        anchor, following = following, shop.after[following]
        state.work += 1


@inlined
def _try_all(state: State, shop: Shop, count: int) -> None:
    shop.merit, shop.ties, shop.task = TABU, 0, NONE
    low = 0
    for high in range(count):
        task = shop.path[high]
        for option in range(shop.option_start[task], shop.option_start[task + 1]):
            if shop.options[2 * option] != shop.machine[task]:
                _try_machine(state, shop, task, shop.options[2 * option], shop.options[2 * option + 1])
        if high + 1 == count or shop.after[task] != shop.path[high + 1]:
            for inner in range(low, high):
                _try_stretch(state, shop, inner, high)
                if inner > low:
                    _try_stretch(state, shop, low, inner)
            low = high + 1


@inlined
def _try_stretch(state: State, shop: Shop, low: int, high: int) -> None:
    for way in range(1 + (high > low + 1)):
        _try_shift(state, shop, low, high, way == 0)


@helper
def _insert(shop: Shop, task: int, machine: int, anchor: int) -> None:
    following = shop.first[machine] if anchor == NONE else shop.after[anchor]
    _join(shop, machine, anchor, task)
    _join(shop, machine, task, following)
    shop.machine[task] = machine
    for option in range(shop.option_start[task], shop.option_start[task + 1]):
        if shop.options[2 * option] == machine:
            shop.length[task] = shop.options[2 * option + 1]


@inlined
def _join(shop: Shop, machine: int, one: int, other: int) -> None:
    if one == NONE:
        shop.first[machine] = other
    else:
        shop.after[one] = other
    if other != NONE:
        shop.before[other] = one


@inlined
def _move(state: State, shop: Shop) -> None:
    """The machine that the task leaves, or the order of each pair that it reverses, becomes tabu."""
    task, anchor, until = shop.task, shop.anchor, shop.steps + TENURE + below(state, 2 * TENURE)
    if shop.target != shop.machine[task]:
        shop.tabu_until[_cell(shop, task, shop.tasks + shop.machine[task])] = until
    else:
        is_forward, other = anchor != NONE and shop.head[anchor] > shop.head[task], task
        while other != NONE and (other if is_forward else shop.before[other]) != anchor:
            other = shop.after[other] if is_forward else shop.before[other]
            shop.tabu_until[_cell(shop, task, other) if is_forward else _cell(shop, other, task)] = until
    _join(shop, shop.machine[task], shop.before[task], shop.after[task])
    _insert(shop, task, shop.target, anchor)


@inlined
def _go_to_best(shop: Shop) -> None:
    for machine in range(shop.machines):
        shop.first[machine] = NONE
    for place in range(shop.tasks - 1, -1, -1):
        _insert(shop, shop.best_order[place], shop.best_machine[shop.best_order[place]], NONE)
    shop.stalled = 0


@kernel
def advance_shop(state: State, shop: Shop, work: int) -> None:
    """For that much work. The general search's state lends its random numbers, and counts the work."""
    end = state.work + work
    while state.work < end:
        if shop.stalled >= PATIENCE:
            _go_to_best(shop)
        shop.steps += 1
        shop.stalled += 1
        state.work += 4 * shop.tasks
        makespan = _makespan(shop)
        if makespan == NONE:
            shop.stalled = PATIENCE
            continue
        if makespan <= shop.best:
            shop.stalled *= makespan == shop.best
            shop.best = makespan
            for task in range(shop.tasks):
                shop.best_order[task], shop.best_machine[task] = shop.order[task], shop.machine[task]
        _try_all(state, shop, _critical_path(state, shop, makespan))
        if shop.task != NONE:
            _move(state, shop)
