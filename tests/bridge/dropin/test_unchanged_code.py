"""`arcsieve run` and `pytest --arcsieve`."""

import subprocess
import sys

import arcsieve

LIBRARY = """
from ortools.sat.python.cp_model import CpModel, CpSolver

def best(limit):
    model = CpModel()
    x = model.new_int_var(0, 9, "x")
    model.add(2 * x <= limit)
    model.maximize(x)
    solver = CpSolver()
    solver.parameters.num_workers = 1
    solver.solve(model)
    return type(solver).__module__, solver.value(x)
"""
BREAK_CPSAT = """
from arcsieve.bridge.backends.cpsat import preparing
from arcsieve.models.formats.cpsat.protos import wrapper_of
extra = "constraints {linear {vars: 0 coeffs: 1 domain: [0, 1]}}"
preparing._hosted_model = lambda _, host, **__: wrapper_of(str(host.model) + extra)
"""


def python(folder, *arguments, **files):
    for name, text in {"library": LIBRARY, **files}.items():
        (folder / f"{name}.py").write_text(text)
    return subprocess.run([sys.executable, "-m", *arguments], cwd=folder, capture_output=True, text=True, check=False)


def test_run_passes_arguments_and_the_exit_code_and_saves_each_solve(tmp_path):
    script = "import sys, library\nprint(sys.argv[1:], library.best(7)[1], library.best(8)[1])\nsys.exit(5)"
    done = python(tmp_path, "arcsieve", "run", "--save", "kept", "main.py", "--check", "-q", main=script)
    assert (done.returncode, done.stdout) == (5, "['--check', '-q'] 3 4\n")
    first, second = done.stderr.splitlines()
    assert first.startswith("arcsieve: library.py:11: OPTIMAL, objective 3 (cpsat, ") and "objective 4" in second
    assert arcsieve.verify(tmp_path / "kept/solve-002.pb", tmp_path / "kept/solve-002.response.txt").objective == 4


def test_run_shows_the_scripts_own_traceback(tmp_path):
    done = python(tmp_path, "arcsieve", "run", "main.py", main="1 / 0")
    assert done.returncode == 1 and "ZeroDivisionError" in done.stderr and "runpy" not in done.stderr


def test_run_exits_with_1_on_a_contradiction(tmp_path):
    done = python(
        tmp_path, "arcsieve", "run", "--check", "main.py", main=f"{BREAK_CPSAT}\nimport library\nlibrary.best(7)"
    )
    assert done.returncode == 1 and "check: DISAGREE" in done.stderr


TESTS = f"""
import library

def test_whose_solver():
    print("solver of", *library.best(7))

def test_that_would_not_notice():
    exec({BREAK_CPSAT!r}, {{}})
    library.best(7)
"""


INFEASIBLE_TESTS = """
from ortools.sat.python import cp_model

def status(least):
    model = cp_model.CpModel()
    model.add(model.new_int_var(0, 5, "load") >= least)
    return cp_model.CpSolver().solve(model)

def test_that_expects_it():
    assert status(6) == cp_model.INFEASIBLE

def test_that_does_not():
    assert status(7) == cp_model.OPTIMAL
"""


def test_the_plug_in_explains_only_the_infeasible_solve_of_a_failed_test(tmp_path):
    shown = python(tmp_path, "pytest", "--arcsieve", "--arcsieve-time-limit=0", test_it=INFEASIBLE_TESTS).stdout
    assert "constraint 0 at test_it.py:6: load >= 7" in shown and "load >= 6" not in shown


def test_the_plug_in_does_nothing_unless_asked_and_then_fails_a_contradicted_test(tmp_path):
    plain = python(tmp_path, "pytest", "-s", test_it=TESTS, conftest="import library")
    assert "solver of ortools" in plain.stdout and "2 passed" in plain.stdout
    asked = python(tmp_path, "pytest", "-s", "--arcsieve", "--arcsieve-time-limit=60")
    assert "solver of arcsieve" in asked.stdout and "1 failed, 1 passed" in asked.stdout
    assert "FAILED test_it.py::test_that_would_not_notice" in asked.stdout and "1 AGREE, 1 DISAGREE" in asked.stdout
