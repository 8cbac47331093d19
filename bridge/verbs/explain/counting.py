"""Counting arguments: rows that, weighted and added up, need more than they allow.

A linear program only proposes the weights. They are rounded to integers, and the sum is made in exact arithmetic.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from arcsieve.bridge.verbs.explain import limits
from arcsieve.bridge.verbs.explain.explanation import Argument, Share
from arcsieve.bridge.verbs.explain.oracle import advice_from
from arcsieve.bridge.verbs.explain.rows import Row
from arcsieve.bridge.verbs.explain.subject import Edge, Part, Subject, least_edge, true_edge
from arcsieve.models.linear import combine, count_of, variable_of
from arcsieve.models.runtime.timing import Deadline

RELAXATION = "arcsieve.bridge.verbs.explain.relaxation"


def counts_among(subject: Subject, rows: Sequence[Row], deadline: Deadline) -> Iterator[Argument]:
    rows = [plain for row in rows if (plain := _unconditional(subject, row)) is not None]
    if len(rows) < 2:
        return
    forms = [row.excess for row in rows]
    seconds = limits.COUNTING_SECONDS + limits.COUNTING_SECONDS_PER_TERM * sum(len(form.terms) for form in forms)
    for multipliers in advice_from(RELAXATION, subject.network.with_only(()), seconds, deadline, forms=forms):
        unit = min(multipliers.values())
        ratios = [Fraction(size / unit).limit_denominator(limits.LARGEST_DENOMINATOR) for size in multipliers.values()]
        scale = math.lcm(*(ratio.denominator for ratio in ratios))
        weights = [int(ratio * scale) for ratio in ratios]
        if argument := _completed(subject, [rows[index] for index in multipliers], weights, rows):
            yield argument


def at_its_fullest(subject: Subject, chain: Argument, counts: Callable[[], list[Argument]]) -> Argument:
    """A chain through long sums may be a mere part of a count: one shift lacks two nurses, and the day lacks twelve."""
    is_short = max(len(row.excess.terms) for row in chain.rows) <= limits.SHORT_SUM
    if is_short or any(row.when for row in chain.rows) or not added_up(subject, chain.rows, [1] * len(chain.rows)):
        return chain
    wider = (count for count in counts() if set(chain.constraints).issubset(count.constraints))
    return max([chain, *wider], key=lambda argument: argument.shortfall)


def _completed(subject: Subject, chosen: list[Row], weights: list[int], rows: Sequence[Row]) -> Argument | None:
    """For the whole shortfall: with each further row that adds to it, and only cancels what is left of the sum."""
    if added_up(subject, chosen, weights) is None:
        return None
    left = combine((row.excess for row in chosen), weights).terms
    corner: Any = {x: subject.domains[x].min if c > 0 else subject.domains[x].max for x, c in left.items()}
    others = [row for row in rows if row.excess.terms and not row.when and row.excess.terms.keys() <= left.keys()]
    for row in sorted(others, key=lambda row: -row.excess.at(corner)):
        terms = row.excess.terms
        if row.excess.at(corner) > 0 and (weight := min(-left[x] // c for x, c in terms.items())) > 0:
            chosen, weights = [*chosen, row], [*weights, weight]
            left |= {x: left[x] + weight * c for x, c in terms.items()}
    return added_up(subject, chosen, weights)


def _unconditional(subject: Subject, row: Row) -> Row | None:
    """One that holds as it stands; its `when` is true by the domains. A big-M on integers tells a reader nothing."""
    domains, (terms, offset) = subject.domains, row.excess
    if not any(int(literal < 0) in domains[variable_of(literal)] for literal in row.when):
        return row
    big_m = offset + sum(max(0, coefficient) for coefficient in terms.values())
    if big_m <= 0 or not all(domains[x].is_boolean for x in terms):
        return None
    return Row(row.number, combine([row.excess, count_of(~literal for literal in row.when)], [1, -big_m]))


def added_up(subject: Subject, rows: Sequence[Row], weights: Sequence[int]) -> Argument | None:
    """The argument that these positive weights make, if they make one."""
    shares: dict[Part, Share] = {}
    for row, weight in zip(rows, weights):
        earlier = shares.get(row.number, Share(row.is_demand, 0, 0))
        amount = weight * (row.excess.offset if earlier.is_demand else -row.excess.offset)
        shares[row.number] = Share(earlier.is_demand, earlier.weight + weight, earlier.amount + amount)
    for x, coefficient in combine((row.excess for row in rows), weights).terms.items():
        amount = coefficient * subject.domains[x].min if coefficient > 0 else -coefficient * subject.domains[x].max
        if amount or subject.is_declared(x):
            shares[least_edge(x, coefficient)] = Share(coefficient > 0, abs(coefficient), amount)
    needed = sum(share.amount for share in shares.values() if share.is_demand)
    available = sum(share.amount for share in shares.values() if not share.is_demand)
    if needed <= available:
        return None
    switches = [true_edge(literal) for row in rows for literal in row.when]
    edges = list(dict.fromkeys([*(part for part in shares if isinstance(part, Edge)), *switches]))
    return Argument(rows, edges, needed, available, shares)
