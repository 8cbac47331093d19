"""Restating as a user meets it: in `tighten`, `reduce`, `solve`, `check`, `CpSolver` and the commands."""

import itertools
import json
import random

import pytest
from ortools.sat.python import cp_model
from typer.testing import CliRunner

import arcsieve
from arcsieve.bridge.backends.protocol import Bound, Exhausted, Found, Task
from arcsieve.bridge.cli.program import app
from arcsieve.bridge.running import apart, tuning
from arcsieve.bridge.running.engines import Shape
from arcsieve.bridge.running.plans import automatic_plan
from arcsieve.bridge.running.portfolio import Portfolio
from arcsieve.bridge.running.request import Request
from arcsieve.models import generators
from arcsieve.models.evaluator import cost_of, holds
from arcsieve.models.expressions import total, variables_of
from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import Deadline, Timings
from arcsieve.native.recognition.restating import restate
from tests.native.recognition import planted
from tests.native.recognition.author import Author
from tests.native.recognition.trial import as_cp_model
from tests.support import domains_of, seeds


def written(plant, seed):
    """A model, and its optimum as the user sees it."""
    author = Author(random.Random(seed))
    plant(author, False)
    optimum, network = author.optimum(), author.published()
    return network, network.objective_value(optimum)


def count(model):
    return len(list(arcsieve.solutions(model, backend="sat")))


def packing(weights, room):
    model = cp_model.CpModel()
    used = [model.new_bool_var(f"used{b}") for b in range(len(weights))]
    items = [[model.new_bool_var("") for _ in used] for _ in weights]
    for item in items:
        model.add_exactly_one(item)
    for b, flag in enumerate(used):
        model.add(sum(weight * item[b] for weight, item in zip(weights, items)) <= room * flag)
    model.minimize(sum(used))
    return model, items, used


def test_tighten_keeps_the_users_variables_names_strategy_and_hint():
    model, items, used = packing([6, 6, 5, 4, 3], 10)
    model.add_decision_strategy(used, cp_model.CHOOSE_FIRST, cp_model.SELECT_MIN_VALUE)
    for item, place in zip(items, [4, 2, 1, 4, 2]):
        for b, literal in enumerate(item):
            model.add_hint(literal, b == place)
    for b, flag in enumerate(used):
        model.add_hint(flag, b in (1, 2, 4))
    tight = arcsieve.tighten(model, keep="one")
    assert [v.name for v in tight.proto.variables][:30] == [v.name for v in model.proto.variables]
    assert str(tight.proto.search_strategy[0]) == str(model.proto.search_strategy[0])
    solver = cp_model.CpSolver()
    solver.parameters.fix_variables_to_their_hinted_value = True
    assert solver.solve(tight) == cp_model.OPTIMAL and solver.objective_value == 3
    assert [solver.value(flag) for flag in used] == [1, 1, 1, 0, 0]
    assert arcsieve.verify(model, list(solver.response_proto.solution)[:30])


def test_only_keep_one_drops_solutions():
    model, _, _ = packing([6, 6, 5], 10)
    assert count(model) == count(arcsieve.tighten(model)) == 6
    assert count(arcsieve.tighten(model, keep="one")) == 1
    with pytest.raises(arcsieve.ModelError, match="keep is 'all' or 'one'"):
        arcsieve.tighten(model, keep="some")


@pytest.mark.parametrize("plant", [planted.positions, planted.project, planted.bins])
def test_a_restated_reduction_lifts_through_a_map(plant, tmp_path):
    network, optimum = written(plant, 2)
    model, small, lift_map, answer = (str(tmp_path / name) for name in ("m.pb", "small.pb", "m.map", "answer.json"))
    arcsieve.save(network, model)

    def run(*arguments):
        return json.loads(CliRunner().invoke(app, [*arguments, "--json"], catch_exceptions=False).stdout)

    reduction = run("reduce", model, "--keep", "one", "-o", small, "--map", lift_map, "--domains")
    assert any(planted.PLANTED[plant] in finding for finding in reduction["findings"])
    assert set(reduction["findings"]) <= {*run("info", model)["findings"], reduction["findings"][-1]}
    assert all(name in arcsieve.load(model) for name in reduction["domains"])
    (tmp_path / "answer.json").write_text(json.dumps(run("solve", small, "--backend", "cpsat", "--no-reduce")))
    assert run("lift", model, answer, "--map", lift_map)["objective"] == optimum


@pytest.mark.parametrize("plant", [planted.bins, planted.seating, planted.placement, planted.positions, planted.plants])
def test_each_shape_settles_a_race_by_itself(plant):
    network, optimum = written(plant, 2)
    request = Request.of(Task(network, workers=2), Deadline(60))
    plan = [engine for engine in automatic_plan(request) if engine.makes or engine.on is not Shape.ORIGINAL]
    plan = [engine for engine in plan if Shape.REDUCED not in (engine.on, *engine.makes)]
    with Portfolio(request, plan, Timings()) as portfolio:
        list(portfolio.until_answered())
    assert portfolio.board.is_settled and network.objective_value(portfolio.board.cost) == optimum
    assert any(planted.PLANTED[plant] in finding for finding in portfolio.findings)


def mycielski_colouring(rounds, colours):
    """Without a triangle, so no clique bounds it: it needs `rounds + 2` colours."""
    size, edges = 2, [(0, 1)]
    for _ in range(rounds):
        edges += [(a + size, b) for edge in edges for a, b in (edge, edge[::-1])]
        edges += [(size + vertex, 2 * size) for vertex in range(size)]
        size = 2 * size + 1
    model = cp_model.CpModel()
    used = [model.new_bool_var("") for _ in range(colours)]
    lines = [[model.new_bool_var("") for _ in used] for _ in range(size)]
    for line in lines:
        model.add_exactly_one(line)
    for (a, b), (colour, flag) in itertools.product(edges, enumerate(used)):
        model.add(lines[a][colour] + lines[b][colour] <= flag)
    model.minimize(sum(used))
    return model, used


def test_the_solver_reports_what_it_found_and_answers_on_the_users_variables(monkeypatch):
    monkeypatch.setattr(tuning, "OPTIMISING_HEAD_START", 0)
    model, used = mycielski_colouring(3, 24)
    solver = arcsieve.CpSolver()
    solver.parameters.num_workers = 2
    solver.parameters.symmetry_level = 0  # or CP-SAT may finish before anything has been recognised
    assert solver.solve(model) == cp_model.OPTIMAL
    assert solver.objective_value == sum(map(solver.value, used)) == 5
    assert len(solver.response_proto.solution) == len(model.proto.variables)
    assert "24 interchangeable values" in solver.findings[0]


def test_one_core_restates_first():
    network, optimum = written(planted.ranked_tour, 0)
    result = arcsieve.solve(as_cp_model(network), workers=1)
    assert (result.status, result.objective) == ("OPTIMUM", optimum) and "made a circuit" in result.findings[-1]
    assert not arcsieve.solve(as_cp_model(network), workers=1, reduce=False).findings


def test_a_restated_run_counts_as_a_reduced_one():
    report = arcsieve.check(packing([6, 6, 5, 4, 3], 10)[0], wait=True, workers=2)
    assert (report.verdict, report.objective) == ("AGREE", 3) and report.findings
    assert sum(run.backend == "cpsat" and run.reduced for run in report.runs) == 2


def test_parts_give_bounds_and_solutions_of_the_whole():
    for seed in seeds(10):
        network, optimum = written(planted.plants, seed)
        parts = restate(network).parts
        options = {"parts": parts.networks}
        events = list(apart.run(Task(network, options=options)))
        values = parts.lift([event.values for event in events if isinstance(event, Found)][-1])
        assert arcsieve.verify(network, values).objective == optimum
        if network.objective is not None:
            assert max(event.cost for event in events if isinstance(event, Bound)) == cost_of(network, values)


def test_one_part_without_a_solution_refutes_all():
    parts = [generators.queens(4), generators.queens(3)]
    assert list(apart.run(Task(parts[0], options={"parts": parts}))) == [Exhausted()]


def one_hot_twin(network):
    twin = Network()
    lines = [{value: twin.bool_var() for value in domain} for domain in network.domains]
    for line in lines:
        twin.add(total(line.values()) == 1)
    for condition in network.constraints:
        x, y = (variable.index for variable in variables_of(condition))
        for one, other in itertools.product(lines[x], lines[y]):
            if not holds(condition, {x: one, y: other}):
                twin.add(lines[x][one] + lines[y][other] <= 1)
    return twin, lines


def test_sac_removes_from_one_hot_booleans_what_it_removes_from_integers():
    beyond_arcs = 0
    for seed in seeds(25):
        network = generators.random_binary(9, 5, 0.6, 0.4, seed)
        twin, lines = one_hot_twin(network)
        expected = domains_of(arcsieve.reduce(network, steps="sac"))
        left = domains_of(arcsieve.reduce(twin, steps="sac"))
        assert (left and [{value for value, x in line.items() if 1 in left[x.index]} for line in lines]) == expected
        beyond_arcs += expected != domains_of(arcsieve.reduce(network, steps="ac"))
    assert beyond_arcs >= 10


@pytest.mark.parametrize(("holes", "status"), [(8, "UNSAT"), (9, "UNKNOWN")])
def test_dominance_refutes_a_one_hot_pigeonhole(holes, status):
    model = cp_model.CpModel()
    pigeons = [[model.new_bool_var("") for _ in range(holes)] for _ in range(9)]
    for pigeon in pigeons:
        model.add_exactly_one(pigeon)
    for hole in zip(*pigeons):
        model.add_at_most_one(hole)
    assert arcsieve.reduce(model, steps="dominance").status == status
