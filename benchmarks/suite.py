"""`solve` beside CP-SAT's three baselines, CPMpy, ACE and toulbar2, with every answer checked against the manifest.

Results go to one file for each solver, so the same command resumes. It prints its tables, and draws cactus.svg there.
"""

import argparse
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import arcsieve
from arcsieve.bridge.batching.results import ResultRow
from arcsieve.bridge.batching.work import Work
from arcsieve.bridge.reporting.charts import cactus
from arcsieve.bridge.reporting.page import settled_in
from benchmarks.common import Instance, instances, markdown, shifted_mean
from benchmarks.peers import BASELINES, SPARE_SECONDS

OURS, DEFAULT = "arcsieve", "CP-SAT default"
PEERS = {**dict.fromkeys(BASELINES), "toulbar2": ("wcsp", "cfn", "wcnf"), "ACE": ("xcsp3",), "CPMpy": ("xcsp3",)}
"""With the formats that each reads, if not all."""
TABLE_FAMILIES = ["blackhole", "composed", "crossword", "driver", "ehi", "frb", "graph-colouring", "haystacks"]
TABLE_FAMILIES += ["knights", "qcp-qwh", "renault", "rlfap", "roommate", "super-solutions"]
PREFIXES = ("xcsp3/", "papers/", "cpsat/", "wcsp/")
SUBSET_STRIDE = 6

Seconds = dict[str, dict[Instance, float | None]]


class _PeerExecutor(ThreadPoolExecutor):
    """Gives the batch's work to a peer instead."""

    def __init__(self, peer: str) -> None:
        super().__init__(1)
        self.peer = peer

    def submit(self, perform: Callable[..., ResultRow], work: Work, /) -> Future[ResultRow]:  # type: ignore[override]
        limit = work.time_limit or 0
        options = {"peer": self.peer, "limit": limit}
        return super().submit(
            perform, replace(work, module="benchmarks.peers", options=options, time_limit=limit + SPARE_SECONDS)
        )


def measure(solver: str, chosen: Sequence[Instance], folder: Path, limit: float) -> dict[Instance, ResultRow]:
    taken = [one for one in chosen if one.format.startswith(PEERS.get(solver) or "")]
    options: dict[str, Any] = {
        "output": folder / f"{solver}.jsonl",
        "time_limit": limit,
        "jobs": 1,
    }
    if solver == OURS:  # so that no instance pays for starting a worker
        arcsieve.batch([one.path for one in taken[:1]], time_limit=limit, jobs=1)
    with _PeerExecutor(solver) as executor:
        rows = arcsieve.batch([one.path for one in taken], executor=None if solver == OURS else executor, **options)
    return dict(zip(taken, rows))


def seconds_of(instance: Instance, row: ResultRow, limit: float) -> float | None:
    """Without reading. None unless it settled the instance rightly and in time."""
    seconds = row["seconds"].get("total", limit) - row["seconds"].get("read", 0)
    return None if instance.expected.is_contradicted_by(row) or seconds > limit else settled_in(row, seconds)


def is_table(instance: Instance) -> bool:
    return instance.path.parent.name in TABLE_FAMILIES and not instance.optimises


def tables(rows: Mapping[str, Mapping[Instance, ResultRow]], seconds: Seconds, limit: float) -> Iterator[str]:
    everything = list(seconds[OURS])
    groups = {
        "binary and table": [one for one in everything if is_table(one)],
        "the others": [one for one in everything if not is_table(one)],
        "of those, weighted": [one for one in everything if one.kind == "wcsp"],
        "of those, not weighted": [one for one in everything if not is_table(one) and one.kind != "wcsp"],
        "all": everything,
        "all XCSP3": [one for one in everything if one.format == "xcsp3"],
    }

    def cell(solver: str, group: Sequence[Instance]) -> str:
        if not group or any(one not in seconds[solver] for one in group):
            return ""
        times = [seconds[solver][one] for one in group]
        return f"{shifted_mean(limit if s is None else s for s in times):.3f} ({sum(s is not None for s in times)})"

    yield markdown(
        ["instances", *seconds],
        [[f"{name}: {len(group)}", *(cell(s, group) for s in seconds)] for name, group in groups.items()],
    )
    for solver, answers in rows.items():
        if wrong := [one.name for one, row in answers.items() if one.expected.is_contradicted_by(row)]:
            yield f"{solver} contradicts the known answer on {', '.join(wrong)}."
    if DEFAULT not in seconds:
        return
    losses = []
    for one in everything:
        ours, (theirs, best) = seconds[OURS][one], min((seconds[b][one] or limit, b) for b in BASELINES if b in seconds)
        if (ours or limit) > 2 * theirs:
            losses.append((one.name, ours, seconds[DEFAULT][one], theirs, best.removeprefix("CP-SAT ")))
    losses.sort(key=lambda loss: loss[3] - (loss[1] or limit))
    large = [loss for loss in losses if (loss[1] or limit) - loss[3] > 0.1]
    yield "We lose by more than 2x to the best baseline on these; a dash is no answer."
    yield markdown(
        ["instance", OURS, DEFAULT, "best baseline", "which"],
        [["-" if c is None else c for c in loss] for loss in large],
    )
    yield f"On {len(losses) - len(large)} more we lose by as much, but by less than 0.1 s."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="a folder for the results")
    parser.add_argument("--subset", action="store_true", help="every sixth instance, in about ten minutes")
    parser.add_argument("--tables", action="store_true", help="only the binary and table families")
    parser.add_argument("--solvers", default=",".join([OURS, *PEERS]), help="arcsieve at least")
    parser.add_argument("--time-limit", type=float, default=10)
    options = parser.parse_args()
    options.results.mkdir(parents=True, exist_ok=True)
    limit = options.time_limit
    chosen = instances(*PREFIXES)[:: SUBSET_STRIDE if options.subset else 1]
    if options.tables:
        chosen = list(filter(is_table, chosen))
    rows = {solver: measure(solver, chosen, options.results, limit) for solver in options.solvers.split(",")}
    rows = {OURS: rows[OURS], **rows}
    seconds = {solver: {one: seconds_of(one, row, limit) for one, row in part.items()} for solver, part in rows.items()}
    print("\n\n".join(tables(rows, seconds, limit)))
    plotted = {
        solver: {one.name: s for one, s in part.items()} for solver, part in seconds.items() if solver != "toulbar2"
    }
    (options.results / "cactus.svg").write_text(cactus(plotted) + "\n")


if __name__ == "__main__":
    main()
