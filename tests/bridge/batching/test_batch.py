import contextlib
import json
import multiprocessing
import shlex
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil
import pytest

import arcsieve
from arcsieve.bridge.batching import work
from arcsieve.bridge.batching.expectations import Expected, read_expectations
from arcsieve.bridge.batching.results import ResultsFile
from arcsieve.models import generators
from tests.bridge.cli.test_commands import answer, run

STATUSES = {"pigeons.cnf.gz": "UNSAT", "torn.xml": "ERROR", "tree.wcsp": "OPTIMUM"}
STATUSES |= {f"queens{size}.xml": "SAT" for size in (4, 5, 6)}
REDUCED_STATUSES = STATUSES | {"tree.wcsp": "SAT"}  # the reducers find a solution, but prove no optimum


def statuses(rows):
    assert len(rows) == len({row["path"] for row in rows})
    return {Path(row["path"]).name: row["status"] for row in rows}


def stored(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def wait_for(condition, seconds=120):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.02)


@pytest.mark.parametrize(("verb", "key"), [("solve", "bound"), ("check", "verdict"), ("reduce", "after")])
def test_a_row_for_each_instance(folder, tmp_path, verb, key):
    rows = arcsieve.batch([folder, f"{folder}/*.xml"], verb, output=tmp_path / "out.jsonl", jobs=1)
    assert sorted(map(json.dumps, rows)) == sorted(map(json.dumps, stored(tmp_path / "out.jsonl")))
    assert statuses(rows) == (REDUCED_STATUSES if verb == "reduce" else STATUSES)
    for row in rows:
        assert row["version"] == 1 and len(row["sha256"]) == 64 and "ortools" in row["versions"]
        assert key in row or "torn.xml:2: not well-formed" in row["reason"]


def test_it_resumes_after_a_torn_line_and_redoes_what_changed(folder, tmp_path):
    command = ["batch", folder, "-o", output := tmp_path / "out.jsonl", "--backend", "mac"]
    assert answer(*command)["skipped"] == 0
    first = output.read_bytes()
    assert answer(*command, "--jobs", 1)["skipped"] == 6 and output.read_bytes() == first
    output.write_bytes(first[:-20])
    assert answer(*command)["skipped"] == 5 and statuses(stored(output)) == STATUSES
    arcsieve.save(generators.queens(3), folder / "queens4.xml")
    assert answer(*command)["skipped"] == 5 and statuses(stored(output)) == STATUSES | {"queens4.xml": "UNSAT"}
    assert answer(*command, "--seed", 1)["skipped"] == 0 and len(stored(output)) == 6


@pytest.mark.parametrize(
    ("content", "message"),
    [("my notes", "out:1: this is not a row"), ('{"version": 2, "path": "", "run": "", "status": ""}\n', "version 2")],
)
def test_a_file_that_is_not_ours_is_left_alone(folder, tmp_path, content, message):
    (output := tmp_path / "out").write_text(content)
    assert message in run("batch", folder, "-o", output, code=2).stderr and output.read_text() == content


def test_slips_stop_it_before_it_starts(folder, tmp_path):
    assert "unknown backend" in run("batch", folder, "--backend", "x", code=2).stderr
    assert "has no option keep" in run("batch", folder, "--keep", "one", code=2).stderr
    assert "no file matches" in run("batch", folder / "*.none", code=2).stderr
    assert "is an input" in run("batch", folder, "-o", folder / "queens4.xml", code=2).stderr
    with ResultsFile(tmp_path / "out"):
        assert "another batch" in run("batch", folder, "-o", tmp_path / "out", code=2).stderr


def test_known_answers(folder):
    (known := folder / "known.csv").write_text("path;status;objective\r\nqueens4.xml;SAT;\r\nqueens5.xml;UNSAT;\r\n")
    shown = run("batch", folder, "--expect", known, "--backend", "mac", code=1)
    assert [row["path"] for row in map(json.loads, shown.stdout.splitlines()) if row.get("unexpected")] == [
        str(folder / "queens5.xml")
    ]
    assert "queens5.xml: SAT; expected UNSAT" in shown.stderr and "no known answer for 4 of" in shown.stderr


@pytest.mark.parametrize(
    ("row", "contradicts"),
    [
        ({"status": "OPTIMUM", "objective": 5}, False),
        ({"status": "OPTIMUM", "objective": 6}, True),
        ({"status": "SAT", "objective": 6, "bound": 5}, False),
        ({"status": "SAT", "objective": 4}, True),
        ({"status": "SAT", "objective": 4, "sense": "maximize"}, False),
        ({"status": "UNKNOWN", "bound": 6}, True),
        ({"status": "UNSAT"}, True),
        ({"status": "ERROR"}, False),
    ],
)
def test_what_contradicts_a_known_optimum(row, contradicts):
    assert Expected("OPTIMUM", 5).is_contradicted_by(row) == contradicts


@pytest.mark.parametrize(
    ("code", "limits", "status", "reason"),
    [
        ("x = b'x' * 2**30; time.sleep(60)", {"memory_limit": 700}, "ERROR", "memory limit"),
        ("psutil.Process().parent().parent().suspend(); time.sleep(60)", {"time_limit": 2}, "UNKNOWN", "time limit"),
        ("psutil.Process().parent().parent().kill(); time.sleep(60)", {}, "ERROR", "killed by signal 9"),
    ],
    ids=["hoards memory", "freezes the batch's worker", "kills the batch's worker"],
)
def test_a_solver_cannot_take_the_batch_with_it(monkeypatch, folder, code, limits, status, reason):
    monkeypatch.setitem(work.OVERTIME, "solve", 0.5)
    solver = "mock=" + shlex.join([sys.executable, "-c", f"import psutil, time; {code}"])
    (row,) = arcsieve.batch(folder / "queens4.xml", backend=solver, reduce=False, **limits)
    assert row["status"] == status and reason in row["reason"]
    assert arcsieve.batch(folder / "queens4.xml", backend="mac")[0]["status"] == "SAT"


def slow_models(folder, count):
    for number in range(count):
        arcsieve.save(generators.pigeons(13 + number), folder / f"slow{number}.xml")


def test_a_killed_batch_leaves_no_process_and_resumes(folder, tmp_path):
    slow_models(folder, 4)
    options = ["--backend", "sat", "--no-reduce", "--time-limit", "1", "-o", output := tmp_path / "out.jsonl"]
    with psutil.Popen([sys.executable, "-m", "arcsieve", "batch", folder, *options]) as process:
        wait_for(lambda: output.exists() and output.read_bytes().count(b"\n") >= 6)
        family = process.children(recursive=True)
        process.kill()

    def is_gone(child):
        with contextlib.suppress(psutil.NoSuchProcess):
            return child.status() == psutil.STATUS_ZOMBIE
        return True

    wait_for(lambda: all(map(is_gone, family)), 10)
    assert len(family) >= 2 and 6 <= answer("batch", folder, *options)["skipped"] < 10
    assert len(statuses(stored(output))) == 10


def test_any_executor_will_do(folder):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert statuses(arcsieve.batch(folder, executor=executor, backend="mac")) == STATUSES


def test_a_dask_cluster_that_loses_a_worker_gives_the_local_answers(folder, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    slow_models(folder, 3)
    options = {"backend": "sat", "reduce": False, "time_limit": 1.5}
    (elsewhere := tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(folder)  # so that the paths mean nothing to the workers
    with contextlib.ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
            command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", tmp_path / "scheduler.json"]
            process = stack.enter_context(subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        client = stack.enter_context(distributed.Client(scheduler_file=str(tmp_path / "scheduler.json"), timeout=60))
        client.wait_for_workers(2, timeout=60)
        seen = []

        def kill_one_midway(row):
            seen.append(row)
            if len(seen) == 2:
                workers[0].kill()

        remote = arcsieve.batch(".", scheduler=client.scheduler.address, on_row=kill_one_midway, **options)
        assert len(client.nthreads()) == 1
    local = arcsieve.batch(".", **options)
    assert [(r["path"], r["status"], r.get("objective")) for r in remote] == [
        (r["path"], r["status"], r.get("objective")) for r in local
    ]


def test_a_batch_of_checks_leads_with_its_verdicts_and_can_fail_on_an_inconclusive_one(folder, tmp_path):
    results = tmp_path / "checks.jsonl"
    files = folder / "queens4.xml", folder / "queens5.xml"
    arguments = ["batch", *files, "--run", "check", "--backends", "sat", "--no-reduce", "--jobs", 1, "-o", results]
    assert run(*arguments).stdout.endswith("2 instances: 2 AGREE, 0 DISAGREE, 0 INCONCLUSIVE; 2 SAT\n")
    run(*arguments, "--fail-inconclusive")
    shown = run(*arguments, folder / "deeper/torn.xml", "--fail-inconclusive", code=3).stdout
    assert "2 AGREE, 0 DISAGREE, 1 INCONCLUSIVE" in shown and "0 disagreements" not in shown
    page = run("report", results).stdout
    assert page.index("INCONCLUSIVE") < page.index("Disagreements") and "1 of the checks are inconclusive" in page


def test_a_batch_takes_failed_values_and_ignores_counts(tmp_path):
    (path := tmp_path / "a.cnf").write_text("p cnf 2 5\n1 2 0\n")
    row = json.loads(run("batch", path, "--backend", "mac", "--failed-values", "afvc", "--ignore-counts").stdout)
    assert (row["status"], row["options"]["failed_values"]) == ("SAT", "afvc")
    assert "off, fvc or afvc" in run("batch", path, "--failed-values", "all", code=2).stderr


@pytest.mark.parametrize(
    ("text", "objective"),
    [
        ("sep=;\npath;status;objective\na;OPTIMUM;1,250\n", 1.25),
        ("sep=|\r\npath|status|objective\r\na|OPTIMUM|-0,5\r\n", -0.5),
        ('Known answers\n\npath,status,objective\na,OPTIMUM,"12,5"\n', 12.5),
        ('path,status,objective\na,OPTIMUM,"1,250"\n', "known.csv:2: the objective '1,250' is ambiguous"),
        ("path;status;objective\na;SAT;0,5\nb;SAT;1.200\n", "known.csv:3: the objective '1.200' is ambiguous"),
        ("sep=;\npath;status;objective\na;OPTIMUM;1.250,5\n", "known.csv:3: the objective '1.250,5' is not a number"),
    ],
)
def test_known_answers_as_spreadsheets_save_them(tmp_path, text, objective):
    (path := tmp_path / "known.csv").write_text(text)
    if isinstance(objective, str):
        with pytest.raises(arcsieve.ModelError, match=objective):
            read_expectations(path)
    else:
        assert list(read_expectations(path).values()) == [Expected("OPTIMUM", objective)]
