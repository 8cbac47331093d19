"""A constraint as its author wrote it. CP-SAT stores `b >= a + 5` as `-a + b` in a range, and an interval as fields."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from arcsieve.models.blocks.rows import AtMostOnes, Block, Intervals, LiteralRows, literal_terms
from arcsieve.models.constraints.all_different import AllDifferent
from arcsieve.models.constraints.empty_extremum import EmptyExtremum
from arcsieve.models.constraints.scheduling import Cumulative, NoOverlap
from arcsieve.models.constraints.table import ANY, Table
from arcsieve.models.domain import LIMIT, Domain
from arcsieve.models.expressions import (
    COMPARISONS,
    Member,
    Operation,
    Sum,
    Term,
    Variable,
    arguments_of,
    is_literal,
    variables_of,
    weighted_sum,
)
from arcsieve.models.network import Network

Item = TypeVar("Item")

SMALL_TABLE = 36
"""A table of at most this many cells is shown."""
_MIRRORED = {"<=": ">=", ">=": "<=", "==": "==", "!=": "!="}
_WITHOUT_ARGUMENTS = {
    "or": "false (a clause with no literals)",
    "xor": "false (an exclusive or of no literals)",
    "exactly_one": "false (exactly one of no literals)",
    "mul": "1 (the product of nothing)",
}


@dataclass(frozen=True)
class Wording:
    network: Network = field(default_factory=Network)
    most_items: int | None = None
    """A longer sum or list is abridged."""
    interest: Callable[[int], int] = lambda x: 0
    """Of a variable. An abridged list keeps the items that have the most."""
    constants: Mapping[int, int] = field(default_factory=dict)
    """These variables are shown as their values."""

    def constraint(self, number: int, condition: Term | None = None) -> str:
        """A caller that has its tree may give that too."""
        network = self.network
        for block in (network.blocks.intervals, network.blocks.at_most_ones, network.blocks.exactly_ones):
            row = int(np.searchsorted(block.numbers, number))
            if row < len(block) and block.numbers[row] == number:
                when = literal_terms(block.when[row].tolist(), network.variable)
                return self._enforced(when, self._row(block.take(np.array([row]))), is_infix=False)
        return self._condition(network.constraints[number] if condition is None else condition)

    def _condition(self, condition: Term) -> str:
        if isinstance(condition, int):
            return "true" if condition else "false"
        return self.term(condition)

    def _row(self, block: Block) -> str:
        variable = self.network.variable
        if isinstance(block, Intervals):
            start, size, end = (self.term(next(side.terms(variable))) for side in (block.start, block.size, block.end))
            return f"interval(start={start}, size={size}, end={end})"
        assert isinstance(block, LiteralRows)
        name = "at_most_one" if isinstance(block, AtMostOnes) else "exactly_one"
        return self._call(name, literal_terms(block.literals[0].tolist(), variable))

    def term(self, term: Term) -> str:
        match term:
            case Variable():
                return str(self.constants.get(term.index, term.name))
            case Sum():
                return self.sum(list(zip(term.terms, term.coefficients)), term.offset)
            case Member():
                return self._member(term)
            case Operation():
                return self._operation(term)
            case AllDifferent(terms, ()):
                return self._call("all_different", terms)
            case NoOverlap(boxes):
                shown = self._list(boxes, lambda box: " by ".join(map(str, box)), lambda box: box[0].start, "; ")
                return f"no_overlap({shown})"
            case Cumulative(tasks, heights, capacity):
                demands = list(zip(heights, tasks))
                shown = self._list(demands, lambda pair: "{} {}".format(*pair), lambda pair: pair[1].start, "; ")
                return f"cumulative({shown}) <= {self.term(capacity)}"
            case Table(terms, rows, True) if not len(rows):
                return f"{self._call('', terms)} in a table with no allowed tuples"
            case Table(terms, rows, allowed) if rows.size <= SMALL_TABLE:
                tuples = (", ".join("*" if cell == ANY else str(cell) for cell in row) for row in rows.tolist())
                listed = " ".join(f"({cells})" for cells in tuples)
                return f"{self._call('', terms)} {'in' if allowed else 'not in'} {{{listed}}}"
        return repr(term)

    def sum(self, parts: Sequence[tuple[Term, int]], offset: int = 0) -> str:
        def product(part: tuple[Term, int]) -> str:
            term, coefficient = part
            return {1: "", -1: "-"}.get(coefficient, f"{coefficient}*") + self._bracketed(term)

        if not parts:
            return str(offset)
        text = self._list(parts, product, lambda part: part[0], " + ")
        return (f"{text} + {offset}" if offset else text).replace(" + -", " - ")

    def _member(self, member: Member) -> str:
        """Terms with a minus go to the other side."""
        total = weighted_sum([member.term], [1])
        parts = list(zip(total.terms, total.coefficients))
        if not member.domain:
            return f"{self.term(member.term)} in an empty set of values"
        relation = _relation_of(member.domain)
        if isinstance(member.term, Sum) and not parts and not total.offset:
            wanted = f"in {{{member.domain}}}" if relation is None else "{} {}".format(*relation)
            return f"0 (a sum of no terms) {wanted}"
        if relation is None:
            return f"{self.term(member.term)} in {{{member.domain}}}"
        sign, limit = relation[0], relation[1] - total.offset
        left = [(term, c) for term, c in parts if c >= 0]
        right = [(term, -c) for term, c in parts if c < 0]
        if is_worded_backwards(total.coefficients, limit, sign in ("==", "!=")):
            return f"{self.sum(right)} {_MIRRORED[sign]} {self.sum(left, -limit)}"
        return f"{self.sum(left)} {sign} {self.sum(right, limit)}"

    def _operation(self, operation: Operation) -> str:
        name, arguments = operation.operator, operation.arguments
        if name in COMPARISONS:
            sides = _as_minimum(*arguments) if name == "eq" else arguments
            texts = (self.term(side) if isinstance(side, Sum) else self._bracketed(side) for side in sides)
            return f" {COMPARISONS[name]} ".join(texts)
        if name == "or" and len(arguments) > 1:
            *others, last = arguments
            is_enforced = all(map(is_literal, others)) and not is_literal(last)
            if is_enforced or all(arguments_of(other, "not") for other in others):
                return self._enforced([_opposite(other) for other in others], self._condition(last), _is_infix(last))
        if name in ("and", "or") and len(arguments) == 1:
            return self.term(arguments[0])
        if name == "element":
            return f"[{self._list(arguments[1:], self.term, lambda item: item, ', ')}][{self.term(arguments[0])}]"
        return self._call(name, arguments)

    def _enforced(self, when: Sequence[Term], body: str, is_infix: bool) -> str:
        conditions = [c for c in when if not (isinstance(c, Variable) and self.constants.get(c.index))]
        if not conditions:
            return body
        return " & ".join(map(self._bracketed, conditions)) + (f" => ({body})" if is_infix else f" => {body}")

    def _bracketed(self, term: Term) -> str:
        return f"({self.term(term)})" if _is_infix(term) else self.term(term)

    def _call(self, name: str, arguments: Sequence[Term]) -> str:
        if not arguments and name in _WITHOUT_ARGUMENTS:
            return _WITHOUT_ARGUMENTS[name]
        return f"{name}({self._list(arguments, self.term, lambda argument: argument, ', ')})"

    def _list(self, items: Sequence[Item], show: Callable[[Item], str], key: Callable[[Item], Term], glue: str) -> str:
        if self.most_items is None or len(items) <= self.most_items + 1:
            return glue.join(map(show, items))
        interests = [max((self.interest(v.index) for v in variables_of(key(item))), default=0) for item in items]
        best = sorted(range(len(items)), key=lambda position: -interests[position])[: self.most_items]
        return glue.join([*(show(items[position]) for position in sorted(best)), f"... {len(items) - len(best)} more"])


def is_worded_backwards(coefficients: Sequence[int], limit: int, is_symmetric: bool) -> bool:
    """Whether a sum against a limit reads better with every sign changed, as `-a - b <= -5` does."""
    negative = sum(coefficient < 0 for coefficient in coefficients)
    others = len(coefficients) - negative
    return negative > 0 and (others == 0 or (not is_symmetric and limit < 0 and negative >= others))


def _relation_of(domain: Domain) -> tuple[str, int] | None:
    """None for a range with two ends, and for scattered values."""
    if len(domain.intervals) == 1:
        low, high = domain.intervals[0]
        if low == high:
            return "==", low
        if low < -LIMIT:
            return "<=", high
        return (">=", low) if high > LIMIT else None
    gaps = domain.gaps()
    if len(gaps) == 1 and gaps[0][0] == gaps[0][1] and domain.min < -LIMIT and domain.max > LIMIT:
        return "!=", gaps[0][0]
    return None


def _as_minimum(target: Term, value: Term) -> tuple[Term, Term]:
    """CP-SAT stores `t == min(a, b)` as `-t == max(-a, -b)`."""
    if isinstance(target, Sum) and target.coefficients == (-1,) and (operands := arguments_of(value, "max")):
        return -target, Operation("min", tuple(weighted_sum([operand], [-1]) for operand in operands))
    return target, value


def _opposite(term: Term) -> Term:
    return term.arguments[0] if isinstance(term, Operation) and term.operator == "not" else Operation("not", (term,))


def _is_infix(term: Term) -> bool:
    if isinstance(term, Operation):
        return term.operator in COMPARISONS or (term.operator == "or" and bool(term.arguments))
    return isinstance(term, Sum | Member | Table | EmptyExtremum)
