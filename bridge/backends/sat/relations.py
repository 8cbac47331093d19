"""Binary relations as direct, support or order clauses, whichever is shortest for the relation at hand."""

from typing import NamedTuple

import numpy as np

from arcsieve.bridge.backends.sat.formula import Formula
from arcsieve.bridge.backends.sat.integers import Unary

SUPPORT_BONUS = 2
"""Support clauses give arc consistency, so they may be this many times longer than the others."""


class Clauses(NamedTuple):
    """A relation's clauses over positions, worked out once for all the pairs that share the matrix."""

    supports: tuple[list[list[int]], list[list[int]]] | None
    """For each value of the first variable, and of the second, its supports."""
    runs: list[list[int]]
    """Otherwise (value of the first, start, end) for each run of conflicts. A run of one is a direct clause."""


def choose_clauses(matrix: np.ndarray) -> Clauses:
    steps = np.diff(np.pad(~matrix, ((0, 0), (1, 1))).astype(np.int8), axis=1)
    (rows, starts), ends = np.nonzero(steps == 1), np.nonzero(steps == -1)[1]
    if 2 * np.count_nonzero(matrix) + sum(matrix.shape) <= SUPPORT_BONUS * 3 * len(rows):
        first, second = ([np.flatnonzero(row).tolist() for row in side] for side in (matrix, matrix.T))
        return Clauses((first, second), [])
    return Clauses(None, np.column_stack([rows, starts, ends]).tolist())


def post_relation(formula: Formula, first: Unary, second: Unary, clauses: Clauses) -> None:
    mine, theirs, thresholds = first.direct, second.direct, second.thresholds
    for row, start, end in clauses.runs:
        if end == start + 1:
            formula.add(-mine[row], -theirs[start])
        else:
            formula.add(-mine[row], thresholds[start], -thresholds[end])
    for (values, others), supports in zip(((mine, theirs), (theirs, mine)), clauses.supports or ()):
        for literal, positions in zip(values, supports):
            if len(positions) < len(others):
                formula.add(-literal, *[others[position] for position in positions])
