"""Whole processes, from their start to their exit: scripts on both solvers, and our command beside a CP-SAT script."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

import psutil

import arcsieve
from benchmarks.common import instances, print_header, print_row, shifted_mean
from benchmarks.peers import with_linear_distances
from benchmarks.suite import PREFIXES, is_table

LIMIT = 10
MODELS = {
    "a roster": """
works = [[[model.new_bool_var("") for shift in range(3)] for day in range(14)] for nurse in range(8)]
for nurse in works:
    model.add(sum(shift for day in nurse for shift in day) <= 11)
    for day in nurse:
        model.add_at_most_one(day)
for day in range(14):
    for shift in range(3):
        model.add(sum(nurse[day][shift] for nurse in works) == 2)
model.maximize(sum((n * d + s) % 5 * works[n][d][s] for n in range(8) for d in range(14) for s in range(3)))
""",
    "a job shop": """
machines, ends = [[] for _ in range(5)], []
for job in range(5):
    ready = 0
    for step in range(5):
        start, length = model.new_int_var(0, 300, ""), 1 + (job * 7 + step * 3) % 9
        machines[(job + 2 * step) % 5].append(model.new_fixed_size_interval_var(start, length, ""))
        model.add(start >= ready)
        ready = start + length
    ends.append(ready)
for tasks in machines:
    model.add_no_overlap(tasks)
model.add_max_equality(makespan := model.new_int_var(0, 300, ""), ends)
model.minimize(makespan)
""",
    "twenty queens": """
rows = [model.new_int_var(0, 19, "") for _ in range(20)]
for slope in (0, 1, -1):
    model.add_all_different(row + slope * column for column, row in enumerate(rows))
""",
}
SCRIPT = """
from ortools.sat.python import cp_model
{imports}
model = cp_model.CpModel()
{model}
assert {module}.CpSolver().solve(model) == cp_model.OPTIMAL
"""
SOLVE_FILE = f"""
import sys
from ortools.sat.python import cp_model
model, solver = cp_model.CpModel(), cp_model.CpSolver()
model.proto.parse_text_format(open(sys.argv[1]).read())
solver.parameters.max_time_in_seconds = {LIMIT}
solver.solve(model)
"""
REPEATED = """
import time, arcsieve
from ortools.sat.python import cp_model
model = cp_model.CpModel()
x = [model.new_int_var(0, 9, "") for _ in range(4)]
model.add(sum(x) >= 5)
model.add(x[0] != x[1])
class Reader(cp_model.CpSolverSolutionCallback):
    count = 0
    def on_solution_callback(self):
        self.count += len([self.value(each) for each in x]) // 4
for kind in (cp_model.CpSolver, arcsieve.CpSolver):
    solver, reader, start = kind(), Reader(), time.perf_counter()
    for _ in range(200):
        solver.solve(model)
    a_call = (time.perf_counter() - start) / 200
    solver.parameters.enumerate_all_solutions, start = True, time.perf_counter()
    solver.solve(model, reader)
    print(1000 * a_call, 1000 * (time.perf_counter() - start) / reader.count)
"""


def seconds_of(arguments: Sequence[str], environment: Mapping[str, str] = os.environ) -> float:
    start = time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], env=environment, stdout=subprocess.DEVNULL, check=False)
    assert done.returncode in (0, 3), arguments
    return time.perf_counter() - start


def on_empty_cache(script: str) -> float:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        seconds = seconds_of(["-c", script], os.environ | {"ARCSIEVE_CACHE": folder})
        for process in psutil.process_iter(["environ"]):  # a compiler that it left would slow the next run down
            if (process.info["environ"] or {}).get("ARCSIEVE_CACHE") == folder:
                process.kill()
    return seconds


def scripts(repeats: int) -> None:
    print_header("whole script, median seconds", "CP-SAT", "CpSolver", "on an empty cache")
    for name, model in MODELS.items():
        theirs = SCRIPT.format(imports="", model=model, module="cp_model")
        ours = SCRIPT.format(imports="import arcsieve", model=model, module="arcsieve")
        rounds = [(seconds_of(["-c", theirs]), seconds_of(["-c", ours]), on_empty_cache(ours)) for _ in range(repeats)]
        print_row([name, *map(statistics.median, zip(*rounds))])
    print_header("a tiny model, milliseconds", "a call", "an enumerated solution")
    lines = subprocess.check_output([sys.executable, "-c", REPEATED], text=True).splitlines()
    for name, line in zip(("CP-SAT", "CpSolver"), lines):
        print_row([name, *map(float, line.split())])


def commands(stride: int) -> None:
    """CP-SAT's script reads the model as a competent user would write it, which is made beforehand."""
    ours, theirs = [], []
    with tempfile.TemporaryDirectory() as folder:
        exported = Path(folder, "model.pb.txt")
        for instance in list(filter(is_table, instances(*PREFIXES)))[::stride]:
            network = arcsieve.load(instance.path)
            arcsieve.save(with_linear_distances(network), exported)
            ours.append(seconds_of(["-m", "arcsieve", "solve", str(instance.path), "--time-limit", str(LIMIT), "-q"]))
            theirs.append(seconds_of(["-c", SOLVE_FILE, str(exported)]))
    print_header("table instances", "whole CP-SAT script", "whole `arcsieve solve`")
    print_row([len(ours), shifted_mean(theirs), shifted_mean(ours)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--stride", type=int, default=1, help="take every n-th table instance; 0 takes none")
    options = parser.parse_args()
    scripts(options.repeats)
    if options.stride:
        commands(options.stride)


if __name__ == "__main__":
    main()
