"""`CpSolver` and `solve` beside CP-SAT on models that people wrote, with every answer checked against the manifest.

Each solver is timed from a `CpModel` that is already built, in this warm process, so all that we do is counted. The
results go to a file of JSON lines, so the same command resumes.
"""

import argparse
import json
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ortools.sat.python import cp_model

import arcsieve
from arcsieve.bridge.reporting.page import settled_in
from benchmarks.common import Instance, cp_model_at, instances, markdown, shifted_mean

Answer = dict[str, Any]
OURS, DEFAULT, EIGHT = "CpSolver", "CP-SAT default", "CP-SAT 8 workers"


def by_solver(kind: Callable[[], Any], model: Any, limit: float, **parameters: Any) -> Answer:
    solver = kind()
    for name, value in {"max_time_in_seconds": limit, **parameters}.items():
        setattr(solver.parameters, name, value)
    name = solver.status_name(solver.solve(model))
    proved = "OPTIMUM" if model.has_objective() else "SAT"
    status = {"OPTIMAL": proved, "FEASIBLE": "SAT", "INFEASIBLE": "UNSAT"}.get(name, "UNKNOWN")
    has_objective = model.has_objective() and status in ("OPTIMUM", "SAT")
    return {"status": status, "objective": solver.objective_value if has_objective else None}


def by_solve(model: Any, limit: float, **options: Any) -> Answer:
    result = arcsieve.solve(model, time_limit=limit, **options)
    return {"status": result.status, "objective": result.objective, "bound": result.bound, "backend": result.backend}


def after_tightening(model: Any, limit: float, **parameters: Any) -> Answer:
    start = time.perf_counter()
    tight = arcsieve.tighten(model, keep="one")
    return by_solver(cp_model.CpSolver, tight, max(0.0, limit - (time.perf_counter() - start)), **parameters)


SOLVERS: dict[str, Callable[[Any, float], Answer]] = {
    OURS: partial(by_solver, arcsieve.CpSolver),
    "solve": by_solve,
    DEFAULT: partial(by_solver, cp_model.CpSolver),
    EIGHT: partial(by_solver, cp_model.CpSolver, num_workers=8),
    "CP-SAT presolve off": partial(by_solver, cp_model.CpSolver, cp_model_presolve=False),
    "our parameters alone": partial(by_solve, backend="cpsat", reduce=False),
    "without restating": partial(by_solve, reduce=False),
    "default after tighten": after_tightening,
    "8 workers after tighten": partial(after_tightening, num_workers=8),
}


def measured(chosen: Sequence[Instance], solvers: Sequence[str], limit: float, path: Path) -> dict[Any, Answer]:
    """The solvers take each model in turn, so that a drift of the machine's speed touches them alike."""
    lines = path.read_text().splitlines() if path.exists() else []
    rows = {(row["solver"], row["model"]): row for row in map(json.loads, lines)}
    arcsieve.solve(cp_model.CpModel())  # so that no model pays for starting a worker
    for instance in chosen:
        model, sense = cp_model_at(instance.path), arcsieve.load(instance.path).sense
        for solver in (solver for solver in solvers if (solver, instance.name) not in rows):
            start = time.perf_counter()
            answer = SOLVERS[solver](model, limit)
            row = {"solver": solver, "model": instance.name, "seconds": time.perf_counter() - start, "sense": sense}
            rows[solver, instance.name] = row | answer
            with path.open("a") as file:
                print(json.dumps(row | answer), file=file)
    return rows


def tables(
    chosen: Sequence[Instance], solvers: Sequence[str], limit: float, rows: Mapping[Any, Answer]
) -> Iterator[str]:
    def seconds(solver: str, instance: Instance) -> float | None:
        row = rows[solver, instance.name]
        return None if instance.expected.is_contradicted_by(row) else settled_in(row, min(limit, row["seconds"]))

    times = {solver: [seconds(solver, instance) for instance in chosen] for solver in solvers}
    if DEFAULT in times and EIGHT in times:
        pairs = zip(times[DEFAULT], times[EIGHT])
        times["the better of default and 8"] = [min(filter(None, pair), default=None) for pair in pairs]
    yield markdown(
        ["solver", f"settled of {len(chosen)}", "mean seconds"],
        [
            [solver, sum(s is not None for s in column), shifted_mean(limit if s is None else s for s in column)]
            for solver, column in times.items()
        ],
    )
    wrong = [(s, one.name) for s in solvers for one in chosen if one.expected.is_contradicted_by(rows[s, one.name])]
    yield f"Answers that contradict the manifest: {wrong or 'none'}."
    yield markdown(
        ["model", *times],
        [[one.name, *("-" if s is None else s for s in row)] for one, row in zip(chosen, zip(*times.values()))],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="a file for the results")
    parser.add_argument("--set", choices=["everyday", "habits"], default="everyday")
    parser.add_argument("--solvers", default=",".join(list(SOLVERS)[:5]), help=f"among {', '.join(SOLVERS)}")
    parser.add_argument("--time-limit", type=float, help="by default 10 s, and 20 s for the habits")
    options = parser.parse_args()
    limit = options.time_limit or (10 if options.set == "everyday" else 20)
    chosen, solvers = instances(f"{options.set}/"), options.solvers.split(",")
    print("\n\n".join(tables(chosen, solvers, limit, measured(chosen, solvers, limit, options.results))))


if __name__ == "__main__":
    main()
