"""What a parent and its worker say to each other, beside tasks and events."""

from typing import NamedTuple


class Stop(NamedTuple):
    """To the worker: end the task as if its time were up."""


class Ready(NamedTuple):
    """The worker has imported its solver."""


class Started(NamedTuple):
    """The worker has its solver and the task."""


class Logged(NamedTuple):
    level: int
    text: str


class Finished(NamedTuple):
    """The task is over, and the worker is free."""
