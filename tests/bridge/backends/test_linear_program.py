"""The parts of the linearisation that reason: each must fire, and must lose no point that it promises to keep."""

import itertools
import random

import pytest

from arcsieve.bridge.backends.mip.bins import add_packing_cuts
from arcsieve.bridge.backends.mip.cliques import grown
from arcsieve.bridge.backends.mip.colours import interchangeable_colours
from arcsieve.bridge.backends.mip.engines import Engine, Question, ask
from arcsieve.bridge.backends.mip.linearisation import Linearisation
from arcsieve.bridge.backends.mip.loads import loads_in
from arcsieve.bridge.backends.mip.program import Program, value_at
from arcsieve.models.linear import LinearForm, combine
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
        shrunk += row is not None and bool(row.terms) and row.terms != excess.terms
        for point in itertools.product(*(range(high + 1) for high in program.highs)):
            assert (row is None or value_at(LinearForm(row.terms), point) <= row.limit) == (
                value_at(excess, point) <= 0
            )
    assert shrunk > len(seeds(300)) / 5


def test_cliques_cover_the_edges_and_invent_none():
    for seed in seeds(30):
        edges = random.Random(seed).sample(list(itertools.combinations(range(-4, 5), 2)), 24)
        cliques = grown(edges)
        assert {pair for clique in cliques for pair in itertools.combinations(sorted(clique), 2)} == set(edges)
        assert len(cliques) < len(edges)


@pytest.mark.parametrize("seed", range(6))
def test_capacity_cuts_are_found_in_every_spelling_and_keep_every_solution(seed):
    network, solutions = opinions.deliveries(seed)
    model, rng = Linearisation(network), random.Random(seed)
    points = [point_of(model, values) for values in solutions]
    probes = [[0.6 * rng.random() for _ in points[0]] for _ in range(5)]
    cuts = [cut for loads in loads_in(model.program) for probe in probes for cut in loads.cuts(probe)]
    assert cuts and all(value_at(cut, point) <= 0 for cut in cuts for point in points)


def test_colours_are_interchangeable_unless_one_detail_tells_them_apart():
    for seed in range(8):
        model = Linearisation(opinions.bins(seed)[0])
        assert (interchangeable_colours(model.program, model.cost) is None) == (seed % 2 == 1), seed


def test_packing_cuts_raise_the_relaxation_and_keep_every_solution():
    def relaxed_bound(model):
        question = Question(model.program.highs, model.program.rows, model.cost.terms, is_relaxed=True)
        return ask(Engine.HIGHS, question, None, 0).bound

    raised = 0
    for seed in range(0, 12, 2):
        network, solutions = opinions.bins(seed)
        model = Linearisation(network)
        before, plain_rows = relaxed_bound(model), len(model.program.rows)
        add_packing_cuts(model.program)
        raised += relaxed_bound(model) > before + 0.1
        for point in (point_of(model, values) for values in solutions):
            assert all(value_at(LinearForm(row.terms), point) <= row.limit for row in model.program.rows[plain_rows:])
    assert raised >= 3
