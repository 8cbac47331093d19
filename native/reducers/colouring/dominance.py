"""Dominance-coloration (Benhamou and Saïdi, "Une nouvelle approche pour le test d'inconsistance de CSP", JFPC 2008).

Colour the microstructure. In a solution the variables take values of different colours, so an all-different constraint
on the colours refutes the network or removes values. Keeps every solution. O(values²) a colouring.

The paper colours the whole network, which seldom finds anything. What refutes a part refutes the whole, so we start
with the dense parts, and colour those also with classes that span many variables.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from arcsieve.models.graphs import CliqueFinder
from arcsieve.native.engine.state import NONE, Engine
from arcsieve.native.engine.store import Store
from arcsieve.native.reducers.colouring import microstructure
from arcsieve.native.reducers.colouring.microstructure import Microstructure, colour_by_dsatur, colour_by_wide_classes
from arcsieve.native.reducers.declaration import Keeps, Step, Tier, has_relations
from arcsieve.native.reducers.refuting import reject
from arcsieve.native.reducers.thresholds import CLIQUE_STEPS, CLIQUE_VARIABLES, NBTESTS, NEIGHBOURHOODS, PYTHON_WORK
from arcsieve.native.reducers.workspace import Effort, Workspace

Colouring = Callable[[Microstructure], None]


class Colourist:
    def __init__(self, workspace: Workspace, effort: Effort) -> None:
        self.workspace, self.effort = workspace, effort
        self.store: Store = workspace.store()
        self.micro = microstructure.new_microstructure(self.store.engine)
        self.rng = np.random.default_rng(workspace.rng.getrandbits(32))

    def whole(self) -> list[int]:
        return np.flatnonzero(self.store.has_bitset).tolist()

    def load(self, part: Sequence[int]) -> bool:
        """Build the part's microstructure, unless it is too large for memory or for the work that is left."""
        engine, micro = self.store.engine, self.micro
        vertices = int(engine.size[part].sum())
        if not self.store.consistent or vertices > microstructure.MOST_VERTICES:
            return False
        if micro.work + vertices**2 // 8 > self.effort.work or self.workspace.deadline.passed:
            self.effort.complete = False
            return False
        micro.members[: len(part)], micro.graph.count = part, len(part)
        microstructure.build(engine, micro)
        return True

    def colour(self, colouring: Colouring) -> int:
        micro = self.micro
        micro.priority[: micro.vertices] = self.rng.integers(2**20, size=micro.vertices)
        colouring(micro)
        micro.work += PYTHON_WORK
        self.effort.checks = (self.effort.checks or 0) + 1
        return micro.colours

    def test(self, part: Sequence[int], colourings: Sequence[Colouring]) -> None:
        """The paper's loop, over these colourings."""
        micro, store = self.micro, self.store
        fruitless = 0
        while fruitless < len(colourings):
            if (fruitless == 0 and not self.load(part)) or self.workspace.deadline.passed:
                return
            self.colour(colourings[fruitless])
            if (doomed := microstructure.filter_colours(micro)) == NONE:
                store.consistent = False
                return
            if not doomed:
                fruitless += 1
                continue
            fruitless = 0
            for vertex in np.flatnonzero(micro.is_doomed[: micro.vertices]).tolist():
                x, index = micro.variable[vertex], micro.index[vertex]
                store.consistent = store.propagate() and reject(store.engine, x, index)


def dense_parts(engine: Engine) -> list[list[int]]:
    """Cliques of three or more unfixed variables, the largest first, and the neighbourhoods of the busiest ones."""
    arcs, degree = engine.arcs, np.diff(engine.arcs.start)
    unfixed = np.flatnonzero((engine.size > 1) & (degree > 1))
    busiest = unfixed[np.argsort(-degree[unfixed], kind="stable")][:CLIQUE_VARIABLES].tolist()
    related = {x: arcs.target[arcs.start[x] : arcs.start[x + 1]].tolist() for x in busiest}
    cliques = [sorted(clique) for clique in CliqueFinder(related, CLIQUE_STEPS).covering() if len(clique) > 2]
    around = dict.fromkeys(frozenset(related.keys() & [x, *related[x]]) for x in busiest[:NEIGHBOURHOODS])
    return cliques + [part for part in map(sorted, around) if len(part) > 2 and part not in cliques]


def dominance(workspace: Workspace, effort: Effort) -> None:
    colourist = Colourist(workspace, effort)
    for rank, part in enumerate(dense_parts(colourist.store.engine) if colourist.store.consistent else ()):
        # The largest cliques are the likeliest to be overfull, and get the most tries.
        colourings = [colour_by_wide_classes, colour_by_dsatur] * NBTESTS if rank < NBTESTS else []
        colourist.test(part, [*colourings, colour_by_wide_classes])
    if effort.work == math.inf:  # on a budget, the whole network is not worth colouring
        colourist.test(colourist.whole(), [colour_by_dsatur] * NBTESTS)
    effort.complete = workspace.refuted or (effort.complete and not workspace.deadline.passed)
    effort.work -= colourist.micro.work


def color(workspace: Workspace, effort: Effort) -> None:
    """The paper's corollary 1: fewer colours than variables refute the network."""
    colourist = Colourist(workspace, effort)
    if colourist.load(whole := colourist.whole()) and colourist.colour(colour_by_dsatur) < len(whole):
        workspace.refute()


DOMINANCE = Step(
    "dominance", dominance, Keeps.ALL, shares={Tier.QUICK: 0.25}, is_worthwhile=has_relations, seeks_refutation=True
)
COLOR = Step("color", color, Keeps.ALL)
