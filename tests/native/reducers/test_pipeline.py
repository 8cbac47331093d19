"""Any order of steps is sound."""

import random
import re
from collections import Counter

import pytest

import arcsieve
from arcsieve.models import generators
from arcsieve.models.runtime.timing import Deadline
from arcsieve.native.reducers import pipeline, thresholds
from arcsieve.native.reducers.declaration import Keeps, Step
from arcsieve.native.reducers.steps import STEPS
from arcsieve.native.reducers.workspace import Workspace
from tests.native.reducers import naive
from tests.random_networks import mixed_network, planted_network
from tests.support import ROOT, answer_of

SAFE = [name for name, step in STEPS.items() if step.keeps is Keeps.ALL]
LOSSY = [name for name in STEPS if name not in SAFE]


def networks():
    for seed in range(150):
        yield seed, planted_network(seed)
        yield seed, mixed_network(seed) if seed % 2 else generators.random_binary(6, 3, 0.5, 0.3, seed)


def test_any_order_under_keep_all_keeps_the_solutions():
    shrunk = 0
    for seed, network in networks():
        steps = random.Random(seed).choices(SAFE, k=5) if seed % 5 else None
        reduction = arcsieve.reduce(network, "all", steps)
        assert naive.solutions(reduction.network) == naive.solutions(network), (seed, steps)
        shrunk += 0 < reduction.after.values < reduction.before.values
    assert shrunk >= 100


def test_any_order_under_keep_one_keeps_the_optimum_and_every_solution_lifts():
    fired = Counter()
    for seed, network in networks():
        steps = random.Random(seed).choices(SAFE + 5 * LOSSY, k=6) if seed % 5 else None
        reduction = arcsieve.reduce(network, "one", steps)
        solutions = naive.solutions(reduction.network)
        assert answer_of(reduction.network, solutions) == answer_of(network, naive.solutions(network)), (seed, steps)
        for values in solutions:
            lifted = arcsieve.verify(network, reduction.lift(values))
            assert lifted and lifted.objective == arcsieve.verify(reduction.network, values).objective
        fired.update(step.name for step in reduction.steps if step.removed)
    assert all(fired[name] >= 10 for name in LOSSY), fired


def test_a_step_that_removes_a_known_solution_fails_by_name(monkeypatch):
    faulty = Step("faulty", lambda workspace, effort: workspace.store().restrict(0, 2, 3), Keeps.ALL)
    monkeypatch.setitem(STEPS, "faulty", faulty)
    traced = pipeline.Pipeline(Workspace(generators.queens(4), Deadline()), witness=[1, 3, 0, 2])
    with pytest.raises(AssertionError, match="the step faulty removed"):
        traced.run(["sac", "dominance", "faulty", "probe"])


def test_steps_are_checked_before_any_runs():
    with pytest.raises(arcsieve.ModelError, match="unknown step sak"):
        arcsieve.reduce(generators.queens(4), steps="ac,sak")
    with pytest.raises(arcsieve.ModelError, match="needs keep=one"):
        arcsieve.reduce(generators.queens(4), steps=["functional"])


@pytest.mark.interpreted
def test_shaving_moves_a_bound_across_a_wide_domain():
    """Two tasks of length 4·10^8 come before a third, in either order: no single constraint sees their sum."""
    network, length = arcsieve.Network(), 4 * 10**8
    a, b, last = (network.var(range(10**9), name) for name in ("a", "b", "last"))
    for condition in (arcsieve.no_overlap([a, b], [length, length]), a + length <= last, b + length <= last):
        network.add(condition)
    assert arcsieve.reduce(network, steps=["ac"]).domains["last"].min == length
    reduction = arcsieve.reduce(network, steps=["shave"])
    assert reduction.domains["last"].min == 2 * length and reduction.steps[0].checks < 200


def test_bounds_that_creep_do_not_hang_a_reduction():
    network = arcsieve.Network()
    x, y = network.var(range(10**15)), network.var(range(10**15))
    network.add(2 * x < 3 * y)
    network.add(3 * y < 2 * x)
    assert not arcsieve.reduce(network).complete


def test_the_default_pipeline_is_sound_on_a_relaxation(monkeypatch):
    monkeypatch.setattr(thresholds, "BASE_PARTS", 0)
    monkeypatch.setattr(thresholds, "PARTS_PER_CONSTRAINT", 0)
    relaxed = 0
    for seed in range(80):
        network = planted_network(seed, with_others=False)
        network.add(arcsieve.all_different(network.variables[:3], exempt=[0]))
        expected, reduction = naive.solutions(network), arcsieve.reduce(network, "one")
        assert naive.solutions(arcsieve.reduce(network).network) == expected
        lifted = {tuple(reduction.lift(values).values()) for values in naive.solutions(reduction.network)}
        assert lifted <= expected and bool(lifted) == bool(expected)
        relaxed += not reduction.complete
    assert relaxed >= 20


def test_the_reducer_of_the_walk_through_needs_only_to_be_registered(monkeypatch):
    page = (ROOT / "docs/architecture.md").read_text()
    module = {}
    exec(re.search(r"# Adding a reducer.*?```python\n(.*?)```", page, re.DOTALL)[1], module)
    monkeypatch.setitem(STEPS, "harmless", module["HARMLESS"])
    network = arcsieve.Network()
    x, y = network.var(range(3), "x"), network.var(range(2), "y")
    network.add(x != y)
    reduction = arcsieve.reduce(network, "one", "harmless")
    assert dict(reduction.lift([])) == {"x": 2, "y": 0}
    assert "harmless" in [step.name for step in arcsieve.reduce(network, "one").steps]
    assert "harmless" not in [step.name for step in arcsieve.reduce(network, "all").steps]
    with pytest.raises(arcsieve.ModelError, match="needs keep=one"):
        arcsieve.reduce(network, "all", "harmless")
