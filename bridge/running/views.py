"""The two makers of views: the reducers and the restating. Each runs on a thread, while engines may already search."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from arcsieve.bridge.backends import BACKENDS
from arcsieve.bridge.backends.protocol import Backend, Exhausted, Found, Place, Task
from arcsieve.bridge.running import tuning
from arcsieve.bridge.running.engines import Engine, Shape, View

if TYPE_CHECKING:
    from arcsieve.native.recognition.parts import Parts
    from arcsieve.native.recognition.writing import Restated


def _reduce(task: Task) -> Iterator[Any]:
    from arcsieve.bridge.running.reduced import Reduced

    control, solves = task.deadline(), task.goal == "solve"
    reduced = Reduced(
        task.network,
        keep_all=not solves,
        steps=task.options.get("steps"),
        deadline=control.within(tuning.REDUCING_SHARE * control.remaining),
        seed=task.seed,
        stops_at_solution=solves and task.network.objective is None and not task.options.get("is_on_trial"),
        cores=task.workers,
    )

    def task_for(task: Task) -> Task:
        network = reduced.network
        hints = {x: value for x, value in task.network.hints.items() if value in network.domains[x]}
        return replace(task, network=network.with_hints(hints), weights=reduced.workspace.weights)

    yield View(None, steps=reduced.pipeline.reports)
    if reduced.solution is not None and solves:
        yield Found(reduced.solution)  # before the view, so that its engines always start from it
    yield Exhausted() if reduced.refuted else View(Shape.REDUCED, task_for, reduced.restore)


def _restate(task: Task) -> Iterator[Any]:
    from arcsieve.native.recognition.restating import restate
    from arcsieve.native.recognition.structures import Gain

    control = task.deadline()
    share = task.options.get("share", tuning.RESTATING_SHARE)
    restatement = restate(task.network, control.within(min(share * control.remaining, tuning.LONGEST_RESTATING)))
    control.poll()
    yield View(None, findings=restatement.findings)
    if restatement.is_refuted:
        yield Exhausted()
    if restatement.weighted is not None:
        yield _view_of(Shape.WEIGHTED, restatement.weighted)
    if restatement.parts is not None:
        yield _view_of_parts(restatement.parts)
    elif restatement.gain is not Gain.NONE:
        yield _view_of(Shape.BETTER if restatement.gain is Gain.LARGE else Shape.DIFFERENT, restatement.core)


def _view_of(shape: Shape, restated: "Restated") -> View:
    def task_for(task: Task) -> Task:
        return replace(task, network=restated.network.with_hints(restated.carry(task.network.hints)))

    return View(shape, task_for, restated.lift)


def _view_of_parts(parts: "Parts") -> View:
    def task_for(task: Task) -> Task:
        networks = [part.with_hints(hints) for part, hints in zip(parts.networks, parts.carry(task.network.hints))]
        options = {**task.options, "parts": networks}
        return replace(task, network=networks[0], options=options)

    return View(Shape.PARTS, task_for, parts.lift)


# Reducers and recognisers are one point of failure for all who run on their views, and the reducers share MAC's
# propagators. So they go by one name, and are one opinion with MAC.
_MAKER = Backend("reduce", _reduce, family="mac", place=Place.THREAD, is_parallel=True)
REDUCING = Engine(_MAKER, makes=(Shape.REDUCED,))
RESTATING = Engine(replace(_MAKER, source=_restate), makes=(Shape.BETTER, Shape.DIFFERENT, Shape.PARTS, Shape.WEIGHTED))
CPSAT_APART = replace(BACKENDS["cpsat"], source="arcsieve.bridge.running.apart")
"""For the view of a model in parts."""
