"""Groups like constraints and bounds: by the line that made them, or else by their shape and their variables' names."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import TypeVar

from arcsieve.bridge.verbs.explain import naming
from arcsieve.bridge.verbs.explain.subject import Edge, Part, Subject
from arcsieve.models.domain import LIMIT
from arcsieve.models.expressions import Member, Operation, Sum, Term, Variable
from arcsieve.models.sources import THROUGH

SomePart = TypeVar("SomePart", bound=Part)

_NUMBER = re.compile(r"[0-9]+")


class Grouping:
    def __init__(self, subject: Subject) -> None:
        self.subject = subject

    @cached_property
    def _families(self) -> list[naming.Tokens]:
        return naming.families(self.subject.names, self.subject.domains)

    def of(self, parts: Iterable[SomePart], is_coarse: bool = False) -> list[list[SomePart]]:
        """Coarse groups take no notice of the variables' names, nor of who called a helper's caller."""
        groups: dict[Hashable, list[SomePart]] = defaultdict(list)
        for part in parts:
            groups[self.key(part, is_coarse)].append(part)
        return list(groups.values())

    def key(self, part: Part, is_coarse: bool = False) -> Hashable:
        subject = self.subject
        source, trace = self.source(part, is_coarse), subject.trace(part)
        is_own_line = trace is not None and not trace.library
        if isinstance(part, Edge):
            return source, part.side, None if is_own_line or is_coarse else self._families[part.variable]
        if is_own_line:
            return source
        kind = source, _shape(subject.conditions[part]), _NUMBER.sub("", subject.place(part))
        if is_coarse:
            return kind
        by_family = self.by_family(subject.scope(part))
        return kind, frozenset((family, naming.varying_places(names)) for family, names in by_family.items())

    def source(self, part: Part, is_coarse: bool = False) -> str | None:
        source = self.subject.source(part)
        return THROUGH.join(source.split(THROUGH)[-2:]) if source and is_coarse else source

    def by_family(self, variables: Iterable[int]) -> dict[naming.Tokens, list[str]]:
        """Their names."""
        names: dict[naming.Tokens, list[str]] = defaultdict(list)
        for x in variables:
            if x not in self.subject.constants:
                names[self._families[x]].append(self.subject.names[x])
        return names


def _shape(term: Term) -> Hashable:
    """What is left without the numbers, the variables and the lengths of lists."""
    match term:
        case int() | Variable():
            return None
        case Sum():
            signs = frozenset(coefficient > 0 for coefficient in term.coefficients)
            return min(len(term.terms), 2), signs, frozenset(map(_shape, term.terms))
        case Member() if term.domain:
            is_range = term.domain.min >= -LIMIT and term.domain.max <= LIMIT and term.domain.size > 1
            return _shape(term.term), term.domain.min < -LIMIT, term.domain.max > LIMIT, is_range
        case Operation():
            return term.operator, frozenset(map(_shape, term.arguments))
    return type(term).__name__
