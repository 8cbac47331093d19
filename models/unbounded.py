"""Variables that FlatZinc declares without bounds. No engine takes one, and a bound that we invent proves nothing.

So there are two finite networks. A *box* has invented bounds, and gives only solutions. A *cover* has only implied
bounds, and leaves out the constraints on variables that still have none: whatever it rules out, the model does too.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from arcsieve.models.bounds import BoundPropagator, Contradiction, Function, Rule, nogood
from arcsieve.models.constraints.base import listed
from arcsieve.models.domain import LIMIT, Domain
from arcsieve.models.errors import UnsupportedError
from arcsieve.models.expressions import Operation, Term, Variable, variables_of
from arcsieve.models.linear import INFINITY, LinearForm, linear_form
from arcsieve.models.lowering.flat import Linear
from arcsieve.models.network import Network

USEFUL = 2**53
"""An implied bound beyond this would make most sums of the variable overflow, so it counts as none."""


def unbounded_variables(network: Network) -> np.ndarray:
    """An open end is held as ±`LIMIT`."""
    return np.flatnonzero(network.bounds.magnitude == LIMIT) if network.is_flatzinc else np.zeros(0, np.int64)


def is_unbounded(network: Network) -> bool:
    return len(unbounded_variables(network)) > 0


def lack_of_bounds(network: Network) -> str:
    names = [network.variable(x).name for x in unbounded_variables(network).tolist()]
    return f"no bounds are declared or implied for {listed(names)}"


def require_bounds(network: Network) -> None:
    if is_unbounded(network):
        raise UnsupportedError(f"{lack_of_bounds(network)}; declare them, as in var 0..1000")


def narrowed(network: Network, most_cost: int | None = None) -> Network:
    """With the bounds that its constraints imply for the unbounded variables, in solutions of at most that cost."""
    return _narrowed(network, most_cost)[0]


def box(network: Network, width: int) -> Network:
    """An open end is put this far beyond zero, or beyond the other end if that is further."""
    domains = list(network.domains)
    for x in unbounded_variables(network).tolist():
        low, high = domains[x].min, domains[x].max
        least = min(0, high) - width if low == -LIMIT else low
        most = max(0, low) + width if high == LIMIT else high
        domains[x] = Domain.between(least, most)
    return network.with_domains(domains)


def cover(network: Network, most_cost: int | None) -> Network | None:
    """A network with the bounded part of each solution of at most that cost. None if the objective is unbounded."""
    network, is_refuted = _narrowed(network, most_cost)
    free = unbounded_variables(network)
    if is_refuted or not len(free):  # where there is no solution, any box has them all
        return box(network, 0)
    names = set(free.tolist())
    if network.objective is not None and _mentions(network.objective.cost, names):
        return None if most_cost is not None else cover(network.without_objective(), None)
    dropped = [number for number, tree in network.trees.items() if _mentions(tree, names)]
    rows = network.blocks.linear
    dropped += rows.numbers[rows.variables.any(np.isin(rows.variables.values, free))].tolist()
    return box(network, 0).with_only(np.setdiff1d(np.arange(len(network.constraints)), dropped))


def _mentions(term: Term, variables: set[int]) -> bool:
    return any(variable.index in variables for variable in variables_of(term))


def _narrowed(network: Network, most_cost: int | None) -> tuple[Network, bool]:
    """The narrowed network, and whether the propagation has refuted it."""
    free = unbounded_variables(network).tolist()
    if not free:
        return network, False
    domains = list(network.domains)
    for x in free:
        domains[x] = Domain.between(*map(_opened, (domains[x].min, domains[x].max)))
    rules: list[Rule] = [*_rows(network), *_functions(network, domains)]
    if most_cost is not None and network.objective and (cost := linear_form(network.objective.cost, domains)):
        rules.append(_at_most(cost, most_cost))
    bounds = BoundPropagator(domains, rules)
    is_refuted = True
    with suppress(Contradiction):
        bounds.propagate()
        is_refuted = False
    domains = list(network.domains)
    for x in free:
        low, high = bounds.low[x], bounds.high[x]
        domains[x] &= Domain.between(low if abs(low) <= USEFUL else -LIMIT, high if abs(high) <= USEFUL else LIMIT)
    return network.with_domains(domains), is_refuted


def _opened(end: int) -> int:
    return end if abs(end) < LIMIT else INFINITY if end > 0 else -INFINITY


def _row(xs: Sequence[int], coefficients: Sequence[int], low: int, high: int, when: Sequence[int] = ()) -> Linear:
    """An open end of a row must lie beyond any sum of open variables."""
    low, high = (end if abs(end) < LIMIT else end * INFINITY**2 for end in (low, high))
    terms = [(x, coefficient) for x, coefficient in zip(xs, coefficients) if coefficient]
    return Linear(tuple(x for x, _ in terms), tuple(c for _, c in terms), Domain.between(low, high), tuple(when))


def _rows(network: Network) -> Iterator[Linear]:
    clauses, conjunctions, rows = network.blocks.clauses, network.blocks.conjunctions, network.blocks.linear
    for xs, coefficients, edges, when in zip(rows.variables, rows.coefficients, rows.edges, rows.when):
        yield _row(xs, coefficients, edges[0], edges[-1], when)
    for literals, when in zip(clauses.literals, clauses.when):
        yield nogood(*when, *(~literal for literal in literals))
    for literals, when in zip(conjunctions.literals, conjunctions.when):
        yield from (nogood(*when, ~literal) for literal in literals)


def _functions(network: Network, domains: list[Domain]) -> Iterator[Function]:
    """An operand that is no variable gets one, which is added to `domains`."""

    def variable(term: Term) -> int:
        if isinstance(term, Variable):
            return term.index
        domains.append(Domain.between(term, term) if isinstance(term, int) else Domain.between(-INFINITY, INFINITY))
        return len(domains) - 1

    for tree in network.trees.values():
        match tree:
            case Operation(operator="eq", arguments=(result, Operation() as function)):
                yield Function(function.operator, variable(result), tuple(map(variable, function.arguments)))


def _at_most(cost: LinearForm, most: int) -> Linear:
    return _row(list(cost.terms), list(cost.terms.values()), -LIMIT, max(-LIMIT, most - cost.offset))
