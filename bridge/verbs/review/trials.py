"""Shares the time among the model and its eased copies. Each goes through the ordinary plan, from the best solution."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from arcsieve.bridge.backends.protocol import Task
from arcsieve.bridge.evidence.board import Board, Step
from arcsieve.bridge.evidence.outcome import Outcome
from arcsieve.bridge.running.request import Request
from arcsieve.bridge.verbs.review import limits
from arcsieve.bridge.verbs.solve import Solving
from arcsieve.models.errors import ModelError
from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import Deadline, Timings, now


@dataclass(eq=False)
class Trial:
    """A relaxation of the model: every solution of the model is one of this, at the same cost."""

    build: Callable[[], Network]
    weight: int = 1
    is_wanted: Callable[[], bool] = lambda: True
    board: Board | None = None
    """Its solutions are verified on the relaxation."""
    seconds: float = 0.0
    """What its last turn was allowed."""

    @property
    def is_open(self) -> bool:
        return (self.board is None or not (self.board.is_settled or self.board.failure)) and self.is_wanted()


@dataclass
class Searching:
    board: Board
    """What is known of the model as it is."""
    deadline: Deadline
    cores: int
    seed: int
    history: Sequence[Step] = ()
    seconds: float = 0.0
    """The course and the length of the main search."""

    def solving(self, network: Network, deadline: Deadline, is_brief: bool = False) -> Solving:
        task = Task(
            network, workers=self.cores, seed=self.seed, options={"params": limits.QUICK_START if is_brief else {}}
        )
        return Solving(Request.of(task, deadline), None, Timings())

    def offer(self, values: list[int]) -> None:
        """They count only if they are a solution of the model as it is."""
        outcome = Outcome(self.board.original, "review", is_engine=False)
        outcome.offer(values)
        if outcome.values is not None:
            self.board.add(outcome)

    def solve(self) -> None:
        """The main search. It stops early only if there is a solution, and time for a trial and for a last search."""
        if self.seconds or self.board.is_settled:
            return
        share, start = Deadline(limits.SOLVING_SHARE * self.deadline.remaining), now()

        def is_over() -> bool:
            has_room = self.deadline.remaining > 2 * _shortest_trial(solving.board.history)
            return share.passed and solving.board.best is not None and has_room

        solving = self.solving(self._hinted(self.board.original), Deadline(self.deadline.limit, is_over))
        try:
            self._absorb(solving)
        finally:
            self.history, self.seconds = solving.board.history, now() - start

    def try_all(self, trials: Sequence[Trial]) -> None:
        """With a gap, an eased model may gain by more search alone. So the model as it is gets a last turn too."""
        shortest, left = _shortest_trial(self.history), self.deadline.remaining
        if self.board.is_settled:
            self._take_turns(trials, min(shortest, left / 2), self.deadline)
            return
        last = max(shortest, left / (len(trials) + 1))
        self._take_turns(trials, shortest, self.deadline.within(left - last if last < left else 0))
        if self.deadline.remaining > limits.SHORTEST_TRIAL:
            self._absorb(self.solving(self._hinted(self.board.original), self.deadline, is_brief=True))

    def _take_turns(self, trials: Sequence[Trial], shortest: float, deadline: Deadline) -> None:
        """In order, each for its share of what is left. The open ones go again while that share grows."""
        has_run = True
        while has_run:
            has_run = False
            for place, trial in enumerate(trials):
                if deadline.remaining < limits.SHORTEST_TRIAL / 2:
                    return
                if trial.is_open:
                    share = trial.weight / sum(other.weight for other in trials[place:] if other.is_open)
                    if (seconds := min(max(shortest, share * deadline.remaining), deadline.remaining)) > trial.seconds:
                        trial.seconds, has_run = seconds, True
                        self._turn(trial, deadline.within(seconds))

    def _turn(self, trial: Trial, deadline: Deadline) -> None:
        earlier = trial.board
        network = self._hinted(trial.build()) if earlier is None else self._hinted(earlier.original, earlier.values)
        solving = self.solving(network, deadline, is_brief=earlier is None)
        with suppress(ModelError):  # wider domains can overflow
            solving.run()
        trial.board = solving.board
        if trial.board.values is not None and trial.board.cost != self.board.cost:
            self.offer(trial.board.values)

    def _hinted(self, network: Network, values: list[int] | None = None) -> Network:
        """With these values, or else with the best solution."""
        start = values or self.board.values
        return network if start is None else network.with_hints(dict(enumerate(start)))

    def _absorb(self, solving: Solving) -> None:
        """Runs a search of the model as it is."""
        try:
            solving.run()
        finally:
            for outcome in solving.board.outcomes:
                self.board.add(outcome)


def _shortest_trial(history: Sequence[Step]) -> float:
    """An engine's first bound comes once it has loaded and presolved the model."""
    first_bound = next((step.seconds for step in history if step.bound is not None), math.inf if history else 0)
    return max(limits.SHORTEST_TRIAL, limits.TRIAL_FACTOR * first_bound)
