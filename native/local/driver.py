"""Runs the local search in episodes of two kinds, and sets its dials from what the run shows.

*Weighing* demands a better cost than the best, and raises the weights of whatever stays violated. It finds the first
solution, and suits tight rows and flat objectives. *Annealing* trades the cost against the violations as it cools.
"""

import itertools
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from arcsieve.models.runtime.timing import Deadline, now
from arcsieve.native.kernels.jit import SLICE
from arcsieve.native.local import tuning
from arcsieve.native.local.layout import laid_out
from arcsieve.native.local.lists import LIST_MOVES, TAILS
from arcsieve.native.local.search import (
    CAP_INCREMENT,
    COST_WEIGHT,
    EASING,
    INCREMENT,
    NO_COST,
    STRICTEST,
    STRICTNESS,
    TEMPERATURE,
)
from arcsieve.native.local.starting import decisions_at, with_consequences
from arcsieve.native.local.state import FALLING, RISING
from arcsieve.native.local.steps import CUT_COST, OPENINGS, REPAIR, STYLES, advance, follow, restart
from arcsieve.native.structures.recovery import Structures

WORK = SLICE // 12
_RISES = 1.4 * 2.0 ** np.arange(64)
_TEMPERATURES = 2.0 ** np.arange(63, -5, -0.125)
_COUNTED = tuning.NEGLIGIBLE * _TEMPERATURES[:, None] <= _RISES
_CHANCES = np.exp(-_RISES / _TEMPERATURES[:, None]) * _COUNTED


class Repertoire:
    """Shares the work among the kinds of move, by what each has lately gained."""

    def __init__(self, items: int, decisions: int, has_tails: bool, has_cost: bool) -> None:
        prior = np.ones((OPENINGS, STYLES))
        prior[:LIST_MOVES] = items / max(1, items + decisions)
        prior[LIST_MOVES:REPAIR] = decisions / max(1, items + decisions)
        prior[TAILS] *= has_tails
        prior[CUT_COST] *= has_cost
        self.prior = prior.ravel()
        self.tallies = np.zeros((3, len(self.prior)))

    def note(self, tallies: np.ndarray) -> None:
        self.tallies = tuning.MEMORY * self.tallies + tallies.reshape(-1, 3).T

    @property
    def odds(self) -> np.ndarray:
        tries, work, gains = self.tallies
        shares = self.prior * ((gains + 0.01) / (work + 1000)) ** 0.5
        shares = shares / shares.sum() + tuning.EXPLORING * self.prior / self.prior.sum()
        odds = np.cumsum(shares * (tries + 1) / (work + 100))
        return np.asarray(odds / odds[-1])


class LocalSearch:
    def __init__(self, structures: Structures, seed: int, hints: Mapping[int, int]) -> None:
        self.structures = structures
        self.state, self.search = state, search = laid_out(structures, seed)
        self.rng = np.random.default_rng(seed)
        kinds = (
            state.lists.items,
            search.decision_count,
            state.lists.routes > len(structures.families),
            search.priced_count > 0,
        )
        self.weighing_moves, self.annealing_moves = Repertoire(*kinds), Repertoire(*kinds)
        self.prices = np.abs(state.price[search.priced])
        self.rises = np.bincount(np.log2(self.prices).astype(int), minlength=64) / max(1, len(self.prices))
        self.slices = 0
        self.rival: list[int] | None = None
        """A solution from elsewhere. If it is the better one, the search goes on from there at its next fresh start."""
        values, is_given = with_consequences(structures, *structures.flat_values(hints))
        values = np.where(is_given, values, state.value[: state.count])
        for is_first in (True, False):  # the second time, tasks are in the order of their earliest starts
            search.wanted = decisions_at(structures, values, is_given, self.rng)
            search.wanted[search.decision_count :] *= not is_first
            restart(state, search, is_first)
            earliest = state.value[: state.count].copy() if is_first else earliest
            values = np.where(is_given, values, earliest)
        if state.queued:  # the hinted orders make a cycle
            self.start_from(earliest, state.low == state.high)

    @property
    def best(self) -> np.ndarray:
        return self.search.best

    @property
    def best_cost(self) -> int:
        """It differs from the network's cost by a constant."""
        return self.search.best_cost

    @property
    def has_solution(self) -> bool:
        return self.search.best_cost < NO_COST

    def start_from(self, values: np.ndarray, is_known: np.ndarray) -> None:
        values = np.where(is_known, values, self.state.value[: self.state.count])
        self.search.wanted = decisions_at(self.structures, values, is_known, self.rng)
        restart(self.state, self.search, False)

    def episodes(self, deadline: Deadline) -> Iterator[None]:
        """Yields after each slice of work. It ends at the first solution if that cannot be bettered."""
        search, length = self.search, tuning.FIRST_EPISODE
        least, share, most = tuning.WEIGHING_SHARES
        heats = itertools.cycle(tuning.HEATS)
        strides = itertools.cycle({1, max(1, int(self.prices.max(initial=0)) // 2)})
        heat, stride = next(heats), next(strides)
        while search.priced_count or not self.has_solution:
            costs = [search.best_cost]
            yield from self._weigh(
                int(share * length) if self.has_solution else 4 * length, stride, not self.has_solution
            )
            costs.append(search.best_cost)
            if search.priced_count:
                yield from self._anneal(self._schedule(length, deadline), heat)
            weighed, annealed = costs[1] < costs[0] < NO_COST, search.best_cost < costs[1]
            share = min(max(share * 3.0 ** (weighed - annealed), least), most)
            heat, stride = heat if annealed else next(heats), stride if weighed else next(strides)
            length = min(2 * length, tuning.LONGEST_EPISODE)

    def _schedule(self, length: int, deadline: Deadline) -> Callable[[], float]:
        """The progress of an annealing. One that would leave too little time for the next is the last, and uses it all."""
        first, start, seconds = self.slices, now(), deadline.remaining
        is_last = self.slices and 3.5 * length * (start - self.began) / self.slices > seconds
        return lambda: max((now() - start) / (0.96 * seconds), 0 if is_last else (self.slices - first) / length)

    def _advance(self, moves: Repertoire, goal: int = -NO_COST) -> None:
        search = self.search
        self.began = self.began if self.slices else now()
        self.slices += 1
        search.odds[:] = moves.odds
        advance(self.state, search, WORK, goal)
        moves.note(search.tallies)
        self.rises = tuning.MEMORY * self.rises + search.rises
        search.tallies[:] = search.rises[:] = 0

    def _weigh(self, patience: int, stride: int, ends_at_first: bool) -> Iterator[None]:
        """Until so many slices have brought nothing. Each solution must be better by the stride."""
        state, search = self.state, self.search
        self._go_back()
        state.weight[:] = search.unit
        search.dials[:] = 0
        search.dials[[TEMPERATURE, STRICTNESS, INCREMENT, EASING, STRICTEST]] = tuning.WEIGHING_TEMPERATURE, 1, 1, 1, 1
        prices = self.prices[self.prices >= stride]
        if self.has_solution:
            search.dials[[COST_WEIGHT, CAP_INCREMENT]] = 1 / np.median(prices)
        search.patience, search.period = tuning.WEIGHING_PATIENCE, tuning.WEIGHING_PERIOD
        search.cap, end = NO_COST, self.slices + patience
        while self.slices < end and not (ends_at_first and (self.has_solution or self.rival)):
            if self.has_solution and search.best_cost <= search.cap:
                self._set_cap(search.best_cost - stride)
                end = self.slices + patience
            self._advance(self.weighing_moves, min(search.cap, NO_COST - 1))
            yield
        self._set_cap(NO_COST)

    def _set_cap(self, cap: int) -> None:
        """It also bounds each term, so that the rows under a maximum show what is in the way."""
        state, model = self.state, self.structures.model
        xs = self.search.priced
        prices, low, high = state.price[xs], model.low[xs], model.high[xs]
        fixed = state.cost - int(prices @ state.value[xs])
        room = min(max(0, cap - fixed - int(prices @ np.where(prices > 0, low, high))), NO_COST) // np.abs(prices)
        room = np.minimum(room, high - low) if cap < NO_COST else high - low
        state.high[xs] = np.where((state.role[xs] == RISING) & (prices > 0), low + room, high)
        state.low[xs] = np.where((state.role[xs] == FALLING) & (prices < 0), high - room, low)
        self.search.cap = cap
        follow(state, self.search)

    def _anneal(self, progress: Callable[[], float], heat: float) -> Iterator[None]:
        state, search = self.state, self.search
        self._go_back()
        state.weight[:] = search.unit
        search.cap, search.patience, search.period = -NO_COST, 0, tuning.ANNEALING_PERIOD
        search.dials[:] = 0
        search.dials[[COST_WEIGHT, INCREMENT, EASING]] = 1, tuning.ANNEALING_INCREMENT, tuning.EASING
        search.dials[STRICTNESS] = tuning.FIRST_STRICTNESS * self._temperature(heat)
        feasible_at = 0.0
        while (done := progress()) < 1:
            search.dials[TEMPERATURE] = self._temperature(heat * (1 - done))
            search.dials[STRICTEST] = (
                tuning.STRICTEST * _RISES[np.flatnonzero(self.rises > 1e-3 * self.rises.sum())[-1]]
            )
            search.feasible = 0
            self._advance(self.annealing_moves)
            if search.feasible or done > feasible_at + tuning.LOST:
                feasible_at = done
                if not search.feasible:
                    self._go_back()
            yield

    def _temperature(self, heat: float) -> float:
        """At 0 the coldest that is useful, and at 1 the hottest. Those between two ranks of goals are of no use."""
        shares = _CHANCES @ self.rises / (_COUNTED @ self.rises + 1e-3 * self.rises.sum())
        is_below_top = _TEMPERATURES[np.argmax(shares > min(tuning.HOTTEST, 0.9 * shares.max()))] >= _TEMPERATURES
        useful = _TEMPERATURES[(shares > tuning.COLDEST) & (shares <= tuning.HOTTEST) & is_below_top]
        return float(useful[int((1 - heat) * (len(useful) - 1))])

    def _go_back(self) -> None:
        if self.rival is not None:
            rival, self.rival = self.rival, None
            self.start_from(*with_consequences(self.structures, *self.structures.flat_values(rival)))
        if self.has_solution and (self.state.violated or self.state.cost > self.best_cost):
            self.start_from(self.best.copy(), np.ones(self.state.count, bool))
