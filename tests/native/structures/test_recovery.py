"""What is recovered from models whose decisions were planted, in several spellings and orders."""

import random
from itertools import pairwise, permutations, product

import numpy as np
import pytest
from ortools.sat.python import cp_model

import arcsieve
from arcsieve.bridge.files.loading import as_network
from arcsieve.native.structures.findings import described
from arcsieve.native.structures.recovery import recovered
from benchmarks import fleets
from benchmarks.common import cp_model_at
from tests import realistic_models
from tests.samples import shuffled
from tests.support import INSTANCES, needs_instances


def summary(model):
    structures = recovered(as_network(model))
    order = structures.order
    lists = sorted((family.size, len(family.layers), family.is_machines) for family in structures.families)
    return sorted(order.choices.literals.lengths.tolist()), len(order.singles), lists


def roster(seed):
    """Five nurses, six days and three shifts. All else is a definition or a penalty, in a spelling that is drawn."""
    rng, model = random.Random(seed), cp_model.CpModel()
    on = {key: model.new_bool_var("") for key in product(range(5), range(6), range(3))}
    works, costs = {}, []
    for nurse, day in product(range(5), range(6)):
        shifts = [on[nurse, day, shift] for shift in range(3)]
        works[nurse, day] = model.new_bool_var("")
        if rng.random() < 0.5:
            model.add(works[nurse, day] == sum(shifts))
        else:
            model.add_at_most_one(shifts)
            model.add_max_equality(works[nurse, day], shifts)
    for day, shift in product(range(6), range(3)):
        lack, spare = model.new_int_var(0, 5, ""), model.new_int_var(0, 5, "")
        staff = sum(on[nurse, day, shift] for nurse in range(5))
        model.add(staff + lack - spare == 1 if rng.random() < 0.5 else staff + lack >= 1)
        costs += [30 * lack, spare]
    for nurse, day in product(range(5), range(5)):
        both, pair = model.new_bool_var(""), [works[nurse, day], works[nurse, day + 1]]
        match rng.randrange(4):
            case 0:
                model.add(both >= sum(pair) - 1)
            case 1:
                model.add_multiplication_equality(both, pair)
            case 2:
                model.add_bool_and(pair).only_enforce_if(both)
                model.add_bool_or([~each for each in pair]).only_enforce_if(~both)
            case 3:
                model.add(sum(pair) == 2).only_enforce_if(both)
                model.add(sum(pair) <= 1).only_enforce_if(~both)
        costs.append(rng.randint(1, 9) * both)
    busiest, total = model.new_int_var(0, 6, ""), model.new_int_var(0, 10**4, "")
    for nurse in range(5):
        model.add(busiest >= sum(works[nurse, day] for day in range(6)))
    model.add(total == sum(costs) + 5 * busiest)
    model.minimize(total)
    return model


def tour(spelling, seed):
    """Through seven customers. A near miss has the rows of a tour, and allows more, or less."""
    rng, model, nodes = random.Random(seed), cp_model.CpModel(), range(8)
    arcs = {pair: model.new_bool_var("") for pair in permutations(nodes, 2)}
    ranks = [model.new_int_var(0, 7 if node else 0, "") for node in nodes]
    visits = [model.new_bool_var("") if spelling == "selective" and node else 1 for node in nodes]
    if spelling == "successors":
        following = [model.new_int_var(0, 7, "") for _ in nodes]
        model.add_all_different(following)
        for node in nodes:
            model.add(following[node] != node)
        for (i, j), arc in arcs.items():
            model.add(following[i] == j).only_enforce_if(arc)
            model.add(following[i] != j).only_enforce_if(~arc)
    for node in nodes if spelling != "successors" else ():
        model.add(sum(arcs[node, other] for other in nodes if other != node) == visits[node])
        model.add(sum(arcs[other, node] for other in nodes if other != node) == visits[node])
    for (i, j), arc in arcs.items():
        if not j or (spelling == "some ranks missing" and {i, j} <= {1, 2, 3}):
            continue
        if spelling in ("successors", "selective"):
            model.add(ranks[j] == ranks[i] + 1).only_enforce_if(arc)
        elif spelling == "falling ranks" and i:
            model.add(ranks[j] <= ranks[i] - 1).only_enforce_if(arc)
        elif i:
            model.add(ranks[i] - ranks[j] + (6 if spelling == "small big-M" else 8) * (arc - 1) <= -1)
    prizes = sum(rng.randint(10, 40) * visit for visit in visits)
    model.minimize(sum(rng.randint(1, 60) * arc for arc in arcs.values()) - prizes)
    return model


def shop(is_flexible, seed):
    """Four jobs of three tasks, on three machines."""
    rng, model = random.Random(seed), cp_model.CpModel()
    machines, makespan = [[], [], []], model.new_int_var(0, 200, "")
    for _ in range(4):
        starts, ends = ([model.new_int_var(0, 200, "") for _ in range(3)] for _ in range(2))
        for start, end, first in zip(starts, ends, rng.sample(range(3), 3)):
            options = [first, (first + 1) % 3] if is_flexible else [first]
            takes = [model.new_bool_var("") for _ in options]
            model.add_exactly_one(takes)
            for machine, taken in zip(options, takes):
                machines[machine].append(model.new_optional_interval_var(start, rng.randint(2, 9), end, taken, ""))
        for (_, end), (start, _) in pairwise(zip(starts, ends)):
            model.add(start >= end)
        model.add(makespan >= ends[-1])
    for tasks in machines:
        model.add_no_overlap(tasks)
    model.minimize(makespan)
    return model


def optimum(model):
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    return solver.objective_value if solver.solve(model) == cp_model.OPTIMAL else None


@pytest.mark.parametrize("seed", range(4))
def test_a_roster_is_its_shifts(seed):
    model = roster(seed)
    assert summary(model) == summary(shuffled(model, seed)) == ([3] * 30, 0, [])


@pytest.mark.parametrize("spelling", fleets.SPELLINGS)
@pytest.mark.parametrize("has_windows", [False, True])
def test_a_fleet_is_its_customers(spelling, has_windows):
    fleet = fleets.Fleet.drawn(8, has_windows, 1)
    model = fleets.model_of(fleet, spelling)
    layers = fleet.vehicles if spelling == "arcs_for_each_vehicle" else 1
    for each in (model, shuffled(model, 1), shuffled(model, 2)):
        assert summary(each) == ([], 0, [(8, layers, False)])


@pytest.mark.parametrize("spelling", ["big-M", "falling ranks", "successors", "selective"])
def test_a_tour_is_its_customers(spelling):
    for seed in range(3):
        assert summary(shuffled(tour(spelling, seed), seed)) == ([], 0, [(7, 1, False)])


@pytest.mark.parametrize("is_flexible", [False, True])
def test_a_shop_is_its_sequences(is_flexible):
    for seed in range(3):
        lists = [(12, 3, True)] if is_flexible else [(4, 1, True)] * 3
        assert summary(shuffled(shop(is_flexible, seed), seed)) == ([], 0, lists)


@pytest.mark.parametrize("spelling", ["some ranks missing", "small big-M", "selective", "successors"])
def test_a_near_miss_brings_no_false_solution_bound_or_proof(spelling):
    for seed in range(2):
        model = shuffled(tour(spelling, seed), seed)
        best, found = optimum(model), arcsieve.solve(model, backend="local", time_limit=0.15, reduce=False)
        assert found.bound is None
        assert found.status in ("SAT", "UNKNOWN") if best is not None else found.status == "UNKNOWN"
        assert found.objective is None or found.objective >= best
        assert arcsieve.solve(model).objective == best


@pytest.mark.parametrize("kind", ["roster", "bins", "routes", "flexible_shop", "rectangles"])
def test_the_order_of_a_model_does_not_matter(kind):
    for seed in range(5):
        model = realistic_models.realistic_model(kind, seed)
        if optimum(model) is not None:
            assert summary(shuffled(model, seed)) == summary(model), seed


@needs_instances
@pytest.mark.parametrize("name", ["student-teams", "italian-primary-timetable", "share-a-ride-mtz"])
def test_nor_does_that_of_a_real_one(name):
    model = cp_model_at(INSTANCES / "hard" / f"{name}.pb.xz")
    assert summary(shuffled(model, 1)) == summary(model)


def test_findings_are_in_plain_words():
    def findings(model):
        return described(recovered(as_network(model)))

    fleet = fleets.model_of(fleets.Fleet.drawn(8, True, 1), "mtz")
    assert findings(fleet) == ["routes from a depot through 8 stops; 16 times, loads or ranks follow from the order"]
    assert findings(shop(True, 0)) == ["the order of 12 tasks on 3 machines; their starts follow from it"]
    assert findings(roster(0))[0].startswith("the decisions are 30 choices; ")


def test_a_solution_survives_the_round_trip():
    for seed in range(3):
        model = shop(True, seed)
        solution = list(arcsieve.solve(model, backend="cpsat", workers=1).solution.values())
        structures = recovered(as_network(model))
        values, is_known = structures.flat_values(solution)
        assert structures.solution(values) == solution
        assert np.all(is_known[: len(solution)])
