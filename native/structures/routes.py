"""Routes: those that a circuit states, and those that degree rows state together with ranks, times or loads.

Without a circuit, each arc lies in two *sides*: the arcs that leave its tail, and those that enter its head. A side is
an exactly-one, or half of a row that balances flow. Pairing the sides gives the nodes.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, stacked
from arcsieve.models.graphs import component_numbers
from arcsieve.native.structures.arrays import NONE, grouped, marked, modes, scrambled
from arcsieve.native.structures.choices import Choices
from arcsieve.native.structures.flat import OPEN, Arcs, FlatModel

FEWEST_NODES = 4


@dataclass(frozen=True, eq=False)
class Layer:
    """One vehicle, a fleet that shares its arcs, or one machine. Its depot has the number after its last stop."""

    skips: np.ndarray
    """For each stop, the literal that holds if it is left out."""
    tails: np.ndarray
    heads: np.ndarray
    literals: np.ndarray
    routes: int = 1
    tasks: np.ndarray | None = None
    """Of a machine, which has no arcs: the node of each stop."""


class Links(NamedTuple):
    """Each integer in a row that a literal enforces."""

    literals: np.ndarray
    rows: np.ndarray
    variables: np.ndarray
    pushes: np.ndarray
    """1 if the row bounds the variable from below, and -1 if from above. An equation gives a fraction with the sign of
    what it adds to the variable."""

    @classmethod
    def of(cls, model: FlatModel) -> "Links":
        rows = model.rows
        is_link = ((rows.when.lengths == 1) & ~rows.is_gap)[rows.variables.owners]
        terms = np.flatnonzero(is_link & ~model.is_boolean[rows.variables.values])
        owners = rows.variables.owners[terms]
        sides = (rows.low > -OPEN).astype(np.int64) - (rows.high < OPEN)
        pushes = np.where(sides == 0, np.sign(rows.low) / 8, sides)[owners] * np.sign(rows.coefficients.values[terms])
        pushes[pushes == 0] = 1 / 64
        return cls(rows.when.values[rows.when.starts[owners]], owners, rows.variables.values[terms], pushes)

    def where(self, is_kept: np.ndarray) -> "Links":
        return Links(*(column[is_kept] for column in self))


def route_layers(model: FlatModel, stated: Choices) -> list[Layer]:
    links = Links.of(model)
    is_ranking = np.bincount(links.rows, minlength=len(model.rows))[links.rows] > 1
    ranks = links.where(is_ranking)
    # A literal indexes this from its end if it is negated.
    ranked = np.bincount(ranks.literals % (2 * model.count), minlength=2 * model.count)
    is_linked = ranked[: model.count] > 0
    for arcs in model.circuits:
        is_linked[arcs.literals[arcs.literals >= 0]] = False
    found = _from_degrees(model, stated, is_linked, ranks) if is_linked.any() else ()
    return [layer for arcs in (*model.circuits, *found) if (layer := _layer(model, arcs, ranked)) is not None]


def _layer(model: FlatModel, arcs: Arcs, ranked: np.ndarray) -> Layer | None:
    """The depot of a tour is the node whose incoming arcs carry the least, since times and loads start afresh there."""
    tails, heads, literals = (column[arcs.literals != ~model.one] for column in arcs[:3])
    count = 1 + int(max(arcs.tails.max(), arcs.heads.max()))
    if count < 2:
        return None
    is_loop = tails == heads
    skips = np.full(count, ~model.one)
    skips[tails[is_loop]] = literals[is_loop]
    carried = np.bincount(heads, ranked[literals], count) / np.maximum(1, np.bincount(heads[~is_loop], minlength=count))
    depot = 0 if arcs.has_depot else np.lexsort((skips != ~model.one, carried.round(1), skips == model.one))[0]
    places = np.arange(count) - (np.arange(count) > depot)
    places[depot] = count - 1
    is_arc = ~is_loop | (tails == depot)
    routes = count - 1 if arcs.has_depot else 1
    return Layer(np.delete(skips, depot), places[tails[is_arc]], places[heads[is_arc]], literals[is_arc], routes)


def _sides(model: FlatModel, stated: Choices, is_linked: np.ndarray) -> tuple[Ragged, np.ndarray, np.ndarray]:
    """Their arcs; the literal that leaves the node out, or OPEN in a balance; and a key that both sides share."""
    exact = stated.literals.take(np.flatnonzero(~stated.may_be_empty))
    exact = exact.take(np.flatnonzero(exact.sums(exact.values < 0) <= 1))
    skips = np.full(len(exact), ~model.one)
    skips[exact.owners[exact.values < 0]] = exact.values[exact.values < 0]
    rows = model.rows
    balances = rows.where(model.counts(rows)[0] & rows.is_equation & (rows.low == 0))
    halves = [balances.variables.where(sign * balances.coefficients.values > 0) for sign in (1, -1)]
    is_balance = np.tile((halves[0].lengths > 1) & (halves[1].lengths > 1), 2)
    sides = stacked([exact.where(exact.values >= 0), *halves])
    keys = np.concatenate([np.where(skips == ~model.one, OPEN, skips), np.tile(np.arange(len(balances)), 2)])
    skips = np.concatenate([skips, np.full(2 * len(balances), OPEN)])
    is_kept = np.append(np.ones(len(exact), bool), is_balance) & (
        3 * sides.sums(is_linked[sides.values]) > sides.lengths
    )
    kept = np.flatnonzero(is_kept)
    return sides.take(kept), skips[kept], keys[kept]


def _ends(sides: Ragged, has_key: np.ndarray, count: int) -> np.ndarray:
    """For each variable, two sides: those with a key, or else the smallest. What is seldom among those is no side."""
    by_size = np.lexsort((sides.lengths, ~has_key))
    ordered = sides.take(by_size)
    places = grouped(ordered.values, count)
    ends = np.full((count, 2), NONE)
    for rank in (0, 1):
        xs = np.flatnonzero(places.lengths > rank)
        ends[xs, rank] = by_size[ordered.owners[places.values[places.starts[xs] + rank]]]
    is_side = 2 * np.bincount(ends[ends != NONE], minlength=len(sides)) > sides.lengths
    return np.where(is_side[ends], ends, NONE)


def _from_degrees(model: FlatModel, stated: Choices, is_linked: np.ndarray, links: Links) -> Iterator[Arcs]:
    written, written_skips, keys = _sides(model, stated, is_linked)
    if len(written) < 2 * FEWEST_NODES:
        return
    _, firsts, side_of = np.unique(written.sums(scrambled(written.values)), return_index=True, return_inverse=True)
    skips = written_skips[firsts]  # exactly-ones come before balances
    ends = _ends(written.take(firsts), marked(len(firsts), side_of[keys != OPEN]), model.count)
    # Each side has two copies, and an arc joins opposite ones. So a layer is two components, one for each orientation.
    inner = ends[(ends != NONE).all(axis=1)]
    alone = np.repeat(np.arange(2 * len(firsts)), 2).reshape(-1, 2)
    edges = np.concatenate([alone, 2 * inner + [0, 1], 2 * inner + [1, 0]])
    copies = component_numbers(Ragged.of_matrix(edges))[: len(alone)].reshape(-1, 2)
    layer_of, colours = copies.min(axis=1), copies.argmax(axis=1)
    is_turned = np.where(ends[:, 0] != NONE, colours[ends[:, 0]] == 1, colours[ends[:, 1]] == 0)
    ends[is_turned] = ends[is_turned, ::-1]
    layers = np.where((ends == NONE).all(axis=1), NONE, layer_of[ends.max(axis=1)])
    sharing = defaultdict(set)
    for side, key in zip(side_of[keys != OPEN].tolist(), keys[keys != OPEN].tolist()):
        sharing[key].add(side)
    pairs = [sorted(both, key=lambda side: colours[side]) for both in sharing.values() if len(both) == 2]
    links = links.where(links.literals >= 0)
    is_large = np.bincount(layer_of) >= 2 * FEWEST_NODES
    for layer in np.unique(layer_of[is_large[layer_of] & (copies[:, 0] != copies[:, 1])]).tolist():
        own_pairs = [pair for pair in pairs if (layer_of[pair] == layer).all() and colours[pair].sum() == 1]
        literals, own_links = np.flatnonzero(layers == layer), links.where(layers[links.literals] == layer)
        arcs = _paired(model, stated, literals, ends, skips, own_pairs, own_links)
        if arcs is not None:
            yield arcs


def _paired(
    model: FlatModel,
    stated: Choices,
    literals: np.ndarray,
    ends: np.ndarray,
    skips: np.ndarray,
    pairs: list[list[int]],
    links: Links,
) -> Arcs | None:
    """Two sides are one node if a row or a literal says so, or an integer, or else the lack of an arc between them."""
    anchored, is_backward = _anchors(ends[links.literals], links)
    mates: dict[int, int] = {}
    taken = set()
    for first, second in (*pairs, *anchored, *_diagonal(ends[literals])):
        if first not in mates and second not in taken:
            mates[first] = second
            taken.add(second)
    firsts = np.array(list(mates), np.int64)
    node_of = np.zeros(len(skips) + 1, np.int64)  # the depot is 0, also for an end that is NONE
    node_of[firsts] = node_of[list(mates.values())] = 1 + np.arange(len(mates))
    tails, heads = node_of[ends[literals]].T[:: -1 if is_backward else 1]
    if len(mates) < FEWEST_NODES - 1 or len(np.unique(tails * len(node_of) + heads)) < len(tails):
        return None
    own_skips = np.minimum(skips[firsts], skips[list(mates.values())])
    is_unstated = own_skips == OPEN
    own_skips[is_unstated] = model.add_booleans(int(is_unstated.sum()))
    is_departure = marked(2 * model.count, literals[tails == 0])
    is_one_route = stated.literals.sums(is_departure[stated.literals.values]).max(initial=0) == is_departure.sum()
    has_loop = own_skips != ~model.one
    loops = node_of[firsts[has_loop]]
    shift = int(tails.min() > 0 and heads.min() > 0)
    tails, heads = np.append(tails, loops) - shift, np.append(heads, loops) - shift
    return Arcs(tails, heads, np.append(literals, own_skips[has_loop]), not (is_one_route or shift), NONE)


def _anchors(ends: np.ndarray, links: Links) -> tuple[list[list[int]], bool]:
    """The two sides that hold all the arcs of an integer; and whether the integers rise against the sides' order."""
    xs, which = np.unique(links.variables, return_inverse=True)
    commonest = modes(np.repeat(which, 2), ends.ravel(), len(xs))
    is_there = ends == commonest[which, None]
    is_second = np.bincount(which, is_there[:, 1], len(xs)) > 0
    rest = np.flatnonzero(~is_there.any(axis=1))
    opposite = ends[rest, 1 - is_second[which[rest]]]
    other = np.full(len(xs), NONE)
    other[which[rest]] = opposite
    is_anchor = ~marked(len(xs), which[rest][other[which[rest]] != opposite]) & (np.bincount(which) > 2)
    anchors = np.where(is_second, [other, commonest], [commonest, other]).T
    is_at = (ends == anchors[which]) & (ends != NONE) & is_anchor[which, None]
    votes = links.pushes @ is_at
    return anchors[is_anchor & (anchors != NONE).all(axis=1)].tolist(), bool(votes[0] > votes[1])


def _diagonal(ends: np.ndarray) -> list[list[int]]:
    """In a complete graph, a side lacks an arc to just one side."""
    ends = ends[(ends != NONE).all(axis=1)]
    (firsts, rows), (seconds, columns) = (np.unique(column, return_inverse=True) for column in ends.T)
    if len(firsts) * len(seconds) > 2 * len(ends):
        return []
    is_missing = np.ones((len(firsts), len(seconds)), bool)
    is_missing[rows, columns] = False
    rows, columns = np.nonzero(is_missing & (is_missing.sum(axis=1) == 1)[:, None])
    return [[first, second] for first, second in zip(firsts[rows].tolist(), seconds[columns].tolist())]
