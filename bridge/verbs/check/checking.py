"""`check`: runs the engines until two of them agree, or a verified solution shows one to be wrong."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from arcsieve.bridge.backends import BACKENDS, backend_named, checked_options
from arcsieve.bridge.backends.cpsat.searches import SMALL_MODEL
from arcsieve.bridge.backends.protocol import Backend, Done, Failed, Task
from arcsieve.bridge.evidence.board import Board
from arcsieve.bridge.evidence.outcome import Outcome
from arcsieve.bridge.evidence.report import NOT_STARTED, Report
from arcsieve.bridge.evidence.verdict import NO_FAMILY, independent_bound, judge, verdict_of
from arcsieve.bridge.files.loading import Model, network_within
from arcsieve.bridge.running.engines import Engine, Shape
from arcsieve.bridge.running.portfolio import Portfolio
from arcsieve.bridge.running.request import Request, Steps, worker_count
from arcsieve.bridge.running.runs import warm_up_for
from arcsieve.bridge.verbs.check.claims import Claim, claimed_outcome
from arcsieve.bridge.verbs.check.covering import checked_on_cover
from arcsieve.bridge.verbs.check.plan import CORE, check_plan
from arcsieve.bridge.verbs.solve import NOT_READ
from arcsieve.models.errors import ModelError
from arcsieve.models.profile import profile_of
from arcsieve.models.result import Interrupted
from arcsieve.models.runtime.timing import Deadline, TimeUpError, Timings, log, now
from arcsieve.models.unbounded import is_unbounded

GRACE = 5.0
"""Once there is a verdict, the backends that the user named get this many seconds more, or as long again as it took."""
TINY_MODEL = 500
TINY_MODEL_CHECK = 2.5
LEAST_GRACE = 0.5
"""On a model of so few constraints, those that we chose may go on until the check has lasted so long, or for this."""
PATIENCE = 3.0
"""On a small model, a backend that watches the clock and is still running this long past the limit has hung."""
FIRST_NOTICE = 5.0
"""Without a time limit, we say what we wait for after this many seconds, and again each time that they double."""
CERTIFIER = Backend("sat", "arcsieve.bridge.backends.sat.proof", family="sat", aims=True)


def check(
    model: Model,
    backends: Sequence[str] | str | None = None,
    *,
    time_limit: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    reduce: bool = True,
    steps: Steps = None,
    params: Any = None,
    wait: bool = False,
    certify: bool = False,
    claim: Any = None,
) -> Report:
    """Cross-check the backends, and the reducers with them; or challenge a `claim`, an answer that you already have.

    With `wait`, every run may finish. With `certify`, a refutation or an optimum also needs a DRAT proof that a checker
    accepts. Ctrl-C raises `Interrupted`, which holds the report so far.
    """
    timings, deadline = Timings(), Deadline(time_limit)
    named = backends_named(backends)
    options = checked_options({"params": params})
    cores = worker_count(workers)
    if claim is None:
        warm_up_for(BACKENDS["cpsat"] if named is None else named[0])
    try:
        network = network_within(model, deadline, timings)
    except TimeUpError:
        return Report("INCONCLUSIVE", "UNKNOWN", None, [], [], NOT_READ, None, timings.finished())
    request = Request.of(Task(network, workers=cores, seed=seed, options=options), deadline, reduce, steps)
    known = [] if claim is None else [claimed_outcome(request, claim, check)]

    def cross_check(request: Request, known: list[Outcome]) -> Report:
        return CrossCheck(request, named, timings, known, wait).concluded(certify)

    report = checked_on_cover(request, known, cross_check) if is_unbounded(network) else cross_check(request, known)
    return replace(report, seconds=timings.finished())


def challenge(request: Request, claim: Claim, deadline: Deadline) -> Report:
    """The answer that a request has had, under parameters of our own."""
    network, timings = request.original, Timings()
    afresh = Request.of(Task(network, workers=request.cores), deadline)
    report = CrossCheck(afresh, None, timings, [claim.as_outcome(network)]).concluded()
    return replace(report, seconds=timings.finished())


def assert_agree(
    model: Model, backends: Sequence[str] | str | None = None, *, allow_inconclusive: bool = False, **options: Any
) -> Report:
    """For test suites: `check`, with an AssertionError that shows every run unless the verdict is AGREE.

    With `allow_inconclusive`, only a contradiction fails.
    """
    __tracebackhide__ = True
    report = check(model, backends, **options)
    if report.verdict == "DISAGREE" or (report.verdict != "AGREE" and not allow_inconclusive):
        raise AssertionError(str(report))
    return report


def backends_named(names: Sequence[str] | str | None) -> list[Backend] | None:
    if names is None:
        return None
    if isinstance(names, str):
        names = [name.strip() for name in names.split(",")]
    chosen = [backend_named(name) for name in dict.fromkeys(names)]
    if not chosen or len({backend.name for backend in chosen}) < len(chosen):
        raise ModelError("check needs at least one backend, and no two of the same name")
    return chosen


class CrossCheck:
    def __init__(
        self,
        request: Request,
        named: Sequence[Backend] | None,
        timings: Timings,
        known: Sequence[Outcome] = (),
        waits: bool = False,
    ) -> None:
        self.request = request = replace(request, is_cross_check=True)
        self.plan = check_plan(request, named, bool(known), waits)
        self.portfolio = Portfolio(request, self.plan, timings, known)
        self._timings = timings
        self._is_named = named is not None
        self._waits = waits
        self._parts = profile_of(request.original).parts
        self._start = now()
        self._next_notice = FIRST_NOTICE
        self._closes_at = math.inf

    def concluded(self, certify: bool = False) -> Report:
        """Ctrl-C raises `Interrupted`, which holds the report so far."""
        try:
            self.run()
            report = self.report()
            if certify and report.status in ("UNSAT", "OPTIMUM") and report.verdict != "DISAGREE":
                report = _certified(self.request, self.outcomes(), self._timings)
        except KeyboardInterrupt:
            raise Interrupted(replace(self.report(), seconds=self._timings.finished())) from None
        return replace(report, steps=self.portfolio.steps, findings=self.portfolio.findings)

    def run(self) -> None:
        with self.portfolio as portfolio:
            portfolio.patience = PATIENCE if self._parts <= SMALL_MODEL else portfolio.patience
            self._close_if_concluded()
            for outcome, event, _ in portfolio.events(self._on_tick):
                if isinstance(event, Done):
                    log.debug("check: %s has ended", outcome.backend)
                    self._aim_again()
                    self._spare_the_family_of(outcome)
                self._close_if_concluded()

    def report(self) -> Report:
        return replace(judge(self.request.original, self.outcomes()), steps=self.portfolio.steps)

    def outcomes(self) -> list[Outcome]:
        """Those on the original first. A backend that never started is listed too, unless it had no network."""
        portfolio, original = self.portfolio, self.request.original
        if self._parts <= SMALL_MODEL:
            note_hangs(portfolio)
        makers = [run.outcome for engine, run in portfolio.entered.items() if engine.makes]
        has_reduced = not any(maker.exhausted or maker.failure for maker in makers)
        shapes = (Shape.ORIGINAL, Shape.REDUCED) if has_reduced else (Shape.ORIGINAL,)
        unstarted = [
            Outcome(original, engine.backend.name, is_reduced=engine.on is Shape.REDUCED, note=NOT_STARTED)
            for engine in self.plan
            if engine not in portfolio.entered and engine.backend.family and engine.on in shapes and not engine.makes
        ]
        current = [run.outcome for run in portfolio.entered.values()]
        # A run that was aimed again has its row once, unless its first try found something.
        kept = [
            o for o in portfolio.board.outcomes if o in current or not o.is_engine or o.values or o.bound is not None
        ]
        return sorted([*kept, *unstarted], key=lambda outcome: outcome.is_reduced)

    def _aim_again(self) -> None:
        """An engine that set out to beat a worse solution than the best starts afresh."""
        cost = self.portfolio.board.cost
        for run in list(self.portfolio.runs) if cost is not None else ():
            is_outdated = run.started_from is None or run.started_from.cost != cost
            if run.engine.is_aimed and is_outdated and run.outcome.cost != cost and not run.is_stopping:
                self.portfolio.start_again(run)

    def _spare_the_family_of(self, outcome: Outcome) -> None:
        """A second proof by one family adds nothing."""
        if self._is_named or self._waits or outcome.is_reduced or outcome.family == NO_FAMILY:
            return
        if outcome in self.portfolio.board.provers:
            self.portfolio.withdraw(lambda engine: engine.backend.family == outcome.family and _is_extra(engine))

    def _close_if_concluded(self) -> None:
        if self._waits or self._closes_at < math.inf or not self._is_concluded(self.portfolio.board):
            return
        if self._is_named:
            grace = max(GRACE, now() - self._start)
        else:
            self.portfolio.withdraw(_is_extra)
            is_small = self._parts <= TINY_MODEL and bool(self.portfolio.entered)
            grace = max(LEAST_GRACE, TINY_MODEL_CHECK - (now() - self._start)) if is_small else 0.0
        self._closes_at = now() + grace
        self._on_tick()
        self.portfolio.hurry()

    def _on_tick(self) -> None:
        if now() >= self._closes_at:
            self.portfolio.withdraw(lambda engine: not self._may_yet_err(engine))
        else:
            self._say_what_is_awaited()

    def _is_concluded(self, board: Board) -> bool:
        if verdict_of(board)[0] != "INCONCLUSIVE":
            return True
        stopping = self.request.stopping
        users_runs = (run for engine, run in self.portfolio.entered.items() if "params" in engine.backend.options)
        if stopping.with_cpsat and any(run not in self.portfolio.runs for run in users_runs):
            return True
        if board.best is not None and stopping.at_first_solution:
            return True
        return stopping.allows_gap and stopping.is_within_gap(board, independent_bound(board))

    def _may_yet_err(self, engine: Engine) -> bool:
        """The user's own CP-SAT run is what they came to have checked, so it is awaited until it has the answer.

        One that holds the best solution, or is on a refuted model, lacks only a proof, which could not be wrong.
        """
        run, board = self.portfolio.entered.get(engine), self.portfolio.board
        is_users_run = engine.backend is BACKENDS["cpsat"] and engine.on is Shape.ORIGINAL
        if run is None or self.request.original.proto is None or not is_users_run:
            return False
        return not (board.provers and run.outcome.cost == board.cost)

    def _say_what_is_awaited(self) -> None:
        if self.request.deadline.limit is not None or now() - self._start < self._next_notice:
            return
        self._next_notice *= 2
        board = self.portfolio.board
        known = "the model is refuted" if board.status == "UNSAT" else "there is no answer yet"
        if board.best is not None:
            known = f"the best verified solution has the objective {board.best.objective}"
        if board.provers:
            known += f", which {board.provers[0].backend} calls final"
        awaited = ", ".join(sorted({run.outcome.backend for run in self.portfolio.runs}))
        log.info("check: %s; waiting for %s. Ctrl-C ends the check, and shows the runs so far.", known, awaited)


def _is_extra(engine: Engine) -> bool:
    return not engine.makes and engine.backend not in CORE


def note_hangs(portfolio: Portfolio) -> None:
    for engine, run in portfolio.entered.items():
        if run.has_overstayed and engine.backend.stops_itself and run.place.has_started:
            run.outcome.take(Failed("ERROR", "it did not stop at its time limit"))


def _certified(request: Request, outcomes: list[Outcome], timings: Timings) -> Report:
    log.debug("check: certifying")
    certifier = Engine(CERTIFIER, is_aimed=True)
    with timings.phase("certify"), Portfolio(request, [certifier], Timings(), outcomes) as portfolio:
        for _ in portfolio.events():
            pass
    report = judge(request.original, portfolio.board.outcomes)
    outcome = portfolio.board.outcomes[-1] if portfolio.entered else None
    if outcome is not None and outcome.certificate is not None:
        return replace(report, certificate=outcome.certificate)
    if report.verdict == "DISAGREE":
        return report
    cause = outcome.failure.reason if outcome and outcome.failure else "the time limit came first"
    return replace(report, verdict="INCONCLUSIVE", reason=f"there is no certificate: {cause}")
