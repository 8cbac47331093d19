"""Hands each constraint of a flat network to its propagator."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from arcsieve.models.constraints.all_different import AllDifferent
from arcsieve.models.constraints.base import Auxiliaries, Global
from arcsieve.models.constraints.circuit import Circuit
from arcsieve.models.constraints.scheduling import Cumulative, NoOverlap
from arcsieve.models.domain import Domain
from arcsieve.models.expressions import variables_of
from arcsieve.models.linear import reach
from arcsieve.models.lowering import flat
from arcsieve.native.engine.layout import Layout
from arcsieve.native.engine.propagators.all_different import post_all_different, takes_all_different
from arcsieve.native.engine.propagators.circuit import post_circuit, takes_circuit
from arcsieve.native.engine.propagators.cumulative import post_cumulative, takes_cumulative
from arcsieve.native.engine.propagators.disjunctive import Machine, new_machine, post_machine, takes_no_overlap
from arcsieve.native.engine.propagators.element import post_element
from arcsieve.native.engine.propagators.extremum import post_extremum
from arcsieve.native.engine.propagators.linear import post_linear, post_linear_rows, post_membership
from arcsieve.native.engine.propagators.product import post_product
from arcsieve.native.engine.propagators.table import post_tuples


def _post_clause(layout: Layout, clause: flat.Clause) -> None:
    """As the nogood of its falsifying values, whose indices are the values themselves unless a variable is fixed."""
    falsifying = [(literal, 0) if literal >= 0 else (~literal, 1) for literal in clause.literals]
    if all(layout.domains[x].size > 1 or layout.domains[x].min == value for x, value in falsifying):
        layout.nogoods.append([pair for pair in falsifying if layout.domains[pair[0]].size > 1])


_POSTERS: dict[type, Callable[[Layout, Any], None]] = {
    flat.Relation: lambda layout, relation: layout.relations.append(relation),
    flat.Clause: _post_clause,
    flat.Linear: post_linear,
    flat.Membership: post_membership,
    flat.Tuples: post_tuples,
    flat.Element: post_element,
    flat.Extremum: post_extremum,
    flat.Product: post_product,
    AllDifferent: post_all_different,
    Circuit: post_circuit,
    Cumulative: post_cumulative,
    Machine: post_machine,
}
_GLOBALS: dict[type, Callable[[Any, Auxiliaries], bool]] = {
    AllDifferent: takes_all_different,
    Circuit: takes_circuit,
    Cumulative: takes_cumulative,
    NoOverlap: takes_no_overlap,
}


def _keeps(constraint: Global, enforced: bool, extra: Auxiliaries) -> bool:
    return not enforced and type(constraint) in _GLOBALS and _GLOBALS[type(constraint)](constraint, extra)


TARGET = flat.Target(_keeps, table_rows=2**13)


def lay_out(network: flat.Flat, poll: Callable[[], None]) -> Layout:
    """With an objective, one more variable comes last, and equals the cost without its offset."""
    domains = list(network.domains)
    constraints = [_unwrapped(primitive, domains, len(network.domains)) for primitive in network.constraints.others]
    if network.cost is not None:
        poll()
        constraints.append(_cost_equation(network.cost, domains))
    poll()
    layout = Layout(domains, network.own, _needing_bitsets(constraints))
    for x in np.flatnonzero(layout.bounds.has_hole & ~layout.has_bitset).tolist():
        constraints.append(flat.Linear((x,), (1,), domains[x]))
    poll()
    clauses = network.constraints.clauses.literals
    layout.clauses = clauses.take(np.flatnonzero(clauses.lengths > 1))
    constraints += (flat.Clause(tuple(literals)) for literals in clauses.take(np.flatnonzero(clauses.lengths <= 1)))
    poll()
    if len(network.constraints.linear):
        post_linear_rows(layout, network.constraints.linear)
    for constraint in constraints:
        poll()
        _POSTERS[type(constraint)](layout, constraint)
    return layout


def _unwrapped(primitive: flat.Primitive, domains: list[Domain], lowered_variables: int) -> Any:
    """A global constraint is posted as itself. A machine adds its variables to `domains`."""
    if not isinstance(primitive, flat.Kept):
        return primitive
    if isinstance(primitive.constraint, NoOverlap):
        return new_machine(primitive.constraint, domains, orders_so_far=len(domains) - lowered_variables)
    return primitive.constraint


def _cost_equation(cost: Mapping[int, int], domains: list[Domain]) -> flat.Linear:
    """Adds the cost's variable to `domains`."""
    domains.append(reach(cost.items(), domains))
    return flat.Linear((*cost, len(domains) - 1), (*cost.values(), -1), Domain.between(0, 0))


def _needing_bitsets(constraints: Iterable[Any]) -> set[int]:
    needing: set[int] = set()
    for constraint in constraints:
        needing.update(flat.listed_variables(constraint))
        if isinstance(constraint, AllDifferent):
            needing.update(variable.index for variable in variables_of(constraint))
    return needing
