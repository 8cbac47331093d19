"""The small languages inside XCSP3 elements: domains, lists, expressions, tuples and conditions."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise, product
from typing import Any

import numpy as np

from arcsieve.models.constraints.all_different import AllDifferent
from arcsieve.models.constraints.table import ANY
from arcsieve.models.domain import LIMIT, Domain
from arcsieve.models.errors import ModelError, UnsupportedError
from arcsieve.models.expressions import (
    COMPARISONS,
    Expression,
    Member,
    Operation,
    Term,
    all_of,
    any_of,
    apply,
    implication,
    total,
)
from arcsieve.models.network import Network
from arcsieve.models.runtime import limits

INTEGER = re.compile(r"[+-]?[0-9]+")
_RANGE = re.compile(r"([+-]?[0-9]+)\.\.([+-]?[0-9]+)")
_REPEATED = re.compile(r"([+-]?[0-9]+|\*)x([0-9]+)")
_CELLS = re.compile(r"([^\[\]]+)((?:\[[0-9.]*\])+)")
_MAY_REPEAT = re.compile(r"x(?<=[0-9*]x)[0-9]")
"""Far quicker to look for than the repeat itself."""
_TOKEN = re.compile(r"[(),]|[^\s(),]+(?:\s*\()?")
_TUPLE = re.compile(r"\(([^()]*)\)")
_SPACE_IN_CALL = re.compile(r"\s+(?=[(),])|(?<=[(,])\s+")
LONG_WORD = 50
"""A word counts as one more term for each so many characters."""


def integer(word: str) -> int:
    if not INTEGER.fullmatch(word):
        raise ModelError(f"expected an integer, not '{word}'")
    if len(word) > 30 or abs(int(word)) > LIMIT:
        raise UnsupportedError(f"{word[:30]} is beyond ±(2^62 - 1)")
    return int(word)


def interval(word: str) -> tuple[int, int]:
    """`a..b`, or one integer."""
    if "infinity" in word:
        raise UnsupportedError("infinite domains are not supported")
    low, high = match.groups() if (match := _RANGE.fullmatch(word)) else (word, word)
    return integer(low), integer(high)


@lru_cache(maxsize=1024)
def domain(text: str) -> Domain:
    return Domain(map(interval, text.split()))


def _items(text: str) -> list[str]:
    return _SPACE_IN_CALL.sub("", text).split() if "(" in text else text.split()


def _tokens(text: str) -> Counter[str]:
    return Counter(re.sub("[(),]", " ", text).split())


def words(text: str) -> list[str]:
    """The items of a list, with `5x3` written out as three fives."""
    items = _items(text)
    if not _MAY_REPEAT.search(text):
        return items
    runs = [(match[1], integer(match[2])) if (match := _REPEATED.fullmatch(item)) else (item, 1) for item in items]
    limits.enforce("expansion", sum(times for _, times in runs))
    return [item for item, times in runs for _ in range(times)]


def tuples(text: str, arity: int | None = None) -> list[list[str]]:
    """`(a,b)(c,{1,2})` as lists of words. The values of a set stay together, with spaces between them."""
    if rest := _TUPLE.sub("", text).strip():
        raise ModelError(f"expected tuples such as (1,2)(3,4), but found '{rest[:20]}'")
    text = re.sub(r"\{[^{}]*\}", lambda group: group[0].replace(",", " "), text)
    rows = [[cell.strip() for cell in row.split(",")] for row in _TUPLE.findall(text)]
    for row in rows:
        if arity not in (None, len(row)):
            raise ModelError(f"the tuple ({','.join(row)}) has {len(row)} values, but there are {arity} variables")
    return rows


def _all_equal(*terms: Term) -> Expression:
    return apply("eq", *terms) if len(terms) == 2 else all_of(apply("eq", *pair) for pair in pairwise(terms))


def _all_unequal(*terms: Term) -> Expression:
    return apply("ne", *terms) if len(terms) == 2 else AllDifferent(terms)


def product_of(*factors: Term) -> Term:
    if len(factors) == 2:
        return factors[0] * factors[1]
    return Operation("mul", factors)


def _named(name: str) -> Callable[..., Term]:
    return lambda *arguments: Operation(name, arguments)


_OPERATORS: dict[str, tuple[int | None, Callable[..., Term]]] = {
    **{name: (1, _named(name)) for name in ("abs", "not")},
    **{name: (2, _named(name)) for name in ("div", "mod", "pow", "lt", "le", "gt", "ge")},
    **{name: (None, _named(name)) for name in ("min", "max", "and", "or", "xor")},
    "if": (3, _named("if")),
    "neg": (1, lambda term: -term),
    "sqr": (1, lambda term: term * term),
    "add": (None, lambda *terms: total(terms)),
    "sub": (2, lambda left, right: left - right),
    "mul": (None, product_of),
    "dist": (2, lambda left, right: abs(left - right)),
    "eq": (None, _all_equal),
    "ne": (None, _all_unequal),
    "iff": (None, _all_equal),
    "imp": (2, implication),
}
"""The number of operands, or None for any, and the meaning."""


def member(term: Term, options: Sequence[Term]) -> Expression:
    constants = [option for option in options if isinstance(option, int)]
    if len(constants) == len(options):
        return Member(term, Domain.of(constants))
    return any_of(apply("eq", term, option) for option in options)


@lru_cache(maxsize=256)
def _parse(text: str) -> tuple[Any, int]:
    """A word, or a tuple of an operator and its operands; and its depth."""
    stack: list[list[Any]] = [[]]
    expects_operand, depth = True, 0
    for token in _TOKEN.findall(text):
        if token == ")" and len(stack) > 1 and (not expects_operand or len(stack[-1]) == 1):
            call = tuple(stack.pop())
            stack[-1].append(call)
            expects_operand = False
        elif token == "," and len(stack) > 1 and not expects_operand:
            expects_operand = True
        elif token in "()," or not expects_operand:
            raise ModelError(f"unexpected '{token}' in '{text.strip()[:60]}'")
        elif token.endswith("("):
            stack.append([token[:-1].strip()])
            depth = max(depth, len(stack) - 1)
        else:
            stack[-1].append(token)
            expects_operand = False
    if len(stack) > 1 or expects_operand:
        raise ModelError(f"the expression '{text.strip()[:60]}' is incomplete")
    return stack[0][0], depth


def size_as_tree(terms: Sequence[Term], known: dict[int, int]) -> int:
    """An operand that is used twice counts twice, as it does for whatever walks the terms. `known` starts empty."""
    for term in terms:
        if id(term) not in known:
            known[id(term)] = 1 if isinstance(term, int) else 1 + size_as_tree(term.operands, known)
    return sum(known[id(term)] for term in terms)


class Names:
    """What the words of an instance stand for, and how many terms they have come to."""

    def __init__(self, network: Network, file_size: int = 0) -> None:
        self.network = network
        self.arrays = network.arrays
        self.symbols: dict[str, int] = {}
        self._expansion = -file_size
        """A term for each byte is free, so that no file is refused for what it spells out."""

    def count(self, terms: int) -> None:
        """Call it before these terms are made: it refuses the file once there are too many in all."""
        self._expansion += terms
        limits.enforce("expansion", self._expansion)

    def count_uses(self, template: str, uses: int, argument_size: int) -> None:
        """A text with parameters is used so many times, with arguments of that size in all."""
        parameters = {word: times for word, times in _tokens(template).items() if word[0] == "%"}
        beyond_one_each = max(0, argument_size - uses * len(parameters))
        self.count(uses * self.size_of(template) + beyond_one_each * max(parameters.values(), default=1))

    def size_of(self, text: str) -> int:
        """How many terms it stands for, at most, with those inside its expressions."""
        tokens = _tokens(text).items()
        return sum(times * self._span(word) * (1 + len(word) // LONG_WORD) for word, times in tokens)

    def length_of(self, text: str) -> int:
        """How many items a list stands for, at most."""
        return sum(1 if "(" in item else self._span(item) for item in _items(text))

    def _span(self, word: str) -> int:
        if ("[]" in word or ".." in word) and word.partition("[")[0] in self.arrays:
            return math.prod(max(1, len(indices)) for indices in self._ranges(word)[1])
        return integer(repeated[2]) if (repeated := _REPEATED.fullmatch(word)) else 1

    def cells(self, word: str) -> list[str]:
        """The names that `x[]` or `x[1..3][0]` covers, in order; any other word stands for itself."""
        if "[]" not in word and ".." not in word:
            return [word]
        name, ranges = self._ranges(word)
        return [name + "".join(f"[{i}]" for i in indices) for indices in product(*ranges)] if ranges else [word]

    def expand(self, text: str) -> list[str]:
        """The items of a list, without the cells of an array that were given no domain."""
        items = []
        for word in words(text):
            cells = [word] if "(" in word else self.cells(word)
            items += cells if cells == [word] else [cell for cell in cells if cell in self.network]
        return items

    def terms(self, text: str) -> tuple[Term, ...]:
        return tuple(map(self.term, self.expand(text)))

    def integers(self, text: str) -> list[int]:
        return [self.value(word) for word in words(text)]

    def value(self, word: str) -> int:
        return self.symbols[word] if word in self.symbols else integer(word)

    def matrix(self, text: str) -> list[tuple[Term, ...]]:
        if "(" in text:
            rows = [self.terms(" ".join(row)) for row in tuples(text)]
        else:
            name, ranges = self._ranges(text.strip())
            parts = text.strip()[len(name) + 1 : -1].split("][")
            spread = [len(indices) for indices, part in zip(ranges, parts) if not part.isdigit()]
            if len(spread) != 2:
                raise ModelError(f"'{text.strip()}' is not a two-dimensional part of an array")
            flat = tuple(map(self.term, self.cells(text.strip())))
            rows = [flat[start : start + spread[1]] for start in range(0, len(flat), spread[1])]
        if len({len(row) for row in rows}) != 1:
            raise ModelError("the rows of a matrix must have one length")
        return rows

    def term(self, text: str, arguments: Sequence[str] = ()) -> Term:
        """A word or an expression, in which %i stands for `arguments[i]`."""
        if "(" not in text:
            return self._build(text.strip(), arguments)
        tree, depth = _parse(text)
        limits.enforce("nesting", depth)
        return self._build(tree, arguments)

    def rows(self, text: str, arity: int) -> np.ndarray:
        """The tuples of a table."""
        compact = "".join(text.split())
        limits.enforce("cells", arity * compact.count("("))
        cell = r"-?[0-9]{1,18}"
        if re.fullmatch(rf"(?:\({cell}(?:,{cell}){{{arity - 1}}}\))*+", compact) and not re.search(
            r"[0-9]\s+[0-9]", text
        ):
            return np.fromstring(compact[1:-1].replace(")(", ","), np.int64, sep=",").reshape(-1, arity)
        choices = [list(map(self._choices, row)) for row in tuples(text, arity)]
        self.count(arity * sum(math.prod(map(len, row)) for row in choices))
        rows = [cells for row in choices for cells in product(*row)]
        return np.array(rows, np.int64).reshape(-1, arity)

    def condition(self, text: str) -> Callable[[Term], Expression]:
        """`(le,10)` or `(in,1..5)`, as the test that it makes of a term."""
        match = re.fullmatch(r"\((\w+),(.+)\)", "".join(text.split()))
        if not match or match[1] not in (*COMPARISONS, "in", "notin"):
            raise ModelError(f"expected a condition such as (le,10), not '{text.strip()}'")
        operator, operand = match.groups()
        if operator in COMPARISONS:
            right = self.term(operand)
            return lambda term: apply(operator, term, right)
        values = domain(re.sub(r"^set|[{}(),]", " ", operand))
        return lambda term: Member(term, values) if operator == "in" else ~Member(term, values)

    def _choices(self, cell: str) -> Sequence[int]:
        if cell.startswith("{") and cell.endswith("}"):
            return self.integers(cell[1:-1])
        return [ANY if cell == "*" else self.value(cell)]

    def _ranges(self, word: str) -> tuple[str, list[range]]:
        if not (match := _CELLS.fullmatch(word)):
            return word, []
        name, parts = match[1], match[2][1:-1].split("][")
        if name not in self.arrays:
            raise ModelError(f"unknown array {name}")
        sizes = self.arrays[name]
        bounds = [interval(part) if part else (0, size - 1) for part, size in zip(parts, sizes)]
        if len(parts) != len(sizes) or any(high >= size or low < 0 for (low, high), size in zip(bounds, sizes)):
            raise ModelError(f"{word} does not fit the array's size {''.join(f'[{size}]' for size in sizes)}")
        return name, [range(low, high + 1) for low, high in bounds]

    def _build(self, tree: Any, arguments: Sequence[str]) -> Term:
        if isinstance(tree, str):
            if tree in self.network:
                return self.network[tree]
            if tree[:1] == "%" and tree[1:].isdigit() and int(tree[1:]) < len(arguments):
                return self.term(arguments[int(tree[1:])])
            if tree in self.symbols or INTEGER.fullmatch(tree):
                return self.value(tree)
            if tree in ("true", "false"):
                return int(tree == "true")
            raise ModelError(f"unknown variable {tree}" if tree else "a value is missing")
        name, *operands = tree
        if name in ("in", "notin"):
            if len(operands) != 2 or operands[1][0] != "set":
                raise ModelError(f"{name} takes a term and a set(...)")
            term = self._build(operands[0], arguments)
            options = [self._build(option, arguments) for option in operands[1][1:]]
            if not all(isinstance(option, int) for option in options):
                self.count(size_as_tree([term] * len(options), {}))
            test = member(term, options)
            return test if name == "in" else ~test
        if name not in _OPERATORS:
            raise UnsupportedError(f"the operator {name} is not supported")
        count, meaning = _OPERATORS[name]
        terms = [
            self._build(cell, arguments)
            for operand in operands
            for cell in (self.cells(operand) if isinstance(operand, str) else [operand])
        ]
        least = 2 if name in ("eq", "ne", "iff") else 1
        if len(terms) < least or count not in (None, len(terms)):
            raise ModelError(f"{name} takes {count or f'{least} or more'} operands, not {len(terms)}")
        if name == "sqr" or (name in ("eq", "iff") and len(terms) > 2):  # they use operands twice
            self.count(size_as_tree(terms, {}))
        return meaning(*terms)


def scalar_product(terms: Sequence[Term], factors: Sequence[Term]) -> Term:
    return total(map(product_of, terms, factors))
