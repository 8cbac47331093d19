"""The remarks that need no search: on what does nothing, what cannot hold, what is said twice, and huge numbers."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from arcsieve.bridge.verbs.review import limits
from arcsieve.bridge.verbs.review.costs import Terms
from arcsieve.bridge.verbs.review.findings import Remark
from arcsieve.bridge.verbs.review.survey import Survey, groups, listed, mixed, numbered
from arcsieve.models.formats.cpsat import protos


def by_family(survey: Survey, numbers: np.ndarray) -> list[np.ndarray]:
    return [numbers[some] for some in groups(survey.constraint_family[numbers])]


def on_constraints(survey: Survey, rule: str, numbers: np.ndarray, message: str) -> Remark:
    variables = survey.named(np.unique(survey.rows.take(numbers).scopes().values).tolist())
    return Remark(rule, message, survey.source(numbers[0]), numbers.tolist(), variables)


def on_variables(survey: Survey, rule: str, variables: np.ndarray, message: str) -> Remark:
    return Remark(rule, message, survey.declaration(variables[0]), [], survey.named(variables.tolist()))


def _and_more(survey: Survey, numbers: np.ndarray) -> str:
    return survey.quoted(numbers[0]) + (f", like {len(numbers) - 1:,} more," if len(numbers) > 1 else "")


def always_false(survey: Survey) -> Iterator[Remark]:
    rows = survey.rows
    for numbers in by_family(survey, np.flatnonzero(rows.is_impossible(survey.bounds.low, survey.bounds.high))):
        if len(rows.variables[numbers[0]]):
            cause = "The bounds of its variables rule it out: check them, and the numbers in it."
        else:
            cause = "It has no variable: look for an empty list, or for a comparison that Python took for False."
        message = f"{_and_more(survey, numbers)} can never hold, so the model has no solution. {cause}"
        yield on_constraints(survey, "always-false", numbers, message)


def always_true(survey: Survey) -> Iterator[Remark]:
    """Data often makes some constraints idle, and a bound is often stated twice on purpose. Neither counts.

    Without lines, the idle part of a family has a shape of its own, and so looks like a whole one. It is known by
    being scattered among other constraints, or by having the same right-hand side as a busy one.
    """
    rows, linear = survey.rows, survey.network.blocks.linear
    is_empty = rows.variables.lengths == 0
    is_empty[linear.numbers] = linear.variables.lengths == 0
    ends = mixed(rows.low, rows.high)
    is_suspect = survey.is_idle & ~rows.is_enforced & (is_empty | (rows.variables.lengths > 1))
    has_busy_twin = np.isin(ends, ends[~survey.is_idle]) & ~is_empty
    for numbers in survey.constraints:
        is_scattered = is_empty[numbers[0]] and numbers[-1] - numbers[0] >= len(numbers)
        may_be_part = not survey.source(numbers[0]) and (is_scattered or has_busy_twin[numbers].any())
        if is_suspect[numbers].all() and not may_be_part:
            if is_empty[numbers[0]]:
                cause = "It has no variable: look for an empty list, or for a comparison that Python took for True."
            else:
                cause = "The bounds of its variables imply it: check its direction and its numbers, or delete it."
            message = f"{_and_more(survey, numbers)} always holds, so it rules nothing out. {cause}"
            yield on_constraints(survey, "always-true", numbers, message)


def duplicates(survey: Survey) -> Iterator[Remark]:
    """One remark for each line, or one in all where there are no lines."""
    rows = survey.rows
    _, firsts, kinds = np.unique(_identities(survey), return_index=True, return_inverse=True)
    originals = firsts[kinds]
    is_repeat = (originals != rows.numbers) & (rows.variables.lengths > 0) & ~survey.is_idle
    by_line = defaultdict[str | None, list[int]](list)
    for numbers in survey.constraints:
        if is_repeat[numbers].mean() >= limits.REPEATED_SHARE:
            by_line[survey.source(numbers[0])] += numbers[is_repeat[numbers]].tolist()
    for numbers in map(np.sort, by_line.values()):
        earlier = survey.subject.citation(int(originals[numbers[0]]))
        message = (
            f"{_and_more(survey, numbers)} repeats an earlier constraint ({earlier}). "
            "If it should differ, look for a wrong or unused index. Otherwise state it once."
        )
        yield on_constraints(survey, "duplicate", numbers, message)


def _identities(survey: Survey) -> np.ndarray:
    """Equal for sums that differ only in order and sign, and for other constraints of CP-SAT's with the same bytes."""
    rows, network = survey.rows, survey.network
    when = rows.when.sums(mixed(rows.when.values))
    both_ways = (rows, rows.negated(rows.is_linear))
    sums = (mixed(r.sums(mixed(r.variables.values, r.coefficients.values)), r.low, r.high, when) for r in both_ways)
    identities = np.where(rows.is_linear, np.minimum(*sums), ~rows.numbers)
    if network.proto is not None:
        stored = protos.outline_of(network.proto).constraints
        others = np.setdiff1d(np.flatnonzero(~rows.is_linear), network.blocks.intervals.numbers)
        spellings = numbered(stored[n] if n < len(stored) else n for n in others.tolist())
        identities[others] = mixed(spellings, rows.sums(mixed(rows.variables.values))[others], when[others])
    return identities


def unused(survey: Survey, terms: Terms) -> Iterator[Remark]:
    """A grid often has idle cells, such as its diagonal. Only a whole family counts, or the end that a loop missed."""
    is_free = ~terms.is_entangled
    is_free[terms.rules.scopes().values] = False
    is_free[list(terms.definitions)] = False
    for is_idle, message in (
        (
            is_free & (terms.pull == 0) & (survey.uses.lengths == 0),
            "No constraint and no term of the objective has {}, so the value in a solution means nothing. "
            "Add the constraint that is missing, or do not make the variable.",
        ),
        (
            is_free & (terms.pull != 0),
            "Only the objective has {}, so the solver just takes the best value of the domain. "
            "Add the constraint that ties it to the other variables.",
        ),
    ):
        for family in survey.unfixed(survey.siblings):
            idle = family[is_idle[family]]
            is_end = len(idle) > 0 and idle[0] == family[-len(idle)]
            if is_end and (survey.is_identified(idle[0]) or idle[-1] - idle[0] < len(idle)):
                yield on_variables(survey, "unused", idle, message.format(listed(survey.named(idle))))


def huge_ranges(survey: Survey, values: Sequence[int]) -> Iterator[Remark]:
    """FlatZinc's variables need no bounds."""
    reach = survey.bounds.magnitude
    huge = np.flatnonzero((reach >= limits.HUGE_RANGE) & (survey.bounds.size > 1))
    largest = max((abs(values[x]) for x in huge.tolist()), default=0)
    if len(huge) and not survey.network.is_flatzinc and int(reach.max()) >= limits.UNUSED_RANGE * largest:
        message = (
            f"{survey.pattern(huge)} may be as large as {reach[huge].max():,}, and the solution needs {largest:,}. "
            "Such a range slows propagation, and its sums and products can overflow. Derive a bound from the data."
        )
        yield on_variables(survey, "range", huge, message)


def uneven_weights(survey: Survey, terms: Terms) -> Iterator[Remark]:
    """One tiny term among its family is only data, so each family has the weight of its heaviest."""
    sizes = np.abs(terms.pull)
    heaviest = np.array([family[sizes[family].argmax()] for family in survey.variables if sizes[family].any()], int)
    if len(heaviest) and (ratio := sizes[heaviest].max() / sizes[heaviest].min()) >= limits.WEIGHT_RATIO:
        ends = heaviest[[sizes[heaviest].argmax(), sizes[heaviest].argmin()]]
        heavy, light = survey.named(ends)
        message = (
            f"In the objective {heavy} weighs {ratio:,.0f} times as much as {light}, which the solver's relaxation and "
            "its gap will hardly see. If the weights rank your goals, solve for one goal, fix its value, and solve for "
            "the next. Otherwise bring the weights closer."
        )
        yield on_variables(survey, "weights", ends, message)
