"""Tells a file's format, from its name or else its content, and reads it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from arcsieve.models.errors import ModelError
from arcsieve.models.formats.source import Source, plain_name
from arcsieve.models.formats.table import FORMATS, READABLE, check_format, imported
from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import collector_paused

SIGNATURE_BYTES = 200_000
"""Room for the comments that may precede a header."""


def format_by_name(path: Path) -> str | None:
    name = plain_name(path)
    return next((format for format, row in FORMATS.items() if name.endswith(row.suffixes)), None)


def format_by_content(data: bytes, candidates: Sequence[str] = READABLE) -> str | None:
    start = Source("", data[:SIGNATURE_BYTES]).text
    return next((format for format in candidates if re.search(FORMATS[format].signature, start, re.MULTILINE)), None)


def format_of(source: Source) -> str | None:
    named = format_by_name(Path(source.member or source.name))
    if named is None:
        return format_by_content(source.data)
    namesakes = [format for format, row in FORMATS.items() if row.named_like == named]
    return format_by_content(source.data, namesakes) or named


def read(source: Source, format: str | None = None, colors: int | None = None, ignore_counts: bool = False) -> Network:
    check_format(format)
    source.refuse_if_empty()
    format = format or format_of(source)
    if format is None:
        raise ModelError(f"{source.name}: the format is not one that we recognise; name one of {', '.join(READABLE)}")
    if colors is not None and format != "col":
        raise ModelError(f"{source.name}: a number of colours applies only to a DIMACS graph")
    settings = {} if colors is None else {"colors": colors}
    with collector_paused():
        return imported(FORMATS[format].reader)(replace(source, ignores_counts=ignore_counts), **settings)
