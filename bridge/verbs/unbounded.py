"""Solves a model whose variables lack bounds: solutions come from growing boxes, and claims only from a cover."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from arcsieve.bridge.backends.protocol import Bound, Exhausted, Found
from arcsieve.bridge.evidence.board import Board
from arcsieve.bridge.evidence.outcome import Outcome
from arcsieve.models.errors import ModelError
from arcsieve.models.evaluator import violations
from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import Deadline
from arcsieve.models.unbounded import box, cover, is_unbounded, narrowed

FIRST_WIDTHS = (2**30, 2**20, 2**10)
"""The first box is the widest of these whose arithmetic fits 64 bits."""
WIDER = (2**45, 2**60)

Search: TypeAlias = Callable[[Network, Deadline, Callable[[Board], bool]], Board]
"""Solves a finite network. It shows each better board to the function, and stops if that returns True."""


class UnboundedSearch:
    def __init__(
        self, network: Network, search: Search, deadline: Deadline, on_better: Callable[[Board], bool]
    ) -> None:
        self.board = Board(network)
        self._network = network
        self._search = search
        self._deadline = deadline
        self._on_better = on_better
        self._is_stopped = False

    def run(self) -> None:
        first = next((width for width in FIRST_WIDTHS if self._search_box(width)), None)
        self._search_cover()
        for width in WIDER if first == FIRST_WIDTHS[0] else ():
            cost, had_solution = self.board.cost, self.board.best is not None
            if self._is_over or not self._search_box(width):
                return
            if (cost, had_solution) != (self.board.cost, self.board.best is not None):
                self._search_cover()

    @property
    def _is_over(self) -> bool:
        return self._is_stopped or self.board.is_settled or self._deadline.passed

    def _search_box(self, width: int) -> bool:
        """False if no engine can take that box. It is left as soon as a solution's cost bounds every variable."""

        def hear(found: Board) -> bool:
            return self._take_solution(found) or not is_unbounded(narrowed(self._network, found.cost))

        boxed = box(narrowed(self._network, self.board.cost), width)
        try:
            return self._search(boxed, self._deadline.within(0.75 * self._deadline.remaining), hear).failure is None
        except ModelError:
            return False

    def _search_cover(self) -> None:
        if self._is_over or (covering := cover(self._network, self.board.cost)) is None:
            return
        if self.board.values is not None:
            pairs = enumerate(zip(self.board.values, covering.domains))
            covering = covering.with_hints({x: value for x, (value, domain) in pairs if value in domain})
        try:
            found = self._search(covering, self._deadline, self._take_solution)
        except ModelError:
            return
        self.board.add(outcome := Outcome(self._network, "reduce" if found.winner is None else found.winner.backend))
        if found.status == "UNSAT" and self.board.best is None:
            self.board.post(outcome, Exhausted())
        elif found.bound is not None:  # the cover leaves out only what costs more than the best solution
            self.board.post(
                outcome, Bound(found.bound if self.board.cost is None else min(found.bound, self.board.cost))
            )

    def _take_solution(self, found: Board) -> bool:
        """That of a cover may be none of the model's. Returns whether to stop."""
        if found.best is not None and found.values is not None and not any(violations(self._network, found.values)):
            self.board.add(outcome := replace(Outcome(self._network, found.best.backend), is_engine=True))
            if self.board.post(outcome, Found(found.values)):
                self._is_stopped |= self._on_better(self.board)
        return self._is_stopped
