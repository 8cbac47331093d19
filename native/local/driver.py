"""Runs the local search in episodes of two kinds, and sets its dials from what the run shows.

*Weighing* demands a better cost than the best, and raises the weights of whatever stays violated. It finds the first
solution, and suits tight rows and flat objectives. *Annealing* trades the cost against the violations as it cools.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from arcsieve.models.runtime.timing import Deadline, now
from arcsieve.native.kernels.jit import SLICE
from arcsieve.native.local import tuning
from arcsieve.native.local.layout import laid_out
from arcsieve.native.local.makespans import specialist_at
from arcsieve.native.local.program import Program
from arcsieve.native.local.repertoire import Repertoire
from arcsieve.native.local.search import (
    CAP_INCREMENT,
    COST_WEIGHT,
    EASING,
    GROWTH,
    INCREMENT,
    NO_COST,
    STRICTNESS,
    TEMPERATURE,
)
from arcsieve.native.local.starting import decisions_at, in_job_order, with_consequences
from arcsieve.native.local.state import FALLING, RISING
from arcsieve.native.local.steps import advance, follow, restart
from arcsieve.native.local.temperatures import Temperatures

WORK = SLICE // 12


class LocalSearch:
    def __init__(self, program: Program, seed: int, hints: Mapping[int, int]) -> None:
        self.program, self.structures = program, program.structures
        self.state, self.search = state, search = laid_out(program, seed)
        self.rng = np.random.default_rng(seed)
        self.weighing_moves, self.annealing_moves = Repertoire(state, search), Repertoire(state, search)
        self.prices = np.abs(state.price[search.priced])
        self.temperatures = Temperatures(self.prices)
        self._kept, self._kept_cost = self.values.copy(), NO_COST
        """The best of earlier episodes, while the kernels keep that of an annealing."""
        self.began = now()
        self.rival: list[int] | None = None
        """A solution from elsewhere. If it is the better one, the next episode starts from it."""
        self._start(*with_consequences(self.structures, *self.structures.flat_values(hints)))

    def _start(self, hinted: np.ndarray, is_hinted: np.ndarray) -> None:
        """First with empty lists, which gives each task the earliest start by which to order it."""
        self.search.wanted = decisions_at(self.program, self._filled(hinted, is_hinted), is_hinted, self.rng)
        self.search.wanted[self.search.decision_count :] = 0
        restart(self.state, self.search, True)
        self._earliest = self.values.copy()
        is_time = (self.state.role == RISING)[: len(hinted)] & ~self.structures.model.is_boolean
        ordered = np.where(is_time, in_job_order(self.program, self.state.value)[: len(hinted)], self.values)
        self.search.wanted = decisions_at(self.program, np.where(is_hinted, hinted, ordered), is_hinted, self.rng)
        restart(self.state, self.search, False)
        if self.state.queued:  # the hinted orders make a cycle
            self.search.wanted = decisions_at(self.program, ordered, is_hinted, self.rng)
            restart(self.state, self.search, False)

    @property
    def values(self) -> np.ndarray:
        return self.state.value[: self.structures.model.count]

    @property
    def best(self) -> np.ndarray:
        return self._kept if self._kept_cost <= self.search.best_cost else self.search.best[: len(self._kept)]

    @property
    def best_cost(self) -> int:
        """It differs from the network's cost by a constant."""
        return int(min(self._kept_cost, self.search.best_cost))

    @property
    def has_solution(self) -> bool:
        return self.best_cost < NO_COST

    def _filled(self, values: np.ndarray, is_known: np.ndarray) -> np.ndarray:
        return np.where(is_known, values, self.values)

    def start_from(self, values: np.ndarray, is_known: np.ndarray) -> None:
        self.search.wanted = decisions_at(self.program, self._filled(values, is_known), is_known, self.rng)
        restart(self.state, self.search, False)

    def episodes(self, deadline: Deadline) -> Iterator[None]:
        """Yields after each slice of work. It ends at the first solution if that cannot be bettered."""
        search, length = self.search, tuning.FIRST_EPISODE * WORK
        least, share, most = tuning.WEIGHING_SHARES
        heats = itertools.cycle(tuning.HEATS)
        strides = itertools.cycle(sorted({1, max(1, int(self.prices.max(initial=0)) // 2)}, reverse=True))
        heat, stride = next(heats), next(strides)
        may_specialise = search.priced_count > 0
        while search.priced_count or not self.has_solution:
            self._go_back()
            if is_seeking := not self.has_solution:
                yield from self._find(8 * length)
            if may_specialise and self.has_solution:
                may_specialise = False
                yield from self._specialise()
            before = self.best_cost
            if not is_seeking:
                yield from self._weigh(share * length, stride)
            has_weighed = self.best_cost < before
            self._go_back()
            before = self.best_cost
            if search.priced_count:
                yield from self._anneal(*self._schedule(length, heat, deadline))
            has_annealed = self.best_cost < before
            share = min(max(share * 3.0 ** (has_weighed - has_annealed), least), most)
            heat, stride = heat if has_annealed else next(heats), stride if has_weighed else next(strides)
            length = min(2 * length, tuning.LONGEST_EPISODE * WORK)

    def _specialise(self) -> Iterator[None]:
        """The search for a job shop or a project, if this is one. It ends at a schedule that is not as promised."""
        state, search = self.state, self.search
        self._go_back()
        values = state.value[: state.count]
        while (specialist := specialist_at(self.program, values.copy(), self._earliest)) is not None:
            while self.rival is None:
                makespan = specialist.record.best
                specialist.advance(state, specialist.record, WORK)
                if specialist.record.best < makespan:
                    search.wanted = specialist.decisions()
                    restart(state, search, False)
                if state.violated or values[search.priced[0]] != specialist.record.best:
                    self._go_back()
                    return
                yield
            self._go_back()

    def _schedule(self, length: int, heat: float, deadline: Deadline) -> tuple[Callable[[], float], float, int]:
        """An annealing's progress, heat and period. One that would leave too little time for the next uses it all."""
        state, start, seconds = self.state, now(), deadline.remaining
        first, affordable = state.work, (state.work + WORK) / (start - self.began + 0.01) * seconds
        is_last = 3.5 * length > affordable
        moves = (affordable if is_last else length) * (self.search.moves + 1) / (state.work + 100)
        sweeps = moves / (self.search.decision_count + state.lists.items + 1)
        heat *= min(1.0, math.log(1 + sweeps, tuning.AMPLE_SWEEPS))

        def progress() -> float:
            by_clock = (now() - start) / (tuning.USABLE_TIME * seconds + 1e-9)
            return by_clock if is_last else max(by_clock, (state.work - first) / length)

        return progress, heat, int(min(max(moves / tuning.FEWEST_PERIODS, 1), tuning.ANNEALING_PERIOD))

    def _advance(self, moves: Repertoire, goal: int = -NO_COST) -> None:
        search = self.search
        search.odds[:] = moves.odds
        advance(self.state, search, WORK, goal)
        moves.note(search.tallies)
        self.temperatures.note(search.rises)
        search.tallies[:] = search.rises[:] = 0

    def _set_weighing(self, cost_weight: float) -> None:
        search = self.search
        self.state.weight[:] = search.unit
        search.dials[[STRICTNESS, INCREMENT, GROWTH, EASING]] = 1, 1, 0, 1
        search.dials[[TEMPERATURE, COST_WEIGHT, CAP_INCREMENT]] = tuning.WEIGHING_TEMPERATURE, cost_weight, cost_weight
        search.cap, search.patience, search.period = NO_COST, tuning.WEIGHING_PATIENCE, tuning.WEIGHING_PERIOD

    def _find(self, work: int) -> Iterator[None]:
        """A first solution, at any cost."""
        self._set_weighing(0.0)
        end = self.state.work + work
        while self.state.work < end and not self.has_solution and self.rival is None:
            self._advance(self.weighing_moves, NO_COST - 1)
            yield

    def _weigh(self, patience: float, stride: int) -> Iterator[None]:
        """Until so much work brings nothing. A solution must be better by the stride, or by more while that is easy."""
        state, search = self.state, self.search
        self._set_weighing(1 / np.median(self.prices[self.prices >= stride]))
        last, end, leap = state.work, state.work + tuning.LONGEST_WEIGHING * patience, stride
        while state.work < min(end, last + patience):
            if search.cap != max(self.best_cost - leap, -NO_COST):
                self._set_cap(max(self.best_cost - leap, -NO_COST))
            before = state.work
            self._advance(self.weighing_moves, search.cap)
            if self.best_cost <= search.cap:
                last, leap = state.work, 2 * leap if state.work - before < WORK / 2 else leap
            else:
                leap = max(stride, leap // 4)
            yield
        self._set_cap(NO_COST)

    def _set_cap(self, cap: int) -> None:
        """It also bounds each term, so that the rows under a maximum show what is in the way."""
        state, model = self.state, self.structures.model
        xs = self.search.priced
        prices, low, high = state.price[xs], model.low[xs], model.high[xs]
        fixed = int(state.cost) - int(prices @ state.value[xs])
        room = min(max(0, cap - fixed - int(prices @ np.where(prices > 0, low, high))), NO_COST) // np.abs(prices)
        room = np.minimum(room, high - low) if cap < NO_COST else high - low
        state.high[xs] = np.where((state.role[xs] == RISING) & (prices > 0), low + room, high)
        state.low[xs] = np.where((state.role[xs] == FALLING) & (prices < 0), high - room, low)
        self.search.cap = cap
        follow(state, self.search)

    def _anneal(self, progress: Callable[[], float], heat: float, period: int) -> Iterator[None]:
        state, search, temperatures = self.state, self.search, self.temperatures
        self._keep_best()
        state.weight[:] = search.unit
        search.cap, search.patience, search.period = -NO_COST, 0, period
        dials = search.dials
        dials[[COST_WEIGHT, CAP_INCREMENT, INCREMENT]] = 1, 0, 0
        dials[[GROWTH, EASING]] = tuning.GROWTH, tuning.EASING
        dials[STRICTNESS] = tuning.FIRST_STRICTNESS * temperatures.at(heat)
        improved_at = 0.0
        while (done := progress()) < 1:
            dials[TEMPERATURE] = temperatures.at(heat * (1 - done))
            dials[STRICTNESS] = max(dials[STRICTNESS], tuning.MILDEST * dials[TEMPERATURE])
            np.minimum(state.weight, tuning.HEAVIEST * search.unit, out=state.weight)
            before = search.best_cost
            self._advance(self.annealing_moves)
            yield
            if done < tuning.WARM:  # its own best counts only from when it has left the old one
                self._keep_best()
                search.best_cost, improved_at = NO_COST, done
            elif search.best_cost < before:
                improved_at = done
            elif done > improved_at + tuning.LOST:
                improved_at = done
                self._go_to(search.best[: len(self._kept)] if search.best_cost < NO_COST else self._kept)

    def _keep_best(self) -> None:
        if self.search.best_cost < self._kept_cost:
            self._kept, self._kept_cost = self.best.copy(), self.best_cost

    def _go_back(self) -> None:
        """To the best solution."""
        if self.rival is not None:
            rival, self.rival = self.rival, None
            self.start_from(*with_consequences(self.structures, *self.structures.flat_values(rival)))
        if self.state.violated or self.state.cost > self.best_cost:
            self._go_to(self.best)

    def _go_to(self, values: np.ndarray) -> None:
        if self.has_solution:
            self.start_from(values, np.ones(len(values), bool))
