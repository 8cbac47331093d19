"""Narrows wide variables whose far values no solution needs, such as the start of a task that is absent.

Each rule moves one variable of a solution to the nearer of its new bounds. What results is a solution of the same
cost, so the status and the optimum are kept, though not every solution.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from arcsieve.bridge.backends.aiming.choices import literal_of
from arcsieve.models.bounds import Bounds, Contradiction, variable_of
from arcsieve.models.constraints.scheduling import Cumulative, NoOverlap, Task
from arcsieve.models.expressions import Term, variables_of
from arcsieve.models.lowering import flat

WIDE = 1000
"""A narrower variable troubles no engine, and is not worth the time."""


class Dominance:
    def __init__(self, bounds: Bounds, constraints: Iterable[flat.Primitive], cost: Mapping[int, int]) -> None:
        self.bounds, self.cost = bounds, cost
        self.constraints_on: dict[int, list[flat.Primitive]] = defaultdict(list)
        for constraint in constraints:
            for x in set(_scope(constraint)):
                self.constraints_on[x].append(constraint)

    def narrow(self, variables: Iterable[int]) -> None:
        variables = [x for x in variables if x not in self.cost]
        self._narrow_optional(wide(self.bounds, variables))
        self.bounds.propagate()
        for x in wide(self.bounds, variables):
            self.bounds.narrow(x, self.bounds.low[x], self._furthest_needed(x, 1))
            self.bounds.narrow(x, -self._furthest_needed(x, -1), self.bounds.high[x])
        self.bounds.propagate()

    def _narrow_optional(self, variables: list[int]) -> None:
        """A variable that matters only while a literal holds may always keep the bounds that it has then."""
        guarded = defaultdict(list)
        for x in variables:
            guards = [self._guards(x, constraint) for constraint in self.constraints_on[x]]
            if guards and (common := set.intersection(*guards)):
                guarded[min(common)].append(x)
        for guard, optional in guarded.items():
            present = self.bounds.branch()
            try:
                present.assume(guard)
                present.propagate()
            except Contradiction:
                self.bounds.assume(~guard)
                for x in optional:
                    self.bounds.narrow(x, self.bounds.low[x], self.bounds.low[x])
            else:
                for x in optional:
                    self.bounds.narrow(x, present.low[x], present.high[x])

    def _guards(self, x: int, constraint: flat.Primitive) -> set[int]:
        """The literals without any one of which the constraint does not mind what `x` is."""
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
            literal_of(task.present, self.bounds.domains)
            for task, height in tasks
            if any(_slope(term, x) for term in (*task, height))
        }
        return {literal for literal in literals if literal is not None} if len(literals) == 1 else set()

    def _furthest_needed(self, x: int, sign: int) -> int:
        """A value of `sign * x` to which any larger one can be lowered without harm."""
        values = self.bounds.domain(x).affine(sign, 0)
        needed = values.min
        for constraint in self.constraints_on[x]:
            floor = self._harmless_from(x, sign, constraint)
            if floor is None or floor >= values.max:
                return values.max
            needed = max(needed, floor)
        return next(max(low, needed) for low, high in values.intervals if high >= needed)

    def _harmless_from(self, x: int, sign: int, constraint: flat.Primitive) -> int | None:
        """Lowering `sign * x` as far as this cannot break the constraint. None if no such value is known."""
        lowest, highest = self.bounds.span([x], [sign])
        match constraint:
            case flat.Linear(variables, coefficients, allowed):
                slope = sign * coefficients[variables.index(x)]
                least, most = self.bounds.span(variables, coefficients)
                # The sum must stay in the outermost interval that it may have been in.
                shortfall = allowed.intervals[-1][0] - least if slope > 0 else most - allowed.intervals[0][1]
                return lowest - (-shortfall // abs(slope))
            case flat.Membership(values=values):
                edges = (edge for low, high in values.affine(sign, 0).intervals for edge in (low, high + 1))
                return max((edge for edge in edges if edge <= highest), default=lowest)
            case flat.Kept(Cumulative() as resource):
                others = [resource.capacity, *(term for task in resource.tasks for term in task)]
                is_only_height = not any(_slope(term, x) for term in others)
                if is_only_height and all(sign * _slope(height, x) >= 0 for height in resource.heights):
                    return lowest
        return None


def wide(bounds: Bounds, variables: Iterable[int]) -> list[int]:
    return [x for x in variables if bounds.high[x] - bounds.low[x] > WIDE]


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
