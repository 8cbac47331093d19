import itertools

import pytest

import arcsieve
from arcsieve.models import generators
from arcsieve.models.runtime.timing import Deadline
from arcsieve.native.engine.state import NONE
from arcsieve.native.reducers.colouring import microstructure
from arcsieve.native.reducers.colouring.dominance import Colourist
from arcsieve.native.reducers.workspace import Effort, Workspace
from tests.native.reducers import naive
from tests.support import domains_of, instance, needs_instances


def loaded(network):
    colourist = Colourist(Workspace(network, Deadline()), Effort())
    if not colourist.load(list(range(len(network.variables)))):
        return None, []
    micro = colourist.micro
    vertices = [(x, list(network.domains[x])[i]) for x, i in zip(micro.variable[: micro.vertices], micro.index)]
    return colourist, vertices


def crowded_network(seed):
    """Four variables that must differ, on domains of two to four values, and some noise."""
    network = generators.random_binary(5, 5, 0.3, 0.2, seed)
    for x, y in itertools.combinations(network.variables[:4], 2):
        network.add(x != y)
    for x in network.variables[:3]:
        network.add(x <= (1 if seed % 5 == 0 else 2 + (seed + x.index) % 4 // 3))
    return network


@pytest.mark.interpreted
def test_dsatur_equals_the_definition():
    for seed in range(20):
        network = generators.random_binary(6, 4, 0.7, 0.3, seed)
        (colourist, vertices), compatible = loaded(network), naive.compatibility(naive.relations_of(network))
        if colourist is None:
            continue
        colourist.micro.priority[: len(vertices)] = range(len(vertices))
        microstructure.colour_by_dsatur(colourist.micro)
        adjacent = {v: [w for w in vertices if w != v and compatible(v, w)] for v in vertices}
        colour = {}
        while uncoloured := [v for v in vertices if v not in colour]:
            seen = {v: {colour[w] for w in adjacent[v] if w in colour} for v in uncoloured}
            v = max(uncoloured, key=lambda v: (len(seen[v]), len(adjacent[v]), vertices.index(v)))
            colour[v] = min(set(range(len(vertices))) - seen[v])
        assert colourist.micro.graph.edges[: len(vertices)].tolist() == [colour[v] for v in vertices]


@pytest.mark.parametrize("colouring", [microstructure.colour_by_dsatur, microstructure.colour_by_wide_classes])
def test_colourings_are_proper_and_filtering_equals_the_definition(colouring):
    fired = 0
    for seed in range(60):
        network = crowded_network(seed)
        (colourist, vertices), compatible = loaded(network), naive.compatibility(naive.relations_of(network))
        if colourist is None:
            continue
        colourist.colour(colouring)
        colour = dict(zip(vertices, colourist.micro.graph.edges.tolist()))
        assert not any(colour[v] == colour[w] and compatible(v, w) for v, w in itertools.combinations(vertices, 2))
        choices = [[v for v in vertices if v[0] == x] for x in range(5)]
        viable = {v for row in itertools.product(*choices) if len({colour[v] for v in row}) == 5 for v in row}
        doomed = microstructure.filter_colours(colourist.micro)
        assert viable == (
            set() if doomed == NONE else {v for v, gone in zip(vertices, colourist.micro.is_doomed) if not gone}
        )
        fired += doomed != 0
    assert fired >= 3


@pytest.mark.interpreted
def test_it_removes_what_arc_consistency_cannot():
    fired = 0
    for seed in range(40):
        network = crowded_network(seed)
        reduction = arcsieve.reduce(network, steps=["ac", "dominance"])
        assert naive.solutions(reduction.network) == naive.solutions(network)
        fired += reduction.steps[-1].removed > 0
    assert fired >= 5


def test_the_papers_three_pigeons_fall_to_the_plain_colour_bound():
    assert domains_of(arcsieve.reduce(generators.pigeons(3), steps=["ac"])) is not None
    assert arcsieve.reduce(generators.pigeons(3), steps=["color"]).status == "UNSAT"
    assert arcsieve.reduce(generators.queens(5), steps=["color"]).status == "UNKNOWN"


def test_a_microstructure_that_is_too_large_is_not_built(monkeypatch):
    assert arcsieve.reduce(generators.pigeons(12), steps=["dominance"]).status == "UNSAT"
    monkeypatch.setattr(microstructure, "MOST_VERTICES", 100)
    assert arcsieve.reduce(generators.pigeons(12), steps=["dominance"]).steps[0].checks is None


@needs_instances
@pytest.mark.parametrize("name", ["Blackhole-4-07-0_X2", "Blackhole-4-07h-1_X2", "homer-k12", "Pigeons-dec-10"])
@pytest.mark.parametrize("steps", [None, ["sac", "dominance"]])
def test_it_refutes_what_solvers_find_hard(name, steps):
    assert arcsieve.reduce(instance(name), steps=steps).status == "UNSAT"
