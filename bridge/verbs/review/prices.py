"""What each family of constraints costs: how much better the model gets without it, or with its limits moved by 1.

This is the integer counterpart of a shadow price. It comes from solving again, since a dual value says little here.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from arcsieve.bridge.evidence.board import Board
from arcsieve.bridge.verbs.review.costs import Terms, plain
from arcsieve.bridge.verbs.review.findings import Price
from arcsieve.bridge.verbs.review.survey import EASED, Survey
from arcsieve.bridge.verbs.review.trials import Trial
from arcsieve.models.constraints.scheduling import Cumulative
from arcsieve.models.evaluator import value_of
from arcsieve.models.expressions import Operation
from arcsieve.models.network import Network
from arcsieve.models.result import Solution


class _Family(NamedTuple):
    numbers: np.ndarray
    dropped: Trial
    eased: Trial | None


class Pricing:
    def __init__(self, survey: Survey, terms: Terms, board: Board, big_ms: np.ndarray) -> None:
        """`board` is that of the model as it is, and has a solution. `big_ms` are constraints that are no limits."""
        self.survey = survey
        self.board = board
        rows, solution = survey.rows, np.array(board.values, np.int64)
        least, most = rows.span(survey.bounds.low, survey.bounds.high)
        total, _ = rows.span(solution, solution)
        is_dropped = ~np.isin(rows.numbers, _functions(survey, terms))
        is_rule = is_dropped & ~_is_definition(survey, terms) & ~survey.is_idle
        wider = rows.widened(1)
        self._is_limit = rows.is_linear & ~rows.is_enforced & (rows.low < rows.high) & ~np.isin(rows.numbers, big_ms)
        self._still_limits = (wider.low > least) | (wider.high < most)
        # Where time is short, a family is likelier to be a costly rule if it is unconditional, and holds with no slack.
        promise = (~rows.is_enforced).astype(int) * (1 + (~rows.is_linear | (total == rows.low) | (total == rows.high)))
        families = [some[is_dropped[some]] for some in survey.constraints if is_rule[some].any()]
        families.sort(key=lambda some: -promise[some].mean())
        self.families = list(map(self._family, families))

    def _family(self, numbers: np.ndarray) -> _Family:
        survey, trees = self.survey, self.survey.network.trees
        dropped = Trial(partial(survey.replacing, numbers))
        if self._is_limit[numbers].all() and self._still_limits[numbers].any():
            build = partial(survey.replacing, numbers, survey.rows.take(numbers).widened(1))
        elif all(isinstance(trees.get(number), Cumulative) for number in numbers.tolist()):
            build = partial(self._with_more_capacity, numbers)
        else:
            return _Family(numbers, dropped, None)
        return _Family(numbers, dropped, Trial(build, is_wanted=lambda: self._gain(dropped) > 0))

    def _with_more_capacity(self, numbers: np.ndarray) -> Network:
        network = self.survey.replacing(numbers)
        for _, resource in self.survey.network.numbered(numbers):
            assert isinstance(resource, Cumulative)
            network.post(replace(resource, capacity=resource.capacity + 1), EASED)
        return network

    @property
    def trials(self) -> list[Trial]:
        return [family.dropped for family in self.families] + [each.eased for each in self.families if each.eased]

    def _gain(self, trial: Trial) -> int | float:
        objective, best = self.survey.network.objective, self.board.values
        if trial.board is None or trial.board.values is None or objective is None or best is None:
            return 0
        exact = objective.unrounded or objective
        return plain(abs(exact.scale) * max(0, value_of(exact.cost, best) - value_of(exact.cost, trial.board.values)))

    def prices(self) -> list[Price]:
        """The largest gain first."""
        return sorted(self._prices(), key=lambda price: -price.gain)

    def _prices(self) -> Iterator[Price]:
        for numbers, dropped, eased in self.families:
            if (price := self._price(numbers, dropped)) is None:
                continue
            step = None if eased is None else self._price(numbers, eased)
            if step is not None and step.gain > price.gain:  # a solution of the eased family is one without it
                price = replace(step, proved=False)
            yield replace(price, eased=step)

    def _price(self, numbers: np.ndarray, trial: Trial) -> Price | None:
        """None unless an engine got as far as a bound or a better solution."""
        gain, eased = self._gain(trial), trial.board
        if eased is None or (eased.bound is None and not gain):
            return None
        values = eased.values if gain else self.board.values
        assert values is not None
        is_proved = eased.status == self.board.status == "OPTIMUM"
        title, source = self.survey.title(numbers), self.survey.source(numbers[0])
        return Price(title, source, gain, is_proved, numbers.tolist(), Solution(eased.original, values))


def _functions(survey: Survey, terms: Terms) -> list[int]:
    """The constraints that only compute a variable, and are never dropped."""
    network, blocks = survey.network, survey.network.blocks
    numbers = np.concatenate([blocks.intervals.numbers, blocks.maxima.numbers, blocks.products.numbers]).tolist()
    if network.is_flattened:
        for number, tree in network.trees.items():
            if isinstance(tree, Operation) and tree.operator == "eq" and isinstance(tree.arguments[1], Operation):
                numbers.append(number)
    return [*numbers, *terms.definitions.values()]


def _is_definition(survey: Survey, terms: Terms) -> np.ndarray:
    """For each constraint, whether it gives a penalty or a total its value. Dropping it would only hide a cost.

    A penalty is the one variable of its row that can always mend it, at a price. A total is alone on one side.
    """
    rows, scopes = survey.rows, survey.rows.scopes()
    raising, lowering = terms.rules.locks(survey.count)
    is_penalty = ((terms.pull > 0) & ~raising) | ((terms.pull < 0) & ~lowering)
    is_weighted = rows.variables.any(is_penalty[rows.variables.values] & (np.abs(rows.coefficients.values) > 1))
    of_penalty = (scopes.sums(is_penalty[scopes.values]) == 1) & (scopes.lengths > 1) & ~is_weighted
    fewest = np.minimum(rows.sums(rows.coefficients.values > 0), rows.sums(rows.coefficients.values < 0))
    has_integer = rows.variables.any(~survey.bounds.is_boolean[rows.variables.values])
    of_total = (rows.low == 0) & (rows.high == 0) & (fewest == 1) & has_integer & ~rows.is_enforced
    return np.logical_or(of_penalty, of_total)
