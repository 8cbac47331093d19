"""The words in which a plan is written: which backend runs on which view of the model, when, and in what role."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

from arcsieve.bridge.backends.protocol import Backend, Task

LAST = math.inf
"""As `after`: it starts when all before it have ended."""


class Shape(Enum):
    """The views of a model that engines run on."""

    ORIGINAL = auto()
    REDUCED = auto()
    BETTER = auto()
    """Restated, and expected to be proved far sooner than the original."""
    DIFFERENT = auto()
    """Restated, for better or worse."""
    PARTS = auto()
    WEIGHTED = auto()


class View(NamedTuple):
    """It has the original's status, and its optimum on the same scale of costs."""

    shape: Shape | None
    """None if there is nothing to run on, and only something to tell."""
    task_for: Callable[[Task], Task] = lambda task: task
    """Puts the view's network into a backend's task, and carries the task's hint over."""
    lift: Callable[[Sequence[int]], list[int]] = list
    steps: Sequence[Any] = ()
    findings: Sequence[str] = ()
    """What was done, for the user."""


class Role(Enum):
    FLOOR = auto()
    """It leads to the end of the run, in rounds. It starts once no bet has all the cores."""
    BET = auto()
    """It leads for a trial, and for as long as it pays. A later bet takes its place."""
    TURNS = auto()
    RESERVE = auto()
    """It takes turns, and starts only if the floor fails."""


@dataclass(frozen=True, eq=False)
class Engine:
    backend: Backend
    on: Shape = Shape.ORIGINAL
    role: Role = Role.TURNS
    after: float = 0.0
    """Seconds from when its view is there. If nothing else runs, it starts sooner."""
    fills_in: bool = False
    """Whether it also starts sooner on a free core."""
    threads: int = 1
    share: float = 1.0
    """Its weight when engines take turns, before any progress."""
    trial: float = 0.0
    """The seconds that it gets in any case."""
    slices: int | None = None
    """It ends after this many slices of work, which unlike a time limit is repeatable."""
    seed: int = 0
    """It is added to the user's."""
    params: Mapping[str, Any] = field(default_factory=dict)
    """CP-SAT's, over the user's."""
    options: Mapping[str, Any] = field(default_factory=dict)
    is_named: bool = False
    """Whether the user asked for it."""
    as_written: bool = False
    is_aimed: bool = False
    """Whether it only has to beat the best solution, or show that nothing does."""
    makes: tuple[Shape, ...] = ()
    """The views that it may offer to other engines."""
