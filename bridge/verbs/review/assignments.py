"""Judges a hint or a given solution, whole or partial, and says what it breaks."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from arcsieve.bridge.verbs.explain.explaining import explain
from arcsieve.bridge.verbs.review.findings import Remark
from arcsieve.bridge.verbs.review.remarks import by_family, on_constraints, on_variables
from arcsieve.bridge.verbs.review.survey import Survey, listed
from arcsieve.bridge.verbs.review.trials import Searching
from arcsieve.models.display import counted
from arcsieve.models.domain import Domain
from arcsieve.models.evaluator import violations

_ADVICE = {
    "hint": "The solver gets little from a hint that is no solution: mend it, or hint fewer variables.",
    "solution": "Mend it, or review the model without it.",
}


def judged(
    survey: Survey, searching: Searching, given: Mapping[int, int], rule: str, share: float
) -> tuple[list[int] | None, list[Remark]]:
    """The solution that it is or completes to, or else why there is none. With neither, its share of time ran out."""
    low, high = survey.bounds.low.copy(), survey.bounds.high.copy()
    objection = _outside(survey, given, rule)
    if objection is None:
        low[list(given)] = high[list(given)] = list(given.values())
        objection = _broken(survey, given, rule, low, high)
    values = low.tolist()
    if objection is None and (low != high).any():
        values, objection = _completed(survey, searching, given, rule, share)
    if objection is not None:
        return None, [replace(objection, message=f"{objection.message}. {_ADVICE[rule]}")]
    if values is not None:
        searching.offer(values)
    return values, []


def _outside(survey: Survey, given: Mapping[int, int], rule: str) -> Remark | None:
    domains = survey.network.domains
    if not (outside := [x for x, value in given.items() if value not in domains[x]]):
        return None
    faults = listed([f"{survey.names[x]} = {given[x]} is outside {domains[x]}" for x in outside])
    return on_variables(survey, rule, np.array(outside), f"In the {rule}, {faults}")


def _broken(survey: Survey, given: Mapping[int, int], rule: str, low: np.ndarray, high: np.ndarray) -> Remark | None:
    """What fails whatever the other variables are."""
    is_whole = (low == high).all()
    broken = survey.broken_by(low.tolist()) if is_whole else np.flatnonzero(survey.rows.is_impossible(low, high))
    if not len(broken):
        violation = next(violations(survey.network, low.tolist()), None) if is_whole else None
        return None if violation is None else Remark(rule, f"The {rule} breaks {violation}")  # the objective's bound
    scope = [x for x in survey.rows.scopes()[broken[0]].tolist() if x in given]
    examples = [survey.cited(numbers[0]) for numbers in by_family(survey, broken)]
    message = f"The {rule} breaks {counted(len(broken), 'constraint')}, such as {listed(examples)}"
    if len(broken) == 1:
        message = f"The {rule} breaks {examples[0]}"
    if scope:
        message += f". It has {survey.assigned(sorted(scope, key=lambda x: not given[x]), given)}"
    return on_constraints(survey, rule, broken, message)


def _completed(
    survey: Survey, searching: Searching, given: Mapping[int, int], rule: str, share: float
) -> tuple[list[int] | None, Remark | None]:
    network, deadline = survey.network, searching.deadline.within(share * searching.deadline.remaining)
    domains = (Domain.between(given[x], given[x]) if x in given else domain for x, domain in enumerate(network.domains))
    fixed = network.with_domains(domains).with_hints(given)
    solving = searching.solving(fixed, deadline)
    solving.run()
    if solving.board.status != "UNSAT":
        return solving.board.values, None
    causes = explain(fixed, time_limit=deadline.limit, workers=searching.cores).constraints
    broken = np.array([cause.index for cause in causes if cause.index < len(survey.rows)], np.int64)
    message = f"No solution agrees with the values in the {rule}"
    if not len(broken):
        return None, Remark(rule, message)
    examples = listed([survey.cited(numbers[0]) for numbers in by_family(survey, broken)])
    return None, on_constraints(survey, rule, broken, f"{message}, because of {examples}")
