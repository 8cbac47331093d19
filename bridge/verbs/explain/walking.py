"""Local search for the solution that shows a constraint to be needed, from the one that showed it of another.

It generalises model rotation (Belov and Marques-Silva, 2011): mend a broken row by moving one variable, at the least
cost to the others, and weigh rows more the longer they stay broken. It sees only the linear rows.
"""

import random
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from arcsieve.bridge.verbs.explain import limits
from arcsieve.bridge.verbs.explain.rows import rows_of
from arcsieve.bridge.verbs.explain.subject import Subject
from arcsieve.models.evaluator import holds


class Walk:
    def __init__(self, subject: Subject, numbers: Sequence[int], start: list[int]) -> None:
        self.subject = subject
        rows = (row for n in (*numbers, *subject.premises) for row in rows_of(subject, n, subject.conditions[n]))
        self.rows = [row for row in rows if not row.when]
        self.values = list(start)
        self.excess = [row.excess.at(start) for row in self.rows]
        self.uses: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for index, row in enumerate(self.rows):
            for x, coefficient in row.excess.terms.items():
                self.uses[x].append((index, coefficient))
        self._random = random.Random(0)

    def satisfies(self, numbers: set[int]) -> bool:
        """Whether it moves `values` to a verified solution of these constraints and the premises."""
        numbers = numbers.union(self.subject.premises)
        weights = [int(row.number in numbers) for row in self.rows]
        moved_at: Counter[int] = Counter()
        for step in range(2, limits.WALKING_STEPS):
            broken = [index for index, excess in enumerate(self.excess) if excess > 0 and weights[index]]
            if not broken:
                return all(holds(self.subject.conditions[number], self.values) for number in numbers)
            index = self._random.choice(broken)
            weights[index] += 1
            if moves := [(x, change) for x, change in self._mending_moves(index) if moved_at[x] < step - 1]:
                x, change = min(moves, key=lambda move: (self._harm(move, weights), self._random.random()))
                self.values[x] += change
                moved_at[x] = step
                for index, coefficient in self.uses[x]:
                    self.excess[index] += coefficient * change
        return False

    def _mending_moves(self, index: int) -> Iterator[tuple[int, int]]:
        for x, coefficient in self.rows[index].excess.terms.items():
            domain, value = self.subject.domains[x], self.values[x]
            distance = -(-self.excess[index] // abs(coefficient))
            target = max(domain.min, value - distance) if coefficient > 0 else min(domain.max, value + distance)
            if target != value and target in domain:
                yield x, target - value

    def _harm(self, move: tuple[int, int], weights: list[int]) -> int:
        (x, change), excess = move, self.excess
        return sum(weights[i] * (max(0, excess[i] + c * change) - max(0, excess[i])) for i, c in self.uses[x])
