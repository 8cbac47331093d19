"""The words and expressions of FlatZinc's text."""

import re
from collections.abc import Callable, Iterator
from typing import TypeVar

from arcsieve.models.domain import Domain
from arcsieve.models.errors import ModelError
from arcsieve.models.formats.flatzinc.program import Call, Value, bounded
from arcsieve.models.formats.source import Source
from arcsieve.models.runtime import limits

Item = TypeVar("Item")

WORD = r"[\w.+-]++"
"""A name, a number or a range."""
FLAT_ARRAY = rf"\[(?:{WORD}(?:, ?{WORD})*+)?\]"
"""As compilers write them. It is one token, since nearly all of a large file is such arrays."""
NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)
_STRING = r'"(?:[^"\\\n]|\\.)*+"'
_ITEM = re.compile(rf'(?:\s+|%.*)*+((?:[^;"%]++|{_STRING}|%.*)*+)(.?)')
_TOKEN = re.compile(rf"%.*|({FLAT_ARRAY}|[\w+-][\w.+-]*+(?:(?<=\.\.)\s+{WORD}|\s+\.\.\s*{WORD})?|{_STRING}|::|\S)")
_INTEGER = re.compile(r"[+-]?(?:(?P<decimal>[0-9]{1,40})|0x[0-9A-Fa-f]{1,40}|0o[0-7]{1,40})")
_FLOAT = re.compile(r"[+-]?[0-9]+(\.[0-9]+|(\.[0-9]+)?[Ee][+-]?[0-9]+)")


def items_of(source: Source, text: str) -> Iterator[tuple[int, str]]:
    """The text before each semicolon, with the line on which it starts."""
    line = 1
    counted = 0
    for match in _ITEM.finditer(text):
        line += text.count("\n", counted, match.start(1))
        counted = match.start(1)
        item, ending = match.groups()
        if ending == ";":
            yield line, item
        elif ending:
            raise source.error(line, "a string is not closed")
        elif item:
            raise source.error(line, "this item does not end in a semicolon; the file may be cut short")


class Words(dict[str, Value]):
    """What each word stands for. A literal is parsed when it is first met, and a name is put in as it is declared."""

    def __init__(self) -> None:
        super().__init__(true=True, false=False)

    def __missing__(self, word: str) -> Value:
        if word[0] == "[":
            return list(map(self.__getitem__, _cells(word)))
        if NAME.fullmatch(word):
            raise ModelError(f"{word} is not declared")
        low, dots, high = word.partition("..")
        value = self[word] = _range(_number(low.strip()), _number(high.strip())) if dots else _number(word)
        return value

    def in_annotation(self, word: str) -> Value:
        """There, a name that is not declared is an annotation."""
        if word[0] == "[":
            return list(map(self.in_annotation, _cells(word)))
        return Call(word) if word not in self and NAME.fullmatch(word) else self[word]


def _cells(flat_array: str) -> list[str]:
    return flat_array[1:-1].replace(" ", "").split(",") if flat_array != "[]" else []


def _number(word: str) -> int | float:
    if integer := _INTEGER.fullmatch(word):
        return bounded(int(word, 10 if integer["decimal"] else 0))
    if _FLOAT.fullmatch(word):
        return float(word)
    raise ModelError(f"expected a name or a number, not '{word[:20]}'")


def _range(low: int | float, high: int | float) -> Domain | float:
    """No constraint of ours takes a set of floats, so any float can stand for one."""
    return Domain.between(low, high) if isinstance(low, int) and isinstance(high, int) else float(low)


class Tokens:
    """A cursor over one item."""

    def __init__(self, item: str, words: Words) -> None:
        self._pending = [token for token in reversed(_TOKEN.findall(item)) if token]
        self._words = words
        self._depth = 0

    def peek(self) -> str:
        return self._pending[-1] if self._pending else ";"

    def take(self) -> str:
        return self._pending.pop() if self._pending else ";"

    def skip(self, token: str) -> bool:
        """Whether it was there to skip."""
        is_there = self.peek() == token
        if is_there:
            self.take()
        return is_there

    def expect(self, token: str) -> None:
        if not self.skip(token):
            raise ModelError(f"expected '{token}', not '{self.peek()[:20]}'")

    def name(self) -> str:
        if not NAME.fullmatch(self.peek()):
            raise ModelError(f"expected a name, not '{self.peek()[:20]}'")
        return self.take()

    def until(self, closing: str, read: Callable[[], Item]) -> list[Item]:
        """What stands between commas."""
        self._depth += 1
        limits.enforce("nesting", self._depth)
        found = []
        while not self.skip(closing):
            found.append(read())
            if self.peek() != closing and not self.skip(","):
                raise ModelError(f"expected ',' or '{closing}', not '{self.peek()[:20]}'")
        self._depth -= 1
        return found

    def value(self) -> Value:
        if self.skip("["):
            return self.until("]", self.value)
        if self.skip("{"):
            return _set_of(self.until("}", self.value))
        word = self.take()
        return self._cell(word) if self.peek()[0] == "[" else self._words[word]

    def annotations(self) -> list[Call]:
        found = []
        while self.skip("::"):
            name = self.name()
            found.append(self._call(name) if self.skip("(") else Call(name))
        return found

    def _call(self, name: str) -> Call:
        return Call(name, tuple(self.until(")", self._argument)))

    def _argument(self) -> Value:
        if self.skip("["):
            return self.until("]", self._argument)
        if self.peek() == "{":
            return self.value()
        word = self.take()
        if word[0] == '"':
            return re.sub(r"\\(.)", r"\1", word[1:-1])
        if self.skip("("):
            return self._call(word)
        return self._cell(word) if self.peek()[0] == "[" else self._words.in_annotation(word)

    def _cell(self, name: str) -> Value:
        """`x[3]`, which MiniZinc 1 wrote."""
        array = self._words[name]
        match self.value():
            case [int(index)] if isinstance(array, list) and 1 <= index <= len(array):
                return array[index - 1]
        raise ModelError(f"{name} is no array, or has no such index")


def _set_of(members: list[Value]) -> Domain | float:
    kinds = set(map(type, members))
    if not kinds <= {int, float}:
        raise ModelError("a set holds numbers only")
    return float(members[0]) if float in kinds else Domain.of(members)
