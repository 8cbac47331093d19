"""Works out what a cluster means for its nodes: for each pair of values, the least cost of the auxiliaries.

It finds every spelling at once, where a pattern would find one. Clusters that differ only in their variables share one
join, so thousands of linearised products cost little more than reading them.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from arcsieve.models.linear import LinearForm, minus
from arcsieve.models.lowering.weighted import FORBIDDEN, MOST_COST
from arcsieve.native.recognition.constraints import Constraint
from arcsieve.native.recognition.form import Form
from arcsieve.native.recognition.joining import Join, TooLargeError
from arcsieve.native.recognition.layout import Cluster, Node
from arcsieve.native.recognition.outlines import Outline, outline_of
from arcsieve.native.recognition.rows import Row, exactly
from arcsieve.native.recognition.thresholds import JOIN_ROWS, NODE_VALUES


class Solutions(NamedTuple):
    """The solutions of a cluster. A *cell* is a combination of what it can tell apart in each of its nodes."""

    shape: tuple[int, ...]
    cells: np.ndarray
    auxiliaries: np.ndarray
    """A line for each auxiliary, and a column for each solution."""
    is_functional: bool
    """Whether no cell has two solutions."""


class Factor(NamedTuple):
    cluster: Cluster
    table: np.ndarray
    """An axis for each node, by position in its domain. `FORBIDDEN` where the cluster has no solution."""
    solutions: Solutions
    costs: np.ndarray
    cells: np.ndarray
    """The cell of each entry of `table`."""

    def complete(self, values: list[int]) -> None:
        """Give the auxiliaries their cheapest values for those of the nodes."""
        place = tuple(node.domain.positions.get(node.value_in(values), 0) for node in self.cluster.nodes)
        fitting = np.flatnonzero(self.solutions.cells == self.cells[place])
        if len(fitting):  # a hint need not be a solution
            best = fitting[self.costs[fitting].argmin()]
            for x, value in zip(self.cluster.auxiliaries, self.solutions.auxiliaries[:, best].tolist()):
                values[x] = value


def has_small_costs(form: Form) -> bool:
    """Whether any total of the tables stays far below `FORBIDDEN`."""
    return sum(abs(c) * max(-form.domains[x].min, form.domains[x].max) for x, c in form.cost.items()) < MOST_COST


class Projector:
    def __init__(self, form: Form) -> None:
        self.form = form
        self._known: dict[Hashable, Solutions | None] = {}
        self._kinds = cache(self._kinds_of)
        self._positions: dict[Node, dict[int, int]] = {}

    def factor(self, cluster: Cluster, cost: Mapping[int, int]) -> Factor | None:
        """None if it is too large to work out."""
        self.form.tick()
        if any(node.domain.size > NODE_VALUES for node in cluster.nodes):
            return None
        scope = dict.fromkeys([x for constraint in cluster.constraints for x in constraint.scope])
        seen = [self._seen(node, scope) for node in cluster.nodes]
        key = self._key(cluster, seen)
        if key not in self._known:
            self._known[key] = self._solutions(cluster, seen)
        solutions = self._known[key]
        if solutions is None:
            return None
        costs = np.array([cost.get(x, 0) for x in cluster.auxiliaries], np.int64) @ solutions.auxiliaries
        least = costs
        if not solutions.is_functional or len(costs) < math.prod(solutions.shape):
            least = np.full(math.prod(solutions.shape), FORBIDDEN)
            np.minimum.at(least, solutions.cells, costs)
        kinds = [self._kinds(node, tuple(variables)) for node, variables in zip(cluster.nodes, seen)]
        cells = kinds[0] if kinds else np.zeros((), np.int64)
        if len(kinds) == 2:
            cells = np.add.outer(cells * solutions.shape[1], kinds[1])
        return Factor(cluster, np.asarray(least[cells]), solutions, costs, cells)

    def _seen(self, node: Node, scope: Mapping[int, None]) -> list[int]:
        """The variables of `node` that the cluster mentions."""
        if node not in self._positions:
            self._positions[node] = {x: position for position, x in enumerate(node.variables)}
        positions = self._positions[node]
        return [x for x in scope if x in positions]

    def _kinds_of(self, node: Node, seen: tuple[int, ...]) -> np.ndarray:
        """For each value, which of the `seen` literals holds. The values that the cluster does not see come last."""
        if node.choice is None:
            return np.arange(node.domain.size)
        kinds = np.full(node.domain.size, len(seen))
        for kind, x in enumerate(seen):
            kinds[self._positions[node][x]] = kind
        return kinds

    def _signs(self, node: Node, seen: list[int]) -> tuple[bool, ...]:
        assert node.choice is not None
        return tuple([node.choice.literals[self._positions[node][x]] >= 0 for x in seen])

    def _key(self, cluster: Cluster, seen: list[list[int]]) -> Hashable:
        order = [*(x for variables in seen for x in variables), *cluster.auxiliaries]
        names = {x: name for name, x in enumerate(order)}
        nodes = [
            self._signs(node, variables) if node.choice else node.domain for node, variables in zip(cluster.nodes, seen)
        ]
        domains = [self.form.domains[x] for x in cluster.auxiliaries]
        return tuple(nodes), tuple(domains), frozenset([_renamed(c, names) for c in cluster.constraints])

    def _solutions(self, cluster: Cluster, seen: list[list[int]]) -> Solutions | None:
        shape = tuple(
            len(variables) + 1 if node.choice else node.domain.size for node, variables in zip(cluster.nodes, seen)
        )
        count = math.prod(shape)
        if count * max(map(len, seen), default=1) > 8 * JOIN_ROWS:
            return None
        columns = {}
        for node, variables, kinds in zip(cluster.nodes, seen, np.indices(shape).reshape(len(shape), count)):
            if node.choice is None:
                columns[variables[0]] = node.domain.values[kinds]
                continue
            for kind, (x, is_positive) in enumerate(zip(variables, self._signs(node, variables))):
                columns[x] = ((kinds == kind) == is_positive).astype(np.int64)
        join = Join(self.form, columns, count)
        try:
            join.solve(cluster.auxiliaries, cluster.constraints)
        except TooLargeError:
            return None
        lines = np.array([join.columns[x] for x in cluster.auxiliaries], np.int64)
        is_functional = bool((np.diff(join.cells) > 0).all())
        return Solutions(shape, join.cells, lines.reshape(len(cluster.auxiliaries), len(join.cells)), is_functional)


def _renamed(constraint: Constraint, names: Mapping[int, int]) -> Hashable:
    if not isinstance(constraint, Row):
        return Outline("holds", (outline_of(constraint.condition),)).key(names)
    when = frozenset([names[literal] if literal >= 0 else ~names[~literal] for literal in constraint.when])
    return when, tuple([names[x] for x in constraint.variables]), constraint.coefficients, constraint.allowed


def set_factors_aside(form: Form, factors: Sequence[Factor], price: LinearForm) -> None:
    """`price` takes the place of what the auxiliaries cost at their cheapest."""
    auxiliaries = [x for factor in factors for x in factor.cluster.auxiliaries]
    old_price = LinearForm({x: form.cost.pop(x) for x in auxiliaries if x in form.cost})
    form.add_cost(price)

    def complete(values: list[int]) -> None:
        for factor in factors:
            factor.complete(values)

    form.set_aside(
        auxiliaries, [constraint for factor in factors for constraint in factor.cluster.constraints], complete
    )
    if not all(factor.solutions.is_functional for factor in factors):
        # Without this row, a solution of the whole network could give the auxiliaries dearer values than `price`.
        form.keep_aside(form.normal(minus(old_price, price), exactly(0)))


def _added(*tables: np.ndarray) -> np.ndarray:
    """The sum of tables of one shape, in which what any of them forbids stays forbidden."""
    stacked = np.array(tables)
    is_forbidden = stacked == FORBIDDEN
    return np.where(is_forbidden.any(axis=0), FORBIDDEN, np.where(is_forbidden, 0, stacked).sum(axis=0))


class Tables:
    """The factors of some clusters, added up for each set of nodes. Add them all before asking for a total."""

    def __init__(self) -> None:
        self.factors: dict[tuple[Node, ...], list[Factor]] = defaultdict(list)
        self._terms: dict[tuple[Node, ...], list[np.ndarray]] = defaultdict(list)

    def add(self, factor: Factor) -> None:
        self.factors[factor.cluster.nodes].append(factor)
        self.add_table(factor.cluster.nodes, factor.table)

    def add_table(self, scope: tuple[Node, ...], table: np.ndarray) -> None:
        self._terms[scope].append(table)

    @cached_property
    def totals(self) -> dict[tuple[Node, ...], np.ndarray]:
        return {scope: _added(*tables) for scope, tables in self._terms.items()}
