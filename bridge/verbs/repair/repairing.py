"""`repair`: the bounds and right-hand sides to move, or the constraints to drop, so that a model has a solution."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from arcsieve.bridge.backends import BACKENDS
from arcsieve.bridge.files.loading import Model, as_network
from arcsieve.bridge.running.runs import warm_up_for
from arcsieve.bridge.verbs.explain.explaining import request_for
from arcsieve.bridge.verbs.explain.grouping import Grouping
from arcsieve.bridge.verbs.explain.inquiry import Inquiry
from arcsieve.bridge.verbs.explain.oracle import Oracle
from arcsieve.bridge.verbs.explain.subject import Edge, Side, Subject
from arcsieve.bridge.verbs.explain.telling import counted
from arcsieve.bridge.verbs.repair import limits
from arcsieve.bridge.verbs.repair.applying import repair_of
from arcsieve.bridge.verbs.repair.elastic import Fix
from arcsieve.bridge.verbs.repair.levers import Lever, levers_of
from arcsieve.bridge.verbs.repair.remedy import Repair
from arcsieve.bridge.verbs.repair.searching import Search
from arcsieve.bridge.verbs.repair.selecting import as_wished
from arcsieve.models.errors import BackendError
from arcsieve.models.result import Interrupted
from arcsieve.models.runtime.timing import Deadline, Timings
from arcsieve.models.unbounded import require_bounds

Groups = list[list[Lever]]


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
    with timings.phase("read"):
        network = as_network(model)
    require_bounds(network)
    request = request_for(network, time_limit, workers, params)
    oracle = Oracle(Subject(request.original), "auto", request.cores, seed, request.task.options["params"])
    is_limited = request.deadline.limit is not None
    seconds = limits.SEARCHING_SHARE * request.deadline.remaining if is_limited else limits.USUAL_SECONDS
    deadline = Deadline(seconds)
    inquiry = Inquiry(oracle, deadline.within(limits.EXPLAINING_SHARE * seconds))
    search = None
    try:
        with timings.phase("solve"):
            levers = as_wished(inquiry.grouping, levers_of(oracle.subject), fixed, weights or {})
            likely, others = _blamed_groups(inquiry, levers)
            search = Search(oracle, levers, inquiry.argument)
            if inquiry.values is None:
                _run(search, likely, others, deadline, is_limited)
            else:
                search.fixes.append(Fix(inquiry.values, []))
    except KeyboardInterrupt:
        if search is None:
            raise
        raise Interrupted(replace(_result(inquiry.grouping, search), seconds=timings.finished())) from None
    if search.best is None and search.failure:
        raise BackendError(f"cpsat: {search.failure}")
    return replace(_result(inquiry.grouping, search), seconds=timings.finished())


def _blamed_groups(inquiry: Inquiry, levers: list[Lever]) -> tuple[Groups, Groups]:
    """Those to try, and those to try if they give no choice. The fewer of a group are to blame, the sooner it comes."""
    inquiry.refute()
    if inquiry.status != "UNSAT":
        return [], []
    if inquiry.argument is None:
        inquiry.minimise()
        inquiry.blame_bounds()
    grouping = inquiry.grouping
    lever_of = {lever.item: lever for lever in levers}
    blamed = dict.fromkeys(item for item in (*inquiry.edges, *inquiry.core) if item in lever_of)

    def key(lever: Lever) -> Any:
        return lever.is_limit, grouping.key(lever.item)

    counts = Counter(key(lever_of[item]) for item in blamed)
    chosen = sorted(counts, key=lambda kind: (not kind[0], counts[kind]))[: limits.MOST_GROUPS]
    groups: dict[Any, list[Lever]] = {kind: [] for kind in chosen}
    for lever in levers:
        if (kind := key(lever)) in groups:
            groups[kind].append(lever)
    # A horizon is often the bound of the starts and of the ends, which help only together.
    ceilings = [lever for lever in levers if isinstance(lever.item, Edge) and lever.item.side is Side.UPPER]
    is_ceiling_blamed = any(lever.item in blamed for lever in ceilings)
    spare = [ceilings] if is_ceiling_blamed and ceilings not in groups.values() else []
    likely = [group for group in groups.values() if group[0].is_limit]
    return likely, [*spare, *(group for group in groups.values() if not group[0].is_limit)]


def _run(search: Search, likely: Groups, others: Groups, deadline: Deadline, is_limited: bool) -> None:
    for position, group in enumerate([*likely, *others]):
        if position < len(likely) or len(search.fixes) < 2:
            search.try_group(group, deadline.within(limits.GROUP_SHARE * deadline.remaining))
    tidying = min(limits.TIDYING_SECONDS, limits.GROUP_SHARE * deadline.remaining)
    search.try_everything(deadline.within(max(0.0, deadline.remaining - tidying)))
    seconds = limits.USUAL_SECONDS
    while not (is_limited or search.best or search.is_proved or search.failure):
        seconds *= 4
        search.try_everything(Deadline(seconds))
    if search.best is not None:
        search.tidy(search.best, deadline.within(tidying))


def _result(grouping: Grouping, search: Search) -> Repair:
    best = search.best
    if best is None:
        if search.is_proved:
            return Repair("UNSAT", text="UNSAT: no change to what is not fixed makes the model feasible")
        return Repair("UNKNOWN", text="UNKNOWN: the time limit came before a repair")
    if not best.shifts:
        return replace(
            repair_of(grouping, best, "OPTIMUM"), text="The model is feasible, so there is nothing to repair."
        )
    found = repair_of(grouping, best, "OPTIMUM" if search.is_proved else "SAT")
    alternatives = [repair_of(grouping, fix, "SAT") for fix in _alternatives(grouping, search.fixes)]
    proof = "No repair costs less." if search.is_proved else "A repair that costs less was not found, but may exist."
    lines = [f"The model is feasible after {counted(len(best.shifts), 'change')}:", found.text]
    for alternative in alternatives:
        lines += ["", "Or instead:", alternative.text]
    lines += ["", f"{'Each has' if alternatives else 'It has'} a verified solution. {proof}"]
    return replace(found, alternatives=alternatives, text="\n".join(lines))


def _alternatives(grouping: Grouping, fixes: list[Fix]) -> list[Fix]:
    """After the best, the cheapest for each other choice of groups."""
    cheapest: dict[Any, Fix] = {}
    for fix in sorted(fixes, key=lambda fix: fix.rank):
        cheapest.setdefault(frozenset(grouping.key(lever.item) for lever, _ in fix.shifts), fix)
    return list(cheapest.values())[1 : 1 + limits.MOST_ALTERNATIVES]
