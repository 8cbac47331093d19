import itertools
import random

import pytest

import arcsieve
from arcsieve.models import generators
from arcsieve.models.runtime.timing import Deadline
from arcsieve.native.reducers.pipeline import Pipeline
from arcsieve.native.reducers.refuting import reject
from arcsieve.native.reducers.workspace import Workspace
from tests.native.reducers import naive
from tests.random_networks import planted_network
from tests.support import answer_of, domains_of, enumerated, solved

STEPS = ["afvc", "pifvc", "maxfvc", "safvc"]


def by_definition(step, network, failed):
    """Definitions 5 to 8 of the paper, closed together with arc consistency."""
    relations = naive.relations_of(network)
    compatible = naive.compatibility(relations)

    def witnesses(domains, chosen, failure):
        values = ((y, b) for y, domain in enumerate(domains) if y != failure[0] for b in domain)
        return [v for v in values if not compatible(v, failure) and all(compatible(v, other) for other in chosen)]

    def afvc(domains, x, a):
        return all(witnesses(domains, [(x, a)], f) for f in failed)

    def pifvc(domains, x, a):
        return all(
            any(witnesses(domains, [(x, a), v], g) for v in witnesses(domains, [(x, a)], f))
            for f in failed
            for g in failed
        )

    def maxfvc(domains, x, a):
        return all(
            any(all(witnesses(domains, [(x, a), v], g) for g in failed) for v in witnesses(domains, [(x, a)], f))
            for f in failed
        )

    def safvc(domains, x, a):
        return naive.fixpoint(naive.assigned(domains, x, a), lambda *value: not afvc(*value)) is not None

    passes = {"afvc": afvc, "pifvc": pifvc, "maxfvc": maxfvc, "safvc": safvc}[step]
    domains, before = [{a for a in domain if (x, a) not in failed} for x, domain in enumerate(network.domains)], ()
    while domains and domains != before:
        before, domains = domains, naive.arc_consistent(relations, domains)
        domains = domains and naive.fixpoint(domains, lambda *value: not passes(*value))
    return domains


def by_step(step, network, failed):
    workspace = Workspace(network, Deadline())
    store = workspace.store()
    for x, value in failed:
        assert store.mask(x)[value]
        store.consistent &= reject(store.engine, x, value)
    Pipeline(workspace).run([step])
    return None if workspace.refuted else [set(domain) for domain in workspace.domains()]


def loose_network(seed):
    """The last value of the first variables has few conflicts, and is declared failed."""
    rng, network = random.Random(seed), arcsieve.Network()
    x = [network.var(range(3)) for _ in range(7)]
    for w in x[:3]:
        for y in rng.sample(x[3:], rng.randint(2, 3)):
            network.add(arcsieve.table([w, y], [(2, rng.randrange(3))], allowed=False))
    for pair in rng.sample(list(itertools.combinations(x[3:], 2)), 4):
        network.add(arcsieve.table(pair, [(rng.randrange(3), rng.randrange(3)) for _ in range(2)], allowed=False))
    return network, [(w, 2) for w in range(3)]


def test_each_step_equals_its_definition_and_the_hierarchy_is_strict():
    strictly_stronger = set()
    for seed in range(150):
        network, failed = loose_network(seed)
        left = {}
        for step in STEPS:
            domains = by_step(step, network, failed)
            assert domains == by_definition(step, network, failed), (step, seed)
            left[step] = {(x, a) for x, domain in enumerate(domains or ()) for a in domain}
        assert left["maxfvc"] <= left["pifvc"] <= left["afvc"] >= left["safvc"]
        strictly_stronger |= {(a, b) for a in STEPS for b in STEPS if left[b] - left[a]}
        strictly_stronger |= {("afvc", "ac")} if len(left["afvc"]) < 18 else set()
    assert strictly_stronger >= {("afvc", "ac"), ("pifvc", "afvc"), ("safvc", "afvc"), ("maxfvc", "pifvc")}


def test_the_papers_figure_5():
    """With z = 0, y would have to take both of its values to conflict with both failed values."""
    network = arcsieve.Network()
    w, x, y, z = (network.var(range(2)) for _ in range(4))
    for holder, neighbour, value in [(w, y, 1), (w, z, 1), (x, y, 0), (x, z, 1)]:
        network.add((holder != 1) | (neighbour != value))
    assert [by_step(step, network, [(0, 1), (1, 1)])[z.index] for step in STEPS] == [{0, 1}, {1}, {1}, {1}]


def test_a_value_with_a_non_binary_constraint_is_no_failed_value():
    network = arcsieve.Network()
    w, y, a, b = (network.var(range(2)) for _ in range(4))
    for condition in ((w == 0) | (y == 0), (w == 0) | (a == b), a != b):
        network.add(condition)
    assert domains_of(arcsieve.reduce(network, steps=["probe", *STEPS])) == [{0}, {0, 1}, {0, 1}, {0, 1}]


@pytest.mark.parametrize("strength", ["fvc", "afvc"])
def test_mac_with_failed_values_is_still_exact(strength):
    for seed in range(60):
        for network in (planted_network(seed), generators.random_binary(7, 3, 0.8, 0.25, seed)):
            expected = naive.solutions(network)
            assert solved("mac", network, failed_values=strength) == answer_of(network, expected), seed
            assert enumerated("mac", network, failed_values=strength) == sorted(expected), seed


@pytest.mark.interpreted
def test_probing_a_small_network_leaves_the_values_of_its_solutions():
    beyond_sac = 0
    for seed in range(30):
        network = generators.random_binary(5, 5, 0.5, 0.2, seed)
        for x, y in itertools.combinations(network.variables, 2):  # only the last pigeon can take the fifth hole
            network.add((x != y) & (x < 4))
        expected = [set(column) for column in zip(*naive.solutions(network))] or None
        assert domains_of(arcsieve.reduce(network, steps=["probe"])) == expected
        beyond_sac += domains_of(arcsieve.reduce(network, steps=["sac"])) != expected
    assert beyond_sac
