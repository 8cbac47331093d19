"""`batch`: decides what is still to do, hands it to a pool, and stores each row as it comes."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from arcsieve.bridge.batching.discovery import find_instances
from arcsieve.bridge.batching.executors import Pool, pool_for
from arcsieve.bridge.batching.expectations import Expected, read_expectations
from arcsieve.bridge.batching.options import checked_batch_options
from arcsieve.bridge.batching.results import VERSION, ResultRow, ResultsFile, identity
from arcsieve.bridge.batching.work import Work, versions
from arcsieve.bridge.verbs.answers import SCHEMA
from arcsieve.models.display import notebook_table
from arcsieve.models.errors import ModelError
from arcsieve.models.formats.source import is_same_file, read_bytes
from arcsieve.models.runtime.limits import limited_to
from arcsieve.models.runtime.timing import Deadline, log

AnyPath = str | os.PathLike[str]


class Batch(list[ResultRow]):
    """The rows of a batch, one for each instance, in the order in which the paths name them."""

    skipped = 0
    """How many were already in the results file."""

    @property
    def disagreements(self) -> list[ResultRow]:
        """The rows whose check disagrees, or that contradict the known answer."""
        return [row for row in self if row.get("verdict") == "DISAGREE" or row.get("unexpected")]

    @property
    def statuses(self) -> dict[str, int]:
        return dict(Counter(row["status"] for row in self).most_common())

    @property
    def verdicts(self) -> dict[str, int]:
        """How many checks ended in each verdict, if there are any. One that failed or was killed is inconclusive."""
        counts = Counter(row.get("verdict") or "INCONCLUSIVE" for row in self if row["run"] == "check")
        return {verdict: counts[verdict] for verdict in ("AGREE", "DISAGREE", "INCONCLUSIVE")} if counts else {}

    def _repr_html_(self) -> str:
        keys = ("path", "status", "objective", "verdict")
        rows = ([*map(row.get, keys), row["seconds"].get("total")] for row in self)
        return notebook_table(summary_of(self), [*keys, "seconds"], rows)


def summary_of(rows: Batch) -> str:
    """The verdicts come first: that no check disagrees says little if few were conclusive."""
    tallies = [tally for tally in (rows.verdicts, rows.statuses) if tally]
    parts = [", ".join(f"{count} {name}" for name, count in tally.items()) for tally in tallies]
    if rows.disagreements or not rows.verdicts:
        parts.append(f"{len(rows.disagreements)} disagreements")
    return "; ".join(parts)


def batch(
    paths: AnyPath | Iterable[AnyPath],
    run: str = "solve",
    *,
    output: AnyPath | None = None,
    jobs: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    expect: AnyPath | None = None,
    on_row: Callable[[ResultRow], object] | None = None,
    **options: Any,
) -> Batch:
    """Run `reduce`, `solve` or `check`, with its `options`, on files, folders and glob patterns.

    The limits, in seconds and megabytes, hold for each instance. With an `output`, the same call again resumes.
    """
    Deadline(time_limit)
    if memory_limit is not None and not memory_limit > 0:
        raise ModelError(f"the memory limit is {memory_limit}; it must be a number of megabytes")
    options = checked_batch_options(run, options)
    known = {} if expect is None else read_expectations(Path(expect))
    found = find_instances([paths] if isinstance(paths, str | os.PathLike) else paths, known)
    if output is not None and any(is_same_file(Path(output), Path(path)) for path in [*found, *filter(None, [expect])]):
        raise ModelError(f"{output}: this is an input of the batch; choose another file for the results")
    if expect is not None and (unknown := [path for path in found if path.resolve() not in known]):
        log.warning("%s: no known answer for %d of the instances, such as %s", expect, len(unknown), unknown[0])
    stored = json.loads(json.dumps({**options, "time_limit": time_limit, "memory_limit": memory_limit}, default=str))
    rows: dict[str, ResultRow] = {}
    results = Batch()
    with ResultsFile(Path(output)) if output else nullcontext() as file, pool_for(jobs, scheduler, executor) as pool:

        def finish(row: ResultRow) -> None:
            rows[identity(row["path"])] = row = _compared(row, known)
            if file is not None and file.rows.get(identity(row["path"])) != row:
                file.add(row)
            log.debug("%s: %s", row["path"], row["status"], extra={"progress": (len(rows), len(found))})
            if on_row is not None:
                on_row(row)

        def to_do() -> Iterator[tuple[ResultRow, Work]]:
            for path in found:
                head = {"version": VERSION, "schema": SCHEMA, "path": str(path), "run": run, "options": stored}
                try:
                    with limited_to(options.get("limits")):
                        content = read_bytes(path)
                except ModelError as error:
                    finish(_failed({**head, "sha256": None}, str(error)))
                    continue
                head["sha256"] = hashlib.sha256(content).hexdigest()
                earlier = file.rows.get(identity(str(path))) if file else None
                if earlier is not None and _is_current(earlier, head, is_local=scheduler is None and executor is None):
                    results.skipped += 1
                    finish(earlier)
                else:
                    yield head, Work(str(path), content, run, options, time_limit, memory_limit, pool.cores)

        for row in _completed(pool, to_do()):
            finish(row)
    results += (rows[identity(str(path))] for path in found)
    return results


def _is_current(row: ResultRow, head: ResultRow, is_local: bool) -> bool:
    """Whether a stored row can be kept. A cluster's versions need never match ours, so they are not compared."""
    is_same = all(row.get(key) == head[key] for key in ("run", "options", "sha256"))
    return is_same and not row.get("retry") and (not is_local or row.get("versions") == versions())


def _failed(head: ResultRow, reason: str) -> ResultRow:
    return {**head, "status": "ERROR", "reason": reason, "retry": True, "seconds": {}, "versions": versions()}


def _compared(row: ResultRow, known: Mapping[Path, Expected]) -> ResultRow:
    row = {key: value for key, value in row.items() if key not in ("expected", "unexpected")}
    if (expected := known.get(Path(row["path"]).resolve())) is None:
        return row
    return {**row, "expected": expected._asdict(), "unexpected": expected.is_contradicted_by(row)}


def _completed(pool: Pool, to_do: Iterator[tuple[ResultRow, Work]]) -> Iterator[ResultRow]:
    flying: dict[Future[ResultRow], ResultRow] = {}
    while True:
        width = pool.width()
        while len(flying) < width and (following := next(to_do, None)) is not None:
            try:
                flying[pool.submit(following[1])] = following[0]
            except RuntimeError as error:
                yield _failed(following[0], f"the executor takes no more work: {error}")
        if not flying:
            return
        for future in wait(flying, return_when=FIRST_COMPLETED).done:
            head = flying.pop(future)
            try:
                row = json.loads(json.dumps(head | future.result()))
            except (Exception, CancelledError) as error:
                row = _failed(head, f"its worker was lost: {type(error).__name__}: {error}")
            yield row
