"""A review as HTML with inline plots: a page of its own, or a part of a notebook's."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from html import escape
from typing import TYPE_CHECKING

from arcsieve.bridge.verbs.review import limits, text
from arcsieve.models import drawing
from arcsieve.models.display import printable
from arcsieve.models.result import shown

if TYPE_CHECKING:
    from arcsieve.bridge.verbs.review.findings import Progress, Review

_BAR = 140
_LEGEND = 110
_STYLE = """<style>
.arcsieve table th, .arcsieve table td { text-align: left; vertical-align: top; overflow-wrap: break-word }
.arcsieve table .number { text-align: right; white-space: nowrap }
.arcsieve li { margin-bottom: .5em }
</style>"""


def fragment_of(review: Review) -> str:
    return "\n".join([f'<div class="arcsieve">{_STYLE}', *_sections(review), "</div>"])


def _sections(review: Review) -> Iterator[str]:
    yield f"<p><b>{_prose(text.headline(review))}</b></p>"
    yield "<h2>Likely mistakes</h2>"
    entries = (f"<li><b>{_safe(text.label(r))}</b><br>{_prose(r.message)}</li>" for r in review.remarks)
    yield f"<ul>{''.join(entries)}</ul>" if review.remarks else f"<p>{text.NO_REMARKS}</p>"
    yield f"<p>{text.doubts(review)}</p>"
    if costs := review.costs:
        yield f"<h2>{text.COSTS}</h2>"
        rows = ((shown(c.cost), c.group, c.source, text.largest(c, limits.KEPT_ITEMS // 2)) for c in costs)
        yield _table(("cost", "terms", "line", "largest"), 1, rows, [cost.cost for cost in costs])
    if prices := review.prices:
        yield f"<h2>{text.PRICES}</h2>"
        gains = ((text.gain(price), text.gain(price.eased), price.group, price.source) for price in prices)
        yield _table(("dropped", "eased by 1", "constraints", "line"), 2, gains, [price.gain for price in prices])
    yield f"<p>{_prose(text.caveats(review))}</p>"
    if review.progress is not None:
        yield f"<h2>Objective and bound over time</h2><p>{_prose(text.course(review.progress))}</p>"
        yield _plot(review.progress)


def _safe(words: str) -> str:
    return escape(printable(words))


def _prose(words: str) -> str:
    return re.sub(r"`([^`]*)`", r"<code>\1</code>", _safe(words))


def _table(headers: Sequence[str], numbers: int, rows: Iterable[Sequence[str | None]], sizes: Sequence[float]) -> str:
    """So many columns are numbers, and come first. Each row starts with a bar for its size."""
    cells, largest = list(rows), max(map(abs, sizes)) or 1
    filled = [place for place in range(len(headers)) if any(row[place] for row in cells)]

    def line(tag: str, bar: str, row: Sequence[str | None]) -> str:
        opening = {place: f'{tag} class="number"' if place < numbers else tag for place in filled}
        others = "".join(f"<{opening[place]}>{_safe(row[place] or '')}</{tag}>" for place in filled)
        return f"<tr><{tag}>{bar}</{tag}>{others}</tr>"

    body = "".join(line("td", _bar(size / largest), row) for size, row in zip(sizes, cells))
    return f"<table><thead>{line('th', '', headers)}</thead><tbody>{body}</tbody></table>"


def _bar(share: float) -> str:
    width, colour = _BAR * abs(share), drawing.COLOURS[share < 0]
    bar = f'<rect x="{_BAR - width:.1f}" width="{width:.1f}" height="12" fill="{colour}"/>'
    return f'<svg width="{_BAR}" height="12" style="max-width: none" aria-hidden="true">{bar}</svg>'


def _plot(progress: Progress) -> str:
    """First solutions and bounds can be far out, so the axis shows no more than a few times the last gap."""
    steps, last = progress.steps, progress.steps[-1]
    series = {"objective": [(s.seconds, s.objective) for s in steps], "bound": [(s.seconds, s.bound) for s in steps]}
    known = [value for points in series.values() for _, value in points if value is not None]
    ends = [value for value in (last.objective, last.bound) if value is not None]
    reach = limits.PLOTTED_GAPS * (max(ends) - min(ends)) or math.inf
    low, high = max(min(known), min(ends) - reach), min(max(known), max(ends) + reach)
    up, height = _axis(low, high)
    across, moment = _axis(0, max(progress.seconds, last.seconds))
    marks = []
    for number, (name, points) in enumerate(series.items()):
        places = [(moment(seconds), height(value)) for seconds, value in points if value is not None]
        untils = [x for x, _ in places[1:]] + [moment(progress.seconds)]
        marks += drawing.curve(number, name, [at for (x, y), end in zip(places, untils) for at in ((x, y), (end, y))])
    return drawing.chart(across, up, ("seconds", ""), marks, drawing.WIDTH + _LEGEND)


def _axis(low: float, high: float) -> tuple[drawing.Ticks, Callable[[float], float]]:
    """Round ticks that cover this range, and the share of the axis for a value. One beyond it lies on its edge."""
    step = drawing.round_step(high - low or abs(high) or 1)
    first = math.floor(low / step)
    count = max(1, math.ceil(high / step) - first)
    ticks = [(place / count, f"{(first + place) * step:.5g}") for place in range(count + 1)]
    return ticks, lambda value: min(1, max(0, (value / step - first) / count))
