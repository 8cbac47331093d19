"""Runs a plan: makes the views, lets each engine enter on its cue, and streams their events, solutions verified.

Every verb that needs an engine goes through `Race.events`, and decides for itself when it has heard enough.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from types import TracebackType
from typing import Any, NamedTuple, Self

from arcsieve.bridge.backends.protocol import Bound, Done, Event, Failed, Found, Incumbent
from arcsieve.bridge.evidence.outcome import Outcome, best_of
from arcsieve.bridge.evidence.standing import Standing
from arcsieve.bridge.processes.jobs import GRACE
from arcsieve.bridge.running.entrants import ALWAYS, HEAD_START, Entrant, Progress
from arcsieve.bridge.running.lineup import Lineup
from arcsieve.bridge.running.request import Request
from arcsieve.bridge.running.starting import Starter, warm_up_for
from arcsieve.bridge.running.turns import TURN, Run, take_turns
from arcsieve.bridge.running.views import Maker, View
from arcsieve.models.errors import ModelError
from arcsieve.models.runtime.threads import TICK, Flag
from arcsieve.models.runtime.timing import Timings, now


class News(NamedTuple):
    outcome: Outcome
    """It has taken the event already. A `Found` was a solution, unless the outcome has a `non_solution`."""
    event: Event


class Race:
    def __init__(
        self,
        request: Request,
        plan: Sequence[Entrant],
        timings: Timings,
        known: Sequence[Outcome] = (),
        compiles_aside: bool = False,
        patience: float = GRACE,
    ) -> None:
        """`known` is evidence from elsewhere. `patience` is how long an engine has to end once it is asked to."""
        self.request = request
        self.outcomes = list(known)
        self.runs: list[Run] = []
        """Those at work."""
        self.entered: dict[Entrant, Run] = {}
        self.refusal: ModelError | None = None
        """Why a backend could not take the model."""
        self._timings = timings
        self._patience = patience
        self._lineup = Lineup(plan)
        self._wake = Flag()
        self._starter = Starter(request, self._wake, compiles_aside)
        self._warmed: set[Entrant] = set()
        self._start = self._last_entry = self._last_news = self._last_turn = now()
        self._last_solution = self._closes_at = self._asked_to_stop_at = math.inf
        self._is_awaited: Callable[[Outcome], bool] = lambda _: False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        while self.runs:
            self._remove(self.runs[-1], is_urgent=error is not None)
        self._timings.switch(None)

    @property
    def standing(self) -> Standing:
        return Standing(self.request.original, self.outcomes)

    @property
    def steps(self) -> list[Any]:
        return [step for view in self._lineup.views.values() for step in view.steps]

    @property
    def findings(self) -> list[str]:
        return [finding for view in self._lineup.views.values() for finding in view.findings]

    @property
    def has_entrants_left(self) -> bool:
        return bool(self._lineup)

    def events(self, on_tick: Callable[[], None] = lambda: None) -> Iterator[News]:
        """Until every run has ended, or the time is up."""
        while True:
            self._keep_time()
            self._admit()
            if not self._has_work():
                return
            self._timings.switch("reduce" if self._progress().is_making_view else "solve")
            self._share_cores()
            on_tick()
            self._wake.take(TICK)
            for run in list(self.runs):
                yield from self._collect(run)

    def close(self, within: float = 0, is_awaited: Callable[[Outcome], bool] = lambda _: False) -> None:
        """After that many seconds no engine enters, and every run is dropped but those that are awaited."""
        self._closes_at = min(self._closes_at, now() + within)
        self._is_awaited = is_awaited

    def ask_all_to_stop(self) -> None:
        """Their last events still come."""
        self._lineup.withdraw()
        if self._asked_to_stop_at == math.inf:
            self._asked_to_stop_at = now()
            for run in self.runs:
                run.runner.ask_to_stop()

    def withdraw(self, is_unwanted: Callable[[Entrant], bool]) -> None:
        """These entrants stay out, or leave."""
        self._lineup.withdraw(is_unwanted)
        for run in list(self.runs):
            if isinstance(run.source, Entrant) and is_unwanted(run.source):
                self._remove(run)

    def aim_again(self) -> None:
        """An engine that set out to beat a worse solution than the best starts afresh."""
        best = self._incumbent()
        for run in list(self.runs):
            entrant = run.source
            if best is None or not (isinstance(entrant, Entrant) and entrant.is_aimed):
                continue
            if run.outcome.cost != best.cost and (run.aim is None or run.aim.cost > best.cost):
                self._remove(run)
                self._lineup.cue_again(entrant)

    def _has_work(self) -> bool:
        return any(not run.is_dispensable for run in self.runs)

    def _keep_time(self) -> None:
        if self.request.deadline.passed:
            self.ask_all_to_stop()
        is_closed = now() >= self._closes_at
        if is_closed:
            self._lineup.withdraw()
        for run in list(self.runs):
            if is_closed and not self._is_awaited(run.outcome):
                self._remove(run)
            elif now() > self._asked_to_stop_at + (self._patience if run.stops_itself else GRACE):
                run.has_overstayed = True
                self._remove(run, is_urgent=True)

    def _admit(self) -> None:
        while True:
            for entrant, view in self._lineup.ready(self.runs):
                if entrant.takes_over:
                    self._make_room_for(entrant)
                self._enter(entrant, view)
            is_idle = all(run.is_dispensable or run.runner.is_blocked for run in self.runs)
            if not self._lineup.cue_next(self._progress(), is_idle, self._make):
                break
        if now() - self._start >= HEAD_START:  # an easy model is over by then, and has started no worker in vain
            for entrant in self._lineup.expected_soon():
                if entrant not in self._warmed:
                    self._warmed.add(entrant)
                    warm_up_for(entrant.backend)

    def _make_room_for(self, successor: Entrant) -> None:
        self.withdraw(lambda entrant: entrant.on is not successor.on)

    def _progress(self) -> Progress:
        active = [run for run in self.runs if not run.runner.is_blocked]
        return Progress(
            elapsed=now() - self._start,
            since_entry=now() - self._last_entry,
            since_news=now() - self._last_news,
            since_solution=max(0.0, now() - self._last_solution),
            free_cores=self.request.cores - sum(run.cores for run in active),
            is_making_view=any(isinstance(run.source, Maker) for run in active),
            is_closing=self._closes_at < math.inf,
        )

    def _make(self, maker: Maker) -> Run:
        run = self._starter.maker(maker, max(1, self._progress().free_cores), self._incumbent())
        self.runs.append(run)
        self.outcomes.append(run.outcome)
        return run

    def _enter(self, entrant: Entrant, view: View | None) -> None:
        run = self._starter.engine(entrant, view, self._incumbent())
        run.used = min((other.used for other in self.runs if other.share != ALWAYS), default=0.0)
        self.runs.append(run)
        self.outcomes.append(run.outcome)
        self.entered[entrant] = run
        self._last_entry = now()
        self._share_best()

    def _remove(self, run: Run, is_urgent: bool = False) -> None:
        self.runs.remove(run)
        run.outcome.seconds = now() - run.entered_at
        run.runner.drop(is_urgent)

    def _share_cores(self) -> None:
        elapsed = now() - self._last_turn
        if elapsed >= TURN and self._asked_to_stop_at == math.inf:
            take_turns(self.runs, self.request.cores, elapsed)
            self._last_turn += elapsed

    def _incumbent(self) -> Incumbent | None:
        best = best_of(self.outcomes)
        if best is None or best.values is None or best.cost is None or self.request.task.goal != "solve":
            return None
        return Incumbent(best.cost, best.values)

    def _share_best(self) -> None:
        """Not on one core, where a run must not depend on the moment at which it hears."""
        if self.request.cores > 1 and (best := self._incumbent()) is not None:
            for run in self.runs:
                if run.outcome.cost != best.cost:
                    run.runner.tell(best)

    def _collect(self, run: Run) -> Iterator[News]:
        if run not in self.runs:
            return
        run.unheard.extend(self._polled(run))
        while run.unheard:
            event = run.unheard.popleft()
            if isinstance(event, View):
                assert isinstance(run.source, Maker)
                self._lineup.views[run.source, event.shape] = event
                continue
            if isinstance(event, Found):
                with self._timings.phase("verify"):
                    run.outcome.take(event)
                self._last_solution = now()
                self._share_best()
            else:
                run.outcome.take(event)
            if isinstance(event, Found | Bound):
                self._last_news = now()
            yield News(run.outcome, event)
        if run in self.runs and (run.runner.is_over or run.outcome.failure is not None):
            self._remove(run)
            yield News(run.outcome, Done())

    def _polled(self, run: Run) -> list[Any]:
        try:
            events = list(run.runner.poll())
        except ModelError as error:
            self.refusal = error
            return [Failed("UNSUPPORTED", str(error))]
        if self.request.task.goal != "solve":
            return events
        # Each solution betters the one before, so only the last need go to the evaluator.
        last = next((event for event in reversed(events) if isinstance(event, Found)), None)
        return [event for event in events if event is last or not isinstance(event, Found)]
