"""What `why` may be: values of variables, or any comparisons."""

import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from arcsieve.models.domain import Domain
from arcsieve.models.errors import ModelError
from arcsieve.models.expressions import Expression, Member, Term, apply, total, weighted_sum
from arcsieve.models.network import Network
from arcsieve.models.result import assigned_values

OBJECTIVE = "objective"
_OPERATORS = {"<=": "le", ">=": "ge", "==": "eq", "!=": "ne", "=": "eq", "<": "lt", ">": "gt"}
_MIRRORED = {"le": "ge", "ge": "le", "lt": "gt", "gt": "lt"}
_OPERATOR = re.compile("|".join(_OPERATORS))
_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_DECIMAL = re.compile(r"[-+]?[0-9]{1,30}(\.[0-9]{1,30})?")
_PRODUCT = re.compile(r"(?=.)([-+]?)\s*(?:([0-9]{1,30})\s*\*\s*)?([^-+]*?)\s*(?=[-+]|$)", re.DOTALL)


def premises_of(network: Network, why: Any) -> list[Term]:
    if why is None:
        return []
    if isinstance(why, Mapping):
        return [_choice(network, x, value) for x, value in assigned_values(network, why).items()]
    if isinstance(why, list | tuple):
        return [premise for part in why for premise in premises_of(network, part)]
    if isinstance(why, str):
        return [_parsed(network, why)]
    if isinstance(why, Expression):
        return [network.own(why)]
    if type(why).__name__ == "BoundedLinearExpression":
        return [_of_cpsat(network, why)]
    raise ModelError(f"why is a comparison, a list of them, or a mapping of variables to values, not {why!r}")


def _choice(network: Network, x: int, value: int) -> Term:
    if value not in network.domains[x]:
        raise ModelError(f"{value} is not in the domain of {network.variable(x)}, which is {network.domains[x]}")
    return Member(network.variable(x), Domain.between(value, value))


def _of_cpsat(network: Network, comparison: Any) -> Term:
    indices = [variable.index for variable in comparison.vars]
    if any(x >= len(network.domains) for x in indices):
        raise ModelError(f"{comparison} has a variable that is not in the model")
    edges = comparison.bounds.flattened_intervals()
    total = weighted_sum([*map(network.variable, indices), comparison.offset], [*comparison.coeffs, 1])
    return Member(total, Domain(zip(edges[::2], edges[1::2])))


def _parsed(network: Network, text: str) -> Term:
    """A name may hold any sign, so each operator is tried in turn, the last first."""
    first_error = None
    for match in reversed(list(_OPERATOR.finditer(text))):
        try:
            return _comparison(network, text[: match.start()].strip(), match[0], text[match.end() :].strip())
        except ModelError as error:
            first_error = first_error or error
    raise first_error or ModelError(f"why takes a comparison, such as x=3 or makespan<=90, not '{text}'")


def _comparison(network: Network, left: str, sign: str, right: str) -> Term:
    operator = _OPERATORS[sign]
    if left == OBJECTIVE and left not in network:
        return _on_objective(network, operator, right)
    if left in network:
        variable = network[left]
        is_symbol = right in network.symbols.get(variable.index, {}).values()
        if is_symbol or _INTEGER.fullmatch(right):
            (value,) = assigned_values(network, {left: right if is_symbol else int(right)}).values()
            return _choice(network, variable.index, value) if sign == "=" else apply(operator, variable, value)
    return apply(operator, _side(network, left), _side(network, right))


def _on_objective(network: Network, operator: str, limit: str) -> Term:
    objective = network.objective
    if objective is None:
        raise ModelError("the model has no objective, and no variable named objective")
    if not _DECIMAL.fullmatch(limit):
        raise ModelError(f"the objective can be compared with a number, not with '{limit}'")
    cost = (Fraction(limit) - objective.offset) / objective.scale
    if objective.scale < 0:
        operator = _MIRRORED.get(operator, operator)
    scaled = objective.cost if cost.denominator == 1 else weighted_sum([objective.cost], [cost.denominator])
    return apply(operator, scaled, cost.numerator)


def _side(network: Network, text: str) -> Term:
    if text in network:
        return network[text]
    products: list[Term] = []
    for sign, factor, name in _PRODUCT.findall(text) or [("", "", "")]:
        if not name:
            raise ModelError(f"a variable or an integer is missing in '{text}'")
        products.append(int(sign + (factor or "1")) * (int(name) if _INTEGER.fullmatch(name) else network[name]))
    return total(products)
