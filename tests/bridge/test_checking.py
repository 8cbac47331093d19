import pytest

import arcsieve
from arcsieve.bridge import checking
from arcsieve.bridge.backends import BACKENDS
from arcsieve.models import generators
from arcsieve.native.reducers.steps import STEPS, Step
from tests.bridge import faulty


@pytest.fixture(autouse=True)
def _faulty_backend(monkeypatch):
    monkeypatch.setitem(BACKENDS, "faulty", "tests.bridge.faulty")


def cheapest_pair():
    network = arcsieve.Network()
    x, y = network.var(range(5)), network.var(range(5))
    network.add(x + y >= 3)
    network.minimize(2 * x + y)
    return network


@pytest.mark.parametrize(
    ("network", "status"),
    [(generators.queens(6), "SAT"), (generators.pigeons(5), "UNSAT"), (cheapest_pair(), "OPTIMUM")],
)
def test_honest_backends_agree(network, status):
    report = arcsieve.check(network, "cpsat,sat,mac", steps=["ac"], wait=True)
    assert (report.verdict, report.status, report.wrong) == ("AGREE", status, [])
    assert sorted((run.backend, run.reduced, run.status) for run in report.runs) == [
        (backend, reduced, status) for backend in ("cpsat", "mac", "sat") for reduced in (False, True)
    ]


@pytest.mark.parametrize("fault", [faulty.SAYS_UNSAT, faulty.GIVES_A_NON_SOLUTION, faulty.CLAIMS_THE_WORST])
def test_a_verified_solution_shows_who_is_wrong(fault):
    report = arcsieve.check(cheapest_pair(), ["faulty", "sat"], seed=fault, wait=True)
    assert (report.verdict, report.status, report.objective, report.wrong) == ("DISAGREE", "OPTIMUM", 3, ["faulty"])


@pytest.mark.parametrize("kept", [(4, 4), (9, 9)], ids=["loses the optimum", "refutes"])
def test_a_faulty_reducer_is_named(monkeypatch, kept):
    monkeypatch.setitem(STEPS, "faulty", Step(lambda workspace, effort: workspace.store().restrict(0, *kept)))
    report = arcsieve.check(cheapest_pair(), ["sat", "mac"], steps=["faulty"], wait=True)
    assert (report.verdict, report.objective, report.wrong) == ("DISAGREE", 3, ["reduce"])


def test_one_engine_is_not_enough_for_a_proof():
    report = arcsieve.check(generators.pigeons(4), ["mac"])
    assert (report.verdict, report.status, report.reason) == ("INCONCLUSIVE", "UNSAT", "only mac gave a proof")


@pytest.mark.parametrize(("fault", "status"), [(faulty.ABORTS, "ERROR"), (faulty.HANGS, "UNKNOWN")])
def test_a_backend_that_dies_or_hangs_is_one_row(monkeypatch, fault, status):
    monkeypatch.setattr(checking, "GRACE", 2)
    report = arcsieve.check(generators.queens(5), ["faulty", "sat"], seed=fault, reduce=False)
    assert report.verdict == "AGREE" and [run.status for run in report.runs] == [status, "SAT"]


def test_solve_lets_no_wrong_solution_through():
    result = arcsieve.solve(generators.queens(5), "faulty", seed=faulty.GIVES_A_NON_SOLUTION, reduce=False)
    assert (result.status, result.solution) == ("ERROR", None) and "all_different" in result.reason
    with pytest.raises(arcsieve.BackendError, match="wrong solution"):
        next(arcsieve.solutions(generators.queens(5), "faulty", seed=faulty.GIVES_A_NON_SOLUTION, reduce=False))


def test_solve_voids_a_refutation_when_the_reducers_have_a_solution():
    result = arcsieve.solve(cheapest_pair(), "faulty", seed=faulty.SAYS_UNSAT)
    assert result.status == "SAT" and "ruled out a solution" in result.reason
