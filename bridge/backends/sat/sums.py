"""Weighted sums: a tree of order-encoded partial sums where that is small, as it propagates bounds, and else adders."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from arcsieve.bridge.backends.sat.formula import Formula
from arcsieve.bridge.backends.sat.integers import Integer, Unary, add_up, confine
from arcsieve.models.domain import Domain

TREE_PAIRS = 40_000
TREE_PAIRS_PER_TERM = 400
"""A tree may combine this many pairs of values, at two clauses each."""

Terms = Sequence[tuple[int, Integer]]


class _Merge(NamedTuple):
    first: int
    second: int
    values: list[int]
    """Of the partial sum, which is clamped where going further makes no difference."""


def post_sum(formula: Formula, terms: Terms, allowed: Domain, unless: Sequence[int] = ()) -> None:
    """Unless one of the literals holds, the sum is in `allowed`."""
    low = sum(c * (x.low if c > 0 else x.high) for c, x in terms)
    high = sum(c * (x.high if c > 0 else x.low) for c, x in terms)
    forbidden = Domain.between(low, high) - allowed
    if not forbidden or forbidden.size > high - low:
        if forbidden:
            formula.add(*unless)
        return
    if len(terms) == 1:
        confine(terms[0][1], allowed.divided(terms[0][0]), unless)
        return
    # The verdict is the same for all sums up to the first edge, and for all from the last.
    edges = [edge for a, b in forbidden.intervals for edge in (a - 1, b) if low <= edge < high]
    roots = _tree(formula, terms, 2, min(edges), max(edges) + 1)
    if roots is None:
        confine(_by_adders(formula, terms), allowed, unless)
        return
    first, second = sorted(roots, key=lambda root: len(root.values))
    for index, value in enumerate(first.values):
        for a, b in forbidden.intervals:
            if a == low:  # a smaller value of the first is no better
                clause = [-first.thresholds[index + 1], -second.at_most(b - value)]
            elif b == high:
                clause = [first.thresholds[index], second.at_most(a - value - 1)]
            else:
                clause = [*first.outside(value, value), *second.outside(a - value, b - value)]
            formula.add(*unless, *clause)


def sum_of(formula: Formula, terms: Terms) -> Integer:
    if not terms:
        return Unary(formula, [0])
    roots = _tree(formula, terms, 1, -(2**63), 2**63)
    return roots[0] if roots else _by_adders(formula, terms)


def _by_adders(formula: Formula, terms: Terms) -> Integer:
    offset = sum(c * x.as_bits[0] for c, x in terms)
    return add_up(formula, offset, ((c * weight, literal) for c, x in terms for weight, literal in x.as_bits[1]))


def _tree(formula: Formula, terms: Terms, roots: int, floor: int, ceiling: int) -> list[Unary] | None:
    """Add the terms up until `roots` are left, telling totals apart only from `floor` to `ceiling`."""
    nodes = [x.times(c) for c, x in terms if isinstance(x, Unary)]
    plan = _plan([node.values for node in nodes], roots, floor, ceiling) if len(nodes) == len(terms) else None
    if plan is None:
        return None
    for first, second, values in plan:
        left, right, total = nodes[first], nodes[second], Unary(formula, values)
        for i, a in enumerate(left.values):
            for j, b in enumerate(right.values):
                clamped = min(max(a + b, total.low), total.high)
                formula.add(-left.thresholds[i + 1], -right.thresholds[j + 1], total.at_most(clamped))
                formula.add(left.thresholds[i], right.thresholds[j], -total.at_most(clamped - 1))
        nodes.append(total)
    merged = {index for merge in plan for index in merge[:2]}
    return [node for index, node in enumerate(nodes) if index not in merged]


def _plan(domains: list[Sequence[int]], roots: int, floor: int, ceiling: int) -> list[_Merge] | None:
    """Merges the two smallest again and again. None if that takes too many clauses."""
    budget = TREE_PAIRS + TREE_PAIRS_PER_TERM * len(domains)
    low, high = sum(values[0] for values in domains), sum(values[-1] for values in domains)
    heap = [(len(values), index) for index, values in enumerate(domains)]
    heapq.heapify(heap)
    plan = []
    while len(heap) > roots:
        first, second = heapq.heappop(heap)[1], heapq.heappop(heap)[1]
        budget -= len(domains[first]) * len(domains[second])
        if budget < 0:
            return None
        sums = np.unique(np.add.outer(domains[first], domains[second])).tolist()
        rest_low, rest_high = low - sums[0], high - sums[-1]
        least = max((value for value in sums if value + rest_high <= floor), default=sums[0])
        most = min((value for value in sums if value + rest_low >= ceiling), default=sums[-1])
        values = [value for value in sums if least <= value <= most]
        low, high = rest_low + least, rest_high + most
        plan.append(_Merge(first, second, values))
        heapq.heappush(heap, (len(values), len(domains)))
        domains.append(values)
    return plan
