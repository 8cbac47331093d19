"""The local search and the neighbourhood search, as backends and on the board."""

import os
import subprocess
import sys
import time
from itertools import islice, pairwise

import pytest
from ortools.sat.python import cp_model

import arcsieve
from arcsieve.bridge.backends import lns, local
from arcsieve.bridge.backends.protocol import Bound, Control, Exhausted, Found, Incumbent, Task
from arcsieve.bridge.files.loading import as_network
from arcsieve.bridge.running import tuning
from arcsieve.models import generators
from arcsieve.models.evaluator import cost_of, violations
from arcsieve.native.local.driver import LocalSearch
from arcsieve.native.local.program import Program
from arcsieve.native.neighbourhoods.search import Neighbourhoods
from arcsieve.native.structures.recovery import Structures, recovered
from benchmarks import fleets
from tests import realistic_models
from tests.random_networks import mixed_network, weighted_network
from tests.samples import sample
from tests.support import answer_of, brute_force, seeds


def found_by(backend, network, control, seed=0):
    """Without the evaluator in between, so that a wrong solution shows."""
    for event in backend.run(Task(network, seed=seed, control=control)):
        assert not isinstance(event, Bound | Exhausted)
        if isinstance(event, Found):
            assert not list(violations(network, event.values))
            yield event.values


def fleet(customers=40):
    return fleets.model_of(fleets.Fleet.drawn(customers, False, 0), "mtz", False)


@pytest.mark.parametrize("maker", [mixed_network, weighted_network])
def test_on_tiny_networks_it_nearly_always_has_the_optimum(maker):
    hits = []
    for seed in seeds(20):
        network = maker(seed)
        status, least = answer_of(network, brute_force(network))
        found = list(found_by(local, network, Control(slices=12), seed))
        if status != "UNSAT":
            hits.append(bool(found) and cost_of(network, found[-1]) == least)
    assert len(hits) > 5 and sum(hits) >= 0.9 * len(hits)


def test_it_never_claims_an_optimum_or_a_refutation():
    assert arcsieve.solve(generators.pigeons(5), "local", time_limit=0.3, reduce=False).status == "UNKNOWN"
    result = arcsieve.solve(fleet(5), "local", time_limit=1, reduce=False)
    assert (result.status, result.bound, result.backend) == ("SAT", None, "local")
    assert any("5 stops" in finding for finding in result.findings)


@pytest.mark.parametrize("backend", ["local", "lns"])
def test_by_itself_it_ends_without_a_limit_and_refuses_to_enumerate(backend, monkeypatch):
    assert arcsieve.solve(generators.queens(5), backend, reduce=False).status == "SAT"
    monkeypatch.setattr(tuning, "HEURISTIC_LIMIT", 1.0)
    assert arcsieve.check(fleet(5), [backend, "cpsat"], reduce=False).verdict == "INCONCLUSIVE"
    with pytest.raises((arcsieve.ModelError, arcsieve.BackendError), match="cannot list or count"):
        list(arcsieve.solutions(generators.queens(5), backend, reduce=False))


@pytest.mark.parametrize("step", [1, 2])
def test_it_starts_from_a_hint_whether_complete_or_not(step):
    network = generators.queens(30)
    wanted = list(arcsieve.solve(network, "mac", reduce=False).solution.values())
    hints = {x: wanted[x] for x in range(0, 30, step)}
    start = LocalSearch(Program(recovered(network), keeps_doubted=False), 0, hints).values
    assert all(start[x] == value for x, value in hints.items())
    assert step > 1 or next(found_by(local, network.with_hints(hints), Control(slices=9))) == wanted


def test_it_goes_on_from_a_better_solution_of_another():
    network = as_network(fleet())
    good = list(found_by(local, network, Control(slices=200), seed=1))[-1]
    (control := Control(slices=200)).best = rival = Incumbent(cost_of(network, good), good)
    assert all(cost_of(network, values) < rival.cost for values in islice(found_by(local, network, control), 1, None))


def test_a_stock_balance_holds_though_it_looks_like_a_pair_of_slacks():
    model, costs = cp_model.CpModel(), []
    made = [[model.new_int_var(0, 50, "") for _ in range(4)] for _ in range(3)]
    for item, amounts in enumerate(made):
        stock = 0
        for week, amount in enumerate(amounts):
            is_set_up, left = model.new_bool_var(""), model.new_int_var(0, 50, "")
            model.add(amount <= 50 * is_set_up)
            model.add(stock + amount - left == 3 + item + week)
            costs, stock = [*costs, 20 * is_set_up, left], left
    for amounts in zip(*made):
        model.add(sum(amounts) <= 30)
    model.minimize(sum(costs))
    network = as_network(model)
    assert len(recovered(network).model.doubted)
    assert all(list(found_by(local, network, Control(slices=40), seed)) for seed in range(3))


def test_a_wrong_guess_ends_a_heuristic_and_blames_nobody(monkeypatch):
    monkeypatch.setattr(Structures, "solution", lambda self, values: [0] * self.own)
    report = arcsieve.check(generators.queens(6), "local,sat", reduce=False, wait=True)
    assert report.verdict == "AGREE" and [run.status for run in report.runs] == ["UNSUPPORTED", "SAT"]


def test_it_declines_a_huge_sparse_circuit():
    model, nodes = cp_model.CpModel(), 5000
    model.add_circuit([(a, (a + step) % nodes, model.new_bool_var("")) for a in range(nodes) for step in (1, 7)])
    assert arcsieve.solve(model, "local", reduce=False).status == "UNSUPPORTED"


def test_a_seed_repeats_its_search():
    network = as_network(fleet(15))
    first, second = (list(found_by(local, network, Control(slices=30), seed=3))[-1] for _ in range(2))
    assert first == second


def test_an_empty_kernel_cache_does_not_hold_it_past_its_limit(tmp_path):
    arcsieve.save(generators.queens(8), path := tmp_path / "queens.xml")
    command = [
        sys.executable,
        "-m",
        "arcsieve",
        "solve",
        path,
        "--backend",
        "local",
        "--no-reduce",
        "--time-limit",
        "1",
    ]
    environment = os.environ | {"ARCSIEVE_CACHE": str(path / "no folder")}
    start = time.monotonic()
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert "UNKNOWN" in done.stdout and time.monotonic() - start < 20  # compiling takes twice that


def test_its_solutions_reach_the_users_callback():
    class Listener(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self):
            heard.append(self.objective_value)
            if "local" in self.response_proto.solution_info:
                self.stop_search()

    heard, solver = [], arcsieve.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = 60, 2
    assert solver.solve(fleet(), Listener()) == cp_model.FEASIBLE
    assert solver.wall_time < 59 and solver.objective_value <= heard[-1]
    assert all(earlier > later for earlier, later in pairwise(heard))


def test_in_a_check_it_beats_a_false_optimum():
    model = fleet()
    first = next(found_by(local, as_network(model), Control(slices=999)))
    report = arcsieve.check(model, claim=first, time_limit=60, workers=4)
    assert (report.verdict, report.wrong) == ("DISAGREE", ["claim"])
    assert "local" in [run.backend for run in report.runs]


@pytest.mark.parametrize("kind", [*realistic_models.KINDS, *fleets.SPELLINGS])
def test_a_neighbourhood_holds_its_centre_and_only_solutions(kind):
    tried = 0
    for seed in range(6):
        network = sample(kind, seed)
        centre = next(found_by(local, network, Control(slices=10), seed), None)
        neighbourhoods = None if centre is None else Neighbourhoods(recovered(network), seed)
        for size in (1, 3) if neighbourhoods and len(neighbourhoods.units) else ():
            for each in neighbourhoods.kinds:
                each.size = size
            neighbourhoods.around(centre)
            events = lns.cpsat.run(Task(neighbourhoods.draw(), options={"params": lns.STEP}))
            found = [neighbourhoods.completed(event.values) for event in events if isinstance(event, Found)]
            assert found and not any(any(violations(network, values)) for values in found), seed
            tried += 1
    assert tried


def test_the_neighbourhood_search_improves_a_poor_tour_again_and_again():
    network = as_network(fleet(20))
    first = next(found_by(local, network, Control(slices=999)))
    found = found_by(lns, network.with_hints(dict(enumerate(first))), Control(60))
    costs = [cost_of(network, values) for values in islice(found, 4)]
    assert len(costs) == 4 and all(earlier > later for earlier, later in pairwise(costs))
