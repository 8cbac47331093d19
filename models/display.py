"""Text that is safe to show: a name in a model may hold markup or a terminal's control codes."""

import re
from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice
from typing import Any

NOTEBOOK_ROWS = 40
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; margin: 2em auto; max-width: 72em; padding: 0 1em; color: #222 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2em .8em; border-bottom: 1px solid #ddd; text-align: left; vertical-align: top }
td:first-child, td:last-child { overflow-wrap: anywhere }
svg { max-width: 100% }
"""


def without_colour(text: str) -> str:
    return _COLOUR.sub("", text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def printable(text: object) -> str:
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def cell_text(content: Any, header: str = "") -> str:
    return "" if content is None else f"{content:.3f}" if header == "seconds" else printable(content)


def html_table(headers: Sequence[str], rows: Iterable[Sequence[Any]], most: int | None = None) -> str:
    remaining = iter(rows)
    lines = [
        "".join(f"<td>{escape(cell_text(cell, header))}</td>" for header, cell in zip(headers, row))
        for row in islice(remaining, most)
    ]
    if left := sum(1 for _ in remaining):
        lines.append(f'<td colspan="{len(headers)}">and {left} more</td>')
    head = "".join(f"<th>{escape(printable(header))}</th>" for header in headers) if lines else ""
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def html_page(title: str, body: str) -> str:
    head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{title}</title>'
    start = f'<!DOCTYPE html>\n<html lang="en"><head>{head}<style>{_STYLE}</style></head>'
    return f"{start}\n<body><h1>{title}</h1>\n{body}\n</body></html>\n"


def notebook_table(caption: str, headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    return f"<p><b>{escape(printable(caption))}</b></p>" + html_table(headers, rows, most=NOTEBOOK_ROWS)
