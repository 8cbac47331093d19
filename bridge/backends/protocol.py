"""What a backend declares, is given, and reports. A backend is a generator of events, so it can run in any process."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, Literal, NamedTuple, TypeAlias

from arcsieve.models.network import Network
from arcsieve.models.profile import Profile
from arcsieve.models.runtime.threads import TICK, Flag
from arcsieve.models.runtime.timing import Deadline, TimeUpError

Goal: TypeAlias = Literal["solve", "enumerate", "count"]


class Incumbent(NamedTuple):
    """The best solution that the evaluator has accepted."""

    cost: int
    values: list[int]


class Control(Deadline):
    """An engine's line to the board. Through it the engine is paused, stopped, and told of the others' solutions.

    Our solvers ask whether it has `passed` between slices of work, and a pause holds them there.
    """

    best: Incumbent | None = None
    """Kept up to date for a backend that `listens`. One that prunes by it ends in a `Bound`."""

    def __init__(
        self, seconds: float | None = None, is_over: Callable[[], bool] = lambda: False, slices: int | None = None
    ) -> None:
        super().__init__(seconds, is_over)
        self.slices_left = math.inf if slices is None else slices
        self._may_run = Flag()
        self._may_run.set()

    @property
    def passed(self) -> bool:
        self._wait()
        self.slices_left -= 1
        return self.slices_left < 0 or super().passed

    def poll(self) -> None:
        """It is called far more often than once a slice, so it does not count as one."""
        self._wait()
        if super().passed:
            raise TimeUpError

    def set_paused(self, is_paused: bool) -> None:
        if is_paused:
            self._may_run.clear()
        else:
            self._may_run.set()

    def _wait(self) -> None:
        while not (self._may_run.is_set or self.is_called_off):
            self._may_run.wait(TICK)


@dataclass(frozen=True)
class Task:
    network: Network
    goal: Goal = "solve"
    """To enumerate or count is to ignore the objective. A backend may count by enumerating."""
    time_limit: float | None = None
    workers: int = 1
    seed: int = 0
    options: Mapping[str, Any] = field(default_factory=dict)
    """Those that the backends declare, by name."""
    as_written: bool = False
    """Whether the backend gets the model as a user would state it, with no tuning or precaution of ours."""
    incumbent: Incumbent | None = None
    """For a backend that `aims`: it looks only for better solutions, and ends in `Bound(cost)` if there is none."""
    over: tuple[int, ...] | None = None
    """When enumerating, solutions count as one if they agree on these variables."""
    weights: Any = None
    """On a reduced network: how much each variable had to do with the reducers' failures, as an array."""
    host: Any = None
    """For CP-SAT in the user's own process: its `Host`."""
    is_original: bool = True
    """Whether the network is the user's own, and no view of it."""
    control: Control | None = None
    command: tuple[str, ...] = ()
    folder: str = ""
    """For an external solver: its command, and a folder that is removed when the task ends."""

    def deadline(self) -> Control:
        """Ask once, as the backend starts."""
        return self.control or Control(self.time_limit)


class Found(NamedTuple):
    """A solution: when optimising, better than the last, and when enumerating, unlike any before."""

    values: list[int]
    response: Any = None
    """CP-SAT's own, where it runs in the user's process."""


class Bound(NamedTuple):
    """No solution costs less."""

    cost: int


class Counted(NamedTuple):
    solutions: int


class Exhausted(NamedTuple):
    """There is no solution, no better one, or no other one."""


class Certificate(NamedTuple):
    """Clauses in DIMACS, and a DRAT refutation of them that the checker has accepted."""

    cnf: str
    proof: str

    def __repr__(self) -> str:
        return f"<Certificate of {self.cnf.count(chr(10)) - 1} clauses and {self.proof.count(chr(10))} steps>"


class LogLine(NamedTuple):
    """A line of the solver's own log."""

    text: str


class Finding(NamedTuple):
    """In plain words, what the backend has recognised in the model."""

    text: str


class Searching(NamedTuple):
    """A heuristic is set up, so its trial starts now."""


class Compiling(NamedTuple):
    """The backend waits for kernels, which another process is compiling."""


class Failed(NamedTuple):
    status: Literal["UNSUPPORTED", "ERROR"]
    reason: str


class Done(NamedTuple):
    """The run is over. The portfolio says this, not the backend."""


Event: TypeAlias = (
    Found | Bound | Counted | Exhausted | Certificate | LogLine | Finding | Searching | Compiling | Failed | Done
)


class Place(Enum):
    WORKER = auto()
    """A process that can be killed: outside solvers abort, hang and hold the GIL."""
    THREAD = auto()
    """The caller's process. The backend must look at its deadline often, and release the GIL."""


@dataclass(frozen=True)
class Backend:
    name: str
    source: str | Callable[[Task], Iterator[Event]]
    """A module with a generator `run(task)`, which is imported only where it runs; or, on a thread, the generator."""
    family: str
    """Two runs of one family are one opinion."""
    place: Place = Place.WORKER
    is_exact: bool = True
    """False if it computes in floating point."""
    is_parallel: bool = False
    stops_itself: bool = False
    """Whether it heeds its deadline. The others are killed at the limit."""
    aims: bool = False
    """Whether it takes `Task.incumbent`."""
    lists: bool = True
    """Whether it can enumerate and count."""
    projects: bool = False
    """Whether it takes `Task.over`. The others are run once for each part of the space."""
    listens: bool = False
    """Whether it takes the others' solutions as they come, from `Control.best`."""
    proves: bool = True
    """False for a heuristic. That never ends by itself, so no run waits for it."""
    suits: Callable[[Profile], bool] | None = field(default=None, compare=False)
    """On the models of which this holds, it joins the automatic plan."""
    polishes: bool = False
    """Whether it is a heuristic that needs a good solution to start from, and so joins late."""
    has_kernels: bool = False
    """Whether it is compiled code of ours, which may have to wait for the compiler."""
    options: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict, compare=False)
    """Its own keywords of `solve`, each with a function that checks the user's value and gives it in one form."""
    command: tuple[str, ...] = ()
    """The program that an external one runs."""
