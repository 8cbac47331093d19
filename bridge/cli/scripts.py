"""The command `run`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from arcsieve.bridge.cli.endings import DONE, WRONG
from arcsieve.bridge.verbs.review.limits import SECONDS as REVIEW_SECONDS
from arcsieve.models.display import printable
from arcsieve.models.errors import ModelError

SCRIPT_TAKES_THE_REST = {"allow_interspersed_args": False, "ignore_unknown_options": True}


def run(
    script: Annotated[Path, Argument(help="A Python script that uses CP-SAT, itself or through a library.")],
    arguments: Annotated[list[str] | None, Argument(metavar="[ARGS]...", help="They go to the script.")] = None,
    check: Annotated[bool, Option("--check", help="Cross-check each answer with other engines.")] = False,
    check_time_limit: Annotated[
        float, Option(min=0, metavar="SECONDS", help="The most that one cross-check may take.")
    ] = 10,
    review: Annotated[
        bool, Option("--review", help="Review each solve: likely mistakes, costs, and the price of each rule.")
    ] = False,
    review_time_limit: Annotated[
        float, Option(min=0, metavar="SECONDS", help="The most that one review may take.")
    ] = REVIEW_SECONDS,
    save: Annotated[
        Path | None, Option(metavar="FOLDER", help="Keep each model there, with its parameters and its response.")
    ] = None,
    explain: Annotated[
        int, Option(min=0, metavar="N", help="Explain the first N infeasible solves, each from a line of its own.")
    ] = 3,
    no_explain: Annotated[bool, Option("--no-explain", help="Explain no infeasible solve.")] = False,
    quiet: Annotated[bool, Option("--quiet", "-q", help="Print only the solves that are contradicted.")] = False,
) -> None:
    """Run an unchanged script with arcsieve.CpSolver in place of CP-SAT's."""
    from arcsieve.bridge.dropin.explaining import Explainer
    from arcsieve.bridge.dropin.reviewing import Reviewer
    from arcsieve.bridge.dropin.script import Journal, run_script

    if save is not None:
        save = save.resolve()  # the script may change directory
        if save.exists() and not save.is_dir():
            raise ModelError(f"{save}: --save takes a folder, and this is a file")
        save.mkdir(parents=True, exist_ok=True)
    journal = Journal(
        save, Explainer(0 if no_explain or quiet else explain), Reviewer(review_time_limit) if review else None
    )
    try:
        code = run_script(script, arguments or [], journal, check, check_time_limit)
    finally:
        sys.stdout.flush()
        for solved in journal.solves:
            if solved.is_contradicted or not quiet:
                print(printable(f"arcsieve: {solved}"), file=sys.stderr)
                for finding in solved.findings:
                    print(printable(f"  found {finding}"), file=sys.stderr)
        if not journal.solves and not quiet:
            print("arcsieve: the script solved no CP-SAT model in this process", file=sys.stderr)
    is_contradicted = any(solved.is_contradicted for solved in journal.solves)
    raise Exit(code or (WRONG if is_contradicted else DONE))
