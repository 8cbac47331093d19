"""Every kind of move, on every kind of constraint, against an evaluation from scratch."""

from itertools import islice

import numpy as np
import pytest

from arcsieve.models.evaluator import cost_of, violations
from arcsieve.models.runtime.timing import Deadline
from arcsieve.native.kernels.jit import COMPILED
from arcsieve.native.local import driver, tuning
from arcsieve.native.local import state as layout
from arcsieve.native.local.driver import LocalSearch
from arcsieve.native.local.program import Program
from arcsieve.native.local.search import COST_WEIGHT, NO_COST, STRICTNESS, TEMPERATURE, VOID
from arcsieve.native.local.steps import advance
from arcsieve.native.structures.recovery import recovered
from arcsieve.native.structures.simplifying import InfeasibleError
from tests.samples import MAKERS, sample
from tests.support import seeds

pytestmark = pytest.mark.interpreted


def searches(kind):
    for seed in seeds(10):
        network = sample(kind, seed)
        try:
            program = Program(recovered(network), keeps_doubted=True)
        except InfeasibleError:
            continue
        local = LocalSearch(program, seed, {})
        local.search.dials[[COST_WEIGHT, STRICTNESS]] = 1
        local.search.cap, local.search.period = -NO_COST, NO_COST // 2
        yield network, local


def step(local, move, temperature):
    local.search.odds[:] = np.arange(len(local.search.odds)) >= move
    local.search.dials[TEMPERATURE] = temperature
    advance(local.state, local.search, 1, -NO_COST)


def nearest_to_rest(program, x, values):
    """By trying every value, or where there are too many, the two that matter."""
    rows, direction = program.rows.where(program.owners == x), program.directions[x]
    domain, trial = program.model.domain(x), values.copy()
    tried = (
        domain.values.tolist() if domain.size < 100 else [v for v in (values[x] - direction, values[x]) if v in domain]
    )
    for trial[x] in sorted(tried, reverse=bool(direction < 0)):
        if not rows.are_violated(trial).any():
            return trial[x]
    return None


def assert_fresh(network, local):
    state, program, structures = local.state, local.program, local.structures
    values, rows = state.value[: state.count], program.rows
    table = state.rows.reshape(-1, layout.ROW)
    is_awake = (table[:, layout.FLAGS] & layout.SLEEPS == 0) | (table[:, layout.UNMET] == 0)
    sums = [
        int(weights @ values[xs])
        for xs, weights in ((rows.variables[r], rows.coefficients[r]) for r in range(len(rows)))
    ]
    assert table[is_awake, layout.SUM].tolist() == np.array(sums)[is_awake].tolist()
    assert table[:, layout.UNMET].tolist() == [sum(values[max(x, ~x)] != (x >= 0) for x in when) for when in rows.when]
    violated = np.flatnonzero(rows.are_violated(values))
    assert state.violated == len(violated)
    assert set(violated) <= set(local.search.listed[: local.search.listed_count] // layout.ROW)
    assert state.cost == program.prices @ values
    for x in np.flatnonzero((state.role == layout.RISING) | (state.role == layout.FALLING))[:: 1 + state.count // 30]:
        assert nearest_to_rest(program, x, values) in (values[x], None)
    if state.violated == 0:
        assert not list(violations(network, structures.solution(values)))
        return (cost_of(network, structures.solution(values)) or 0) - state.cost
    return None


@pytest.mark.parametrize("kind", MAKERS)
def test_incremental_values_equal_a_fresh_evaluation(kind):
    for network, local in searches(kind):
        offsets = {assert_fresh(network, local)}
        for move in np.flatnonzero(local.annealing_moves.prior):
            step(local, move, 1e200 if move % 3 else 1.0)
            offsets.add(assert_fresh(network, local))
        assert len(offsets - {None}) <= 1


@pytest.mark.parametrize("kind", MAKERS)
def test_undoing_a_move_restores_the_state(kind):
    def snapshot(state):
        table = state.rows.reshape(-1, layout.ROW)
        is_awake = (table[:, layout.FLAGS] & layout.SLEEPS == 0) | (table[:, layout.UNMET] == 0)
        scratch = state.node_slots + layout.NODE * state.node_count + np.arange(layout.NODE)
        arrays = np.delete(state.value, scratch), table[is_awake, layout.SUM], table[:, layout.UNMET], state.is_queued
        return [array.tolist() for array in arrays], state.cost, state.violated, state.queued

    for _, local in searches(kind):
        for move in np.flatnonzero(local.annealing_moves.prior):
            before = snapshot(local.state)
            step(local, move, -VOID / 100)
            assert snapshot(local.state) == before
            step(local, move, 1e200)


def test_every_kind_of_move_changes_something():
    effective = set()
    for kind in ("roster", "bins", "multiple_circuit"):
        for _, local in searches(kind):
            for move in np.flatnonzero(local.annealing_moves.prior).repeat(10):
                before = local.state.value[: local.state.count].tolist()
                step(local, move, 1e200)
                if local.state.value[: local.state.count].tolist() != before:
                    effective.add(move)
    assert effective == set(range(len(local.search.odds)))


@pytest.mark.parametrize("kind", MAKERS)
def test_whole_episodes_write_nothing_outside_their_arrays(kind, monkeypatch):
    """Compiled code checks no index, and plain Python takes a negative one. So each array gets a fence."""
    fence, fenced = np.full(8, -7), []

    def laid_out_with_fences(*arguments):
        state, search = laid_out(*arguments)
        for record in (state, state.lists, search):
            for name in (name for name in record._fields if isinstance(getattr(record, name), np.ndarray)):
                fenced.append(np.concatenate([fence, getattr(record, name), fence]))
                setattr(record, name, fenced[-1][len(fence) : -len(fence)])
        return state, search

    laid_out = driver.laid_out
    monkeypatch.setattr(driver, "laid_out", laid_out_with_fences)
    monkeypatch.setattr(driver, "WORK", 5000 if COMPILED else 50)
    monkeypatch.setattr(tuning, "FIRST_EPISODE", 2)
    for _, local in searches(kind):
        for _ in islice(local.episodes(Deadline()), 40 if COMPILED else 10):
            pass
    assert fenced and all((array[:8] == -7).all() and (array[-8:] == -7).all() for array in fenced)
