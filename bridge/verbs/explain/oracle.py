"""Puts the questions of `explain` and `repair` to the engines."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from arcsieve.bridge.backends import BACKENDS, checked_options
from arcsieve.bridge.backends.protocol import Backend, Done, Failed, Place, Task
from arcsieve.bridge.evidence.board import Board
from arcsieve.bridge.processes.pool import warm_up
from arcsieve.bridge.running.engines import Engine
from arcsieve.bridge.running.portfolio import Portfolio
from arcsieve.bridge.running.request import Request, worker_count
from arcsieve.bridge.verbs.explain import limits
from arcsieve.bridge.verbs.explain.subject import Subject
from arcsieve.bridge.verbs.solve import Solving
from arcsieve.models.domain import Domain
from arcsieve.models.errors import BackendError, ModelError
from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import Deadline, Timings

_UNWANTED = ("enumerate_all_solutions", "log_search_progress", "stop_after_first_solution")


def request_for(network: Network, time_limit: float | None, workers: int | None, seed: int, params: Any) -> Request:
    """With the parameters that change the problem applied to it, and without those that would spoil a small solve."""
    given = checked_options({"params": params}).get("params", {})
    options = {"params": {name: value for name, value in given.items() if name not in _UNWANTED}}
    task = Task(network, workers=worker_count(workers), seed=seed, options=options)
    return Request.of(task, Deadline(time_limit))


class Answer(NamedTuple):
    status: str
    family: str = ""
    """Of the engine that refuted the constraints."""
    values: list[int] | None = None
    """A verified solution, with a value for every variable of the model."""


@dataclass(frozen=True)
class Oracle:
    subject: Subject
    request: Request
    backend: Backend | None
    """None for the automatic plan."""
    seconds: float = limits.TRIAL_SECONDS
    """For each `ask`. They begin once the engine's worker is up: on a busy machine its start could use them all."""

    def tuned(self, backend: Backend, workers: int, params: Mapping[str, Any]) -> "Oracle":
        """The user's parameters override these."""
        task = replace(self.request.task, workers=workers, options={"params": {**params, **self.request.params}})
        return replace(self, backend=backend, request=replace(self.request, task=task))

    def solve(self, network: Network, deadline: Deadline, enough: float = -math.inf) -> Board:
        """It stops at a solution whose objective is at most `enough`."""
        # The automatic plan cannot tell that a changed model was written for CP-SAT.
        is_for_cpsat = network.proto is None and self.subject.original.proto is not None
        backend = self.backend or (BACKENDS["cpsat"] if is_for_cpsat else None)
        request = replace(self.request, reduces=backend is None).on(network, deadline)
        solving = Solving(request, backend, Timings(), lambda result: (result.objective or 0) <= enough)
        solving.run()
        if solving.board.failure is not None:
            raise BackendError(f"{solving.result().backend}: {solving.board.failure.reason}")
        return solving.board

    def ask(self, numbers: Iterable[int], deadline: Deadline, domains: Iterable[Domain] | None = None) -> Answer:
        """Whether these constraints and the premises can hold, within the declared domains or those given."""
        subject = self.subject
        chosen = sorted({*numbers, *subject.premises})
        network = subject.network.with_only(chosen).with_hints({}).with_domains(domains or subject.domains)
        used = list(range(len(subject.domains)))
        if len(chosen) <= limits.COMPACTED_CONSTRAINTS:
            used = subject.variables(chosen)
            network = network.on_variables(used)
        if self.backend is not None and self.backend.place is Place.WORKER:
            warm_up(str(self.backend.source), deadline)
        try:
            board = self.solve(network, deadline.within(self.seconds))
        except (BackendError, ModelError):  # wider domains may overflow, and a second engine may not take the model
            return Answer("UNSUPPORTED")
        if board.values is None:
            return Answer(board.status, board.provers[0].family if board.provers else "")
        found = dict(zip(used, board.values))
        return Answer("SAT", values=[found.get(x, low) for x, low in enumerate(subject.network.bounds.low.tolist())])


def advice_from(module: str, network: Network, seconds: float, deadline: Deadline, **options: Any) -> list[Any]:
    """What a module's `run(task)` yields in a worker, in these seconds. It is only advice, so a failure gives none."""
    warm_up(module, deadline)
    request = Request.of(Task(network, options=options), deadline.within(seconds))
    with Portfolio(request, [Engine(Backend(module, module, family=""))], Timings()) as portfolio:
        return [news.event for news in portfolio.events() if not isinstance(news.event, Done | Failed)]
