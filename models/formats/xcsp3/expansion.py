"""Counts the terms that an XCSP3 file stands for, without writing them out, so that too many are refused quickly.

A few bytes can stand for millions of terms in two ways. Shorthand repeats text: `x[]`, `5x3`, a group, a slide. And
some constraints are read as a term for each pair of their items. An operand that an expression uses twice costs nothing
to read, so it is counted as the expression is built.
"""

import re
from collections.abc import Callable
from typing import Any

from arcsieve.models.errors import ModelError
from arcsieve.models.formats.xcsp3 import syntax
from arcsieve.models.formats.xcsp3.element import Element, Part, Template
from arcsieve.models.formats.xcsp3.resources import UPPER_BOUND

PER_COMPARISON = 3
"""Its operator and its two sides."""
_LISTING_ATTRIBUTES = ("for", "reifiedBy", "hreifiedFrom", "hreifiedTo")
_PARAMETER_IN_WORD = re.compile(r"[^\s(,]%|%(?:[0-9]++|\.\.\.)[^\s),]")
"""As in `%0[]`, whose length is known only with its argument."""


def count_shorthand(node: Any, names: syntax.Names) -> None:
    """For an element without its children, but for a group or a slide with all that it holds."""
    if node.tag == "group" and len(node):
        template, *uses = node
        arguments = " ".join(use.text or "" for use in uses)
        names.count_uses(_text_read_at_each_use(template), len(uses), names.size_of(arguments))
    elif node.tag == "slide" and len(node) > 1:
        uses = min(len(window_starts(node, listed, names.length_of(listed.text or ""))) for listed in node[:-1])
        argument_size = 0
        for listed in node[:-1]:
            size = names.size_of(listed.text or "")
            names.count(size)
            argument_size += uses * window_width(node, listed) * size // max(1, names.length_of(listed.text or ""))
        names.count_uses(_text_read_at_each_use(node[-1]), uses, argument_size)
    elif node.tag not in ("supports", "conflicts"):
        names.count(names.size_of(_own_text(node)))


def window_width(slide: Any, listed: Any) -> int:
    default = Template(slide[-1]).parameter_count if len(slide) == 2 else 1
    return syntax.integer(listed.get("collect", str(default)))


def window_starts(slide: Any, listed: Any, length: int) -> range:
    """Where each window begins in one <list> of a slide, which has that many items."""
    offset, width = syntax.integer(listed.get("offset", "1")), window_width(slide, listed)
    if offset < 1 or width < 1:
        raise ModelError("offset and collect must be at least 1")
    return range(0, length if slide.get("circular") == "true" else length - width + 1, offset)


def _own_text(node: Any) -> str:
    return " ".join([node.text or "", *(node.get(name, "") for name in _LISTING_ATTRIBUTES)])


def _text_read_at_each_use(template: Any) -> str:
    """Each tag counts as a word. An ordinary table is left out, as all the uses share it."""
    parts = (part for part in template.iter() if template.get("type") or not _is_plain_table(part))
    return " ".join(f"{part.tag} {_own_text(part)}" for part in parts)


def _is_plain_table(part: Any) -> bool:
    text = part.text or ""
    return part.tag in ("supports", "conflicts") and "(" in text and "%" not in text


def is_counted_at_each_use(template: Template) -> bool:
    return template.tag in _PAIRS or any(map(_has_parameter_in_word, [template.own, *template.parts]))


def _has_parameter_in_word(part: Part) -> bool:
    return part.has_parameters and bool(_PARAMETER_IN_WORD.search(part.text))


def count_use(element: Element) -> None:
    """What `count_shorthand` cannot know without the arguments and the domains."""
    names = element.names
    for part in filter(_has_parameter_in_word, [element.template.own, *element.template.parts]):
        names.count(names.size_of(element.text(part)))
    if element.tag in _PAIRS:
        names.count(_PAIRS[element.tag](element))


def _length(element: Element, part: Part | str = "list") -> int:
    return element.names.length_of(element.text(part))


def _pairs(element: Element, first: Part | str, second: Part | str) -> int:
    return PER_COMPARISON * _length(element, first) * _length(element, second)


def _pairs_of_lists(element: Element) -> int:
    lists = element.parts("list")
    if len(lists) < 2:
        return 0
    return PER_COMPARISON * len(lists) * sum(_length(element, part) for part in lists) // 2


def _all_equal(element: Element) -> int:
    if not element.has("except"):
        return 0
    return _pairs_of_lists(element) or _pairs(element, "list", "list")


def _precedence(element: Element) -> int:
    values = _length(element, "values") if element.has("values") else element.values_of(element.terms("list")).size
    length = _length(element)
    return values * length * (length // 2 + 2 * PER_COMPARISON)


def _stretch(element: Element) -> int:
    """A transition from each length of each value's run to each other value."""
    length = _length(element)
    runs = sum(max(0, min(length, syntax.interval(word)[1])) for word in element.text("widths").split())
    return PER_COMPARISON * runs * _length(element, "values")


def _extremum(element: Element) -> int:
    """A rank compares each item with the extremum of all."""
    is_ranked = element.has("index") and element.attribute("rank", "any", element.part("index")).lower() != "any"
    return _length(element) ** 2 if is_ranked else 0


def _channel(element: Element) -> int:
    lengths = [_length(element, part) for part in element.parts("list")]
    return lengths[0] * lengths[1] if len(set(lengths)) > 1 else 0


def _cumulative(element: Element) -> int:
    """A task for each machine; or, for a condition that is no upper bound, a load at each start and each end."""
    if element.has("machines"):
        return PER_COMPARISON * _length(element, "origins") * element.text("conditions").count(")")
    return 0 if UPPER_BOUND.match(element.text("condition")) else 4 * _pairs(element, "origins", "origins")


def _bin_packing(element: Element) -> int:
    if element.has("condition"):
        return PER_COMPARISON * _length(element) * element.values_of(element.terms("list")).size
    return _pairs(element, "list", "limits" if element.has("limits") else "loads")


def _objective(element: Element) -> int:
    return _length(element) ** 2 if element.attribute("type") == "lex" else 0


_PAIRS: dict[str, Callable[[Element], int]] = {
    "allDifferent": _pairs_of_lists,
    "allEqual": _all_equal,
    "precedence": _precedence,
    "count": lambda element: _length(element) * _length(element, "values"),
    "cardinality": lambda element: _pairs(element, "list", "values"),
    "stretch": _stretch,
    "circuit": lambda element: _pairs(element, "list", "list"),
    "minimum": _extremum,
    "maximum": _extremum,
    "minimumArg": lambda element: _length(element) ** 2,
    "maximumArg": lambda element: _length(element) ** 2,
    "channel": _channel,
    "cumulative": _cumulative,
    "binPacking": _bin_packing,
    "minimize": _objective,
    "maximize": _objective,
}
"""For each element that can be read as more terms than it lists, roughly how many."""
