"""A review as a screenful of text. The page uses the same sentences."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from arcsieve.bridge.verbs.review import limits
from arcsieve.bridge.verbs.review.survey import shortened
from arcsieve.models.display import counted, printable
from arcsieve.models.result import gap_of, shown
from arcsieve.models.sources import THROUGH

if TYPE_CHECKING:
    from arcsieve.bridge.verbs.review.findings import Cost, Price, Progress, Remark, Review

NO_REMARKS = "No likely mistake was found."
COSTS = "What the objective is made of"
PRICES = "What it gains if a family of constraints is dropped, or its limits are each eased by 1"
_WITHOUT_SOLUTION = {
    "UNSAT": "the model has no solution. `explain` says why, and `repair` what to change",
    "INVALID": "the given solution is not a solution of the model",
    "UNKNOWN": "the time limit came before any solution. Give it longer, or give it a solution",
}


def headline(review: Review) -> str:
    if review.solution is None:
        return f"{review.status}: {review.reason or _WITHOUT_SOLUTION.get(review.status)}."
    if review.objective is None or review.best is None:
        return f"{review.status}: the model has a solution, and no objective."
    line = f"{review.status}: objective {shown(review.objective)}"
    if review.status != "OPTIMUM" and review.bound is not None:
        line += f", bound {shown(review.bound)}, gap {gap_of(review.objective, review.bound):.1%}"
    if review.best != review.objective:
        line += f". The model has a better solution, with the objective {shown(review.best)}"
    return f"{line}." if review.reason is None else f"{line}: {review.reason}."


def course(progress: Progress) -> str:
    bound = "there was no bound" if progress.bound_moved is None else f"the bound at {progress.bound_moved:.1f} s"
    solution = f"the solution last moved at {progress.solution_moved:.1f} s"
    return f"In {progress.seconds:.1f} s of search, {solution}, and {bound}. {progress.advice}"


def label(remark: Remark) -> str:
    return remark.rule if remark.source is None else f"{remark.rule} at {remark.source}"


def largest(cost: Cost, most: int) -> str:
    items = [f"{shown(paid)} from {term}" + f" = {value}" * (value != 1) for term, value, paid in cost.items]
    return ", ".join(items[:most]) + (f" and {cost.terms - most:,} more" if cost.terms > most else "")


def gain(price: Price | None) -> str:
    if price is None:
        return ""
    return shown(price.gain) if price.proved else f"at least {shown(price.gain)}" if price.gain else "none found"


def caveats(review: Review) -> str:
    """On the prices."""
    notes = [f"There was no time for {review.unfinished:,} of the families."] if review.unfinished else []
    if review.progress is not None and review.best is not None and review.prices:
        notes.append(
            f"Gains are from the best solution found, {shown(review.best)}. It is not proved optimal, so more search "
            "alone may bring a part of them."
        )
    return " ".join(notes)


def doubts(review: Review) -> str:
    """On the remarks."""
    return f"There was no time to test {counted(review.untested, 'big-M')} that may be too small." * bool(
        review.untested
    )


def text_of(review: Review) -> str:
    lines = _wrapped(headline(review))
    if review.progress is not None:
        lines += _wrapped(course(review.progress))
    lines += ["", *_remarks(review), *_wrapped(doubts(review))]
    if review.costs:
        lines += ["", f"{COSTS}:", *_costs(review.costs)]
    if review.prices or review.unfinished:
        lines += ["", f"{PRICES}:"]
        lines += [*_prices(review.prices), *_wrapped(caveats(review), "  ", "  ")]
    return "\n".join(lines)


def _wrapped(text: str, first: str = "", rest: str = "") -> list[str]:
    return textwrap.wrap(
        printable(text), limits.WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )


def _remarks(review: Review) -> Iterator[str]:
    yield "Likely mistakes:" if review.remarks else NO_REMARKS
    for remark in review.remarks[: limits.SHOWN_REMARKS]:
        yield from _wrapped(f"{label(remark)}: {remark.message}", "  ", "      ")
    if hidden := review.remarks[limits.SHOWN_REMARKS :]:
        rules = ", ".join(dict.fromkeys(remark.rule for remark in hidden))
        yield f"  and {len(hidden):,} more, in the JSON and on the page: {rules}"


def _costs(costs: Sequence[Cost]) -> list[str]:
    rows = [
        (shown(cost.cost), _cited(cost), largest(cost, limits.SHOWN_ITEMS - 1)) for cost in costs[: limits.SHOWN_ROWS]
    ]
    if hidden := costs[limits.SHOWN_ROWS :]:
        rows.append((shown(sum(cost.cost for cost in hidden)), f"{len(hidden):,} more", ""))
    return _table(rows, 1)


def _prices(prices: Sequence[Price]) -> list[str]:
    rows = [(gain(price), gain(price.eased), _cited(price)) for price in prices[: limits.SHOWN_ROWS]]
    if hidden := prices[limits.SHOWN_ROWS :]:
        rows.append(("", "", f"and {len(hidden):,} more"))
    return _table([("dropped", "eased", ""), *rows], 2) if rows else []


def _cited(entry: Cost | Price) -> str:
    return entry.group if entry.source is None else f"{entry.source.partition(THROUGH)[0]}  {entry.group}"


def _table(rows: Sequence[Sequence[str]], numbers: int) -> list[str]:
    """So many columns are numbers, and come first."""
    cells = [list(map(printable, row)) for row in rows]
    widths = [min(max(map(len, column)), limits.WIDTH // 2) for column in zip(*cells)]
    lines = (
        "  ".join(
            cell.rjust(width) if place < numbers else cell.ljust(width)
            for place, (cell, width) in enumerate(zip(row, widths))
        )
        for row in cells
    )
    return [shortened(f"  {line}".rstrip(), limits.WIDTH) for line in lines]
