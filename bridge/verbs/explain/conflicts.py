"""Finds a conflict: constraints that cannot hold together.

It looks for an argument that a person can follow: a chain of deductions, an overloaded resource, or a count. Failing
that, an engine refutes the model.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from arcsieve.bridge.backends import BACKENDS
from arcsieve.bridge.verbs.explain import limits
from arcsieve.bridge.verbs.explain.chains import Tracer, overload
from arcsieve.bridge.verbs.explain.counting import counting_argument
from arcsieve.bridge.verbs.explain.explanation import Argument
from arcsieve.bridge.verbs.explain.oracle import Oracle
from arcsieve.bridge.verbs.explain.rows import rows_of
from arcsieve.bridge.verbs.explain.subject import Edge, Subject
from arcsieve.models.runtime.timing import Deadline, TimeUpError, collector_paused, now

_LIGHT = {"symmetry_level": 0, "cp_model_probing_level": 0}
_FOR_COUNTING = {**_LIGHT, "linearization_level": 2}
_FOR_PROPAGATION = {**_LIGHT, "linearization_level": 0, "use_overload_checker_in_cumulative": True}
"""The trials on an argument's constraints are many and easy, so CP-SAT gets only what that argument needed."""


@dataclass
class Conflict:
    """It is sound after each step that improves it, so the work may be broken off."""

    oracle: Oracle
    """The one that suits its trials."""
    numbers: list[int]
    family: str | None = None
    """Of the engine that has refuted `numbers`, if one has."""
    argument: Argument | None = None
    edges: list[Edge] = field(default_factory=list)
    is_minimal: bool = False
    is_confirmed: bool = False

    def adopt(self, argument: Argument) -> None:
        numbers = [number for number in argument.constraints if number < self.oracle.subject.count]
        if len(numbers) < len(self.numbers):
            self.numbers, self.family = numbers, None
        self.argument, self.edges = argument, argument.edges


@collector_paused()
def argument_for(subject: Subject, numbers: Sequence[int], deadline: Deadline) -> Argument | None:
    """Why these constraints and the premises cannot hold, if there is a simple reason."""
    numbers = [*numbers, *subject.premises]
    with suppress(TimeUpError):
        rows = [row for n in deadline.during(numbers) for row in rows_of(subject, n, subject.conditions[n])]
        tracer = Tracer(subject, rows, deadline)
        overloads = filter(None, (overload(tracer, number) for number in deadline.during(numbers)))
        return tracer.refutation() or next(overloads, None) or counting_argument(subject, rows, deadline)
    return None


def conflict_or_solution(oracle: Oracle, deadline: Deadline) -> Conflict | list[int] | None:
    """None if the time runs out."""
    subject = oracle.subject
    conflict = Conflict(oracle, list(range(subject.count)))
    if argument := argument_for(subject, conflict.numbers, deadline.share(1 / 2)):
        conflict.adopt(argument)
        if oracle.backend is None:
            conflict.oracle = oracle.tuned(BACKENDS["cpsat"], 1, _FOR_COUNTING if argument.shares else _FOR_PROPAGATION)
        return conflict
    # The user's own CP-SAT model is solved where it can be: that is the form which they saw refuted.
    is_as_written = subject.original.proto is not None and not subject.premises
    start = now()
    board = oracle.solve(subject.original if is_as_written else subject.network, deadline, enough=math.inf)
    if board.status != "UNSAT":
        return board.values
    # The trials go to the engine that refuted the model, unless its worker would be killed after each.
    prover, seconds = board.provers[0], max(oracle.seconds, limits.TRIAL_FACTOR * (now() - start))
    winner = next((b for b in BACKENDS.values() if b.name == prover.backend and b.stops_itself), None)
    conflict.oracle = replace(oracle, backend=oracle.backend or winner, seconds=seconds)
    return replace(conflict, family=prover.family)
