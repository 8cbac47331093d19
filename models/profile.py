"""What a network is made of: one count of its parts, on which every choice of engine or of parameters rests.

It holds facts and no decisions. Blocks are counted on their arrays, and each tree is visited at most once.
"""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from arcsieve.models.blocks.rows import Blocks, LinearRows, LiteralRows
from arcsieve.models.blocks.variables import ColumnSum
from arcsieve.models.constraints.all_different import AllDifferent
from arcsieve.models.constraints.base import Global
from arcsieve.models.constraints.circuit import Circuit
from arcsieve.models.constraints.scheduling import Cumulative, NoOverlap, Reservoir
from arcsieve.models.constraints.table import Table
from arcsieve.models.expressions import (
    COMPARISONS,
    Expression,
    Member,
    Operation,
    Sum,
    Term,
    Variable,
    arguments_of,
    is_literal,
)
from arcsieve.models.lowering.flat import SMALL
from arcsieve.models.network import Network

SAMPLE = 300
"""About this many comparisons are looked at. Walking all of them would take as long as reducing the model."""
LONG_SUM = 10
"""From this many terms on, a sum is no longer a relation between a few variables."""


@dataclass(frozen=True)
class Profile:
    """A *part* is a constraint, or one member of a conjunction, without the conditions that enforce it."""

    variables: int = 0
    booleans: int = 0
    wide_domains: int = 0
    """The variables of more than `SMALL` values."""
    parts: int = 0
    clauses: int = 0
    """CP-SAT's `bool_and` counts as one."""
    enforced_rows: int = 0
    """The linear rows that hold only under a condition."""
    long_sums: int = 0
    """The linear rows and at-most-ones of `LONG_SUM` terms or more."""
    pairs: int = 0
    """The parts on at most two variables, other than tables, all-differents, intervals and those counted as clauses
    or at-most-ones. They include short linear rows and distances."""
    tables: int = 0
    all_differents: int = 0
    machines: int = 0
    """No-overlaps in one dimension."""
    resources: int = 0
    """The other scheduling constraints: cumulatives, reservoirs, and no-overlaps of boxes."""
    has_scheduling: bool = False
    has_routing: bool = False
    has_objective: bool = False
    is_weighted: bool = False
    objective_terms: int = 0
    objective_choices: int = 0
    """The terms of the objective that are 0 or 1."""
    has_search_strategy: bool = False

    @property
    def relations(self) -> int:
        """The parts that arc consistency is made for."""
        return self.tables + self.all_differents + self.pairs


def profile_of(network: Network) -> Profile:
    return network.derived(Profile, lambda: _Census(network).profile())


class _Census:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.counts: Counter[str] = Counter()
        self.flags: dict[str, bool] = {}

    def profile(self) -> Profile:
        network, bounds = self.network, self.network.bounds
        self.counts["variables"] = len(network.domains)
        self._count("booleans", bounds.is_boolean)
        self._count("wide_domains", bounds.size > SMALL)
        self.flags["has_search_strategy"] = _has_search_strategy(network)
        self._count_blocks(network.blocks)
        self._count_trees()
        self._count_objective()
        facts: dict[str, Any] = {**self.counts, **self.flags}
        return Profile(**facts)

    def _count(self, name: str, flags: np.ndarray) -> None:
        self.counts[name] += int(np.count_nonzero(flags))

    def _count_blocks(self, blocks: Blocks) -> None:
        self.counts["parts"] += sum(map(len, blocks))
        self.counts["clauses"] += len(blocks.clauses) + len(blocks.conjunctions)
        cardinalities: tuple[LiteralRows, ...] = (blocks.at_most_ones, blocks.exactly_ones)
        for block in cardinalities:
            self._count("long_sums", block.literals.lengths >= LONG_SUM)
        for functions in (blocks.maxima, blocks.products):
            self._count("pairs", functions.scopes().lengths <= 2)
        if len(blocks.linear):
            self._count_rows(blocks.linear)

    def _count_rows(self, rows: LinearRows) -> None:
        lengths, is_enforced = rows.variables.lengths, rows.when.lengths > 0
        self._count("enforced_rows", is_enforced)
        self._count("long_sums", lengths >= LONG_SUM)
        self._count("pairs", lengths <= 2)

    def _count_trees(self) -> None:
        """Comparisons are often many and alike, so they are sampled: each one is counted for those that follow it."""
        comparisons: list[Term] = []
        others: list[Term] = []
        for condition in self.network.trees.values():
            is_comparison = isinstance(condition, Operation) and condition.operator in COMPARISONS
            (comparisons if is_comparison else others).append(condition)
        stride = 1 + len(comparisons) // SAMPLE
        for start in range(0, len(comparisons), stride):
            self._count_part(comparisons[start], False, min(stride, len(comparisons) - start))
        pending = [(condition, False) for condition in others]
        while pending:
            condition, is_enforced = pending.pop()
            if (members := arguments_of(condition, "and")) is not None:
                pending += [(member, is_enforced) for member in members]
            elif (consequence := _consequence(condition)) is not None:
                pending.append((consequence, True))
            else:
                self._count_part(condition, is_enforced)

    def _count_part(self, part: Term, is_enforced: bool, times: int = 1) -> None:
        counts = self.counts
        counts["parts"] += times
        if isinstance(part, Table):
            counts["tables"] += times
            return
        if isinstance(part, AllDifferent):
            counts["all_differents"] += times
            return
        if all(map(is_literal, arguments_of(part, "or") or [part])):
            counts["clauses"] += times
            return
        if _is_pair(part):
            counts["pairs"] += times
        if (length := _linear_length(part)) is not None:
            if length >= LONG_SUM:
                counts["long_sums"] += times
            if is_enforced:
                counts["enforced_rows"] += times
        self._look_inside(part)

    def _look_inside(self, part: Term) -> None:
        """Counts routing and scheduling constraints, also within a disjunction or a reification."""
        pending = [part]
        while pending:
            condition = pending.pop()
            if isinstance(condition, Circuit):
                self.flags["has_routing"] = True
            elif isinstance(condition, Cumulative | NoOverlap | Reservoir):
                self.flags["has_scheduling"] = True
                is_machine = isinstance(condition, NoOverlap) and all(len(box) == 1 for box in condition.boxes)
                self.counts["machines" if is_machine else "resources"] += 1
            elif isinstance(condition, Member | Operation) and condition.is_condition:
                pending += [operand for operand in condition.operands if not isinstance(operand, Variable)]

    def _count_objective(self) -> None:
        objective = self.network.objective
        if objective is None:
            return
        self.flags["has_objective"] = True
        self.flags["is_weighted"] = objective.is_weighted
        cost, domains = objective.cost, self.network.domains
        if isinstance(cost, ColumnSum):
            self.counts["objective_terms"] = len(cost.columns)
            self._count("objective_choices", self.network.bounds.is_boolean[cost.columns])
            return
        for term in cost.terms if isinstance(cost, Sum) else (cost,):
            if isinstance(term, Expression):
                self.counts["objective_terms"] += 1
                if term.is_condition or (isinstance(term, Variable) and domains[term.index].is_boolean):
                    self.counts["objective_choices"] += 1


def _has_search_strategy(network: Network) -> bool:
    if network.proto is None:
        return bool(network.strategies)
    from arcsieve.models.formats.cpsat import protos

    return protos.has_search_strategy(network.proto)


def _consequence(condition: Term) -> Term | None:
    """What an implication requires once its premises hold. None for any other condition, and for a clause."""
    compound = [option for option in arguments_of(condition, "or") or () if not is_literal(option)]
    if len(compound) > 1:
        compound = [option for option in compound if not arguments_of(option, "not")]
    return compound[0] if len(compound) == 1 else None


def _is_pair(part: Term) -> bool:
    seen: set[int] = set()
    pending = [part]
    while pending and len(seen) <= 2:
        term = pending.pop()
        if isinstance(term, Variable):
            seen.add(term.index)
        elif isinstance(term, Global | ColumnSum):
            return False
        elif isinstance(term, Expression):
            pending += term.operands
    return len(seen) <= 2


def _linear_length(condition: Term) -> int | None:
    """The number of terms in a comparison between sums of variables and conditions. None for any other condition."""
    if not (isinstance(condition, Member) or (isinstance(condition, Operation) and condition.operator in COMPARISONS)):
        return None
    parts = (part for side in condition.operands for part in (side.terms if isinstance(side, Sum) else (side,)))
    terms = [part for part in parts if not isinstance(part, int)]
    return len(terms) if all(isinstance(term, Variable) or term.is_condition for term in terms) else None
