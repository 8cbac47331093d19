"""The export for networks of binary relations: a Boolean for each value, with clauses and at-most-ones.

CP-SAT's presolve would expand such a network in much the same way, and spends most of the solving time doing so.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate

import numpy as np

from arcsieve.models.constraints.all_different import AllDifferent
from arcsieve.models.domain import Domain
from arcsieve.models.lowering import flat
from arcsieve.models.lowering.conditions import lower
from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import collector_paused

MOST_VALUES = 2_000_000
TARGET = flat.Target(
    lambda constraint, enforced, extra: (
        isinstance(constraint, AllDifferent)
        and not (enforced or constraint.exempt)
        and constraint.is_small(extra, flat.SMALL)
    ),
    table_rows=2**13,
)

Template = list[tuple[str, list[int], list[int]]]
"""A relation's constraints, each a kind and positions in the two domains. A clause negates the first list."""


class _UnsuitedError(Exception):
    pass


class BooleanModel:
    def __init__(self, lowered: flat.Flat) -> None:
        self.flat = lowered
        self.first = [0, *accumulate(domain.size for domain in lowered.domains)]
        self.lines: list[str] = []
        self._templates: dict[int, tuple[bool, Template]] = {}
        for start, end in zip(self.first, self.first[1:]):
            self._add("exactly_one", range(start, end))
        for constraint in lowered.constraints:
            self._post(constraint)

    @property
    def is_colouring(self) -> bool:
        """Whether every relation only forbids equal values, so that presolve may find the values interchangeable."""
        domains = self.flat.domains
        return all(
            np.array_equal(matrix, domains[x].values[:, None] != domains[y].values)
            for x, y, matrix in (c for c in self.flat.constraints.others if isinstance(c, flat.Relation))
        )

    def text(self) -> str:
        return "variables {domain: [0, 1]}\n" * self.first[-1] + "\n".join(self.lines)

    def decode(self, solution: Sequence[int]) -> list[int]:
        chosen = np.flatnonzero(np.array(solution)[: self.first[self.flat.own]]).tolist()
        return [
            int(domain.values[index - first]) for domain, index, first in zip(self.flat.domains, chosen, self.first)
        ]

    def _add(self, kind: str, literals: Iterable[int]) -> None:
        self.lines.append(f"constraints {{{kind} {{literals: {list(literals)}}}}}")

    def _taking(self, x: int, values: Domain) -> list[int]:
        return [self.first[x] + i for i, value in enumerate(self.flat.domains[x]) if value in values]

    def _holding(self, literal: int) -> list[int]:
        return self._taking(max(literal, ~literal), Domain.of([int(literal >= 0)]))

    def _post(self, constraint: flat.Primitive) -> None:
        domains = self.flat.domains
        match constraint:
            case flat.Clause(literals):
                self._add("bool_or", (boolean for literal in literals for boolean in self._holding(literal)))
            case flat.Membership(indicator, x, values):
                self._add("exactly_one", self._holding(~indicator) + self._taking(x, values))
            case flat.Linear((x,), (1,), allowed, ()):
                self._add("bool_or", self._taking(x, allowed))
            case flat.Relation():
                self._post_relation(*constraint)
            case flat.Kept(AllDifferent(terms)):
                takers = defaultdict(list)
                for variable, coefficient, offset in map(flat.affine_parts, terms):
                    x = self.flat.own if variable is None else variable  # the first auxiliary is a constant
                    for index, value in enumerate(domains[x]):
                        takers[coefficient * value + offset].append(self.first[x] + index)
                for booleans in takers.values():
                    self._add("exactly_one" if len(takers) <= len(terms) else "at_most_one", booleans)
            case _:
                raise _UnsuitedError

    def _post_relation(self, x: int, y: int, matrix: np.ndarray) -> None:
        if id(matrix) not in self._templates:
            options = ((False, _template(matrix)), (True, _template(matrix.T)))
            self._templates[id(matrix)] = min(options, key=lambda option: sum(len(a) + len(b) for _, a, b in option[1]))
        is_transposed, template = self._templates[id(matrix)]
        first, second = (self.first[y], self.first[x]) if is_transposed else (self.first[x], self.first[y])
        for kind, mine, theirs in template:
            literals = [first + i for i in mine] if kind != "bool_or" else [~(first + i) for i in mine]
            self._add(kind, literals + [second + j for j in theirs])


def _template(matrix: np.ndarray) -> Template:
    """Values with equal rows share one at-most-one with their conflicts; a value with few supports gets a clause."""
    groups = defaultdict(list)
    for index, row in enumerate(matrix):
        groups[row.tobytes()].append(index)
    template: Template = []
    for indices in groups.values():
        supports, conflicts = np.flatnonzero(matrix[indices[0]]).tolist(), np.flatnonzero(~matrix[indices[0]]).tolist()
        if len(indices) * len(supports) < len(conflicts):
            template += [("bool_or", [index], supports) for index in indices]
        elif conflicts:
            template.append(("at_most_one", indices, conflicts))
    return template


@collector_paused()
def boolean_model(network: Network) -> BooleanModel | None:
    """None if the network has more than relations, clauses and all-differents."""
    if (network.bounds.size > flat.SMALL).any():
        return None
    lowered = lower(network, TARGET)
    has_relation = any(isinstance(constraint, flat.Relation) for constraint in lowered.constraints.others)
    if sum(domain.size for domain in lowered.domains) > MOST_VALUES or not has_relation:
        return None
    try:
        return BooleanModel(lowered)
    except _UnsuitedError:
        return None
