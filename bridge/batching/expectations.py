"""Known answers: a CSV file with the columns `path` and `status`, and perhaps `objective`."""

import csv
import io
import math
import re
from pathlib import Path
from typing import NamedTuple

from arcsieve.bridge.batching.results import ResultRow
from arcsieve.models.formats.source import Source

_STATUSES = ("SAT", "UNSAT", "OPTIMUM", "UNKNOWN")
_DECIMAL = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_THOUSANDS_OR_DECIMALS = re.compile(r"([+-]?[1-9][0-9]{0,2})([.,])([0-9]{3})")


class Expected(NamedTuple):
    status: str
    objective: float | None = None

    def is_contradicted_by(self, row: ResultRow) -> bool:
        """A missing answer contradicts nothing."""
        if "UNSAT" in (row["status"], self.status):
            return {row["status"], self.status} <= {"UNSAT", "SAT", "OPTIMUM"} and row["status"] != self.status
        if self.objective is None or self.status == "UNKNOWN":
            return False
        known, sign = self.objective, -1 if row.get("sense") == "maximize" else 1

        def compared(value: float | None) -> float:
            is_equal = value is None or value == known or (isinstance(value, float) and math.isclose(value, known))
            return 0 if is_equal or value is None else sign * (value - known)

        proved = row.get("objective") if row["status"] == "OPTIMUM" else row.get("bound")
        return compared(proved) > 0 or (self.status == "OPTIMUM" and compared(row.get("objective")) < 0)


def read_expectations(path: Path) -> dict[Path, Expected]:
    """By resolved path. A path in the file is relative to the file."""
    source, known = Source.read(path), dict[Path, Expected]()
    delimiter, rows = _table(source)
    columns = [name.lower() for name in rows[0][1]]
    objectives = [dict(zip(columns, cells)).get("objective", "") for _, cells in rows[1:]]
    # Semicolons between cells are the mark of a spreadsheet that writes decimal commas.
    doubtful_mark = ","
    if delimiter == ";":
        doubtful_mark = "." if any("," in objective for objective in objectives) else ""
    for line, cells in rows[1:]:
        if any(cells[len(columns) :]):
            raise source.error(line, f"the row has {len(cells)} cells, but the header has {len(columns)}")
        row = dict.fromkeys(["path", "status", "objective"], "") | dict(zip(columns, cells))
        if not row["path"] or "\0" in row["path"]:
            raise source.error(line, "the row has no usable path")
        if (status := row["status"].upper()) not in _STATUSES:
            raise source.error(line, f"the status {row['status'][:20]!r} is none of {', '.join(_STATUSES)}")
        try:
            expected = Expected(status, _number(row["objective"], doubtful_mark) if row["objective"] else None)
        except ValueError as error:
            raise source.error(line, f"the objective '{row['objective']}' {error}") from None
        if known.setdefault((path.parent / row["path"]).resolve(), expected) != expected:
            raise source.error(line, f"{row['path']} already has another answer")
    return known


def _table(source: Source) -> tuple[str, list[tuple[int, list[str]]]]:
    """The delimiter, and the rows from the header on, with their lines. Excel's `sep=` line or a title may precede."""
    lines = source.text.split("\n")
    headers = (at for at, line in enumerate(lines) if {"path", "status"} <= set(re.findall(r"\w+", line.lower())))
    above = next(headers, 0)
    declared = re.match(r'\s*"?sep=(.)', source.text, re.IGNORECASE)
    delimiter = declared[1] if declared else max(",;\t", key=lines[above].count)
    reader = csv.reader(io.StringIO("\n".join(lines[above:])), delimiter=delimiter, strict=True)
    try:
        rows = [(above + reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
    except csv.Error:
        raise source.error(above + reader.line_num, "a quoted cell is not closed properly, or is too long") from None
    if not rows or not {"path", "status"} <= {name.lower() for name in rows[0][1]}:
        raise source.error(rows[0][0] if rows else 1, "expected a header with the columns path and status")
    return delimiter, rows


def _number(text: str, doubtful_mark: str) -> float:
    """Before three digits, the `doubtful_mark` may part thousands as well as decimals."""
    if (match := _THOUSANDS_OR_DECIMALS.fullmatch(text)) and match[2] == doubtful_mark:
        raise ValueError(f"is ambiguous; write {match[1]}{match[3]} or, for a decimal, {text}0")
    if re.fullmatch(r"[+-]?[0-9]+", text):
        return int(text)
    if not _DECIMAL.fullmatch(text) or not math.isfinite(number := float(text.replace(",", "."))):
        raise ValueError("is not a number such as 1200, 12.5 or 12,5")
    return number
