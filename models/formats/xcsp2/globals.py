"""The global constraints, with the meanings of the Global Constraint Catalog. Indices count from 1."""

import inspect
import math
from collections.abc import Callable
from functools import partial
from typing import Any

from arcsieve.models import modelling
from arcsieve.models.constraints.scheduling import Cumulative, NoOverlap, Task
from arcsieve.models.errors import ModelError, UnsupportedError
from arcsieve.models.expressions import COMPARISONS, Term, all_of, any_of, apply, total
from arcsieve.models.formats.xcsp2.parameters import NIL, one, records, several
from arcsieve.models.formats.xcsp3 import syntax
from arcsieve.models.formats.xcsp3.expansion import PER_COMPARISON


def _all_different(terms: Any) -> Term:
    return modelling.all_different(several(terms))


def _not_all_equal(terms: Any) -> Term:
    listed = several(terms)
    return any_of(apply("ne", listed[0], other) for other in listed[1:])


def _weighted_sum(products: Any, operator: Any, limit: Any) -> Term:
    if not (isinstance(operator, str) and operator in COMPARISONS):
        raise ModelError("the second parameter of weightedSum is a comparison, such as <eq/>")
    pairs = records(products, ("coef", "var"))
    return apply(operator, total(syntax.product_of(one(factor), one(term)) for factor, term in pairs), one(limit))


def _element(index: Any, items: Any, value: Any) -> Term:
    return apply("eq", modelling.element(several(items), one(index) - 1), one(value))


def _cumulative(tasks: Any, limit: Any) -> Term:
    conditions: list[Term] = []
    spans = []
    heights = []
    for *times, height in records(tasks, ("origin", "duration", "end", "height")):
        start, length, end = (None if isinstance(time, str) and time == NIL else one(time) for time in times)
        if start is not None and length is not None and end is not None:
            conditions.append(apply("eq", start + length, end))
        elif start is None and length is not None and end is not None:
            start = end - length
        elif start is not None and end is not None:
            length = end - start
        if start is None or length is None:
            raise ModelError("a task needs two of its origin, its duration and its end")
        spans.append(Task(start, length))
        heights.append(one(height))
    conditions += _naturals([*(task.length for task in spans), *heights])
    return all_of([*conditions, Cumulative(tuple(spans), tuple(heights), one(limit))])


def _disjunctive(tasks: Any) -> Term:
    """A task of no length may lie anywhere."""
    pairs = [(one(start), one(length)) for start, length in records(tasks, ("origin", "duration"))]
    spans = [Task(start, length, int(length > 0) if isinstance(length, int) else length > 0) for start, length in pairs]
    return all_of([*_naturals([length for _, length in pairs]), NoOverlap(tuple(zip(spans)))])


def _naturals(terms: list[Term]) -> list[Term]:
    return [apply("ge", term, 0) for term in terms if not (isinstance(term, int) and term >= 0)]


def _among(count: Any, terms: Any, values: Any) -> Term:
    return apply("eq", one(count), total(syntax.member(term, several(values)) for term in several(terms)))


def _occurrences(operator: str, count: Any, terms: Any, value: Any) -> Term:
    return apply(operator, modelling.count(several(terms), one(value)), one(count))


def _global_cardinality(terms: Any, counts: Any) -> Term:
    pairs = records(counts, ("val", "noccurrence"))
    return all_of(_occurrences("eq", count, terms, value) for value, count in pairs)


def _lex(is_strict: bool, first: Any, second: Any) -> Term:
    return modelling.lex_less(several(first), several(second), strict=is_strict)


_GLOBALS: dict[str, Callable[..., Term]] = {
    "alldifferent": _all_different,
    "notallequal": _not_all_equal,
    "weightedsum": _weighted_sum,
    "element": _element,
    "cumulative": _cumulative,
    "disjunctive": _disjunctive,
    "among": _among,
    "atleast": partial(_occurrences, "ge"),
    "atmost": partial(_occurrences, "le"),
    "globalcardinality": _global_cardinality,
    "lexless": partial(_lex, True),
    "lexlesseq": partial(_lex, False),
}


def global_condition(name: str, parameters: list[Any], names: syntax.Names) -> Term:
    meaning = _GLOBALS.get(name.lower().replace("_", ""))
    if meaning is None:
        raise UnsupportedError(f"the global constraint {name} is not supported")
    wanted = len(inspect.signature(meaning).parameters)
    if len(parameters) != wanted:
        raise ModelError(f"{name} takes {wanted} parameters, not {len(parameters)}")
    if meaning in (_among, _global_cardinality):  # they compare each variable with each value
        names.count(PER_COMPARISON * math.prod(len(items) for items in parameters if isinstance(items, list)))
    return meaning(*parameters)
