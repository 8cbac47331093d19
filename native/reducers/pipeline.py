"""Runs reduction steps: those that the user names, once each, or the default ones to a fixpoint under a budget."""

from collections.abc import Sequence
from dataclasses import dataclass

from arcsieve.models.domain import Domain
from arcsieve.models.runtime.timing import TimeUpError, log, now
from arcsieve.native.engine.store import Store
from arcsieve.native.reducers import thresholds
from arcsieve.native.reducers.declaration import UNLIMITED, Keeps, Step, Tier, View
from arcsieve.native.reducers.steps import STEPS
from arcsieve.native.reducers.workspace import Effort, Workspace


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


@dataclass(eq=False)
class _Stage:
    """A step's turn in one tier, with the work that is left for it."""

    step: Step
    tier: Tier
    work: float


def _default_steps(tier: Tier, keep_all: bool) -> list[Step]:
    if keep_all and tier is Tier.REWRITING:
        return []
    return [step for step in STEPS.values() if tier in step.shares and (step.keeps is Keeps.ALL or not keep_all)]


def _budget_for(step: Step, store: Store) -> int:
    engine = store.engine
    relations = len(engine.arcs.target) // 2
    others = engine.propagators.count + engine.nogoods.count
    budget = thresholds.BASE_WORK + thresholds.WORK_PER_RELATION * relations + thresholds.WORK_PER_OTHER * others
    return min(budget, thresholds.MOST_REFUTING_WORK) if step.seeks_refutation else budget


def _stages_for(store: Store, keep_all: bool) -> list[_Stage]:
    return [
        _Stage(step, tier, step.shares[tier] * _budget_for(step, store))
        for tier in Tier
        for step in _default_steps(tier, keep_all)
        if tier is not Tier.OPENING and step.is_worthwhile(store)
    ]


def _due_after(changer: _Stage, due: list[_Stage], stages: list[_Stage]) -> list[_Stage]:
    """After a change the other stages are due again, if they have work left."""
    again = [stage for stage in stages if stage in due or (stage is not changer and stage.work > 0)]
    if changer.step.view is View.GRAPH:  # finish with the graph first, as each switch of view costs a rebuild
        again.sort(key=lambda stage: stage.step.view is not View.GRAPH)
    return again


class Pipeline:
    def __init__(self, workspace: Workspace, witness: Sequence[int] | None = None) -> None:
        """`witness` is a solution that no step may remove: the first that does fails by name."""
        self.workspace = workspace
        self.witness = witness
        self.reports: list[StepReport] = []
        self.is_cut_short = False
        self._values = self._count_values()

    @property
    def complete(self) -> bool:
        return self.workspace.refuted or not (self.is_cut_short or self.workspace.is_relaxed)

    def run(self, names: Sequence[str]) -> None:
        for name in names:
            if not self.workspace.is_settled:
                self._run_step(STEPS[name], self._new_report(name), Effort())

    def run_default(self, keep_all: bool) -> None:
        workspace = self.workspace
        constraints = len(workspace.network().constraints)
        workspace.most_parts = thresholds.BASE_PARTS + thresholds.PARTS_PER_CONSTRAINT * constraints
        self.run([step.name for step in _default_steps(Tier.OPENING, keep_all)])
        if self._must_stop():
            self.is_cut_short = True
            return
        stages = _stages_for(workspace.store(), keep_all)
        reports: dict[str, StepReport] = {}
        due = list(stages)
        while due and not self._must_stop():
            stage = due.pop(0)
            step = stage.step
            if step.seeks_refutation and workspace.solution is not None:
                continue
            if step.name not in reports:
                reports[step.name] = self._new_report(step.name)
            effort = Effort(stage.work)
            has_changed = self._run_step(step, reports[step.name], effort)
            if stage.work != UNLIMITED:  # a costly step that finds nothing is not tried again
                stage.work = effort.work if has_changed else 0
            if has_changed:
                due = _due_after(stage, due, stages)
        if due:
            self.is_cut_short = True

    def _must_stop(self) -> bool:
        return self.workspace.is_settled or self.workspace.deadline.passed

    def _new_report(self, name: str) -> StepReport:
        self.reports.append(StepReport(name))
        return self.reports[-1]

    def _count_values(self) -> int:
        workspace = self.workspace
        if workspace.refuted:
            return 0
        return sum(domain.size for domain in workspace.domains()) - len(workspace.eliminations)

    def _run_step(self, step: Step, report: StepReport, effort: Effort) -> bool:
        """Returns whether it changed anything."""
        workspace = self.workspace
        log.debug("reducing: %s", step.name)
        eliminated_before = len(workspace.eliminations)
        values_before = self._values
        report.seconds += self._timed_run(step, effort)
        self._values = self._count_values()
        if not effort.complete and (workspace.deadline.passed or not step.may_give_up):
            self.is_cut_short = True
        report.removed += values_before - self._values
        report.eliminated += len(workspace.eliminations) - eliminated_before
        if effort.checks is not None:
            report.checks = (report.checks or 0) + effort.checks
        if effort.branches is not None:
            report.branches = (report.branches or 0) + effort.branches
        if self._has_lost_witness():
            raise AssertionError(f"the step {step.name} removed the known solution")
        return self._values < values_before or effort.relations_dropped > 0

    def _timed_run(self, step: Step, effort: Effort) -> float:
        """Building the engine is not the step's own time."""
        start = None
        try:
            self.workspace.deadline.poll()
            if step.view is not View.NETWORK:
                self.workspace.prepare(keeps_graph=step.view is View.GRAPH)
            start = now()
            step.run(self.workspace, effort)
        except TimeUpError:
            effort.complete = False
        return 0.0 if start is None else now() - start

    def _has_lost_witness(self) -> bool:
        if self.witness is None:
            return False
        return self.workspace.refuted or not all(map(Domain.__contains__, self.workspace.domains(), self.witness))
