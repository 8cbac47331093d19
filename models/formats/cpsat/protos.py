"""The ways between a CP-SAT model's forms: bytes, text, message and wrapper, which is what `CpModel.proto` holds."""

import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory, text_format
from google.protobuf.message import DecodeError, Message
from ortools.sat import cp_model_pb2

from arcsieve.models.domain import Domain
from arcsieve.models.errors import ModelError
from arcsieve.models.formats.cpsat import internals
from arcsieve.models.formats.cpsat.internals import HAS_WRAPPERS
from arcsieve.models.formats.cpsat.parsing import parse_text
from arcsieve.models.formats.source import Source

MODEL = cp_model_pb2.CpModelProto.DESCRIPTOR
VARIABLE = cp_model_pb2.IntegerVariableProto.DESCRIPTOR
CONSTRAINT = cp_model_pb2.ConstraintProto.DESCRIPTOR
INTERVAL_LISTS = {
    "no_overlap": ["intervals"],
    "no_overlap_2d": ["x_intervals", "y_intervals"],
    "cumulative": ["intervals"],
}
"""For each kind of constraint that refers to intervals, the fields that do."""
BATCH = 2**14
"""So many constraints are decoded at a time: their arrays stay in the processor's cache."""
LONG_TEXT = 200_000
"""From here on OR-Tools parses the text: it is much faster than protobuf's Python, but cannot say where it failed."""


class UnknownFieldsError(ModelError):
    """A binary model with fields that this version of OR-Tools lacks, as an export of an older one may have."""


def from_bytes(data: bytes) -> Any:
    return cp_model_pb2.CpModelProto.FromString(data)


def outline_of(data: bytes) -> Any:
    """The model with each of its `variables` and `constraints` left as bytes, and its other fields kept unread."""
    return _raw_class(MODEL, "variables", "constraints").FromString(data)


def batches(items: Any) -> Iterator[tuple[int, list[bytes]]]:
    """An outline's variables or constraints, a few at a time, each batch with the number of its first."""
    for first in range(0, len(items), BATCH):
        yield first, items[first : first + BATCH]


def model_of(constraints: Iterable[bytes]) -> Any:
    """A message with these constraints of an outline."""
    return from_bytes(_raw_class(MODEL, "constraints")(constraints=constraints).SerializeToString())


def packed_values(table: Any) -> list[bytes]:
    """The bytes of a table constraint's values."""
    return list(_raw_class(table.DESCRIPTOR, "values").FromString(table.SerializeToString()).values)


def rest_of(outline: Any) -> Any:
    """A message with the other fields of an outline, which loses its variables and its constraints."""
    outline.ClearField("variables")
    outline.ClearField("constraints")
    return from_bytes(outline.SerializeToString())


def is_all_known(message: Any) -> bool:
    """Whether it has no unknown field at any depth. It loses those that it has."""
    size = message.ByteSize()
    message.DiscardUnknownFields()
    return bool(message.ByteSize() == size)


def has_search_strategy(data: bytes) -> bool:
    return bool(_raw_class(MODEL, "search_strategy").FromString(data).search_strategy)


@cache
def _raw_class(message: Any, *names: str) -> Any:
    """A schema under which these fields of a message are lists of bytes."""
    file = descriptor_pb2.FileDescriptorProto(name="outline.proto", syntax="proto3")
    outline = file.message_type.add(name="Outline")
    kinds = descriptor_pb2.FieldDescriptorProto
    for name in names:
        number = message.fields_by_name[name].number
        outline.field.add(name=name, number=number, type=kinds.TYPE_BYTES, label=kinds.LABEL_REPEATED)
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Outline"))


def bytes_of(wrapper: Any) -> bytes:
    if isinstance(wrapper, Message):
        return bytes(wrapper.SerializeToString())
    with _scratch_file() as name:
        if not internals.write_model(wrapper, name):
            raise OSError(f"OR-Tools could not write {name}; the temporary folder may be full")
        return Path(name).read_bytes()


@contextmanager
def _scratch_file() -> Iterator[str]:
    """OR-Tools gives a model's bytes only to a file. On Linux that can be one in memory."""
    if hasattr(os, "memfd_create") and os.path.isdir("/proc/self/fd"):
        with open(os.memfd_create("model"), "rb") as file:
            yield f"/proc/self/fd/{file.fileno()}"
    else:
        with tempfile.TemporaryDirectory(prefix="arcsieve-") as folder:
            yield os.path.join(folder, "model.pb")


def message_of(wrapper: Any) -> Any:
    return from_bytes(bytes_of(wrapper))


def merge_text(wrapper: Any, text: str) -> bool:
    """Add what `text` says to a model or to parameters, such as `model.proto`. False if it cannot be parsed."""
    if not isinstance(wrapper, Message):
        return internals.merge_text(wrapper, text)
    try:
        text_format.Merge(text, wrapper)
    except text_format.ParseError:
        return False
    return True


def wrapper_of(text: str) -> Any | None:
    wrapper = internals.empty_model() if HAS_WRAPPERS else cp_model_pb2.CpModelProto()
    return wrapper if merge_text(wrapper, text) else None


def complaint_about(wrapper: Any) -> str:
    """Why CP-SAT calls the model invalid. It is empty for a valid one."""
    return " ".join(internals.validate_model(wrapper).split())


def complaint_about_text(text: str) -> str:
    wrapper = wrapper_of(text)
    return "OR-Tools cannot parse it" if wrapper is None else complaint_about(wrapper)


def complaint_about_message(message: Any) -> str:
    return complaint_about_text(str(message)) if HAS_WRAPPERS else complaint_about(message)


def bytes_of_text(source: Source) -> bytes:
    """The model of a text file."""
    if HAS_WRAPPERS and len(source.data) >= LONG_TEXT:
        with _standard_error_closed():
            wrapper = wrapper_of(source.text)
        if wrapper is not None:
            return bytes_of(wrapper)
    return bytes_of(parse_text(source, cp_model_pb2.CpModelProto()))


def bytes_of_binary(source: Source) -> bytes:
    """The model of a binary file, as protobuf itself would write it."""
    try:
        message = from_bytes(source.data)
    except DecodeError:
        raise ModelError(f"{source.name}: not a binary CpModelProto, or cut short at byte {len(source.data)}") from None
    if not is_all_known(message):
        cause = "it has fields that this version of OR-Tools does not know in a CpModelProto"
        raise UnknownFieldsError(f"{source.name}: {cause}")
    return bytes_of(message)


@contextmanager
def _standard_error_closed() -> Iterator[None]:
    """OR-Tools writes its own complaint to the process's standard error."""
    saved = os.dup(2)
    nowhere = os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(nowhere, 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(nowhere)


def set_domains(proto: Any, domains: Iterable[tuple[int, Domain]]) -> None:
    """Give these variables these domains, in a message or in a wrapper."""
    for index, domain in domains:
        refill(proto.variables[index].domain, domain.edges)


def set_hints(proto: Any, hints: Mapping[int, int]) -> None:
    if hints:
        refill(proto.solution_hint.vars, list(hints))
        refill(proto.solution_hint.values, list(hints.values()))


def refill(repeated: Any, items: Sequence[Any]) -> None:
    if hasattr(repeated, "clear"):
        repeated.clear()
    else:  # a message's list, in older versions of protobuf
        del repeated[:]
    repeated.extend(items)


def copy_of(proto: Any) -> Any:
    twin = type(proto)()
    (twin.CopyFrom if isinstance(proto, Message) else twin.copy_from)(proto)
    return twin


def has_field(proto: Any, name: str) -> bool:
    return bool(proto.HasField(name) if isinstance(proto, Message) else getattr(proto, f"has_{name}")())


def clear_field(proto: Any, name: str) -> None:
    proto.ClearField(name) if isinstance(proto, Message) else getattr(proto, f"clear_{name}")()


def with_empty_clause(data: bytes) -> bytes:
    message = from_bytes(data)
    message.constraints.add().bool_or.SetInParent()
    return bytes(message.SerializeToString())
