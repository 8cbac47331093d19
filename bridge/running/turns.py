"""Shares the cores between the runs of a race. When they want more than there are, they take turns."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from arcsieve.bridge.backends.protocol import Event, Incumbent
from arcsieve.bridge.evidence.outcome import Outcome
from arcsieve.bridge.running.entrants import ALWAYS, Entrant
from arcsieve.bridge.running.runners import Runner
from arcsieve.bridge.running.views import Maker, View

TURN = 0.05


@dataclass(eq=False)
class Run:
    """An engine at work, or the maker of a view."""

    source: Entrant | Maker
    runner: Runner
    outcome: Outcome
    cores: int
    share: float
    entered_at: float
    aim: Incumbent | None = None
    """The solution that it was told to beat."""
    used: float = 0.0
    """The seconds that it has run for, over its share."""
    is_paused: bool = False
    has_overstayed: bool = False
    """Whether it was cut off, as it did not end when it was asked to."""
    unheard: deque[Event | View] = field(default_factory=deque)
    """What has been polled and not yet passed on. A verb may break off between two events, and read on later."""

    @property
    def is_dispensable(self) -> bool:
        return isinstance(self.source, Entrant) and self.source.is_dispensable

    @property
    def stops_itself(self) -> bool:
        return isinstance(self.source, Entrant) and self.source.backend.stops_itself

    def set_paused(self, is_paused: bool) -> None:
        self.is_paused = is_paused
        self.runner.set_paused(is_paused)


def take_turns(runs: Sequence[Run], cores: int, elapsed: float) -> None:
    """The run that has had least goes first. Those that take turns have a core between them, however busy the rest."""
    active = [run for run in runs if not run.runner.is_blocked]
    sharing = [run for run in active if run.share != ALWAYS]
    free = cores - sum(run.cores for run in active if run.share == ALWAYS)
    for run in sharing:
        if not run.is_paused:
            run.used += elapsed / run.share
    for place, run in enumerate(sorted(sharing, key=lambda run: run.used)):
        run.set_paused(place > 0 and run.cores > free)
        if not run.is_paused:
            free -= run.cores
