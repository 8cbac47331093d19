"""The commands `batch` and `report`."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from arcsieve.bridge.cli import options
from arcsieve.bridge.cli.endings import DONE, NO_ANSWER, WRONG
from arcsieve.bridge.cli.invocation import Invocation, backend_list, parse_params, parse_settings, protect
from arcsieve.models.errors import ModelError


def batch(
    paths: Annotated[list[str], Argument(help="Files, folders or glob patterns.")],
    reading: options.Reading,
    console: options.Console,
    verb: Annotated[str, Option("--run", metavar="reduce|solve|check", help="What to do with each.")] = "solve",
    output: Annotated[
        Path | None,
        Option("-o", metavar="FILE", help="Write the results there, as JSON lines. The same command resumes."),
    ] = None,
    jobs: Annotated[int | None, Option(metavar="N", help="Run so many files at once. [default: every core]")] = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Stop each file after this long, reading included.")
    ] = None,
    memory_limit: Annotated[
        str | None, Option(metavar="MB", help="Stop a file that needs more memory, in megabytes or as in 4G.")
    ] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    expect: Annotated[
        Path | None,
        Option(metavar="CSV", help="Compare with known answers, in the columns path, status and objective."),
    ] = None,
    fail_inconclusive: Annotated[
        bool, Option("--fail-inconclusive", help="Exit with 3 if a check is inconclusive.")
    ] = False,
    keep: options.Keep = "all",
    backend: options.Backend = "auto",
    backends: options.Backends = None,
    solver: options.Solvers = None,
    no_reduce: options.NoReduce = False,
    steps: options.Steps = None,
    param: options.Params = None,
    failed_values: options.FailedValues = "off",
    btd: options.Btd = None,
    wait: options.Wait = False,
    certify: options.Certify = False,
    workers: options.Workers = None,
    seed: options.Seed = 0,
) -> None:
    """Reduce, solve or check many files."""
    from arcsieve.bridge.batching.batch import batch as run_batch
    from arcsieve.bridge.cli import printing
    from arcsieve.models.formats.source import STANDARD_STREAM

    if fail_inconclusive and verb != "check":
        raise ModelError("--fail-inconclusive goes with --run check")
    streams = output in (None, STANDARD_STREAM)
    chosen: dict[str, Any] = {
        "backends": backend_list(backends, solver) if backends or solver else None,
        "params": parse_params(param),
        "btd": parse_settings(btd, "--btd"),
        "limits": parse_settings(reading.limit, "--limit"),
        "keep": keep,
        "backend": backend,
        "reduce": not no_reduce,
        "steps": steps,
        "failed_values": failed_values,
        "wait": wait,
        "certify": certify,
        "workers": workers,
        "seed": seed,
        "format": reading.format,
        "colors": reading.colors,
        "ignore_counts": reading.ignore_counts,
        "jobs": jobs,
    }
    with Invocation(console, STANDARD_STREAM if streams else None) as run:
        rows = run_batch(
            paths,
            verb,
            output=None if streams else output,
            time_limit=time_limit,
            memory_limit=None if memory_limit is None else _megabytes(memory_limit),
            scheduler=scheduler,
            expect=expect,
            on_row=(lambda row: run.stream(json.dumps(row))) if streams else None,
            **chosen,
        )
    content = {"instances": len(rows), "skipped": rows.skipped, "statuses": rows.statuses, "verdicts": rows.verdicts}
    run.answer({**content, "disagreements": [row["path"] for row in rows.disagreements]}, lambda: printing.batch(rows))
    if rows.disagreements:
        raise Exit(WRONG)
    raise Exit(NO_ANSWER if fail_inconclusive and rows.verdicts["INCONCLUSIVE"] else DONE)


def _megabytes(text: str) -> float:
    digits = text.upper().removesuffix("B").removesuffix("I")
    try:
        return float(digits[:-1]) * 1024 if digits.endswith("G") else float(digits.removesuffix("M"))
    except ValueError:
        raise ModelError(f"--memory-limit takes megabytes, or a size such as 4G, not {text}") from None


def report(
    files: Annotated[list[Path], Argument(help="Results of `batch`; several to compare them.")],
    console: options.Console,
    output: Annotated[
        Path | None, Option("-o", metavar="FILE", help="Write this .html or .csv file. [default: HTML on stdout]")
    ] = None,
    as_csv: Annotated[bool, Option("--csv", help="Write CSV, whatever the name.")] = False,
) -> None:
    """Turn batch results into one self-contained page, or into CSV."""
    from arcsieve.bridge.batching.results import read_rows
    from arcsieve.bridge.reporting import page
    from arcsieve.models.formats.source import STANDARD_STREAM, plain_name, write_file

    protect(files, output := output or STANDARD_STREAM)
    with Invocation(console, output) as run:
        is_distinct = len({path.stem for path in files}) == len(files)
        results = {path.stem if is_distinct else str(path): read_rows(path) for path in files}
        text = (page.as_csv if as_csv or plain_name(output).endswith(".csv") else page.page)(results)
        write_file(output, text.encode(errors="backslashreplace"))
    run.answer({"path": str(output), "instances": sum(map(len, results.values()))})
