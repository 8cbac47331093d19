"""One suite for both classes. What passes on CP-SAT's own is the specification of ours."""

import gc
import itertools
import math
import re
import signal
import threading
from pathlib import Path

import pandas as pd
import pytest
from ortools.sat.python import cp_model

import arcsieve

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "error::RuntimeWarning")
WEIGHTS, PROFITS, CAPACITY = [12, 7, 11, 8, 9, 13, 5], [24, 13, 23, 15, 16, 25, 8], 33
BEST = max(
    sum(itertools.compress(PROFITS, taken))
    for taken in itertools.product((0, 1), repeat=len(WEIGHTS))
    if sum(itertools.compress(WEIGHTS, taken)) <= CAPACITY
)


@pytest.fixture(params=["cpsat", "arcsieve"])
def kind(request):
    return {"cpsat": cp_model.CpSolver, "arcsieve": arcsieve.CpSolver}[request.param]


@pytest.fixture(params=[0, 1], ids=["all cores", "one worker"])
def solver(kind, request):
    solver = kind()
    solver.parameters.num_workers = request.param
    yield solver
    signal.signal(signal.SIGINT, signal.default_int_handler)  # CP-SAT's leaves none


def knapsack(scale=1):
    model = cp_model.CpModel()
    taken = [model.new_bool_var(f"take{i}") for i in range(len(WEIGHTS))]
    model.add(sum(w * x for w, x in zip(WEIGHTS, taken)) <= CAPACITY)
    profit = sum(p * x for p, x in zip(PROFITS, taken))
    model.maximize(scale * profit + 2)
    return model, taken, profit


def ruler(marks=14):
    """Solutions come at once, and a proof takes hours."""
    model = cp_model.CpModel()
    places = [model.new_int_var(0, marks**3, "") for _ in range(marks)]
    gaps = [model.new_int_var(1, marks**3, "") for _ in itertools.combinations(places, 2)]
    for gap, (left, right) in zip(gaps, itertools.combinations(places, 2)):
        model.add(gap == right - left)
    model.add_all_different(gaps)
    model.add_decision_strategy(places, cp_model.CHOOSE_FIRST, cp_model.SELECT_MIN_VALUE)
    model.minimize(places[-1])
    return model, places


class Calls(cp_model.CpSolverSolutionCallback):
    def __init__(self, action):
        super().__init__()
        self.action, self.seen = action, []

    def on_solution_callback(self):
        self.seen.append(self.action(self))


def test_this_suite_names_every_public_member():
    source = Path(__file__).read_text()
    members = {name for name in dir(cp_model.CpSolver()) if not name.startswith("_")}
    assert not {name for name in members if not re.search(rf"\b{name}\b", source)}
    assert issubclass(arcsieve.CpSolver, cp_model.CpSolver)


@pytest.mark.parametrize("scale", [1, 0.5, 2**0.5])
def test_values_objective_and_bound(solver, scale):
    model, taken, profit = knapsack(scale)
    before = str(model.proto), str(solver.parameters)
    status = solver.solve(model)
    assert status == cp_model.OPTIMAL and type(status) is type(cp_model.CpSolver().solve(model))
    assert solver.status_name(status) == "OPTIMAL"
    assert solver.objective_value == pytest.approx(scale * BEST + 2) == solver.best_objective_bound
    assert solver.value(profit) == BEST and solver.value(7) == 7
    assert solver.boolean_value(taken[0]) is not solver.boolean_value(~taken[0])
    series = pd.Series(taken, index=list("abcdefg"))
    assert solver.values(series).to_dict() == {name: solver.value(x) for name, x in series.items()}
    assert list(solver.boolean_values(series)) == [solver.value(x) == 1 for x in taken]
    assert list(solver.response_proto.solution) == [solver.value(x) for x in taken]
    assert (str(model.proto), str(solver.parameters)) == before


@pytest.mark.skipif(not hasattr(cp_model.CpSolver, "float_value"), reason="this OR-Tools is too old")
def test_float_values(solver):
    model, taken, profit = knapsack()
    solver.solve(model)
    assert solver.float_value(0.5 * profit) == BEST / 2
    assert list(solver.float_values(pd.Series([0.5 * x for x in taken]))) == [solver.value(x) / 2 for x in taken]


def test_statistics_are_those_of_the_response(solver):
    solver.solve(knapsack()[0])
    response = solver.response_proto
    counts = ["num_booleans", "num_conflicts", "num_branches", "num_binary_propagations", "num_integer_propagations"]
    for name in [*counts, "wall_time", "user_time", "deterministic_time", "solve_log"]:
        if hasattr(cp_model.CpSolver, name):
            assert getattr(solver, name) == getattr(response, name)
    assert solver.wall_time > 0 and solver.solution_info() == response.solution_info != ""
    assert "status: OPTIMAL" in solver.response_stats() and f"objective: {BEST + 2}" in solver.response_stats()
    assert not hasattr(solver, "solve_info")  # CP-SAT's own property names a field that the response lacks


def test_the_camel_case_names(solver):
    model, taken, profit = knapsack()
    status = solver.Solve(model)
    assert (solver.StatusName(status), solver.Value(profit)) == ("OPTIMAL", BEST)
    assert solver.ObjectiveValue() == solver.BestObjectiveBound() == solver.ResponseProto().objective_value == BEST + 2
    series = pd.Series(taken)
    assert list(solver.Values(series)) == list(solver.BooleanValues(series)) == list(map(solver.BooleanValue, taken))
    counts = solver.NumBooleans(), solver.NumConflicts(), solver.NumBranches()
    assert counts == (solver.num_booleans, solver.num_conflicts, solver.num_branches)
    assert (solver.WallTime(), solver.UserTime()) == (solver.wall_time, solver.user_time)
    assert (solver.SolutionInfo(), solver.ResponseStats()) == (solver.solution_info(), solver.response_stats())
    for name in {"SolveWithSolutionCallback", "solve_with_solution_callback"} & set(dir(solver)):
        assert getattr(solver, name)(model, Calls(lambda _: None)) == cp_model.OPTIMAL


def test_before_any_solve(kind):
    with pytest.raises(RuntimeError):
        kind().value(1)


def test_infeasible_invalid_and_empty(solver):
    model, taken, _ = knapsack()
    model.add(sum(taken) >= 6)
    assert solver.solve(model) == cp_model.INFEASIBLE and not solver.response_proto.solution
    model.new_int_var(3, 1, "nothing")
    assert solver.solve(model) == cp_model.MODEL_INVALID
    assert solver.solve(cp_model.CpModel()) == cp_model.OPTIMAL
    solver.parameters.subsolvers.append("nolp")
    assert solver.solve(knapsack()[0]) == cp_model.MODEL_INVALID and "nolp" in solver.solution_info()


def test_the_callback_sees_ever_better_solutions_and_then_the_last(solver):
    model, taken, profit = knapsack()

    def look(callback):
        assert callback.objective_value == callback.value(profit) + 2 <= callback.best_objective_bound
        assert callback.boolean_value(taken[0]) == callback.Value(taken[0]) == callback.response_proto.solution[0]
        assert min(callback.wall_time, callback.user_time, callback.num_conflicts, callback.num_branches) >= 0
        return callback.objective_value, [callback.value(x) for x in taken]

    solver.solve(model, calls := Calls(look))
    objectives = [objective for objective, _ in calls.seen]
    assert objectives == sorted(set(objectives)) and calls.objective_value == BEST + 2
    assert calls.seen[-1][1] == [solver.value(x) for x in taken]


def test_an_exception_in_the_callback_comes_out(kind):
    solver = kind()
    solver.parameters.num_workers = 1
    with pytest.raises(ZeroDivisionError):
        solver.solve(knapsack()[0], Calls(lambda _: 1 / 0))


def test_bounds_only_tighten(solver):
    bounds = []
    solver.best_bound_callback = bounds.append
    solver.solve(knapsack()[0])
    assert bounds and bounds == sorted(bounds, reverse=True) and bounds[-1] >= BEST + 2


@pytest.mark.parametrize("to_stdout", [True, False])
def test_the_log(solver, capfd, to_stdout):
    lines = []
    solver.log_callback = lines.append
    solver.solve(knapsack()[0])
    assert not lines
    solver.parameters.log_search_progress = solver.parameters.log_to_response = True
    solver.parameters.log_to_stdout = to_stdout
    solver.parameters.max_time_in_seconds = 123
    solver.solve(knapsack()[0])
    for log in ("\n".join(lines), solver.response_proto.solve_log):
        assert "Starting CP-SAT solver" in log and "max_time_in_seconds: 123" in log
    assert "status: OPTIMAL" in "\n".join(lines)
    assert ("CpSolverResponse summary" in capfd.readouterr().out) == to_stdout


def press_ctrl_c():
    """CP-SAT's own handler works on one thread only."""
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)


@pytest.mark.parametrize("how", ["callback", "solver", "camel case", "thread", "ctrl-c", "first solution"])
def test_ways_to_stop(solver, how):
    model, places = ruler(12)
    stop = {
        "callback": lambda callback: callback.stop_search(),
        "solver": lambda _: solver.stop_search(),
        "camel case": lambda _: solver.StopSearch(),
        "thread": lambda _: threading.Thread(target=solver.stop_search).start(),
        "ctrl-c": lambda _: None if calls.seen else press_ctrl_c(),
        "first solution": lambda _: None,
    }[how]
    solver.parameters.stop_after_first_solution = how == "first solution"
    if how == "ctrl-c":
        gc.collect()  # a search of CP-SAT's own class removes the handler as it is collected
    calls = Calls(stop)
    assert solver.solve(model, calls) == cp_model.FEASIBLE
    assert solver.best_objective_bound <= 85 <= solver.objective_value == solver.value(places[-1])


def test_limits(solver):
    model, _ = ruler()
    for name, value in {"max_time_in_seconds": 0.2, "max_deterministic_time": 0.01}.items():
        setattr(solver.parameters, name, value)
        assert solver.solve(model) in (cp_model.FEASIBLE, cp_model.UNKNOWN)
        setattr(solver.parameters, name, math.inf)
    solver.parameters.max_time_in_seconds = 0
    assert solver.solve(model) == cp_model.UNKNOWN


@pytest.mark.parametrize(("name", "gap"), [("absolute_gap_limit", 5000), ("relative_gap_limit", 0.99)])
def test_a_gap_counts_as_optimal(solver, name, gap):
    setattr(solver.parameters, name, gap)
    assert solver.solve(ruler(12)[0]) == cp_model.OPTIMAL
    assert solver.best_objective_bound < 85 <= solver.objective_value


def test_enumeration(kind):
    model, solver = cp_model.CpModel(), kind()
    x, y = model.new_int_var(0, 3, "x"), model.new_int_var(0, 3, "y")
    model.add(x != y)
    expected = sorted(itertools.permutations(range(4), 2))
    calls = Calls(lambda callback: (callback.value(x), callback.value(y)))
    assert solver.SearchForAllSolutions(model, calls) == cp_model.OPTIMAL
    assert sorted(calls.seen) == expected and not solver.parameters.enumerate_all_solutions
    solver.parameters.enumerate_all_solutions = True
    calls = Calls(lambda callback: len(calls.seen) == 4 and callback.stop_search())
    assert solver.solve(model, calls) == cp_model.FEASIBLE and len(calls.seen) == 5


def test_hints(solver):
    model, taken, _ = knapsack()
    for x, value in zip(taken, [0, 1, 0, 0, 0, 0, 0]):
        model.add_hint(x, value)
    assert (solver.solve(model), solver.objective_value) == (cp_model.OPTIMAL, BEST + 2)
    solver.parameters.fix_variables_to_their_hinted_value = True
    assert (solver.solve(model), solver.objective_value) == (cp_model.OPTIMAL, PROFITS[1] + 2)


def test_assumptions_and_their_core(solver):
    model = cp_model.CpModel()
    a, b, c = (model.new_bool_var(name) for name in "abc")
    model.add_bool_or([~a, b])
    model.add_assumptions([a, ~b, c])
    assert solver.solve(model) == cp_model.INFEASIBLE
    assert sorted(solver.sufficient_assumptions_for_infeasibility()) == sorted([a.index, (~b).index])
    assert solver.SufficientAssumptionsForInfeasibility() == solver.sufficient_assumptions_for_infeasibility()


def test_what_only_cpsat_can_put_in_a_response(solver):
    model, taken, _ = knapsack()
    model.add(taken[0] + taken[1] >= 2)
    solver.parameters.fill_additional_solutions_in_response = True
    solver.parameters.fill_tightened_domains_in_response = True
    solver.solve(model)
    assert solver.response_proto.additional_solutions
    assert list(solver.response_proto.tightened_variables[0].domain) == [1, 1]
