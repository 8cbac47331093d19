"""The network on the free variables, with all others at their values. Its size follows theirs, not the model's."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, compress, pairwise

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, stacked
from arcsieve.models.blocks.rows import Blocks, Clauses, LinearRows, literal_terms, variables_in
from arcsieve.models.blocks.sequences import Origins
from arcsieve.models.blocks.variables import ColumnSum, Declared
from arcsieve.models.constraints.circuit import Arc, Circuit
from arcsieve.models.constraints.scheduling import Cumulative, Event, NoOverlap, Reservoir, Task
from arcsieve.models.constraints.table import ANY, Table
from arcsieve.models.domain import LIMIT
from arcsieve.models.expressions import Operation, Term, apply, weighted_sum
from arcsieve.models.network import Network
from arcsieve.models.objective import Objective
from arcsieve.native.neighbourhoods.freeing import Dependencies
from arcsieve.native.structures import flat
from arcsieve.native.structures.arrays import hold
from arcsieve.native.structures.flat import OPEN, Rows

_OPERATORS = {flat.PRODUCT: "mul", flat.QUOTIENT: "div", flat.REMAINDER: "mod", flat.ELEMENT: "element"}


class Subproblem:
    def __init__(
        self, dependencies: Dependencies, values: np.ndarray, is_free: np.ndarray, is_loose: np.ndarray
    ) -> None:
        """A task with no operand that `is_loose` keeps its place relative to the others of its kind."""
        self.dependencies, self.model = dependencies, dependencies.model
        self.values, self.is_free, self.is_loose = values, is_free, is_loose
        self.free = np.flatnonzero(is_free)
        self.declared = Declared(Ragged.empty(len(self.free)))
        self.number = np.zeros(len(is_free), np.int64)
        self.number[self.free] = np.arange(len(self.free))

    def network(self, prices: np.ndarray, is_known: np.ndarray) -> Network:
        model, dependencies, free = self.model, self.dependencies, self.free
        live = dependencies.live_rows(free, self.values, self.is_free)
        rows = dependencies.rows.take(live[live < len(model.rows)])
        doubted = model.doubted.variables
        rows = stacked([rows, model.doubted.where(doubted.any(self.is_free[doubted.values]))])
        is_on_task = ~dependencies.is_open[rows.variables.values]
        blocks = self._blocks(rows.where(~rows.variables.any(is_on_task)))
        trees = [*self._maxima(), *self._nodes(np.unique(dependencies.nodes_of.take(free).values)), *self._circuits()]
        count = len(blocks.clauses) + len(blocks.linear)
        edges = Ragged.of_matrix(np.column_stack([model.low[free], model.high[free]]))
        if holed := [x for x in model.holed if self.is_free[x]]:
            order = np.arange(len(free))
            order[self.number[holed]] = len(free) + np.arange(len(holed))
            edges = stacked([edges, Ragged.of([model.holed[x].edges for x in holed])]).take(order)
        network = Network.of_blocks(
            self.declared,
            edges,
            blocks,
            dict(enumerate(trees, count)),
            Origins("neighbourhood: ", np.arange(count + len(trees))),
        )
        priced, hinted = np.flatnonzero(prices[free]), np.flatnonzero(is_known[free])
        network.set_objective(Objective(ColumnSum(self.declared, priced, prices[free[priced]])))
        return network.with_hints(dict(zip(hinted.tolist(), self.values[free[hinted]].tolist())))

    def _blocks(self, rows: Rows) -> Blocks:
        literals, ys = rows.when.values, variables_in(rows.when.values)
        is_off = rows.when.any(~self.is_free[ys] & ~hold(literals, self.values))
        when = rows.when.with_values(np.where(literals >= 0, self.number[ys], ~self.number[ys])).where(self.is_free[ys])
        xs = rows.variables.values
        rows = rows.shifted(rows.variables.sums(rows.coefficients.values * self.values[xs] * ~self.is_free[xs]))
        rows = replace(rows, when=when, variables=rows.variables.with_values(self.number[xs]))
        rows = rows.with_terms(self.is_free[xs])
        is_met = np.where(rows.is_gap, (rows.low <= 0) | (rows.high >= 0), (rows.low <= 0) & (rows.high >= 0))
        clauses, rows = rows.where(~is_off & rows.is_clause & ~is_met), rows.where(~is_off & ~rows.is_clause)
        far = np.full(len(rows), LIMIT)
        ends = np.where(rows.is_gap, [-far, rows.high, rows.low, far], [rows.low, rows.high, rows.low, rows.high])
        is_used = np.column_stack([far > 0, far > 0, rows.is_gap, rows.is_gap])
        edges = Ragged.of_matrix(ends.T.clip(-LIMIT, LIMIT)).where(is_used.ravel())
        negated = clauses.when.with_values(~clauses.when.values)
        return Blocks(
            clauses=Clauses(np.arange(len(clauses)), Ragged.empty(len(clauses)), negated),
            linear=LinearRows(len(clauses) + np.arange(len(rows)), rows.when, rows.variables, rows.coefficients, edges),
        )

    def _term(self, x: int, coefficient: int = 1, offset: int = 0) -> Term:
        if not (coefficient and self.is_free[x]):
            return coefficient * int(self.values[x]) + offset
        variable = self.declared.variable(int(self.number[x]))
        return variable if (coefficient, offset) == (1, 0) else coefficient * variable + offset

    def _maxima(self) -> Iterator[Term]:
        rows = self.model.maximum_rows
        results = rows.variables.values[rows.variables.starts[:-1]]
        rows = rows.where(self.is_free[results])
        operands: dict[int, list[Term]] = {}
        for (result, *xs), (_, *weights), low in zip(rows.variables, rows.coefficients, rows.low.tolist()):
            operands.setdefault(result, []).append(self._term(xs[0], -weights[0], low) if xs else low)
        return (apply("eq", self._term(result), apply("max", *terms)) for result, terms in operands.items())

    def _operands(self, node: int) -> list[Term]:
        nodes = self.model.nodes
        columns = (column[node].tolist() for column in (nodes.variables, nodes.coefficients, nodes.offsets))
        return list(map(self._term, *columns))

    def _nodes(self, touched: np.ndarray) -> Iterator[Term]:
        nodes, is_task = self.model.nodes, self.dependencies.is_task
        for node in np.union1d(touched[~is_task[touched]], np.flatnonzero(self.is_free[nodes.outputs])).tolist():
            kind, operands, result = nodes.kinds[node], self._operands(node), self._term(nodes.outputs[node])
            if kind in _OPERATORS:
                yield apply("eq", result, apply(_OPERATORS[kind], *operands))
            elif kind == flat.LOOKUP:
                yield self._lookup(nodes.data[node], operands, result)
            else:
                count, is_allowed = self.model.tables[nodes.data[node] :][:2].tolist()
                cells = self.model.tables[nodes.data[node] + 2 :][: count * len(operands)].reshape(count, -1)
                table = Table(tuple(operands), np.where(cells == OPEN, ANY, cells), bool(is_allowed))
                yield table & apply("eq", result, 0)
        for resource in np.unique(nodes.data[touched[is_task[touched]]]).tolist():
            yield from self._resource(np.flatnonzero(is_task & (nodes.data == resource)))

    def _lookup(self, data: int, operands: list[Term], result: Term) -> Term:
        tables = self.model.tables
        header = tables[data + 1 :][: 4 * len(operands)].reshape(-1, 4).tolist()
        axes, places = [], []
        for term, (low, high, start, _) in zip(operands, header):
            positions = tables[start : start + high - low + 1]
            values = low + np.flatnonzero(np.diff(positions, append=positions[-1] + 1))
            axes.append(np.array([min(max(term, low), high)]) if isinstance(term, int) else values)
            places.append(positions[axes[-1] - low])
        cells = np.ravel_multi_index(np.ix_(*places), [size for *_, size in header]).ravel()
        columns = [*(column.ravel() for column in np.meshgrid(*axes, indexing="ij")), tables[tables[data] + cells]]
        return Table((*operands, result), np.column_stack(columns))

    def _resource(self, tasks: np.ndarray) -> Iterator[Term]:
        nodes = self.model.nodes
        columns = nodes.variables, nodes.coefficients, nodes.offsets
        xs, factors, offsets = (column.take(tasks).values.reshape(len(tasks), -1) for column in columns)
        now = factors * self.values[xs] + offsets
        is_there = (now[:, flat.PRESENT] != 0) | self.is_free[xs[:, flat.PRESENT]]
        kind, operands = nodes.kinds[tasks[0]], list(map(self._operands, tasks[is_there].tolist()))
        for each in operands:
            each[flat.PRESENT] = apply("ne", each[flat.PRESENT], 0) if not isinstance(each[flat.PRESENT], int) else 1
        if not operands:
            return
        if kind == flat.LEVEL:
            events = tuple(Event(time, change, present) for present, time, _, change, _ in operands)
            yield Reservoir(events, int(now[0, flat.LENGTH]), int(now[0, flat.SECOND_LENGTH]))
        elif kind == flat.LOAD:
            spans = tuple(Task(start, length, present) for present, start, length, *_ in operands)
            yield Cumulative(spans, tuple(each[flat.HEIGHT] for each in operands), operands[0][flat.SECOND_LENGTH])
        else:
            is_flat = all(isinstance(y, int) and isinstance(up, int) and (y, up) == (0, 1) for *_, y, up in operands)
            boxes = ((Task(x, width, present), Task(y, height, present)) for present, x, width, y, height in operands)
            yield NoOverlap(tuple(box[: 2 - is_flat] for box in boxes))
            slides = ~self.is_loose[xs].any(axis=1) & self.is_free[xs].any(axis=1) & ~self.is_free[xs[:, flat.PRESENT]]
            yield from _relative_order(list(compress(operands, slides[is_there])), now[slides & is_there], is_flat)

    def _circuits(self) -> Iterator[Term]:
        for tails, heads, literals, has_depot, _ in self.model.circuits:
            xs = variables_in(literals)
            if self.is_free[xs].any():
                kept = np.flatnonzero(self.is_free[xs] | hold(literals, self.values))
                chosen = literal_terms(literals[kept].tolist(), lambda x: self.declared.variable(int(self.number[x])))
                chosen = tuple(term if is_free else 1 for term, is_free in zip(chosen, self.is_free[xs[kept]].tolist()))
                yield Circuit(tuple(map(Arc, tails[kept].tolist(), heads[kept].tolist(), chosen)), has_depot)


def _relative_order(boxes: list[list[Term]], now: np.ndarray, is_flat: bool) -> Iterator[Term]:
    """Each stays before the next on a machine. In two dimensions, each pair stays apart where its gap is widest."""
    order = np.lexsort((now[:, flat.LENGTH], now[:, flat.START])).tolist()
    spots = now.tolist()
    for one, other in pairwise(order) if is_flat else combinations(order, 2):
        sides = [(one, other, flat.START), (one, other, flat.SECOND_START), (other, one, flat.SECOND_START)]
        gaps = [spots[second][axis] - sum(spots[first][axis : axis + 2]) for first, second, axis in sides]
        first, second, axis = sides[gaps.index(max(gaps))]
        yield Operation("le", (weighted_sum((*boxes[first][axis : axis + 2], boxes[second][axis]), (1, 1, -1)), 0))
