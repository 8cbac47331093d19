"""The one loop: it starts the engines of a plan, posts what they find to the board, and tells each what is there.

Every verb that needs an engine reads `Portfolio.events`, and decides for itself when it has heard enough.
"""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from types import TracebackType
from typing import Any, NamedTuple, Self

from arcsieve.bridge.backends.protocol import Bound, Done, Event, Found, Searching
from arcsieve.bridge.evidence.board import Board
from arcsieve.bridge.evidence.outcome import Outcome
from arcsieve.bridge.processes.jobs import GRACE
from arcsieve.bridge.running import tuning
from arcsieve.bridge.running.engines import LAST, Engine, Role, Shape, View
from arcsieve.bridge.running.request import Request
from arcsieve.bridge.running.runs import Run, warm_up_for
from arcsieve.bridge.running.scheduler import Scheduler
from arcsieve.models.errors import ModelError
from arcsieve.models.runtime.threads import TICK, Flag
from arcsieve.models.runtime.timing import Timings, log, now
from arcsieve.models.unbounded import require_bounds

_ORIGINAL = View(Shape.ORIGINAL)


class News(NamedTuple):
    outcome: Outcome
    """It has taken the event already. A `Found` was a solution, unless the outcome has a `failure`."""
    event: Event
    is_progress: bool = False
    """Whether the board has a better solution or bound for it."""


class Portfolio:
    def __init__(
        self, request: Request, plan: Sequence[Engine], timings: Timings, known: Sequence[Outcome] = ()
    ) -> None:
        """`known` is evidence from elsewhere."""
        require_bounds(request.original)
        self.request = request
        self.board = Board(request.original, known, timings.start)
        self.runs: list[Run] = []
        """Those at work."""
        self.entered: dict[Engine, Run] = {}
        """The last run of each engine that has had one."""
        self.patience = GRACE
        """How long a backend that heeds its deadline has to end once it is asked to."""
        self._timings = timings
        self._scheduler = Scheduler(request.cores)
        self._waiting = list(plan)
        self._views = [_ORIGINAL]
        self._offered_at = {_ORIGINAL.shape: now()}
        self._warmed: set[Engine] = set()
        self._wake = Flag()
        self._is_hurried = False
        self._asked_to_stop_at = math.inf

    def __enter__(self) -> Self:
        self._switch_interval = sys.getswitchinterval()
        sys.setswitchinterval(min(self._switch_interval, tuning.SWITCH_INTERVAL))
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if self._switch_interval > tuning.SWITCH_INTERVAL:
            sys.setswitchinterval(self._switch_interval)
        while self.runs:
            self._remove(self.runs[-1], is_urgent=error is not None)
        self._timings.switch(None)

    @property
    def steps(self) -> list[Any]:
        return [step for view in self._views for step in view.steps]

    @property
    def findings(self) -> list[str]:
        noted = (finding for outcome in self.board.outcomes for finding in outcome.findings)
        return list(dict.fromkeys([*(finding for view in self._views for finding in view.findings), *noted]))

    @property
    def refusal(self) -> ModelError | None:
        """Why a backend could not take the model."""
        return next((run.refusal for run in self.entered.values() if run.refusal is not None), None)

    @property
    def is_answered(self) -> bool:
        """Whether the model is settled, or the user's parameters ask for no more."""
        return self.board.is_settled or self.request.stopping.is_due(self.board)

    def events(self, on_tick: Callable[[], None] = lambda: None) -> Iterator[News]:
        """Until every run has ended, or the time is up."""
        while True:
            self._keep_time()
            self._end_lost_rounds()
            self._admit()
            if not any(run.engine.backend.proves or run.is_stopping or run.engine.is_named for run in self.runs):
                return
            self._timings.switch("reduce" if any(run.engine.makes for run in self.runs) else "solve")
            self._share_cores()
            on_tick()
            self._wake.take(TICK)
            for run in list(self.runs):
                yield from self._collect(run)

    def until_answered(self) -> Iterator[News]:
        """Then the runs that are awaited are asked to stop, and heard out."""
        for news in () if self.is_answered else self.events():
            yield news
            if self.is_answered and not (self.request.is_for_cpsat_alone and self._has_floor):
                break
        self.withdraw(lambda engine: engine not in self.entered or not self.entered[engine].is_awaited)
        self.ask_all_to_stop()
        yield from self.events()

    def ask_all_to_stop(self) -> None:
        """Their last events still come."""
        self._waiting.clear()
        self._asked_to_stop_at = min(self._asked_to_stop_at, now())
        for run in self.runs:
            run.ask_to_stop()

    def withdraw(self, is_unwanted: Callable[[Engine], bool]) -> None:
        """These engines stay out, or leave."""
        self._waiting = [engine for engine in self._waiting if not is_unwanted(engine)]
        for run in list(self.runs):
            if is_unwanted(run.engine):
                self._remove(run)

    def hurry(self) -> None:
        """Every engine that waits for its time starts as soon as its view is there."""
        self._is_hurried = True

    def start_again(self, run: Run) -> None:
        """From the best solution."""
        self._remove(run)
        self._start(run.engine, run.view)

    @property
    def _has_floor(self) -> bool:
        return any(run.engine.role is Role.FLOOR for run in self.runs)

    def _keep_time(self) -> None:
        has_early_answer = self.request.host is not None and self.request.host.early is not None
        if self.request.deadline.passed:
            if has_early_answer:
                self._admit()
            self.ask_all_to_stop()
        for run in list(self.runs):
            patience = self.patience if run.engine.backend.stops_itself else GRACE
            if self._is_an_aid(run.engine):
                patience = tuning.LAST_WORD
            if now() > self._asked_to_stop_at + patience and not run.is_hosted:
                run.has_overstayed = True

    def _is_an_aid(self, engine: Engine) -> bool:
        """A maker of views, a heuristic, or a run beside the floor: its last words are not worth a late answer."""
        is_beside_floor = engine.role is Role.TURNS and any(each.role is Role.FLOOR for each in self.entered)
        return not engine.is_named and bool(engine.makes or not engine.backend.proves or is_beside_floor)

    def _end_lost_rounds(self) -> None:
        """A new round loses CP-SAT's presolve and its learned clauses, so it needs a reason."""
        for run in list(self.runs) if self._asked_to_stop_at == math.inf else ():
            if run.engine.role is Role.BET and self._scheduler.has_lost(run.account):
                run.ask_to_stop()
            elif run.engine.role is Role.FLOOR and not run.is_stopping and run.is_overtaken(self.board):
                run.ask_to_stop()
                self._waiting.insert(0, run.engine)

    def _admit(self) -> None:
        for engine in list(self._waiting):
            makers = [
                other for other in (*self._waiting, *(run.engine for run in self.runs)) if engine.on in other.makes
            ]
            view = next((view for view in self._views if view.shape is engine.on), None)
            if view is None and engine.on is Shape.REDUCED and self._goes_ahead(engine, makers):
                view = _ORIGINAL
            if view is None and not makers:
                self._waiting.remove(engine)
            elif view is not None and self._is_due(engine, now() - self._offered_at[view.shape]):
                self._waiting.remove(engine)
                self._start(engine, view)
            elif engine.on is Shape.REDUCED and engine.after < LAST:
                self._warm_up(engine)

    def _warm_up(self, engine: Engine) -> None:
        """Its worker starts while the reducers work, unless the model is so easy that they are done by then."""
        if engine not in self._warmed and now() - self._offered_at[Shape.ORIGINAL] >= tuning.HEAD_START + engine.after:
            self._warmed.add(engine)
            warm_up_for(engine.backend)

    def _goes_ahead(self, engine: Engine, makers: list[Engine]) -> bool:
        """An engine takes the original if the reducers have failed, or wait for kernels that it does not need."""
        if self.request.is_cross_check:
            return False
        if not makers:
            return not any(run.outcome.exhausted for maker, run in self.entered.items() if maker.makes)
        return not engine.backend.has_kernels and all(
            m in self.entered and self.entered[m].place.is_blocked for m in makers
        )

    def _is_due(self, engine: Engine, waited: float) -> bool:
        active = [run for run in self.runs if not run.place.is_blocked]
        floors = [run for each, run in self.entered.items() if each.role is Role.FLOOR]
        if engine.role is Role.RESERVE:
            return bool(floors) and all(run.outcome.failure or run.outcome not in self.board.sound for run in floors)
        if engine.role is Role.FLOOR:
            leads = [run for run in active if run.account.leads and not run.is_stopping]
            return not leads and (engine.after < LAST or not active or bool(floors))
        if engine.backend.polishes and not engine.is_named and self.board.cost is None:
            return False
        has_core = not active or (engine.fills_in and self._scheduler.free_cores > 0)
        return waited >= engine.after or has_core or self._is_hurried

    def _start(self, engine: Engine, view: View) -> None:
        for other in self.runs if engine.role is Role.BET else ():
            if other.engine.role is Role.BET:
                other.ask_to_stop()
        run = Run(self.request, engine, view, self.board.incumbent, self._wake)
        self.runs.append(run)
        self.entered[engine] = run
        self.board.add(run.outcome)
        self._scheduler.join(run.account)

    def _remove(self, run: Run, is_urgent: bool = False) -> None:
        self.runs.remove(run)
        self._scheduler.leave(run.account)
        run.drop(is_urgent)

    def _share_cores(self) -> None:
        for run in self.runs:
            run.account.is_blocked = run.place.is_blocked or run.is_stopping
        self._scheduler.take_turns()
        for run in self.runs:
            run.set_paused(not run.account.is_running)
        self._share_incumbent()

    def _share_incumbent(self) -> None:
        """Not where a run must repeat: it would depend on the moment at which an engine hears."""
        if not self.request.is_repeatable and self.request.task.goal == "solve" and self.board.incumbent is not None:
            for run in self.runs:
                run.tell(self.board.incumbent)

    def _collect(self, run: Run) -> Iterator[News]:
        while run in self.runs and (event := run.next_event()) is not None:
            if isinstance(event, View):
                self._views.append(event)
                self._offered_at.setdefault(event.shape, now())
            elif isinstance(event, Searching):
                self._scheduler.start_trial(run.account)
            elif isinstance(event, Done):
                self._remove(run)
                self._note_failure(run.outcome)
                yield News(run.outcome, event)
            else:
                yield News(run.outcome, event, self._post(run, event))

    def _post(self, run: Run, event: Event) -> bool:
        gap, cost, bound = self.board.gap, self.board.cost, self.board.bound
        with run.verifying(self._timings) if isinstance(event, Found) else nullcontext():
            is_progress = self.board.post(run.outcome, event)
        if is_progress:
            is_bound = isinstance(event, Bound)
            old, new = (bound, self.board.bound) if is_bound else (cost, self.board.cost)
            closed = float(not is_bound) if old is None or new is None else min(1.0, abs(new - old) / max(1, gap))
            self._scheduler.reward(run.account, closed, is_bound)
        if is_progress and isinstance(event, Found):
            log.debug("%s: objective %s", run.outcome.backend, run.outcome.objective)
            self._share_incumbent()
        return is_progress

    def _note_failure(self, outcome: Outcome) -> None:
        has_others = len(self.board.outcomes) > 1 or self._waiting
        if outcome.failure and outcome.failure.status == "ERROR" and has_others and not self.request.is_cross_check:
            log.warning("%s drops out: %s", outcome.backend, outcome.failure.reason)
