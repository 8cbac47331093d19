"""Asks Pumpkin for ever better solutions. Pumpkin takes no time limit, so its process is killed at ours."""

from collections.abc import Iterator
from importlib.util import find_spec

from arcsieve.bridge.backends.aiming.aim import Aim, aim_at, rejection
from arcsieve.bridge.backends.protocol import Bound, Event, Found, Task
from arcsieve.models.errors import UnsupportedError
from arcsieve.models.evaluator import cost_of


def run(task: Task) -> Iterator[Event]:
    if find_spec("pumpkin_solver") is None:
        raise UnsupportedError("the package pumpkin-solver is not installed; it has no wheel for some platforms")
    try:
        yield from _search(aim_at(task), task.seed)
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # which cannot be imported, and is no `Exception`
            raise
        raise UnsupportedError(f"Pumpkin panicked on it: {error}") from None


def _search(aim: Aim, seed: int) -> Iterator[Event]:
    """Asks for ever larger improvements while they come, since a wide objective would fall one unit at a time."""
    from arcsieve.bridge.backends.pumpkin.model import Refuted, Translation

    is_trusted, has_found = aim.known_solution is None, False
    try:
        translation = Translation(aim.network, seed)
        if aim.known_solution is not None and not translation.accepts(aim.known_solution, aim.cost):
            raise Refuted
        is_trusted = True
        best, step = aim.cost, 1
        if best is not None:
            translation.demand_cost_at_most(best - 1)
        while True:
            ceiling = None if best is None or step == 1 else max(best - step, translation.least_cost)
            if (values := translation.solve(ceiling)) is not None:
                yield Found(values)
                has_found = True
                if (best := cost_of(aim.network, values)) is None:
                    return
                translation.demand_cost_at_most(best - 1)
                step *= 2
            elif ceiling is None or ceiling + 1 == best:
                break
            else:
                yield Bound(ceiling + 1)
                step = max(1, step // 4)
    except Refuted:
        if not is_trusted:
            raise rejection("Pumpkin's model") from None
    yield aim.conclusion(has_found)
