"""`repair`: the bounds and right-hand sides to move, or the constraints to drop, so that a model has a solution."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from arcsieve.bridge.backends import BACKENDS
from arcsieve.bridge.files.loading import Model, as_network
from arcsieve.bridge.running.runs import warm_up_for
from arcsieve.bridge.verbs.explain.conflicts import Conflict, conflict_or_solution
from arcsieve.bridge.verbs.explain.oracle import Oracle, request_for
from arcsieve.bridge.verbs.explain.subject import Subject
from arcsieve.bridge.verbs.explain.telling import clipped, counted, quoted_lines
from arcsieve.bridge.verbs.repair import limits
from arcsieve.bridge.verbs.repair.applying import repair_of
from arcsieve.bridge.verbs.repair.elastic import Fix
from arcsieve.bridge.verbs.repair.remedy import Repair
from arcsieve.bridge.verbs.repair.searching import Repairer
from arcsieve.bridge.verbs.repair.selecting import levers_as_wished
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
    warm_up_for(BACKENDS["cpsat"])
    timings.switch("read")
    require_bounds(network := as_network(model))
    timings.switch("solve")
    request = request_for(network, time_limit, workers, seed, params)
    seconds = limits.USUAL_SECONDS if time_limit is None else limits.SEARCHING_SHARE * request.deadline.remaining
    oracle, deadline = Oracle(Subject(request.original), request, None), Deadline(seconds)
    levers = levers_as_wished(oracle.subject, fixed, weights or {})
    found = conflict_or_solution(oracle, deadline.share(limits.EXPLAINING_SHARE))
    repairer = Repairer(oracle, levers, found.argument if isinstance(found, Conflict) else None)
    if isinstance(found, list):
        repairer.fixes.append(Fix(found, {}))
    try:
        repairer.run(deadline)
        while time_limit is None and not repairer.fixes and not repairer.is_proved:
            repairer.run(Deadline(seconds := 4 * seconds))
    except KeyboardInterrupt:
        raise Interrupted(replace(_result(repairer), seconds=timings.finished())) from None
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
