import shlex
import sys

import pytest

import arcsieve
from arcsieve.bridge.backends import BACKENDS
from arcsieve.bridge.backends.external import programs
from arcsieve.bridge.evidence.report import WITHOUT_PRESOLVE
from arcsieve.models import generators
from tests.models.formats.checker import needs_checker
from tests.native.weighted.oracle import optimum
from tests.random_networks import weighted_network
from tests.support import instance, needs_instances


def printing(code):
    return "mock=" + shlex.join([sys.executable, "-c", code])


@pytest.mark.parametrize(
    ("code", "status", "reason"),
    [
        (
            "print('s SATISFIABLE\\nv <instantiation><list>row[]</list>\\nv <values>1 3 0 2</values></instantiation>')",
            "SAT",
            "",
        ),
        (
            "print('s SATISFIABLE\\nv <instantiation><list>row[]</list><values>0x4</values></instantiation>')",
            "ERROR",
            "wrong",
        ),
        ("print('s SATISFIABLE')", "ERROR", "but no solution"),
        ("print('s UNSUPPORTED')", "UNSUPPORTED", "does not support"),
        ("raise SystemExit('no licence')", "ERROR", "code 1 and no answer: no licence"),
        ("import signal, time; signal.signal(15, signal.SIG_IGN); time.sleep(99)", "UNKNOWN", ""),
    ],
)
def test_any_competition_solver(code, status, reason):
    result = arcsieve.solve(generators.queens(4), printing(code), 3 if status == "UNKNOWN" else None, reduce=False)
    assert (result.status, result.backend) == (status, "mock") and reason in (result.reason or "")


@pytest.mark.parametrize("name", [*BACKENDS, "toulbar2", "ace", "auto", WITHOUT_PRESOLVE])
def test_an_external_solver_cannot_take_a_built_in_name(name):
    with pytest.raises(arcsieve.ModelError, match="needs a name of its own"):
        arcsieve.solve(generators.queens(4), f"{name}={shlex.quote(sys.executable)} -V")


def test_a_missing_solver_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(programs.shutil, "which", lambda name: None)
    monkeypatch.setattr(programs.importlib.util, "find_spec", lambda name: None)
    for name, advice in [
        ("toulbar2", "pip install pytoulbar2"),
        ("ace", "pip install pycsp3"),
        ("a=b c", "no program 'b'"),
    ]:
        with pytest.raises(arcsieve.ModelError, match=advice):
            arcsieve.check(generators.queens(4), [name])


def test_toulbar2():
    pytest.importorskip("pytoulbar2")
    for seed in range(6):
        result = arcsieve.solve(network := weighted_network(seed), "toulbar2", reduce=False)
        assert (result.status, result.objective) == ("UNSAT" if (cost := optimum(network)) is None else "OPTIMUM", cost)


@needs_checker
def test_ace_optimises_our_export():
    network = generators.queens(6)
    network.maximize(network.variables[0] * network.variables[1])
    report = arcsieve.check(network, "ace,mac", reduce=False, wait=True)
    assert (report.verdict, report.runs[0].status, report.runs[0].objective) == ("AGREE", "OPTIMUM", 10)


@needs_checker
@needs_instances
def test_ace_is_caught_on_a_quasigroup():
    report = arcsieve.check(instance("qcp-15-120-11_X2"), "ace,sat,mac", reduce=False, wait=True, time_limit=30)
    assert (report.verdict, report.status, report.wrong) == ("DISAGREE", "UNSAT", ["ace"])


def test_a_solver_may_leave_out_only_the_variables_whose_values_are_no_choice():
    network = arcsieve.Network()
    x, _ = network.var([1, 2], "x"), network.var([5, 6], "idle")
    network.add(x > network.var([1], "fixed"))
    answer = "print('s SATISFIABLE'); print('v <instantiation><list>{}</list><values>{}</values></instantiation>')"
    assert dict(arcsieve.solve(network, printing(answer.format("x", 2)), reduce=False).solution) == {
        "x": 2,
        "idle": 5,
        "fixed": 1,
    }
    assert "gives no value to x" in arcsieve.solve(network, printing(answer.format("idle", 5)), reduce=False).reason
