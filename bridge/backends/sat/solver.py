"""Solves, optimises and enumerates with one incremental CaDiCaL, and solves weighted networks as MaxSAT with RC2.

It has no time limit: its process is killed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pysat.examples.rc2 import RC2Stratified
from pysat.formula import WCNF
from pysat.solvers import Solver

from arcsieve.bridge.backends.aiming.aim import Aim, aim_at, rejection
from arcsieve.bridge.backends.protocol import Bound, Event, Exhausted, Found, Task
from arcsieve.bridge.backends.sat.encoding import Encoding, decode
from arcsieve.models.evaluator import cost_of, value_of
from arcsieve.models.network import Network, Objective


class _Incremental:
    def __init__(self, network: Network, seed: int) -> None:
        self.encoding = Encoding(network)
        self.solver = Solver(name="cadical195")
        self.solver.configure({"seed": seed % 2**30})
        self.true: set[int] = set()

    def solve(self, *assumptions: int) -> list[int] | None:
        formula = self.encoding.formula
        self.solver.append_formula(formula.clauses)
        formula.clauses = []
        if not self.solver.solve(assumptions):
            return None
        self.true = set(self.solver.get_model())
        return decode(self.encoding.reading, self.true)

    def accept(self, aim: Aim, *assumptions: int) -> None:
        """Raises unless the clauses have a model for the incumbent, if there is one."""
        known = aim.known_solution
        if known is not None and self.solve(*self.encoding.spelling(known), *assumptions) is None:
            raise rejection("the encoding")

    def exclude_last(self, over: Sequence[int] | None) -> None:
        reading = self.encoding.reading if over is None else [self.encoding.reading[x] for x in over]
        variables = (abs(literal) for _, terms in reading for _, literal in terms)
        self.encoding.formula.add(*(-variable if variable in self.true else variable for variable in variables))


def run(task: Task) -> Iterator[Event]:
    if task.goal != "solve":
        yield from _enumerate(task)
        return
    aim = Aim(task.network) if task.incumbent is None else aim_at(task)
    objective = aim.network.objective
    if objective is not None and objective.is_weighted:
        yield from _max_sat(aim, objective, task.seed)
        return
    search = _Incremental(aim.network, task.seed)
    with search.solver:
        if aim.cost is not None:
            yield from _improve(search, aim, aim.cost)
        elif (values := search.solve()) is None:
            yield Exhausted()
        else:
            yield Found(values)
            if (cost := cost_of(aim.network, values)) is not None:
                yield from _improve(search, aim, cost)


def _enumerate(task: Task) -> Iterator[Event]:
    search = _Incremental(task.network, task.seed)
    with search.solver:
        while (values := search.solve()) is not None:
            yield Found(values)
            search.exclude_last(task.over)
    yield Exhausted()


def _max_sat(aim: Aim, objective: Objective, seed: int) -> Iterator[Event]:
    """The upper bound is left out of the clauses, where it would need an adder, and applied to the answers."""
    search, formula = _Incremental(aim.network.with_objective(replace(objective, cutoff=None)), seed), WCNF()
    formula.hard, formula.nv = search.encoding.formula.clauses, search.encoding.formula.variables
    for weight, literal in search.encoding.soft_literals()[1]:
        formula.append([literal], weight)

    def candidates() -> Iterator[list[int]]:
        with search.solver:
            search.accept(aim)
            first = search.solve()  # RC2 has nothing to show until it ends
        if first is None:
            return
        yield first
        if formula.soft:
            with RC2Stratified(formula, solver="g4", adapt=True, exhaust=True, minz=True) as solver:
                yield decode(search.encoding.reading, set(solver.compute()))

    ceiling = objective.cutoff if aim.cost is None else aim.cost
    has_found = False
    for values in candidates():
        cost = value_of(objective.cost, values)
        if ceiling is None or cost < ceiling:
            ceiling, has_found = cost, True
            yield Found(values)
    yield aim.conclusion(has_found)


def _improve(search: _Incremental, aim: Aim, best: int) -> Iterator[Event]:
    """Ask for ever larger improvements while they come, and for the least one after a refusal."""
    encoding = search.encoding
    cost, offset = encoding.cost(), encoding.flat.cost_offset

    def at_most(limit: int) -> int:
        return cost.at_most(limit - offset)

    search.accept(aim, at_most(best), -at_most(best - 1))
    encoding.formula.add(at_most(best - 1))
    floor, step = cost.low + offset, 1
    has_found = False
    while floor < best:
        target = best - min(step, (best - floor + 1) // 2)
        if (values := search.solve(at_most(target))) is not None:
            yield Found(values)
            best, has_found = cost_of(aim.network, values) or 0, True
            encoding.formula.add(at_most(best - 1))
            step *= 2
        else:
            floor, step = target + 1, max(1, step // 4)
            encoding.formula.add(-at_most(target))
            if floor < best:
                yield Bound(floor)
    yield aim.conclusion(has_found)
