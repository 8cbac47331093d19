"""The network that a second engine is given, and what its answer then means."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from arcsieve.bridge.backends.aiming.choices import narrow_by_choices
from arcsieve.bridge.backends.aiming.dominance import narrow_optional
from arcsieve.bridge.backends.aiming.energy import energy_rows
from arcsieve.bridge.backends.protocol import Bound, Event, Exhausted, Task
from arcsieve.models.bounds import BoundPropagator, Contradiction, Function, Rule, nogood
from arcsieve.models.domain import Domain
from arcsieve.models.errors import UnsupportedError
from arcsieve.models.evaluator import cost_of, violations
from arcsieve.models.expressions import Term, apply
from arcsieve.models.linear import INFINITY
from arcsieve.models.lowering import flat
from arcsieve.models.lowering.conditions import lower
from arcsieve.models.network import Network

WHOLE = flat.Target(lambda *_: True)
"""No global constraint is decomposed before the domains are narrow."""


@dataclass(frozen=True)
class Aim:
    network: Network
    """It has the status and the optimum of the task's network, and no solution that the task's network lacks."""
    known_solution: list[int] | None = None
    """A solution that the engine's model must accept: the incumbent, with its needlessly far values moved in."""
    cost: int | None = None
    """The cost of the incumbent. Only solutions that cost less are wanted."""

    def conclusion(self, has_found: bool) -> Event:
        """What an engine has shown once nothing better is left."""
        return Exhausted() if has_found or self.cost is None else Bound(self.cost)


def aim_at(task: Task, with_implied_rows: bool = True) -> Aim:
    network, incumbent = task.network, task.incumbent
    cost = None if incumbent is None or network.objective is None else incumbent.cost
    try:
        domains, better_domains = _narrowed(network, cost)
    except Contradiction:
        if incumbent is not None:
            raise rejection("the bound propagation") from None
        return Aim(network)  # each engine must find the contradiction itself, to count as an opinion of its own
    narrow = network.with_domains(domains)
    if with_implied_rows:
        for row in _implied_rows(narrow, better_domains, cost):
            narrow.post(row, "an energy bound")
    return Aim(narrow, None if incumbent is None else _moved_in(narrow, incumbent.values, cost), cost)


def rejection(part: str) -> UnsupportedError:
    return UnsupportedError(f"{part} rejects the verified solution, so a refutation would mean nothing")


def _narrowed(network: Network, cost: int | None) -> tuple[list[Domain], list[Domain] | None]:
    """The domains for solutions that cost at most `cost`, and for those that cost less if that is known to differ."""
    if all(domain.size <= 2 for domain in network.domains):
        return list(network.domains), None  # the engines propagate on Booleans faster than we do
    lowered = lower(network, WHOLE)
    constraints, own, terms = list(lowered.constraints), range(lowered.own), lowered.cost or {}
    rules = (rule for each in constraints for rule in _rules_of(each, lowered.domains))
    bounds = BoundPropagator(lowered.domains, rules)

    def cost_at_most(most: int) -> flat.Linear:
        return flat.Linear(tuple(terms), tuple(terms.values()), Domain.between(-INFINITY, most - lowered.cost_offset))

    if cost is not None:
        bounds.add(cost_at_most(cost))
    bounds.propagate()
    narrow_by_choices(bounds, constraints)
    narrow_optional(bounds, constraints, terms, own)
    domains = [bounds.domain(x) for x in own]
    if cost is None:
        return domains, None
    try:
        bounds.enforce(cost_at_most(cost - 1))
        bounds.propagate()
    except Contradiction:
        return domains, None
    return domains, [bounds.domain(x) for x in own]


def _rules_of(constraint: flat.Primitive, domains: Sequence[Domain]) -> Iterator[Rule]:
    """Tables and global constraints give no rule, which only leaves the bounds wider."""
    match constraint:
        case flat.Clause(literals):
            yield nogood(*(~literal for literal in literals))
        case flat.Linear():
            yield constraint
        case flat.Membership(indicator, x, values):
            for literal, side in ((indicator, values), (~indicator, domains[x] - values)):
                yield flat.Linear((x,), (1,), side, (literal,)) if side else nogood(literal)
        case flat.Extremum(target, variables, largest):
            yield Function("max" if largest else "min", target, variables)
        case flat.Element(target, position, items):
            yield Function("element", target, (position, *items))
        case flat.Product(target, first, second):
            yield Function("mul", target, (first, second))


def _implied_rows(network: Network, better_domains: list[Domain] | None, cost: int | None) -> list[Term]:
    """Energy rows on the domains of better solutions: a makespan is often refuted only by its very last unit."""
    if better_domains is None or cost is None or network.objective is None or better_domains == list(network.domains):
        return list(energy_rows(network.constraints, network.domains))
    no_better = apply("ge", network.objective.cost, cost)
    return [no_better | row for row in energy_rows(network.constraints, better_domains)]


def _moved_in(network: Network, values: Sequence[int], cost: int | None) -> list[int]:
    moved = [min(max(value, domain.min), domain.max) for value, domain in zip(values, network.domains)]
    if moved != list(values) and (any(violations(network, moved)) or cost_of(network, moved) != cost):
        raise rejection("the bound propagation")
    return moved
