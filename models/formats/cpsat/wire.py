"""Decodes many protobuf messages of one type at once, with NumPy, in time linear in their bytes.

It takes only what protobuf itself writes: whole messages, known fields in order, and lists of integers packed.
See https://protobuf.dev/programming-guides/encoding/.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, starts_of

_CONTINUES = 0x80
"""Set in every byte of an integer but its last. The other seven bits are its digits, lowest first."""
_DIGIT = 0x7F
_FIRST_BYTES = np.array([256**count - 1 for count in range(9)], np.uint64)
_INTEGERS_AT_A_TIME = 2**14
"""The arrays for so many stay in the processor's cache."""
_LENGTH_BYTES = 5
_INTEGER_BYTES = 10
_HAS_LENGTH = 2
"""The wire type of strings, messages and packed lists."""


class IrregularError(Exception):
    """Bytes that protobuf would not have written. They may be damaged, or only unusual: it is for protobuf to say."""


def require(is_regular: Any) -> None:
    if not is_regular:
        raise IrregularError


@cache
def _tags_of(message: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By tag: whether the descriptor has that field, whether it belongs to a oneof, and whether it lists messages."""
    is_known, is_choice, may_repeat = np.zeros((3, 8 * max(message.fields_by_number) + 8), bool)
    for field in message.fields:
        is_one_integer = isinstance(field.default_value, int)
        tag = 8 * field.number + (0 if is_one_integer else _HAS_LENGTH)
        is_known[tag] = True
        is_choice[tag] = field.containing_oneof is not None
        may_repeat[tag] = field.message_type is not None and field.default_value == []
    return is_known, is_choice, may_repeat


def _integers_at(data: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The integer that begins at each of `starts`, and where it ends."""
    require(starts.max() < len(data))
    byte = data[starts]
    values = (byte & _DIGIT).astype(np.int64)
    ends = starts + 1
    unfinished = np.flatnonzero(byte >= _CONTINUES)
    shift = 7
    while len(unfinished):
        at = ends[unfinished]
        require(shift < 64 and at.max() < len(data))
        byte = data[at]
        values[unfinished] |= (byte & _DIGIT).astype(np.int64) << shift
        ends[unfinished] = at + 1
        unfinished = unfinished[byte >= _CONTINUES]
        shift += 7
    return values, ends


def _joined(words: np.ndarray, starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Integers of known lengths, read a word at a time, since a negative one takes ten bytes."""
    values = _digits_of(words[starts], np.minimum(lengths, 8))
    long = np.flatnonzero(lengths > 8)
    if len(long):
        values[long] |= _digits_of(words[starts[long] + 8], lengths[long] - 8) << 56
    return values.view(np.int64)


def _digits_of(words: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The number in the first bytes of each word. Groups of seven bits close up in twos, then fours, then eights."""
    words = words & _FIRST_BYTES[lengths]
    words = (words & 0x007F007F007F007F) | (words & 0x7F007F007F007F00) >> 1
    words = (words & 0x00003FFF00003FFF) | (words & 0x3FFF00003FFF0000) >> 2
    return (words & 0x000000000FFFFFFF) | (words & 0x0FFFFFFF00000000) >> 4


class Spans(NamedTuple):
    """For each of several messages, a stretch of `data`. They are in order and do not overlap."""

    data: np.ndarray
    starts: np.ndarray
    ends: np.ndarray

    @classmethod
    def of(cls, messages: Sequence[bytes]) -> Spans:
        listed = list(messages)
        edges = starts_of(np.fromiter(map(len, listed), np.int64, len(listed)))
        return cls(np.frombuffer(b"".join(listed), np.uint8), edges[:-1], edges[1:])

    def take(self, rows: np.ndarray) -> Spans:
        return Spans(self.data, self.starts[rows], self.ends[rows])

    def fields(self, message: Any) -> Fields:
        """Read each span as a message of this descriptor, whose oneof, if it has one, holds its last fields.

        Every round reads the next field of all the messages that have one.
        """
        is_known, is_choice, may_repeat = _tags_of(message)
        found: dict[int, list[_Sighting]] = {}
        rows = np.flatnonzero(self.starts < self.ends)
        at = self.starts[rows]
        before = np.zeros(len(rows), np.int64)
        while len(rows):
            tags, after_tag = _integers_at(self.data, at)
            require(((tags >= 0) & (tags < len(is_known)) & (after_tag - at <= 2)).all())
            require((is_known[tags] & (before < tags + may_repeat[tags])).all())
            lengths, after = _integers_at(self.data, after_tag)
            has_length = (tags & 7) == _HAS_LENGTH
            require((after - after_tag)[has_length].max(initial=0) <= _LENGTH_BYTES)
            starts = np.where(has_length, after, after_tag)
            ends = np.where(has_length, after + lengths, after)
            for tag in np.flatnonzero(np.bincount(tags)).tolist():
                these = np.flatnonzero(tags == tag)
                found.setdefault(tag >> 3, []).append(_Sighting(rows[these], starts[these], ends[these]))
            left = self.ends[rows] - ends
            has_more = left > 0
            rows = rows[has_more]
            at = ends[has_more]
            before = tags[has_more]
            require(left.min() >= 0 and not is_choice[before].any())
        return Fields(self, message, found)

    def texts(self) -> Ragged:
        """Read each span as a string of UTF-8."""
        texts = self.strings()
        if texts.values.max(initial=0) >= _CONTINUES:
            try:
                texts.values.tobytes().decode()
            except UnicodeDecodeError:
                raise IrregularError from None
            require((firsts(texts) >> 6 != 0b10).all())  # no character is shared by two strings
        return texts

    def strings(self) -> Ragged:
        """The bytes of each span."""
        lengths = self.ends - self.starts
        filled = np.flatnonzero(lengths)
        if not len(filled):
            return Ragged(starts_of(lengths), self.data[:0].copy())
        # A mask takes a byte for each byte, where a list of positions would take eight.
        edges = np.column_stack([self.starts[filled], self.ends[filled]]).ravel()
        is_inside = np.repeat(np.arange(len(edges) - 1) % 2 == 0, np.diff(edges))
        return Ragged(starts_of(lengths), self.data[edges[0] : edges[-1]][is_inside])

    def integers(self) -> Ragged:
        """Read each span as a packed list of int64."""
        text = self.strings()
        lasts = np.flatnonzero(text.values < _CONTINUES)
        if len(lasts) == len(text.values):
            return text.with_values(text.values.astype(np.int64))
        require((text.values[text.starts[1:][text.lengths > 0] - 1] < _CONTINUES).all())
        padded = np.concatenate([text.values, np.zeros(16, np.uint8)])
        words = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))  # the eight bytes from each position on
        values = np.diff(lasts, prepend=-1)  # each one's length, until it is replaced by what it says
        require(values.max() <= _INTEGER_BYTES)
        for first in range(0, len(values), _INTEGERS_AT_A_TIME):
            some = slice(first, first + _INTEGERS_AT_A_TIME)
            values[some] = _joined(words, lasts[some] - values[some] + 1, values[some])
        return Ragged(np.searchsorted(lasts, text.starts), values)

    def references(self) -> Ragged:
        """Read each span as a packed list of int32, which protobuf would cut down to size."""
        lists = self.integers()
        require(lists.values.min(initial=0) >= -(2**31) and lists.values.max(initial=0) < 2**31)
        return lists


class _Sighting(NamedTuple):
    rows: np.ndarray
    starts: np.ndarray
    ends: np.ndarray


class Fields:
    """The fields of some messages, by name."""

    def __init__(self, messages: Spans, descriptor: Any, found: dict[int, list[_Sighting]]) -> None:
        self._messages = messages
        self._descriptor = descriptor
        self._found = found

    def _sightings(self, name: str) -> list[_Sighting]:
        return self._found.get(self._descriptor.fields_by_name[name].number, [])

    def __getitem__(self, name: str) -> Spans:
        """A span for every message. It is empty where the field is absent."""
        starts = np.zeros(len(self._messages.starts), np.int64)
        ends = np.zeros_like(starts)
        for sighting in self._sightings(name):
            starts[sighting.rows] = sighting.starts
            ends[sighting.rows] = sighting.ends
        return Spans(self._messages.data, starts, ends)

    def inside(self, name: str, rows: np.ndarray) -> Fields:
        """The fields of the message that these messages hold under this name."""
        return self[name].take(rows).fields(self._descriptor.fields_by_name[name].message_type)

    def inside_each(self, *names: str) -> tuple[np.ndarray, Fields]:
        """The fields of all the messages that are held under these names, in order, and how many each message holds."""
        nothing = _Sighting(*np.zeros((3, 0), np.int64))
        sightings = [nothing, *(sighting for name in names for sighting in self._sightings(name))]
        rows, starts, ends = map(np.concatenate, zip(*sightings))
        held = Spans(self._messages.data, starts, ends).take(np.argsort(starts, kind="stable"))
        counts = np.bincount(rows, minlength=len(self._messages.starts))
        return counts, held.fields(self._descriptor.fields_by_name[names[0]].message_type)

    def holders(self, name: str) -> np.ndarray:
        """The messages that have this field, in order."""
        rows = [sighting.rows for sighting in self._sightings(name)]
        return np.sort(np.concatenate(rows), kind="stable") if rows else np.zeros(0, np.int64)


def firsts(lists: Ragged, default: int = 0) -> np.ndarray:
    """The first integer of each list. That reads a field of one integer, which is left out when it is 0."""
    values = np.full(len(lists), default, np.int64)
    filled = np.flatnonzero(lists.lengths)
    values[filled] = lists.values[lists.starts[filled]]
    return values
