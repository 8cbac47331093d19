"""Splits a form into parts that share no variable, so that their costs add up.

A solver that searches them together must prove each part's bound again under every state of the others.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from arcsieve.models.graphs import component_numbers
from arcsieve.models.network import Network
from arcsieve.native.recognition.form import Form
from arcsieve.native.recognition.incidence import grouped
from arcsieve.native.recognition.thresholds import LARGEST_PART, MOST_PARTS, PART_CONSTRAINTS
from arcsieve.native.recognition.writing import network_of, renumbered


@dataclass(frozen=True)
class Parts:
    """Smaller networks, each with its share of the objective. The model has a solution if all of them have one."""

    networks: list[Network]
    _form: Form
    _variables: list[list[int]]
    _count: int

    @property
    def finding(self) -> str:
        shared = "only a summed objective" if self._form.cost else "nothing"
        return f"{len(self.networks)} parts that share {shared}: separated"

    def carry(self, hints: Mapping[int, int]) -> list[dict[int, int]]:
        """From a hint on the user's model to one on each part."""
        carried = self._form.carried(hints)
        return [renumbered(carried, variables) for variables in self._variables]

    def lift(self, solutions: Sequence[int]) -> list[int]:
        """A solution of the user's model, from one of each part, in a row."""
        values = dict(zip(chain.from_iterable(self._variables), solutions, strict=True))
        return self._form.completed(values)[: self._count]


def parts_of(form: Form, original: Network) -> Parts | None:
    """None unless two parts are worth solving apart. The smallest comes first, with whatever is too small."""
    scopes = form.incidence.scopes
    component_of = component_numbers(scopes)
    sizes = np.bincount(component_of)
    is_large = sizes >= PART_CONSTRAINTS
    is_global = scopes.lengths[len(form.rows) :] > 2 * PART_CONSTRAINTS
    is_large[component_of[len(form.rows) :][is_global]] = True
    large = np.flatnonzero(is_large)
    if len(large) < 2 or sizes.max() > LARGEST_PART * len(scopes):
        return None
    part_of_component = np.zeros(len(sizes), np.int64)
    part_of_component[large[np.argsort(sizes[large], kind="stable")]] = np.arange(len(large)) % MOST_PARTS
    part_of, count = part_of_component[component_of], min(len(large), MOST_PARTS)
    variables = list(grouped(part_of[scopes.owners], scopes.values, count))
    variables[0] += [x for x in form.core if not form.incidence.degrees[x]]
    networks = [
        network_of(form, original, variables[part], form.incidence.at(positions), 0 if part else form.offset)
        for part, positions in enumerate(grouped(part_of, np.arange(len(scopes)), count))
    ]
    return Parts(networks, form, variables, len(original.domains))
