"""Time limits, timings and progress."""

import gc
import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

from arcsieve.models.errors import ModelError

T = TypeVar("T")

log = logging.getLogger("arcsieve")
"""Notices at level INFO, and progress at level DEBUG."""
log.addHandler(logging.NullHandler())


class TimeUpError(Exception):
    """Raised by `Deadline.poll` to leave work that cannot stop halfway."""


now = time.perf_counter


class Deadline:
    def __init__(self, seconds: float | None = None, is_over: Callable[[], bool] = lambda: False) -> None:
        """It also passes whenever `is_over` says so."""
        if seconds is not None and not seconds >= 0:
            raise ModelError(f"the time limit is {seconds}; it must be a number of seconds, 0 or more")
        self.is_called_off = False
        self._is_over = is_over
        self._end = math.inf if seconds is None else now() + seconds

    @property
    def remaining(self) -> float:
        return max(0.0, self._end - now())

    @property
    def limit(self) -> float | None:
        """What remains, as a time limit."""
        return None if self._end == math.inf else self.remaining

    @property
    def passed(self) -> bool:
        return self.is_called_off or now() >= self._end or self._is_over()

    def call_off(self) -> None:
        """Make it pass now. Any thread may."""
        self.is_called_off = True

    def poll(self) -> None:
        if self.passed:
            raise TimeUpError

    def during(self, things: Iterable[T]) -> Iterator[T]:
        """It polls before each."""
        for thing in things:
            self.poll()
            yield thing

    def within(self, seconds: float) -> "Deadline":
        """One that passes sooner, and whenever this one does."""
        return Deadline(min(seconds, self.remaining), lambda: self.passed)

    def share(self, fraction: float) -> "Deadline":
        """One that passes after that part of what remains."""
        return self.within(fraction * self.remaining)


class Timings(dict[str, float]):
    """Seconds by phase, as the `seconds` key of the JSON output gives them. The phases add up to the total."""

    def __init__(self) -> None:
        super().__init__()
        self.start = self._since = now()
        self._phase: str | None = None

    def switch(self, name: str | None) -> None:
        """From now on, time belongs to this phase."""
        moment = now()
        if self._phase is not None:
            self[self._phase] = self.get(self._phase, 0.0) + moment - self._since
        self._phase = name
        self._since = moment

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        outer = self._phase
        self.switch(name)
        try:
            yield
        finally:
            self.switch(outer)

    def finished(self, inner: Mapping[str, float] | None = None) -> dict[str, float]:
        """With the phases of a verb that ran meanwhile. What no phase claims, such as imports, is `setup`."""
        self.switch(self._phase)
        phases = dict(self)
        for name, seconds in (inner or {}).items():
            if name not in ("setup", "total"):
                phases[name] = phases.get(name, 0.0) + seconds
        total = self._since - self.start
        return phases | {"setup": max(0.0, total - sum(phases.values())), "total": total}


def collect_seldom() -> None:
    """For a process of our own. Models are millions of objects and few cycles, and a full collection takes 0.1 s."""
    gc.set_threshold(100_000, 20, 20)


@contextmanager
def collector_paused() -> Iterator[None]:
    """For building millions of objects that all stay alive: the cycle collector would walk them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
