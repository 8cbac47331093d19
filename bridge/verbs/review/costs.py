"""The objective as a sum of terms, and the terms' costs by family.

A variable that only stands for a sum, as `total` does in `total == sum(...)`, is replaced by that sum. Where the row
is an inequality, its slack is a cost of its own. So the costs add up to the objective exactly.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from fractions import Fraction

import numpy as np

from arcsieve.bridge.verbs.review import limits
from arcsieve.bridge.verbs.review.findings import Cost, Item
from arcsieve.bridge.verbs.review.rows import OPEN
from arcsieve.bridge.verbs.review.survey import Survey, shortened
from arcsieve.models.blocks.variables import ColumnSum
from arcsieve.models.evaluator import value_of
from arcsieve.models.expressions import Sum, Term, Variable, variables_of
from arcsieve.models.linear import LinearForm, combine

CONSTANT = "a constant"
NO_SUBTOTAL = -1


class Terms:
    """Their sum and `constant` are the integer cost that the engines minimise."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.objective = survey.network.objective and (survey.network.objective.unrounded or survey.network.objective)
        self.weights: Counter[tuple[int, int]] = Counter()
        """By the subtotal that a variable is a part of, and the variable."""
        self.others: list[tuple[Term, int]] = []
        """The terms that are no variables, with their weights."""
        self.constant = 0
        self.definitions: dict[int, int] = {}
        """For each variable that was replaced, the constraint that defines it."""
        self._slacks: list[tuple[str, LinearForm, int]] = []
        """For each of those that is an inequality: a title, the slack, and its weight."""
        if self.objective is not None:
            self._add(self.objective.cost, 1)
            self._expand()
        self.pull = np.zeros(survey.count)
        """The net weight of each variable."""
        np.add.at(self.pull, [x for _, x in self.weights], [float(weight) for weight in self.weights.values()])
        self.is_entangled = np.zeros(survey.count, bool)
        """Whether a variable is in one of the `others`."""
        self.is_entangled[[variable.index for term, _ in self.others for variable in variables_of(term)]] = True
        self.rules = survey.rows.take(np.setdiff1d(survey.rows.numbers, list(self.definitions.values())))
        """All rows but the definitions."""

    def _add(self, term: Term, weight: int) -> None:
        if isinstance(term, int):
            self.constant += weight * term
        elif isinstance(term, Variable):
            self.weights[NO_SUBTOTAL, term.index] += weight
        elif isinstance(term, ColumnSum):
            for x, coefficient in zip(term.numbers, term.coefficients):
                self.weights[NO_SUBTOTAL, x] += weight * coefficient
        elif isinstance(term, Sum):
            self.constant += weight * term.offset
            for part, coefficient in zip(term.terms, term.coefficients):
                self._add(part, weight * coefficient)
        else:
            self.others.append((term, weight))

    def _expand(self) -> None:
        survey, rows = self.survey, self.survey.rows
        links = survey.uses.where((rows.scopes().lengths > 1)[survey.uses.values])  # a bound on a total is no use of it
        may_be_defined = (~survey.bounds.is_boolean & (links.lengths <= 2)).tolist()
        used: set[int] = set()
        pending = [key for key in self.weights if may_be_defined[key[1]]]
        for subtotal, x in pending:  # which grows
            is_whole = len(self.weights) == 1 and not self.others
            unused = set(links[x].tolist()) - used
            if len(unused) != 1 or (value := self._definition(x, number := unused.pop(), is_whole)) is None:
                continue
            used.add(number)
            self.definitions[x] = number
            weight = self.weights.pop((subtotal, x))
            self.constant += weight * value.offset
            if rows.low[number] != rows.high[number]:
                slack = combine([LinearForm({x: 1}), value], [1, -1])
                self._slacks.append((f"{survey.names[x]} beyond the sum that bounds it", slack, weight))
            subtotal = x if subtotal == NO_SUBTOTAL and not is_whole else subtotal
            for y, coefficient in value.terms.items():
                self.weights[subtotal, y] += weight * coefficient
            pending += [(subtotal, y) for y in value.terms if may_be_defined[y]]

    def _definition(self, x: int, number: int, is_whole: bool) -> LinearForm | None:
        """The sum that `x` stands for by this row. A balance, such as a stock's, defines no subtotal."""
        rows = self.survey.rows
        variables, low, high = rows.variables[number].tolist(), int(rows.low[number]), int(rows.high[number])
        terms = dict(zip(variables, rows.coefficients[number].tolist()))
        if len(terms) < len(variables) or len(rows.when[number]) or abs(own := terms.pop(x)) != 1:
            return None
        parts = {y: -own * coefficient for y, coefficient in terms.items()}
        if not is_whole:
            return LinearForm(parts) if low == high == 0 and min(parts.values()) > 0 else None
        end = low if own * next(iter(self.weights.values())) > 0 else high
        return None if abs(end) == OPEN else LinearForm(parts, own * end)

    def costs(self, values: Sequence[int]) -> list[Cost]:
        """The largest first, and the constant last."""
        survey, objective = self.survey, self.objective
        if objective is None:
            return []
        family, is_fixed = survey.variable_family.tolist(), (survey.bounds.size == 1).tolist()
        constant = self.constant + sum(weight * values[x] for (_, x), weight in self.weights.items() if is_fixed[x])
        linear: dict[tuple[int, Hashable], list[tuple[int, int]]] = defaultdict(list)
        for (subtotal, x), weight in self.weights.items():
            if weight and not is_fixed[x]:
                linear[
                    family[x], None if subtotal == NO_SUBTOTAL else (family[subtotal], survey.patterns[subtotal])
                ].append((subtotal, x))
        appearances = Counter(own for own, _ in linear)
        costs = [self._of_variables(keys, values, appearances[own] > 1) for (own, _), keys in linear.items()]
        others: dict[tuple[str, frozenset[int]], list[tuple[Term, int]]] = defaultdict(list)
        for term, weight in self.others:
            others[_kind(term), frozenset(family[v.index] for v in variables_of(term))].append((term, weight))
        costs += [self._of_others(kind, terms, values) for (kind, _), terms in others.items()]
        for title, slack, weight in self._slacks:
            costs += [Cost(title, None, plain(objective.scale * weight * slack.at(values)))] if slack.at(values) else []
        costs.sort(key=lambda cost: -abs(cost.cost))
        rest = objective.shown(constant)
        return [*costs, Cost(CONSTANT, None, rest)] if rest or not costs else costs

    def _of_variables(self, keys: list[tuple[int, int]], values: Sequence[int], is_shared: bool) -> Cost:
        """Variables that several subtotals share are cited by the line of their subtotal."""
        survey = self.survey
        group, source = survey.pattern(sorted({x for _, x in keys})), survey.declaration(keys[0][1])
        if (first := keys[0][0]) != NO_SUBTOTAL:
            group += f" in {survey.pattern(sorted({subtotal for subtotal, _ in keys}))}"
            source = survey.source(self.definitions[first]) if is_shared else source
        return self._cost(group, source, [(survey.names[x], values[x], self.weights[s, x]) for s, x in keys])

    def _of_others(self, kind: str, terms: list[tuple[Term, int]], values: Sequence[int]) -> Cost:
        scope = sorted({variable.index for term, _ in terms for variable in variables_of(term)})
        items = [(shortened(repr(term)), value_of(term, values), weight) for term, weight in terms]
        group = items[0][0] if len(terms) == 1 else f"{kind}({self.survey.pattern(scope)})"
        return self._cost(group, self.survey.declaration(scope[0]) if scope else None, items)

    def _cost(self, group: str, source: str | None, items: list[tuple[str, int, int]]) -> Cost:
        """Each item is a text, a value and a weight."""
        assert self.objective is not None
        scale = self.objective.scale
        paid = sorted((item for item in items if item[1]), key=lambda item: -abs(item[1] * item[2]))
        largest = [
            Item(text, value, plain(scale * value * weight)) for text, value, weight in paid[: limits.KEPT_ITEMS]
        ]
        return Cost(group, source, plain(scale * sum(value * weight for _, value, weight in paid)), len(paid), largest)


def _kind(term: Term) -> str:
    return getattr(term, "operator", "cost" if hasattr(term, "costs") else "condition")


def plain(number: Fraction) -> int | float:
    return int(number) if number.denominator == 1 else float(number)
