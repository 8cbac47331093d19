"""CP-SAT's two kinds of objective, as a sum of integers to minimise."""

import math
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from arcsieve.models.blocks.variables import Bounds, ColumnSum, Declared
from arcsieve.models.errors import ModelError
from arcsieve.models.expressions import Sum
from arcsieve.models.objective import Objective, in_integers


def integer_objective(objective: Any, declared: Declared, place: str) -> Objective:
    _require_finite([objective.scaling_factor, objective.offset], place)
    cost = ColumnSum(declared, np.array(objective.vars[:], np.int64), np.array(objective.coeffs[:], np.int64))
    scale = _fraction(objective.scaling_factor or 1.0)
    return Objective(cost, scale, scale * _fraction(objective.offset))


def float_objective(objective: Any, declared: Declared, bounds: Bounds, place: str) -> Objective:
    """Exact if a common denominator fits 64 bits. Otherwise rounded, as CP-SAT itself does, but reported unrounded."""
    _require_finite([*objective.coeffs, objective.offset], place)
    sign = -1 if objective.maximize else 1
    offset = _fraction(objective.offset)
    variables = np.array(objective.vars[:], np.int64)
    weights = [_fraction(sign * coefficient) for coefficient in objective.coeffs]
    ranges = list(zip(bounds.low[variables].tolist(), bounds.high[variables].tolist()))
    integers, unit, excess = in_integers(weights, ranges)
    cost = ColumnSum(declared, variables, np.array(integers, np.int64))
    denominator = math.lcm(*{weight.denominator for weight in weights})
    if unit == Fraction(1, denominator):
        return Objective(cost, sign * unit, offset)
    exact = Sum(cost.terms, tuple(int(weight * denominator) for weight in weights))
    return Objective(
        cost, sign * unit, offset - sign * excess, unrounded=Objective(exact, Fraction(sign, denominator), offset)
    )


def _require_finite(numbers: list[float], place: str) -> None:
    for number in numbers:
        if not math.isfinite(number):
            raise ModelError(f"{place}the objective holds the number {number}")


@lru_cache(maxsize=4096)
def _fraction(number: float) -> Fraction:
    """The simple fraction that the float stands for, such as 1/3 or 1/10, or else its exact value."""
    simple = Fraction(number).limit_denominator(10**6)
    return simple if float(simple) == number else Fraction(number)
