"""Adapts the kinds of neighbourhood and their sizes to what succeeds (Ropke and Pisinger, 2006)."""

from dataclasses import dataclass

import numpy as np

from arcsieve.models.network import Network
from arcsieve.native.neighbourhoods.choosing import Units, Way, arcs_between
from arcsieve.native.neighbourhoods.freeing import Dependencies
from arcsieve.native.neighbourhoods.subproblem import Subproblem
from arcsieve.native.structures.flat import Incidence
from arcsieve.native.structures.recovery import Structures

FIRST_SIZE = 12
GROWTH = 1.3
"""A neighbourhood that was solved grows by this factor, and one that was not shrinks by it."""
EASY = 0.03
"""One that was solved in so many seconds grows three times over."""
MOST_SLIDING = 5000
"""A model with more times or coordinates than this keeps them where they are."""
MEMORY = 0.85
"""A kind's successes and seconds fade by this factor each time that it is tried."""


@dataclass
class Kind:
    way: Way
    slides: bool
    """Whether the other times and coordinates may change too, while their order stays."""
    size: float = FIRST_SIZE
    successes: float = 1.0
    seconds: float = 0.1


class Neighbourhoods:
    def __init__(self, structures: Structures, seed: int) -> None:
        self.structures = structures
        self.rng = np.random.default_rng(seed)
        self.dependencies = Dependencies(structures)
        self.units = Units(structures, Incidence(structures.model.rows, structures.model.count), self.rng)
        has_machines = any(family.is_machines for family in structures.families)
        modes = [True] if has_machines else [False, True] if 0 < len(self.units.integers) <= MOST_SLIDING else [False]
        self.kinds = [Kind(way, slides) for way in self.units.ways() for slides in modes]

    def around(self, solution: list[int]) -> None:
        self.values, self.is_known = self.structures.flat_values(solution)

    def draw(self) -> Network:
        """The next subproblem. It has the solution in hand as its hint."""
        odds = np.array([(kind.successes + 0.1) / kind.seconds for kind in self.kinds])
        self.kind = kind = self.kinds[self.rng.choice(len(odds), p=odds / odds.sum())]
        dependencies, units, values = self.dependencies, self.units, self.values
        picked = units.picked(kind.way, values, round(kind.size))
        is_free, is_loose = np.zeros((2, len(values)), bool)
        xs = np.append(units.variables.take(picked).values, arcs_between(units, picked, values).values)
        is_loose[xs] = True
        dependencies.spread(xs, values, is_free, self.is_known)
        if kind.slides:
            sliding = np.append(
                dependencies.without_absent(units.integers, values), dependencies.spare_literals(values, self.rng)
            )
            dependencies.spread(sliding, values, is_free, self.is_known, integers_only=True)
        self.subproblem = Subproblem(dependencies, values, is_free, is_loose)
        return self.subproblem.network(self.structures.prices, self.is_known)

    def completed(self, found: list[int]) -> list[int]:
        """The user's solution, with this one of the last subproblem in it."""
        values = self.values.copy()
        values[self.subproblem.free] = found
        return self.structures.solution(values)

    def learn(self, is_better: bool, is_solved: bool, seconds: float) -> None:
        kind = self.kind
        exponent = (3 if seconds < EASY else 1) if is_solved else 0 if is_better else -1
        kind.size = min(max(kind.size * GROWTH**exponent, 2), len(self.units))
        kind.successes = MEMORY * kind.successes + is_better
        kind.seconds = MEMORY * kind.seconds + seconds
