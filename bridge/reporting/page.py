"""Batch results as one self-contained HTML page, or as CSV."""

import csv
import io
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

from arcsieve.bridge.batching.batch import Batch
from arcsieve.bridge.batching.results import ResultRow
from arcsieve.bridge.reporting.charts import Times, cactus, scatter
from arcsieve.models.display import html_page, html_table, printable
from arcsieve.models.result import gap_of

MOST_SCATTERS = 6
_COLUMNS = ("path", "run", "status", "objective", "bound", "backend", "verdict", "wrong", "unexpected", "reason")


def settled_in(answer: Mapping[str, Any], seconds: float | None) -> float | None:
    """A solution settles an instance only if there is no objective."""
    is_settled = answer["status"] in ("UNSAT", "OPTIMUM") or (answer["status"] == "SAT" and not answer.get("sense"))
    return seconds if is_settled else None


def _runs_of(row: ResultRow) -> list[ResultRow]:
    """When the reducers refute a model no backend sees it, but with reducing each has settled it."""
    runs = row.get("runs") or []
    if any(run["backend"] == "reduce" and run["status"] == "UNSAT" for run in runs):
        return runs + [{**run, "reduced": True, "status": "UNSAT", "seconds": 0} for run in runs if not run["reduced"]]
    return runs


def series_of(files: Mapping[str, Sequence[ResultRow]]) -> dict[str, Times]:
    """One for each backend of each file. A wrong answer settles nothing."""
    series: dict[str, dict[str, float | None]] = defaultdict(dict)
    for file, rows in files.items():
        prefix = f"{file}: " * (len(files) > 1)
        for row in rows:
            for run in _runs_of(row):
                name = "the reducers" if run["backend"] == "reduce" else run["backend"] + ", reduced" * run["reduced"]
                seconds = run["seconds"] + row["seconds"].get("reduce", 0) * (
                    run["reduced"] and run["backend"] != "reduce"
                )
                is_wrong = run["backend"] in row["wrong"]
                series[prefix + name][row["path"]] = None if is_wrong else settled_in({**row, **run}, seconds)
            if row["run"] != "check":
                options = row.get("options", {})
                name = "the reducers" if row["run"] == "reduce" else options.get("backend", "auto").partition("=")[0]
                seconds = None if row.get("unexpected") else settled_in(row, row["seconds"].get("total"))
                series[prefix + name + ", unreduced" * ("reduce" in options)][row["path"]] = seconds
    return dict(series)


def _scatters(series: Mapping[str, Times]) -> str:
    """Between the backends on the original networks, unless there is only one."""
    plain = [name for name in series if not name.endswith((", reduced", "the reducers"))]
    pairs = [
        (a, b) for a, b in combinations(plain if len(plain) > 1 else series, 2) if series[a].keys() & series[b].keys()
    ]
    charts = [scatter((a, b), series[a], series[b]) for a, b in pairs[:MOST_SCATTERS]]
    return "".join(charts) or "<p>This needs two backends: run <code>check</code>, or give several results files.</p>"


def _reducers(rows: Sequence[ResultRow]) -> str:
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    for step in (step for row in rows for step in row.get("steps", ())):
        totals[step["name"]].update({key: step[key] for key in ("removed", "eliminated", "seconds")})
        totals[step["name"]].update(runs=1, useful=int(step["removed"] > 0))
    headers = ("step", "ran on", "removed something from", "values removed", "variables removed", "seconds")
    keys = ("runs", "useful", "removed", "eliminated", "seconds")
    return (
        html_table(headers, ([name, *(total[key] for key in keys)] for name, total in totals.items()))
        if totals
        else "<p>None ran.</p>"
    )


def complaint_of(row: ResultRow) -> str:
    known = " ".join(str(part) for part in row.get("expected", {}).values() if part is not None)
    return "; ".join(filter(None, [row.get("reason"), f"expected {known}" if row.get("unexpected") else None]))


def _gap(row: ResultRow, form: str) -> str | None:
    objective, bound = row.get("objective"), row.get("bound")
    if isinstance(objective, int | float) and isinstance(bound, int | float):
        return form.format(gap_of(objective, bound))
    return None


def page(files: Mapping[str, Sequence[ResultRow]]) -> str:
    rows, series = Batch(row for part in files.values() for row in part), series_of(files)
    wrong = [
        (r["path"], r["status"], r.get("objective"), ", ".join(r.get("wrong", ())), complaint_of(r))
        for r in rows.disagreements
    ]
    keys = ("path", "status", "objective", "bound")
    every = (
        [*map(row.get, keys), _gap(row, "{:.1%}"), row.get("verdict"), row["seconds"].get("total"), row.get("reason")]
        for row in rows
    )
    verdicts = rows.verdicts
    unsettled = verdicts.get("INCONCLUSIVE")
    no_disagreement = f"<p>None, but {unsettled} of the checks are inconclusive.</p>" if unsettled else "<p>None.</p>"
    sections = {"Verdicts": html_table(list(verdicts), [list(verdicts.values())])} if verdicts else {}
    sections |= {
        "Answers": html_table(list(rows.statuses), [list(rows.statuses.values())]),
        "Disagreements": html_table(("path", "status", "objective", "wrong", "why"), wrong)
        if wrong
        else no_disagreement,
        "Instances settled": cactus(series),
        "Backend against backend": _scatters(series),
        "What each reducer removed": _reducers(rows),
        "Every instance": html_table([*keys, "gap", "verdict", "seconds", "reason"], every),
    }
    body = "\n".join(f"<h2>{title}</h2>\n{content}" for title, content in sections.items())
    return html_page("arcsieve report", body)


def as_csv(files: Mapping[str, Sequence[ResultRow]]) -> str:
    writer = csv.writer(text := io.StringIO())
    writer.writerow([*_COLUMNS, "seconds", "values_removed", "results", "gap"])
    for file, rows in files.items():
        for row in rows:
            removed = sum(step["removed"] for step in row["steps"]) if row.get("steps") else None
            cells = [*map(row.get, _COLUMNS), row["seconds"].get("total"), removed, file, _gap(row, "{:.6g}")]
            writer.writerow(map(_inert, cells))
    return text.getvalue()


def _inert(cell: Any) -> Any:
    """A terminal would obey control characters, and a spreadsheet would run text that starts like a formula."""
    if isinstance(cell, list):
        cell = " ".join(cell)
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
