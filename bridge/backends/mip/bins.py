"""Cuts for knapsack rows that are alike, such as bins: they weigh each item by the share of a bin that it really costs.

The shares are the duals of the pattern relaxation of Gilmore and Gomory, whose bound is nearly always the optimum of a
packing. Floating point only suggests them. What one bin can hold of them is worked out exactly, so each cut is valid
whatever they are.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from arcsieve.bridge.backends.mip import limits
from arcsieve.bridge.backends.mip.cliques import Exclusions
from arcsieve.bridge.backends.mip.engines import Engine, Question, ask
from arcsieve.bridge.backends.mip.program import ONE, Program, Row
from arcsieve.models.linear import LinearForm, combine

WHOLE_BIN = 1000
"""Shares are whole numbers of these parts."""


class _Knapsack(NamedTuple):
    weights: dict[int, int]
    """By 0/1 column."""
    capacity: int


def add_packing_cuts(program: Program) -> None:
    knapsacks = [knapsack for row in program.rows if (knapsack := _knapsack_of(program, row)) is not None]
    if len(knapsacks) < limits.FEWEST_BINS:
        return
    by_capacity, exclusions = defaultdict(list), Exclusions(program)
    for knapsack in knapsacks:
        if not exclusions.cover(list(knapsack.weights)):  # as the flags of an integer's values are
            by_capacity[knapsack.capacity].append(knapsack)
    bins = max(by_capacity.values(), key=len, default=[])
    if len(bins) < limits.FEWEST_BINS:
        return
    fullest = max(bins, key=lambda knapsack: len(knapsack.weights))
    shares, needs = _shares(list(fullest.weights.values()), fullest.capacity), _needs(program)
    for weights, capacity in bins:
        switches = set.intersection(*(needs[column] for column in weights))
        switches = {column for column in switches if program.highs[column] == 1}
        is_open = LinearForm({min(switches): 1}) if switches else ONE
        priced = {column: shares[weight] for column, weight in weights.items() if shares.get(weight)}
        most, _ = _best_filling([weights[column] for column in priced], list(priced.values()), capacity)
        program.at_most(LinearForm(priced), combine([is_open], [most]))
        if switches:
            program.at_most(LinearForm(weights), combine([is_open], [capacity]))


def _knapsack_of(program: Program, row: Row) -> _Knapsack | None:
    """A column that makes room, such as a bin's switch or its load, is taken at its largest."""
    if not limits.FEWEST_ITEMS <= len(row.terms) <= limits.MOST_ITEMS:
        return None
    for sign in (1, -1) if row.is_equation else (1,):
        weights = {column: sign * c for column, c in row.terms.items() if sign * c > 0}
        room = [-sign * c * program.highs[column] for column, c in row.terms.items() if sign * c < 0]
        capacity = sign * row.limit + sum(room)
        is_packing = len(room) <= 1 and len(set(weights.values())) > 1 and sum(weights.values()) > capacity
        if is_packing and 0 < capacity <= limits.LARGEST_BIN and all(program.highs[column] == 1 for column in weights):
            return _Knapsack(weights, capacity)
    return None


def _needs(program: Program) -> dict[int, set[int]]:
    """For each column, others that are positive whenever it is, by one row or by two."""
    direct = defaultdict(set)
    for row in program.rows:
        for sign in (1, -1) if row.is_equation else (1,):
            relieving = [column for column, c in row.terms.items() if sign * c < 0]
            if len(relieving) == 1:
                for column, c in row.terms.items():
                    if sign * c > max(0, sign * row.limit):
                        direct[column].add(relieving[0])
    needs = {column: near.union(*(direct.get(other, ()) for other in near)) for column, near in direct.items()}
    return defaultdict(set, needs)


def _shares(weights: list[int], capacity: int) -> dict[int, int]:
    """By weight. The largest total share such that no filling of a bin has more than a whole one."""
    sizes = sorted(set(weights))
    column_of = {size: column for column, size in enumerate(sizes)}
    objective = {column_of[size]: -count for size, count in Counter(weights).items()}
    rows = [Row({smaller: 1, larger: -1}, 0) for smaller, larger in pairwise(range(len(sizes)))]
    shares = [float(WHOLE_BIN)] * len(sizes)
    for _ in range(limits.PATTERN_ROUNDS):
        worth, filling = _best_filling(weights, [int(shares[column_of[weight]]) for weight in weights], capacity)
        if worth <= WHOLE_BIN:
            break
        rows.append(Row(Counter(column_of[weights[item]] for item in filling), WHOLE_BIN))
        question = Question([WHOLE_BIN] * len(sizes), rows, objective, is_relaxed=True)
        shares = ask(Engine.HIGHS, question, None, 0).point or shares
    return {size: int(share + 1e-6) for size, share in zip(sizes, shares)}


def _best_filling(weights: Sequence[int], worths: Sequence[int], capacity: int) -> tuple[int, list[int]]:
    """The most worth that fits, and the items that give it."""
    best = np.zeros((len(weights) + 1, capacity + 1), np.int64)
    for item, (weight, worth) in enumerate(zip(weights, worths)):
        best[item + 1] = best[item]
        if weight <= capacity:
            best[item + 1, weight:] = np.maximum(best[item, weight:], best[item, : capacity + 1 - weight] + worth)
    filling, room = [], capacity
    for item in reversed(range(len(weights))):
        if best[item + 1, room] != best[item, room]:
            filling.append(item)
            room -= weights[item]
    return int(best[-1, -1]), filling
