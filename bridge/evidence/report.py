"""What a cross-check tells the user."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, field, fields
from typing import Any

from arcsieve.bridge.backends.protocol import Certificate
from arcsieve.models.display import notebook_table
from arcsieve.models.result import Solution, gap_of

NOT_STARTED = "it was not started"
WITHOUT_PRESOLVE = "cpsat-no-presolve"


@dataclass(frozen=True)
class Run:
    backend: str
    reduced: bool
    status: str
    objective: int | float | None
    seconds: float
    reason: str | None = None
    bound: int | float | None = None
    exact: bool = True
    """False if its arithmetic was floating-point."""


@dataclass(frozen=True)
class Report:
    """What `check` found."""

    verdict: str
    """AGREE, DISAGREE or INCONCLUSIVE."""
    status: str
    objective: int | float | None
    runs: list[Run]
    wrong: list[str]
    """The backends that a verified solution contradicts. "reduce" stands for the reducers."""
    reason: str | None
    solution: Solution | None = field(repr=False)
    seconds: dict[str, float] = field(repr=False, default_factory=dict)
    certificate: Certificate | None = None
    steps: Sequence[Any] = field(repr=False, default=())
    bound: int | float | None = None
    """The best that two independent engines both proved."""
    findings: Sequence[str] = field(repr=False, default=())

    def _repr_html_(self) -> str:
        caption = str(self).partition("\n")[0]
        if self.wrong:
            caption += f"; wrong: {', '.join(self.wrong)}"
        return notebook_table(caption, [column.name for column in fields(Run)], map(astuple, started_runs(self)))

    def __str__(self) -> str:
        lines = [f"{self.verdict}: {self.status}" + (f"; {self.reason}" if self.reason else "")]
        lines += what_is_known(self)
        for run in started_runs(self):
            details = [str(detail) for detail in (run.status, run.objective, run.reason) if detail is not None]
            if not run.exact:
                details.append("in floating point")
            lines.append(f"  {run.backend} on the {'reduced' if run.reduced else 'original'}: {', '.join(details)}")
        return "\n".join(lines)


def started_runs(report: Report) -> list[Run]:
    return [run for run in report.runs if run.reason != NOT_STARTED]


def what_is_known(report: Report) -> list[str]:
    """Sentences on an answer that nothing independent has confirmed."""
    if report.verdict != "INCONCLUSIVE":
        return []
    sentences = []
    if report.objective is not None:
        sentences.append(f"The solution with objective {report.objective} is verified.")
        if report.bound is None:
            sentences.append("No bound has been proved by two engines.")
        else:
            gap = gap_of(report.objective, report.bound)
            sentences.append(f"Two engines prove the bound {report.bound}, which leaves a gap of {gap:.2%}.")
    for run in started_runs(report):
        if run.backend == WITHOUT_PRESOLVE:
            has_agreed = run.status in ("UNSAT", "OPTIMUM")
            ending = "gives the same answer, but that is no second opinion" if has_agreed else "did not finish"
            sentences.append(f"Without presolve, CP-SAT {ending}.")
    return sentences
