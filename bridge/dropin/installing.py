"""Puts our solver in the place of CP-SAT's, for code that is left unchanged."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from ortools.sat.python import cp_model

from arcsieve.bridge.dropin import solver
from arcsieve.bridge.dropin.sources import source_lines, users_line
from arcsieve.models.result import gap_of, shown
from arcsieve.models.runtime.timing import now

if TYPE_CHECKING:
    from arcsieve.bridge.evidence.report import Report


class Solved(NamedTuple):
    """One solve of the user's."""

    place: str
    status: str
    objective: float | None
    seconds: float
    backend: str | None
    """None if the model was left to CP-SAT, unverified."""
    report: "Report | None"
    findings: tuple[str, ...] = ()
    bound: float | None = None
    """None unless the solve has left a gap."""

    @property
    def is_contradicted(self) -> bool:
        return self.report is not None and self.report.verdict == "DISAGREE"

    def __str__(self) -> str:
        objective = "" if self.objective is None else f", objective {shown(self.objective)}"
        if self.bound is not None:
            objective += f", bound {shown(self.bound)}"
            objective += "" if self.objective is None else f", gap {gap_of(self.objective, self.bound):.1%}"
        line = f"{self.place}: {self.status}{objective} ({self.backend or 'cpsat, unverified'}, {self.seconds:.2f} s)"
        if self.report is not None:
            reason = f": {self.report.reason}" if self.report.reason else ""
            line += f"; check: {self.report.verdict}{reason}"
        return line


class Observer(Protocol):
    """Hears of every solve, on the thread that makes it."""

    def before(self, model: Any, solver: Any) -> None: ...

    def after(self, model: Any, solver: Any, solved: Solved) -> None: ...


@contextmanager
def installed(observer: Observer, check: bool, check_time_limit: float | None) -> Iterator[None]:
    """From here on `cp_model.CpSolver` is ours. A module that imported the name earlier keeps CP-SAT's.

    The lines that make each model are recorded too.
    """

    class CpSolver(solver.CpSolver):
        __doc__ = solver.CpSolver.__doc__

        def __init__(self) -> None:
            super().__init__(check, check_time_limit)

        def solve(self, model: Any, solution_callback: Any = None) -> Any:
            observer.before(model, self)
            start = now()
            status = super().solve(model, solution_callback)
            name = self.status_name(status)
            has_objective = model.has_objective() and name in ("OPTIMAL", "FEASIBLE")
            objective = self.objective_value if has_objective else None
            objective = int(objective) if objective is not None and objective.is_integer() else objective
            result = None if self._board is None else self._board.result({}, "cpsat")
            backend = None if result is None else result.backend
            bound = None if result is None or result.status == "OPTIMUM" else result.bound
            solved = Solved(
                users_line(), name, objective, now() - start, backend, self.report, tuple(self.findings), bound
            )
            observer.after(model, self, solved)
            return status

    original = cp_model.CpSolver
    cp_model.CpSolver = CpSolver
    try:
        with source_lines():
            yield
    finally:
        cp_model.CpSolver = original
