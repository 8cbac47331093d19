"""The backend `scip`: SCIP on the linearisation."""

from collections.abc import Iterator

from arcsieve.bridge.backends.mip.engines import SCIP
from arcsieve.bridge.backends.mip.search import search
from arcsieve.bridge.backends.protocol import Event, Task


def run(task: Task) -> Iterator[Event]:
    return search(task, SCIP)
