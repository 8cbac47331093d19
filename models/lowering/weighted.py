"""A network as weighted solvers see it: grids of costs over positions in small domains, and a few hard constraints."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

import numpy as np

from arcsieve.models.costs import CostTable, as_grid
from arcsieve.models.domain import Domain
from arcsieve.models.errors import UnsupportedError
from arcsieve.models.expressions import Term, total
from arcsieve.models.lowering import flat, limits
from arcsieve.models.lowering.conditions import Lowering
from arcsieve.models.lowering.tables import grid_of
from arcsieve.models.lowering.tabulation import contains, shape_of
from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import collector_paused

FORBIDDEN = 2**60
MOST_COST = 2**50
"""The solver moves costs to and fro, and needs room between their total and FORBIDDEN."""
TARGET = flat.Target(lambda *_: False, table_rows=2**13, most_parts=200_000)


class Guarded(NamedTuple):
    """If each (variable, position) of `when` holds, the weighted sum of values lies in `low..high`."""

    when: tuple[tuple[int, int], ...]
    variables: tuple[int, ...] = ()
    coefficients: tuple[int, ...] = ()
    low: int = 1
    high: int = 1

    @property
    def scope(self) -> tuple[int, ...]:
        return tuple(dict.fromkeys([*(x for x, _ in self.when), *self.variables]))


@dataclass
class CostNetwork:
    """The network's own variables keep their numbers. No cost is negative."""

    values: list[np.ndarray]
    grids: dict[tuple[int, ...], np.ndarray] = field(default_factory=dict)
    """By scope, in increasing order. A grid may be shared, and is never changed in place."""
    tables: list[flat.Tuples] = field(default_factory=list)
    """Of allowed rows."""
    sums: list[Guarded] = field(default_factory=list)
    offset: int = 0
    top: int = 1
    """A solution's grids add up to less. Its cost is their total plus the offset."""

    def add(self, scope: Sequence[int], grid: np.ndarray) -> None:
        """A variable may come twice in `scope`."""
        ordered = tuple(sorted(set(scope)))
        if ordered != tuple(scope):
            grid = np.einsum(grid, [ordered.index(x) for x in scope], list(range(len(ordered))))
        self.grids[ordered] = np.minimum(self.grids[ordered] + grid, FORBIDDEN) if ordered in self.grids else grid

    def sizes(self, scope: Sequence[int]) -> list[int]:
        return [len(self.values[x]) for x in scope]

    def truth(self, guarded: Guarded) -> np.ndarray:
        """Where it holds, with an axis for each variable of its scope."""
        axes = dict(zip(guarded.scope, np.indices(self.sizes(guarded.scope), sparse=True)))
        value = sum((c * self.values[x][axes[x]] for x, c in zip(guarded.variables, guarded.coefficients)), np.int64(0))
        holds = (guarded.low <= value) & (value <= guarded.high)
        for x, position in guarded.when:
            holds = holds | (axes[x] != position)
        return np.asarray(holds)


@collector_paused()
def cost_network(network: Network, poll: Callable[[], None] = lambda: None) -> CostNetwork:
    """Raises UnsupportedError if a domain is wide or the grids would not fit."""
    for variable, domain in zip(network.variables, network.domains):
        if domain.size > flat.SMALL:
            raise UnsupportedError(f"{variable.name} has {domain.size} values, and cost tables take {flat.SMALL}")
    lowering = Lowering(network.domains, TARGET, poll)
    lowering.post(network.hard_part())
    whole = total([network.objective.cost if network.objective else 0])
    parts = [part for term, c in zip(whole.terms, whole.coefficients) for part in _cost_grids(lowering, term, c)]
    lowered = lowering.finished()
    if lowered.neglected:
        raise UnsupportedError("its global constraints decompose into too many parts")
    if any(domain.size > flat.SMALL for domain in lowered.domains):
        raise UnsupportedError(f"its arithmetic has terms of more than {flat.SMALL} values")
    conversion = _Conversion(lowered.domains)
    costs = conversion.costs
    costs.offset = whole.offset
    for scope, grid, factor in parts:
        least, most = sorted((factor * int(grid.min()), factor * int(grid.max())))
        costs.offset, costs.top = costs.offset + least, costs.top + most - least
        if costs.top > MOST_COST:
            raise UnsupportedError("its costs add up to more than 2^50")
        if most > least:
            conversion.add(scope, (grid - (grid.min() if factor > 0 else grid.max())) * factor)
    if network.objective is not None and network.objective.cutoff is not None:
        costs.top = max(0, min(costs.top, network.objective.cutoff - costs.offset))
    for primitive in lowered.constraints:
        poll()
        conversion.post(primitive)
    scopes = [*costs.grids, *(table.variables for table in costs.tables), *(guarded.scope for guarded in costs.sums)]
    del costs.values[max(lowered.own, 1 + max(map(max, filter(None, scopes)), default=-1)) :]
    return costs


def _cost_grids(lowering: Lowering, term: Term, factor: int) -> list[tuple[Sequence[int], np.ndarray, int]]:
    """A term of the objective as scopes, each with a grid and its factor."""
    domains = lowering.builder.domains
    if isinstance(term, CostTable):
        scope = [lowering.arithmetic.variable(lowering.defined(operand)) for operand in term.terms]
        cells = math.prod(domains[x].size for x in scope)
        if cells <= (
            limits.SOFT_CELLS
            if len(scope) <= 2
            else max(limits.HARD_CELLS, min(limits.SOFT_CELLS, 16 * len(term.rows)))
        ):
            return [(scope, as_grid(term, [domains[x].values for x in scope]), factor)]
    elif shape := shape_of(term, domains):
        is_small = shape.cells <= (limits.SOFT_CELLS if len(shape.scope) <= 2 else limits.HARD_CELLS)
        if is_small and (grid := lowering.tabulator.values(shape)) is not None:
            return [(shape.scope, grid.astype(np.int64), factor)]
    form = lowering.defined(term)
    unary = [((x,), domains[x].values, c * factor) for x, c in form.terms.items() if domains[x].size <= flat.SMALL]
    return [((), np.array(1), form.offset * factor), *unary]


class _Conversion:
    def __init__(self, domains: Sequence[Domain]) -> None:
        self.domains = domains
        self.costs = CostNetwork([domain.values for domain in domains])
        self._cells = 0
        self._penalties: dict[int, np.ndarray] = {}

    def add(self, scope: Sequence[int], grid: np.ndarray) -> None:
        self._cells += grid.size
        if self._cells > limits.ALL_CELLS:
            raise UnsupportedError(f"its cost tables would have more than {limits.ALL_CELLS} cells")
        self.costs.add(scope, grid)

    def _require(self, scope: Sequence[int], truth: np.ndarray) -> None:
        self.add(scope, np.where(truth, 0, FORBIDDEN))

    def _guard(self, guarded: Guarded) -> None:
        is_short_nogood = not guarded.variables and math.prod(self.costs.sizes(guarded.scope)) <= 16
        if len(guarded.scope) <= 2 or is_short_nogood:
            self._require(guarded.scope, self.costs.truth(guarded))
        else:
            self.costs.sums.append(guarded)

    def _holding(self, literals: Sequence[int]) -> tuple[tuple[int, int], ...] | None:
        """None if one of them cannot hold."""
        wanted = [(max(literal, ~literal), int(literal >= 0)) for literal in literals]
        if all(value in self.domains[x] for x, value in wanted):
            return tuple((x, value) for x, value in wanted if self.domains[x].size > 1)
        return None

    def _selector(self, choices: int) -> int:
        self.costs.values.append(np.arange(choices))
        return len(self.costs.values) - 1

    def post(self, primitive: flat.Primitive) -> None:
        values = self.costs.values
        match primitive:
            case flat.Clause(literals):
                if (when := self._holding([~literal for literal in literals])) is not None:
                    self._guard(Guarded(when))
            case flat.Linear(variables, coefficients, allowed, literals):
                if (when := self._holding(literals)) is not None:
                    self._post_linear(Guarded(when, variables, coefficients), allowed)
            case flat.Membership(indicator, x, inside):
                self._require((indicator, x), values[indicator][:, None] == contains(inside, values[x]))
            case flat.Relation(x, y, matrix):
                if id(matrix) in self._penalties and (x, y) not in self.costs.grids:
                    self.costs.add((x, y), self._penalties[id(matrix)])
                else:
                    self.add((x, y), self._penalties.setdefault(id(matrix), np.where(matrix, 0, FORBIDDEN)))
            case flat.Tuples():
                self._post_tuples(primitive)
            case flat.Element(target, position, items):
                for index, value in enumerate(values[position].tolist()):
                    self._guard(Guarded(((position, index),), (target, items[value]), (1, -1), 0, 0))
            case flat.Extremum(target, variables, largest):
                reached = self._selector(len(variables))
                for index, x in enumerate(variables):
                    larger, smaller = (target, x) if largest else (x, target)
                    self._require((larger, smaller), values[larger][:, None] >= values[smaller])
                    self._guard(Guarded(((reached, index),), (target, x), (1, -1), 0, 0))
            case flat.Product(target, x, y):
                for index, value in enumerate(values[x].tolist()):
                    self._guard(Guarded(((x, index),), (target, y), (1, -value), 0, 0))
            case _:
                raise AssertionError(f"{primitive} is not a kind that the target declares")

    def _post_linear(self, guarded: Guarded, allowed: Domain) -> None:
        if len(allowed.intervals) == 1:
            self._guard(guarded._replace(low=allowed.min, high=allowed.max))
        elif len(guarded.scope) <= 2:
            parts = (self.costs.truth(guarded._replace(low=low, high=high)) for low, high in allowed.intervals)
            self._require(guarded.scope, reduce(np.logical_or, parts))
        else:
            interval = self._selector(len(allowed.intervals))
            for index, (low, high) in enumerate(allowed.intervals):
                self._guard(guarded._replace(when=(*guarded.when, (interval, index)), low=low, high=high))

    def _post_tuples(self, table: flat.Tuples) -> None:
        sizes = self.costs.sizes(table.variables)
        if math.prod(sizes) <= (limits.HARD_CELLS if table.allowed else max(limits.HARD_CELLS, 16 * len(table.rows))):
            self._require(table.variables, grid_of(table.rows, sizes, table.allowed))
        elif table.allowed:
            self.costs.tables.append(table)
        else:
            for row in table.rows.tolist():
                self._guard(Guarded(tuple(pair for pair in zip(table.variables, row) if pair[1] != flat.WILDCARD)))
