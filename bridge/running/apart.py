"""Runs CP-SAT on each independent part of a model, in turns that grow, so that no hard part starves the others."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

from arcsieve.bridge.backends.cpsat import solver
from arcsieve.bridge.backends.protocol import Bound, Control, Event, Exhausted, Found, Task
from arcsieve.bridge.evidence.board import Board
from arcsieve.bridge.evidence.outcome import Outcome

FIRST_TURN = 1.0
"""Seconds. Most parts end within it."""
TURNS_IN_LIMIT = 3
"""Under a short limit the first round takes no more than a third of it."""
GROWTH = 4
"""Each turn starts afresh from the best solution, so the earlier ones waste a third of the last at most."""


def run(task: Task) -> Iterator[Event]:
    """The option `parts` holds the networks, whose costs add up. A solution lists theirs in a row."""
    control = task.deadline()
    parts = [Outcome(network, "cpsat") for network in task.options["parts"]]
    turn = min(FIRST_TURN, control.remaining / (TURNS_IN_LIMIT * len(parts)))
    waiting = deque(parts)
    while waiting:
        for _ in range(len(waiting)):
            if control.passed:
                return
            part = waiting.popleft()
            slot = Control(turn if waiting else None, lambda: control.passed)
            network = part.original.with_hints(dict(enumerate(part.values)) if part.values else part.original.hints)
            for event in solver.run(replace(task, network=network, control=slot)):
                part.take(event)
                if part.failure is not None or part.status == "UNSAT":
                    yield part.failure or event
                    return
                yield from _news(event, parts)
            if slot.passed and not Board(part.original, [part]).is_settled:  # else a limit of the user's has ended it
                waiting.append(part)
        turn *= GROWTH


def _news(event: Event, parts: Sequence[Outcome]) -> Iterator[Event]:
    if isinstance(event, Found) and all(part.values is not None for part in parts):
        yield Found([value for part in parts for value in part.values or ()])
    if isinstance(event, Bound | Exhausted) and math.isfinite(floor := sum(part.floor for part in parts)):
        yield Bound(int(floor))
