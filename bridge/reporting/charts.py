"""Cactus and scatter plots of a batch."""

import math
from collections.abc import Iterable, Mapping

from arcsieve.models.drawing import COLOURS, WIDTH, chart, curve, dot, round_step, x_of, y_of

LEGEND_WIDTH = 260
QUICKEST = 0.001

Times = Mapping[str, float | None]
"""For each instance that was tried, its seconds, or None if it was not settled."""


class _Seconds:
    """A logarithmic axis that runs between powers of ten."""

    def __init__(self, seconds: Iterable[float | None]) -> None:
        known = [max(QUICKEST, value) for value in seconds if value is not None] or [1.0]
        self.low = math.floor(math.log10(min(known)))
        self.high = max(self.low + 1, math.ceil(math.log10(max(known))))

    def share(self, seconds: float) -> float:
        return (math.log10(max(QUICKEST, seconds)) - self.low) / (self.high - self.low)

    def ticks(self) -> list[tuple[float, str]]:
        return [(self.share(10.0**power), f"{10.0**power:g}") for power in range(self.low, self.high + 1)]


def cactus(series: Mapping[str, Times]) -> str:
    """How many instances each settles within a time."""
    solved = {name: sorted((s, path) for path, s in times.items() if s is not None) for name, times in series.items()}
    axis = _Seconds(seconds for points in solved.values() for seconds, _ in points)
    most = max([1, *map(len, solved.values())])
    step = max(1, round(round_step(most)))
    marks = []
    for number, (name, points) in enumerate(sorted(solved.items(), key=lambda item: -len(item[1]))):
        places = [((rank + 1) / most, axis.share(seconds)) for rank, (seconds, _) in enumerate(points)]
        marks += curve(number, f"{name} ({len(points)})", places)
        for place, (seconds, path) in zip(places, points) if most <= 100 else ():
            marks.append(dot(*place, COLOURS[number % len(COLOURS)], f"{path}: {seconds:.3f} s", 2))
    across = [(count / most, str(count)) for count in range(0, most + 1, step)]
    return chart(across, axis.ticks(), ("instances settled", "seconds for one instance"), marks, WIDTH + LEGEND_WIDTH)


def scatter(names: tuple[str, str], first: Times, second: Times) -> str:
    """An instance that one of the two did not settle lies on that one's far edge."""
    shared = [path for path in first if path in second]
    axis, scale = _Seconds(times[path] for times in (first, second) for path in shared), 0.92

    def place(seconds: float | None) -> float:
        return 1.0 if seconds is None else scale * axis.share(seconds)

    marks = [f'<path d="M{x_of(0)} {y_of(0)}L{x_of(1)} {y_of(1)}" stroke="#888" stroke-dasharray="4"/>']
    marks += [dot(place(first[p]), place(second[p]), COLOURS[None in (first[p], second[p])], p, 3.5) for p in shared]
    ticks = [*((scale * share, label) for share, label in axis.ticks()), (1.0, "open")]
    return chart(ticks, ticks, (f"{names[0]} (seconds)", f"{names[1]} (seconds)"), marks, WIDTH)
