"""Gives one Boolean to a pair of choices that pays for agreeing, where the model has one for each value.

"Both at table 1", "both at table 2" and so on hide that the pair is rewarded once at most, so the solver's bound is
several times too high, and what it learns about one table says nothing about the next. Every solution is kept, with
the auxiliaries at their cheapest.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from arcsieve.models.domain import BOOLEAN
from arcsieve.models.linear import LinearForm
from arcsieve.models.lowering.weighted import FORBIDDEN
from arcsieve.native.recognition.choices import exact_choices
from arcsieve.native.recognition.form import Form
from arcsieve.native.recognition.layout import Cluster, Node, layout_of
from arcsieve.native.recognition.projection import Factor, Projector, Tables, has_small_costs, set_factors_aside
from arcsieve.native.recognition.rows import Values, is_true
from arcsieve.native.recognition.structures import Structure
from arcsieve.native.recognition.thresholds import NOTABLE_SHARE


class Pair(NamedTuple):
    """Two choices that pay `matched` if they take a literal and its partner, and `usual` otherwise."""

    first: tuple[int, ...]
    second: tuple[int, ...]
    partners: dict[int, int]
    matched: int
    usual: int
    factors: list[Factor]

    def agrees(self, values: Values) -> bool:
        return any(is_true(one, values) and is_true(other, values) for one, other in self.partners.items())


@dataclass(frozen=True, eq=False)
class Agreements(Structure):
    pairs: list[Pair]

    @property
    def finding(self) -> str:
        return f"{len(self.pairs)} pairs of choices that pay for agreeing, value by value: one Boolean each"

    def rewrite(self, form: Form) -> None:
        for pair in self.pairs:
            agree = form.new_variable(BOOLEAN)
            set_factors_aside(form, pair.factors, LinearForm({agree: pair.matched - pair.usual}, pair.usual))
            form.derive_hints({agree: pair.agrees})
            for literal, partner in pair.partners.items():
                form.forbid([agree, literal, ~partner])
                form.forbid([agree, partner, ~literal])
                form.forbid([~agree, literal, partner])
            for literal in {*pair.first, *pair.second} - {*pair.partners, *pair.partners.values()}:
                form.forbid([agree, literal])


def find_agreements(form: Form) -> Agreements | None:
    if len(exact_choices(form)) < 2 or len(form.cost) < 2 or not has_small_costs(form):
        return None
    groups: dict[tuple[Node, ...], list[Cluster]] = {}
    for cluster in layout_of(form).priced_between_choices():
        groups.setdefault(cluster.nodes, []).append(cluster)
    priced = {nodes: sum(1 for c in groups[nodes] for x in c.auxiliaries if x in form.cost) for nodes in groups}
    scopes = [nodes for nodes in groups if 1 < priced[nodes] <= min(node.domain.size for node in nodes)]
    if len(scopes) < 2 or sum(priced[nodes] for nodes in scopes) < NOTABLE_SHARE * len(form.cost):
        return None
    tables, projector = Tables(), Projector(form)
    for cluster in (cluster for nodes in scopes for cluster in groups[nodes]):
        if factor := projector.factor(cluster, form.cost):
            tables.add(factor)
    pairs = [pair for scope, table in tables.totals.items() if (pair := _pair(scope, table, tables.factors[scope]))]
    constraints = [c for pair in pairs for factor in pair.factors for c in factor.cluster.constraints]
    variables = [x for constraint in constraints for x in constraint.scope]
    return Agreements(form.provenance(constraints, variables), pairs) if pairs else None


def _pair(scope: tuple[Node, ...], table: np.ndarray, factors: list[Factor]) -> Pair | None:
    """None unless the table has one price on a matching of values, and another everywhere else."""
    prices, counts = np.unique(table, return_counts=True)
    if len(prices) != 2 or prices[1] == FORBIDDEN:
        return None
    matched, usual = prices[np.argsort(counts, kind="stable")].tolist()
    ones, others = np.nonzero(table == matched)
    if len(set(ones)) < len(ones) or len(set(others)) < len(others):
        return None
    first, second = (node.choice.literals for node in scope if node.choice)
    return Pair(first, second, {first[i]: second[j] for i, j in zip(ones, others)}, matched, usual, factors)
