"""`explain`: a small set of the user's own constraints and bounds that cannot hold together, and why they cannot."""

from dataclasses import replace
from typing import Any

from arcsieve.bridge.backends import BACKENDS, backend_named
from arcsieve.bridge.files.loading import Model, as_network
from arcsieve.bridge.running.runs import warm_up_for
from arcsieve.bridge.verbs.explain.conflicts import Conflict, conflict_or_solution
from arcsieve.bridge.verbs.explain.explanation import Explanation
from arcsieve.bridge.verbs.explain.minimising import polish
from arcsieve.bridge.verbs.explain.oracle import Oracle, request_for
from arcsieve.bridge.verbs.explain.questions import premises_of
from arcsieve.bridge.verbs.explain.subject import Subject
from arcsieve.bridge.verbs.explain.telling import Telling, clipped
from arcsieve.models.evaluator import violations
from arcsieve.models.result import Interrupted, Solution
from arcsieve.models.runtime.timing import Timings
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
    """Why the model is infeasible or, given `why`, why it rules that out.

    `why` is `{variable: value}`, or a comparison such as `makespan <= 90`, as an expression or as text, or a list of
    those. `params` go to CP-SAT. Ctrl-C raises `Interrupted` once the model is refuted, with the explanation so far.
    """
    timings = Timings()
    chosen = None if backend == "auto" else backend_named(backend)
    warm_up_for(chosen or BACKENDS["cpsat"])
    timings.switch("read")
    network = as_network(model)
    timings.switch("solve")
    # If a cover of a model without bounds is infeasible, then so is the model, and for the same reason.
    bounded = (is_unbounded(network) and cover(network.without_objective(), None)) or network
    request = request_for(bounded, time_limit, workers, seed, params)
    subject = Subject(request.original, premises_of(request.original, why))
    found = conflict_or_solution(Oracle(subject, request, chosen), request.deadline)
    if isinstance(found, Conflict):
        try:
            polish(found, request.deadline, time_limit)
        except KeyboardInterrupt:
            raise Interrupted(replace(Telling(found).explanation(), seconds=timings.finished())) from None
        return replace(Telling(found).explanation(), seconds=timings.finished())
    if found is None:
        return Explanation("UNKNOWN", seconds=timings.finished(), text="UNKNOWN: the time limit came before an answer")
    if any(violations(network, found)):
        require_bounds(network)
    condition = f" with {subject.question}" if subject.premises else ""
    text = clipped(f"SAT: there is a solution{condition}, so there is nothing to explain")
    return Explanation("SAT", solution=Solution(subject.original, found), seconds=timings.finished(), text=text)
