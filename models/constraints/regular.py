"""Words accepted by a finite automaton, deterministic or not. A decision diagram is one too."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from arcsieve.models.constraints.base import Auxiliaries, Global, Valuation, listed
from arcsieve.models.constraints.table import Table
from arcsieve.models.domain import Domain
from arcsieve.models.expressions import Term, any_of, apply


@dataclass(frozen=True, eq=False, repr=False)
class Regular(Global):
    terms: tuple[Term, ...]
    transitions: np.ndarray
    """Rows of (state, value, next state)."""
    start: int
    finals: tuple[int, ...]

    @property
    def is_deterministic(self) -> bool:
        return len(np.unique(self.transitions[:, :2], axis=0)) == len(self.transitions)

    def failure(self, value: Valuation) -> str:
        heads = defaultdict(list)
        for tail, label, head in self.transitions.tolist():
            heads[tail, label].append(head)
        states = {self.start}
        for position, term in enumerate(self.terms):
            letter = value(term)
            states = {head for state in states for head in heads[state, letter]}
            if not states:
                return f"no transition takes {term} = {letter}, at position {position}"
        return "the last state is not a final one" if states.isdisjoint(self.finals) else ""

    def decompose(self, extra: Auxiliaries) -> Iterator[Term]:
        if not self.terms:
            yield int(self.start in self.finals)
        state: Term = self.start
        for term, layer in zip(self.terms, self._useful_layers()):
            if not len(layer):
                yield 0
                return
            following = extra.new_variable(Domain.of(layer[:, 2]))
            yield Table((state, term, following), layer)
            state = following

    def negation(self, extra: Auxiliaries) -> Term:
        reached: dict[int, Term] = {self.start: 1}
        for term, layer in zip(self.terms, self._useful_layers()):
            ways_in = defaultdict(list)
            for tail, label, head in layer.tolist():
                ways_in[head].append(apply("eq", term, label) & reached[tail])
            reached = {head: extra.define(any_of(ways)) for head, ways in ways_in.items()}
        return ~any_of(reached.get(final, 0) for final in self.finals)

    def _useful_layers(self) -> list[np.ndarray]:
        """For each position, the transitions on some path from the start to a final state."""
        layers = []
        states = np.array([self.start])
        for _ in self.terms:
            layers.append(self.transitions[np.isin(self.transitions[:, 0], states)])
            states = layers[-1][:, 2]
        states = np.array(self.finals, np.int64)
        for position in reversed(range(len(layers))):
            layers[position] = layers[position][np.isin(layers[position][:, 2], states)]
            states = layers[position][:, 0]
        return layers

    def __repr__(self) -> str:
        return f"regular({listed(self.terms)}) with {len(self.transitions)} transitions"
