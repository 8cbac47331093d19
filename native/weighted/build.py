"""Lays a binary cost network out along its decomposition, as the weighted engine's arrays."""

import math
from typing import Any

import numpy as np

from arcsieve.models.errors import UnsupportedError
from arcsieve.models.lowering.limits import ALL_CELLS
from arcsieve.models.lowering.weighted import FORBIDDEN, Guarded
from arcsieve.native.kernels.records import Ints, ints, offsets, zeros
from arcsieve.native.weighted.binary import BinaryNetwork
from arcsieve.native.weighted.btd import Search
from arcsieve.native.weighted.decomposition import (
    Decomposition,
    decomposition_of,
    one_cluster,
)
from arcsieve.native.weighted.memory import Memory
from arcsieve.native.weighted.options import CONSISTENCIES, Options
from arcsieve.native.weighted.state import NONE, Arcs, Clusters, Costs, Sums

SEPARATOR_BITS = 22
"""A separator with more assignments than this seldom sees one twice."""
KEY_BITS = 44


def decompose(network: BinaryNetwork, options: Options) -> Decomposition:
    """Hidden variables join the highest cluster that holds their scope."""
    sizes, shown = network.sizes, len(network.variables)
    scopes = [*(pair for pair in network.binary if pair[1] < shown), *network.hidden, *(s.scope for s in network.sums)]
    most_bits = SEPARATOR_BITS if options.separator is None else KEY_BITS
    if options.method == "dfbb" or (tree := decomposition_of(sizes[:shown], scopes, options, most_bits)) is None:
        return one_cluster(len(sizes))
    home = {x: cluster for cluster in range(len(tree.clusters)) for x in tree.proper(cluster)}
    guests: list[list[int]] = [[] for _ in tree.clusters]
    for hidden, scope in enumerate(network.hidden, shown):
        guests[max(home[x] for x in scope)].append(hidden)
    return Decomposition([cluster.union(more) for cluster, more in zip(tree.clusters, guests)], tree.parents)


def lay_out(network: BinaryNetwork, tree: Decomposition, options: Options) -> tuple[Costs, Ints]:
    """The engine, with nothing propagated, and the number in it of each of the network's variables."""
    count, clusters = len(network.unary), len(tree.clusters)
    # Directional consistency gathers costs on the first variables, which should be those that search takes first.
    pull = np.zeros(count)
    for pair, grid in network.binary.items():
        pull[list(pair)] += np.minimum(grid, network.top).mean()
    pull /= network.sizes
    proper = [sorted(tree.proper(c), key=lambda x: (x >= len(network.variables), -pull[x], x)) for c in range(clusters)]
    order = [x for variables in proper for x in variables]
    rank, sizes = np.argsort(order), ints(len(network.unary[x]) for x in order)
    first, cluster_of = offsets(map(len, proper)), np.repeat(np.arange(clusters), list(map(len, proper)))
    end = np.arange(1, clusters + 1)
    for cluster in reversed(range(1, clusters)):
        end[tree.parents[cluster]] = max(end[tree.parents[cluster]], end[cluster])

    floor_cell = 1 + 3 * count
    unary = floor_cell + 3 * clusters + offsets(sizes)
    arcs = _arcs(network, rank, sizes, first[cluster_of], int(unary[-1]))
    cells, members, values = zeros(len(arcs.support)), zeros(unary[-1]), zeros(unary[-1])
    cells[0], cells[1 : 1 + count], cells[floor_cell] = network.constant, sizes, network.constant
    for x, start, size in zip(order, unary.tolist(), sizes.tolist()):
        cells[start : start + size], members[start : start + size] = network.unary[x], np.arange(size)
        values[start : start + size] = network.values[x] if x < len(network.values) else 0
    sums = _sums(network.sums, rank)
    net = Costs(
        count=count,
        consistency=CONSISTENCIES.index(options.consistency),
        cells=cells,
        size=cells[1 : 1 + count],
        ceiling=cells[1 + count : 1 + 2 * count],
        is_settled=cells[1 + 2 * count : floor_cell],
        unary=unary,
        members=members,
        values=values,
        cluster_of=cluster_of,
        weight=1 + np.diff(sums.subscriber_start),
        arcs=arcs,
        sums=sums,
        clusters=Clusters(
            first=first,
            end=end,
            floor_cell=floor_cell,
            bonus_cell=floor_cell + clusters,
            stage_cell=floor_cell + 2 * clusters,
        ),
        upper=network.top,
        cuts_below=options.method != "btd",
        pruned_at=FORBIDDEN,
        culprit=NONE,
        last_raised=NONE,
        trail=zeros(12 * len(cells)),
        trail_capacity=12 * len(cells),
        epoch=1,
        saved_in=zeros(len(cells)),
        **_zeroed(count, "favourite", "events", "fixed", "lost", "unchecked"),
        **_zeroed(1 + sizes.max(initial=0), "lacking", "amounts", "extras"),
    )
    return net, rank


def _zeroed(length: int, *names: str) -> dict[str, Any]:
    return {name: zeros(length) for name in names}


def _arcs(network: BinaryNetwork, rank: Ints, sizes: Ints, cluster_start: Ints, first_cell: int) -> Arcs:
    blocks: list[Ints] = [zeros(0)]
    stored: dict[int, int] = {}
    listed, end = [], 0
    for (x, y), grid in network.binary.items():
        if id(grid) not in stored:
            stored[id(grid)], end = end, end + 2 * grid.size
            if end > 2 * ALL_CELLS:
                raise UnsupportedError(f"its cost tables would have more than {ALL_CELLS} cells")
            blocks += [np.where(side < network.top, side, FORBIDDEN).ravel() for side in (grid, grid.T)]
        listed += [(rank[x], rank[y], stored[id(grid)]), (rank[y], rank[x], stored[id(grid)] + grid.size)]
    table = np.array(listed, np.int64).reshape(-1, 3)
    order = np.lexsort((table[:, 1], table[:, 0]))
    source, target, grids = map(ints, table[order].T)
    count, moved = len(sizes), first_cell + offsets(sizes[source])
    keys, starts = source * count + target, np.arange(count) * count
    return Arcs(
        start=offsets(np.bincount(source, minlength=count)),
        same_cluster=np.searchsorted(keys, starts + cluster_start),
        later=np.searchsorted(keys, starts + np.arange(count)),
        target=target,
        reverse=np.argsort(order)[order ^ 1],
        grid=grids,
        entries=np.concatenate(blocks),
        moved=moved,
        support=zeros(moved[-1]),
        support_entry=np.full(moved[-1], FORBIDDEN),
        weight=np.ones(len(target), np.int64),
    )


def _sums(sums: list[Guarded], rank: Ints) -> Sums:
    scopes = [guarded.scope for guarded in sums]
    members = rank[ints(x for scope in scopes for x in scope)]
    return Sums(
        start=offsets(len(guarded.variables) for guarded in sums),
        variable=rank[ints(x for guarded in sums for x in guarded.variables)],
        coefficient=ints(c for guarded in sums for c in guarded.coefficients),
        when_start=offsets(len(guarded.when) for guarded in sums),
        when_variable=rank[ints(x for guarded in sums for x, _ in guarded.when)],
        when_value=ints(value for guarded in sums for _, value in guarded.when),
        low=ints(guarded.low for guarded in sums),
        high=ints(guarded.high for guarded in sums),
        subscriber_start=offsets(np.bincount(members, minlength=len(rank))),
        subscriber=np.repeat(np.arange(len(sums)), list(map(len, scopes)))[np.argsort(members, kind="stable")],
        waiting=zeros(len(sums)),
        waiting_count=0,
        is_waiting=zeros(len(sums)),
    )


def new_search(net: Costs, tree: Decomposition, rank: Ints, options: Options) -> Search:
    first, count = net.clusters.first, len(tree.clusters)
    lengths = first[net.clusters.end] - first[:-1]
    depth = int(net.size.sum()) + 1
    return Search(
        memory=_memory(net, tree, rank, options),
        parent=ints(tree.parents),
        top=net.upper,
        improves_bounds=options.method != "btd",
        cuts_globally=options.method == "pts",
        has_extras=options.extras == "on",
        step_room=6 * len(net.cells),
        best_start=offsets(lengths),
        best=zeros(lengths.sum()),
        saved=np.full(net.count, NONE),
        last_conflict=NONE,
        **_zeroed(depth, "variable", "low", "high", "keeps", "is_open", "mark", "bound"),
        **_zeroed(count, "base", "entry_mark", "outer_upper", "known", "is_improved"),
    )


def _memory(net: Costs, tree: Decomposition, rank: Ints, options: Options) -> Memory:
    arcs, first, end = net.arcs, net.clusters.first, net.clusters.end
    separators = [rank[sorted(tree.separator(cluster))].tolist() for cluster in range(len(tree.clusters))]

    def arcs_into(cluster: int, x: int) -> range:
        targets = arcs.target[arcs.start[x] : arcs.start[x + 1]]
        return range(*(arcs.start[x] + np.searchsorted(targets, first[[cluster, end[cluster]]])))

    crossings = [[(arc, x) for x in shared for arc in arcs_into(c, x)] for c, shared in enumerate(separators)]
    first_key = 1 + offsets(math.prod(net.size[separator].tolist()) for separator in separators)
    words = 0 if options.method == "pts" else options.memory * 2**17
    # Half of the memory is for slots of three words, of which at most half are used.
    slots = 1 << max(1, min(words // 6, 4 * int(first_key[-1]))).bit_length() - 1
    solutions = min(words // 2, int(first_key[-1]) * net.count)
    return Memory(
        separator_start=offsets(map(len, separators)),
        separator=ints(x for separator in separators for x in separator),
        crossing_start=offsets(map(len, crossings)),
        crossing=ints(arc for crossing in crossings for arc, _ in crossing),
        source=ints(x for crossing in crossings for _, x in crossing),
        first_key=first_key,
        keys=zeros(slots),
        bounds=zeros(slots),
        solution_at=zeros(slots),
        count=0,
        solutions_end=0,
        mask=slots - 1,
        capacity=slots // 2,
        solutions=zeros(solutions),
        solutions_capacity=solutions,
    )
