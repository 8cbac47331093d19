"""Runs in a worker: the constraints that CP-SAT used to refute a network. It can be wrong, so test them."""

from collections.abc import Iterator

from arcsieve.models.constraints.base import Global
from arcsieve.models.constraints.table import Table
from arcsieve.models.formats.cpsat import protos
from arcsieve.models.formats.cpsat.internals import Search, status_of
from arcsieve.models.formats.cpsat.writer import exported_text
from arcsieve.models.network import Network


def run(task: tuple[Network, float]) -> Iterator[list[int]]:
    """The task is the network, and the seconds allowed."""
    network, seconds = task
    # Under a switch, a global constraint loses most of its propagation.
    kept = [n for n, tree in network.trees.items() if isinstance(tree, Global) and not isinstance(tree, Table)]
    switched = network.with_only(kept)
    number_of: dict[int, int] = {}
    for number in sorted(set(range(len(network.constraints))).difference(kept)):
        number_of[switched.bool_var().index] = number
    conditions = list(network.constraints)
    for switch, number in number_of.items():
        switched.post(switched.variable(switch).implies(conditions[number]), "")
    model = protos.wrapper_of(exported_text(switched.with_assumptions(map(switched.variable, number_of))))
    response = Search(f"num_workers: 1 max_time_in_seconds: {seconds}").solve(model)
    if status_of(response) == "INFEASIBLE":
        core = response.sufficient_assumptions_for_infeasibility
        yield [*kept, *(number_of[literal] for literal in core if literal in number_of)]
