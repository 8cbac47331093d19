"""Where no worker can start, as in an embedded interpreter, its engine fails with the cause and nothing hangs."""

import sys
import tempfile
from collections import defaultdict

import pytest
from ortools.sat.python import cp_model

import arcsieve
from arcsieve.bridge.backends import backend_named
from arcsieve.bridge.processes import pool
from arcsieve.bridge.running import compiling
from arcsieve.models import generators
from tests.bridge.test_workers import wait_for
from tests.support import ROOT

pytestmark = pytest.mark.timeout(120)
needs_shell = pytest.mark.skipif(sys.platform == "win32", reason="it needs a shell script")


@pytest.fixture(autouse=True)
def nothing_is_started_yet(monkeypatch):
    monkeypatch.setattr(pool, "_idle", defaultdict(list))
    monkeypatch.setattr(compiling, "_started", [])


def failure():
    result = arcsieve.solve(generators.queens(5), "sat", reduce=False)
    assert result.status == "ERROR"
    return result.reason


def python_is_a_script(monkeypatch, folder, line):
    (path := folder / "host").write_text(f"#!/bin/sh\n{line}\n")
    path.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(path))


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("executable", None, "sys.executable is None"),
        ("executable", "", "sys.executable is ''"),
        ("executable", "no-such-python", "no-such-python"),
        ("frozen", True, "frozen application"),
    ],
)
def test_there_is_no_python_to_start(monkeypatch, name, value, cause):
    monkeypatch.setattr(sys, name, value, raising=False)
    assert "could not be started" in failure() and cause in failure()
    assert not compiling.is_being_compiled()


def test_there_is_no_temporary_folder(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    assert "could not be started" in failure()


@needs_shell
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("echo unknown option >&2; exit 2", "exited with code 2: unknown option"),
        ("echo Usage; exec sleep 600", "printed 'Usage"),
    ],
)
def test_the_program_is_not_python(monkeypatch, tmp_path, line, cause):
    python_is_a_script(monkeypatch, tmp_path, line)
    assert cause in failure()


@needs_shell
def test_a_worker_dies_before_it_gets_its_task(monkeypatch, tmp_path):
    def dead_worker(module):
        worker = pool.Worker(module)
        wait_for(lambda: worker._errors.closed)
        return worker

    python_is_a_script(monkeypatch, tmp_path, "exit 3")
    monkeypatch.setattr(pool, "take", dead_worker)
    assert "exited with code 3" in failure()


def small_model():
    model = cp_model.CpModel()
    x, y = model.new_int_var(0, 9, "x"), model.new_int_var(0, 9, "y")
    model.add(2 * x + 3 * y <= 13)
    model.maximize(3 * x + 5 * y)
    return model


@pytest.mark.parametrize("workers", [1, 2])
def test_the_engines_in_this_process_still_answer(monkeypatch, workers):
    monkeypatch.setattr(sys, "executable", None)
    result = arcsieve.solve(small_model(), workers=workers)
    assert (result.status, result.objective) == ("OPTIMUM", 21)
    solver = arcsieve.CpSolver(check=True)
    solver.parameters.num_workers = workers
    assert solver.solve(small_model()) == cp_model.OPTIMAL and solver.objective_value == 21


def test_a_batch_and_an_external_solver_give_the_cause(monkeypatch):
    monkeypatch.setattr(sys, "executable", None)
    (row,) = arcsieve.batch(ROOT / "examples/radio.xml")
    assert row["status"] == "ERROR" and "sys.executable is None" in row["reason"]
    pytest.importorskip("pytoulbar2")
    with pytest.raises(arcsieve.BackendError, match=r"sys\.executable is None"):
        backend_named("toulbar2")


def test_shrink_does_not_blame_the_model(monkeypatch):
    monkeypatch.setattr(sys, "executable", None)
    with pytest.raises(arcsieve.BackendError, match="cpsat: its process could not be started"):
        arcsieve.shrink(small_model())
