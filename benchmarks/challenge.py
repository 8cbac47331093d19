"""One instance of each problem of the MiniZinc Challenge: `fzn-arcsieve` beside default CP-SAT and Gecode.

`minizinc` compiles each for our library and for Gecode's, which is not timed, and checks our solutions. Our time and
Gecode's are those of the whole program. CP-SAT gets our plain export, already built. The same command resumes.
"""

import argparse
import json
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from benchmarks import minizinc
from benchmarks.common import markdown, shifted_mean

Row = dict[str, Any]
OURS, CPSAT, GECODE = "arcsieve", "CP-SAT default", "Gecode"


def by_program(program: str, flat: Path, limit: float) -> tuple[Row, minizinc.Printed]:
    start = time.perf_counter()
    command = [program, "-t", str(round(1000 * limit)), str(flat)]
    try:
        run = subprocess.run(command, capture_output=True, text=True, timeout=2 * limit, check=False)
    except subprocess.TimeoutExpired:
        run = subprocess.CompletedProcess(command, 1, "", "it was killed after twice its limit")
    seconds = time.perf_counter() - start
    if run.returncode:
        return {"status": "ERROR", "seconds": seconds, "error": run.stderr.strip()[-200:]}, minizinc.Printed("ERROR")
    answer = minizinc.printed(flat, run.stdout)
    return {"status": answer.status, "objective": answer.objective, "seconds": seconds}, answer


def by_cpsat(flat: Path, limit: float) -> Row:
    from ortools.sat.python import cp_model

    import arcsieve
    from arcsieve.models.formats.cpsat import protos, writer
    from benchmarks.everyday import by_solver

    model = cp_model.CpModel()
    try:
        protos.merge_text(model.proto, writer.exported_text(arcsieve.load(flat)))
    except arcsieve.ModelError as error:
        return {"status": "ERROR", "seconds": 0, "error": str(error)}
    start = time.perf_counter()
    answer = by_solver(cp_model.CpSolver, model, limit)
    return answer | {"seconds": time.perf_counter() - start}


def measured(solver: str, problem: minizinc.Problem, folder: Path, limit: float) -> Row:
    own = folder / ("gecode" if solver == GECODE else "arcsieve")
    options = minizinc.gecode_options(own) if solver == GECODE else ["--solver", str(folder / "arcsieve.msc")]
    flat = minizinc.compiled(problem, options, own)
    if flat is None:
        return {"status": "NOT COMPILED"}
    if solver == GECODE:
        return by_program("fzn-gecode", flat, limit)[0]
    if solver == CPSAT:
        with ProcessPoolExecutor(1, get_context("spawn")) as apart:
            try:
                return apart.submit(by_cpsat, flat, limit).result()
            except BrokenExecutor:
                return {"status": "ERROR", "seconds": 0, "error": "CP-SAT aborted"}
    row, answer = by_program(str(Path(sys.executable).with_name("fzn-arcsieve")), flat, limit)
    row["goal"] = minizinc.goal_of(flat)
    if answer.solution is not None:
        row["verdict"] = minizinc.verdict_on(problem, answer, own)
    return row


def cost(row: Row, goal: str) -> float:
    """Lower is better, and having no solution is worst."""
    if row["status"] not in ("SAT", "OPTIMUM"):
        return float("inf")
    return {"satisfy": 0, "minimize": 1, "maximize": -1}[goal] * (row["objective"] or 0)


def is_settled(row: Row, goal: str) -> bool:
    return row["status"] in ("OPTIMUM", "UNSAT") or (row["status"] == "SAT" and goal == "satisfy")


def compared(ours: Row, theirs: Row) -> str:
    """By the objective, then by a proof, and then by time, where one takes over twice as long and 2 s more."""
    goal = ours["goal"]
    merits = [(-cost(row, goal), is_settled(row, goal)) for row in (ours, theirs)]
    if merits[0] != merits[1]:
        return "better answer" if merits[0] > merits[1] else "worse answer"
    quicker, slower = sorted(row.get("seconds", 0) for row in (ours, theirs))
    if is_settled(ours, goal) and slower > max(2 * quicker, quicker + 2):
        return "faster" if ours["seconds"] == quicker else "slower"
    return "level"


def contradicted(rows: Mapping[str, Row]) -> list[str]:
    """The solvers whose proof another's solution refutes, and ours if `minizinc` rejects its solution."""
    goal = rows[OURS]["goal"]
    best = min(cost(row, goal) for row in rows.values())
    wrong = [solver for solver, row in rows.items() if is_settled(row, goal) and cost(row, goal) > best]
    return [*wrong, OURS] if rows[OURS].get("verdict") == "rejected" else wrong


def _cell(row: Row, goal: str) -> str:
    if row["status"] not in ("SAT", "OPTIMUM", "UNSAT"):
        return "-" if row["status"] == "UNKNOWN" else row["status"].lower()
    answer = row["status"] if row["objective"] is None else f"{row['objective']:.0f}"
    return f"**{answer}** {row['seconds']:.1f} s" if is_settled(row, goal) else answer


def tables(results: Mapping[str, Mapping[str, Row]], solvers: list[str], limit: float) -> Iterator[str]:
    taken = {name: rows for name, rows in results.items() if rows[OURS]["status"] != "NOT COMPILED"}
    yield f"Not compiled: {', '.join(name for name in results if name not in taken) or 'none'}."

    def summary(solver: str) -> list[object]:
        runs = [(rows[solver], rows[OURS]["goal"]) for rows in taken.values()]
        return [
            solver,
            sum(row["status"] not in ("ERROR", "NOT COMPILED") for row, _ in runs),
            sum(row["status"] in ("SAT", "OPTIMUM", "UNSAT") for row, _ in runs),
            sum(is_settled(row, goal) for row, goal in runs),
            shifted_mean(min(limit, row["seconds"]) if is_settled(row, goal) else limit for row, goal in runs),
        ]

    yield markdown(["solver", f"taken of {len(taken)}", "answered", "settled", "mean"], map(summary, solvers))
    outcomes = ["better answer", "faster", "level", "slower", "worse answer"]
    tallies = {rival: Counter(compared(rows[OURS], rows[rival]) for rows in taken.values()) for rival in solvers[1:]}
    yield markdown(
        ["beside", *outcomes], [[rival, *map(tally.__getitem__, outcomes)] for rival, tally in tallies.items()]
    )
    verdicts = Counter(rows[OURS]["verdict"] for rows in taken.values() if "verdict" in rows[OURS])
    wrong = [(name, solver) for name, rows in taken.items() for solver in contradicted(rows)]
    yield f"Our solutions, by minizinc: {dict(verdicts)}. Wrong answers: {wrong or 'none'}."
    yield markdown(
        ["problem", "goal", *solvers],
        [
            [name, rows[OURS]["goal"], *(_cell(rows[solver], rows[OURS]["goal"]) for solver in solvers)]
            for name, rows in taken.items()
        ],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("challenge", type=Path, help="a checkout of MiniZinc/mzn-challenge")
    parser.add_argument("results", type=Path, help="a folder for the compiled models and the results")
    parser.add_argument("--years", default="2021,2022,2023")
    parser.add_argument("--rivals", default=f"{CPSAT},{GECODE}")
    parser.add_argument("--time-limit", type=float, default=20)
    options = parser.parse_args()
    solvers = [OURS, *filter(None, options.rivals.split(","))]
    subprocess.run([sys.executable, "-m", "arcsieve", "register", "--folder", options.results], check=True)
    path = options.results / "results.jsonl"
    lines = path.read_text().splitlines() if path.exists() else []
    known = {(row["problem"], row["solver"]): row for row in map(json.loads, lines)}
    results: dict[str, dict[str, Row]] = {}
    for problem in minizinc.problems(options.challenge, options.years.split(",")):
        for solver in solvers:
            if (problem.name, solver) not in known:
                row = measured(solver, problem, options.results, options.time_limit)
                known[problem.name, solver] = row
                with path.open("a") as file:
                    print(json.dumps({"problem": problem.name, "solver": solver, **row}), file=file)
        results[problem.name] = {solver: known[problem.name, solver] for solver in solvers}
    print("\n\n".join(tables(results, solvers, options.time_limit)))


if __name__ == "__main__":
    main()
