"""The results file: one JSON object a line, appended as each instance ends. A path's last row counts."""

import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import TracebackType
from typing import Any, Self, TypeAlias

from arcsieve.models.errors import ModelError
from arcsieve.models.formats.source import COMPRESSORS, STANDARD_STREAM, Source, write_file
from arcsieve.models.runtime.timing import log

ResultRow: TypeAlias = dict[str, Any]
VERSION = 1
_START = b'{"version":'
_NUMBER = (int, float)
_ROW = {
    **{"version": int, "path": str, "run": str, "status": str, "options": {"backend?": str}, "reason?": str},
    **{"objective?": _NUMBER, "bound?": _NUMBER, "wrong?": [str], "expected?": {"status": str}},
    "seconds": {"total?": _NUMBER, "reduce?": _NUMBER},
    "runs?": [{"backend": str, "reduced": bool, "status": str, "seconds": _NUMBER}],
    "steps?": [{"name": str, "removed": int, "eliminated": int, "seconds": _NUMBER}],
}
"""What we read of a row. A key with a question mark may be absent or null."""


def _has_shape(content: Any, shape: Any) -> bool:
    if isinstance(shape, dict):
        return isinstance(content, dict) and all(
            (key.endswith("?") and content.get(key[:-1]) is None) or _has_shape(content.get(key.rstrip("?")), inner)
            for key, inner in shape.items()
        )
    if isinstance(shape, list):
        return isinstance(content, list) and all(_has_shape(item, shape[0]) for item in content)
    return isinstance(content, shape)


def line_of(row: ResultRow) -> bytes:
    return json.dumps(row).encode() + b"\n"


def identity(path: str) -> str:
    return os.path.abspath(path)


def parse(source: Source) -> tuple[list[ResultRow], bool]:
    """Every row, and whether a torn last line was left out."""
    lines, rows = source.text.split("\n"), list[ResultRow]()
    for number, line in enumerate(lines, 1):
        try:
            row: Any = json.loads(line) if line.strip() else None
        except (ValueError, RecursionError):
            if number == len(lines) and line.encode()[: len(_START)] == _START[: len(line)]:
                return rows, True
            row = None
        if not line.strip():
            continue
        if isinstance(row, dict) and (version := row.get("version", VERSION)) != VERSION:
            raise source.error(number, f"the row has format version {version!r}; this arcsieve reads {VERSION}")
        if not _has_shape(row, _ROW):
            raise source.error(number, "this is not a row of arcsieve batch results")
        rows.append(row)
    return rows, False


def read_rows(path: Path) -> list[ResultRow]:
    rows, is_torn = parse(source := Source.read(path))
    if is_torn:
        log.warning("%s: the last line is cut short, and is left out", source.name)
    return list({row["path"]: row for row in rows}.values())


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The lock is a hidden file beside the results, since the results file gets replaced. A device is not locked."""
    if path.exists() and not path.is_file():
        yield
        return
    marker = path.resolve().with_name(f".{path.resolve().name}.lock")
    marker.parent.stat()  # raises if the folder is missing, which FileLock would create
    from filelock import FileLock

    lock = FileLock(marker, blocking=False)
    try:
        lock.acquire()
    except TimeoutError:
        raise ModelError(f"{path}: another batch is writing to this file") from None
    try:
        yield
    finally:
        with suppress(OSError):
            marker.unlink()
        lock.release()


class ResultsFile:
    """Locked while it is open. Closing it drops the rows that were replaced."""

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() in COMPRESSORS or path == STANDARD_STREAM:
            raise ModelError(f"{path}: results are appended and read back, so they need a plain file")
        self.path = path
        with ExitStack() as held:
            try:
                held.enter_context(_locked(path))
                self._file = held.enter_context(path.open("a+b", buffering=0))  # or closing fails again on a full disk
            except OSError as error:
                raise ModelError(f"{path}: {error.strerror}") from None
            self._take_over()
            self._held = held.pop_all()

    def _take_over(self) -> None:
        self._file.seek(0)
        rows, is_torn = parse(Source(str(self.path), data := self._file.read() if self.path.is_file() else b""))
        if is_torn:
            self._file.truncate(data.rfind(b"\n") + 1)
        elif data and not data.endswith(b"\n"):
            self._append(b"\n")
        self.rows = {identity(row["path"]): row for row in rows}
        self._lines = len(rows)

    def add(self, row: ResultRow) -> None:
        self._append(line_of(row))
        self.rows[identity(row["path"])] = row
        self._lines += 1

    def _append(self, data: bytes) -> None:
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise ModelError(f"{self.path}: {error.strerror}") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        with self._held:
            self._file.close()  # Windows replaces no file that is open
            if self._lines > len(self.rows):
                write_file(self.path, b"".join(map(line_of, self.rows.values())))
