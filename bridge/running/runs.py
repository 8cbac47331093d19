"""One run of one engine: its task, the events that it has yet to post, and what it has shown."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from arcsieve.bridge.backends.protocol import Backend, Bound, Done, Failed, Found, Incumbent, LogLine, Place, Task
from arcsieve.bridge.evidence.board import Board
from arcsieve.bridge.evidence.outcome import Outcome
from arcsieve.bridge.processes.pool import warm_up
from arcsieve.bridge.running import tuning
from arcsieve.bridge.running.engines import Engine, Role, Shape, View
from arcsieve.bridge.running.places import InWorker, OnThread
from arcsieve.bridge.running.request import Request
from arcsieve.bridge.running.scheduler import Account
from arcsieve.models.errors import ModelError
from arcsieve.models.runtime.threads import Flag
from arcsieve.models.runtime.timing import Timings, now


def warm_up_for(backend: Backend) -> None:
    if backend.place is Place.WORKER and isinstance(backend.source, str):
        warm_up(backend.source)


class Run:
    def __init__(self, request: Request, engine: Engine, view: View, incumbent: Incumbent | None, wake: Flag) -> None:
        backend, leads = engine.backend, engine.role in (Role.FLOOR, Role.BET)
        if engine.is_named and not backend.proves and request.deadline.limit is None:
            request = replace(request, deadline=request.deadline.within(tuning.HEURISTIC_LIMIT))
        self.engine = engine
        self.view = view
        self.outcome = Outcome(
            request.original,
            backend.name,
            view.lift,
            backend.family,
            is_reduced=view.shape is not Shape.ORIGINAL or bool(engine.makes),
            is_exact=backend.is_exact,
            is_engine=not engine.makes,
            is_heuristic=not backend.proves,
            is_hosted=leads and request.host is not None and view.shape is Shape.ORIGINAL,
        )
        self.started_from = incumbent
        self.is_hosted = leads and request.host is not None
        """Whether it is CP-SAT in the user's own process. That is loaded already, but cannot be paused or killed."""
        self.is_awaited = self.is_hosted or (request.wants_log and "params" in backend.options)
        self.is_stopping = False
        self.has_overstayed = False
        """Whether it was cut off, as it did not end when it was asked to."""
        self.refusal: ModelError | None = None
        self._hears_all = request.task.goal != "solve" or request.is_for_cpsat_alone
        self._unposted: deque[Any] = deque()
        self._solution: Found | None = None
        self._started_at = self._may_verify_at = now()
        self._time_limit = min(request.deadline.remaining, tuning.LONGEST_TRIAL / tuning.TRIAL_SHARE)
        self._costs = [] if incumbent is None else [(now(), incumbent.cost)]
        """Of the solution that it started from and those that it found, each with its time."""

        task = view.task_for(self._task(request))
        self.account = Account((backend.name, view.shape, leads), task.workers, engine.share, engine.trial, leads)
        self.account.seeks = not backend.proves and request.original.objective is not None
        if backend.place is Place.THREAD or self.is_hosted:
            waits_for_kernels = request.deadline.limit is not None or not request.is_repeatable
            self.place: OnThread | InWorker = OnThread(
                backend, task, request.deadline, engine.slices, wake, waits_for_kernels
            )
        else:
            self.place = InWorker(backend, task, wake)

    def _task(self, request: Request) -> Task:
        """The best solution so far is its aim, or else its hint."""
        engine, task, incumbent = self.engine, request.task, self.started_from
        params = {**task.options["params"], **engine.params}
        task = replace(
            task,
            time_limit=request.deadline.limit,
            workers=engine.threads if engine.backend.is_parallel else 1,
            seed=task.seed + engine.seed,
            as_written=engine.as_written,
            options={**task.options, **engine.options, "params": params, "steps": request.steps},
            host=request.host if self.is_hosted else None,
            is_original=self.view.shape is Shape.ORIGINAL,
        )
        if incumbent is None or engine.as_written or task.goal != "solve":
            return task
        if engine.is_aimed:
            return replace(task, incumbent=incumbent)
        if any("hint" in name for name in params):  # they are meant for the user's own
            return task
        return replace(task, network=task.network.with_hints(dict(enumerate(incumbent.values))))

    def is_overtaken(self, board: Board) -> bool:
        """Whether another engine is well ahead, by more than this one has gained in the later half of its time."""
        age = now() - self._started_at
        if board.cost is None or age < max(tuning.SHORTEST_ROUND, board.seconds / 2):
            return False
        costs = [cost for _, cost in self._costs]
        if not costs:  # a long presolve may be about to end
            return age > self._time_limit / 2
        earlier = min((cost for time, cost in self._costs if time < now() - age / 2), default=math.inf)
        return min(costs) - board.cost > max(earlier - min(costs), tuning.WELL_AHEAD * board.gap)

    def next_event(self) -> Any:
        """None if there is none for now. Of solutions that come faster than we verify them, only the last counts."""
        if not self._unposted:
            self._poll()
        return self._unposted.popleft() if self._unposted else None

    def _poll(self) -> None:
        try:
            events = list(self.place.poll())
        except ModelError as error:
            self.refusal = error
            events = [Failed("UNSUPPORTED", str(error))]
        if self.place.is_over or self.has_overstayed or self.outcome.failure is not None:
            events.append(Done())
        for event in events:
            if isinstance(event, Found) and not self._hears_all:
                self._solution = event
                continue
            if not isinstance(event, Bound | LogLine):
                self._release_solution()
            self._unposted.append(event)
        if now() >= self._may_verify_at:
            self._release_solution()

    def _release_solution(self) -> None:
        if self._solution is not None:
            self._unposted.append(self._solution)
            self._solution = None

    @contextmanager
    def verifying(self, timings: Timings) -> Iterator[None]:
        start = now()
        with timings.phase("verify"):
            yield
        if self.outcome.cost is not None:
            self._costs.append((start, self.outcome.cost))
        self._may_verify_at = start + (now() - start) / tuning.VERIFYING_SHARE

    def tell(self, best: Incumbent) -> None:
        """Of a better solution from elsewhere. An engine on a restated model has other variables."""
        is_listening = self.engine.backend.listens and self.account.is_running
        if is_listening and self.view.shape in (Shape.ORIGINAL, Shape.REDUCED):
            self.place.tell(best)

    def set_paused(self, is_paused: bool) -> None:
        self.place.set_paused(is_paused and not self.is_stopping)

    def ask_to_stop(self) -> None:
        """Its last events still come."""
        if not self.is_stopping:
            self.is_stopping = True
            self.place.ask_to_stop()

    def drop(self, is_urgent: bool = False) -> None:
        """Nothing more is wanted of it. It does not make the caller wait."""
        self.outcome.seconds = now() - self._started_at
        self.place.drop(is_urgent or self.has_overstayed)
