"""Finds conflicts, one after another: sets of constraints that cannot hold together.

It looks for an argument that a person can follow: a chain of deductions, an overloaded resource, or a count. Failing
that, an engine refutes the model. Each conflict is then set aside, and the next is sought in the rest.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Set
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache

from arcsieve.bridge.backends import BACKENDS
from arcsieve.bridge.backends.protocol import Backend
from arcsieve.bridge.processes.pool import warm_up
from arcsieve.bridge.running.runs import warm_up_for
from arcsieve.bridge.verbs.explain import limits
from arcsieve.bridge.verbs.explain.bounds import lifted_domains
from arcsieve.bridge.verbs.explain.chains import Tracer, overload
from arcsieve.bridge.verbs.explain.counting import RELAXATION, at_its_fullest, counts_among
from arcsieve.bridge.verbs.explain.explanation import Argument
from arcsieve.bridge.verbs.explain.grouping import Grouping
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

    @property
    def shown(self) -> list[int]:
        """With the premises. An argument for the whole shortfall may have more constraints than the minimal set."""
        return self.argument.constraints if self.argument else [*self.numbers, *self.oracle.subject.premises]

    @property
    def uses(self) -> Counter[int]:
        """For each variable, the constraints that have it, and one more if its bounds are blamed."""
        uses = Counter(x for number in self.shown for x in self.oracle.subject.scope(number))
        return uses + Counter({edge.variable for edge in self.edges})

    def adopt(self, argument: Argument) -> None:
        numbers = [number for number in argument.constraints if number < self.oracle.subject.count]
        if len(numbers) < len(self.numbers):
            self.numbers, self.family = numbers, None
        self.argument, self.edges = argument, argument.edges


def warm_up_workers(backend: Backend | None) -> None:
    warm_up_for(backend or BACKENDS["cpsat"])
    warm_up(RELAXATION)


def arguments_for(
    subject: Subject, numbers: Iterable[int], deadline: Deadline, lifted: Set[Edge] = frozenset()
) -> Iterator[Argument]:
    """Simple reasons why these constraints and the premises cannot hold, by rows that read no `lifted` bound."""
    numbers = [*numbers, *subject.premises]
    with suppress(TimeUpError):
        with collector_paused():
            rows = [row for n in deadline.during(numbers) for row in rows_of(subject, n, subject.conditions[n])]
            rows = [row for row in rows if not lifted or lifted.isdisjoint(row.edges)]
            tracer = Tracer(subject, rows, deadline)
            chains = tracer.chains()
        counts = cache(lambda: list(counts_among(subject, rows, deadline)))
        yield from (at_its_fullest(subject, chain, counts) for chain in deadline.during(chains))
        yield from filter(None, (overload(tracer, number) for number in deadline.during(numbers)))
        yield from counts()


class Remainder:
    """What is left of a model once the conflicts that were found are set aside."""

    def __init__(self, oracle: Oracle) -> None:
        self.oracle = oracle
        self.subject = oracle.subject
        self.numbers = set(range(self.subject.count))
        self.lifted: set[Edge] = set()
        self.values: list[int] | None = None
        """A verified solution of it, once an engine has found one."""
        self._pending: Iterator[Argument] = iter(())

    def argued(self, deadline: Deadline) -> Conflict | None:
        """One search for arguments often gives several. Those that are still whole are used first."""
        present = self.numbers.union(self.subject.premises)
        whole = (a for a in self._pending if present.issuperset(a.constraints) and self.lifted.isdisjoint(a.edges))
        if (argument := next(whole, None)) is None:
            self._pending = arguments_for(self.subject, sorted(self.numbers), deadline, self.lifted)
            if (argument := next(self._pending, None)) is None:
                return None
        conflict = Conflict(self.oracle, sorted(self.numbers))
        conflict.adopt(argument)
        if self.oracle.backend is None:
            params = _FOR_COUNTING if argument.shares else _FOR_PROPAGATION
            conflict.oracle = self.oracle.tuned(BACKENDS["cpsat"], 1, params)
        return conflict

    def refuted(self, deadline: Deadline) -> Conflict | None:
        subject, oracle, start = self.subject, self.oracle, now()
        # The user's own CP-SAT model is solved where it can be: that is the form which they saw refuted.
        network = subject.original
        if network.proto is None or subject.premises or self.lifted or len(self.numbers) < subject.count:
            network = subject.network.with_only([*sorted(self.numbers), *subject.premises])
            network = network.with_domains(lifted_domains(subject, self.lifted, range(len(subject.domains))))
        board = oracle.solve(network, deadline, enough=math.inf)
        if board.status != "UNSAT":
            self.values = board.values
            return None
        # The trials go to the engine that refuted the model, unless its worker would be killed after each.
        prover, seconds = board.provers[0], max(oracle.seconds, limits.TRIAL_FACTOR * (now() - start))
        winner = next((b for b in BACKENDS.values() if b.name == prover.backend and b.stops_itself), None)
        oracle = replace(oracle, backend=oracle.backend or winner, seconds=seconds)
        return Conflict(oracle, sorted(self.numbers), prover.family)

    def set_aside(self, conflict: Conflict) -> bool:
        """Whether anything was. A bound is lifted if it is alone of its kind, such as a deadline.

        A constraint stays if the conflict needs few of its variables: one circuit may miss two customers.
        """
        subject, numbers = self.subject, self.numbers.intersection(conflict.shown)
        uses = conflict.uses
        spent = [n for n in numbers if 2 * sum(uses[x] > 1 for x in subject.scope(n)) >= len(subject.scope(n))]
        self.numbers.difference_update(spent or numbers)
        edges = [edge for edge in conflict.edges if not subject.is_natural(edge)]
        self.lifted.update(group[0] for group in Grouping(subject).of(edges) if len(group) == 1)
        return bool(numbers)
