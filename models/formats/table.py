"""The formats, one row each. A reader or a writer is imported when it is needed, as some are slow to load."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from importlib import import_module
from typing import Any

from arcsieve.models.errors import ModelError


class Content(Enum):
    """What a format's writer takes."""

    NETWORK = auto()
    CLAUSES = auto()
    WEIGHTED_CLAUSES = auto()
    COST_TABLES = auto()


@dataclass(frozen=True)
class Format:
    suffixes: tuple[str, ...]
    signature: str
    """A pattern that the start of a file's text matches. Of several formats that match, the first counts."""
    reader: str
    """`module:function` in this package, from a `Source` to a `Network`."""
    writer: str | None = None
    """`module:function`, from the content to text or bytes."""
    content: Content = Content.NETWORK
    named_like: str | None = None
    """The format whose suffixes it shares, so that only the signature tells the two apart."""


_WEIGHT = r"-?[0-9][0-9.eE+-]*"
_PROTO_FIELD = "variables|constraints|objective|assumptions|floating_?[pP]oint|search_?[sS]trategy|solution_?[hH]int"
_JSON_NAME = r'"name"\s*:\s*"(?:[^"\\]|\\.)*+"\s*,\s*'
_XCSP2_START = r"\A(?:\s|<!--[\s\S]*?-->|<[?!][^>]*>)*+<instance[^>]*>(?:\s|<!--[\s\S]*?-->)*+<(presentation|domains)\b"
_FLATZINC_ITEM = r"\A(?:%.*\n|\s)*+(predicate\s+\w+\s*\(|var\s[^;:]+:|array\s*\[|(int|bool|float|set\sof[^;:]+):)"
_FLATZINC_JSON = r'\A\s*\{\s*("version"\s*:\s*"[^"]*"\s*,\s*)?"(variables|arrays)"\s*:\s*\{'

FORMATS = {
    "xcsp2": Format((), _XCSP2_START, "xcsp2.reader:read", named_like="xcsp3"),
    "xcsp3": Format((".xml", ".xcsp3", ".xcsp"), r"\A\s*<", "xcsp3.reader:read", "xcsp3.writer:write"),
    "cnf": Format(
        (".cnf", ".dimacs", ".cnf+"), r"^[ \t]*p\s+cnf\+?\s", "dimacs:read_cnf", "dimacs:write_cnf", Content.CLAUSES
    ),
    "col": Format((".col",), r"^[ \t]*p\s+(edges?|col)\s", "graphs:read"),
    "wcnf": Format(
        (".wcnf", ".wcnf+"),
        rf"^[ \t]*p\s+wcnf\+?\s|\A(?:\s*c.*\n)*+\s*(h|{_WEIGHT})([ \t]+-?[0-9]+)*[ \t]+(0|[<>]=[ \t]+[0-9]+)[ \t]*$",
        "weighted.wcnf:read",
        "weighted.wcnf:write",
        Content.WEIGHTED_CLAUSES,
    ),
    "flatzinc": Format((".fzn", ".fzn.json"), rf"{_FLATZINC_ITEM}|{_FLATZINC_JSON}", "flatzinc.reader:read"),
    "cpsat-json": Format((), rf'\A\s*\{{\s*(?:{_JSON_NAME})?"({_PROTO_FIELD})', "cpsat.files:read"),
    "cfn": Format((".cfn",), r"\A(?:#.*\n|\s)*+[{\[]", "weighted.cfn:read"),
    "wcsp": Format(
        (".wcsp",),
        r"\A(?:#.*\n|\s)*+\S+([ \t]+[0-9]+){4}[ \t]*$",
        "weighted.wcsp:read",
        "weighted.wcsp:write",
        Content.COST_TABLES,
    ),
    "cpsat-text": Format(
        (".pb.txt", ".pbtxt", ".textproto"),
        r'^[ \t]*(name\s*:\s*".*"\s*)?(variables|constraints)\s*:?\s*\{',
        "cpsat.files:read",
        "cpsat.files:write_text",
    ),
    # It opens with the tag of a name or of a variable, and soon has a byte that no text has.
    "cpsat-binary": Format(
        (".pb", ".bin"), r"\A(?=[\n\x12])[\s\S]{0,999}[\x00-\x08\x12]", "cpsat.files:read", "cpsat.files:write_binary"
    ),
}
MODEL_SUFFIXES = tuple(suffix for format in FORMATS.values() for suffix in format.suffixes)
READABLE = list(FORMATS)
WRITABLE = {name: format.suffixes[0] for name, format in FORMATS.items() if format.writer}


def check_format(name: str | None) -> None:
    if name is not None and name not in READABLE:
        raise ModelError(f"unknown format {name}; choose from {', '.join(READABLE)}")


def imported(address: str) -> Callable[..., Any]:
    module, _, function = address.partition(":")
    return getattr(import_module(f"arcsieve.models.formats.{module}"), function)
