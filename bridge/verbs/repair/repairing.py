"""`repair`: the bounds and right-hand sides to move, or the constraints to drop, so that a model has a solution."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

from arcsieve.bridge.files.loading import Model, as_network
from arcsieve.bridge.verbs.explain.conflicts import Remainder, arguments_for, warm_up_workers
from arcsieve.bridge.verbs.explain.limits import MOST_CONFLICTS
from arcsieve.bridge.verbs.explain.oracle import Oracle, request_for
from arcsieve.bridge.verbs.explain.subject import Subject
from arcsieve.bridge.verbs.explain.telling import clipped, quoted_lines
from arcsieve.bridge.verbs.repair import limits
from arcsieve.bridge.verbs.repair.applying import repair_of
from arcsieve.bridge.verbs.repair.elastic import Fix
from arcsieve.bridge.verbs.repair.remedy import Repair
from arcsieve.bridge.verbs.repair.searching import Repairer
from arcsieve.bridge.verbs.repair.selecting import levers_as_wished
from arcsieve.models.display import counted
from arcsieve.models.result import Interrupted
from arcsieve.models.runtime.timing import Deadline, Timings
from arcsieve.models.unbounded import require_bounds


def repair(
    model: Model,
    *,
    fixed: Iterable[Any] = (),
    weights: Mapping[Any, int] | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    params: Any = None,
) -> Repair:
    """The least change that makes the model feasible, with a verified solution of the repaired model.

    What `fixed` names is never changed, and `weights` say what a unit of change costs. Each takes constraints or their
    numbers, variables for their bounds, names with stars, source lines such as "roster.py:27", "like 12" for the group
    of constraint 12, and "bounds". Ctrl-C raises `Interrupted`, which holds the best repair so far.
    """
    timings = Timings()
    warm_up_workers(None)
    timings.switch("read")
    require_bounds(network := as_network(model))
    timings.switch("solve")
    request = request_for(network, time_limit, workers, seed, params)
    is_unlimited = time_limit is None and request.deadline.limit is None
    seconds = limits.USUAL_SECONDS if is_unlimited else limits.SEARCHING_SHARE * request.deadline.remaining
    oracle, deadline = Oracle(Subject(request.original), request, None), Deadline(seconds)
    levers = levers_as_wished(oracle.subject, fixed, weights or {})
    found = arguments_for(oracle.subject, range(oracle.subject.count), deadline.share(limits.EXPLAINING_SHARE))
    repairer, whole = Repairer(oracle, levers, list(islice(found, MOST_CONFLICTS))), Remainder(oracle)
    if not repairer.arguments and not whole.refuted(deadline.share(limits.SOLVING_SHARE)) and whole.values is not None:
        repairer.fixes.append(Fix(whole.values, {}))
    try:
        repairer.run(deadline)
        for growth in limits.LONGER_TRIES:
            if is_unlimited and not (repairer.fixes or repairer.is_proved or repairer.failure):
                repairer.run(Deadline(growth * seconds))
    except KeyboardInterrupt:
        raise Interrupted(replace(_result(repairer), seconds=timings.finished())) from None
    if repairer.failure is not None and not repairer.fixes:
        raise repairer.failure
    return replace(_result(repairer), seconds=timings.finished())


def _result(repairer: Repairer) -> Repair:
    if not repairer.fixes and repairer.is_proved:
        return Repair("UNSAT", text="UNSAT: no change to what is not fixed makes the model feasible")
    if not repairer.fixes:
        return Repair("UNKNOWN", text="UNKNOWN: the time limit came before a repair")
    subject, repairs = repairer.oracle.subject, repairer.repairs
    best, *alternatives = (repair_of(subject, fix, "SAT") for fix in repairs)
    if not best.changes:
        return replace(best, status="OPTIMUM", text="The model is feasible, so there is nothing to repair.")
    proof = "No repair costs less." if repairer.is_proved else "A repair that costs less was not found, but may exist."
    paragraphs = [
        f"The model is feasible after {counted(len(best.changes), 'change')}:\n{best.text}",
        *(f"Or instead:\n{alternative.text}" for alternative in alternatives),
        "\n".join(map(clipped, quoted_lines(subject, (lever.part for fix in repairs for lever in fix.shifts)))),
        f"{'Each has' if alternatives else 'It has'} a verified solution. {proof}",
    ]
    status = "OPTIMUM" if repairer.is_proved else "SAT"
    return replace(best, status=status, alternatives=alternatives, text="\n\n".join(filter(None, paragraphs)))
