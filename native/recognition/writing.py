"""From a normal form, or a part of one, back to a network."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeGuard

import numpy as np

from arcsieve.models.blocks.ragged import Ragged
from arcsieve.models.blocks.rows import Blocks, Clauses, variables_in
from arcsieve.models.blocks.sequences import Origins
from arcsieve.models.blocks.variables import Declared
from arcsieve.models.domain import LIMIT, Domain
from arcsieve.models.expressions import Member, Operation, Sum, Term, Variable, substitute
from arcsieve.models.lifting import auxiliary_name
from arcsieve.models.linear import reach
from arcsieve.models.network import Network
from arcsieve.native.recognition.constraints import Constraint
from arcsieve.native.recognition.form import Form
from arcsieve.native.recognition.rows import Row

ORIGIN = "the restated model"


class Restated(NamedTuple):
    """Another network with the user's status and optimum, on the same scale of costs."""

    network: Network
    lift: Callable[[Sequence[int]], list[int]]
    """From a solution of `network` to one of the user's model, which costs no more."""
    carry: Callable[[Mapping[int, int]], dict[int, int]] = lambda hints: {}
    """From a hint on the user's model to one on `network`."""


def condition_of(constraint: Constraint, form: Form, terms: Mapping[int, Term]) -> Term:
    """The constraint, with `terms` in place of the form's variables."""
    if not isinstance(constraint, Row):
        return substitute(constraint.condition, lambda variable: terms[variable.index])
    excuses = [Operation("not", (terms[literal],)) if literal >= 0 else terms[~literal] for literal in constraint.when]
    if not constraint.variables:
        return Operation("or", tuple(excuses))
    side = Sum(tuple([terms[x] for x in constraint.variables]), constraint.coefficients)
    test = Member(side, _open_ended(constraint, form))
    return Operation("or", (*excuses, test)) if excuses else test


def _open_ended(row: Row, form: Form) -> Domain:
    """The values that the row allows, without a limit that the domains imply."""
    if row.allowed.size == 1:
        return row.allowed
    whole = reach(row.terms, form.domains)
    below = [(-LIMIT - 1, row.allowed.min)] if row.allowed.min <= whole.min else []
    above = [(row.allowed.max, LIMIT + 1)] if row.allowed.max >= whole.max else []
    return Domain([*below, *row.allowed.intervals, *above])


def network_of(
    form: Form, original: Network, variables: Sequence[int], constraints: Sequence[Constraint], offset: int
) -> Network:
    """A network on these variables, numbered in this order, whose cost is their share of the form's plus `offset`."""
    clauses = [constraint.when for constraint in constraints if _is_clause(constraint)]
    network = _with_clauses(form, variables, clauses)
    terms = dict(zip(variables, network.variables))
    _write(network, form, [constraint for constraint in constraints if not _is_clause(constraint)], terms)
    if original.objective is not None:
        network.set_objective(replace(original.objective, cost=_cost(form, terms, offset), unrounded=None))
    return network


def _is_clause(constraint: Constraint) -> TypeGuard[Row]:
    return isinstance(constraint, Row) and not constraint.variables


def _with_clauses(form: Form, variables: Sequence[int], nogoods: list[tuple[int, ...]]) -> Network:
    """A network of the clauses alone, in a block, since they are most of a large model."""
    numbers = np.zeros(len(form.domains), np.int64)
    numbers[list(variables)] = np.arange(len(variables))
    forbidden = Ragged.of(nogoods)
    renamed = numbers[variables_in(forbidden.values)]
    literals = forbidden.with_values(np.where(forbidden.values >= 0, ~renamed, renamed))
    rows = np.arange(len(nogoods))
    blocks = Blocks(clauses=Clauses(rows, Ragged.empty(len(nogoods)), literals))
    edges = Ragged.of(form.domains[x].edges for x in variables)
    return Network.of_blocks(
        Declared(Ragged.empty(len(variables))), edges, blocks, {}, Origins(f"{ORIGIN}: clause ", rows)
    )


def renumbered(hints: Mapping[int, int], variables: Sequence[int]) -> dict[int, int]:
    return {number: hints[x] for number, x in enumerate(variables) if x in hints}


def core_view(form: Form, original: Network) -> Restated:
    """What an engine has to search."""
    core, count = form.core, len(original.domains)
    network = network_of(form, original, core, form.constraints, form.offset)
    return Restated(
        network,
        lift=lambda values: form.completed(dict(zip(core, values)))[:count],
        carry=lambda hints: renumbered(form.carried(hints), core),
    )


def whole_network(form: Form, original: Network, hints: Mapping[int, int]) -> Network:
    """The core and all that was set aside, so the user's variables keep their numbers and their meaning."""
    count = len(original.domains)
    network = original.with_only(()).with_domains(form.domains[:count])
    for domain in form.domains[count:]:
        network.var(domain, auxiliary_name(original, len(network.domains)))
    terms = dict(enumerate(network.variables))
    _write(network, form, [*form.constraints, *(c for aside in form.aside for c in aside.constraints)], terms)
    if original.objective is not None:
        network = network.with_objective(replace(original.objective, cost=_cost(form, terms, form.offset)))
    carried = form.carried(hints)
    if hints and len(carried) == len(form.core):
        carried = dict(enumerate(form.completed(carried)))
    return network.with_hints(carried)


def _write(network: Network, form: Form, constraints: Iterable[Constraint], terms: Mapping[int, Variable]) -> None:
    for constraint in constraints:
        form.tick()
        if isinstance(constraint, Row) or not constraint.is_assumed:
            network.post(condition_of(constraint, form, terms), ORIGIN)


def _cost(form: Form, terms: Mapping[int, Variable], offset: int) -> Sum:
    priced = [x for x in terms if x in form.cost]
    return Sum(tuple(terms[x] for x in priced), tuple(form.cost[x] for x in priced), offset)
