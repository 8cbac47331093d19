"""The solution in hand at a time limit: `CpSolver` beside CP-SAT, on models that neither proves.

The *gap* of a run is the distance of its objective from the best known, over the larger of the two, and 1 without a
solution. Each solver is timed from a `CpModel` that is already built, and the evaluator verifies every answer. The
results go to a file of JSON lines, so the same command resumes.
"""

import argparse
import csv
import json
import math
import statistics
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

import arcsieve
from benchmarks.common import INSTANCES, cp_model_at, markdown

Run = dict[str, Any]
OURS, DEFAULT, EIGHT = "CpSolver", "CP-SAT", "CP-SAT, 8 workers"
NOTABLY = 0.01
"""One objective is better than another if it is by over this share."""


class Setting(NamedTuple):
    is_ours: bool
    workers: int = 0
    has_callback: bool = False
    rival: str = ""


SETTINGS = {
    DEFAULT: Setting(False),
    EIGHT: Setting(False, workers=8),
    "CP-SAT, callback": Setting(False, has_callback=True),
    OURS: Setting(True, rival=DEFAULT),
    "CpSolver, 8 workers": Setting(True, workers=8, rival=EIGHT),
    "CpSolver, callback": Setting(True, has_callback=True, rival="CP-SAT, callback"),
}


class Model(NamedTuple):
    name: str
    kind: str
    sign: int
    """1 if it minimises."""
    best_known: float
    is_held_out: bool
    """Every third model of a kind was not looked at while the engines were tuned."""


def hard_models() -> list[Model]:
    with open(INSTANCES / "hard.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    models: list[Model] = []
    for row in rows:
        is_third = sum(model.kind == row["kind"] for model in models) % 3 == 2
        sign = 1 if row["sense"] == "min" else -1
        models.append(Model(row["file"].removesuffix(".pb.xz"), row["kind"], sign, float(row["best_known"]), is_third))
    return models


class Trace(cp_model.CpSolverSolutionCallback):
    def __init__(self) -> None:
        super().__init__()
        self.start = time.perf_counter()
        self.points: list[tuple[float, float]] = []

    def on_solution_callback(self) -> None:
        self.points.append((time.perf_counter() - self.start, self.objective_value))


def run_once(model: Any, setting: Setting, seed: int, limit: float) -> Run:
    solver: Any = arcsieve.CpSolver() if setting.is_ours else cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = limit
    solver.parameters.random_seed = seed
    if setting.workers:
        solver.parameters.num_workers = setting.workers
    trace = Trace()
    status = solver.status_name(solver.solve(model, trace if setting.has_callback else None))
    run = {"status": status, "seconds": time.perf_counter() - trace.start, "objective": None, "trace": trace.points}
    if status in ("OPTIMAL", "FEASIBLE"):
        verification = arcsieve.verify(model, solver)
        assert verification, verification
        run["objective"] = verification.objective
    if setting.is_ours and not setting.has_callback:
        run["trace"] = [(step.seconds, step.objective) for step in solver._history if step.objective is not None]
    return run


def measured(models: Sequence[Model], settings: Sequence[str], seeds: int, limit: float, path: Path) -> list[Run]:
    """The settings take each model in turn, so that a drift of the machine's speed touches them alike."""
    runs = list(map(json.loads, path.read_text().splitlines())) if path.exists() else []
    done = {(run["model"], run["setting"], run["seed"]) for run in runs}
    for seed in range(1, seeds + 1):
        for name in (model.name for model in models):
            missing = [setting for setting in settings if (name, setting, seed) not in done]
            model = cp_model_at(INSTANCES / "hard" / f"{name}.pb.xz") if missing else None
            for setting in missing:
                labels = {"model": name, "setting": setting, "seed": seed}
                runs.append(labels | run_once(model, SETTINGS[setting], seed, limit))
                with path.open("a") as file:
                    print(json.dumps(runs[-1]), file=file)
    return runs


def excess(cost: float, reference: float) -> float:
    """By what share of the larger in size the first cost is above the second."""
    if math.inf in (cost, reference):
        return (cost > reference) - (cost < reference)
    return (cost - reference) / (max(abs(cost), abs(reference)) or 1)


class Results:
    """A cost is an objective with the sign that minimises it, and infinite without a solution."""

    def __init__(self, models: Sequence[Model], runs: Sequence[Run]) -> None:
        self.runs: dict[tuple[str, str], list[Run]] = defaultdict(list)
        for run in runs:
            self.runs[run["model"], run["setting"]].append(run)
        self.settings = [name for name in SETTINGS if all((model.name, name) in self.runs for model in models)]
        self.best = {
            model: min(model.sign * model.best_known, *(cost for name in SETTINGS for cost in self.costs(model, name)))
            for model in models
        }

    def costs(self, model: Model, setting: str) -> list[float]:
        objectives = (run["objective"] for run in self.runs.get((model.name, setting), ()))
        return [math.inf if objective is None else model.sign * objective for objective in objectives]

    def cost(self, model: Model, setting: str) -> float:
        """The median over the seeds."""
        return statistics.median_high(self.costs(model, setting))

    def gap(self, model: Model, cost: float) -> float:
        return min(1.0, excess(cost, self.best[model]))

    def cpsats_better(self, model: Model) -> float:
        return min(self.cost(model, DEFAULT), self.cost(model, EIGHT))

    def is_proved(self, model: Model) -> bool:
        """By one of CP-SAT's two settings."""
        return any(run["status"] == "OPTIMAL" for name in (DEFAULT, EIGHT) for run in self.runs[model.name, name])

    def seconds_to_reach(self, model: Model, cost: float) -> float:
        """Ours, by the median over the seeds."""
        traces = (run["trace"] for run in self.runs[model.name, OURS])
        firsts = (min((t for t, y in trace if model.sign * y <= cost + 1e-9), default=math.inf) for trace in traces)
        return statistics.median_high(firsts)

    def gap_at(self, seconds: float, setting: str) -> float:
        """The mean over models and seeds."""
        return statistics.fmean(
            self.gap(model, min((model.sign * y for t, y in run["trace"] if t <= seconds), default=math.inf))
            for model in self.best
            for run in self.runs[model.name, setting]
        )


def tally(pairs: Sequence[tuple[float, float]]) -> list[int]:
    """How often the first cost is better, and how often worse."""
    return [sum(excess(b, a) > NOTABLY for a, b in pairs), sum(excess(a, b) > NOTABLY for a, b in pairs)]


def setting_rows(results: Results) -> Iterator[list[object]]:
    """Run by run. CP-SAT's rival is its own next seed, which shows the noise."""
    for name in results.settings:
        rival, gaps = SETTINGS[name].rival, []
        pairs: list[tuple[float, float]] = []
        for model in results.best:
            costs = results.costs(model, name)
            pairs += zip(costs, results.costs(model, rival) if rival else costs[1:] + costs[:1])
            gaps += [results.gap(model, cost) for cost in costs]
        unsolved = sum(cost == math.inf for model in results.best for cost in results.costs(model, name))
        yield [name, len(gaps), f"{statistics.fmean(gaps):.1%}", unsolved, rival or "its next seed", *tally(pairs)]


def kind_rows(results: Results) -> Iterator[list[object]]:
    """By the median over the seeds, against the better of CP-SAT's two settings on each model."""
    everything = list(results.best)
    choices = [model for model in everything if model.kind == "choices"]
    orders = [model for model in everything if model.kind != "choices"]
    groups = {"all": everything, "choices": choices, "routes, schedules, layouts": orders}
    groups |= {f"{name}, held out": [model for model in some if model.is_held_out] for name, some in groups.items()}
    for name, models in groups.items():
        pairs = {model: (results.cost(model, OURS), results.cpsats_better(model)) for model in models}
        if not pairs:
            continue
        gaps = (statistics.fmean(results.gap(model, pair[side]) for model, pair in pairs.items()) for side in (0, 1))
        unproved = [pair for model, pair in pairs.items() if not results.is_proved(model)]
        seconds = statistics.median(results.seconds_to_reach(model, theirs) for model, (_, theirs) in pairs.items())
        yield [name, len(models), *(f"{gap:.1%}" for gap in gaps), len(unproved), *tally(unproved), f"{seconds:.1f}"]


def model_rows(results: Results) -> Iterator[list[object]]:
    for model in results.best:
        costs = [results.cost(model, name) for name in results.settings]
        shown = ("-" if cost == math.inf else f"{model.sign * cost:,.12g}" for cost in costs)
        yield [model.name + "*" * model.is_held_out, model.kind, "min" if model.sign > 0 else "max", *shown]


def tables(results: Results) -> Iterator[str]:
    yield markdown(["setting", "runs", "mean gap", "no solution", "against", "better", "worse"], setting_rows(results))
    if {OURS, DEFAULT, EIGHT} <= set(results.settings):
        names = ["models", "count", "our gap", "CP-SAT's", "unproved", "better", "worse", "seconds to CP-SAT's final"]
        yield markdown(names, kind_rows(results))
    yield markdown(["model", "kind", "goal", *results.settings], model_rows(results))


def plot(results: Results, limit: float, path: Path) -> None:
    """CP-SAT shows its solutions only to a callback, so both lines are of the runs that have one."""
    from matplotlib.figure import Figure

    figure = Figure((6.4, 3.4), layout="constrained")
    axes = figure.subplots()
    moments = [limit * step / 200 for step in range(201)]
    for name, colour in ((DEFAULT, "tab:grey"), (OURS, "tab:blue")):
        gaps = [100 * results.gap_at(moment, f"{name}, callback") for moment in moments]
        axes.plot(moments, gaps, label=name, color=colour, linewidth=2)
    axes.set(xlabel="seconds", ylabel="mean gap to the best known (%)", xlim=(0, limit), ylim=(0, 60))
    axes.set_title(f"{len(results.best)} hard models, on two cores")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="a file for the results")
    parser.add_argument("--settings", nargs="*", choices=SETTINGS, default=[OURS, DEFAULT, EIGHT])
    parser.add_argument("--models", nargs="*", help="names or kinds; by default all")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--plot", type=Path, help="a picture of the gap over time, from the settings with a callback")
    options = parser.parse_args()
    models = [model for model in hard_models() if not options.models or {model.name, model.kind} & {*options.models}]
    results = Results(models, measured(models, options.settings, options.seeds, options.time_limit, options.results))
    print("\n\n".join(tables(results)))
    if options.plot:
        plot(results, options.time_limit, options.plot)


if __name__ == "__main__":
    main()
