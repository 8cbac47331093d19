"""Weighted MaxSAT: with a `p wcnf` header and a top weight, or with no header and an `h` before each hard clause.

Under a `p cnf` header every clause is soft, and weighs 1. As in PySAT, a weight may be a decimal or negative.
"""

import math
import re
from fractions import Fraction
from itertools import chain

import numpy as np

from arcsieve.models.costs import CostTable
from arcsieve.models.expressions import Sum, total
from arcsieve.models.formats import dimacs
from arcsieve.models.formats.dimacs import Header, Lines, Row
from arcsieve.models.formats.source import Source
from arcsieve.models.formats.weighted.common import INFINITE
from arcsieve.models.network import Network
from arcsieve.models.objective import Objective, in_integers

Weight = int | Fraction

_DECIMAL = re.compile(r"[+-]?([0-9]{1,40}(\.[0-9]{0,40})?|\.[0-9]{1,40})([eE][+-]?[0-9]{1,3})?")


def read(source: Source) -> Network:
    """Variable i is named xi. The objective is the weight of the soft clauses that are false."""
    header, rows = _weighted_rows(source)
    count = dimacs.checked_variable_count(source, header, [row for _, row in rows])
    soft = [(weight, row) for weight, row in rows if weight is not None]
    for weight, row in soft:
        if row.cardinality is not None:
            raise source.error(row.line, "a cardinality constraint must be hard")
        if not -INFINITE < weight < INFINITE:
            raise source.error(row.line, "the weight does not fit in 62 bits")
    network = dimacs.network_of(source, count, (row for weight, row in rows if weight is None))
    network.set_objective(_objective(network, soft))
    return network


def _objective(network: Network, soft: list[tuple[Weight, Row]]) -> Objective:
    def cost_table(row: Row, cost: int) -> CostTable:
        scope = tuple(network.variables[abs(literal) - 1] for literal in row.literals)
        return CostTable(scope, np.array([[literal < 0 for literal in row.literals]], np.int64), np.array([cost]))

    denominator = math.lcm(*{weight.denominator for weight, _ in soft})
    if denominator == 1:
        return Objective(total(cost_table(row, int(weight)) for weight, row in soft))
    integers, unit, _ = in_integers([Fraction(weight) for weight, _ in soft], [(0, 1)] * len(soft))
    cost = total(cost_table(row, integer) for integer, (_, row) in zip(integers, soft))
    if unit == Fraction(1, denominator):
        return Objective(cost, unit)
    exact = Sum(tuple(cost_table(row, 1) for _, row in soft), tuple(int(weight * denominator) for weight, _ in soft))
    return Objective(cost, unit, unrounded=Objective(exact, Fraction(1, denominator)))


def _weighted_rows(source: Source) -> tuple[Header | None, list[tuple[Weight | None, Row]]]:
    """A hard row has no weight."""
    lines: Lines = dimacs.numbered_lines(source)
    line, words = next(lines, (1, []))
    header = None
    top = None
    if words[:2] == ["p", "cnf"]:
        return dimacs.header_of(source, line, words, ("cnf",)), [(1, row) for row in dimacs.rows_in(source, lines)]
    if words[:1] == ["p"]:
        if len(words) == 5:
            top = _weight(source, line, words.pop())
        header = dimacs.header_of(source, line, words, ("wcnf", "wcnf+"))
    elif words:
        lines = chain([(line, words)], lines)
    rows = []
    for line, (first, *rest) in lines:
        weight = None if first == "h" else _weight(source, line, first)
        if weight is not None and top is not None and weight >= top:
            weight = None
        rows.append((weight, dimacs.cardinality_row(source, line, rest) or _clause(source, line, rest)))
    return header, rows


def _clause(source: Source, line: int, words: list[str]) -> Row:
    literals = dimacs.integers_in(source, line, words)
    if literals[-1:] != [0] or 0 in literals[:-1]:
        raise source.error(line, "a line holds one clause, which ends in 0; the file may be cut short")
    return Row(line, literals[:-1])


def _weight(source: Source, line: int, word: str) -> Weight:
    if not _DECIMAL.fullmatch(word):
        raise source.error(line, f"expected a weight or 'h', not '{word[:20]}'")
    return int(word) if word.isdigit() else Fraction(word)


def write(variables: int, hard: list[list[int]], soft: list[tuple[int, int]]) -> str:
    """With the header, which old and new solvers read. `soft` holds (weight, literal) pairs."""
    lines = [f"{weight} {literal} 0\n" for weight, literal in soft]
    top = 1 + sum(weight for weight, _ in soft)
    lines += [f"{top} {' '.join(map(str, clause))} 0\n" for clause in hard]
    return f"p wcnf {variables} {len(lines)} {top}\n" + "".join(lines)
