"""The network under reduction. Steps see it as an engine or as a graph of matrices, and it switches between the two."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from arcsieve.models.domain import Domain
from arcsieve.models.lifting import Elimination, restore
from arcsieve.models.lowering.flat import SMALL
from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import Deadline
from arcsieve.native.engine.store import Store
from arcsieve.native.reducers.graph import RelationGraph


@dataclass
class Effort:
    """What one run of a step may spend, and what it reports."""

    work: float = math.inf
    complete: bool = True
    relations_dropped: int = 0
    checks: int | None = None
    branches: int | None = None


class Workspace:
    """Variables keep their numbers: an eliminated one stays, with one value and no constraint."""

    def __init__(self, network: Network, deadline: Deadline, seed: int = 0) -> None:
        self.deadline = deadline
        self.rng = random.Random(seed)
        self.eliminations: list[Elimination] = []
        self.solution: list[int] | None = None
        """One that a step came across, on the original network."""
        self.stops_at_solution = False
        self.cores = 1
        self.most_parts = math.inf
        """See `Target`."""
        self.is_relaxed = False
        """Whether an engine has left a constraint out."""
        self.weights = np.zeros(len(network.domains))
        self._network = network.copy()
        self._store: Store | None = None
        self._graph: RelationGraph | None = None
        self._synced_sizes = np.zeros(0, np.int64)
        self._refuted = False

    @property
    def refuted(self) -> bool:
        return self._refuted or any(view is not None and not view.consistent for view in (self._store, self._graph))

    @property
    def is_settled(self) -> bool:
        return self.refuted or (self.stops_at_solution and self.solution is not None)

    def refute(self) -> None:
        self._refuted = True

    def found(self, values: list[int]) -> None:
        if self.solution is None and not self.is_relaxed:
            self.solution = restore(self.eliminations, values)

    def prepare(self, keeps_graph: bool = False) -> None:
        """Build the engine, without propagating, unless it is up to date or the graph is the view and may stay so."""
        if keeps_graph and self._graph is not None:
            return
        self._close_graph()
        if self._store is not None and self._has_outgrown(self._store):
            self.domains()
            self._store = None
        if self._store is None:
            self._store = Store(self._network, self.deadline, self.most_parts, skips_costs=True)
            self._synced_sizes = np.zeros(0, np.int64)
            self.is_relaxed |= bool(self._store.flat.neglected)
            weight = self._store.engine.weight[: len(self.weights)]
            self.weights = np.maximum(weight, self.weights, out=weight)  # a view, so it follows the engine

    def store(self) -> Store:
        """Propagated, though perhaps to a failure."""
        while True:
            self.prepare()
            assert self._store is not None
            self._store.propagate()
            if not self._has_outgrown(self._store):
                return self._store

    def graph(self) -> RelationGraph:
        if self._graph is None:
            store = self.store()
            self._graph = RelationGraph(self.network(), store.flat, self.eliminations, store.consistent)
        return self._graph

    def domains(self) -> Sequence[Domain]:
        if self._graph is not None:
            return self._graph.domains
        if self._store is not None:
            sizes = self._store.engine.size[: self._store.engine.own]
            if not np.array_equal(sizes, self._synced_sizes):
                self._network = self._network.with_domains(self._store.own_domains())
                self._synced_sizes = sizes.copy()
        return self._network.domains

    def network(self) -> Network:
        self._close_graph()
        self.domains()
        return self._network

    def narrow(self, domains: list[Domain]) -> None:
        """For a step that works on the network itself, not on a view."""
        self._refuted = self.refuted or not all(domains)
        if not self._refuted and domains != self.network().domains:
            self._network = self._network.with_domains(domains)
            self._store = None

    @staticmethod
    def _has_outgrown(store: Store) -> bool:
        """Whether a wide variable has become small enough for a bitset."""
        sizes, is_wide = store.engine.size[: store.engine.own], ~store.has_bitset[: store.engine.own]
        return store.consistent and bool(np.any(is_wide & (sizes > 1) & (sizes <= SMALL)))

    def _close_graph(self) -> None:
        if (graph := self._graph) is not None:
            self._refuted = self.refuted
            self._graph = None
            if graph.has_changed and graph.consistent:  # a new engine also forgets the failed values, as it must
                self._network = graph.as_network()
                self._store = None
