"""Runs an external solver on a file, and reads what it prints as it comes."""

import re
import subprocess
import threading
from collections.abc import Iterator
from pathlib import Path

from arcsieve.bridge.backends.protocol import Event, Failed, Task
from arcsieve.models.display import without_colour
from arcsieve.models.runtime.orphans import as_dependent, kill
from arcsieve.models.runtime.timing import Deadline

TIME_TO_ANSWER = 0.3
"""SIGTERM comes this long before the limit, so that the solver can print its best solution."""


class SolverProcess:
    def __init__(self, task: Task, file_name: str, content: bytes, deadline: Deadline) -> None:
        (path := Path(task.folder, file_name)).write_bytes(content)
        self._command = [word.replace("{}", str(path)) for word in task.command]
        self._deadline, self._last_words, self._code = deadline, "", 0
        self.was_stopped = False

    def lines(self) -> Iterator[str]:
        with subprocess.Popen(
            self._command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            **as_dependent(),
        ) as process:
            assert process.stdout is not None
            timer = threading.Timer(
                min(1e6, max(0.0, self._deadline.remaining - TIME_TO_ANSWER)), self._stop, [process]
            )
            timer.start()
            try:
                for raw in process.stdout:
                    line = without_colour(raw).strip()
                    if line and not re.search("Exception|Error", self._last_words):
                        self._last_words = line
                    yield line
                self._code = process.wait()
            finally:
                timer.cancel()
                kill(process)

    def _stop(self, process: "subprocess.Popen[str]") -> None:
        self.was_stopped = True
        process.terminate()

    def failures(self) -> Iterator[Event]:
        """For a solver that gave no verdict: that is an error, unless we stopped it."""
        if not self.was_stopped:
            yield Failed("ERROR", f"it exited with code {self._code} and no answer: {self._last_words[:200]}")
