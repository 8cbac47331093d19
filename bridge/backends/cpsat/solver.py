"""Runs CP-SAT, and reports what its callbacks see."""

import math
import threading
from collections.abc import Callable, Iterator
from queue import SimpleQueue

from arcsieve.bridge.backends.cpsat.parameters import parameter_text
from arcsieve.bridge.backends.cpsat.preparing import Prepared, prepare
from arcsieve.bridge.backends.protocol import Bound, Control, Event, Exhausted, Failed, Found, LogLine, Task
from arcsieve.models.formats.cpsat import protos
from arcsieve.models.formats.cpsat.internals import Answer, Listener, Search
from arcsieve.models.runtime.threads import Flag
from arcsieve.models.runtime.timing import Deadline

LOOK_EVERY = 0.005
MOST_UNREAD = 1024
NEARLY = 0.9
"""CP-SAT ends a little before a time limit of its own, by a margin that it does not tell."""


class Attempt:
    """One search. We stop it at the limit ourselves, and so know which of its proofs came too late to be trusted.

    A search that is being stopped has been seen to call its first solution optimal.
    """

    def __init__(
        self,
        prepared: Prepared,
        control: Deadline,
        on_solution: Callable[[Listener], None] | None = None,
        on_bound: Callable[[float], None] | None = None,
        on_log: Callable[[str], None] | None = None,
    ) -> None:
        self.prepared = prepared
        self.was_stopped = False
        self._control = control
        self._search = Search(parameter_text(prepared.parameters), on_solution, on_bound, on_log)

    def solve(self) -> Answer:
        """On the calling thread."""
        has_ended = Flag()
        threading.Thread(target=self._watch, args=(has_ended,), daemon=True).start()
        try:
            return self._search.solve(self.prepared.model)
        finally:
            has_ended.set()

    def stop(self) -> None:
        self.was_stopped = True
        self._search.stop()

    def _watch(self, has_ended: Flag) -> None:
        while not has_ended.is_set:
            if self.was_stopped or self._control.passed:
                self.stop()  # again and again, as a request that comes before the search begins is missed
            has_ended.wait(LOOK_EVERY)

    def is_trusted(self, answer: Answer) -> bool:
        parameters, response = self.prepared.parameters, answer.response
        if response.wall_time >= NEARLY * parameters.get("max_time_in_seconds", math.inf):
            return False
        return not self.was_stopped and response.deterministic_time < parameters.get("max_deterministic_time", math.inf)


class Witness:
    """What a host in the same process may hear of a run, on CP-SAT's own threads."""

    log: Callable[[str], None] | None = None

    def on_solution(self, attempt: Attempt, listener: Listener, values: list[int]) -> None:
        pass

    def on_answer(self, answer: Answer, values: list[int] | None) -> None:
        pass


def run(task: Task) -> Iterator[Event]:
    control = task.deadline()
    yield from events_of(task, prepare(task), control, Witness())


def events_of(task: Task, prepared: Prepared, control: Control, witness: Witness) -> Iterator[Event]:
    news: SimpleQueue[Event | Answer | Exception] = SimpleQueue()
    room = threading.Semaphore(MOST_UNREAD)
    objective = task.network.objective if task.goal == "solve" else None

    def report(event: Event) -> None:
        while not (room.acquire(timeout=LOOK_EVERY) or attempt.was_stopped):
            pass
        news.put(event)

    def on_bound(shown: float) -> None:
        if objective is not None and math.isfinite(shown) and not attempt.was_stopped:
            report(Bound(objective.cost_at_least(shown)))

    def on_solution(listener: Listener) -> None:
        values = prepared.decode(listener.solution)
        on_bound(listener.BestObjectiveBound())
        witness.on_solution(attempt, listener, values)
        report(Found(values))

    def solve() -> None:
        try:
            news.put(attempt.solve())
        except Exception as error:
            news.put(error)

    on_log = witness.log or (lambda line: report(LogLine(line)))
    attempt = Attempt(prepared, control, on_solution, on_bound, on_log)
    thread = threading.Thread(target=solve, daemon=True)
    thread.start()
    seen: set[tuple[int, ...]] = set()
    item: Event | Answer | Exception | None = None
    try:
        while not isinstance(item := news.get(), Answer):
            if isinstance(item, Exception):
                raise item
            room.release()
            if isinstance(item, Found) and task.goal != "solve":
                if tuple(item.values) in seen:  # auxiliary variables, and CP-SAT itself, can repeat a solution
                    continue
                seen.add(tuple(item.values))
            yield item
    finally:
        if not isinstance(item, Answer):
            attempt.stop()
        thread.join()
    has_solution = item.status in ("OPTIMAL", "FEASIBLE")
    values = prepared.decode(list(item.response.solution)) if has_solution else None
    witness.on_answer(item, values)
    if values is not None and task.goal == "solve":
        yield Found(values)
    yield from _conclusion(task, attempt, item)


def _conclusion(task: Task, attempt: Attempt, answer: Answer) -> Iterator[Event]:
    response, objective = answer.response, task.network.objective
    if answer.status == "MODEL_INVALID":
        complaint = protos.complaint_about(attempt.prepared.model) or " ".join(response.solution_info.split())
        yield Failed("UNSUPPORTED", f"CP-SAT refuses it: {complaint[:200] or 'it gives no reason'}")
    elif not attempt.is_trusted(answer):
        return
    elif answer.status == "INFEASIBLE" or (answer.status == "OPTIMAL" and task.goal != "solve"):
        yield Exhausted()
    elif answer.status in ("OPTIMAL", "FEASIBLE") and task.goal == "solve" and objective is not None:
        # With a gap limit, CP-SAT says OPTIMAL without a proof.
        allows_gap = any(attempt.prepared.parameters.get(f"{kind}_gap_limit") for kind in ("absolute", "relative"))
        if answer.status == "OPTIMAL" and not allows_gap:
            yield Exhausted()
        elif math.isfinite(response.best_objective_bound):
            yield Bound(objective.cost_at_least(response.best_objective_bound))
