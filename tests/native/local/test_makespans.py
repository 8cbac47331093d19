"""The searches for job shops and projects, against CP-SAT's optimum."""

import random
from itertools import islice

import pytest
from ortools.sat.python import cp_model

from arcsieve.bridge.files.loading import as_network
from arcsieve.models.evaluator import objective_of, violations
from arcsieve.models.runtime.timing import Deadline
from arcsieve.native.local.driver import LocalSearch
from arcsieve.native.local.program import Program
from arcsieve.native.structures.recovery import recovered
from tests.samples import shuffled

HORIZON = 500


def shop(seed, choices, twist=None):
    """Five jobs of four tasks, with release dates and times in transit. A job may visit a machine twice."""
    rng, model = random.Random(seed), cp_model.CpModel()
    machines, ends, anywhere = [[] for _ in range(4)], [], []
    for _ in range(5):
        end = rng.randrange(5)
        for _ in range(4):
            start, ready = model.new_int_var(0, HORIZON, ""), end + rng.randrange(3)
            model.add(start >= ready)
            end = model.new_int_var(0, HORIZON, "")
            flags = [model.new_bool_var("") for _ in range(choices)]
            model.add_exactly_one(flags)
            for machine, flag in zip(rng.sample(machines, choices), flags):
                machine.append(model.new_optional_interval_var(start, rng.randint(2, 9), end, flag, ""))
            anywhere += [model.new_fixed_size_interval_var(start, 2, "")] * (twist == "crew")
        ends.append(end)
    for tasks in machines:
        model.add_no_overlap(tasks)
    if twist == "crew":
        model.add_cumulative(anywhere, [1] * len(anywhere), 2)
    model.add_max_equality(makespan := model.new_int_var(0, HORIZON, ""), ends)
    model.minimize(sum(ends) if twist == "flow time" else makespan)
    return shuffled(model, seed)


def project(seed, has_ends):
    """Twelve tasks, some of no length, on two resources and a machine."""
    rng, model = random.Random(seed), cp_model.CpModel()
    tasks, ends = [], []
    for _ in range(12):
        start, length = model.new_int_var(rng.randrange(3), HORIZON, ""), rng.randrange(8)
        end = model.new_int_var(0, HORIZON, "") if has_ends else start + length
        tasks.append(model.new_interval_var(start, length, end, ""))
        for earlier in rng.sample(ends, min(len(ends), rng.randrange(2))):
            model.add(start >= earlier + rng.randrange(2))
        ends.append(end)
    for _ in range(2):
        model.add_cumulative(tasks, [rng.randrange(5) for _ in tasks], 6)
    model.add_no_overlap(rng.sample([task for task in tasks if task.size_expr() != 0], 3))
    model.add_max_equality(makespan := model.new_int_var(0, HORIZON, ""), ends)
    model.minimize(makespan)
    return shuffled(model, seed)


def searched(model, slices):
    network = as_network(model)
    search = LocalSearch(Program(recovered(network)), 0, {})
    for _ in islice(search.episodes(Deadline()), slices):
        pass
    values = search.structures.solution(search.best)
    assert search.has_solution and not list(violations(network, values))
    return search, objective_of(network, values)


def optimum(model):
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    assert solver.solve(model) == cp_model.OPTIMAL
    return solver.objective_value


@pytest.mark.parametrize("choices", [1, 2])
def test_it_finds_the_optimum_of_a_small_shop_without_the_general_moves(choices):
    for seed in range(6):
        search, makespan = searched(model := shop(seed, choices), 10)
        assert (makespan, search.search.moves) == (optimum(model), 0), seed


@pytest.mark.parametrize("has_ends", [False, True])
def test_it_finds_the_optimum_of_a_small_project_and_then_makes_no_general_move(has_ends):
    for seed in range(6):
        (early, _), (late, makespan) = (searched(model := project(seed, has_ends), slices) for slices in (5, 10))
        assert (makespan, late.search.moves) == (optimum(model), early.search.moves), seed


@pytest.mark.parametrize("twist", ["crew", "flow time"])
def test_the_general_search_takes_over_where_the_model_says_more(twist):
    assert searched(shop(0, 1, twist), 100)[0].search.moves > 100
