"""`fzn-arcsieve` by itself, and under the real MiniZinc beside Gecode."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from filelock import FileLock

from arcsieve.bridge.cli.minizinc import answering, program
from arcsieve.bridge.cli.minizinc.registering import LIBRARY
from arcsieve.models.result import Result, Solution

needs_minizinc = pytest.mark.skipif(not shutil.which("minizinc"), reason="minizinc is not installed")
PROGRAM = Path(sys.executable).with_name("fzn-arcsieve")
FAULTS = Path(__file__).parents[2] / "faults"

PAIRS = """var 1..3: x :: output_var; var 1..3: y :: output_var; var 1..9: hidden;
constraint int_lt(x, y); constraint int_le(y, hidden);
"""
SOLUTIONS = {f"x = {x};\ny = {y};\n" for x, y in [(1, 2), (1, 3), (2, 3)]}
MODELS = {
    "permutations": """
        array[0..2] of var 1..5: f; array[2..4] of var -1..3: g; array[3..6] of var 0..9: tour; array[0..2] of var 0..3: part;
        constraint inverse(f, g) /\\ circuit(tour) /\\ subcircuit(part) /\\ all_different([f[0], tour[3], part[1] + 3]);
    """,
    "words": """
        array[1..3] of var 0..3: w; array[1..2] of var bool: b; var 0..3: n; array[1..2] of var 2..3: v;
        constraint regular(w, 2, 3, [|1, 2, 1|2, 0, 1|], 1, {2}) /\\ nvalue(n, w);
        constraint regular(v, 2, 2..3, array2d(1..2, 2..3, [2, 1, 0, 2]), 1, {2});
        constraint table([w[1], v[2]], [|1, 2|2, 3|3, 3|2, 2|]) /\\ table(b, [|true, false|false, false|true, true|]);
        constraint lex_less(v, w) \\/ lex_lesseq([1, 2], w);
        constraint lex_less([1, 1], w) /\\ lex_lesseq(w, [3, 2, 1]) /\\ lex_less([false, false], b) /\\ lex_lesseq(b, [true, true]);
        constraint alldifferent_except_0([n - 2, w[3] - 1]) /\\ alldifferent_except([n, v[1]], {2});
    """,
    "tasks": """
        array[1..3] of var 0..2: s; var 0..2: d; var 1..2: h; var 0..1: y;
        constraint cumulative(s, [d, 2, 1], [h, 1, 1], 2) /\\ disjunctive([s[1], s[2]], [d, 1]);
        constraint disjunctive_strict([s[1], s[3]], [d, 1]) /\\ diffn([s[2], s[3]], [y, 0], [2, 1], [1, h]);
        constraint diffn_nonstrict([s[1], 0], [y, 0], [d, 2], [1, 1]);
    """,
    "optional tasks": """
        array[1..3] of var opt 0..2: s; var 0..1: d;
        constraint cumulative(s, [2, 2, 1], [1, 1, 2], 2) /\\ disjunctive([s[1], s[2]], [2, d]);
        constraint disjunctive_strict([s[2], s[3]], [d, 2]);
    """,
    "sets and arithmetic": """
        var set of 1..3: s; var set of 2..3: t; var -3..3: x; var int: y;
        constraint card(s) = abs(x) /\\ (t subset s \\/ x < 0) /\\ y = max([x div 2, x mod 2, x * x - 5]);
        constraint min([y, 1, x]) != -2 /\\ (x in t <-> y = [4, 1, 0][x]);
    """,
}


@pytest.fixture
def fzn(tmp_path, monkeypatch, capsys):
    def run(text, *flags):
        (tmp_path / "m.fzn").write_text(text)
        monkeypatch.setattr(sys, "argv", ["fzn-arcsieve", *flags, str(tmp_path / "m.fzn")])
        monkeypatch.setattr(program, "_set_up_process", lambda _: None)
        program.run()
        *solutions, ending = capsys.readouterr().out.split("----------\n")
        return solutions, ending

    return run


@pytest.fixture(scope="module")
def minizinc(tmp_path_factory):
    folder = tmp_path_factory.mktemp("solvers")
    subprocess.run([sys.executable, "-m", "arcsieve", "register", "--folder", folder], check=True)

    def run(model, *options):
        (folder / "m.mzn").write_text(f'include "globals.mzn";\n{model}')
        environment = {**os.environ, "MZN_SOLVER_PATH": str(folder)}
        return subprocess.run(["minizinc", *options, folder / "m.mzn"], capture_output=True, text=True, env=environment)

    return run


@pytest.mark.parametrize(
    ("flags", "count", "ending"),
    [([], 1, ""), (["-a"], 3, "==========\n"), (["-n", "2"], 2, ""), (["-n", "4", "-r", "5"], 3, "==========\n")],
)
def test_solutions_are_distinct_in_what_they_show(fzn, flags, count, ending):
    solutions, rest = fzn(PAIRS + "solve satisfy;", *flags)
    assert (len(solutions), len(set(solutions) & SOLUTIONS), rest) == (count, count, ending)


def test_domains_that_are_too_wide_for_tables_are_enumerated(fzn):
    wide = "var 0..1000000000: x :: output_var; var 0..1000000000: y; constraint int_lin_eq([7,1],[x,y],15);"
    solutions, ending = fzn(wide + "solve satisfy;", "-a")
    assert (sorted(solutions), ending) == (["x = 0;\n", "x = 1;\n", "x = 2;\n"], "==========\n")


def test_each_better_solution_is_printed_only_on_request(fzn):
    model = PAIRS + "solve :: warm_start([x, y, hidden], [1, 2, 2]) maximize x;"
    assert fzn(model, "-f", "-p", "1") == (["x = 2;\ny = 3;\n"], "==========\n")
    solutions, ending = fzn(model, "-i", "-s")
    assert solutions == ["x = 1;\ny = 2;\n", "x = 2;\ny = 3;\n"]
    assert ending.startswith("==========\n") and ending.endswith("%%%mzn-stat-end\n")
    assert "%%%mzn-stat: objective=2\n" in ending


@pytest.mark.parametrize("flags", [[], ["-a"]])
def test_a_refutation(fzn, flags):
    assert fzn(PAIRS + "constraint int_lt(y, x); solve satisfy;", *flags) == ([], "=====UNSATISFIABLE=====\n")


def test_the_cross_check_withholds_a_wrong_proof(fzn, monkeypatch):
    def stops_early(network, *_, **__):
        return Result("OPTIMUM", "cpsat", Solution(network, [1, 2, 2]), 1, 1)

    model = PAIRS + "solve maximize x;"
    assert fzn(model, "--cross-check")[1] == "==========\n"
    monkeypatch.setattr(answering, "solve", stops_early)
    assert fzn(model, "--cross-check") == (["% cross-check: DISAGREE\nx = 2;\ny = 3;\n"], "")


def test_the_cross_check_notices_a_missing_solution(fzn, monkeypatch):
    monkeypatch.setattr(answering, "solutions", lambda network, **_: iter([Solution(network, [1, 2, 2])]))
    with pytest.raises(answering.BackendError, match="a solution that the enumeration had missed"):
        fzn(PAIRS + "solve satisfy;", "-a", "--cross-check")


def endless_model(path):
    """Its first solutions come at once, and a proof never."""
    marks = [f"m{i}" for i in range(16)]
    gaps = [(f"{a}_{b}", a, b) for place, a in enumerate(marks) for b in marks[place + 1 :]]
    lines = [f"var 0..999: {mark} :: output_var;" for mark in marks] + [f"var 1..999: {gap};" for gap, _, _ in gaps]
    lines += [f"constraint int_plus({a}, {gap}, {b});" for gap, a, b in gaps]
    lines += [f"constraint all_different_int([{','.join(gap for gap, _, _ in gaps)}]);"]
    lines += [f"solve :: int_search([{','.join(marks)}], input_order, indomain_min, complete) minimize m15;"]
    path.write_text("\n".join(lines))
    return path


def test_solutions_come_as_they_are_found_and_a_signal_ends_it_cleanly(tmp_path):
    with subprocess.Popen([PROGRAM, "-a", endless_model(tmp_path / "m.fzn")], stdout=subprocess.PIPE, text=True) as run:
        assert "----------\n" in iter(run.stdout.readline, "")
        run.send_signal(signal.SIGTERM)
        assert "=====" not in run.stdout.read()
    assert run.returncode == 0


def test_the_time_limit_covers_reading(tmp_path):
    run = subprocess.run([PROGRAM, "-t", "1", endless_model(tmp_path / "m.fzn")], capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, "=====UNKNOWN=====\n", "")


@needs_minizinc
@pytest.mark.parametrize("name", MODELS)
def test_all_solutions_are_gecodes(minizinc, name):
    """Gecode gets MiniZinc's own decompositions, so it shares nothing with our library."""
    ours = minizinc(MODELS[name], "--solver", "arcsieve", "-a")
    theirs = minizinc(MODELS[name], "--solver", "gecode", "-G", "std", "-a")
    solutions = set(ours.stdout.split("----------\n"))
    assert solutions == set(theirs.stdout.split("----------\n")), ours.stderr
    assert len(solutions) > 5 and "==========\n" in solutions


@needs_minizinc
def test_the_library_keeps_each_global_whole(minizinc):
    options = ["--solver", "arcsieve", "--compile", "--no-output-ozn", "--output-to-stdout"]
    reified = """
        array[1..3] of var 0..3: x; array[1..2] of var bool: b;
        constraint regular(x, 1, 1, [|1|], 1, {1}) \\/ subcircuit(x)
            \\/ table(x, [|1, 2, 2|]) \\/ table(b, [|true, false|]);
    """
    flat = "".join(minizinc(model, *options).stdout for model in [*MODELS.values(), reified])
    library = [line for path in LIBRARY.glob("fzn_*.mzn") for line in path.read_text().splitlines()]
    lines = " ".join(line for line in library if not line.startswith("%")).split(";")
    declared = [line.split()[1].partition("(")[0] for line in lines if "predicate" in line and "=" not in line]
    assert len(declared) > 20
    assert [name for name in declared if f"constraint {name}(" not in flat] == []


@needs_minizinc
def test_minizinc_passes_on_the_options_and_the_errors(minizinc):
    model = "var 1..9: x; var 1..9: y; constraint x * y = 12; solve maximize x - y;"
    run = minizinc(model, "--solver", "arcsieve", "--cross-check", "-p", "2", "-r", "3", "-f", "-t", "60000")
    assert set(run.stdout.splitlines()) == {"x = 6;", "y = 2;", "----------", "% cross-check: AGREE", "=========="}
    run = minizinc("var 0.0..1.0: f; constraint f * f = 0.5;", "--solver", "arcsieve")
    assert "f is a float variable" in run.stderr and "Traceback" not in run.stderr


@needs_minizinc
def test_one_core_follows_the_search_annotation(tmp_path):
    compiled = tmp_path / "model.fzn"
    command = ["minizinc", "--compile", "-G", "std", FAULTS / "search_order.mzn", "--fzn", compiled, "-O-"]
    subprocess.run(command, check=True, capture_output=True)
    assert "[9, 8, 9, 4]" in subprocess.check_output([PROGRAM, "-p", "1", compiled], text=True)


def test_an_empty_kernel_cache_holds_up_no_enumeration(tmp_path):
    """Another process holds the compiler's lock, and never delivers."""
    environment = os.environ | {"ARCSIEVE_CACHE": str(tmp_path)}
    asking = "from arcsieve.native.kernels.cache import writable_folder as folder; print(folder())"
    folder = subprocess.check_output([sys.executable, "-c", asking], env=environment, text=True).strip()
    with FileLock(Path(folder, "compiling.lock")):
        command = [PROGRAM, "-a", "-t", "60000", FAULTS / "cold_cache.fzn"]
        printed = subprocess.check_output(command, env=environment, text=True)
        assert printed.count("----------") == 3 and printed.endswith("==========\n")
        for verb in (["solve", "--backend", "mac"], ["reduce"]):
            command = [sys.executable, "-m", "arcsieve", *verb, FAULTS / "cold_cache.fzn", "--time-limit", "1"]
            assert "UNKNOWN" in subprocess.run(command, env=environment, text=True, capture_output=True).stdout
