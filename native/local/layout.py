"""Lays a program out in the arrays that the kernels read. Every variable starts at rest, and every list empty."""

from typing import Any

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, starts_of
from arcsieve.models.blocks.rows import variables_in
from arcsieve.native.kernels.records import ints, zeros
from arcsieve.native.local import state as cells
from arcsieve.native.local.list_layout import lists_of
from arcsieve.native.local.program import Program
from arcsieve.native.local.search import DIALS, NO_COST, TALLY, Search
from arcsieve.native.local.state import ITEM, NO_LITERAL, NODE, ROW, USES, Lists, State
from arcsieve.native.local.steps import OPENINGS, STYLES
from arcsieve.native.structures.arrays import NONE, grouped, hold, marked
from arcsieve.native.structures.flat import FINISH, Incidence

SELDOM = 4
"""A member of a choice of this size holds seldom enough for its rows to sleep, if they have no more terms than this."""


def laid_out(program: Program, seed: int) -> tuple[State, Search]:
    model, choices = program.model, program.choices
    count, nodes = model.count, model.nodes
    node_slots = count + len(choices)
    list_slots = node_slots + NODE * (len(nodes) + 1)
    lists, data = lists_of(program, list_slots)
    stamps = list_slots + ITEM * (lists.items + lists.routes)
    role, subject = _roles(program, lists)

    value = zeros(stamps + count + len(choices))
    value[:count] = np.where(role == cells.FALLING, model.high, model.low)
    value[nodes.outputs[nodes.is_task & (nodes.kinds != FINISH)]] = 0
    listed, _, tails, heads = lists.subjects.reshape(-1, 4).T
    taken = np.where((tails == heads) & (tails != NONE), ~listed, listed)
    false = np.append(choices.literals.values, taken)
    value[variables_in(false)] = false < 0
    value[count:node_slots] = NONE
    of_nodes = value[node_slots : node_slots + NODE * len(nodes)].reshape(-1, NODE)
    of_nodes[:, cells.WAKES] = nodes.outputs
    of_nodes[nodes.kinds == FINISH] = NONE
    of_items = value[list_slots:stamps].reshape(-1, ITEM)
    of_items[:] = NONE, NONE, NONE, NO_LITERAL, NO_LITERAL
    of_items[lists.items :, cells.NEXT] = lists.items + np.arange(lists.routes)

    is_seldom = np.append(choices.literals.lengths[choices.literals.owners] >= SELDOM, tails != heads)
    edges = Ragged.of([model.holed[x].edges for x in sorted(model.holed)])
    edge_counts = zeros(count)
    edge_counts[sorted(model.holed)] = edges.lengths
    room = 8 * int(np.count_nonzero(program.directions) + len(nodes) + 5 * lists.items + 500)
    state = State(
        count=count,
        value=value,
        low=model.low.copy(),
        high=model.high.copy(),
        price=ints(program.prices),
        role=role,
        subject=subject,
        level=ints(program.levels),
        edge_start=starts_of(edge_counts),
        edges=edges.values,
        **_rows(program, value, marked(2 * count, false[is_seldom])),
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
        holders=count,
        lists=lists,
        cost=int(program.prices @ value[:count]),
        penalty=np.zeros(1),
        broken=zeros(len(program.rows)),
        trail=zeros(3 * room),
        trail_limit=room,
        queue=zeros(2 * count + 2),
        is_queued=zeros(count),
        random=1 + seed * 7919 % 2147483646,
    )
    return state, _search(program, state, stamps)


def _roles(program: Program, lists: Lists) -> tuple[np.ndarray, np.ndarray]:
    role = np.choose(program.directions, [cells.FIXED, cells.RISING, cells.FALLING], mode="wrap")
    role[program.singles] = cells.FREE
    subject = np.full(len(role), NONE)
    subject[program.leaning], subject[program.floors] = program.floors, program.leaning
    members, outputs = program.choices.literals.values, program.model.nodes.outputs
    for kind, literals in ((cells.MEMBER, members), (cells.LISTED, lists.subjects[::4]), (cells.COMPUTED, outputs)):
        role[variables_in(literals)] = kind
        subject[variables_in(literals)] = np.arange(len(literals))
    return role, subject


def _rows(program: Program, value: np.ndarray, is_seldom: np.ndarray) -> dict[str, Any]:
    """The fields of the state that hold the rows, and the uses of each variable."""
    model, rows, nodes = program.model, program.rows, program.model.nodes
    places = Incidence(rows, model.count)
    factors = np.concatenate([rows.coefficients.values, rows.when.values >= 0])
    is_owner = places.variable == program.owners[places.row]
    sleeps = rows.when.any(is_seldom[rows.when.values]) & (rows.variables.lengths <= SELDOM) & ~rows.is_clause
    sleeps &= places.per_row(is_owner & ~places.is_term) == 0

    table = np.zeros((len(rows), ROW), np.int64)
    table[:, cells.SUM] = rows.variables.sums(rows.coefficients.values * value[rows.variables.values])
    table[:, cells.UNMET] = rows.when.sums(~hold(rows.when.values, value))
    table[:, cells.LOW], table[:, cells.HIGH], table[:, cells.OWNER] = rows.low, rows.high, program.owners
    table[:, cells.FLAGS] = cells.SLEEPS * sleeps
    # Where a domain has holes, a row that is not tight may be what keeps its owner beyond one.
    strides = program.directions * np.where(model.has_hole, model.high - model.low, 1)
    terms = np.flatnonzero(is_owner & places.is_term)
    table[places.row[terms], cells.STEP] = -strides[places.variable[terms]] * factors[terms]

    kept = np.flatnonzero(~(sleeps[places.row] & places.is_term))
    owned, read = kept[is_owner[kept]], np.flatnonzero(nodes.coefficients.values)
    kinds = np.where(places.is_term[kept], cells.TERMS, cells.CONDITIONS)
    of_rows = USES * places.variable[kept] + kinds, ROW * places.row[kept], factors[kept]
    of_nodes = USES * nodes.variables.values[read] + cells.READERS, nodes.variables.owners[read], 0 * read
    of_owners = USES * places.variable[owned] + cells.OWNED, ROW * places.row[owned], (factors * places.is_term)[owned]
    keys, firsts, seconds = map(np.concatenate, zip(of_rows, of_nodes, of_owners))
    uses = grouped(keys, USES * model.count)
    parts = grouped(2 * places.row + ~places.is_term, 2 * len(rows))
    rings = np.arange(len(places.row) + model.count)
    return {
        "use_start": uses.starts,
        "uses": np.column_stack([firsts[uses.values], seconds[uses.values]]).ravel(),
        "row_count": len(rows),
        "rows": table.ravel(),
        "weight": 1 / _scales(program),
        "part_start": parts.starts,
        "parts": np.column_stack([places.variable[parts.values], factors[parts.values]]).ravel(),
        "part_row": ROW * places.row[parts.values],
        "following": rings,
        "preceding": rings.copy(),
        "rings": len(places.row),
    }


def _scales(program: Program) -> np.ndarray:
    """By about how much one change violates each row: the geometric mean of its terms' usual steps."""
    model, rows = program.model, program.rows
    steps = np.sqrt((model.high - model.low).clip(4, 10**6)) / 2
    steps[model.nodes.outputs[model.nodes.is_task]] = 2
    sizes = np.log(np.abs(rows.coefficients.values) * steps[rows.variables.values])
    return np.asarray(np.exp(rows.variables.sums(sizes) / np.maximum(1, rows.variables.lengths)))


def _search(program: Program, state: State, stamps: int) -> Search:
    decisions = np.append(program.singles, variables_in(state.members[state.member_start[:-1]]))
    priced = np.flatnonzero((state.price != 0) & (state.role != cells.FIXED))
    return Search(
        decisions=decisions,
        decision_count=len(decisions),
        priced=priced,
        priced_count=len(priced),
        stamps=stamps,
        marks=zeros(state.row_count + state.count),
        wanted=zeros(0),
        dials=np.zeros(DIALS),
        unit=state.weight.copy(),
        listed=zeros(state.row_count),
        odds=np.ones(OPENINGS * STYLES),
        tallies=np.zeros(TALLY * OPENINGS * STYLES),
        rises=zeros(64),
        best=zeros(state.count),
        best_cost=NO_COST,
        changed=np.arange(state.count),
        changed_count=state.count,
        is_changed=np.ones(state.count, np.int64),
    )
