"""Finds sets of nodes that hold too many chosen arcs, by growing a set from each node along its heaviest arcs.

It is a heuristic, cubic in the nodes, that always finds a cycle of whole arcs.
"""

from collections.abc import Callable, Sequence

import numpy as np

from arcsieve.bridge.backends import limits
from arcsieve.models.linear import LinearForm


def values_at(forms: Sequence[LinearForm], point: Sequence[float]) -> np.ndarray:
    return np.array([form.at(point) for form in forms], float)


def crowded_sets(
    count: int, tails: np.ndarray, heads: np.ndarray, flows: np.ndarray, room: Callable[[np.ndarray], np.ndarray]
) -> list[np.ndarray]:
    """The sets, as masks of the nodes. `room` gives the most flow that may lie within each set of a matrix of masks."""
    weights = np.zeros((count, count))
    np.add.at(weights, (tails, heads), flows)
    weights += weights.T
    seeds = np.arange(count)
    members, attachment, inside = np.eye(count, dtype=bool), weights.copy(), np.zeros(count)
    worst_sets, worst = members.copy(), np.zeros(count)
    for _ in range(count - 1):
        joining = np.where(members, -1.0, attachment).argmax(axis=1)
        inside += attachment[seeds, joining]
        attachment += weights[joining]
        members[seeds, joining] = True
        violation = inside - room(members)
        is_worse = violation > worst + limits.LEAST_VIOLATION
        worst[is_worse], worst_sets[is_worse] = violation[is_worse], members[is_worse]
    return list(np.unique(worst_sets[worst > 0], axis=0))
