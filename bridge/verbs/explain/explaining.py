"""`explain`: a small set of the user's own constraints and bounds that cannot hold together, and why they cannot."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

from arcsieve.bridge.backends import backend_named
from arcsieve.bridge.files.loading import Model, as_network
from arcsieve.bridge.verbs.explain import limits
from arcsieve.bridge.verbs.explain.conflicts import Conflict, Remainder, warm_up_workers
from arcsieve.bridge.verbs.explain.explanation import Explanation
from arcsieve.bridge.verbs.explain.minimising import polish
from arcsieve.bridge.verbs.explain.oracle import Oracle, request_for
from arcsieve.bridge.verbs.explain.pricing import priced
from arcsieve.bridge.verbs.explain.questions import premises_of
from arcsieve.bridge.verbs.explain.subject import Subject
from arcsieve.bridge.verbs.explain.telling import clipped, overview
from arcsieve.models.errors import BackendError, ModelError
from arcsieve.models.evaluator import violations
from arcsieve.models.result import Interrupted, Solution
from arcsieve.models.runtime.timing import Deadline, Timings
from arcsieve.models.unbounded import cover, is_unbounded, require_bounds


def explain(
    model: Model,
    why: Any = None,
    *,
    backend: str = "auto",
    time_limit: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    params: Any = None,
) -> Explanation:
    """Why the model is infeasible or, given `why`, why it rules that out, or else what that costs.

    `why` is `{variable: value}`, or a comparison such as `makespan <= 90`, as an expression or as text, or a list of
    those. `params` go to CP-SAT. Ctrl-C raises `Interrupted` once the model is refuted, with the explanation so far.
    """
    timings = Timings()
    chosen = None if backend == "auto" else backend_named(backend)
    warm_up_workers(chosen)
    timings.switch("read")
    network = as_network(model)
    timings.switch("solve")
    # If a cover of a model without bounds is infeasible, then so is the model, and for the same reason.
    bounded = (is_unbounded(network) and cover(network.without_objective(), None)) or network
    request = request_for(bounded, time_limit, workers, seed, params)
    subject = Subject(request.original, premises_of(request.original, why))
    rest, deadline = Remainder(Oracle(subject, request, chosen)), request.deadline
    if first := rest.argued(deadline.share(1 / 2)) or rest.refuted(deadline):
        conflicts = [first]
        try:
            _find_all(rest, conflicts, deadline, time_limit)
        except KeyboardInterrupt:
            raise Interrupted(replace(overview(conflicts, False), seconds=timings.finished())) from None
        found = overview(conflicts, rest.values is not None)
    elif rest.values is None:
        found = Explanation("UNKNOWN", text="UNKNOWN: the time limit came before an answer")
    elif subject.premises and subject.original.objective is not None and bounded is network:
        found = priced(rest.oracle, rest.values, Deadline(limits.PRICING_SECONDS) if time_limit is None else deadline)
    else:
        if any(violations(network, rest.values)):
            require_bounds(network)
        condition = f" with {subject.question}" if subject.premises else ""
        text = clipped(f"SAT: there is a solution{condition}, so there is nothing to explain")
        found = Explanation("SAT", solution=Solution(subject.original, rest.values), text=text)
    return replace(found, seconds=timings.finished())


def _find_all(rest: Remainder, conflicts: list[Conflict], deadline: Deadline, time_limit: float | None) -> None:
    """Polishes the first, and adds the others. One that has an argument gains little from being minimal."""
    first, stalls = conflicts[0], limits.MOST_STALLS if time_limit is None else math.inf
    patience = max(limits.PATIENCE, limits.PATIENCE_SHARE * (time_limit or 0))
    polish(first, deadline, patience if first.argument else math.inf, stalls)
    deadline, seconds = deadline.within(patience), first.oracle.seconds if time_limit is None else math.inf
    while len(conflicts) < limits.MOST_CONFLICTS and rest.set_aside(conflicts[-1]):
        conflict = rest.argued(deadline)
        with suppress(BackendError, ModelError):  # an engine may not take the lifted bounds
            conflict = conflict or rest.refuted(deadline.within(seconds))
        if conflict is None:
            return
        polish(conflict, deadline.share(limits.FURTHER_SHARE if conflict.argument else 1), math.inf, stalls)
        conflicts.append(conflict)
