"""Finds an indicator that is tied in one direction only: `flag => condition`, without `condition => flag`.

That is often all that a model needs. It is a mistake if nothing ever asks for the flag, neither a constraint nor the
objective: it is then a pure literal, and whatever it enforces never has to hold. There is a remark only if the solution
makes use of that: a condition holds, its flag is off, and turning the flag on would break a constraint or cost more.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from arcsieve.bridge.verbs.review import limits
from arcsieve.bridge.verbs.review.costs import Terms
from arcsieve.bridge.verbs.review.findings import Remark
from arcsieve.bridge.verbs.review.rows import Rows
from arcsieve.bridge.verbs.review.survey import Survey


def one_way_indicators(survey: Survey, terms: Terms, values: Sequence[int]) -> Iterator[Remark]:
    rules = terms.rules.take(np.flatnonzero(~_waives_a_cost(survey, terms)))
    raising, lowering = rules.locks(survey.count)
    for off, is_asked_for in ((0, lowering | (terms.pull < 0)), (1, raising | (terms.pull > 0))):
        for family in survey.variables:
            if survey.bounds.is_boolean[family[0]] and not (is_asked_for | terms.is_entangled)[family].any():
                conditions = _conditions(survey, rules, family)
                remarks = (_exploited(survey, terms, values, rows, flags, off) for rows, flags in conditions)
                yield from islice(filter(None, remarks), 1)


def _waives_a_cost(survey: Survey, terms: Terms) -> np.ndarray:
    """For each rule, whether it is like `~flag => fee == 0`, on a variable that only such rules set."""
    rules, bounds = terms.rules, survey.bounds
    is_setter = rules.is_linear & rules.is_enforced & (rules.variables.lengths == 1)
    is_fee = terms.pull != 0
    is_fee[rules.take(np.flatnonzero(~is_setter)).scopes().values] = False
    cheapest = np.where(terms.pull > 0, bounds.low, bounds.high)
    total, _ = rules.span(cheapest, cheapest)
    return (
        is_setter & rules.variables.any(is_fee[rules.variables.values]) & (rules.low <= total) & (total <= rules.high)
    )


def _conditions(survey: Survey, rules: Rows, family: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The constraints that may say what the flags mean, with their flags: each flag's first, its second, and so on.

    A constraint that only sets one Boolean is rather the flag's consequence.
    """
    scopes = rules.scopes()
    is_flag = np.isin(scopes.values, family)
    is_own = (scopes.sums(is_flag) == 1) & (scopes.lengths > 1)
    is_wide = (scopes.lengths > 2) | scopes.any(~survey.bounds.is_boolean[scopes.values])
    uses = survey.uses.take(family)
    uses = uses.where(np.isin(uses.values, rules.numbers[is_own & is_wide if (is_own & is_wide).any() else is_own]))
    ranks = range(min(limits.MOST_CONDITIONS, uses.lengths.max()))
    return [(uses.values[uses.starts[:-1][uses.lengths > k] + k], family[uses.lengths > k]) for k in ranks]


def _exploited(
    survey: Survey, terms: Terms, values: Sequence[int], conditions: np.ndarray, flags: np.ndarray, off: int
) -> Remark | None:
    def broken_with(turned_on: np.ndarray) -> np.ndarray:
        changed = np.array(values)
        changed[turned_on] = 1 - off
        return np.intersect1d(survey.broken_by(changed.tolist()), terms.rules.numbers)

    is_due = (np.array(values)[flags] == off) & ~np.isin(conditions, broken_with(flags))
    broken = broken_with(flags[is_due])
    is_blamed = is_due & (np.isin(flags, survey.rows.take(broken).scopes().values) | (terms.pull[flags] != 0))
    if not is_blamed.any():
        return None
    x, number = flags[is_blamed][0], conditions[is_blamed][0]
    name, own = survey.names[x], np.intersect1d(broken, survey.uses[x])
    message = (
        f"{survey.quoted(number)} ties {name} in one direction only, and nothing else makes it {1 - off}. "
        f"In the solution the condition holds, yet {name} is {off}, which escapes "
        f"{survey.cited(own[0]) if len(own) else 'its term of the objective'}. "
        f"Add the converse: that the condition fails if {name} is {off}."
    )
    numbers = [*conditions[is_blamed].tolist(), *broken.tolist()]
    return Remark("indicator", message, survey.source(number), numbers, survey.named(flags[is_blamed].tolist()))
