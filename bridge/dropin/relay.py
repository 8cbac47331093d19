"""Shows the board to the user's callbacks, whichever engine moved it.

Every method of a `CpSolverSolutionCallback` rests on a few of its C++ base, which read CP-SAT's current response. We
point those at a response of our own. So the user's object is never attached to a search, and sees only what the
evaluator has accepted, one solution at a time, on the thread that called `solve`.
"""

from collections.abc import Callable
from typing import Any

from arcsieve.bridge.backends.protocol import Found
from arcsieve.bridge.dropin.responses import response_for, shown_bound
from arcsieve.bridge.evidence.board import Board
from arcsieve.bridge.running.portfolio import News
from arcsieve.models.formats.cpsat.internals import Reading
from arcsieve.models.runtime.timing import Deadline, now

_STATISTICS = {
    "BestObjectiveBound": "best_objective_bound",
    "DeterministicTime": "deterministic_time",
    "NumBinaryPropagations": "num_binary_propagations",
    "NumBooleans": "num_booleans",
    "NumBranches": "num_branches",
    "NumConflicts": "num_conflicts",
    "NumIntegerPropagations": "num_integer_propagations",
    "ObjectiveValue": "objective_value",
    "UserTime": "user_time",
    "WallTime": "wall_time",
}


class Relay:
    def __init__(
        self, callback: Any, on_bound: Callable[[float], None] | None, deadline: Deadline, lists: bool
    ) -> None:
        """With `lists`, the callback gets every solution, and not only better ones."""
        self.is_stopped = False
        """Whether a callback has asked for the search to stop."""
        self.shown: list[int] | None = None
        self._callback = callback
        self._on_bound = on_bound
        self._deadline = deadline
        self._lists = lists
        self._start = now()
        self._bound: int | None = None
        self._is_attached = False
        self._reading = Reading(None, [])

    def hear(self, board: Board, news: News) -> None:
        outcome, event, is_progress = news
        if self.is_stopped:
            return
        if isinstance(event, Found) and not outcome.gave_non_solution and (is_progress or self._lists):
            self.show(board, event.values if self._lists else None, event.response)
        elif is_progress and self._on_bound is not None and board.bound not in (None, self._bound):
            self._bound = board.bound
            self._on_bound(shown_bound(board))
            self.is_stopped = self._deadline.is_called_off

    def show(self, board: Board, values: list[int] | None = None, searched: Any = None) -> None:
        """The board's best solution, unless there are other `values`. `searched` is the response that it came in."""
        values = board.values if values is None else values
        if self._callback is None or values is None:
            return
        self.shown = values
        response = response_for(board, values, "FEASIBLE", searched, now() - self._start)
        if searched is None and board.best is not None:
            response.solution_info = f"arcsieve: {board.best.backend}"
        self._reading = Reading(response, values)
        if not self._is_attached:
            self._attach()
        type(self._callback).OnSolutionCallback(self._callback)
        self.is_stopped = self._deadline.is_called_off

    def _attach(self) -> None:
        """It stays so, as a callback may be asked for values after the search."""
        self._is_attached = True
        self._methods: dict[str, Callable[..., Any]] = {
            **{name: self._statistic(field) for name, field in _STATISTICS.items()},
            "HasResponse": lambda: True,
            "Response": lambda: self._reading.response(),
            "Value": lambda expression: self._reading.value(expression),
            "FloatValue": lambda expression: self._reading.float_value(expression),
            "BooleanValue": lambda literal: self._reading.boolean_value(literal),
            "SolutionIntegerValue": lambda index: self._reading.values[index],
            "SolutionBooleanValue": lambda index: self._reading.values[max(index, ~index)] == (index >= 0),
            "StopSearch": self._deadline.call_off,
            "OnSolutionCallback": self._hand_back,
        }
        vars(self._callback).update(self._methods)

    def _statistic(self, field: str) -> Callable[[], Any]:
        return lambda: getattr(self._reading.response(), field)

    def _hand_back(self) -> None:
        """Only CP-SAT's own solver calls this: the user has given the callback to one, so it reads from that again."""
        for name in self._methods:
            del vars(self._callback)[name]
        self._callback.OnSolutionCallback()
