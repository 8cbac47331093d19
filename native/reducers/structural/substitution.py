"""Neighbourhood substitution: a value goes if another has all its supports.

Keeps satisfiability and the optimum, and needs no lifting. O(d³ · degree) a variable, as one matrix product.
"""

import numpy as np

from arcsieve.native.reducers.declaration import UNLIMITED, Keeps, Step, Tier, View, is_mostly_binary
from arcsieve.native.reducers.graph import RelationGraph
from arcsieve.native.reducers.thresholds import LARGEST_PRODUCT
from arcsieve.native.reducers.workspace import Effort, Workspace


def _remove_substitutable(graph: RelationGraph, x: int) -> None:
    size = graph.domains[x].size
    if x not in graph.free or size == 1:
        return
    if size * size * sum(graph.domains[y].size for y in graph.relations[x]) > LARGEST_PRODUCT:
        return
    supports = np.concatenate([np.ones((size, 1), bool), *graph.relations[x].values()], axis=1).astype(np.float32)
    covered = supports @ (1 - supports).T == 0  # [a, b]: b has every support of a
    # Among values with equal supports, the first stays.
    needless = (covered & ~(covered.T & np.tri(size, dtype=bool).T)).any(axis=1)
    if needless.any():
        graph.keep(x, ~needless)


def substitution(workspace: Workspace, effort: Effort) -> None:
    workspace.graph().apply(_remove_substitutable, workspace.deadline.poll)


SUBSTITUTION = Step(
    "substitution",
    substitution,
    Keeps.ONE,
    View.GRAPH,
    shares={Tier.REWRITING: UNLIMITED},
    is_worthwhile=is_mostly_binary,
)
