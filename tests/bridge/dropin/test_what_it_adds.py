import os
import subprocess
import sys

import pytest
from ortools.sat.python import cp_model

import arcsieve
from arcsieve.bridge.backends import BACKENDS
from arcsieve.bridge.backends.cpsat import preparing
from arcsieve.bridge.dropin import solver as dropin
from arcsieve.bridge.running.engines import Engine
from arcsieve.models.formats.cpsat import protos
from tests.bridge.dropin.test_same_as_cpsat import BEST, Calls, knapsack
from tests.support import ROOT


def model_in(path):
    model = cp_model.CpModel()
    assert protos.merge_text(model.proto, (ROOT / "tests" / path).read_text())
    return model


@pytest.mark.parametrize("workers", [0, 1])
@pytest.mark.parametrize(
    ("path", "optimum"), [("faults/enforced_sum_over_2e31.pb.txt", 11), ("cases/enforced_mod_optimum.pb.txt", -2)]
)
def test_it_steers_round_cpsats_faults(path, optimum, workers):
    model, solver = model_in(path), arcsieve.CpSolver()
    if model.validate():
        pytest.skip("this OR-Tools enforces no modulo")
    solver.parameters.num_workers = workers
    assert (solver.solve(model), solver.objective_value) == (cp_model.OPTIMAL, optimum)
    assert len(solver.response_proto.solution) == len(model.proto.variables)


def test_it_refutes_a_count_on_few_cores():
    """Two workers of CP-SAT's own take minutes to see that 28 shifts are needed and 27 on offer."""
    model, solver = cp_model.CpModel(), arcsieve.CpSolver()
    works = [[[model.new_bool_var("") for _ in range(2)] for _ in range(7)] for _ in range(9)]
    for nurse in works:
        model.add(sum(shift for day in nurse for shift in day) <= 3)
        for day in nurse:
            model.add_at_most_one(day)
    for day in range(7):
        for shift in range(2):
            model.add(sum(nurse[day][shift] for nurse in works) >= 2)
    solver.parameters.num_workers, solver.parameters.symmetry_level = 2, 0
    assert solver.solve(model) == cp_model.INFEASIBLE


@pytest.mark.parametrize("engine", ["mac", "sat"])
def test_another_engines_answer_looks_like_cpsats(monkeypatch, engine):
    monkeypatch.setattr(dropin, "automatic_plan", lambda _: [Engine(BACKENDS[engine])])
    (model, taken, profit), solver = knapsack(), arcsieve.CpSolver()
    solver.parameters.num_workers = 2
    calls = Calls(lambda callback: (callback.objective_value, callback.value(profit) + 2))
    assert solver.solve(model, calls) == cp_model.OPTIMAL and engine in solver.solution_info()
    assert solver.objective_value == solver.best_objective_bound == solver.value(profit) + 2 == BEST + 2
    assert calls.seen[-1] == (BEST + 2, BEST + 2)
    model.add(sum(taken) >= 6)
    assert solver.solve(model) == cp_model.INFEASIBLE


def test_a_callback_can_go_back_to_cpsats_own_solver():
    model, taken, profit = knapsack()
    calls = Calls(lambda callback: callback.value(profit))
    arcsieve.CpSolver().solve(model, calls)
    model.add(sum(taken) == 0)
    plain = cp_model.CpSolver()
    plain.parameters.catch_sigint_signal = False
    plain.solve(model, calls)
    assert calls.seen[-2:] == [BEST, 0]


def sabotage(monkeypatch, text):
    """CP-SAT is given another model than the user's."""

    monkeypatch.setattr(preparing, "_hosted_model", lambda _, host, **__: protos.wrapper_of(text(str(host.model))))


@pytest.mark.filterwarnings("ignore:an engine gave a wrong solution")
@pytest.mark.parametrize("workers", [1, 2])
def test_a_wrong_solution_reaches_neither_the_callback_nor_the_user(monkeypatch, workers):
    sabotage(monkeypatch, lambda text: text.replace("domain: 33", "domain: 99"))
    (model, _, profit), solver = knapsack(), arcsieve.CpSolver()
    solver.parameters.num_workers = workers
    calls = Calls(lambda callback: callback.value(profit))
    assert (solver.solve(model, calls), solver.value(profit), max(calls.seen)) == (cp_model.OPTIMAL, BEST, BEST)


def test_a_check_confirms_a_right_answer_and_replaces_a_wrong_one(monkeypatch):
    model, solver = knapsack()[0], arcsieve.CpSolver(check=True, check_time_limit=60)
    solver.parameters.num_workers = 1
    assert (solver.solve(model), solver.report.verdict) == (cp_model.OPTIMAL, "AGREE")
    sabotage(monkeypatch, lambda text: text + "constraints {bool_or {}}")
    with pytest.warns(RuntimeWarning, match="cpsat answered INFEASIBLE"):
        status = solver.solve(model)
    assert status in (cp_model.FEASIBLE, cp_model.OPTIMAL) and solver.report.verdict == "DISAGREE"
    assert arcsieve.verify(model, list(solver.response_proto.solution))


def test_a_model_that_we_cannot_read_goes_to_cpsat_with_a_warning(monkeypatch):
    def refuse(_):
        raise arcsieve.ModelError("a new kind of constraint")

    monkeypatch.setattr(dropin, "taken_apart", refuse)
    solver = arcsieve.CpSolver()
    with pytest.warns(RuntimeWarning, match="unverified: a new kind"):
        assert (solver.solve(knapsack()[0]), solver.objective_value) == (cp_model.OPTIMAL, BEST + 2)


def test_an_easy_model_loads_no_compiler_and_starts_no_process(tmp_path):
    script = """
import sys, psutil, arcsieve
from tests.bridge.dropin.test_same_as_cpsat import knapsack
arcsieve.CpSolver().solve(knapsack()[0])
print("numba" in sys.modules, psutil.Process().children())
"""
    environment = os.environ | {"ARCSIEVE_CACHE": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env=environment) == b"False []\n"
