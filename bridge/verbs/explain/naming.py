"""Families of variables, as their names show them. This decides only what is shown or tried together."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache

from arcsieve.bridge.verbs.explain import limits
from arcsieve.models.domain import Domain

ANYTHING = "*"
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+|[\W_]+")

Tokens = tuple[str, ...]


@lru_cache(maxsize=2**17)
def tokens_of(name: str) -> Tokens:
    """Its numbers, its words, and what parts them."""
    return tuple(_TOKEN.findall(name))


def families(names: Sequence[str], domains: Sequence[Domain]) -> list[Tokens]:
    """Each name, with a star for what is an index. A number is one; a word is one in `works_anna_night`."""
    numberless = [tuple(ANYTHING if token.isdigit() else token for token in tokens_of(name)) for name in names]
    layout_of = {tokens: tuple("" if token.isalpha() else token for token in tokens) for tokens in set(numberless)}
    words = {(layout, place, token) for tokens, layout in layout_of.items() for place, token in enumerate(tokens)}
    variety = Counter((layout, place) for layout, place, _ in words)

    @cache
    def family(tokens: Tokens, is_boolean: bool) -> Tokens:
        layout = layout_of[tokens]
        places = [place for place, token in enumerate(tokens) if token.isalpha()]
        starred = [place for place in places[:1] if variety[layout, place] >= limits.MANY_FIRST_WORDS]
        starred += [place for place in places[1:] if is_boolean or variety[layout, place] >= limits.MANY_WORDS]
        return tuple(ANYTHING if place in starred else token for place, token in enumerate(tokens))

    return [family(tokens, domain.is_boolean) for tokens, domain in zip(numberless, domains)]


def varying_places(names: Iterable[str]) -> tuple[int, ...]:
    """Where these names of one family differ."""
    return tuple(place for place, column in enumerate(zip(*map(tokens_of, names))) if len(set(column)) > 1)


def pattern_of(names: Sequence[str]) -> str:
    """For names of one family: `work_n*_d10`, if all are of day 10."""
    varying = varying_places(names)
    return "".join(ANYTHING if place in varying else token for place, token in enumerate(tokens_of(names[0])))
