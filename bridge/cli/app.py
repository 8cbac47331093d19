"""The entry points. They import next to nothing, so that a signal or a failure during the imports is handled too."""

import sys
from importlib import import_module

from arcsieve.bridge.cli import endings


def main() -> None:
    _run("arcsieve.bridge.cli.program")


def minizinc_main() -> None:
    _run("arcsieve.bridge.cli.minizinc.program")


def _run(program: str) -> None:
    termination = endings.Termination()
    try:
        termination.install()
        import_module(program).run()
    except SystemExit as ending:
        if endings.stems_from(ending, BrokenPipeError):  # Typer would call that 1
            sys.exit(endings.CLOSED_PIPE)
        if ending.code != endings.INTERRUPTED:
            raise
        code = endings.INTERRUPTED
    except BaseException as error:
        code = endings.report(error)
    else:
        return
    if code == endings.INTERRUPTED and termination.was_asked:
        code = endings.TERMINATED
    sys.exit(code)
