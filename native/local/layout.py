"""Lays a model's structures out in the arrays that the kernels read."""

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, stacked, starts_of
from arcsieve.models.blocks.rows import variables_in
from arcsieve.native.kernels.records import ints, zeros
from arcsieve.native.local import state as layout
from arcsieve.native.local.search import DIALS, NO_COST, TALLY, Search
from arcsieve.native.local.state import ITEM, NO_ARC, NO_LITERAL, NO_STOP, NODE, ROW, USES, Lists, State
from arcsieve.native.local.steps import OPENINGS, STYLES
from arcsieve.native.structures.arrays import NONE, distinct, grouped, marked
from arcsieve.native.structures.flat import FINISH, OPEN, FlatModel, Incidence, Rows
from arcsieve.native.structures.lists import Family
from arcsieve.native.structures.recovery import Structures

NEIGHBOURS = 20
"""Most moves on a route bring a customer beside one of so many that are nearest to it."""
SELDOM = 4
"""A member of a choice of this size holds seldom enough for its rows to sleep."""


def laid_out(structures: Structures, seed: int) -> tuple[State, Search]:
    model, order, rows = structures.model, structures.order, structures.rows
    count, nodes, choices = model.count, model.nodes, order.choices
    holders = count
    node_slots = holders + len(choices)
    list_slots = node_slots + NODE * (len(nodes) + 1)
    lists, data = _lists(structures, list_slots)
    stamps = list_slots + ITEM * (lists.items + lists.routes)

    role, subject = np.full(count, layout.FIXED), np.full(count, NONE)
    role[order.singles] = layout.FREE
    role[order.directions > 0], role[order.directions < 0] = layout.RISING, layout.FALLING
    listed = lists.subjects[::4]
    for kind, literals in (
        (layout.MEMBER, choices.literals.values),
        (layout.LISTED, listed),
        (layout.COMPUTED, nodes.outputs),
    ):
        role[variables_in(literals)], subject[variables_in(literals)] = kind, np.arange(len(literals))

    value = zeros(stamps + count + len(choices))
    value[:count] = np.where(role == layout.FALLING, model.high, model.low)
    value[nodes.outputs[nodes.is_task & (nodes.kinds != FINISH)]] = 0
    off = np.concatenate(
        [~choices.literals.values, np.where(lists.subjects[2::4] == lists.subjects[3::4], listed, ~listed)]
    )
    off[len(choices.literals.values) :] ^= -((lists.subjects[2::4] == NONE) & (lists.subjects[3::4] == NONE)).astype(
        np.int64
    )
    value[variables_in(off)] = off >= 0
    value[holders:node_slots] = NONE
    slots = value[node_slots : node_slots + NODE * len(nodes)].reshape(-1, NODE)
    slots[:, layout.WAKES] = nodes.outputs
    slots[nodes.kinds == FINISH] = NONE
    slots = value[list_slots:stamps].reshape(-1, ITEM)
    slots[:] = NONE, NONE, NONE, NO_LITERAL, NO_LITERAL
    slots[lists.items :, layout.NEXT] = lists.items + np.arange(lists.routes)

    places = Incidence(rows, count)
    factors = np.concatenate([rows.coefficients.values, rows.when.values >= 0])
    is_owner = places.variable == structures.owners[places.row]
    is_seldom = marked(
        2 * count,
        np.append(
            choices.literals.values[(choices.literals.lengths >= SELDOM)[choices.literals.owners]],
            ~off[len(choices.literals.values) :],
        ),
    )
    sleeps = rows.when.any(is_seldom[rows.when.values]) & (rows.variables.lengths <= 4) & ~rows.is_clause
    sleeps &= places.per_row(is_owner & ~places.is_term) == 0
    table = _row_table(structures, places, is_owner, value, sleeps)
    is_kept = ~(sleeps[places.row] & places.is_term)
    read = np.flatnonzero(nodes.coefficients.values != 0)
    owned = np.flatnonzero(is_owner & is_kept)
    keys = np.concatenate(
        [
            (USES * places.variable + ~places.is_term * layout.CONDITIONS)[is_kept],
            USES * nodes.variables.values[read] + layout.READERS,
            USES * places.variable[owned] + layout.OWNED,
        ]
    )
    uses = grouped(keys, USES * count)
    firsts = np.concatenate([ROW * places.row[is_kept], nodes.variables.owners[read], ROW * places.row[owned]])
    seconds = np.concatenate([factors[is_kept], 0 * read, factors[owned] * places.is_term[owned]])
    parts = grouped(2 * places.row + ~places.is_term, 2 * len(rows))
    edges = Ragged.of([model.holed[x].edges for x in sorted(model.holed)])
    edge_counts = zeros(count)
    edge_counts[sorted(model.holed)] = edges.lengths
    room = 4 * (np.count_nonzero(order.directions) + len(nodes)) + 20 * lists.items + 2000
    unit = 1 / _scales(model, rows)
    rings = np.arange(len(places.row) + count)
    state = State(
        count=count,
        value=value,
        low=model.low.copy(),
        high=model.high.copy(),
        price=ints(structures.prices),
        role=role,
        subject=subject,
        level=ints(order.levels),
        edge_start=starts_of(edge_counts),
        edges=edges.values,
        use_start=uses.starts,
        uses=np.column_stack([firsts[uses.values], seconds[uses.values]]).ravel(),
        row_count=len(rows),
        rows=table.ravel(),
        weight=unit.copy(),
        part_start=parts.starts,
        parts=np.column_stack([places.variable[parts.values], factors[parts.values]]).ravel(),
        part_row=ROW * places.row[parts.values],
        following=rings,
        preceding=rings.copy(),
        rings=len(places.row),
        kind=ints(nodes.kinds),
        output=ints(nodes.outputs),
        data=data,
        operand_start=nodes.variables.starts,
        operands=np.column_stack([nodes.variables.values, nodes.coefficients.values, nodes.offsets.values]).ravel(),
        tables=model.tables,
        node_count=len(nodes),
        node_slots=node_slots,
        member_start=choices.literals.starts,
        members=ints(choices.literals.values),
        choice_of=choices.literals.owners,
        may_be_empty=ints(choices.may_be_empty),
        holders=holders,
        lists=lists,
        cost=int(structures.prices @ value[:count]),
        penalty=np.zeros(1),
        broken=zeros(len(rows)),
        trail=zeros(2 * (2 * room + len(nodes))),
        trail_limit=2 * room,
        queue=zeros(2 * count + 2),
        is_queued=zeros(count),
        random=1 + seed * 7919 % 2147483646,
    )
    return state, _search(structures, state, stamps, unit)


def _search(structures: Structures, state: State, stamps: int, unit: np.ndarray) -> Search:
    decisions = np.append(structures.order.singles, variables_in(state.members[state.member_start[:-1]]))
    priced = np.flatnonzero((state.price != 0) & (state.role != layout.FIXED))
    kinds = OPENINGS * STYLES
    return Search(
        decisions=decisions,
        decision_count=len(decisions),
        priced=priced,
        priced_count=len(priced),
        stamps=stamps,
        marks=zeros(state.row_count + state.count),
        wanted=zeros(0),
        dials=np.zeros(DIALS),
        unit=unit,
        listed=zeros(state.row_count),
        odds=np.ones(kinds),
        tallies=np.zeros(TALLY * kinds),
        rises=zeros(64),
        best=state.value[: state.count].copy(),
        best_cost=NO_COST,
        changed=np.arange(state.count),
        changed_count=state.count,
        is_changed=np.ones(state.count, np.int64),
    )


def _row_table(
    structures: Structures, places: Incidence, is_owner: np.ndarray, value: np.ndarray, sleeps: np.ndarray
) -> np.ndarray:
    model, rows = structures.model, structures.rows
    table = np.zeros((len(rows), ROW), np.int64)
    table[:, layout.SUM] = rows.variables.sums(rows.coefficients.values * value[rows.variables.values])
    table[:, layout.UNMET] = rows.when.sums(value[variables_in(rows.when.values)] != (rows.when.values >= 0))
    table[:, layout.LOW], table[:, layout.HIGH], table[:, layout.OWNER] = rows.low, rows.high, structures.owners
    table[:, layout.FLAGS] = layout.SLEEPS * sleeps
    # Where a domain has holes, a row that is not tight may be what keeps its owner beyond one.
    strides = np.where(marked(model.count, np.array(list(model.holed), np.int64)), model.high - model.low, 1)
    terms = np.flatnonzero(is_owner & places.is_term)
    owners = places.variable[terms]
    table[places.row[terms], layout.STEP] = (
        -(structures.order.directions * strides)[owners] * rows.coefficients.values[terms]
    )
    return table


def _scales(model: FlatModel, rows: Rows) -> np.ndarray:
    """By about how much one change violates each row."""
    steps = np.sqrt((model.high - model.low).clip(1, 10**6)) ** 1.0
    steps[model.nodes.outputs[model.nodes.is_task]] = 4.0
    sizes = np.log(np.abs(rows.coefficients.values) * np.maximum(1, steps / 2)[rows.variables.values])
    return np.asarray(np.exp(rows.variables.sums(sizes) / np.maximum(1, rows.variables.lengths)))


def _lists(structures: Structures, slots: int) -> tuple[Lists, np.ndarray]:
    """Also the nodes' data, in which a machine's task has its item."""
    data = structures.model.nodes.data.copy()
    routes: list[tuple[int, int, int, int]] = []
    arcs, skips, tasks, subjects, ranges = ([zeros(0)] for _ in range(5))
    near = [Ragged.empty()]
    lengths = _lengths(structures)
    first = grid_start = stop_start = 0
    for family in structures.families:
        size, first_route = family.size, len(routes)
        for layer, items in zip(family.layers, family.items):
            stops, own = items[:-1], np.where(items < size, first + items, NONE)
            subjects.append(
                np.column_stack([layer.skips, np.full(len(stops), len(routes)), own[:-1], own[:-1]]).ravel()
            )
            subjects.append(
                np.column_stack(
                    [layer.literals, np.full(len(layer.tails), len(routes)), own[layer.tails], own[layer.heads]]
                ).ravel()
            )
            routes += [(first, size, NONE if family.is_machines else grid_start, stop_start)] * layer.routes
            skips.append(np.full(size, NO_STOP))
            tasks.append(zeros(size))
            skips[-1][stops] = layer.skips
            stop_start += size
            if layer.tasks is not None:
                tasks[-1][stops], data[layer.tasks] = layer.tasks, own[:-1]
                continue
            grid = np.full((size + 1, size + 1), NO_ARC)
            grid[size, size] = NO_LITERAL
            grid[items[layer.tails], items[layer.heads]] = layer.literals
            arcs.append(grid.ravel())
            grid_start += grid.size
        ranges.append(np.tile([first_route, len(routes) - first_route], size))
        near.append(_nearest(family, first, lengths))
        first += size
    first_item, sizes, grids, stops = map(ints, np.array(routes, np.int64).reshape(-1, 4).T)
    first_route, route_count = map(ints, np.concatenate(ranges).reshape(-1, 2).T)
    lists = Lists(
        items=first,
        routes=len(routes),
        slots=slots,
        first_route=first_route,
        route_count=route_count,
        is_optional=ints(np.concatenate([zeros(0), *(family.is_optional for family in structures.families)])),
        misses=ints(structures.misses),
        near_start=stacked(near).starts,
        near=ints(stacked(near).values),
        first_item=first_item,
        size=sizes,
        grid=grids,
        stops=stops,
        arcs=np.concatenate(arcs),
        skips=np.concatenate(skips),
        tasks=np.concatenate(tasks),
        subjects=np.concatenate(subjects),
        before=zeros(first + 1),
        after=zeros(first + 1),
        removed=zeros(16),
    )
    return lists, data


def _lengths(structures: Structures) -> np.ndarray:
    """For each literal, its price; and the time or load that it adds, which serves where arcs have no price."""
    rows, links, count = structures.model.rows, structures.links, structures.model.count
    prices = np.append(structures.prices, -structures.prices[::-1]).astype(float)
    if not structures.families:
        return np.array([prices, prices])
    lags = np.abs(np.where(rows.low > -OPEN, rows.low, rows.high))[links.rows]
    added = np.bincount(links.literals % (2 * count), lags, 2 * count)
    return np.array([prices, added + np.bincount(rows.variables.values, np.abs(rows.coefficients.values), 2 * count)])


def _nearest(family: Family, first: int, lengths: np.ndarray) -> Ragged:
    if family.is_machines:
        return Ragged.empty(family.size)
    distances = np.full((2, family.size + 1, family.size + 1), np.inf)
    for layer, items in zip(family.layers, family.items):
        distances[:, items[layer.tails], items[layer.heads]] = lengths[:, layer.literals]
    prices, added = distances[:, :-1, :-1]
    finite = prices[np.isfinite(prices)]
    chosen = prices if len(distinct(finite[:1000])) > 2 else added
    chosen = np.minimum(chosen, chosen.T)
    if len(distinct(chosen)) <= 3:  # no arc is nearer than another
        return Ragged.empty(family.size)
    nearest = np.argsort(chosen, axis=1, kind="stable")[:, :NEIGHBOURS]
    return Ragged.of_matrix(first + nearest).where(np.isfinite(np.take_along_axis(chosen, nearest, 1)).ravel())
