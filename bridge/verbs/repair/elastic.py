"""Chinneck's elastic program: the model with a slack on some levers, whose optimum is the cheapest way to pull them."""

from collections.abc import Sequence
from typing import NamedTuple

from arcsieve.bridge.verbs.explain.bounds import widened
from arcsieve.bridge.verbs.explain.subject import Subject
from arcsieve.bridge.verbs.repair.levers import Lever
from arcsieve.models.expressions import Sum, Term, total
from arcsieve.models.network import Network

TOLL, DISTANCE, CHANGES = range(3)
"""The goals, in the order in which they count."""


class Fix(NamedTuple):
    """An assignment, and how far each lever must move to admit it."""

    values: list[int]
    shifts: dict[Lever, int]

    @property
    def cost(self) -> tuple[int, int, int]:
        distance = sum(lever.weight * abs(shift) for lever, shift in self.shifts.items() if lever.moves)
        return sum(lever.toll for lever in self.shifts), distance, len(self.shifts)


def elastic_program(
    subject: Subject, levers: Sequence[Lever], goal: int, reach: int, known: Fix | None
) -> tuple[Network, Sum]:
    """With the goal's cost. A lever's reach is divided by its weight. By earlier goals it is as good as `known`."""
    distances = {lever.part: reach // lever.weight for lever in levers}
    network = subject.network.with_only(number for number in range(subject.count) if number not in distances)
    network = network.with_domains(widened(subject, distances))
    costs: list[list[Term]] = [[], [], []]
    hints = dict(enumerate(known.values if known else ()))
    for lever in levers:
        slack = is_changed = network.var(range(distances[lever.part] + 1 if lever.moves else 2))
        network.post(lever.eased(slack), "a loosened constraint")
        if lever.moves and (lever.toll or goal == CHANGES):
            is_changed = network.bool_var()
            network.post((~is_changed).implies(slack <= 0), "a loosened constraint")
        if known:
            hints |= {is_changed.index: int(lever in known.shifts), slack.index: abs(known.shifts.get(lever, 0))}
        costs[TOLL] += [lever.toll * is_changed] if lever.toll else []
        costs[DISTANCE] += [lever.weight * slack] if lever.moves else []
        costs[CHANGES].append(is_changed)
    for cost, most in zip(costs[:goal], known.cost if known else ()):
        network.post(total(cost) <= most, "the cost so far")
    return network.with_hints(hints), total(costs[goal])
