"""What the recognisers of tours share: arcs as literals, the circuit over them, and reading a tour back."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from arcsieve.models.constraints.circuit import Arc, Circuit
from arcsieve.native.recognition.constraints import Constraint, differing
from arcsieve.native.recognition.form import Form
from arcsieve.native.recognition.rows import is_true

DEPOT = 0


class Ends(NamedTuple):
    tail: int
    head: int


def post_circuit(form: Form, arcs: Mapping[int, Ends], routes: bool = False) -> None:
    """No two arcs have the same ends."""
    form.post(Circuit(tuple(Arc(*ends, form.term_of(literal)) for literal, ends in arcs.items()), routes))


def stops_in_order(arcs: Mapping[int, Ends], values: Sequence[int]) -> list[int]:
    """The nodes of the tour, from the depot on."""
    successor = dict(ends for literal, ends in arcs.items() if is_true(literal, values))
    order = [DEPOT]
    while len(order) < len(successor):
        order.append(successor.get(order[-1], DEPOT))
    return order


def all_different_on(form: Form, variables: Sequence[int]) -> Constraint | None:
    """An all-different that is on these variables and on no other."""
    return next((c for c in form.incidence.on(variables[0]) if sorted(differing(c)) == sorted(variables)), None)
