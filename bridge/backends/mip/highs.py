"""The backend `highs`: HiGHS on the linearisation."""

from collections.abc import Iterator

from arcsieve.bridge.backends.mip.engines import HIGHS
from arcsieve.bridge.backends.mip.search import search
from arcsieve.bridge.backends.protocol import Event, Task


def run(task: Task) -> Iterator[Event]:
    return search(task, HIGHS)
