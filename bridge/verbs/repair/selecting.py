"""Which constraints and bounds the user means, in `fixed` and in `weights`."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from arcsieve.bridge.verbs.explain.grouping import Grouping
from arcsieve.bridge.verbs.explain.subject import Edge, Part, Side, Subject
from arcsieve.bridge.verbs.repair import limits
from arcsieve.bridge.verbs.repair.levers import Lever, levers_of
from arcsieve.models.errors import ModelError
from arcsieve.models.expressions import Variable, as_integer

_NUMBERED = re.compile(r"(like +)?(?:constraint +)?([0-9]{1,18})")


def levers_as_wished(subject: Subject, fixed: Any, weights: Mapping[Any, int]) -> list[Lever]:
    """Without those that are fixed. A constraint that the user gives a weight counts as a limit, if it can be moved."""
    levers = {lever.part: lever for lever in levers_of(subject)}
    for what, weight in weights.items():
        if not 1 <= as_integer(weight) <= limits.LARGEST_WEIGHT:
            raise ModelError(f"the weight of {what} is {weight}; it must be from 1 to {limits.LARGEST_WEIGHT:,}")
        for part in levers.keys() & _meant_by(subject, what):
            is_limit = levers[part].is_limit or (levers[part].moves and not isinstance(part, Edge))
            levers[part] = replace(levers[part], weight=as_integer(weight), is_limit=is_limit)
    is_several = isinstance(fixed, Iterable) and not isinstance(fixed, str)
    kept = {part for what in (fixed if is_several else [fixed]) for part in _meant_by(subject, what)}
    return [lever for part, lever in levers.items() if part not in kept]


def _meant_by(subject: Subject, what: Any) -> list[Part]:
    numbers, variables, parts = range(subject.count), range(len(subject.domains)), list[Part]()
    if isinstance(what, Variable) or type(what).__name__ == "IntVar":
        parts += [Edge(what.index, side) for side in Side if what.index in variables]
    elif not isinstance(what, str):
        parts += {as_integer(getattr(what, "index", what))}.intersection(numbers)
    elif what.strip() == "bounds" and "bounds" not in subject.network:
        parts += [Edge(x, side) for x in variables for side in Side]
    elif (numbered := _NUMBERED.fullmatch(what.strip())) and (number := int(numbered[2])) in numbers:
        parts += next(group for group in Grouping(subject).of(numbers) if number in group) if numbered[1] else [number]
    else:
        pattern = re.compile(".*".join(map(re.escape, what.strip().split("*"))), re.DOTALL)
        everything: list[Part] = [*numbers, *(Edge(x, side) for x in variables for side in Side)]
        parts += [part for part in everything if any(map(pattern.fullmatch, filter(None, _names_of(subject, part))))]
    if not parts:
        raise ModelError(f"no constraint, variable or source line of the model matches {what}")
    return parts


def _names_of(subject: Subject, part: Part) -> list[str]:
    trace = subject.trace(part)
    lines = [line.place for line in trace.lines] + [subject.source(part) or ""] if trace else []
    if isinstance(part, Edge):
        return [*lines, subject.names[part.variable]]
    place = subject.place(part)
    return [*lines, place, place.rpartition("/")[2], place.partition("(")[2].removesuffix(")")]
