"""What every command does around its work: progress on stderr, reading the model, and giving the answer."""

import json
import logging
import sys
from collections.abc import Callable
from contextlib import nullcontext, redirect_stdout
from functools import partial
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

from arcsieve.bridge.cli.options import Console, Effort, Reading
from arcsieve.bridge.verbs.answers import SCHEMA, rounded
from arcsieve.models.display import printable
from arcsieve.models.errors import BackendError, ModelError
from arcsieve.models.formats.source import STANDARD_STREAM, Source, is_same_file, write_file
from arcsieve.models.runtime.limits import limited_to
from arcsieve.models.runtime.threads import within
from arcsieve.models.runtime.timing import Deadline, TimeUpError, Timings, log

if TYPE_CHECKING:
    from rich.progress import Progress

    from arcsieve.models.network import Network

Answer = TypeVar("Answer")


class Invocation(logging.Handler):
    def __init__(self, console: Console, output: Path | None = None) -> None:
        """If `output`, which is not the answer, goes to stdout, then the answer goes to stderr."""
        super().__init__()
        self.as_json, self.quiet, self.timings = console.as_json, console.quiet, Timings()
        self.source = Source("", b"")
        self.deadline = Deadline()
        self.was_interrupted = False
        self._is_stdout_taken = output == STANDARD_STREAM
        self._progress: Progress | None = None
        self._notices: set[str] = set()

    def __enter__(self) -> Self:
        log.addHandler(self)
        log.setLevel(logging.WARNING if self.quiet else logging.DEBUG)
        if sys.stderr.isatty() and not self.quiet and not (self._is_stdout_taken and sys.stdout.isatty()):
            import rich.console
            from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn

            columns = SpinnerColumn(), BarColumn(20), TextColumn("{task.description}", markup=False)
            self._progress = Progress(
                *columns, console=rich.console.Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._progress.add_task("reading", total=None)
            self._progress.start()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        log.removeHandler(self)
        log.setLevel(logging.NOTSET)
        if self._progress is not None:
            self._progress.stop()

    def emit(self, record: logging.LogRecord) -> None:
        text = printable(record.getMessage())
        if record.levelno > logging.DEBUG and text not in self._notices:  # several workers may give one notice
            self._notices.add(text)
            print(f"arcsieve: {text}", file=sys.stderr)
        elif self._progress is not None:
            task = self._progress.tasks[0]
            if counts := getattr(record, "progress", None):
                self._progress.update(
                    task.id, completed=counts[0], total=counts[1], description="{}/{} {}".format(*counts, text)
                )
            elif task.total is None:
                self._progress.update(task.id, description=text)

    def load(self, path: Path, reading: Reading, time_limit: float | None = None) -> "Network":
        """From here on, `deadline` holds what is left of the time limit."""
        from arcsieve.models.formats import detection

        self.deadline = Deadline(time_limit)
        with self.timings.phase("read"), limited_to(parse_settings(reading.limit, "--limit")):
            self.source = Source.read(path)
            try:
                return within(
                    self.deadline,
                    partial(detection.read, self.source, reading.format, reading.colors, reading.ignore_counts),
                )
            except TimeUpError:
                raise BackendError(f"{self.source.name}: the time limit came before the model was read") from None

    def call(self, verb: Callable[..., Answer], effort: Effort, *arguments: Any, **options: Any) -> Answer:
        """The verb gets what is left of the time limit. After Ctrl-C, its answer is what it had by then."""
        from arcsieve.models.result import Interrupted

        time_limit = effort.time_limit and self.deadline.remaining
        try:
            return verb(*arguments, time_limit=time_limit, workers=effort.workers, seed=effort.seed, **options)
        except Interrupted as interruption:
            self.was_interrupted = True
            return cast(Answer, interruption.result)

    def stream(self, line: str) -> None:
        write_file(STANDARD_STREAM, line.encode() + b"\n")

    def answer(
        self,
        content: dict[str, Any],
        show: Callable[[], None] = lambda: None,
        seconds: dict[str, float] | None = None,
        copy: Path | None = None,
    ) -> None:
        """Print the JSON if it was asked for, and otherwise `show` the answer to people."""
        text = json.dumps({"schema": SCHEMA, **content, "seconds": rounded(self.timings.finished(seconds))})
        if copy is not None and copy != STANDARD_STREAM:
            write_file(copy, text.encode() + b"\n")
        with redirect_stdout(sys.stderr) if self._is_stdout_taken else nullcontext():
            if self.as_json or copy == STANDARD_STREAM:
                print(text)
            elif not (self._is_stdout_taken and self.quiet):
                show()
        if self.was_interrupted:
            raise KeyboardInterrupt


def protect(inputs: list[Path], *outputs: Path | None) -> None:
    """Refuse, before any work, an output that would destroy an input or that has nowhere to go."""
    if inputs.count(STANDARD_STREAM) > 1 or outputs.count(STANDARD_STREAM) > 1:
        raise ModelError("- can stand for one input and one output only")
    taken = [path for path in inputs if path != STANDARD_STREAM]
    for output in (path for path in outputs if path is not None and path != STANDARD_STREAM):
        if any(is_same_file(output, path) for path in taken):
            raise ModelError(f"{output}: this command already uses that file; choose another for the output")
        if not output.parent.is_dir():
            raise ModelError(f"{output}: there is no folder {output.parent}")
        taken.append(output)


def parse_params(settings: list[str] | None, flag: str = "--param") -> dict[str, Any]:
    params: dict[str, list[str]] = {}
    for setting in settings or ():
        name, equals, value = setting.partition("=")
        if not equals:
            raise ModelError(f"{flag} takes NAME=VALUE, not {setting}")
        params.setdefault(name.strip(), []).append(value.strip())
    return params


def parse_settings(settings: list[str] | None, flag: str) -> dict[str, str]:
    return {name: values[-1] for name, values in parse_params(settings, flag).items()}


def backend_list(backends: str | None, solvers: list[str] | None) -> list[str] | None:
    """None leaves the choice to `check`."""
    if backends is None and not solvers:
        return None
    return [*map(str.strip, (backends or "cpsat,sat,mac,btd").split(",")), *(solvers or ())]
