"""Enumerates over chosen variables with a backend that can only solve.

Each solution splits what is left of the space into one part for each chosen variable: the solutions that first differ
from it there (Lawler, 1972). That takes at most one solve for each solution and chosen variable.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

from arcsieve.bridge.backends.protocol import Event, Exhausted, Failed, Found, Task
from arcsieve.models.domain import Domain


def projected(run: Callable[[Task], Iterator[Event]], task: Task) -> Iterator[Event]:
    network = task.network.without_objective()
    trial = replace(task, goal="solve", over=None, control=task.deadline())
    parts = [list(network.domains)]
    while parts:
        domains = parts.pop()
        events = run(replace(trial, network=network.with_domains(domains)))
        answer = next((event for event in events if isinstance(event, Found | Exhausted | Failed)), None)
        if answer is None:
            return
        if isinstance(answer, Failed):
            yield answer
            return
        if isinstance(answer, Found):
            yield answer
            parts += _others(domains, answer.values, task.over or ())
    yield Exhausted()


def _others(domains: list[Domain], values: list[int], chosen: tuple[int, ...]) -> Iterator[list[Domain]]:
    agreeing = list(domains)
    for x in chosen:
        taken = Domain.between(values[x], values[x])
        if rest := agreeing[x] - taken:
            yield [*agreeing[:x], rest, *agreeing[x + 1 :]]
        agreeing[x] = taken
