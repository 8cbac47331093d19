"""The price of a request that a model allows: the best objective with it, beside the best without, and what changes."""

from contextlib import suppress
from typing import NamedTuple

from arcsieve.bridge.evidence.board import Board
from arcsieve.bridge.verbs.explain import limits
from arcsieve.bridge.verbs.explain.explanation import Difference, Explanation, Price
from arcsieve.bridge.verbs.explain.oracle import Oracle
from arcsieve.bridge.verbs.explain.subject import Subject
from arcsieve.bridge.verbs.explain.telling import clipped
from arcsieve.models.display import counted
from arcsieve.models.errors import BackendError, ModelError
from arcsieve.models.evaluator import cost_of, holds, objective_of
from arcsieve.models.expressions import Term, apply, total
from arcsieve.models.network import Network
from arcsieve.models.objective import Objective
from arcsieve.models.result import Solution, shown
from arcsieve.models.runtime.timing import Deadline


class _Best(NamedTuple):
    cost: int
    values: list[int]
    is_optimal: bool


def priced(oracle: Oracle, granted: list[int], deadline: Deadline) -> Explanation:
    """`granted` is some solution with the request."""
    subject, original = oracle.subject, oracle.subject.original
    assert original.objective is not None
    request = [subject.conditions[number] for number in subject.premises]

    def best(network: Network, conditions: list[Term], known: list[int], share: float) -> _Best:
        network = network.with_hints(dict(enumerate(known)) if conditions else network.hints)
        for condition in conditions:
            network.post(condition, "the question")
        board = Board(network)
        with suppress(BackendError, ModelError):  # a bound on the objective may overflow
            board = oracle.solve(network, deadline.share(share))
        values = min(filter(None, [board.values, known]), key=lambda values: cost_of(network, values) or 0)
        return _Best(cost_of(original, values) or 0, values, board.status == "OPTIMUM")

    before = after = best(original, [], granted, share=0.4)
    if not all(holds(condition, before.values) for condition in request):
        # The search sets out from the nearest solution, and ends with the nearest of those that are as good.
        distance = subject.network.with_only(range(subject.count)).with_objective(_distance_from(original, before))
        after = best(original, request, best(distance, request, granted, share=0.3).values, share=0.6)
        as_good = apply("le", original.objective.cost, after.cost)
        after = best(distance, [*request, as_good], after.values, share=0.9)._replace(is_optimal=after.is_optimal)
        before = before if before.cost <= after.cost else after._replace(is_optimal=False)
    return _told(subject, before, after)


def _distance_from(network: Network, start: _Best) -> Objective:
    """The number of variables that differ. For a 0/1 variable that is linear."""
    triples = zip(network.variables, network.domains, start.values)
    return Objective(total((1 - x if value else x) if d.is_boolean else x != value for x, d, value in triples))


def _told(subject: Subject, before: _Best, after: _Best) -> Explanation:
    network = subject.original
    old, new = Solution(network, before.values), Solution(network, after.values)
    changes = [Difference(name, old[name], new[name]) for name in subject.names if old[name] != new[name]]
    without, granted = (objective_of(network, best.values) or 0 for best in (before, after))
    is_proved = before.is_optimal and (after.is_optimal or after.cost == before.cost)
    price = Price(abs(granted - without), is_proved, without, granted, changes)
    cost = shown(price.amount) if price.amount else "nothing"
    lines = [
        f"SAT: {subject.question} is possible, and costs {cost}{'' if is_proved else ' in the solutions found'}",
        "",
    ]
    lines.append(f"The objective is {shown(without)} without it, and {shown(granted)} with it.")
    lines[-1] += " Both are optimal." if is_proved else " That is not proved, so the true price may differ."
    if changes:
        asked = {subject.names[x] for x in subject.variables(subject.premises)}
        listed = sorted(changes, key=lambda change: change.variable not in asked)[: limits.SHOWN_CHANGES]
        lines += [
            "",
            f"It changes {counted(len(changes), 'variable')}{', such as' if len(listed) < len(changes) else ''}:",
        ]
        lines += [f"  {change}" for change in listed]
    return Explanation("SAT", solution=new, price=price, text="\n".join(map(clipped, lines)))
