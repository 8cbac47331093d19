"""Splits the variables of a form into the *nodes* of the hidden network, and clusters of auxiliaries between them.

A node is a choice, or a variable in its own right. A cluster holds some auxiliaries with every constraint on them, and
touches two nodes at most, so it stands for a relation or a cost table, however that was spelled. The split is made in
arrays, and only the clusters that a recogniser asks for become objects.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, stacked
from arcsieve.models.constraints.base import Global
from arcsieve.models.constraints.table import Table
from arcsieve.models.domain import Domain
from arcsieve.models.expressions import Operation
from arcsieve.models.graphs import component_numbers
from arcsieve.models.linear import variable_of
from arcsieve.native.recognition.choices import Choice, disjoint, exact_choices
from arcsieve.native.recognition.constraints import Constraint
from arcsieve.native.recognition.form import Form
from arcsieve.native.recognition.incidence import grouped
from arcsieve.native.recognition.rows import Row, Values, between, is_true
from arcsieve.native.recognition.thresholds import AUXILIARY_USES, CLUSTER_INTEGERS, CLUSTER_VARIABLES, HUB_SPREAD


@dataclass(frozen=True, eq=False)
class Node:
    """A value of a choice is the position of the literal that holds."""

    variables: tuple[int, ...]
    domain: Domain
    choice: Choice | None = None

    def value_in(self, values: Values) -> int:
        if self.choice is None:
            return values[self.variables[0]]
        return next((i for i, literal in enumerate(self.choice.literals) if is_true(literal, values)), 0)

    def take(self, value: int, values: list[int]) -> None:
        if self.choice is None:
            values[self.variables[0]] = value
            return
        for position, literal in enumerate(self.choice.literals):
            values[variable_of(literal)] = int((position == value) == (literal >= 0))


class Cluster(NamedTuple):
    nodes: tuple[Node, ...]
    """In the order of their first variables."""
    auxiliaries: tuple[int, ...]
    constraints: list[Constraint]


class Layout:
    """In the arrays, a node goes by its first variable, its *leader*, and a constraint by its position."""

    def __init__(self, form: Form) -> None:
        self._form, self._incidence = form, form.incidence
        count, chosen = len(form.domains), disjoint(exact_choices(form))
        self._nodes = {c.row.variables[0]: Node(c.row.variables, between(0, len(c.literals) - 1), c) for c in chosen}
        members = Ragged.of(choice.row.variables for choice in chosen)
        self._leaders = np.arange(count)
        self._leaders[members.values] = members.values[members.starts[members.owners]]
        self._is_chosen = np.isin(np.arange(count), members.values)
        self._is_boolean = np.isin(np.arange(count), list(form.booleans))
        self._is_node = self._is_chosen.copy()
        self._promote_decisions()
        own = {id(choice.row) for choice in chosen}
        self._split(np.flatnonzero([id(constraint) not in own for constraint in self._incidence.constraints]))
        self._is_priced = self._auxiliaries.any(np.isin(self._auxiliaries.values, list(form.cost)))

    @property
    def nodes(self) -> list[Node]:
        return [self._node(x) for x in np.unique(self._leaders[self._is_node]).tolist()]

    @property
    def rest(self) -> list[Constraint]:
        """The constraints on nodes alone, without the rows of the choices."""
        return self._incidence.at(self._rest.tolist())

    def wide(self) -> Iterator[Constraint]:
        """The constraints of `rest` that are on more than two nodes."""
        positions = self._rest[self._leaders_in(self._rest).lengths > 2]
        return map(self._incidence.constraints.__getitem__, positions.tolist())

    @property
    def prices_pairs(self) -> bool:
        """Whether a cluster between two nodes has a cost."""
        return bool((self._is_priced & (self._ends.lengths == 2)).any())

    @property
    def clusters(self) -> list[Cluster]:
        return self._clusters(np.ones(len(self._ends), bool))

    def priced(self) -> list[Cluster]:
        return self._clusters(self._is_priced)

    def priced_between_choices(self) -> list[Cluster]:
        return self._clusters(self._is_priced & (self._ends.sums(self._is_chosen[self._ends.values]) == 2))

    def _clusters(self, is_wanted: np.ndarray) -> list[Cluster]:
        columns = (
            column.take(np.flatnonzero(is_wanted)) for column in (self._ends, self._auxiliaries, self._positions)
        )
        return [
            Cluster(tuple(map(self._node, ends)), tuple(auxiliaries), self._incidence.at(positions))
            for ends, auxiliaries, positions in zip(*columns)
        ]

    def _node(self, leader: int) -> Node:
        if leader not in self._nodes:
            self._nodes[leader] = Node((leader,), self._form.domains[leader])
        return self._nodes[leader]

    def _leaders_in(self, positions: np.ndarray) -> Ragged:
        """For each of these constraints, the nodes and the auxiliaries that it is on."""
        scopes = self._incidence.scopes.take(positions)
        return grouped(scopes.owners, self._leaders[scopes.values], len(scopes))

    def _promote_decisions(self) -> None:
        """A variable in no constraint or in many is a node, and so are those of a wide or a global constraint."""
        form, scopes, degrees = self._form, self._incidence.scopes, self._incidence.degrees
        core = np.array(form.core, np.int64)
        self._is_node[core] |= (degrees[core] == 0) | (degrees[core] > AUXILIARY_USES)
        is_wide = scopes.sums(~self._is_node[scopes.values]) > CLUSTER_VARIABLES
        is_wide[len(form.rows) :] |= np.array([not is_tabulable(other) for other in form.others], bool)
        self._is_node[scopes.values[is_wide[scopes.owners]]] = True

    def _split(self, pending: np.ndarray) -> None:
        """Connected auxiliaries are a cluster. If they are too many or reach too far, some become nodes first."""
        is_node, rest = self._is_node, []
        found: list[list[Ragged]] = []
        while not found or len(pending):
            self._form.deadline.poll()
            scopes = self._leaders_in(pending)
            has_auxiliary = scopes.any(~is_node[scopes.values])
            rest.append(pending[~has_auxiliary])
            pending, scopes = pending[has_auxiliary], scopes.take(np.flatnonzero(has_auxiliary))
            groups = component_numbers(scopes.where(~is_node[scopes.values]))
            members = grouped(groups[scopes.owners], scopes.values, groups.max(initial=-1) + 1)
            ends, auxiliaries = members.where(is_node[members.values]), members.where(~is_node[members.values])
            integers = auxiliaries.sums(~self._is_boolean[auxiliaries.values])
            is_cluster = (ends.lengths <= 2) & (auxiliaries.lengths <= CLUSTER_VARIABLES)
            is_cluster &= np.where(ends.lengths == 2, integers, auxiliaries.lengths) <= CLUSTER_INTEGERS
            columns = (ends, auxiliaries, grouped(groups, pending, len(members)))
            found.append([column.take(np.flatnonzero(is_cluster)) for column in columns])
            left = np.flatnonzero(~is_cluster[groups])
            self._promote_hubs(scopes.take(left), auxiliaries.take(np.flatnonzero(~is_cluster)))
            pending = pending[left]
        self._rest = np.sort(stacked(rest))
        self._ends, self._auxiliaries, self._positions = (stacked(column) for column in zip(*found))

    def _promote_hubs(self, scopes: Ragged, groups: Ragged) -> None:
        """In each group of auxiliaries, those with the most neighbours in `scopes` become nodes."""
        free = scopes.where(~self._is_node[scopes.values])
        met = scopes.take(free.owners)
        neighbours = grouped(free.values[met.owners], met.values, len(self._is_node)).lengths[groups.values]
        most = np.maximum.reduceat(neighbours, groups.starts[:-1])
        enough = np.minimum(most - most // HUB_SPREAD, CLUSTER_VARIABLES)
        self._is_node[groups.values[neighbours >= enough[groups.owners]]] = True


def layout_of(form: Form) -> Layout:
    return form.derived(Layout)


def is_tabulable(constraint: Constraint) -> bool:
    if isinstance(constraint, Row):
        return True
    condition = constraint.condition
    if isinstance(condition, Operation) and condition.operator == "or":
        return not constraint.is_assumed and not any(isinstance(argument, Global) for argument in condition.arguments)
    return not constraint.is_assumed and (isinstance(condition, Table) or not isinstance(condition, Global))
