import functools
import itertools
import random

import pytest

import arcsieve
from arcsieve.models import generators
from arcsieve.native.reducers.consistency import sac, singletons
from tests.native.reducers import naive
from tests.support import domains_of, instance, needs_instances

ALGORITHMS = ["sac1", "sac-sds", "sac3", "sac3+", "sac", "sac-afvc"]
REMOVED = {"scen02": (0, 0), "scen05": (12046, 13814), "scen11": (0, 0), "graph03": (340, 1274), "graph10": (386, 2572)}
REMOVED |= {"graph14": (0, 0), "qa-5": (9, 9), "qa-6": (33, 48), "gr-34-8": (168, 351), "gr-34-9": (240, 513)}
REMOVED |= {"cc-20-2": (0, 0), "cc-20-3": (0, 0)}


def network_near_the_threshold(seed):
    """Relations, tables of both signs with wildcards, an all-different and a sum; one domain spans two words."""
    rng, network = random.Random(seed), generators.random_binary(7, 4, 0.6, 0.3 + seed % 3 / 25, seed)
    x = list(network.variables)
    rows = [[rng.choice([0, 1, 2, 3] * 4 + ["*"]) for _ in range(3)] for _ in range(30)]
    big = network.var(range(70))
    network.add(big % 4 != x[0])
    network.add(abs(big - 20 * x[1]) < 6)
    others = [arcsieve.table(x[:3], rows), arcsieve.table(x[2:5], rows, allowed=False), arcsieve.all_different(x[3:6])]
    network.add([*others, x[0] + x[3] == x[6]][seed % 4])
    return network


@functools.cache
def closures(seed):
    """By the definitions of arc consistency and of singleton arc consistency."""
    network = network_near_the_threshold(seed)
    relations = naive.relations_of(network)
    after_ac = naive.arc_consistent(relations, network.domains)
    return after_ac, after_ac and naive.singleton_consistent(relations, after_ac)


@pytest.mark.parametrize("snapshot_bytes", [singletons.SNAPSHOT_BYTES, 300])
def test_each_algorithm_equals_the_definition(monkeypatch, snapshot_bytes):
    monkeypatch.setattr(singletons, "SNAPSHOT_BYTES", snapshot_bytes)
    beyond_ac = refuted = 0
    for seed in range(40):
        network = network_near_the_threshold(seed)
        after_ac, expected = closures(seed)
        assert domains_of(arcsieve.reduce(network, steps=["ac"])) == after_ac, seed
        for name in ALGORITHMS:
            assert domains_of(arcsieve.reduce(network, steps=[name])) == expected, (name, seed)
        beyond_ac += expected not in (None, after_ac)
        refuted += expected is None and after_ac is not None
    assert beyond_ac >= 10 and refuted >= 2


@pytest.mark.parametrize("cores", [2, 3])
def test_several_cores_reach_the_same_closure(monkeypatch, cores):
    monkeypatch.setattr(sac, "ALONE", 20)
    monkeypatch.setattr(sac, "BETWEEN_EXCHANGES", 200)
    was_shared = 0
    for seed in range(60):
        network = network_near_the_threshold(seed)
        alone, first = (arcsieve.reduce(network, steps=["sac"], workers=n) for n in (1, cores))
        assert domains_of(first) == domains_of(alone) and first.complete, seed
        assert len({arcsieve.reduce(network, workers=cores).steps[-1].checks for _ in range(2)}) == 1
        was_shared += first.steps[0].checks != alone.steps[0].checks
    assert was_shared > 20


@pytest.mark.interpreted
def test_a_greedy_branch_keeps_the_solution_that_it_stumbles_on():
    network = arcsieve.Network()
    for x, y in itertools.pairwise([network.var(range(3)) for _ in range(6)]):
        network.add(x != y)
    reduction = arcsieve.reduce(network, steps=["sac3"])
    assert reduction.status == "SAT" and arcsieve.verify(network, reduction.solution)
    assert reduction.steps[0].branches < 18


@pytest.mark.interpreted
def test_failed_values_save_checks_where_values_are_interchangeable():
    network = arcsieve.Network()
    x, y, z = network.var(range(10)), network.var(range(2)), network.var(range(2))
    for condition in ((x == 9) | (y == 0), (x == 9) | (z == 0), y != z):
        network.add(condition)
    plain, helped = (arcsieve.reduce(network, steps=[name]) for name in ("sac", "sac-afvc"))
    assert domains_of(plain) == domains_of(helped) == [{9}, {0, 1}, {0, 1}]
    assert helped.steps[0].checks == plain.steps[0].checks - 8


def test_a_reduction_cut_short_says_so():
    reduction = arcsieve.reduce(generators.queens(8), steps=["sac"], time_limit=0)
    assert not reduction.complete and reduction.after == reduction.before


@needs_instances
@pytest.mark.parametrize("name", REMOVED)
def test_the_papers_counts(name):
    network = arcsieve.load(instance(name))
    for step in ["ac", *ALGORITHMS[:4]]:
        assert arcsieve.reduce(network, steps=[step]).steps[0].removed == REMOVED[name][step != "ac"], step


@needs_instances
@pytest.mark.parametrize(("name", "checks"), [("graph03", 20075), ("qa-6", 2523), ("gr-34-8", 6335)])
def test_sac1_makes_the_papers_number_of_checks(name, checks):
    assert arcsieve.reduce(instance(name), steps=["sac1"]).steps[0].checks == checks
