"""From a network to a `FlatModel`. Blocks are taken as they are, on arrays, and trees go through the lowering."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, stacked
from arcsieve.models.blocks.rows import Blocks, LinearRows, variables_in
from arcsieve.models.blocks.variables import Bounds, ColumnSum
from arcsieve.models.constraints.all_different import AllDifferent
from arcsieve.models.constraints.base import Auxiliaries, Global
from arcsieve.models.constraints.circuit import Circuit
from arcsieve.models.constraints.scheduling import Cumulative, NoOverlap, Reservoir
from arcsieve.models.costs import CostTable
from arcsieve.models.domain import LIMIT, Domain
from arcsieve.models.expressions import Sum, Term, Variable, total
from arcsieve.models.lowering import flat
from arcsieve.models.lowering.builder import reference
from arcsieve.models.lowering.conditions import Lowering
from arcsieve.models.lowering.tables import grid_of
from arcsieve.models.lowering.weighted import as_grid
from arcsieve.models.network import Network
from arcsieve.native.structures.blocks import (
    IdleProducts,
    add_maxima,
    degree_rows,
    gate_rows,
    range_rows,
    rows_of,
    split_boolean,
)
from arcsieve.native.structures.flat import (
    ELEMENT,
    LEVEL,
    LOAD,
    LOOKUP,
    MISMATCHES,
    OPEN,
    OVERLAP,
    PRODUCT,
    QUOTIENT,
    REMAINDER,
    Arcs,
    FlatModel,
    Nodes,
    Rows,
)

MOST_CELLS = 2**16
"""A larger table is scanned row by row, and not made a grid. Nor is one on a domain of a wider range."""
ANYTHING = Domain.between(-LIMIT, LIMIT)


def _keeps(constraint: Global, enforced: bool, _: Auxiliaries) -> bool:
    match constraint:
        case AllDifferent():
            return not constraint.exempt
        case NoOverlap():
            return all(len(box) <= 2 for box in constraint.boxes)
        case Circuit():
            return not enforced
    return isinstance(constraint, Cumulative | Reservoir)


TARGET = flat.Target(_keeps, divides=True, takes_unary_rows=True, names_cost=False)


def flattened(network: Network, poll: Callable[[], None]) -> tuple[FlatModel, IdleProducts]:
    """The network's assumptions are left out."""
    return _Flattening(network, poll).finished(network.blocks)


class _Flattening:
    def __init__(self, network: Network, poll: Callable[[], None]) -> None:
        self.network = network
        self.poll = poll
        self.lowering = Lowering(network.domains, TARGET, poll)
        self.builder = self.lowering.builder
        self.one = self.builder.true
        self.origin = flat.OBJECTIVE
        self.rows: list[tuple[int, Sequence[int], Sequence[int], Sequence[int], Sequence[int]]] = []
        self.maxima: list[tuple[int, list[tuple[int, int, int]]]] = []
        """Each with its origin, and its target and operands as affine terms."""
        self.nodes: list[tuple[int, int, list[tuple[int, int, int]], int]] = []
        self.tables: list[np.ndarray] = [np.zeros(0, np.int64)]
        self.circuits: list[Arcs] = []
        self._stored: dict[object, tuple[int, object]] = {}
        self._grids: dict[object, tuple[np.ndarray, object]] = {}
        self._table_size = 0

    def finished(self, blocks: Blocks) -> tuple[FlatModel, IdleProducts]:
        gates, products = split_boolean(blocks.products, self.network.bounds)
        either, maxima = split_boolean(blocks.maxima, self.network.bounds)
        cost = self._lower([*self.network.trees.items(), *self.network.numbered(products.numbers)])
        for origin, primitive in zip(self.builder.origins, self.builder.constraints):
            self.origin = origin
            self.poll()
            self._post(primitive)
        own, domains = self.builder.own, self.builder.domains
        is_narrowed = domains[:own] != list(self.network.domains)
        bounds = Bounds.of(domains) if is_narrowed else self._with_auxiliaries(domains[own:])
        stated_by, *columns = list(zip(*self.rows)) or [()] * 5
        linear = LinearRows(np.array(stated_by, np.int64), *map(Ragged.of, columns))
        rows = [*rows_of(blocks, self.one), *range_rows(linear), *gate_rows(either, -1)]
        holed = {x: domains[x] for x in np.flatnonzero(bounds.has_hole).tolist()}
        no_rows = cost.take(cost.numbers[:0])
        model = FlatModel(
            low=bounds.low.copy(),
            high=bounds.high.copy(),
            holed=holed,
            one=self.one,
            rows=stacked(rows),
            cost=cost,
            nodes=self._nodes(),
            tables=np.concatenate(self.tables),
            maxima=no_rows.numbers,
            maximum_rows=no_rows,
            circuits=self.circuits,
            doubted=no_rows,
        )
        terms = [Ragged.of([[term[part] for term in terms] for _, terms in self.maxima]) for part in range(3)]
        origins = np.array([origin for origin, _ in self.maxima], np.int64)
        add_maxima(model, stacked([maxima, type(maxima)(origins, Ragged.empty(len(origins)), *terms)]))
        model.add_rows(*(rows for arcs in self.circuits for rows in degree_rows(arcs)))
        targets = gates.variables.values[gates.variables.starts[:-1]]
        places = [
            part.values for rows in (model.rows, model.maximum_rows, cost) for part in (rows.variables, rows.when)
        ]
        uses = np.bincount(
            variables_in(np.concatenate([*places, model.nodes.variables.values, gates.variables.values])),
            minlength=model.count,
        )
        is_idle = (uses[targets] == 1) & model.is_boolean[targets]
        model.high[targets[is_idle]] = 0
        model.add_rows(*gate_rows(gates.take(np.flatnonzero(~is_idle)), 0))
        return model, IdleProducts(gates.take(np.flatnonzero(is_idle)))

    def _with_auxiliaries(self, domains: Sequence[Domain]) -> Bounds:
        return Bounds(*map(np.concatenate, zip(self.network.bounds, Bounds.of(domains))))

    def _lower(self, trees: Iterable[tuple[int, Term]]) -> Rows:
        """Gives the cost."""
        for number, tree in trees:
            self.builder.begin(number)
            if isinstance(tree, Circuit) and tree.literals is not None:  # that spares a call for each arc
                variables, is_negated = map(np.array, tree.literals)
                self._add_circuit(tree, np.where(is_negated, ~variables, variables) if tree.arcs else variables, number)
            else:
                self.lowering.require(tree)
        self.builder.begin(flat.OBJECTIVE)
        objective, terms = self.network.objective, dict[int, int]()
        if objective is not None and isinstance(objective.cost, ColumnSum) and objective.cutoff is None:
            columns, weights = objective.cost.columns, objective.cost.weights
        else:
            if objective is not None:
                self.lowering.minimize(replace(objective, cost=self._with_grids(total([objective.cost]))))
                terms = {} if self.lowering.cost is None else self.lowering.cost.terms
            columns, weights = np.array(list(terms), np.int64), np.array(list(terms.values()), np.int64)
        scope = Ragged(np.array([0, len(columns)]), columns)
        return Rows.of(np.array([flat.OBJECTIVE]), Ragged.empty(1), scope, weights, -OPEN, OPEN)

    def _with_grids(self, cost: Sum) -> Sum:
        """Each small cost table becomes a node that reads a grid."""

        def looked_up(term: Term) -> Term:
            if not (isinstance(term, CostTable) and all(isinstance(each, Variable) for each in term.terms)):
                return term
            xs = [each.index for each in term.terms if isinstance(each, Variable)]
            if len(term.rows) < 2 or not self._fit_a_grid(xs):
                return term
            values = [self.builder.domains[x].values for x in xs]
            key = id(term.rows), id(term.costs), term.default, *map(id, values)
            return reference(self._lookup(xs, self._once(key, term, lambda: as_grid(term, values))))

        return Sum(tuple(map(looked_up, cost.terms)), cost.coefficients, cost.offset)

    def _once(self, key: object, keeper: object, make: Callable[[], np.ndarray]) -> np.ndarray:
        """`keeper` holds the objects whose identities are in the key."""
        if key not in self._grids:
            self._grids[key] = make(), keeper
        return self._grids[key][0]

    def _post(self, primitive: flat.Primitive) -> None:
        match primitive:
            case flat.Clause(literals):
                self.rows.append((self.origin, [~literal for literal in literals], (), (), (1, 1)))
            case flat.Linear(variables, coefficients, allowed, when):
                self.rows.append((self.origin, when, variables, coefficients, allowed.edges))
            case flat.Membership(indicator, x, values):
                self.rows.append((self.origin, [indicator], [x], [1], values.edges))
                self.rows.append((self.origin, [~indicator], [x], [1], (ANYTHING - values).edges))
            case flat.Relation(x, y, matrix):
                self._post_table(self._once(id(matrix), matrix, lambda: np.argwhere(matrix)), (x, y), True)
            case flat.Tuples(variables, rows, allowed):
                self._post_table(rows, variables, allowed)
            case flat.Extremum(target, variables, largest):
                self.maxima.append((self.origin, [(x, 1 if largest else -1, 0) for x in (target, *variables)]))
            case flat.Element(target, position, items):
                ends = [end for x in items for end in self._ends(x)]
                self._add_node(ELEMENT, map(reference, (position, *items)), ends, output=target)
            case flat.Product(target, x, y):
                self._add_node(
                    PRODUCT,
                    map(reference, (x, y)),
                    [a * b for a in self._ends(x) for b in self._ends(y)],
                    output=target,
                )
            case flat.Division(target, x, y, remainder):
                signs = {1} if remainder or self._ends(y)[0] > 0 else {1, -1}
                ends = [0, *(sign * end for sign in signs for end in self._ends(x))]
                self._add_node(REMAINDER if remainder else QUOTIENT, map(reference, (x, y)), ends, output=target)
            case flat.Kept(constraint, when):
                self._post_global(constraint, when)

    def _ends(self, x: int) -> tuple[int, int]:
        return self.builder.domains[x].min, self.builder.domains[x].max

    def _add_node(
        self, kind: int, operands: Iterable[Term], ends: Sequence[int], data: int = 0, output: int | None = None
    ) -> int:
        """It gets a variable of its own, which spans the `ends`, and which a row equates with any `output`."""
        own = self.builder.new(Domain.between(min(ends), max(*ends, min(ends) + 1)))
        if output is not None:
            self.rows.append((self.origin, (), (output, own), (1, -1), (0, 0)))
        parts = [
            (self.one if x is None else x, c if x is not None else 0, k) for x, c, k in map(flat.affine_parts, operands)
        ]
        self.nodes.append((kind, own, parts, data))
        return own

    def _nodes(self) -> Nodes:
        kinds, outputs, data = (np.array([node[column] for node in self.nodes], np.int64) for column in (0, 1, 3))
        xs, factors, offsets = (Ragged.of([[term[i] for term in node[2]] for node in self.nodes]) for i in range(3))
        return Nodes(kinds, outputs, xs, factors, offsets, data)

    def _store(self, numbers: np.ndarray, key: object = None) -> int:
        """Where they start in the tables. Those of one key are stored once."""
        if key is None or key not in self._stored:
            self._stored[key] = self._table_size, numbers
            self.tables.append(numbers.ravel().astype(np.int64))
            self._table_size += numbers.size
        return self._stored[key][0]

    def _fit_a_grid(self, xs: Sequence[int]) -> bool:
        domains = [self.builder.domains[x] for x in xs]
        is_narrow = all(domain.max - domain.min < MOST_CELLS for domain in domains)
        return is_narrow and math.prod(domain.size for domain in domains) <= MOST_CELLS

    def _lookup(self, xs: Sequence[int], grid: np.ndarray, output: int | None = None) -> int:
        """Its data are the start of the grid, and for each operand its least value, its positions and its size."""
        header = [self._store(grid, id(grid))]
        for domain in (self.builder.domains[x] for x in xs):
            if domain not in self._stored:
                self._store(np.searchsorted(domain.values, np.arange(domain.min, domain.max + 1)), domain)
            header += [domain.min, domain.max, self._stored[domain][0], domain.size]
        return self._add_node(
            LOOKUP, map(reference, xs), (int(grid.min()), int(grid.max())), self._store(np.array(header)), output
        )

    def _post_table(self, rows: np.ndarray, xs: Sequence[int], allowed: bool) -> None:
        """If its last variable is a function of the others, as a price or an automaton's state is, a node says so."""
        *inputs, last = xs
        domains = [self.builder.domains[x] for x in xs]
        sizes, key = [domain.size for domain in domains], (id(rows), allowed, *domains)
        if allowed and self._fit_a_grid(inputs) and self._is_function(rows, sizes):
            self._lookup(inputs, self._once(key, rows, lambda: _function_grid(rows, domains)), last)
            rows, xs, sizes, key = rows[:, :-1], inputs, sizes[:-1], (*key, "inputs")
        if self._fit_a_grid(xs):
            grid = self._once((*key, "broken"), rows, lambda: ~grid_of(rows, sizes, allowed))
            broken = self._lookup(xs, grid) if grid.any() else None
        else:
            cells = np.column_stack([domain.values[column] for domain, column in zip(domains, rows.T)])
            data = self._store(np.concatenate([[len(rows), allowed], np.where(rows < 0, OPEN, cells).ravel()]))
            broken = self._add_node(MISMATCHES, map(reference, xs), (0, len(xs)), data)
        if broken is not None:
            self.rows.append((self.origin, (), [broken], [1], (0, 0)))

    @staticmethod
    def _is_function(rows: np.ndarray, sizes: Sequence[int]) -> bool:
        if not len(rows) or (rows < 0).any() or len(rows) > math.prod(sizes[:-1]):
            return False
        return len(np.unique(np.ravel_multi_index(tuple(rows.T[:-1]), sizes[:-1]))) == len(rows)

    def _post_global(self, constraint: Global, when: tuple[int, ...]) -> None:
        match constraint:
            case Circuit(arcs):
                self._add_circuit(
                    constraint, np.array([self.lowering.literal(arc.chosen) for arc in arcs]), self.origin
                )
            case AllDifferent(terms):
                self._add_resource(OVERLAP, [(1, term, 1, 0, 1) for term in terms], when, 0, 0)
            case NoOverlap(boxes):
                tasks = []
                for first, *second in boxes:
                    present = self.builder.conjunction(self.lowering.literal(side.present) for side in (first, *second))
                    other = (second[0].start, second[0].length) if second else (0, 1)
                    tasks.append((reference(present) if present >= 0 else 1 - reference(~present), *first[:2], *other))
                self._add_resource(OVERLAP, tasks, when, 0, 0)
            case Cumulative(tasks, heights, capacity):
                x, factor, offset = flat.affine_parts(capacity)
                spare = {} if x is None else {x: -factor}
                self.rows.append((self.origin, when, list(spare), list(spare.values()), (-OPEN, offset)))
                loads = [
                    (self._flag(task.present), task.start, task.length, h, capacity) for task, h in zip(tasks, heights)
                ]
                self._add_resource(LOAD, loads, when, -OPEN, offset, spare)
            case Reservoir(events, lowest, highest):
                changes = [(self._flag(event.active), event.time, lowest, event.change, highest) for event in events]
                self._add_resource(LEVEL, changes, when, lowest, highest)

    def _flag(self, condition: Term) -> Term:
        literal = self.lowering.literal(condition)
        return reference(literal) if literal >= 0 else 1 - reference(~literal)

    def _add_resource(
        self,
        kind: int,
        tasks: Sequence[Sequence[Term]],
        when: Sequence[int],
        low: int,
        high: int,
        terms: dict[int, int] | None = None,
    ) -> None:
        """What is put on each present task, plus the `terms`, lies in `low..high`."""
        first, terms = len(self.nodes), terms or {}
        for task in tasks:
            burden = self._add_node(kind, task, (0 if kind == OVERLAP else -(2**60), 2**60), first)
            guard = [self.lowering.literal(task[0])] if kind == LEVEL else []
            self.rows.append((self.origin, [*when, *guard], [burden, *terms], [1, *terms.values()], (low, high)))

    def _add_circuit(self, circuit: Circuit, literals: np.ndarray, origin: int) -> None:
        if circuit.arcs:
            nodes = np.unique([0] * circuit.routes + circuit.nodes)
            tails, heads = (np.searchsorted(nodes, np.array([arc[end] for arc in circuit.arcs])) for end in (0, 1))
            self.circuits.append(Arcs(tails, heads, literals, circuit.routes, origin))


def _function_grid(rows: np.ndarray, domains: Sequence[Domain]) -> np.ndarray:
    values = domains[-1].values[rows[:, -1]]
    grid = np.full([domain.size for domain in domains[:-1]], values[0])
    grid[tuple(rows.T[:-1])] = values
    return grid
