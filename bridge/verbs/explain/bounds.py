"""Finds the bounds that a refutation by search rests on: the constraints stay infeasible when all the others are moved.

The bounds of a 0/1 variable, a lower bound of 0, and the domain of a variable that stands for a choice are taken for
granted.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

from arcsieve.bridge.verbs.deletion import deletions
from arcsieve.bridge.verbs.explain import limits
from arcsieve.bridge.verbs.explain.grouping import Grouping
from arcsieve.bridge.verbs.explain.oracle import Oracle
from arcsieve.bridge.verbs.explain.subject import Edge, Part, Side, Subject
from arcsieve.models.constraints.all_different import Inverse
from arcsieve.models.constraints.circuit import Circuit
from arcsieve.models.constraints.regular import Regular
from arcsieve.models.constraints.table import Table
from arcsieve.models.costs import CostTable
from arcsieve.models.domain import LIMIT, Domain
from arcsieve.models.expressions import Operation, Term, Variable, variables_of
from arcsieve.models.runtime.timing import Deadline

_ORDINARY = 2**31
"""A bound beyond this stands for infinity."""


def choices_in(subject: Subject, numbers: Iterable[int]) -> set[int]:
    """The variables whose values are labels, as in a table or an index, so that a wider range would mean nothing."""
    choices = set(subject.network.symbols)
    trees = subject.network.trees
    pending: list[Term] = [trees[number] for number in numbers if number in trees]
    while pending:
        term = pending.pop()
        if isinstance(term, Table | CostTable | Regular | Inverse | Circuit):
            choices.update(variable.index for variable in variables_of(term))
        elif not isinstance(term, int | Variable):
            if isinstance(term, Operation) and term.operator in ("element", "pow"):
                label = term.arguments[0 if term.operator == "element" else 1]
                choices.update(variable.index for variable in variables_of(label))
            pending += term.operands
    return choices


def edges_of(subject: Subject, x: int) -> list[Edge]:
    domain = subject.domains[x]
    has = {
        Side.LOWER: domain.min != 0,
        Side.UPPER: domain != Domain.between(1, 1),
        Side.HOLES: len(domain.intervals) > 1,
    }
    return [Edge(x, side) for side in Side if has[side] and subject.is_declared(x)]


def widened(subject: Subject, distances: Mapping[Part, int]) -> list[Domain]:
    """A 0/1 variable stays one, and a positive one does not turn negative: a literal or a size could not."""
    domains = list(subject.domains)
    for edge in (part for part in distances if isinstance(part, Edge)):
        (x, side), distance = edge, distances[edge]
        declared = subject.domains[x]
        low, high = declared.min, declared.max
        if side is Side.UPPER:
            low, high = high, min(1 if declared.is_boolean else LIMIT, high + distance)
        elif side is Side.LOWER:
            low, high = max(0 if low > 0 else -LIMIT, low - distance), low
        domains[x] = Domain([*domains[x].intervals, (low, high)])
    return domains


def far_enough(numbers: Iterable[int]) -> int:
    """A distance that is large beside these numbers."""
    return limits.WIDENING * max([limits.WIDENING, *(abs(n) for n in numbers if abs(n) < _ORDINARY)])


def lifted_domains(subject: Subject, edges: Iterable[Edge], variables: Iterable[int]) -> list[Domain]:
    """With these bounds moved far out, beside the bounds of those variables."""
    magnitudes = subject.network.bounds.magnitude[list(variables)].tolist()
    return widened(subject, dict.fromkeys(edges, far_enough(magnitudes)))


def blamed_edges(oracle: Oracle, numbers: Sequence[int], deadline: Deadline) -> list[Edge]:
    """Whole groups are acquitted first. Whatever the time does not reach stays blamed."""
    subject, deadline = oracle.subject, deadline.share(1 / 2).within(limits.BOUNDS_SECONDS)
    involved = [*numbers, *subject.premises]
    choices = choices_in(subject, involved)
    edges = [edge for x in subject.variables(involved) if x not in choices for edge in edges_of(subject, x)]

    def suffice(kept: Iterable[Edge]) -> bool:
        if deadline.passed:
            return False
        domains = lifted_domains(subject, set(edges).difference(kept), (x for x, _ in edges))
        return oracle.ask(numbers, deadline.within(limits.BOUNDS_SECONDS / 2), domains).status == "UNSAT"

    groups = sorted(Grouping(subject).of(edges), key=len)
    blamed = list(chain(*min(deletions(groups, lambda kept: suffice(chain(*kept))), key=len, default=groups)))
    return min(deletions(blamed, suffice), key=len, default=blamed)
