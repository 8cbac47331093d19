"""A network's constraints and their origins, in the user's order. What a block holds is spelled out on demand."""

from __future__ import annotations

import operator
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar, overload

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, stacked
from arcsieve.models.blocks.rows import Blocks, LinearRows, Lookup
from arcsieve.models.expressions import Term

Item = TypeVar("Item")


class OnDemand(Sequence[Item]):
    """A read-only list whose items are made when they are asked for."""

    def _item(self, number: int) -> Item:
        raise NotImplementedError

    @overload
    def __getitem__(self, index: int) -> Item: ...

    @overload
    def __getitem__(self, index: slice) -> list[Item]: ...

    def __getitem__(self, index: int | slice) -> Item | list[Item]:
        numbers = range(len(self))
        if isinstance(index, slice):
            return [self._item(number) for number in numbers[index]]
        return self._item(numbers[operator.index(index)])

    def __iter__(self) -> Iterator[Item]:
        return map(self._item, range(len(self)))

    def __repr__(self) -> str:
        return repr(list(self))


class Constraints(OnDemand[Term]):
    """Each number belongs to one row of one block, or to one tree. A row's tree is built anew each time."""

    def __init__(self, blocks: Blocks, trees: dict[int, Term], variable: Lookup) -> None:
        self.blocks = blocks
        self.trees = trees
        self.variable = variable
        self._rows = sum(map(len, blocks))

    def __len__(self) -> int:
        return self._rows + len(self.trees)

    def _item(self, number: int) -> Term:
        if number in self.trees:
            return self.trees[number]
        for block in self.blocks.filled:
            row = np.searchsorted(block.numbers, number)
            if row < len(block) and block.numbers[row] == number:
                return next(block.take(np.array([row])).trees(self.variable))
        raise IndexError(number)

    def __iter__(self) -> Iterator[Term]:
        if not self._rows:
            return iter(self.trees.values())
        streams: list[Iterator[Term]] = [iter(self.trees.values())]
        stream_of = np.zeros(len(self), np.int8)
        for block in self.blocks.filled:
            stream_of[block.numbers] = len(streams)
            streams.append(block.trees(self.variable))
        return (next(streams[stream]) for stream in stream_of.tolist())

    def copy(self) -> Constraints:
        return Constraints(self.blocks, self.trees.copy(), self.variable)

    def with_rows(self, rows: LinearRows) -> Constraints:
        linear = stacked([self.blocks.linear, replace(rows, numbers=len(self) + np.arange(len(rows)))])
        return Constraints(self.blocks._replace(linear=linear), self.trees.copy(), self.variable)

    def take(self, numbers: np.ndarray) -> Constraints:
        """These constraints, numbered anew in this order."""
        is_tree = np.ones(len(numbers), bool)
        blocks: list[Any] = list(self.blocks)
        for index, block in enumerate(blocks):
            if len(block):
                rows = np.searchsorted(block.numbers, numbers).clip(max=len(block) - 1)
                places = np.flatnonzero(block.numbers[rows] == numbers)
                blocks[index] = replace(block.take(rows[places]), numbers=places)
                is_tree[places] = False
        places = np.flatnonzero(is_tree)
        trees = {place: self.trees[number] for place, number in zip(places.tolist(), numbers[places].tolist())}
        return Constraints(Blocks(*blocks), trees, self.variable)


class Origins(OnDemand[str]):
    """Where each constraint came from.

    One that was read in bulk is the `prefix`, its label (a line, or a number in the file) and its name, if it has one.
    Any other has its whole text in `texts`, by its number.
    """

    def __init__(self, prefix: str = "", labels: np.ndarray | None = None, names: Ragged | None = None) -> None:
        self.prefix = prefix
        self.labels = np.zeros(0, np.int64) if labels is None else labels
        self.names = names
        """As UTF-8, a row for each label."""
        self.texts: dict[int, str] = {}
        self._count = len(self.labels)

    def __len__(self) -> int:
        return self._count

    def _item(self, number: int) -> str:
        if number in self.texts:
            return self.texts[number]
        place = f"{self.prefix}{self.labels[number]}"
        if self.names is None or not len(name := self.names[number]):
            return place
        return f"{place} ({name.tobytes().decode(errors='replace')})"

    def append(self, text: str) -> None:
        self.texts[self._count] = text
        self._count += 1

    def extend(self, texts: Sequence[str]) -> None:
        self.texts.update(enumerate(texts, self._count))
        self._count += len(texts)

    def copy(self) -> Origins:
        twin = Origins(self.prefix, self.labels, self.names)
        twin.texts = self.texts.copy()
        twin._count = self._count
        return twin

    def take(self, numbers: np.ndarray) -> Origins:
        taken = Origins()
        if len(self.labels):
            rows = numbers.clip(max=len(self.labels) - 1)  # those beyond have a text, which hides the label
            taken = Origins(self.prefix, self.labels[rows], None if self.names is None else self.names.take(rows))
        if self.texts:
            places = enumerate(numbers.tolist())
            taken.texts = {place: self.texts[number] for place, number in places if number in self.texts}
        taken._count = len(numbers)
        return taken
