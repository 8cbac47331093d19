"""Makes a cost network binary, so that one consistency algorithm serves every arity.

A function of three variables or more becomes a hidden variable. Each of its values is a *box*, a set of values for
each variable of the scope on which the function is constant; it has that cost, and is tied to the scope by hard grids.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from arcsieve.models.errors import UnsupportedError
from arcsieve.models.lowering.flat import WILDCARD
from arcsieve.models.lowering.limits import ALL_CELLS
from arcsieve.models.lowering.weighted import FORBIDDEN, Guarded
from arcsieve.native.weighted.elimination import Eliminator


@dataclass
class BinaryNetwork:
    """On the variables and values that elimination left, numbered anew. Hidden variables come last."""

    variables: list[int]
    positions: list[np.ndarray]
    """For each variable that is not hidden, the position that each value had."""
    values: list[np.ndarray]
    unary: list[np.ndarray]
    binary: dict[tuple[int, int], np.ndarray]
    sums: list[Guarded]
    hidden: list[tuple[int, ...]]
    """The scope of each hidden variable."""
    constant: int
    top: int

    @property
    def sizes(self) -> list[int]:
        return [len(costs) for costs in self.unary]

    def hide(self, scope: Sequence[int], costs: np.ndarray, boxes: Sequence[np.ndarray]) -> None:
        """`boxes[i]` has a row for each box, and a column for each value of `scope[i]`."""
        for x, inside in zip(scope, boxes):
            self.binary[x, len(self.unary)] = np.where(inside.T, 0, FORBIDDEN)
        self.unary.append(costs)
        self.hidden.append(tuple(scope))


def binary_network(eliminator: Eliminator) -> BinaryNetwork | None:
    """None if there is plainly no solution."""
    costs, variables = eliminator.costs, sorted(eliminator.remaining)
    number, live = {x: i for i, x in enumerate(variables)}, {x: eliminator.live(x) for x in variables}
    if costs.grids[()] >= costs.top or not all(map(len, live.values())):
        return None
    positions, unary = list(live.values()), [costs.grids[x,][live[x]] for x in variables]
    values = [costs.values[x][live[x]] for x in variables]
    network = BinaryNetwork(variables, positions, values, unary, {}, [], [], int(costs.grids[()]), costs.top)
    cells = 0
    for scope, grid in costs.grids.items():
        eliminator.poll()
        for axis, x in enumerate(scope if len(scope) > 1 else ()):
            grid = grid if len(live[x]) == grid.shape[axis] else grid.take(live[x], axis)
        if len(scope) == 2 and grid.any():
            network.binary[number[scope[0]], number[scope[1]]] = grid
        elif len(scope) > 2 and grid.any():
            if not (boxes := list(_boxes(np.minimum(grid, costs.top), costs.top))):
                return None
            box_costs, *sides = map(np.array, zip(*boxes))
            network.hide([number[x] for x in scope], box_costs, sides)
    for scope, rows, _ in costs.tables:
        if (cells := cells + len(rows) * sum(costs.sizes(scope))) > ALL_CELLS:
            raise UnsupportedError(f"its tables would take more than {ALL_CELLS} cells")
        sides = [(column[:, None] == live[x]) | (column[:, None] == WILDCARD) for x, column in zip(scope, rows.T)]
        network.hide([number[x] for x in scope], np.zeros(len(rows), np.int64), sides)
    for guarded in costs.sums:
        if all(position in live[x] for x, position in guarded.when):
            when = tuple((number[x], int(np.searchsorted(live[x], position))) for x, position in guarded.when)
            network.sums.append(guarded._replace(when=when, variables=tuple(number[x] for x in guarded.variables)))
    return network


def _boxes(grid: np.ndarray, top: int) -> Iterator[tuple[int | np.ndarray, ...]]:
    """A cost below `top` and a mask for each axis. Values with equal slices stay together, so a clause has few."""
    if grid.min() == grid.max():
        if grid.min() < top:
            yield int(grid.min()), *(np.ones(size, bool) for size in grid.shape)
        return
    groups: dict[bytes, list[int]] = {}
    for position, part in enumerate(grid):
        groups.setdefault(part.tobytes(), []).append(position)
    for group in groups.values():
        mask = np.zeros(len(grid), bool)
        mask[group] = True
        for cost, *masks in _boxes(grid[group[0]], top):
            yield cost, mask, *masks
