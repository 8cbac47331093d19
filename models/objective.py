"""What a network minimises, and how its user sees that."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from arcsieve.models.blocks.variables import ColumnSum
from arcsieve.models.costs import cost_functions
from arcsieve.models.expressions import Term

DOUBLE_ERROR = Fraction(1, 2**48)
"""More than the relative error of the few operations by which a solver gets a number that it shows."""
SHOWN_DIGITS = 12
"""A fractional objective is printed to so many digits, and is called optimal only if its bound has them too."""
LARGEST_COST = 2**60
"""Fractions become integers, which must leave room for the engines' own sums."""


@dataclass(frozen=True, eq=False)
class Objective:
    """Engines minimise the integer `cost`; the user sees `scale * cost + offset`, so a negative scale maximises."""

    cost: Term
    scale: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)
    cutoff: int | None = None
    """The upper bound of a weighted network: an assignment that costs this much is no solution."""
    unrounded: Objective | None = None
    """Where `cost` rounds the user's fractions to fit 64 bits: the same objective on integers of any size.

    The rounding is always in a solution's favour, so a bound on `cost` is also one on the unrounded objective.
    """

    @property
    def is_weighted(self) -> bool:
        if self.cutoff is not None:
            return True
        return not isinstance(self.cost, ColumnSum) and bool(cost_functions(self.cost))

    @property
    def is_fine(self) -> bool:
        """Whether its fractions are finer than the millionths to which CP-SAT would round them."""
        return self.unrounded is not None or abs(self.scale) < Fraction(1, 10**6)

    def map(self, change: Callable[[Term], Term]) -> Objective:
        return replace(self, cost=change(self.cost), unrounded=self.unrounded and self.unrounded.map(change))

    def shown(self, cost: int) -> int | float:
        value = self.scale * cost + self.offset
        return int(value) if value.denominator == 1 else float(value)

    def cost_at_least(self, shown: float, doubt: Fraction | int = 0) -> int:
        """From a bound in the user's sign and scale, which may be off by `doubt`.

        A double is also rounded to the nearest cost: presolve can leave a large offset in it, which then cancels.
        """
        cost = (Fraction(shown) - self.offset) / self.scale
        if isinstance(shown, float):
            doubt += DOUBLE_ERROR * (abs(Fraction(shown)) + abs(self.offset))
            cost -= Fraction(1, 2)
        return math.ceil(cost - doubt / abs(self.scale))


def in_integers(weights: Sequence[Fraction], ranges: Sequence[tuple[int, int]]) -> tuple[list[int], Fraction, Fraction]:
    """Integers and a unit for a weighted sum of terms in these ranges, and the most by which they overstate it.

    They are exact if a common denominator fits 64 bits.
    """
    denominator = math.lcm(*{weight.denominator for weight in weights})
    exact = [weight.numerator * (denominator // weight.denominator) for weight in weights]
    reach = sum(abs(weight) * max(1, -low, high) for weight, (low, high) in zip(exact, ranges))
    if reach <= LARGEST_COST:
        return exact, Fraction(1, denominator), Fraction(0)
    step = 2 ** (reach // LARGEST_COST).bit_length()
    rounded, excess = [], 0
    for weight, (low, high) in zip(exact, ranges):
        rounded.append(weight // step if high > 0 else -(-weight // step))
        error = rounded[-1] * step - weight
        excess += max(0, error * low, error * high)  # 0, unless the term takes both signs
    return rounded, Fraction(step, denominator), Fraction(excess, denominator)
