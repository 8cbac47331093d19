"""`explain`: a small set of the user's own constraints and bounds that cannot hold together, and why they cannot.

It looks for an argument that a person can follow: a chain of deductions, an overloaded resource, or a count. Failing
that, an engine refutes the model. Either way the set is then minimised, and refuted a second time.
"""

from dataclasses import replace
from typing import Any

from arcsieve.bridge.backends import BACKENDS, backend_named, checked_options
from arcsieve.bridge.backends.protocol import Task
from arcsieve.bridge.files.loading import Model, as_network
from arcsieve.bridge.running.request import Request, worker_count
from arcsieve.bridge.running.runs import warm_up_for
from arcsieve.bridge.verbs.explain.explanation import BlamedBound, Cause, Explanation
from arcsieve.bridge.verbs.explain.inquiry import Inquiry
from arcsieve.bridge.verbs.explain.oracle import Oracle
from arcsieve.bridge.verbs.explain.questions import premises_of
from arcsieve.bridge.verbs.explain.subject import Edge, Side, Subject
from arcsieve.bridge.verbs.explain.telling import Telling, clipped, counted
from arcsieve.models.evaluator import violations
from arcsieve.models.network import Network
from arcsieve.models.result import Interrupted, Solution
from arcsieve.models.runtime.timing import Deadline, Timings
from arcsieve.models.unbounded import cover, is_unbounded, require_bounds

_UNWANTED = ("enumerate_all_solutions", "log_search_progress", "stop_after_first_solution")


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
    warm_up_for(BACKENDS["cpsat"] if backend == "auto" else backend_named(backend))
    with timings.phase("read"):
        network = as_network(model)
    request = request_for(_with_bounds(network), time_limit, workers, params)
    subject = Subject(request.original, premises_of(request.original, why))
    inquiry = Inquiry(Oracle(subject, backend, request.cores, seed, request.task.options["params"]), request.deadline)
    try:
        with timings.phase("solve"):
            inquiry.refute()
            if inquiry.status == "UNSAT":
                inquiry.minimise()
                inquiry.conclude()
    except KeyboardInterrupt:
        if inquiry.status != "UNSAT":
            raise
        raise Interrupted(replace(_explanation(inquiry), seconds=timings.finished())) from None
    if inquiry.values is not None and any(violations(network, inquiry.values)):
        require_bounds(network)
    return replace(_explanation(inquiry), seconds=timings.finished())


def _with_bounds(network: Network) -> Network:
    """If a cover of a model without bounds is infeasible, then so is the model, and for the same reason."""
    return (is_unbounded(network) and cover(network.without_objective(), None)) or network


def request_for(network: Network, time_limit: float | None, workers: int | None, params: Any) -> Request:
    """With the parameters that change the problem applied to it, and without those that would spoil a small solve."""
    task = Task(network, workers=worker_count(workers), options=checked_options({"params": params}))
    request = Request.of(network, task, Deadline(time_limit))
    kept = {name: value for name, value in request.task.options["params"].items() if name not in _UNWANTED}
    return replace(request, task=replace(request.task, options={"params": kept}))


def _explanation(inquiry: Inquiry) -> Explanation:
    subject = inquiry.subject
    question = " and ".join(map(subject.wording.constraint, subject.premises))
    if inquiry.status == "UNKNOWN":
        return Explanation("UNKNOWN", text="UNKNOWN: the time limit came before an answer")
    if inquiry.values is not None:
        text = f"SAT: there is a solution{f' with {question}' if question else ''}, so there is nothing to explain"
        return Explanation("SAT", solution=Solution(subject.original, inquiry.values), text=clipped(text))

    argument = inquiry.argument
    shown = sorted({*inquiry.core, *subject.premises}) if argument is None else argument.constraints
    telling = Telling(inquiry.grouping, shown, inquiry.edges, argument)
    count = sum(number < subject.count for number in shown)
    found = Explanation(
        "UNSAT",
        [_cause(subject, number) for number in sorted(inquiry.core)],
        inquiry.is_minimal,
        inquiry.is_confirmed,
        bounds=[_bound(subject, edge) for edge in inquiry.edges],
        groups=telling.groups(),
        text=telling.text(_headline(question, count, len(inquiry.edges)), _footnote(inquiry, count)),
    )
    if argument is None:
        return found
    return replace(found, needed=argument.needed, available=argument.available, steps=argument.steps)


def _cause(subject: Subject, number: int) -> Cause:
    return Cause(number, subject.network.origins[number], subject.wording.constraint(number), subject.source(number))


def _bound(subject: Subject, edge: Edge) -> BlamedBound:
    domain = subject.domains[edge.variable]
    value = {Side.LOWER: domain.min, Side.UPPER: domain.max}.get(edge.side)
    return BlamedBound(
        subject.names[edge.variable], edge.side.value, value, subject.edge_text(edge), subject.source(edge)
    )


def _headline(question: str, constraints: int, bounds: int) -> str:
    culprits = counted(constraints, "constraint") + (f" and {counted(bounds, 'bound')}" if bounds else "")
    return f"UNSAT: {question} is ruled out by {culprits}" if question else f"UNSAT: no assignment satisfies {culprits}"


def _footnote(inquiry: Inquiry, shown: int) -> str:
    count = len(inquiry.core)
    if count < shown:
        ending = "is minimal" if inquiry.is_minimal else "may not be minimal"
        return f"A set of {count:,} of these {shown:,} constraints is already infeasible, and {ending}."
    if inquiry.is_minimal:
        return "The set is minimal: none of its constraints can be left out."
    return "The set may not be minimal: a longer time limit may show that some constraints are not needed."
