"""A circuit, or routes through a depot: degree rows at first, and a cut for each subtour that turns up.

The cuts are those of Dantzig, Fulkerson and Johnson, in the form for nodes that may be skipped.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from arcsieve.bridge.backends.mip.program import ONE, Program, negated, total
from arcsieve.bridge.backends.mip.separation import crowded_sets, values_at
from arcsieve.models.constraints.circuit import Circuit
from arcsieve.models.expressions import Term
from arcsieve.models.linear import LinearForm, minus


class Tour:
    def __init__(self, program: Program, circuit: Circuit, flag_of: Callable[[Term], LinearForm]) -> None:
        self.has_depot = circuit.routes
        customers = [node for node in circuit.nodes if not (circuit.routes and node == 0)]
        number_of = {node: number for number, node in enumerate(customers)}
        inner = [arc for arc in circuit.arcs if arc.tail != arc.head and number_of.keys() >= {arc.tail, arc.head}]
        self.flags = [flag_of(arc.chosen) for arc in inner]
        """Of the arcs between two customers."""
        ends = [(number_of[arc.tail], number_of[arc.head]) for arc in inner]
        self.tails, self.heads = np.array(ends, int).reshape(-1, 2).T
        loops = [arc for arc in circuit.arcs if arc.tail == arc.head]
        self.visits = [negated(total(flag_of(arc.chosen) for arc in loops if arc.tail == node)) for node in customers]
        for star in circuit.stars():
            program.equate(total(map(flag_of, star)), ONE)

    def cuts(self, point: Sequence[float]) -> Iterator[LinearForm]:
        """Forms that are positive at the point, and at no solution."""
        visits = values_at(self.visits, point)

        def room(sets: np.ndarray) -> np.ndarray:
            spare = sets @ visits - (sets * visits).max(axis=1)
            return spare if self.has_depot else spare + 1 - (~sets * visits).max(axis=1)

        for members in crowded_sets(len(visits), self.tails, self.heads, values_at(self.flags, point), room):
            if not self.has_depot and 2 * np.count_nonzero(members) > len(members):
                members = ~members  # the same cut, given the degrees, with fewer terms
            if members.any():
                yield self._cut(members, visits)

    def _cut(self, members: np.ndarray, visits: np.ndarray) -> LinearForm:
        """The arcs within the set miss one of its visited nodes, unless nothing outside it is visited."""
        inside, outside = np.flatnonzero(members), np.flatnonzero(~members)
        anchor = inside[visits[inside].argmax()]
        room = [self.visits[node] for node in inside if node != anchor]
        if not self.has_depot:
            room.append(negated(self.visits[outside[visits[outside].argmax()]]))
        arcs = np.flatnonzero(members[self.tails] & members[self.heads])
        return minus(total(self.flags[arc] for arc in arcs), total(room))
