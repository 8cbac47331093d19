"""Solves the independent parts of a network by short MAC runs, and eliminates those that it solves.

A part is a connected set of free variables. The main part is left to the backend: it is the rest of the network, or
the largest part if there is no rest. Keeps satisfiability and the optimum.
"""

from arcsieve.models.blocks.ragged import Ragged
from arcsieve.models.expressions import substitute
from arcsieve.models.graphs import connected_components
from arcsieve.models.network import Network
from arcsieve.native.engine.store import Store
from arcsieve.native.reducers.declaration import Keeps, Step, Tier, View, is_mostly_binary
from arcsieve.native.reducers.graph import RelationGraph
from arcsieve.native.reducers.thresholds import WORK_PER_PART
from arcsieve.native.reducers.workspace import Effort, Workspace
from arcsieve.native.search.driver import Mac


def _side_parts(graph: RelationGraph) -> list[list[int]]:
    parts = connected_components(Ragged.of([x, *related] for x, related in enumerate(graph.relations)))
    free = sorted(filter(graph.free.issuperset, parts), key=len)
    has_rest = any(domain.size > 1 for x, domain in enumerate(graph.domains) if x not in graph.free)
    return free if has_rest else free[:-1]


def _as_network(graph: RelationGraph, part: list[int]) -> Network:
    network = Network()
    variables = {x: network.var(graph.domains[x]) for x in part}
    for x in part:
        for y in graph.relations[x]:
            if x < y:
                network.post(substitute(graph.table(x, y), lambda variable: variables[variable.index]), "")
    return network


def components(workspace: Workspace, effort: Effort) -> None:
    graph = workspace.graph()
    if not graph.consistent:
        return
    for part in _side_parts(graph):
        values: list[int] | None = [graph.domains[part[0]].min]
        if len(part) > 1:
            store = Store(_as_network(graph, part), workspace.deadline)
            mac = Mac(store)
            values = None
            if store.propagate():
                values = next(mac.solutions(workspace.deadline, min(effort.work, WORK_PER_PART)), None)
            effort.work -= store.engine.work
            if mac.exhausted or not store.consistent:
                workspace.refute()
                return
        if values is None:
            effort.complete = False
            continue
        for x, value in zip(part, values):
            graph.keep(x, graph.domains[x].values == value)
            graph.eliminate(x, [])


COMPONENTS = Step(
    "components", components, Keeps.ONE, View.GRAPH, shares={Tier.REWRITING: 0.25}, is_worthwhile=is_mostly_binary
)
