"""Consistencies on the failed values that earlier steps found (Lecoutre and Roussel, JFPC 2009).

`afvc` is the engine's. The stronger three are written as their definitions read, for small binary networks:

    MaxFVC > PIFVC > AFVC < SAFVC

All keep every solution.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement

import numpy as np

from arcsieve.models.errors import ModelError
from arcsieve.models.graphs import members
from arcsieve.native.engine.failed_values import AFVC, FailedValues, enforce, new_failed_values
from arcsieve.native.engine.state import Engine
from arcsieve.native.engine.store import Store
from arcsieve.native.kernels.jit import kernel
from arcsieve.native.reducers.declaration import UNLIMITED, Keeps, Step, Tier, has_relations
from arcsieve.native.reducers.workspace import Effort, Workspace

MOST_VALUES = 4000


@kernel
def _enforce(engine: Engine, scratch: FailedValues) -> bool:
    return enforce(engine, scratch)


def afvc(workspace: Workspace, effort: Effort) -> None:
    store = workspace.store()
    if store.consistent and store.engine.trail.cells[store.engine.failed_count_cell]:
        store.consistent = _enforce(store.engine, new_failed_values(store.engine, AFVC))


@dataclass
class Values:
    """A binary network's values, numbered. A set of values is an integer's bits."""

    of_variable: list[int]
    """For each value, the set of all values of its variable."""
    compatible: list[int]
    """For each value, those that can stand with it in an assignment, itself included."""
    conflict_sets: list[int]
    """One for each failed value."""
    poll: Callable[[], None] = lambda: None


Consistency = Callable[[Values, int, int], bool]
"""Whether a value passes, given the set of those that are left."""


def is_afvc(network: Values, left: int, value: int) -> bool:
    return all(left & network.compatible[value] & conflicts for conflicts in network.conflict_sets)


def is_pifvc(network: Values, left: int, value: int) -> bool:
    beside = left & network.compatible[value]
    return all(
        any(beside & network.compatible[witness] & second for witness in members(beside & first))
        for first, second in combinations_with_replacement(network.conflict_sets, 2)
    )


def is_maxfvc(network: Values, left: int, value: int) -> bool:
    beside = left & network.compatible[value]
    return all(
        any(is_afvc(network, beside, witness) for witness in members(beside & conflicts))
        for conflicts in network.conflict_sets
    )


def is_safvc(network: Values, left: int, value: int) -> bool:
    survivors = closure(network, left & ~network.of_variable[value] | 1 << value, is_afvc)
    return all(survivors & domain for domain in network.of_variable)


def closure(network: Values, left: int, passes: Consistency) -> int:
    while True:
        before = left
        for value in members(before):
            network.poll()
            if not passes(network, left, value):
                left ^= 1 << value
        if left == before:
            return left


def _as_set(mask: np.ndarray) -> int:
    return int.from_bytes(np.packbits(mask, bitorder="little").tobytes(), "little")


def _values_of(store: Store, poll: Callable[[], None]) -> Values:
    engine, first = store.engine, store.engine.value_id
    owner = np.repeat(np.arange(engine.count), np.diff(first))
    conflicts = np.zeros((len(owner), len(owner)), bool)
    for x, y, matrix in store.layout.relations:
        conflicts[first[x] : first[x + 1], first[y] : first[y + 1]] |= ~matrix
    conflicts |= conflicts.T
    siblings = [_as_set(owner == x) for x in owner]
    compatible = [_as_set(~row) & ~same | 1 << value for value, (row, same) in enumerate(zip(conflicts, siblings))]
    failed = engine.failed[: 2 * engine.trail.cells[engine.failed_count_cell]].reshape(-1, 2)
    return Values(siblings, compatible, [_as_set(conflicts[first[x] + index]) for x, index in failed], poll)


def stronger(workspace: Workspace, effort: Effort, *, passes: Consistency) -> None:
    store = workspace.store()
    first = store.engine.value_id.tolist()
    if first[-1] > MOST_VALUES:
        raise ModelError(f"pifvc, maxfvc and safvc take at most {MOST_VALUES} values, not {first[-1]}; use afvc")
    network = _values_of(store, workspace.deadline.poll)
    while store.propagate():
        left = sum(_as_set(store.mask(x)) << first[x] for x in range(store.engine.count))
        if (kept := closure(network, left, passes)) == left:
            return
        for x in range(store.engine.count):
            if first[x] < first[x + 1]:
                store.keep(x, np.array([kept >> value & 1 for value in range(first[x], first[x + 1])], bool))


CONSISTENCIES = (
    Step(
        "afvc", afvc, Keeps.ALL, shares={Tier.THOROUGH: UNLIMITED}, is_worthwhile=has_relations, seeks_refutation=True
    ),
    Step("pifvc", partial(stronger, passes=is_pifvc), Keeps.ALL),
    Step("maxfvc", partial(stronger, passes=is_maxfvc), Keeps.ALL),
    Step("safvc", partial(stronger, passes=is_safvc), Keeps.ALL),
)
