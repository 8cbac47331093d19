"""HiGHS, SCIP, Pumpkin and the aimed SAT backend: the right answer or none, from scratch and from an incumbent."""

import random

import pytest

from arcsieve.bridge.files.loading import as_network
from tests import opinions
from tests.opinions import SECOND_ENGINES, gives_the_answer, incumbents_of, priced
from tests.random_networks import GLOBALS, global_network, mixed_network, planted_network, weighted_network
from tests.random_protos import KINDS, proto_solutions, random_model
from tests.support import brute_force, seeds


def share_answered(cases, engines=SECOND_ENGINES):
    """Each case is a network and its solutions. Every engine gets one kind of incumbent, and the kinds take turns."""
    answered = []
    for seed, (network, solutions) in enumerate(cases):
        rng = random.Random(seed)
        network = priced(network, rng) if seed % 5 else network
        incumbents = incumbents_of(network, solutions, rng)
        for turn, name in enumerate(engines, seed):
            answered.append(gives_the_answer(name, network, solutions, incumbents[turn % len(incumbents)]))
    return sum(answered) / len(answered)


def solved_by_brute_force(networks):
    return [(network, brute_force(network)) for network in networks]


@pytest.mark.parametrize("kind", GLOBALS)
def test_globals(kind):
    assert share_answered(solved_by_brute_force(global_network(kind, seed) for seed in seeds(10))) == 1


@pytest.mark.parametrize("kind", KINDS)
def test_every_cpsat_kind(kind):
    models = (random_model(kind, seed) for seed in seeds(10))
    assert share_answered((as_network(model), proto_solutions(proto)) for proto, model in models) == 1


@pytest.mark.parametrize("make", [mixed_network, planted_network, lambda seed: weighted_network(seed, cliques=2)])
def test_expressions_relations_and_cost_tables(make):
    assert share_answered(solved_by_brute_force(map(make, seeds(20)))) > 0.95


@pytest.mark.parametrize("family", [opinions.deliveries, opinions.tour])
def test_routes(family):
    assert share_answered(map(family, seeds(10)), ["highs", "scip"]) == 1


@pytest.mark.parametrize("name", SECOND_ENGINES)
def test_an_incumbent_brings_a_horizon_of_2_to_the_42_into_range(name):
    for seed in seeds(10):
        network, solutions = opinions.far_horizon(seed)
        _, optimum, next_best, *_ = incumbents_of(network, solutions, random.Random(seed))
        assert gives_the_answer(name, network, solutions, optimum), seed
        assert gives_the_answer(name, network, solutions, next_best), seed


@pytest.mark.parametrize("name", ["highs", "scip", "pumpkin"])
def test_without_an_incumbent_such_a_horizon_is_declined(name):
    assert not gives_the_answer(name, *opinions.far_horizon(0))


def test_a_bound_that_highs_rounds_past_the_optimum_is_not_believed():
    network, solutions = opinions.heavy_knapsack(495, 245_478)
    assert gives_the_answer("highs", network, solutions, (0, 0, 1, 0, 0, 0, 1))


@pytest.mark.parametrize("family", [opinions.heavy_knapsack, opinions.big_m_machine])
@pytest.mark.parametrize(("size", "least", "most"), [(2**18, 0.8, 1), (2**20, 0.5, 1), (2**33, 0, 0.3)])
def test_large_numbers_never_confirm_what_is_not_optimal(family, size, least, most):
    """The engines answer most models of moderate numbers, and decline most of huge ones."""
    is_slow_for_pumpkin = family is opinions.big_m_machine and size < 2**32
    engines = ["highs", "scip"] if is_slow_for_pumpkin else ["highs", "scip", "pumpkin"]
    share = share_answered((family(seed, size) for seed in seeds(10)), engines)
    assert least <= share <= most
