"""The `arcsieve` program. Each command imports what it needs only when it runs, so that `--help` is instant."""

import functools
import io
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from arcsieve import __version__
from arcsieve.bridge.cli import (
    batching,
    checking,
    diagnosing,
    endings,
    files,
    options,
    reducing,
    reviewing,
    scripts,
    solving,
)
from arcsieve.bridge.cli.minizinc import registering
from arcsieve.models.runtime.timing import collect_seldom

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"arcsieve {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Solve CP-SAT and other constraint models faster, confirm the answers, and explain infeasibility."""


def _with_exit_codes(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            try:
                command(**arguments)
            finally:
                sys.stdout.flush()
        except typer.Exit:
            raise
        except (Exception, KeyboardInterrupt) as error:
            raise typer.Exit(endings.report(error)) from None

    return guarded


app.command(context_settings=scripts.SCRIPT_TAKES_THE_REST)(_with_exit_codes(scripts.run))
for _command in (
    files.info,
    reducing.reduce,
    reducing.lift,
    solving.solve,
    checking.check,
    checking.verify,
    reviewing.review,
    diagnosing.explain,
    diagnosing.repair,
    diagnosing.shrink,
    files.convert,
    files.generate,
    batching.batch,
    batching.report,
    solving.warm,
    registering.register,
):
    app.command()(_with_exit_codes(options.ungrouped(_command)))


def run() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    collect_seldom()
    app(prog_name="arcsieve")
