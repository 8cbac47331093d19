"""Solves a FlatZinc file, and prints what comes of it as MiniZinc expects."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from arcsieve.bridge.backends import BACKENDS
from arcsieve.bridge.evidence.report import Report
from arcsieve.bridge.files.loading import load
from arcsieve.bridge.running.runs import warm_up_for
from arcsieve.bridge.verbs.enumerate import solutions
from arcsieve.bridge.verbs.solve import solve
from arcsieve.models.errors import BackendError, ModelError
from arcsieve.models.expressions import Variable
from arcsieve.models.formats.flatzinc.solutions import COMPLETE, UNKNOWN, UNSATISFIABLE, solution_text
from arcsieve.models.modelling import table
from arcsieve.models.network import Network
from arcsieve.models.result import Interrupted, Result, Solution
from arcsieve.models.runtime.threads import within
from arcsieve.models.runtime.timing import Deadline, TimeUpError, log, now
from arcsieve.models.unbounded import is_unbounded


@dataclass(frozen=True)
class Flags:
    deadline: Deadline
    most_solutions: int | None
    """Of a model without an objective. None is all."""
    shows_progress: bool
    is_free: bool
    shows_statistics: bool
    cross_checks: bool
    workers: int | None
    seed: int


def answer(path: Path, flags: Flags) -> None:
    start = now()
    warm_up_for(BACKENDS["cpsat"])
    try:
        network = within(flags.deadline, lambda: load(path, format="flatzinc"))
    except (TimeUpError, KeyboardInterrupt):
        print(UNKNOWN)
        return
    dialogue = _Dialogue(network.with_strategies(()) if flags.is_free else network, flags)
    read = now()
    try:
        if network.objective is None and flags.most_solutions != 1:
            dialogue.enumerate()
        else:
            dialogue.solve()
    except KeyboardInterrupt:  # that is how MiniZinc ends a solver, which is then to give what it has
        dialogue.is_complete = False
    dialogue.conclude()
    if flags.shows_statistics:
        dialogue.print_statistics(initTime=round(read - start, 3), solveTime=round(now() - read, 3))


class _Dialogue:
    def __init__(self, network: Network, flags: Flags) -> None:
        self.network = network
        self.flags = flags
        self.is_complete = False
        """Whether there is no other solution, or no better one."""
        self._printed = 0
        self._unprinted: Solution | None = None
        self._best: Result | None = None
        self._statistics: dict[str, object] = {"variables": len(network.domains)}

    def solve(self) -> None:
        flags = self.flags
        try:
            limit = flags.deadline.limit
            result = solve(self.network, "auto", limit, flags.workers, flags.seed, on_solution=self._take)
        except Interrupted as interruption:
            self._take(interruption.result)
            raise
        if result.status in ("ERROR", "UNSUPPORTED"):
            raise BackendError(f"{result.backend}: {result.reason}")
        if result.reason is not None:
            log.warning("%s", result.reason)
        self._take(result)
        self._statistics |= {"engine": f'"{result.backend}"', "objectiveBound": result.bound}
        self.is_complete = result.status in ("OPTIMUM", "UNSAT")
        if self.is_complete and flags.cross_checks:
            report = self._cross_check(self.network, result)
            if report.verdict == "DISAGREE":
                self._take(Result(report.status, "check", report.solution, report.objective))

    def enumerate(self) -> None:
        """Solutions that agree on all that the model shows are one."""
        terms = (term for output in self.network.outputs for term in output.terms)
        shown = list({term.index: term for term in terms if isinstance(term, Variable)}.values())
        rows = []
        try:
            for solution in islice(self._solutions(shown), self.flags.most_solutions):
                self._print(solution)
                if self.flags.cross_checks:
                    rows.append([solution[variable.name] for variable in shown])
        except TimeoutError:
            return
        except BackendError as error:
            if not is_unbounded(self.network):
                raise
            log.warning("%s", error)
            return
        self.is_complete = self._printed != self.flags.most_solutions
        if self.is_complete and self.flags.cross_checks:
            rest = self.network.copy()
            rest.post(table(shown, rows, allowed=False), "the solutions that were printed")
            if self._cross_check(rest, None).solution is not None:
                raise BackendError("the cross-check found a solution that the enumeration had missed; please report it")

    def conclude(self) -> None:
        if self._unprinted is not None:
            self._print(self._unprinted)
        if self.is_complete:
            print(COMPLETE if self._printed else UNSATISFIABLE)
        elif not self._printed:
            print(UNKNOWN)

    def print_statistics(self, **more: object) -> None:
        statistics = {**self._statistics, "nSolutions": self._printed, **more}
        for name, value in statistics.items():
            if value is not None:
                print(f"%%%mzn-stat: {name}={value}")
        print("%%%mzn-stat-end")

    def _solutions(self, shown: list[Variable]) -> Iterator[Solution]:
        network, flags = self.network, self.flags
        is_open = network.bounds.size > 1
        is_open[[variable.index for variable in shown]] = False
        over = shown if is_open.any() else None
        try:
            yield from solutions(network, time_limit=flags.deadline.limit, seed=flags.seed, over=over)
        except (ModelError, BackendError):
            if self._printed or is_unbounded(network):
                raise
            # The domains are too wide for clauses.
            yield from solutions(network, "cpsat", time_limit=flags.deadline.limit, seed=flags.seed, over=over)

    def _take(self, result: Result) -> None:
        if result.solution is None or (self._best is not None and result.objective == self._best.objective):
            return
        self._best = result
        self._statistics["objective"] = result.objective
        self._unprinted = result.solution
        if self.flags.shows_progress:
            self._print(result.solution)

    def _print(self, solution: Solution) -> None:
        print(solution_text(self.network, solution.value), flush=True)
        self._unprinted = None
        self._printed += 1

    def _cross_check(self, network: Network, claim: Result | None) -> Report:
        from arcsieve.bridge.verbs.check.checking import check

        self.is_complete = False
        flags = self.flags
        report = check(network, time_limit=flags.deadline.limit, workers=flags.workers, seed=flags.seed, claim=claim)
        self.is_complete = report.verdict == "AGREE"
        self._statistics["crossCheck"] = f'"{report.verdict}"'
        print(f"% cross-check: {report.verdict}")
        if not self.is_complete:
            log.warning("the answer is not confirmed, so it is not called final\n%s", report)
        return report
