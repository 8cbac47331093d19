"""Delta debugging by deletion."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")


def deletions(items: Sequence[T], is_enough: Callable[[list[T]], bool]) -> Iterator[list[T]]:
    """Ever shorter lists that are enough. It deletes halves, then quarters, and at last each item, the last first."""
    kept, size = list(items), len(items)
    while kept and size:
        end = len(kept)
        while end > 0:
            start = max(0, end - size)
            if is_enough(shorter := kept[:start] + kept[end:]):
                yield (kept := shorter)
            end = start
        size = 0 if size == 1 else min((size + 1) // 2, max(1, len(kept) // 2))
