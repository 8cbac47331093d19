"""Orders the values of integers that are only compared for equality, and whose largest value is the cost: colours.

Any renaming of the values keeps such constraints, and naming them in order of first use gives the least possible
largest value, so the optimum is kept. Variables that must all differ come first, which fixes them and bounds the cost.
"""

from dataclasses import dataclass
from functools import partial
from itertools import combinations

from arcsieve.models.domain import Domain
from arcsieve.models.expressions import Operation, Variable, apply
from arcsieve.models.linear import LinearForm
from arcsieve.native.recognition.constraints import Constraint, Other, differing
from arcsieve.native.recognition.form import Form
from arcsieve.native.recognition.rows import Row, at_most, between, exactly
from arcsieve.native.recognition.structures import Structure
from arcsieve.native.recognition.symmetry import clique_first
from arcsieve.native.recognition.thresholds import FEWEST_CHOICES, FEWEST_VALUES, ORDERED_CHOICES


@dataclass(frozen=True, eq=False)
class Colouring(Structure):
    vertices: list[int]
    """The variables, the most constrained first."""
    clique: int
    """So many of the first vertices must all differ."""
    colours: Domain

    @property
    def finding(self) -> str:
        found = f"{self.colours.size} interchangeable values (such as colours) of {len(self.vertices)} integers"
        return f"{found}: ordered" + (f", and {self.clique} that must differ fixed" if self.clique > 1 else "")

    def rewrite(self, form: Form) -> None:
        first, clique = self.colours.min, self.clique
        for position, x in enumerate(self.vertices[:clique]):
            form.require(LinearForm({x: 1}), exactly(first + position))
        largests = [self.vertices[clique - 1]]
        for position, x in enumerate(self.vertices[clique:ORDERED_CHOICES], clique):
            form.require(LinearForm({x: 1, largests[-1]: -1}), at_most(1))
            largests.append(form.new_variable(self.colours & between(first + clique - 1, first + position)))
            form.post(form.variables[largests[-1]] == apply("max", form.variables[x], form.variables[largests[-2]]))
        form.carriers.append(partial(self._carry, dict(enumerate(largests, clique - 1))))

    def _carry(self, largests: dict[int, int], hints: dict[int, int]) -> None:
        """Rename the hinted colours in order of first use. `largests` has the running maximum at each position."""
        names: dict[int, int] = {}
        for position, x in enumerate(self.vertices):
            if x in hints:
                hints[x] = names.setdefault(hints[x], self.colours.min + len(names))
                if position in largests:
                    hints[largests[position]] = self.colours.min + len(names) - 1


def find_colouring(form: Form) -> Colouring | None:
    if len(form.cost) != 1:
        return None
    [(top, weight)] = form.cost.items()
    bounding = form.incidence.on_any([top])
    rivals: dict[int, set[int]] = {x: set() for x in _bounded_by(form, top, bounding)}
    if weight < 0 or len(rivals) < FEWEST_CHOICES:
        return None
    colours = form.domains[min(rivals)]
    if colours.size < FEWEST_VALUES or len(colours.intervals) > 1 or any(form.domains[x] != colours for x in rivals):
        return None
    unequal = between(1 - colours.size, colours.size - 1) - exactly(0)
    constraints = form.incidence.on_any(rivals)
    for constraint in set(constraints) - set(bounding):
        form.tick()
        if isinstance(constraint, Row):
            is_difference = constraint.coefficients in ((1, -1), (-1, 1))
            compared = constraint.variables if is_difference and constraint.allowed in (unequal, exactly(0)) else ()
            must_differ = not constraint.when and constraint.allowed == unequal
        else:
            compared, must_differ = differing(constraint), True
        if not compared or not all(x in rivals for x in compared):
            return None
        for x, y in combinations(compared, 2) if must_differ else ():
            rivals[x].add(y)
            rivals[y].add(x)
    return Colouring(form.provenance(constraints, rivals), *clique_first(rivals, {}), colours)


def _bounded_by(form: Form, top: int, constraints: list[Constraint]) -> list[int]:
    """The variables `x` of which the constraints say `top >= x + k`, for one `k`. Nothing if they say anything else."""
    margins: list[tuple[int, int]] = []
    for constraint in constraints:
        if isinstance(constraint, Other):
            margins += _maximised(form, top, constraint) if len(constraints) == 1 else []
        elif not constraint.when and sorted(constraint.coefficients) == [-1, 1] and dict(constraint.terms)[top] < 0:
            [x] = set(constraint.variables) - {top}
            if constraint.allowed == between(form.domains[x].min - form.domains[top].max, constraint.allowed.max):
                margins.append((x, -constraint.allowed.max))
    is_uniform = len(margins) >= len(constraints) and len({margin for _, margin in margins}) == 1
    return sorted({x for x, _ in margins}) if is_uniform and len(form.domains[top].intervals) == 1 else []


def _maximised(form: Form, top: int, other: Other) -> list[tuple[int, int]]:
    """The terms `x + k` whose maximum `top` is, if the domain of `top` lets that maximum be as small as it can."""
    match other.condition:
        case Operation(operator="eq", arguments=(Variable(index=x), Operation(operator="max", arguments=terms))):
            sides = [side for side in map(form.speller.linear, terms) if side and list(side.terms.values()) == [1]]
            margins = [(y, side.offset) for side in sides for y in side.terms if y != top]
            fits = any(form.domains[y].min + margin >= form.domains[top].min for y, margin in margins)
            return margins if x == top and not other.is_assumed and len(margins) == len(terms) and fits else []
    return []
