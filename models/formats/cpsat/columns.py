"""Takes the bytes of a CpModelProto apart into columns. It judges nothing: the model may be invalid."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, stacked, starts_of
from arcsieve.models.blocks.rows import (
    NO_VARIABLE,
    Affine,
    Block,
    Blocks,
    Functions,
    Intervals,
    LinearRows,
    Maxima,
    Products,
)
from arcsieve.models.formats.cpsat import protos
from arcsieve.models.formats.cpsat.wire import Fields, Spans, firsts, require

_BLOCK_OF_KIND = {
    "bool_or": "clauses",
    "bool_and": "conjunctions",
    "at_most_one": "at_most_ones",
    "exactly_one": "exactly_ones",
    "linear": "linear",
    "interval": "intervals",
}
_FUNCTIONS = {"lin_max": ("maxima", Maxima), "int_prod": ("products", Products)}
SHORT_FUNCTION = 250
"""Bytes. A longer one is read as a tree, since each of its operands would cost a round of NumPy's calls."""
_NO_BYTES = Ragged(np.zeros(1, np.int64), np.zeros(0, np.uint8))
LONG_LIST = 2000
"""From this many integers on, NumPy decodes a list faster than protobuf hands them over one by one."""


@dataclass(frozen=True)
class ModelColumns:
    spellings: Ragged
    """The variables' names."""
    edges: Ragged
    """The variables' domains."""
    blocks: Blocks
    names: Ragged
    """The constraints' names."""
    uncommon: dict[int, Any]
    """As messages, by number: the constraints that are in no block, and the intervals, for CP-SAT to validate."""
    rest: Any
    """A message with all but the variables and the constraints."""

    @cached_property
    def unread(self) -> dict[int, Any]:
        """The messages of the constraints that are in no block."""
        intervals = set(self.blocks.intervals.numbers.tolist())
        return {number: message for number, message in self.uncommon.items() if number not in intervals}


def columns_of(data: bytes) -> ModelColumns:
    """Raises `IrregularError` or protobuf's `DecodeError` unless `data` is as protobuf itself writes a model."""
    outline = protos.outline_of(data)
    spellings, edges = [_NO_BYTES], [Ragged.empty()]
    for _, batch in protos.batches(outline.variables):
        fields = Spans.of(batch).fields(protos.VARIABLE)
        spellings.append(fields["name"].texts())
        edges.append(fields["domain"].integers())

    names = [_NO_BYTES]
    parts: dict[str, list[Block]] = {}
    uncommon: dict[int, bytes] = {}
    for first, batch in protos.batches(outline.constraints):
        fields = Spans.of(batch).fields(protos.CONSTRAINT)
        names.append(fields["name"].texts())
        is_uncommon = np.ones(len(batch), bool)
        for name, block in _blocks(fields, first):
            parts.setdefault(name, []).append(block)
            is_uncommon[block.numbers - first] = isinstance(block, Intervals)
        uncommon.update((first + row, batch[row]) for row in np.flatnonzero(is_uncommon).tolist())

    rest = protos.rest_of(outline)
    del outline  # protobuf's copy of the model goes before the blocks' parts are copied
    blocks: dict[str, Any] = {name: stacked(parts.pop(name)) for name in list(parts)}
    parsed = protos.model_of(uncommon.values())
    require(protos.is_all_known(rest) and protos.is_all_known(parsed))
    messages = dict(zip(uncommon, parsed.constraints))
    return ModelColumns(stacked(spellings), stacked(edges), Blocks(**blocks), stacked(names), messages, rest)


def values_of(table: Any) -> np.ndarray:
    if len(table.values) < LONG_LIST:
        return np.array(table.values[:], np.int64)
    return Spans.of(protos.packed_values(table)).integers().values


def _blocks(constraints: Fields, first: int) -> Iterator[tuple[str, Block]]:
    """`first` is the number of the first of these constraints."""
    enforcement = constraints["enforcement_literal"]
    for kind, name in _BLOCK_OF_KIND.items():
        rows = constraints.holders(kind)
        if len(rows):
            yield name, _block(name, first + rows, enforcement.take(rows).references(), constraints.inside(kind, rows))
    for kind, (name, block) in _FUNCTIONS.items():
        rows, bodies = constraints.holders(kind), constraints[kind]
        is_plain = (bodies.ends - bodies.starts <= SHORT_FUNCTION) & (enforcement.starts == enforcement.ends)
        if len(rows := rows[is_plain[rows]]):
            yield name, _functions(block, first + rows, constraints.inside(kind, rows))


def _functions(kind: type[Functions], numbers: np.ndarray, bodies: Fields) -> Functions:
    """Those that have a target and an operand, and no term with several variables."""
    counts, expressions = bodies.inside_each("target", "exprs")
    starts, terms = starts_of(counts), _affine(expressions)
    columns = [Ragged(starts, column) for column in (terms.variables, terms.coefficients, terms.offsets)]
    variables = expressions["vars"].references()
    is_odd = (variables.lengths > 1) | (variables.lengths != expressions["coeffs"].integers().lengths)
    is_plain = (counts > 1) & ~columns[0].any(is_odd | variables.any(variables.values < 0))
    rows = np.intersect1d(np.flatnonzero(is_plain), bodies.holders("target"))
    return kind(numbers, Ragged.empty(len(numbers)), *columns).take(rows)


def _block(name: str, numbers: np.ndarray, when: Ragged, bodies: Fields) -> Block:
    if name == "linear":
        variables = bodies["vars"].references()
        return LinearRows(numbers, when, variables, bodies["coeffs"].integers(), bodies["domain"].integers())
    if name == "intervals":
        sides = (bodies.inside(side, np.arange(len(numbers))) for side in ("start", "size", "end"))
        return Intervals(numbers, when, *map(_affine, sides))
    kind = type(getattr(Blocks(), name))
    block: Block = kind(numbers, when, bodies["literals"].references())
    return block


def _affine(expressions: Fields) -> Affine:
    """CP-SAT calls an interval invalid if one of its expressions has several variables."""
    variables = firsts(expressions["vars"].references(), NO_VARIABLE)
    return Affine(variables, firsts(expressions["coeffs"].integers()), firsts(expressions["offset"].integers()))
