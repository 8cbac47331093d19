"""Finds a tour that is written as "which stop comes k-th", with an integer for each position after a fixed start.

The positions take all the stops, each once, and every two neighbours pay by the same table. Then the cost is a sum over
the arcs of a circuit, which CP-SAT bounds far better. Nothing else may be on the positions. Every tour is kept.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from arcsieve.models.domain import BOOLEAN
from arcsieve.models.expressions import implication
from arcsieve.models.linear import LinearForm
from arcsieve.models.lowering.weighted import FORBIDDEN
from arcsieve.native.recognition.circuits import DEPOT, Ends, post_circuit, stops_in_order
from arcsieve.native.recognition.constraints import Constraint, Other, differing
from arcsieve.native.recognition.form import Form
from arcsieve.native.recognition.layout import Cluster, Node, layout_of
from arcsieve.native.recognition.projection import Factor, Projector, Tables, has_small_costs, set_factors_aside
from arcsieve.native.recognition.rows import between, exactly
from arcsieve.native.recognition.structures import Structure
from arcsieve.native.recognition.thresholds import FEWEST_STOPS


@dataclass(frozen=True, eq=False)
class PositionTour(Structure):
    positions: list[int]
    """The variables, in the order of the tour."""
    values: list[int]
    """What a position takes for each stop from 1 on."""
    costs: np.ndarray
    """From each stop to each other, the depot included. `FORBIDDEN` where there is no arc."""
    all_different: Other
    factors: list[Factor]
    """What computes the costs in the model."""

    @property
    def finding(self) -> str:
        return f"a tour of {len(self.costs)} stops, written with positions: made a circuit"

    def rewrite(self, form: Form) -> None:
        """The positions are set aside. For the whole network, a rank for each stop ties them to the arcs."""
        arcs = {form.new_variable(BOOLEAN): Ends(*ends) for ends in np.argwhere(self.costs != FORBIDDEN).tolist()}
        price = LinearForm({arc: cost for arc, ends in arcs.items() if (cost := int(self.costs[ends]))})
        set_factors_aside(form, self.factors, price)
        ranks = {stop: form.new_variable(between(1, len(self.values))) for stop in range(1, len(self.costs))}
        links: list[Constraint] = [self.all_different]
        for arc, (tail, head) in arcs.items():
            if head != DEPOT:
                rise = LinearForm({ranks[head]: 1} if tail == DEPOT else {ranks[head]: 1, ranks[tail]: -1})
                links += form.normal(rise, exactly(1), [arc])
        for position, x in enumerate(self.positions, 1):
            for rank, value in zip(ranks.values(), self.values):
                links.append(Other(implication(form.variables[rank] == position, form.variables[x] == value)))
        form.set_aside([*ranks.values(), *self.positions], links, partial(self._complete, arcs, ranks))
        form.carriers.append(partial(self._carry, arcs))
        post_circuit(form, arcs)

    def _complete(self, arcs: dict[int, Ends], ranks: dict[int, int], values: list[int]) -> None:
        for position, (x, stop) in enumerate(zip(self.positions, stops_in_order(arcs, values)[1:]), 1):
            if stop != DEPOT:
                values[ranks[stop]] = position
                values[x] = self.values[stop - 1]

    def _carry(self, arcs: dict[int, Ends], hints: dict[int, int]) -> None:
        if all(hints.get(x) in self.values for x in self.positions):
            legs = set(pairwise([DEPOT, *(self.values.index(hints[x]) + 1 for x in self.positions), DEPOT]))
            hints.update({arc: int(ends in legs) for arc, ends in arcs.items()})


def find_position_tour(form: Form) -> PositionTour | None:
    for other in form.others:
        scope = differing(other)
        if len(scope) < FEWEST_STOPS or form.domains[scope[0]].size != len(scope) or len(form.cost) < len(scope) - 1:
            continue
        is_permutation = all(form.domains[x] == form.domains[scope[0]] and x not in form.cost for x in scope)
        if is_permutation and has_small_costs(form) and (tour := _tour(form, other)):
            return tour
    return None


def _tour(form: Form, all_different: Other) -> PositionTour | None:
    scope = set(all_different.scope)
    priced = form.derived(_priced_clusters)
    clusters = [c for c in priced if c.nodes and all(node.variables[0] in scope for node in c.nodes)]
    constraints = [all_different, *(constraint for cluster in clusters for constraint in cluster.constraints)]
    path = _path(clusters)
    if len(path) != len(scope) or not set(constraints).issuperset(form.incidence.on_any(scope)):
        return None
    tables, projector = Tables(), Projector(form)
    for cluster in clusters:
        if (factor := projector.factor(cluster, form.cost)) is None:
            return None
        tables.add(factor)
    totals = tables.totals
    legs = [totals[leg] if leg in totals else totals[leg[::-1]].T for leg in pairwise(path)]
    for leg in legs:
        np.fill_diagonal(leg, FORBIDDEN)
    if any((node,) in totals for node in path[1:-1]) or not all(np.array_equal(leg, legs[0]) for leg in legs):
        return None
    costs = np.full((len(path) + 1, len(path) + 1), FORBIDDEN)
    costs[1:, 1:] = legs[0]
    costs[DEPOT, 1:] = totals.get((path[0],), 0)
    costs[1:, DEPOT] = totals.get((path[-1],), 0)
    if (costs == FORBIDDEN).all(axis=0).any() or (costs == FORBIDDEN).all(axis=1).any():
        return None
    positions = [node.variables[0] for node in path]
    factors = [factor for group in tables.factors.values() for factor in group]
    return PositionTour(
        form.provenance(constraints, positions), positions, list(path[0].domain), costs, all_different, factors
    )


def _priced_clusters(form: Form) -> list[Cluster]:
    return layout_of(form).priced()


def _path(clusters: list[Cluster]) -> list[Node]:
    """The nodes from one end of the path that the clusters make of them. Nothing if they branch or have no end."""
    neighbours: dict[Node, set[Node]] = defaultdict(set)
    for first, second in (cluster.nodes for cluster in clusters if len(cluster.nodes) == 2):
        neighbours[first].add(second)
        neighbours[second].add(first)
    if any(len(others) > 2 for others in neighbours.values()):
        return []
    path = [node for node, others in neighbours.items() if len(others) == 1][:1]
    while path and (onward := neighbours[path[-1]].difference(path[-2:])):
        path += onward
    return path
