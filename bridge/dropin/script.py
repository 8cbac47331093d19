"""`arcsieve run`: the user's unchanged script, on our solver."""

import runpy
import sys
import threading
import traceback
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

from arcsieve.bridge.dropin.explaining import Explainer
from arcsieve.bridge.dropin.installing import Solved, installed
from arcsieve.bridge.dropin.reviewing import Reviewer
from arcsieve.bridge.dropin.sources import bytes_with_sources
from arcsieve.models.errors import ModelError
from arcsieve.models.formats.source import write_file


class Journal:
    """With a `folder`, it keeps each model, before it is solved, and its parameters, its response and its review."""

    def __init__(self, folder: Path | None, explainer: Explainer, reviewer: Reviewer | None) -> None:
        self.solves: list[Solved] = []
        self._folder = folder
        self._explainer = explainer
        self._reviewer = reviewer
        self._numbers = count(1)
        self._current = threading.local()

    def before(self, model: Any, solver: Any) -> None:
        if self._folder is None:
            return
        stems = (self._folder / f"solve-{number:03}" for number in self._numbers)
        self._current.stem = stem = next(stem for stem in stems if not stem.with_suffix(".pb").exists())
        write_file(stem.with_suffix(".pb"), bytes_with_sources(model))
        write_file(stem.with_suffix(".parameters.txt"), str(solver.parameters).encode())

    def after(self, model: Any, solver: Any, solved: Solved) -> None:
        self.solves.append(solved)
        if self._folder is not None:
            write_file(self._current.stem.with_suffix(".response.txt"), str(solver.response_proto).encode())
        if text := self._explainer.text_for(model, solver, solved):
            print(text, file=sys.stderr)
        page = self._folder and self._current.stem.with_suffix(".review.html")
        if self._reviewer is not None and (text := self._reviewer.text_for(solver, solved, page)):
            print(text, file=sys.stderr)


def run_script(
    script: Path, arguments: Sequence[str], journal: Journal, check: bool, check_time_limit: float | None
) -> int:
    """As `python script` would, and with the exit code that it would give."""
    if not script.exists():
        raise ModelError(f"{script}: there is no such script")
    argv, path = sys.argv, list(sys.path)
    sys.argv = [str(script), *arguments]
    sys.path.insert(0, str(script.resolve().parent))
    try:
        with installed(journal, check, check_time_limit):
            runpy.run_path(str(script), run_name="__main__")
    except SystemExit as ending:
        return _code_of(ending)
    except Exception as error:
        _print_traceback(error, script)
        return 1
    finally:
        sys.argv = argv
        sys.path[:] = path
    return 0


def _code_of(ending: SystemExit) -> int:
    if ending.code is None or isinstance(ending.code, int):
        return ending.code or 0
    print(ending.code, file=sys.stderr)
    return 1


def _print_traceback(error: Exception, script: Path) -> None:
    """Without the frames that led to the script."""
    trace = error.__traceback__
    while trace is not None and trace.tb_frame.f_code.co_filename != str(script):
        trace = trace.tb_next
    traceback.print_exception(type(error), error, trace)
