"""Runs CP-SAT on each independent part of a model, in turns that grow, so that no hard part starves the others."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from arcsieve.bridge.backends.cpsat import solver
from arcsieve.bridge.backends.protocol import Bound, Control, Event, Exhausted, Failed, Found, Task
from arcsieve.models.evaluator import cost_of
from arcsieve.models.network import Network

FIRST_TURN = 1.0
"""Seconds. Most parts end within it."""
TURNS_IN_LIMIT = 3
"""Under a short limit the first round takes no more than a third of it."""
GROWTH = 4
"""Each turn starts afresh from the best solution, so the earlier ones waste a third of the last at most."""


@dataclass
class _Part:
    network: Network
    values: list[int] | None = None
    cost: int | None = None
    bound: int | None = None
    is_settled: bool = False

    def take(self, event: Event) -> None:
        match event:
            case Found(values):
                cost = cost_of(self.network, values)
                if self.cost is None or cost is None or cost < self.cost:
                    self.values = values
                    self.cost = cost
                self.is_settled = cost is None
            case Bound(cost):
                self.bound = cost if self.bound is None else max(self.bound, cost)
            case Exhausted():
                self.bound = self.cost
                self.is_settled = True

    @property
    def hinted(self) -> Network:
        return self.network if self.values is None else self.network.with_hints(dict(enumerate(self.values)))


def run(task: Task) -> Iterator[Event]:
    """The option `parts` holds the networks, whose costs add up. A solution lists theirs in a row."""
    control = task.deadline()
    parts = [_Part(network) for network in task.options["parts"]]
    turn = min(FIRST_TURN, control.remaining / (TURNS_IN_LIMIT * len(parts)))
    while waiting := [part for part in parts if not part.is_settled]:
        for part in waiting:
            if control.passed:
                return
            slot = Control(None if len(waiting) == 1 else turn, lambda: control.passed)
            for event in solver.run(replace(task, network=part.hinted, control=slot)):
                part.take(event)
                if isinstance(event, Failed) or (part.is_settled and part.values is None):
                    yield event
                    return
                yield from _news(event, parts)
            if not part.is_settled and not slot.passed:
                part.is_settled = True  # a limit of the user's has ended it, and would again
        turn *= GROWTH


def _news(event: Event, parts: Sequence[_Part]) -> Iterator[Event]:
    if isinstance(event, Found) and all(part.values is not None for part in parts):
        yield Found([value for part in parts for value in part.values or ()])
    bounds = [part.bound for part in parts if part.bound is not None]
    if isinstance(event, Bound | Exhausted) and len(bounds) == len(parts):
        yield Bound(sum(bounds))
