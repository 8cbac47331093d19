"""The command `review`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from arcsieve.bridge.cli import options
from arcsieve.bridge.cli.endings import DONE, NO_ANSWER, WRONG
from arcsieve.bridge.cli.invocation import Invocation, protect
from arcsieve.bridge.verbs import answers
from arcsieve.bridge.verbs.review.limits import SECONDS


def review(
    file: options.File,
    reading: options.Reading,
    console: options.Console,
    solution: Annotated[Path | None, Argument(help=f"{options.SOLUTION_HELP} [default: solve the model]")] = None,
    output: Annotated[
        Path | None,
        Option("-o", metavar="FILE", help="Write it there too: a page if the name ends in .html, else JSON."),
    ] = None,
    time_limit: Annotated[float, Option(metavar="SECONDS", help="Stop after this long, reading included.")] = SECONDS,
    workers: options.Workers = None,
    seed: options.Seed = 0,
) -> None:
    """Point out likely mistakes, what the objective is made of, and what each rule costs."""
    from arcsieve.bridge.verbs.review import reviewing
    from arcsieve.models.formats.source import write_file

    protect([file] if solution is None else [file, solution], output)
    with Invocation(console) as run:
        network = run.load(file, reading, time_limit)
        found = run.call(reviewing.review, options.Effort(time_limit, workers, seed), network, solution)
    if output is not None and output.suffix.lower() in (".html", ".htm"):
        write_file(output, found.to_html().encode())
        output = None
    run.answer(answers.of_review(found), lambda: print(found), found.seconds, output)
    raise Exit({"INVALID": WRONG, "SAT": DONE, "OPTIMUM": DONE, "UNSAT": DONE}.get(found.status, NO_ANSWER))
