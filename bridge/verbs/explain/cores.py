"""Runs in a worker: the constraints that CP-SAT used to refute a network. It can be wrong, so test them."""

from collections.abc import Iterator

from arcsieve.bridge.backends.protocol import Task
from arcsieve.models.constraints.base import Global
from arcsieve.models.constraints.table import Table
from arcsieve.models.formats.cpsat import protos
from arcsieve.models.formats.cpsat.internals import Search, status_of
from arcsieve.models.formats.cpsat.writer import exported_text


def run(task: Task) -> Iterator[list[int]]:
    network = task.network
    # Under a switch, a global constraint loses most of its propagation.
    kept = [n for n, tree in network.trees.items() if isinstance(tree, Global) and not isinstance(tree, Table)]
    switched, conditions = network.with_only(kept), list(network.constraints)
    number_of = {switched.bool_var().index: number for number in sorted(set(range(len(conditions))).difference(kept))}
    for switch, number in number_of.items():
        switched.post(switched.variable(switch).implies(conditions[number]), "")
    model = protos.wrapper_of(exported_text(switched.with_assumptions(map(switched.variable, number_of))))
    response = Search(f"num_workers: 1 max_time_in_seconds: {task.deadline().remaining}").solve(model)
    if status_of(response) == "INFEASIBLE":
        core = response.sufficient_assumptions_for_infeasibility
        yield [*kept, *(number_of[literal] for literal in core if literal in number_of)]
