"""What `review` gives."""

from dataclasses import dataclass, field
from typing import NamedTuple

from arcsieve.bridge.evidence.board import Step
from arcsieve.bridge.verbs.review.page import fragment_of
from arcsieve.bridge.verbs.review.text import text_of
from arcsieve.models.display import html_page
from arcsieve.models.result import Solution


@dataclass(frozen=True)
class Remark:
    """A likely mistake, and what to do about it."""

    rule: str
    message: str
    source: str | None = None
    """The line of the user's program, if that was recorded."""
    constraints: list[int] = field(default_factory=list, repr=False)
    """By their numbers in the model."""
    variables: list[str] = field(default_factory=list, repr=False)
    solution: Solution | None = field(default=None, repr=False)
    """The better solution that a big-M or a bound cuts off, verified on the eased model."""
    objective: int | float | None = None
    """Of that solution."""


class Item(NamedTuple):
    term: str
    value: int
    cost: int | float


@dataclass(frozen=True)
class Cost:
    """What one family of terms adds to the objective, in the user's sign and scale."""

    group: str
    source: str | None
    cost: int | float
    terms: int = 0
    """How many of its terms are not 0."""
    items: list[Item] = field(default_factory=list, repr=False)
    """The largest of them."""


@dataclass(frozen=True)
class Price:
    """By how much the best known solution is beaten once a family of constraints is dropped."""

    group: str
    source: str | None
    gain: int | float
    proved: bool
    """Whether that is the difference of two proved optima. Otherwise the gain is at least this."""
    constraints: list[int] = field(repr=False)
    solution: Solution = field(repr=False)
    """It has that gain, and is verified on the model without the family."""
    eased: "Price | None" = field(default=None, repr=False)
    """For a family of limits: the same, if each is moved by 1 and not dropped."""


@dataclass(frozen=True)
class Progress:
    """Of a search that ended with a gap."""

    steps: list[Step] = field(repr=False)
    seconds: float
    solution_moved: float
    bound_moved: float | None
    """When each last did."""
    more_time_helps: bool
    """Whether a better solution is likely."""
    advice: str


@dataclass(frozen=True)
class Review:
    """Likely mistakes, what the objective is made of, and what each rule costs. Printed, it is a screenful."""

    status: str
    """Of the solution that is reviewed, as for `solve`; or INVALID, if the given solution is none."""
    objective: int | float | None = None
    bound: int | float | None = None
    best: int | float | None = None
    """The best objective that is known, from which gains are measured. It may beat a given solution's."""
    reason: str | None = None
    remarks: list[Remark] = field(default_factory=list)
    costs: list[Cost] = field(default_factory=list)
    prices: list[Price] = field(default_factory=list)
    unfinished: int = 0
    """How many families had no time for a price."""
    untested: int = 0
    """How many suspect big-Ms were neither shown to cut off a better solution, nor cleared."""
    progress: Progress | None = None
    solution: Solution | None = field(default=None, repr=False)
    seconds: dict[str, float] = field(default_factory=dict, repr=False)

    def __str__(self) -> str:
        return text_of(self)

    def to_html(self) -> str:
        """One page that needs no other file."""
        return html_page("arcsieve review", fragment_of(self))

    def _repr_html_(self) -> str:
        return fragment_of(self)
