"""Runs reduction steps: those that the user names, once each, or the default ones to a fixpoint under a budget."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from arcsieve.models.domain import Domain
from arcsieve.models.errors import ModelError
from arcsieve.models.timing import TimeUpError, log, now
from arcsieve.native.reducers.steps import STEPS
from arcsieve.native.reducers.workspace import Effort, Workspace

STRUCTURAL = ("entailed", "extensible", "functional", "substitution", "components")
DEFAULT_ORDER = ("ac", "sac", "shave", "dominance", *STRUCTURAL, "probe", "afvc")
"""Cheap steps first. The compiled ones are cheaper than the structural ones, which rebuild the engine."""

SHARES = {"sac": 1.0, "shave": 1.0, "dominance": 0.25, "components": 0.25, "probe": 0.5}
"""Each costly step's budget for all its runs, in units of the model's budget."""
BASE_WORK = 6_000_000
WORK_PER_ARC = 8_000
WORK_PER_OTHER = 100
"""Per constraint. Relations are where the reducers pay; elsewhere they should cost little."""


@dataclass
class StepReport:
    """What a step did, over all its runs."""

    name: str
    removed: int = 0
    """Values, those of eliminated variables included."""
    eliminated: int = 0
    seconds: float = 0.0
    checks: int | None = None
    branches: int | None = None


def check_steps(names: Sequence[str], keep_all: bool) -> None:
    for name in names:
        if name not in STEPS:
            raise ModelError(f"unknown step {name}; choose from {', '.join(STEPS)}")
        if keep_all and STEPS[name].loses_solutions:
            raise ModelError(f"the step {name} loses solutions, so it needs keep=one")


class Pipeline:
    def __init__(self, workspace: Workspace, witness: Sequence[int] | None = None) -> None:
        """`witness` is a solution that no step may remove: the first that does fails by name."""
        self.workspace, self.witness = workspace, witness
        self.reports: list[StepReport] = []
        self.complete = True
        self._values = self._count_values()

    def run(self, names: Sequence[str]) -> None:
        for name in names:
            if not self.workspace.is_settled:
                self.reports.append(report := StepReport(name))
                self._run_step(report, Effort())

    def run_default(self, keep_all: bool) -> None:
        """After a step that changes something the others are due again, except a costly one that last found nothing."""
        workspace = self.workspace
        self.run(DEFAULT_ORDER[:1])
        if workspace.is_settled or workspace.deadline.passed:
            return
        engine = workspace.store().engine
        budget = BASE_WORK + WORK_PER_ARC * len(engine.arcs.target) // 2
        budget += WORK_PER_OTHER * (engine.propagators.count + engine.nogoods.count)
        left = {name: share * budget for name, share in SHARES.items()}
        unfixed, is_wide = engine.size[: engine.own] > 1, np.diff(engine.word_start[: engine.own + 1]) == 0
        # Rewriting costs a new engine and the user's own formulation, so it must have most of the network to work on.
        rewrites = not keep_all and 2 * engine.is_only_binary[: engine.own][unfixed].sum() >= unfixed.sum()
        useless = {*(() if rewrites else STRUCTURAL), *(() if is_wide.any() else ["shave"])}
        useless |= set() if len(engine.arcs.target) else {"dominance", "afvc"}
        order = [name for name in DEFAULT_ORDER[1:] if name not in useless]
        reports: dict[str, StepReport] = {}
        due = list(order)
        while due and not workspace.is_settled and not workspace.deadline.passed:
            name = due.pop(0)
            if name in ("probe", "afvc", "dominance") and workspace.solution is not None:
                continue  # they pay by refuting, and there is a solution
            if name not in reports:
                self.reports.append(reports.setdefault(name, StepReport(name)))
            changed = self._run_step(reports[name], effort := Effort(left.get(name, math.inf)))
            if name in left:
                left[name] = effort.work if changed else 0
            if changed:
                again = [other for other in order if other in due or (other != name and left.get(other, 1) > 0)]
                # Finish the structural steps before any other, as each switch of view costs a rebuild.
                due = sorted(again, key=lambda other: name in STRUCTURAL and other not in STRUCTURAL)
        self.complete &= workspace.refuted or not due

    def _count_values(self) -> int:
        workspace = self.workspace
        return 0 if workspace.refuted else sum(d.size for d in workspace.domains()) - len(workspace.eliminations)

    def _run_step(self, report: StepReport, effort: Effort) -> bool:
        """Returns whether it changed anything. Building the engine is not the step's own time."""
        workspace, step = self.workspace, STEPS[report.name]
        log.debug("reducing: %s", report.name)
        eliminated, before, start = len(workspace.eliminations), self._values, None
        try:
            workspace.deadline.poll()
            if step.needs_engine:
                workspace.prepare(keeps_graph=report.name in STRUCTURAL)
            start = now()
            step.run(workspace, effort)
        except TimeUpError:
            effort.complete = False
        report.seconds += 0.0 if start is None else now() - start
        self._values = self._count_values()
        self.complete &= effort.complete
        report.removed += before - self._values
        report.eliminated += len(workspace.eliminations) - eliminated
        if effort.checks is not None:
            report.checks = (report.checks or 0) + effort.checks
        if effort.branches is not None:
            report.branches = (report.branches or 0) + effort.branches
        if self.witness is not None and (
            workspace.refuted or not all(map(Domain.__contains__, workspace.domains(), self.witness))
        ):
            raise AssertionError(f"the step {report.name} removed the known solution")
        return self._values < before or effort.relations_dropped > 0
