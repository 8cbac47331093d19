"""The race of `solve`, with CP-SAT in this process, on the user's own model object."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from arcsieve.bridge.backends.cpsat.parameters import standard_parameters
from arcsieve.bridge.backends.cpsat.portfolio import portfolio
from arcsieve.bridge.backends.cpsat.preparing import Prepared, prepare, with_users_variables
from arcsieve.bridge.backends.cpsat.solver import Attempt, Witness, events_of
from arcsieve.bridge.backends.protocol import Bound, Event, Found, Place, Task
from arcsieve.bridge.dropin.call import Call, Reply
from arcsieve.bridge.dropin.replay import answer_with, shown_bound
from arcsieve.bridge.evidence.outcome import Outcome
from arcsieve.bridge.evidence.standing import Standing
from arcsieve.bridge.running.entrants import ALWAYS, Entrant
from arcsieve.bridge.running.race import Race
from arcsieve.bridge.running.restated import CPSAT_APART, UNCHANGED
from arcsieve.bridge.running.settling import evidence_of_hint, settle
from arcsieve.models.evaluator import cost_of
from arcsieve.models.formats.cpsat.internals import Answer, Listener
from arcsieve.models.runtime.threads import Flag
from arcsieve.models.runtime.timing import Timings

SWITCH_INTERVAL = 0.0005


class _Search(Witness):
    """One entrant's run of CP-SAT."""

    def __init__(self, call: Call, is_on_original: bool) -> None:
        self.call = call
        self.log = call.on_log or (lambda _: None)
        self.answer: Answer | None = None
        self.values: list[int] | None = None
        """Its last solution, if that is one of the original's variables."""
        self.uses_users_model = False
        self.has_ended = Flag()
        self._is_on_original = is_on_original

    def run(self, task: Task) -> Iterator[Event]:
        try:
            control = task.deadline()
            prepared = self._prepared(task)
            self.uses_users_model = prepared.model is self.call.model
            control.poll()
            yield from events_of(task, prepared, control, self)
        finally:
            self.has_ended.set()

    def _prepared(self, task: Task) -> Prepared:
        if not self._is_on_original:
            return prepare(task)
        own = with_users_variables(self.call.request.original, self.call.model, self.call.parameters)
        parameters = standard_parameters(task) | own.parameters | portfolio(task) | task.options["params"]
        return own._replace(parameters=parameters | self.call.logged_limit)

    def on_solution(self, attempt: Attempt, listener: Listener, values: list[int]) -> None:
        if self._is_on_original:
            self.call.relay.show(values, listener, attempt.stop)

    def on_answer(self, answer: Answer, values: list[int] | None) -> None:
        self.answer = answer
        self.values = values if self._is_on_original else None


def solve_in_race(call: Call, plan: list[Entrant]) -> Reply:
    request = call.request
    searches: dict[Entrant, _Search] = {}
    hosted = [_hosted(entrant, call, searches) for entrant in plan]
    # A user who reads the log expects CP-SAT to have run.
    known = [] if call.parameters.get("log_search_progress") else evidence_of_hint(request)
    race = Race(request, hosted, Timings(), known, compiles_aside=True)
    try:
        with _prompt_callbacks(), race:
            for news in settle(race):
                _tell_user(call, news)
    finally:
        # The user may change the model once we return, and the log must end before we do.
        ran = [search for entrant, search in searches.items() if entrant in race.entered]
        for search in ran:
            if search.uses_users_model or call.parameters.get("log_search_progress"):
                search.has_ended.wait()
    standing = Standing(request.original, [*race.outcomes, *_last_solutions(call, ran)])
    _tell_user(call, standing)
    return _reply(call, standing, ran)._replace(steps=tuple(race.steps), findings=tuple(race.findings))


@contextmanager
def _prompt_callbacks() -> Iterator[None]:
    """All of CP-SAT's threads wait while one is in a callback, and that one waits for the GIL of our other threads."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(min(usual, SWITCH_INTERVAL))
    try:
        yield
    finally:
        if usual > SWITCH_INTERVAL:  # or a solve on another thread has set it, and will put it back
            sys.setswitchinterval(usual)


def _hosted(entrant: Entrant, call: Call, searches: dict[Entrant, _Search]) -> Entrant:
    """CP-SAT is loaded already, so a worker would only make it wait. On a thread it cannot take turns."""
    if entrant.backend.family != "cpsat":
        return entrant
    if entrant.backend is CPSAT_APART:
        return replace(entrant, engine=replace(CPSAT_APART, place=Place.THREAD))
    search = _Search(call, is_on_original=entrant.on is None or entrant.shape in UNCHANGED)
    hosted = replace(entrant, engine=replace(entrant.backend, source=search.run, place=Place.THREAD), share=ALWAYS)
    searches[hosted] = search
    return hosted


def _tell_user(call: Call, news: object) -> None:
    network = call.request.original
    if isinstance(news, Standing) and news.best is not None and news.best.values is not None:
        call.relay.show_verified(news.best.values, shown_bound(network, news.bound))
    elif isinstance(news, Bound) and call.on_bound is not None:
        call.on_bound(shown_bound(network, news.cost))


def _last_solutions(call: Call, searches: list[_Search]) -> Iterator[Outcome]:
    """The race may have ended before it heard of them."""
    network = call.request.original
    for values in (call.relay.last, *(search.values for search in searches)):
        if values is not None:
            outcome = Outcome(network, "cpsat", family="cpsat")
            outcome.take(Found(values))
            yield outcome


def _reply(call: Call, standing: Standing, searches: list[_Search]) -> Reply:
    network = call.request.original
    winner = standing.winner or Outcome(network, "cpsat", family="cpsat")
    values = None if standing.best is None else standing.best.values
    if call.relay.last is not None and cost_of(network, call.relay.last) == standing.cost:
        values = call.relay.last  # of equally good ones, that which the callback saw
    finished = [search for search in searches if search.answer is not None]
    own = next((search for search in finished if search.uses_users_model and search.values == values), None)
    if own is not None and own.answer is not None:
        answer = own.answer
    else:
        answer = answer_with(network, values, f"arcsieve: {winner.backend}", finished[-1].answer if finished else None)

    if answer.status != "MODEL_INVALID" or standing.is_settled:
        answer.set_status(_status_of(call, standing))
    if standing.status == "OPTIMUM":
        answer.response.best_objective_bound = answer.response.objective_value
    elif standing.bound is not None or values is not None:
        answer.response.best_objective_bound = shown_bound(network, standing.bound)
    if standing.bound is not None:
        answer.response.inner_objective_lower_bound = standing.bound
    if own is None or winner.backend != "cpsat":
        _log(call, f"arcsieve: the status is {answer.status}, by {winner.backend}")
    return Reply(answer, winner.backend, standing)


def _status_of(call: Call, standing: Standing) -> str:
    if standing.best is None:
        return "INFEASIBLE" if standing.is_settled else "UNKNOWN"
    is_close_enough = call.request.stopping.is_within_gap(standing, standing.bound)
    return "OPTIMAL" if standing.is_settled or is_close_enough else "FEASIBLE"


def _log(call: Call, line: str) -> None:
    if call.request.prints_log:
        print(line, flush=True)
    if call.on_log is not None and call.parameters.get("log_search_progress"):
        call.on_log(line)
