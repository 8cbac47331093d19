"""What `explain` gives, and the arguments that it is made from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import NamedTuple

from arcsieve.bridge.verbs.explain.rows import Row
from arcsieve.bridge.verbs.explain.subject import Edge, Part
from arcsieve.models.result import Solution


class Share(NamedTuple):
    """What a constraint or a bound adds to a counting argument. The amount includes the weight."""

    is_demand: bool
    weight: int
    amount: int


@dataclass(frozen=True)
class Argument:
    """By exact arithmetic, these rows need more of something than there is within these bounds."""

    rows: Sequence[Row]
    edges: list[Edge]
    needed: int
    available: int
    shares: dict[Part, Share] = field(default_factory=dict)
    """Of a count."""
    steps: list[str] = field(default_factory=list)
    """Of a chain of deductions: the longest strand, and then its conclusion."""

    @cached_property
    def constraints(self) -> list[int]:
        return sorted({row.number for row in self.rows})

    @property
    def shortfall(self) -> int:
        return self.needed - self.available


@dataclass(frozen=True)
class Cause:
    index: int
    """Among the model's constraints. Assumptions, and then a bound on the objective, follow those."""
    origin: str
    constraint: str
    source: str | None = None
    """The line of the user's program that made it, if that was recorded."""

    def __str__(self) -> str:
        return f"{self.origin}{f' at {self.source}' if self.source else ''}: {self.constraint}"


@dataclass(frozen=True)
class BlamedBound:
    """A part of a variable's declared domain on which the refutation rests."""

    variable: str
    side: str
    """lower, upper or holes."""
    value: int | None
    text: str
    source: str | None = None

    def __str__(self) -> str:
        return f"a bound{f' at {self.source}' if self.source else ''}: {self.text}"


@dataclass(frozen=True)
class Group:
    """Like constraints, or like bounds."""

    kind: str
    """constraints, bounds or question."""
    count: int
    example: str
    variables: list[str]
    """Patterns of their variables' names."""
    indices: list[int]
    """Of the constraints."""
    source: str | None = None
    needs: int | None = None
    allows: int | None = None
    """What it adds to one of the two totals of a counting argument."""


@dataclass(frozen=True)
class Difference:
    variable: str
    before: int | str
    after: int | str

    def __str__(self) -> str:
        return f"{self.variable} from {self.before} to {self.after}"


@dataclass(frozen=True)
class Price:
    """What it costs to grant a request that the model allows."""

    amount: int | float
    """By how much the objective gets worse."""
    proved: bool
    """Whether both objectives are optima. If not, the true price may be higher or lower."""
    before: int | float
    after: int | float
    """The best objective that was found without the request, and with it."""
    changes: list[Difference]
    """Between the solutions that have those objectives."""


@dataclass(frozen=True)
class Explanation:
    """Why a model, or something that was asked of it, is infeasible. Printed, it is a screenful."""

    status: str
    """UNSAT; or SAT, with a `solution`, if there is nothing to explain; or UNKNOWN."""
    constraints: list[Cause] = field(default_factory=list)
    """They cannot hold together within the declared domains."""
    minimal: bool = False
    """False if time ran out before every constraint was shown to be needed."""
    confirmed: bool = False
    """Whether the set was refuted twice: by two engines, or by an engine and an exact argument."""
    solution: Solution | None = field(default=None, repr=False)
    seconds: dict[str, float] = field(default_factory=dict, repr=False)
    bounds: list[BlamedBound] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list, repr=False)
    """What is printed. An argument for the whole shortfall may take in more constraints than the minimal set has."""
    needed: int | None = None
    available: int | None = None
    """The two totals, where there is an argument."""
    steps: list[str] = field(default_factory=list, repr=False)
    """A chain of deductions that ends in a contradiction, where there is one."""
    others: list["Explanation"] = field(default_factory=list, repr=False)
    """The further conflicts. The attributes above are of the first."""
    complete: bool = False
    """Whether the model has a verified solution once all these conflicts are set aside."""
    price: Price | None = None
    """Of a `why` that is feasible, if the model has an objective. `solution` then grants it."""
    text: str = field(default="", repr=False)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"

    def __str__(self) -> str:
        return self.text or self.status
