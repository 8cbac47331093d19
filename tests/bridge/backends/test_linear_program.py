"""The parts of the linearisation that reason: each must fire, and must lose no point that it promises to keep."""

import itertools
import random

import pytest

import arcsieve
from arcsieve.bridge.backends import limits
from arcsieve.bridge.backends.mip.linearisation import Linearisation
from arcsieve.bridge.backends.mip.loads import loads_in
from arcsieve.bridge.backends.mip.program import Program
from arcsieve.models.linear import combine
from tests import opinions
from tests.support import seeds


def point_of(model, values):
    """For a model whose columns are the network's variables."""
    point = [0] * len(model.program.highs)
    for form, value in zip(model.own, values):
        for column in form.terms:
            point[column] = value - form.offset
    return point


def test_a_row_is_shrunk_without_changing_its_integer_points():
    shrunk = 0
    for seed in seeds(300):
        rng, program = random.Random(seed), Program()
        columns = [program.integer(0, rng.randint(1, 3)) for _ in range(3)]
        excess = combine(columns, [rng.choice([-40, -6, -2, 1, 2, 4, 50]) for _ in columns], rng.randint(-60, 45))
        row = program.inequality(excess)
        shrunk += row is not None and bool(row.form.terms) and row.form.terms != excess.terms
        for point in itertools.product(*(range(high + 1) for high in program.highs)):
            assert (row is None or row.holds_at(point)) == (excess.at(point) <= 0)
    assert shrunk > len(seeds(300)) / 5


@pytest.mark.parametrize("steps", [0, 30, 10**6])
def test_cliques_cover_the_disequalities_however_few_steps_there_are(steps, monkeypatch):
    monkeypatch.setattr(limits, "CLIQUE_STEPS", steps)
    for seed in seeds(30):
        network = arcsieve.Network()
        variables = [network.var(range(5)) for _ in range(9)]
        edges = random.Random(seed).sample(list(itertools.combinations(range(9), 2)), 24)
        for x, y in edges:
            network.add(variables[x] != variables[y])
        cliques = Linearisation(network)._cliques()
        assert {pair for clique in cliques for pair in itertools.combinations(sorted(clique), 2)} == set(edges)
        assert (len(cliques) < len(edges)) == (steps > 0)


@pytest.mark.parametrize("seed", range(6))
def test_capacity_cuts_are_found_in_every_spelling_and_keep_every_solution(seed):
    network, solutions = opinions.deliveries(seed)
    model, rng = Linearisation(network), random.Random(seed)
    points = [point_of(model, values) for values in solutions]
    probes = [[0.6 * rng.random() for _ in points[0]] for _ in range(5)]
    cuts = [cut for loads in loads_in(model.program) for probe in probes for cut in loads.cuts(probe)]
    assert cuts and all(cut.at(point) <= 0 for cut in cuts for point in points)
