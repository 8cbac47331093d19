"""Answers as people read them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from arcsieve.models.display import cell_text, printable

if TYPE_CHECKING:
    from arcsieve.bridge.batching.batch import Batch
    from arcsieve.bridge.evidence.report import Report, Run
    from arcsieve.bridge.verbs.reduce import Reduction
    from arcsieve.bridge.verbs.shrink.search import Shrunk
    from arcsieve.bridge.verbs.verify import Verification
    from arcsieve.models.network import Network
    from arcsieve.models.result import Result


_COMPETITION_STATUS = {"SAT": "SATISFIABLE", "UNSAT": "UNSATISFIABLE", "OPTIMUM": "OPTIMUM FOUND", "ERROR": "UNKNOWN"}


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError


def table(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Columns of numbers go to the right, and columns without a value are left out."""
    cells = list(rows)
    shown = [i for i in range(len(headers)) if any(row[i] is not None for row in cells)]
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for i in shown:
        is_text = any(isinstance(row[i], str) for row in cells)
        grid.add_column(headers[i], justify="left" if is_text else "right", overflow="fold")
    for row in cells:
        grid.add_row(*(Text(cell_text(row[i], headers[i])) for i in shown))
    if cells:
        _Console().print(grid)
        print()


def info(content: Mapping[str, Any], arities: Mapping[int, int], separators: Mapping[int, int] | None) -> None:
    for name, value in content.items():
        absent = "satisfy" if name == "sense" else "not computed: the graph is too large"
        print(f"{name.replace('_', ' '):15} {absent if value is None else value}")
    print()
    table(("arity", "constraints and cost functions"), arities.items())
    table(("separator size", "clusters"), (separators or {}).items())


def assignments(values: Mapping[str, Any]) -> None:
    for name, value in values.items():
        print(printable(f"{name} = {value}"))


def findings(found: Iterable[str]) -> None:
    for finding in found:
        print(f"found {finding}")


def reduction(reduced: "Reduction", with_domains: bool) -> None:
    findings(reduced.findings)
    steps = ((s.name, s.removed, s.eliminated or None, s.checks, s.branches, s.seconds) for s in reduced.steps)
    table(("step", "values removed", "variables removed", "checks", "branches", "seconds"), steps)
    table(("", "before", "after"), zip(reduced.before._fields, reduced.before, reduced.after))
    if with_domains:
        table(("variable", "values left"), ((name, str(domain)) for name, domain in reduced.domains.items()))
    meaning = {"UNSAT": "the model has no solution", "SAT": "a step found a solution", "UNKNOWN": "it is left to solve"}
    print(
        f"{reduced.status}: {meaning[reduced.status]}"
        + ("" if reduced.complete else " (a limit cut the reduction short)")
    )


def result(found: "Result", seconds: float) -> None:
    assignments(found.solution or {})
    findings(found.findings)
    from arcsieve.models.result import summary_of

    print(
        f"{summary_of(found)} ({found.backend}, {seconds:.2f} s)"
        + (f": {printable(found.reason)}" if found.reason else "")
    )


def _reasons(runs: Sequence["Run"]) -> None:
    """Below the table, which they would not fit."""
    backends: dict[str, dict[str, None]] = {}
    for run in runs:
        if run.reason is not None:
            backends.setdefault(run.reason, {})[run.backend] = None
    for reason, names in backends.items():
        print(printable(f"{', '.join(names)}: {reason}"))
    if backends:
        print()


def report(checked: "Report") -> None:
    from arcsieve.bridge.evidence.report import started_runs, what_is_known
    from arcsieve.models.result import shown

    findings(checked.findings)
    runs = started_runs(checked)
    shows_arithmetic = not all(run.exact for run in runs)
    rows = (
        (
            run.backend,
            "reduced" if run.reduced else "original",
            run.status,
            run.objective,
            None if run.status == "OPTIMUM" else run.bound,
            ("exact" if run.exact else "float") if shows_arithmetic else None,
            run.seconds,
        )
        for run in runs
    )
    table(("backend", "network", "status", "objective", "bound", "arithmetic", "seconds"), rows)
    _reasons(runs)
    answer = checked.status + ("" if checked.objective is None else f", objective {shown(checked.objective)}")
    print(f"{checked.verdict}: {answer}" + (", with a verified solution" if checked.solution is not None else ""))
    if checked.certificate is not None:
        print("certified: an independent checker accepts a DRAT proof of the SAT encoding")
    if checked.wrong:
        print(f"wrong: {', '.join(checked.wrong)}")
    if checked.reason:
        print(printable(checked.reason))
    for sentence in what_is_known(checked):
        print(sentence)


def shrunk(found: "Shrunk", files: Sequence[str]) -> None:
    if found.backend is None:
        print("the backends agree, so there is nothing to shrink")
        return
    table(("", "before", "after"), zip(found.before._fields, found.before, found.after))
    print(f"{found.backend} {found.fault}" + ("" if found.complete else " (stopped early)"))
    print(f"written: {', '.join(files)}" if files else "give -o FILE to keep the small model")


def competition(network: "Network", found: "Result") -> None:
    from arcsieve.models.formats.solutions import instantiation

    print(f"s {_COMPETITION_STATUS.get(found.status, found.status)}")
    if found.solution is not None:
        print(printable(f"v {instantiation(network, found.solution, found.objective)}"))


def verification(verified: "Verification") -> None:
    print(
        ("valid" if verified else "invalid")
        + ("" if verified.objective is None else f", objective {verified.objective}")
    )
    if verified.completed:
        print(f"variables without a value, which a search completed: {verified.completed}")
    for violation in verified.violations:
        print(printable(violation))


def lifted(values: Mapping[str, Any], objective: float | None) -> None:
    assignments(values)
    print("SAT" + ("" if objective is None else f", objective {objective}"))


def batch(rows: "Batch") -> None:
    from arcsieve.bridge.batching.batch import summary_of
    from arcsieve.bridge.reporting.page import complaint_of

    for row in (row for row in rows if row["status"] == "ERROR"):
        print(printable(row["reason"] if row["reason"].startswith(row["path"]) else f"{row['path']}: {row['reason']}"))
    for row in rows.disagreements:
        answer = " ".join(str(row[key]) for key in ("status", "objective") if row.get(key) is not None)
        print(printable(f"{row['path']}: {answer}; {complaint_of(row)}"))
    earlier = f" ({rows.skipped} done earlier)" if rows.skipped else ""
    print(f"{len(rows)} instances{earlier}: {summary_of(rows)}")
