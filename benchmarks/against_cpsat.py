"""`solve --backend cpsat` beside CP-SAT alone: on the binary and table families, and on CP-SAT's own models.

The baselines are timed from a model that is already built; our time includes reducing and encoding.
"""

import argparse
import time
from collections import defaultdict
from typing import Any

from ortools.sat.python import cp_model

import arcsieve
from arcsieve.bridge.backends.cpsat.distances import without_abs
from arcsieve.bridge.backends.cpsat.export import model_text
from arcsieve.models import generators
from benchmarks.common import Instance, instances, print_header, print_row, shifted_mean

FAMILIES = ["blackhole", "composed", "crossword", "driver", "ehi", "frb", "graph-colouring", "haystacks"]
FAMILIES += ["knights", "qcp-qwh", "renault", "rlfap", "roommate", "super-solutions"]
BASELINES: dict[str, dict[str, Any]] = {
    "default": {},
    "8 workers": {"num_workers": 8},
    "presolve off": {"cp_model_presolve": False},
}
OURS = {"ours unreduced": False, "ours": True}


def as_cp_model(network: arcsieve.Network) -> Any:
    """As a competent user would write it."""
    network, model = network.copy(), cp_model.CpModel()
    network.constraints = list(map(without_abs, network.constraints))
    model.proto.parse_text_format(model_text(network))
    return model


def run_baseline(model: Any, parameters: dict[str, Any], limit: float) -> tuple[str, float | None, float]:
    solver = cp_model.CpSolver()
    for name, value in {"max_time_in_seconds": limit, **parameters}.items():
        setattr(solver.parameters, name, value)
    start = time.perf_counter()
    status = solver.status_name(solver.solve(model))
    seconds, optimal = time.perf_counter() - start, "OPTIMUM" if model.has_objective() else "SAT"
    status = {"OPTIMAL": optimal, "FEASIBLE": "SAT", "INFEASIBLE": "UNSAT"}.get(status, "UNKNOWN")
    return status, solver.objective_value if status == "OPTIMUM" else None, seconds


def compare(chosen: list[Instance], columns: list[str], limit: float) -> None:
    """A run without an answer counts as the limit. A wrong answer is marked, and counts as the time that it took."""
    times: dict[str, list[float]] = defaultdict(list)
    by_reducers = 0
    print_header("instance", *columns, "reducing")
    for instance in chosen:
        network, cells, reducing = arcsieve.load(instance.path), [], 0.0
        model = as_cp_model(network) if set(columns) & set(BASELINES) else None
        for column in columns:
            if column in BASELINES:
                status, objective, seconds = run_baseline(model, BASELINES[column], limit)
            else:
                arcsieve.solve(
                    generators.queens(4), "cpsat", reduce=False
                )  # a time limit may have killed the warm worker
                result = arcsieve.solve(network, "cpsat", limit, reduce=OURS[column])
                status, objective, seconds = (
                    result.status,
                    result.objective if result.status == "OPTIMUM" else None,
                    result.seconds["total"],
                )
                reducing, by_reducers = result.seconds.get("reduce", 0.0), by_reducers + (result.backend == "reduce")
            is_settled = status in ("UNSAT", "OPTIMUM" if instance.optimises else "SAT")
            times[column].append(min(seconds, limit) if is_settled else limit)
            cells.append(f"{seconds:.2f}{' WRONG' * instance.contradicts(status, objective)}" if is_settled else "-")
        print_row([instance.name, *cells, f"{reducing:.2f}"])
    print_row(["shifted mean", *(shifted_mean(times[column]) for column in columns), ""])
    print_row(
        [f"answered, of {len(chosen)}", *(sum(t < limit for t in times[column]) for column in columns), by_reducers]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=["tables", "cpsat"])
    parser.add_argument("--columns", default=",".join([*BASELINES, *OURS]))
    parser.add_argument("--time-limit", type=float, default=10)
    options = parser.parse_args()
    if options.suite == "cpsat":
        chosen = instances("cpsat/")
    else:
        found = instances("papers/rlfap/", *(f"xcsp3/{family}/" for family in FAMILIES))
        chosen = [instance for instance in found if not instance.optimises]
    compare(chosen, options.columns.split(","), options.time_limit)


if __name__ == "__main__":
    main()
