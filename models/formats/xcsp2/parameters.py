"""The <parameters> of a global constraint: values, lists in square brackets, and dictionaries in braces."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from arcsieve.models.errors import ModelError, UnsupportedError
from arcsieve.models.expressions import COMPARISONS, Expression, Term
from arcsieve.models.runtime import limits

NIL = "nil"
_ATOMS = (*COMPARISONS, NIL)
_CLOSING = {"[": "]", "{": "}"}
_TOKEN = re.compile(r"[\[\]{}]|[^\s\[\]{}]+")


class Dictionary(NamedTuple):
    entries: list[Any]
    """Values in the conventional order, or else each after its `/key`."""


def parameters_of(node: Any, term: Callable[[str], Term]) -> list[Any]:
    """An operator or <nil/> comes as its name."""
    opened: list[tuple[str, list[Any]]] = [("", [])]
    for token in _tokens(node):
        if token in _CLOSING:
            opened.append((_CLOSING[token], []))
            limits.enforce("nesting", len(opened))
        elif token in _CLOSING.values():
            closing, entries = opened.pop()
            if token != closing:
                raise ModelError(f"unexpected '{token}' in the parameters")
            opened[-1][1].append(entries if token == "]" else Dictionary(entries))
        elif token[0] in "</":
            opened[-1][1].append(token.removeprefix("<"))
        else:
            opened[-1][1].append(term(token))
    if len(opened) > 1:
        raise ModelError(f"the parameters lack a '{opened[-1][0]}'")
    return opened[0][1]


def _tokens(node: Any) -> list[str]:
    tokens = _TOKEN.findall(node.text or "")
    for child in node:
        if child.tag not in (*_ATOMS, "true", "false"):
            raise UnsupportedError(f"<{child.tag}> is not supported among parameters; only the abridged notation is")
        tokens += [f"<{child.tag}" if child.tag in _ATOMS else child.tag, *_TOKEN.findall(child.tail or "")]
    return tokens


def one(value: Any) -> Term:
    if not isinstance(value, int | Expression):
        raise ModelError(f"expected a variable or an integer among the parameters, not {_described(value)}")
    return value


def several(value: Any) -> tuple[Term, ...]:
    return tuple(map(one, _list(value)))


def records(value: Any, keys: Sequence[str]) -> list[list[Any]]:
    """A list of dictionaries, each as its values in the order of the keys. One that is left out is nil."""
    return [_record(entry, keys) for entry in _list(value)]


def _record(value: Any, keys: Sequence[str]) -> list[Any]:
    entries = value.entries if isinstance(value, Dictionary) else []
    names = [entry[1:] for entry in entries[::2] if isinstance(entry, str) and entry.startswith("/")]
    if names and 2 * len(set(names)) == len(entries) and set(names) <= set(keys):
        given = dict(zip(names, entries[1::2]))
        return [given.get(key, NIL) for key in keys]
    if names or len(entries) != len(keys):
        raise ModelError(f"expected {{{' '.join(keys)}}} among the parameters, not {_described(value)}")
    return entries


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise ModelError(f"expected a list in square brackets among the parameters, not {_described(value)}")
    return value


def _described(value: Any) -> str:
    if isinstance(value, Dictionary):
        return f"{{{' '.join(map(_described, value.entries))[:40]}}}"
    return "a list" if isinstance(value, list) else str(value)
