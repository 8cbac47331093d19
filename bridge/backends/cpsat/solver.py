"""Runs CP-SAT, and reports what its callbacks see."""

import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from queue import SimpleQueue
from typing import Any

from arcsieve.bridge.backends.cpsat.parameters import parameter_text
from arcsieve.bridge.backends.cpsat.preparing import Prepared, prepare
from arcsieve.bridge.backends.protocol import Bound, Event, Exhausted, Failed, Found, LogLine, Task
from arcsieve.models.formats.cpsat import protos
from arcsieve.models.formats.cpsat.faults import Risks
from arcsieve.models.formats.cpsat.internals import Search, status_of
from arcsieve.models.network import Network
from arcsieve.models.runtime.threads import Flag, weigh_as_cores
from arcsieve.models.runtime.timing import Deadline

LOOK_EVERY = 0.005
MOST_UNREAD = 1024
NEARLY = 0.9
"""CP-SAT ends a little before a time limit of its own, by a margin that it does not tell."""


class Attempt:
    """One search, which starts at once on a thread of its own.

    We stop it at the limit ourselves, and so know which of its proofs came too late to be trusted: a search that is
    being stopped has been seen to call its first solution optimal.
    """

    def __init__(self, prepared: Prepared, deadline: Deadline, on_log: Callable[[str], None] | None = None) -> None:
        self.prepared = prepared
        self.deadline = deadline
        self.response: Any = None
        self.was_stopped = False
        self._news: SimpleQueue[Any] = SimpleQueue()
        self._room = threading.Semaphore(MOST_UNREAD)
        self._has_ended = Flag()
        on_log = on_log or (lambda line: self._report(LogLine(line)))
        self._search = Search(parameter_text(prepared.parameters), self._on_solution, self._on_bound, on_log)
        self._thread = threading.Thread(target=self._solve, daemon=True)
        self._thread.start()
        threading.Thread(target=self._watch, daemon=True).start()

    def __iter__(self) -> Iterator[Any]:
        """A response for each solution, a float for each bound, and the lines of the log."""
        while (item := self._news.get()) is not None:
            if isinstance(item, Exception):
                raise item
            self._room.release()
            yield item

    def _solve(self) -> None:
        parameters = self.prepared.parameters
        try:
            weigh_as_cores(parameters.get("num_workers") or parameters.get("num_search_workers", 0))
            self.response = self._search.solve(self.prepared.model)
        except Exception as error:
            self._news.put(error)
        self._has_ended.set()
        self._news.put(None)

    def _watch(self) -> None:
        while not self._has_ended.is_set:
            if self.was_stopped or self.deadline.passed:
                self.was_stopped = True
                self._search.stop()  # again and again, as a request that comes before the search begins is missed
            self._has_ended.wait(LOOK_EVERY)

    def _on_solution(self, response: Any) -> None:
        """All of CP-SAT's threads wait while one is here, so this only passes the response on."""
        self._on_bound(response.best_objective_bound)
        self._report(response)

    def _on_bound(self, shown: float) -> None:
        if math.isfinite(shown) and not self.was_stopped:
            self._report(shown)

    def _report(self, item: Any) -> None:
        while not (self._room.acquire(timeout=LOOK_EVERY) or self.was_stopped):
            pass
        self._news.put(item)

    def end(self) -> None:
        """Stops it, and waits until CP-SAT has let go of the model."""
        if not self._has_ended.is_set:
            self.was_stopped = True
            self._search.stop()
        self._thread.join()

    @property
    def is_trusted(self) -> bool:
        parameters, response = self.prepared.parameters, self.response
        if response.wall_time >= NEARLY * parameters.get("max_time_in_seconds", math.inf):
            return False
        return not self.was_stopped and response.deterministic_time < parameters.get("max_deterministic_time", math.inf)


@dataclass
class Host:
    """The user's own process, in which CP-SAT is loaded already, and has the user's own model object."""

    model: Any
    """What `CpModel.proto` holds."""
    risks: Risks
    on_log: Callable[[str], None] | None
    logged: dict[str, Any]
    """We keep the time ourselves, but a log must show the limit that the user set."""
    network: Network = field(init=False)
    """As it was read from `model`."""
    early: Attempt | None = None
    """It was started before the model was read, and the first run takes it over."""
    attempts: list[Attempt] = field(default_factory=list)
    """Those on the user's variables."""

    @property
    def responses(self) -> list[Any]:
        return [attempt.response for attempt in self.attempts if attempt.response is not None]

    @property
    def has_optimum(self) -> bool:
        return any(status_of(response) == "OPTIMAL" for response in self.responses)


def run(task: Task) -> Iterator[Event]:
    attempt = _attempt_for(task)
    objective = task.network.objective if task.goal == "solve" else None
    is_listing = task.goal != "solve" or attempt.prepared.parameters.get("enumerate_all_solutions")
    seen: set[tuple[int, ...]] = set()
    last = None
    try:
        for item in attempt:
            if isinstance(item, LogLine):
                yield item
            elif isinstance(item, float):
                if objective is not None:
                    yield Bound(objective.cost_at_least(item, attempt.prepared.doubt))
            else:
                last = attempt.prepared.decode(item.solution)
                if is_listing:  # auxiliary variables, and CP-SAT itself, can repeat a solution
                    if tuple(last) in seen:
                        continue
                    seen.add(tuple(last))
                yield Found(last, item if task.host is not None and task.is_original else None)
    finally:
        attempt.end()
    has_solution = status_of(attempt.response) in ("OPTIMAL", "FEASIBLE")
    if has_solution and not seen and (values := attempt.prepared.decode(attempt.response.solution)) != last:
        yield Found(values)
    yield from _conclusion(task, attempt, bool(is_listing))


def _attempt_for(task: Task) -> Attempt:
    control, host = task.deadline(), task.host
    if host is not None and host.early is not None:
        attempt, host.early = host.early, None
        attempt.deadline = control
        return attempt
    prepared = prepare(task)
    control.poll()
    attempt = Attempt(prepared, control, host and (host.on_log or (lambda _: None)))
    if host is not None and task.is_original:
        host.attempts.append(attempt)
    return attempt


def _conclusion(task: Task, attempt: Attempt, is_listing: bool) -> Iterator[Event]:
    response, objective, prepared = attempt.response, task.network.objective, attempt.prepared
    status = status_of(response)
    if status == "MODEL_INVALID":
        complaint = protos.complaint_about(prepared.model) or " ".join(response.solution_info.split())
        yield Failed("UNSUPPORTED", f"CP-SAT refuses it: {complaint[:200] or 'it gives no reason'}")
    elif not attempt.is_trusted or status == "UNKNOWN":
        return
    elif status == "INFEASIBLE" or objective is None or task.goal != "solve":
        if status == "INFEASIBLE" or (status == "OPTIMAL" and is_listing):
            yield Exhausted()
    else:
        if math.isfinite(response.best_objective_bound):
            yield Bound(objective.cost_at_least(response.best_objective_bound, prepared.doubt))
        # With a gap limit, CP-SAT says OPTIMAL without a proof.
        allows_gap = any(prepared.parameters.get(f"{kind}_gap_limit") for kind in ("absolute", "relative"))
        if status == "OPTIMAL" and not allows_gap and not prepared.doubt:
            yield Exhausted()
