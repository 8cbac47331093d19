"""Narrows a wide variable that matters only while a literal holds, such as the start of a task that may be absent.

The variable gets the bounds that it has when the literal holds. In any solution it can be moved to the nearer of those
at the same cost, so the status and the optimum are kept, though not every solution.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from arcsieve.bridge.backends import limits
from arcsieve.models.bounds import BoundPropagator, Contradiction
from arcsieve.models.constraints.scheduling import Cumulative, NoOverlap, Task
from arcsieve.models.domain import Domain
from arcsieve.models.expressions import Term, variables_of
from arcsieve.models.linear import literal_of, variable_of
from arcsieve.models.lowering import flat


def narrow_optional(
    bounds: BoundPropagator, constraints: Iterable[flat.Primitive], cost: Mapping[int, int], variables: Iterable[int]
) -> None:
    wide = [x for x in variables if bounds.high[x] - bounds.low[x] > limits.WIDE_RANGE and x not in cost]
    if not wide:
        return
    for guard, optional in _Uses(bounds.domains, constraints, cost).by_guard(wide).items():
        present = bounds.branch()
        try:
            present.assume(guard)
            present.propagate()
        except Contradiction:
            bounds.assume(~guard)
            for x in optional:
                bounds.narrow(x, bounds.low[x], bounds.low[x])
        else:
            for x in optional:
                bounds.narrow(x, present.low[x], present.high[x])
    bounds.propagate()


class _Uses:
    def __init__(self, domains: list[Domain], constraints: Iterable[flat.Primitive], cost: Mapping[int, int]) -> None:
        self.domains, self.cost = domains, cost
        self.constraints_on: dict[int, list[flat.Primitive]] = defaultdict(list)
        for constraint in constraints:
            for x in set(_scope(constraint)):
                self.constraints_on[x].append(constraint)

    def by_guard(self, variables: Iterable[int]) -> dict[int, list[int]]:
        """For a literal, the variables that no constraint reads while that literal is false."""
        guarded = defaultdict(list)
        for x in variables:
            guards = [self._guards(x, constraint) for constraint in self.constraints_on[x]]
            if guards and (common := set.intersection(*guards)):
                guarded[min(common)].append(x)
        return guarded

    def _guards(self, x: int, constraint: flat.Primitive) -> set[int]:
        """Literals such that, if any one of them is false, the constraint does not depend on `x`."""
        match constraint:
            case flat.Linear():
                return set(constraint.when)
            case flat.Membership(indicator=indicator) if indicator not in self.cost:
                uses = [use for use in self.constraints_on[indicator] if not isinstance(use, flat.Membership)]
                clauses = [use for use in uses if isinstance(use, flat.Clause)]
                if clauses and len(clauses) == len(uses):
                    guards = set.intersection(*({~literal for literal in clause.literals} for clause in clauses))
                    return guards - {indicator, ~indicator}
            case flat.Kept(NoOverlap(boxes=boxes)):
                return self._presences(x, [(side, 0) for box in boxes for side in box])
            case flat.Kept(Cumulative() as resource) if not _slope(resource.capacity, x):
                return self._presences(x, zip(resource.tasks, resource.heights))
        return set()

    def _presences(self, x: int, tasks: Iterable[tuple[Task, Term]]) -> set[int]:
        """The presence that all the tasks which use `x` share, if they do."""
        literals = {
            literal_of(task.present, self.domains)
            for task, height in tasks
            if any(_slope(term, x) for term in (*task, height))
        }
        return {literal for literal in literals if literal is not None} if len(literals) == 1 else set()


def _slope(term: Term, x: int) -> int:
    variable, coefficient, _ = flat.affine_parts(term)
    return coefficient if variable == x else 0


def _scope(constraint: flat.Primitive) -> Iterable[int]:
    match constraint:
        case flat.Clause(literals):
            return map(variable_of, literals)
        case flat.Linear():
            return (*constraint.variables, *map(variable_of, constraint.when))
        case flat.Membership():
            return constraint.indicator, constraint.variable
        case flat.Relation() | flat.Tuples():
            return flat.listed_variables(constraint)
        case flat.Element():
            return (constraint.target, constraint.position, *constraint.items)
        case flat.Extremum():
            return (constraint.target, *constraint.variables)
        case flat.Product():
            return constraint.target, constraint.first, constraint.second
        case flat.Kept():
            operands = (variable.index for variable in variables_of(constraint.constraint))
            return (*operands, *map(variable_of, constraint.when))
    raise AssertionError(f"{constraint} is not a kind that the target declares")
