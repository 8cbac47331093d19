"""How large a file may be. The limits lie above real use, and turn a damaged or hostile file into a quick refusal."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from arcsieve.models.errors import ModelError, UnsupportedError

DEFAULTS = {"bytes": 2**29, "variables": 5_000_000, "cells": 50_000_000, "expansion": 20_000_000, "nesting": 100}
_MEANINGS = {
    "bytes": "bytes of content",
    "variables": "variables",
    "cells": "cells in one table",
    "expansion": "terms once its lists, groups and constraints are written out",
    "nesting": "levels of nesting",
}
MOST_NESTING = 1000
"""Deeper expressions would overflow the C stack when they are sent to a worker."""
FRAMES_PER_LEVEL = 10

_current: ContextVar[Mapping[str, int]] = ContextVar("limits", default=DEFAULTS)


def limit(name: str) -> int:
    return _current.get()[name]


def enforce(name: str, amount: int, place: str = "") -> None:
    if amount > limit(name):
        cause = f"more than {limit(name)} {_MEANINGS[name]}; if that is meant, raise it with --limit {name}=N"
        raise UnsupportedError(f"{place}: {cause}" if place else cause)


def checked_limits(settings: Mapping[str, Any] | None) -> dict[str, int]:
    for name, value in (settings or {}).items():
        if name not in DEFAULTS:
            raise ModelError(f"there is no limit named {name}; choose from {', '.join(DEFAULTS)}")
        if not (str(value).isascii() and str(value).isdigit()) or (name == "nesting" and int(value) > MOST_NESTING):
            raise ModelError(
                f"the limit {name} is a whole number{f' up to {MOST_NESTING}' * (name == 'nesting')}, not {value}"
            )
    return {name: int(value) for name, value in (settings or {}).items()}


@contextmanager
def limited_to(settings: Mapping[str, Any] | None) -> Iterator[None]:
    """Allowing deeper nesting raises Python's recursion limit for good, since solving walks the expressions too."""
    token = _current.set({**_current.get(), **checked_limits(settings)})
    if limit("nesting") > DEFAULTS["nesting"]:
        sys.setrecursionlimit(max(sys.getrecursionlimit(), 1000 + FRAMES_PER_LEVEL * limit("nesting")))
    try:
        yield
    finally:
        _current.reset(token)
