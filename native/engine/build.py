"""Allocates the engine's arrays for a layout."""

from collections import defaultdict
from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, stacked
from arcsieve.models.blocks.rows import variables_in
from arcsieve.native.engine.domains import EPOCHS_PER_STEP
from arcsieve.native.engine.layout import Batch, Layout, Propagator
from arcsieve.native.engine.propagation import reach_fixpoint
from arcsieve.native.engine.state import BUCKETS, NONE, Arcs, Causes, Engine, Nogoods, Propagators, Queue, Trail
from arcsieve.native.kernels.bits import pack
from arcsieve.native.kernels.records import Ints, address_of, entry_point, ints, offsets, zeros

LEARNED_NOGOODS = 2**16
LEARNED_ASSIGNMENTS = 2**21


def allocate(layout: Layout, own: int, poll: Callable[[], None], like: Engine | None = None) -> Engine:
    """The engine, with nothing propagated yet and without the nogoods of fewer than two assignments.

    It shares the matrices of `like`, an engine of the same layout.
    """
    count = len(layout.domains)
    failed_count_cell = layout.reserve([0])
    listed_sizes = np.where(layout.has_bitset, layout.sizes, 0)
    word_start, value_id = offsets(layout.widths), offsets(listed_sizes)
    words = np.full(word_start[-1], -1)
    is_partial = listed_sizes % 64 > 0
    words[word_start[1:][is_partial] - 1] = ~(-1 << (listed_sizes[is_partial] % 64))
    cells = np.concatenate([layout.sizes, layout.lows, layout.highs, words, ints(layout.cells)])
    capacity = 4 * EPOCHS_PER_STEP * len(cells)
    values, value_start = _values(layout)
    poll()
    arcs = _arcs(layout) if like is None else Arcs(**{**vars(like.arcs), "scratch": zeros(_scratch_words(layout))})
    poll()
    nogoods = _nogoods(layout, int(value_id[-1]))
    poll()
    propagators = _propagators(layout, poll)
    poll()
    others = np.diff(propagators.start) + np.bincount(
        nogoods.variables[: nogoods.start[nogoods.count + 1]], minlength=count
    )
    per_variable = {name: zeros(count) for name in ("events", "bucket", "after", "before", "wakes", "woken_in")}
    per_bound: dict[str, Any] = {
        name: zeros(2 * count) for name in ("moved_at", "noted_in", "cause", "cause_level", "raised_to")
    }
    queue = Queue(first=np.full(BUCKETS, NONE), wave=0, occupied=0, **per_variable)
    return Engine(
        count=count,
        own=own,
        size=cells[:count],
        low=cells[count : 2 * count],
        high=cells[2 * count : 3 * count],
        words=cells[3 * count : 3 * count + len(words)],
        word_start=word_start,
        values=values,
        value_start=value_start,
        value_id=value_id,
        trail=Trail(
            cells=cells, cell_count=len(cells), saved_in=zeros(len(cells)), entries=zeros(capacity), capacity=capacity
        ),
        arcs=arcs,
        nogoods=nogoods,
        propagators=propagators,
        queue=queue,
        causes=Causes(**per_bound),
        weight=(np.diff(arcs.start) + others).astype(np.float64),
        bump=np.ones(1),
        is_only_binary=ints((others == 0) & layout.has_bitset),
        failed=zeros(2 * int(value_id[-1])),
        failed_count_cell=failed_count_cell,
        fixpoint=entry_point(reach_fixpoint),
        fixpoint_argument=address_of(queue),
    )


def _values(layout: Layout) -> tuple[Ints, Ints]:
    """The values of the variables that have a bitset, and where those of each start. Equal domains share them."""
    listed = list(compress(layout.domains, layout.has_bitset))
    distinct = dict.fromkeys(listed)
    start_of = dict(zip(distinct, offsets(domain.size for domain in distinct).tolist()))
    starts = zeros(len(layout.domains))
    starts[layout.has_bitset] = list(map(start_of.__getitem__, listed))
    return np.concatenate([domain.values for domain in distinct]), starts


def _scratch_words(layout: Layout) -> int:
    """Padded, so that the scratch arrays of two threads share no cache line."""
    return int(layout.widths.max()) + 16


def _arcs(layout: Layout) -> Arcs:
    by_shape: dict[tuple[int, ...], dict[int, np.ndarray]] = defaultdict(dict)
    for _, _, matrix in layout.relations:
        by_shape[matrix.shape][id(matrix)] = matrix
    blocks: list[Ints] = [zeros(0)]
    stored: dict[int, tuple[int, ...]] = {}
    end = 0
    for (height, width), matrices in by_shape.items():  # NumPy packs many at once far faster than one by one
        stack, columns = np.stack(list(matrices.values())), []
        for side in (stack, stack.transpose(0, 2, 1)):
            blocks.append(block := pack(side.reshape(-1, side.shape[2])).ravel())
            columns.append(range(end, end + len(block), len(block) // len(stack)))
            end += len(block)
        conflicts = (height - stack.sum(axis=1).min(axis=1)).tolist(), (width - stack.sum(axis=2).min(axis=1)).tolist()
        stored.update(zip(matrices, zip(*columns, *conflicts)))
    arcs = []
    for x, y, matrix in layout.relations:
        forward, backward, in_x, in_y = stored[id(matrix)]
        arcs += [(x, y, in_x, forward, backward), (y, x, in_y, backward, forward)]
    table = np.array(arcs, np.int64).reshape(-1, 5)
    source, target, most_conflicts, forwards, backwards = map(ints, table[np.lexsort((-table[:, 2], table[:, 0]))].T)
    return Arcs(
        start=offsets(np.bincount(source, minlength=len(layout.domains))),
        target=target,
        most_conflicts=most_conflicts,
        forward=forwards,
        backward=backwards,
        rows=np.concatenate(blocks),
        scratch=zeros(_scratch_words(layout)),
    )


def _nogoods(layout: Layout, values: int) -> Nogoods:
    watched = [nogood for nogood in layout.nogoods if len(nogood) > 1]
    lengths = np.concatenate([zeros(1), ints(map(len, watched)), layout.clauses.lengths])  # there is no nogood 0
    given, count = offsets(lengths), len(lengths) - 1
    most_nogoods = count + LEARNED_NOGOODS
    most_assignments = int(given[-1]) + LEARNED_ASSIGNMENTS
    start = zeros(most_nogoods + 2)
    start[: len(given)] = given
    # As one array, large enough for the allocator to map pages lazily instead of clearing them.
    variables, indices = zeros(2 * most_assignments).reshape(2, -1)
    first_literal = given[len(watched) + 1]
    variables[:first_literal] = [x for nogood in watched for x, _ in nogood]
    indices[:first_literal] = [index for nogood in watched for _, index in nogood]
    variables[first_literal : given[-1]] = variables_in(layout.clauses.values)
    indices[first_literal : given[-1]] = layout.clauses.values < 0  # the value 1 falsifies a negation
    return Nogoods(
        start=start,
        variables=variables,
        indices=indices,
        first_watch=zeros(values),
        next_watch=zeros(2 * most_nogoods + 2),
        count=count,
        most_nogoods=most_nogoods,
        most_assignments=most_assignments,
    )


def _propagators(layout: Layout, poll: Callable[[], None]) -> Propagators:
    """All of them start in the queues."""
    posted, batches = layout.propagators, layout.batches
    scopes = stacked([Ragged.of(one.scope for one in posted), *(batch.scopes for batch in batches)])
    count = len(scopes)
    repeats = [1] * len(posted) + [len(batch.scopes) for batch in batches]
    groups: list[Propagator | Batch] = [*posted, *batches]
    entry = np.repeat(ints(entry_point(group.procedure) for group in groups), ints(repeats))
    wakes_on = np.repeat(ints(group.wakes_on for group in groups), ints(repeats))
    arguments = [ints(address_of(one.argument) for one in posted), *(batch.arguments.addresses for batch in batches)]
    poll()
    tier = zeros(count)
    tier[: len(posted)] = [one.costly for one in posted]
    after, first, last = np.full(count, NONE), np.full(2, NONE), zeros(2)
    for level in (0, 1):
        members = np.flatnonzero(tier == level)
        if len(members):
            after[members[:-1]] = members[1:]
            first[level], last[level] = members[0], members[-1]
    # By variable and then by propagator. Sorting one key is several times faster than a stable argsort.
    subscriber = np.sort(scopes.values * count + scopes.owners) % max(count, 1)
    poll()
    return Propagators(
        count=count,
        entry=entry,
        argument=np.concatenate(arguments),
        scope_start=scopes.starts,
        scope=scopes.values,
        start=offsets(np.bincount(scopes.values, minlength=len(layout.domains))),
        subscriber=subscriber,
        wakes_on=wakes_on,
        tier=tier,
        is_waiting=np.ones(count, np.int64),
        after=after,
        first=first,
        last=last,
    )
