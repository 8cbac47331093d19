"""Each recogniser against brute force: on its planted structure, on a near miss, and among other constraints."""

import contextlib
import itertools
import random

import pytest
from ortools.sat.python import cp_model

from arcsieve.bridge.files.loading import as_network
from arcsieve.models.evaluator import cost_of, violations
from arcsieve.models.expressions import total
from arcsieve.models.runtime.timing import Deadline
from arcsieve.native.recognition.form import RefutedError
from arcsieve.native.recognition.reading import form_of
from arcsieve.native.recognition.restating import RECOGNISERS, restate
from tests import random_networks
from tests.native.recognition import planted
from tests.native.recognition.author import Author
from tests.native.recognition.planted import PLANTED
from tests.native.recognition.trial import (
    as_cp_model,
    assert_form_is_equivalent,
    assert_same_answer,
    best_solution,
    try_planted,
)
from tests.support import brute_force, seeds

each_structure = pytest.mark.parametrize("plant", PLANTED, ids=lambda plant: plant.__name__)


def fires(plant, findings):
    return any(PLANTED[plant] in finding for finding in findings)


def model_of(plant, seed):
    author = Author(random.Random(seed))
    plant(author, False)
    return author.published()


@each_structure
def test_a_planted_structure_is_found_and_the_optimum_kept(plant):
    results = [try_planted(plant, random.Random(seed)) for seed in seeds(10)]
    assert sum(fires(plant, findings) for findings in results) >= 0.6 * len(results)


@each_structure
def test_a_near_miss_is_left_alone(plant):
    for seed in seeds(10):
        author = Author(random.Random(seed))
        plant(author, True)
        assert not fires(plant, restate(author.published()).findings)


@each_structure
def test_other_constraints_and_missing_ones_are_respected(plant):
    for seed in seeds(10)[::3]:
        try_planted(plant, random.Random(seed), meddling=2)
        try_planted(plant, random.Random(seed), damaged=True)


@pytest.mark.parametrize("make", [random_networks.mixed_network, random_networks.unequal_sums_network])
def test_the_normal_form_has_the_same_solutions(make):
    for seed in seeds(40):
        network = make(seed)
        assert_form_is_equivalent(network, brute_force(network))


@pytest.mark.parametrize(
    "plant",
    [planted.bins, planted.positions, planted.seating, planted.project, planted.ranked_tour, planted.successors],
)
def test_a_hinted_solution_is_carried_to_one_that_survives(plant):
    carried = 0
    for seed in seeds(10):
        network = model_of(plant, seed)
        if (solution := best_solution(network)) is None:
            continue
        restatement = restate(network)
        whole = restatement.whole(dict(enumerate(solution)))
        twin = [whole.hints[x] for x in range(len(whole.domains))]
        assert not list(violations(whole, twin))
        assert cost_of(whole, twin) == cost_of(network, solution)
        carried += fires(plant, restatement.findings)
    assert carried >= 5


def test_a_value_that_one_choice_must_take_is_taken_in_the_weighted_network():
    author = Author(random.Random(0))
    services = [author.one_hot(3) for _ in range(3)]
    author.exactly_one([service[0] for service in services])
    for service, neighbour in itertools.pairwise(services):
        author.pay(50, service[0])
        author.both(service[1], neighbour[2], 3)
    author.pay(40, services[-1][0])
    network = author.network.copy()
    network.minimize(total(price * variable for price, variable in author.prices))
    assert fires(planted.placement, assert_same_answer(network, 40, author.rng))


def test_an_assumption_may_be_made_or_not():
    for seed in seeds(10):
        network = model_of(planted.bins, seed)
        rng = random.Random(seed)
        assumed = network.with_assumptions([rng.choice(network.variables) == 1])
        whole = restate(assumed).whole({})
        for ours, theirs in (
            (whole.with_assumptions_posted(), assumed.with_assumptions_posted()),
            (whole.with_assumptions(()), network),
        ):
            found, expected = best_solution(ours), best_solution(theirs)
            assert (found and cost_of(ours, found)) == (expected and cost_of(theirs, expected))


def test_a_deadline_that_has_passed_leaves_the_model_as_it_is_for_this_call_only():
    network = model_of(planted.bins, 0)
    restatement = restate(network, Deadline(0))
    assert not restatement.is_complete and not restatement.findings
    assert list(restatement.whole({}).constraints) == list(network.constraints)
    assert restate(network).findings


def test_a_network_is_recognised_once_until_it_grows():
    network = model_of(planted.bins, 0)
    hinted, restatement = network.with_hints({0: 1}), restate(network)
    size = len(restatement.whole({}).domains)
    network.add(network.bool_var() == 1)
    assert restate(hinted) is restatement and restate(network) is not restatement
    assert len(restatement.whole({}).domains) == size


@each_structure
def test_recognising_only_reads(plant):
    for seed in seeds(10)[::3]:
        with contextlib.suppress(RefutedError):
            form = form_of(model_of(plant, seed), Deadline())
            before = dict(form.rows), dict(form.others), dict(form.cost), list(form.domains), list(form.aside)
            for recognise in RECOGNISERS:
                recognise(form)
            assert (form.rows, form.others, form.cost, form.domains, form.aside) == before


@pytest.mark.parametrize("in_blocks", [False, True])
def test_a_structure_knows_the_constraints_and_variables_that_it_came_from(in_blocks):
    author = Author(random.Random(0))
    first, second = author.integer(range(9)), author.integer(range(9))
    author.add(first + 2 * second >= 5)
    planted.ranked_tour(author, False)
    network = as_network(as_cp_model(author.network)) if in_blocks else author.network
    [tour] = restate(network).structures
    assert tour.provenance.constraints == tuple(range(1, len(network.constraints)))
    assert tour.provenance.variables == tuple(range(2, len(author.network.domains)))


def test_blocks_are_read_as_their_trees_are():
    for seed in seeds(60):
        rng, model = random.Random(seed), cp_model.CpModel()
        booleans = [model.new_bool_var("") for _ in range(4)]
        literals = [*booleans, *(~x for x in booleans), model.new_constant(rng.randint(0, 1))]
        variables = [*booleans, model.new_int_var(-1, 2, ""), model.new_int_var(0, 2, "")]
        for _ in range(3):
            target, *operands = some = rng.choices(literals, k=rng.randint(2, 4))
            side = sum(rng.randint(-4, 4) * x for x in rng.sample(variables, rng.randint(1, 3))) + booleans[0]
            when = rng.sample(literals, rng.randint(0, 2))
            way = rng.randrange(7)
            if way < 2:
                (model.add_max_equality, model.add_multiplication_equality)[way](target, operands)
            elif way < 4:
                (model.add_bool_or, model.add_bool_and)[way - 2](some).only_enforce_if(when)
            else:
                model.add((side <= 1, side == 1, side != 0)[way - 4]).only_enforce_if(when)
        network = as_network(model)
        assert_form_is_equivalent(network, brute_force(network))
