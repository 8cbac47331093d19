"""The tuples of a <relation>: allowed, forbidden, or with costs."""

import re
from typing import NamedTuple

import numpy as np

from arcsieve.models.errors import ModelError
from arcsieve.models.formats.weighted.common import INFINITE
from arcsieve.models.formats.xcsp3 import syntax
from arcsieve.models.runtime import limits

SEMANTICS = ("supports", "conflicts", "soft")


class Relation(NamedTuple):
    semantics: str
    rows: np.ndarray
    costs: np.ndarray
    """Of a soft one, for each row."""
    default: int = 0


def relation_of(text: str, arity: int, semantics: str, default: str | None) -> Relation:
    if semantics not in SEMANTICS:
        raise ModelError(f"the semantics are supports, conflicts or soft, not '{semantics[:20]}'")
    if arity < 1:
        raise ModelError("a relation needs an arity of at least 1")
    limits.enforce("cells", arity * (1 + text.count("|")))
    if semantics != "soft":
        return Relation(semantics, _rows(text, arity), np.zeros(0, np.int64))
    if default is None:
        raise ModelError("a soft relation needs a defaultCost")
    return Relation(semantics, *_weighted_rows(text, arity), cost(default))


def cost(word: str) -> int:
    value = INFINITE if word.strip() == "infinity" else syntax.integer(word.strip())
    if value < 0:
        raise ModelError(f"a cost cannot be negative, as {value} is")
    return value


def _rows(text: str, arity: int) -> np.ndarray:
    """From `0 1|0 2`."""
    if not text.strip():
        return np.zeros((0, arity), np.int64)
    row = rf"\s*+-?[0-9]{{1,18}}+(?:\s++-?[0-9]{{1,18}}+){{{arity - 1}}}\s*+"
    if re.fullmatch(rf"{row}(?:\|{row})*+", text):
        return np.fromstring(text.replace("|", " "), np.int64, sep=" ").reshape(-1, arity)
    rows = [list(map(syntax.integer, row.split())) for row in text.split("|")]
    for number, cells in enumerate(rows, 1):
        if len(cells) != arity:
            raise ModelError(f"tuple {number} has {len(cells)} values, but the arity is {arity}")
    return np.array(rows, np.int64)


def _weighted_rows(text: str, arity: int) -> tuple[np.ndarray, np.ndarray]:
    """From `5:0 1|0 2|7:1 1`, in which a cost holds until the next."""
    costs: list[int] = []
    tuples = []
    for entry in text.split("|") if text.strip() else ():
        given, colon, cells = entry.rpartition(":")
        if not (colon or costs):
            raise ModelError("the first tuple of a soft relation needs a cost, as in 5:0 1")
        costs.append(cost(given) if colon else costs[-1])
        tuples.append(cells)
    rows = _rows("|".join(tuples), arity)
    if len(rows) < len(costs):
        raise ModelError("a cost has no tuple")
    priced = np.unique(np.column_stack([rows, np.array(costs, np.int64)]), axis=0)
    for repeat in np.flatnonzero((priced[1:, :-1] == priced[:-1, :-1]).all(axis=1)):
        raise ModelError(f"the tuple {' '.join(map(str, priced[repeat, :-1]))} has two costs")
    return np.ascontiguousarray(priced[:, :-1]), np.ascontiguousarray(priced[:, -1])
