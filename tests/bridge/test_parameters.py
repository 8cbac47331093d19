"""CP-SAT's parameters that change the problem, say when to stop, or are mistaken; and its late proofs."""

import random
from dataclasses import replace

import pytest

import arcsieve
from arcsieve.bridge.backends.cpsat import solver
from arcsieve.bridge.backends.protocol import Bound, Control, Exhausted
from arcsieve.models import generators
from arcsieve.models.formats.cpsat.internals import Search
from tests.bridge.dropin.test_same_as_cpsat import BEST, knapsack, ruler
from tests.random_protos import large_enforced_model
from tests.support import ROOT, answer_of, brute_force, task_of

FAULTS = ROOT / "tests/faults"
FIX = {"fix_variables_to_their_hinted_value": True}


def vertex_cover(vertices, seed):
    rng, network = random.Random(seed), arcsieve.Network()
    chosen = [network.bool_var() for _ in range(vertices)]
    for _ in range(3 * vertices):
        network.add(sum(rng.sample(chosen, 2)) >= 1)
    network.minimize(sum(rng.randint(1, 60) * x for x in chosen))
    return network


@pytest.mark.parametrize("backend", ["auto", "cpsat"])
def test_an_enforced_sum_beyond_32_bits(backend):
    result = arcsieve.solve(FAULTS / "enforced_sum_over_2e31.pb.txt", backend, reduce=False)
    assert (result.status, result.objective) == ("OPTIMUM", 11)


def test_large_coefficients_in_any_spelling():
    """CP-SAT's defaults get the first five wrong."""
    for seed in (0, 11, 17, 20, 35, 1, 2, 3):
        network = arcsieve.reduce(large_enforced_model(seed), steps=[]).network
        status, cost = answer_of(network, brute_force(network))
        result = arcsieve.solve(network, "cpsat", workers=1, reduce=False)
        assert (result.status, result.objective) == (status, network.objective_value(cost)), seed


def test_a_hint_of_our_own_is_never_fixed():
    for seed in range(5):
        network = vertex_cover(12, seed)
        result = arcsieve.solve(network, "cpsat", params=FIX)
        assert (result.status, result.objective) == answer_of(network, brute_force(network))


def test_every_backend_fixes_the_users_hint():
    report = arcsieve.check(FAULTS / "bad_hint.pb.txt", "cpsat,sat,mac,btd", params=FIX, reduce=False)
    assert (report.verdict, {run.status for run in report.runs}) == ("AGREE", {"UNSAT"})
    model, taken, _ = knapsack()
    model.add_hint(taken[0], 2)
    assert arcsieve.solve(model, "mac", params=FIX).status == "UNSAT"
    assert arcsieve.solve(model, "mac").status == "OPTIMUM"


@pytest.mark.parametrize("backend", ["auto", "btd"])
@pytest.mark.parametrize(
    "params",
    [{"max_time_in_seconds": 1}, {"stop_after_first_solution": True}, {"relative_gap_limit": 1.1}],
    ids=lambda params: next(iter(params)),
)
def test_a_parameter_that_says_when_to_stop_binds_every_engine(backend, params):
    hopeless = generators.clique_tree(39, 2, 1, 8, 0.8)
    assert arcsieve.solve(hopeless, backend, params=params, reduce=False).status in ("SAT", "UNKNOWN")


def test_a_limit_on_cpsats_own_work_ends_the_run():
    hopeless = generators.pigeons(30)
    params = {"max_number_of_conflicts": 10, "symmetry_level": 0, "linearization_level": 0, "num_workers": 1}
    result = arcsieve.solve(hopeless, params=params | {"cp_model_presolve": False})
    assert (result.status, result.backend) == ("UNKNOWN", "cpsat")


def test_a_time_limit_among_the_parameters_ends_a_check():
    assert arcsieve.check(ruler()[0], params={"max_time_in_seconds": 0.3}).verdict == "INCONCLUSIVE"


@pytest.mark.parametrize("verb", [arcsieve.solve, arcsieve.check])
@pytest.mark.parametrize(
    ("params", "words"), [({"subsolvers": ["nolp"]}, "'nolp' is not valid"), ({"num_workers": -1}, "num_workers")]
)
def test_a_value_that_cpsat_rejects_is_the_users_error(verb, params, words):
    with pytest.raises(arcsieve.ModelError, match=words):
        verb(generators.queens(4), params=params)


def test_a_proof_that_comes_as_cpsat_is_stopped_is_not_trusted(monkeypatch):
    """The search is slow to stop, and then calls its solution optimal."""
    control, solve = Control(), Search.solve

    def late(search, model):
        control.call_off()
        while not stops:
            pass
        return solve(search, model)

    task, stops = task_of(arcsieve.reduce(knapsack()[0], steps=[]).network), []
    assert list(solver.run(task))[-1] == Exhausted()
    monkeypatch.setattr(Search, "solve", late)
    monkeypatch.setattr(Search, "stop", lambda _: stops.append(1))
    events = list(solver.run(replace(task, control=control)))
    assert events and not any(isinstance(event, Exhausted | Bound) for event in events)


def test_solve_streams_its_solutions_and_cpsats_log():
    results, lines = [], []
    result = arcsieve.solve(knapsack()[0], on_solution=results.append, on_log=lines.append)
    objectives = [each.objective for each in results]
    assert objectives == sorted(set(objectives)) and objectives[-1] == result.objective == BEST + 2
    assert any("CpSolverResponse summary" in line for line in lines)
    assert repr(result).startswith(f"<Result OPTIMUM, objective {BEST + 2} (") and "take0" not in repr(result)
    assert arcsieve.solve(ruler(12)[0], on_solution=lambda _: True).status == "SAT"


def test_a_complete_feasible_hint_is_a_solution_at_once():
    queens = generators.queens(6)
    assert arcsieve.solve(queens.with_hints(dict(enumerate([1, 3, 5, 0, 2, 4])))).backend == "hint"
    result = arcsieve.solve(queens.with_hints(dict(enumerate([1, 3, 5, 0, 4, 2]))))
    assert result.status == "SAT" and result.backend != "hint"


@pytest.mark.parametrize("verb", [arcsieve.solve, arcsieve.check])
def test_every_second_belongs_to_a_phase(verb):
    seconds = verb(knapsack()[0]).seconds
    phases = {name: value for name, value in seconds.items() if name not in ("total", "compile")}
    assert sum(phases.values()) == pytest.approx(seconds["total"]) and {"read", "solve", "verify"} <= set(phases)


@pytest.mark.parametrize("workers", [0, 1])
def test_cpsat_is_not_asked_to_repair_a_hint(workers):
    """It aborts the process if it is stopped meanwhile, which a test cannot time."""
    solver, lines = arcsieve.CpSolver(), []
    solver.log_callback = lines.append
    solver.parameters.repair_hint = solver.parameters.log_search_progress = True
    solver.parameters.num_workers = workers
    solver.solve(large_enforced_model(0))
    (shown,) = [line for line in lines if line.startswith("Parameters:")]
    assert "repair_hint" not in shown
