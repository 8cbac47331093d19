"""Which engine is likeliest to refute a model quickly. The first kind that fits the model gives the order."""

from collections.abc import Callable
from typing import NamedTuple

from arcsieve.models.profile import LONG_SUM, Profile


class Kind(NamedTuple):
    fits: Callable[[Profile], bool]
    order: str
    """Every second engine, the likeliest first."""


def _is_mostly(count: int, whole: int) -> bool:
    return 2 * count > whole


def _suits_clause_learning(profile: Profile) -> bool:
    """A price on each of many choices is bounded by a relaxation, and by hardly anything else."""
    if profile.objective_choices >= 2 * LONG_SUM:
        return False
    return _is_mostly(profile.enforced_rows, profile.parts) or not _is_mostly(profile.booleans, profile.variables)


KINDS = (
    # Cost tables are what soft arc consistency and a tree decomposition are made for.
    Kind(lambda p: p.is_weighted, "btd sat highs mac scip pumpkin"),
    # The linear relaxation of clauses is satisfied by halves.
    Kind(lambda p: p.clauses == p.parts and not p.has_objective, "sat pumpkin mac btd scip highs"),
    # Relations between few values: arc consistency is cheap, and a linear form is large and weak.
    Kind(
        lambda p: (
            _is_mostly(p.relations, p.parts)
            and not (_is_mostly(p.booleans, p.variables) or p.enforced_rows or p.has_scheduling or p.wide_domains)
        ),
        "mac sat highs pumpkin btd scip",
    ),
    # Big-Ms over a horizon give a weak relaxation, while orders between tasks make good clauses.
    Kind(lambda p: p.has_scheduling, "pumpkin sat highs mac scip btd"),
    # Enforced rows and arithmetic on integers also need big-Ms.
    Kind(_suits_clause_learning, "pumpkin highs sat mac scip btd"),
    # What is left is sums of Booleans and prices on many choices. A relaxation bounds those, and clauses do not.
    Kind(lambda _: True, "highs scip pumpkin sat mac btd"),
)


def second_opinions(profile: Profile) -> list[str]:
    return next(kind.order for kind in KINDS if kind.fits(profile)).split()
