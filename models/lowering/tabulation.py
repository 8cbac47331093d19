"""Evaluates an expression on every combination of its variables' values at once, with NumPy."""

import math
from collections.abc import Hashable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from arcsieve.models.blocks.rows import LinearRows
from arcsieve.models.domain import LIMIT, Domain
from arcsieve.models.expressions import COMPARISONS, CONNECTIVES, Expression, Member, Operation, Sum, Term, Variable
from arcsieve.models.lowering import limits

_COMPARE = dict(zip(COMPARISONS, (np.equal, np.not_equal, np.less, np.less_equal, np.greater, np.greater_equal)))


class Shape(NamedTuple):
    """An expression with its variables replaced by their positions in `scope`, so that equal relations meet."""

    tree: Hashable
    scope: tuple[int, ...]
    domains: tuple[Domain, ...]
    operators: set[str]

    @property
    def cells(self) -> int:
        return math.prod(domain.size for domain in self.domains)

    @property
    def is_linear(self) -> bool:
        """Whether it only compares sums and joins the comparisons with connectives."""
        return all(name in COMPARISONS or name in CONNECTIVES for name in self.operators)


class _TooLargeError(Exception):
    pass


def shape_of(term: Term, domains: Sequence[Domain], most_variables: int = limits.MOST_VARIABLES) -> Shape | None:
    """None if `term` is long, has many unfixed variables or holds a global constraint."""
    walk = _Walk(domains, most_variables)
    try:
        tree = walk.tree_of(term)
    except _TooLargeError:
        return None
    return Shape(tree, tuple(walk.scope), tuple([domains[variable] for variable in walk.scope]), walk.operators)


class _Walk:
    """A class, as a recursive closure would leave a cycle behind for each constraint."""

    __slots__ = ("domains", "most_variables", "nodes", "operators", "scope")

    def __init__(self, domains: Sequence[Domain], most_variables: int) -> None:
        self.domains, self.most_variables, self.nodes = domains, most_variables, 0
        self.scope: dict[int, int] = {}
        self.operators: set[str] = set()

    def tree_of(self, node: Term) -> Hashable:
        if isinstance(node, Variable):
            if self.domains[node.index].size == 1:
                return self.domains[node.index].min
            position = self.scope.setdefault(node.index, len(self.scope))
            if position >= self.most_variables:
                raise _TooLargeError
            return ("variable", position)
        if isinstance(node, int):
            return node
        self.nodes += 1
        if self.nodes > limits.MOST_NODES:
            raise _TooLargeError
        if isinstance(node, Operation):
            self.operators.add(node.operator)
            return (node.operator, *map(self.tree_of, node.arguments))
        if isinstance(node, Sum):
            return ("sum", node.coefficients, node.offset, *map(self.tree_of, node.terms))
        if isinstance(node, Member):
            return ("in", node.domain, self.tree_of(node.term))
        raise _TooLargeError


def is_comparison(condition: Term, shape: Shape) -> bool:
    """Whether it is one comparison between sums of variables."""
    if not shape.is_linear or not isinstance(condition, Expression):
        return False
    if isinstance(condition, Operation) and condition.operator not in COMPARISONS:
        return False
    sides = condition.operands
    parts = (part for side in sides for part in (side.terms if isinstance(side, Sum) else (side,)))
    return all(isinstance(part, int | Variable) for part in parts)


def most_cells(condition: Term, shape: Shape) -> int:
    if not is_comparison(condition, shape):
        if len(shape.scope) > 2:
            return limits.TUPLE_CELLS
        return limits.LINEAR_PAIR_CELLS if shape.is_linear else limits.NON_LINEAR_PAIR_CELLS
    if isinstance(condition, Member):
        is_equation = condition.domain.size == 1 or len(condition.domain.intervals) > 1
    else:
        is_equation = isinstance(condition, Operation) and condition.operator in ("eq", "ne")
    if len(shape.scope) <= 2:
        return limits.LINEAR_PAIR_CELLS if is_equation else limits.INEQUALITY_CELLS
    # Bounds reasoning is already exact on an inequality, and nearly so on 0/1 variables.
    pays = is_equation and len(shape.scope) <= limits.MOST_EQUATION_VARIABLES and shape.cells > 2 ** len(shape.scope)
    return limits.TUPLE_CELLS if pays else 0


def may_become_tables(rows: LinearRows, is_open: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """`most_cells` for many rows: true at least where it allows a table. `is_open` tells which terms can vary."""
    count = rows.variables.sums(is_open) + rows.when.lengths
    bits = rows.variables.sums(np.log2(sizes[rows.variables.values]) * is_open) + rows.when.lengths
    widths = rows.edges.sums(np.repeat(rows.edges.values[::2] != rows.edges.values[1::2], 2))
    is_equation = (rows.edges.lengths != 2) | (widths == 0)
    is_boolean = ~rows.variables.any(is_open & (sizes[rows.variables.values] > 2))
    most = np.select(
        [
            rows.when.lengths > 0,
            count <= 2,
            is_equation & ~is_boolean & (count <= limits.MOST_EQUATION_VARIABLES),
        ],
        [
            np.where(count <= limits.MOST_VARIABLES, limits.TUPLE_CELLS, 1),
            np.where(is_equation, limits.LINEAR_PAIR_CELLS, limits.INEQUALITY_CELLS),
            limits.TUPLE_CELLS,
        ],
        default=1,
    )
    return np.less_equal(bits, np.log2(most) + 1e-9)  # logarithms round


class Tabulator:
    """Grids have one axis for each variable of the scope. Equal shapes on equal domains get the same array."""

    def __init__(self) -> None:
        self._grids: dict[Hashable, np.ndarray | None] = {}
        self._cells_left = limits.CELL_BUDGET

    def truth(self, shape: Shape) -> np.ndarray | None:
        """Where the condition holds. None if it could overflow or the budget is spent."""
        return self._grid(("and", shape.tree), shape)

    def values(self, shape: Shape) -> np.ndarray | None:
        """The term's values. None also if it is undefined somewhere."""
        return self._grid(shape.tree, shape)

    def _grid(self, tree: Hashable, shape: Shape) -> np.ndarray | None:
        key = (tree, shape.domains)
        if key not in self._grids:
            if shape.cells > self._cells_left:
                return None
            self._cells_left -= shape.cells
            axes = np.meshgrid(*(domain.values for domain in shape.domains), indexing="ij", sparse=True)
            try:
                values, defined = _evaluate(tree, axes)
                sizes = [domain.size for domain in shape.domains]
                self._grids[key] = np.broadcast_to(values, sizes).copy() if np.all(defined) else None
            except _TooLargeError:
                self._grids[key] = None
        return self._grids[key]


def values_at(shape: Shape, columns: Sequence[np.ndarray]) -> tuple[Any, Any] | None:
    """The values on a column for each variable of the scope, and where they are defined. None if they may overflow."""
    try:
        return _evaluate(shape.tree, columns)
    except _TooLargeError:
        return None


def _evaluate(tree: Any, axes: Sequence[np.ndarray]) -> tuple[Any, Any]:
    """The values, and where they are defined."""
    if isinstance(tree, int):
        _fit(abs(tree))
        return np.int64(tree), True
    name, *rest = tree
    if name == "variable":
        return axes[rest[0]], True
    if name in CONNECTIVES:
        truths = [_truth(child, axes) for child in rest]
        if name == "not":
            return ~truths[0], True
        join = {"and": np.logical_and, "or": np.logical_or, "xor": np.logical_xor}[name]
        return reduce(join, truths, np.bool_(name == "and")), True
    if name == "if":
        chosen = _truth(rest[0], axes)
        then, otherwise = _evaluate(rest[1], axes), _evaluate(rest[2], axes)
        return np.where(chosen, then[0], otherwise[0]), np.where(chosen, then[1], otherwise[1])
    results = [_evaluate(child, axes) for child in rest[{"sum": 2, "in": 1}.get(name, 0) :]]
    operands = [np.asarray(values, np.int64) for values, _ in results]
    defined = reduce(np.logical_and, (where for _, where in results), np.True_)
    if name in COMPARISONS:
        return _COMPARE[name](*operands) & defined, True
    if name == "in":
        return contains(rest[0], operands[0]) & defined, True
    if name == "sum":
        coefficients, offset = rest[:2]
        _fit(abs(offset) + sum(abs(c) * max(1, _magnitude(operand)) for c, operand in zip(coefficients, operands)))
        return sum((c * operand for c, operand in zip(coefficients, operands)), np.int64(offset)), defined
    values, has_value = _function(name, operands)
    return values, defined & has_value


def _function(name: str, operands: list[Any]) -> tuple[Any, Any]:
    match name, operands:
        case "abs", [operand]:
            return np.abs(operand), True
        case "min" | "max", _:
            return reduce(np.minimum if name == "min" else np.maximum, operands), True
        case "mul", _:
            _fit(math.prod(max(1, _magnitude(operand)) for operand in operands))
            return reduce(np.multiply, operands, np.int64(1)), True
        case "div" | "mod", [dividend, divisor]:
            safe = np.where(divisor == 0, 1, divisor)
            remainder = np.fmod(dividend, safe)
            return remainder if name == "mod" else (dividend - remainder) // safe, divisor != 0
        case "pow", [base, exponent]:
            _fit(_magnitude(base) ** min(64, max(0, int(exponent.max()))))
            return np.power(base, np.maximum(exponent, 0)), exponent >= 0
        case "element", [index, *items]:
            in_range = (index >= 0) & (index < len(items))
            if all(item.ndim == 0 for item in items):
                return np.array([*items, 0]).take(index, mode="clip"), in_range
            return sum(np.where(index == position, item, 0) for position, item in enumerate(items)), in_range
        case "nvalues", _:
            is_new = (
                reduce(np.logical_and, (operand != earlier for earlier in operands[:position]), np.True_)
                for position, operand in enumerate(operands)
            )
            return sum(is_new, np.int64(0)), True
    raise AssertionError(f"unknown operator {name}")


def contains(domain: Domain, values: np.ndarray) -> np.ndarray:
    """For each of `values`, whether it is in `domain`."""
    clipped = domain & Domain.between(-LIMIT, LIMIT)
    edges = np.array([edge for low, high in clipped.intervals for edge in (low, high + 1)], np.int64)
    return np.searchsorted(edges, values, side="right") % 2 == 1


def _truth(tree: Any, axes: Sequence[np.ndarray]) -> Any:
    values, defined = _evaluate(tree, axes)
    return (values != 0) & defined


def _magnitude(values: np.ndarray) -> int:
    return int(np.abs(values).max())


def _fit(magnitude: int) -> None:
    if magnitude > LIMIT:
        raise _TooLargeError
