"""The parts of a chart as SVG text, which a page can hold without scripts or a plotting library.

A place in a chart is a share of each axis, from 0 to 1.
"""

import math
from html import escape

from arcsieve.models.display import printable

WIDTH, HEIGHT, LEFT, TOP, BOTTOM = 520, 400, 60, 15, 45
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c6d31")
MOST_TICKS = 8

Ticks = list[tuple[float, str]]


def round_step(span: float) -> float:
    """The least of 1, 2 and 5 times a power of ten that leaves room for its ticks. The span is positive."""
    power = 10.0 ** math.floor(math.log10(span / MOST_TICKS))
    return next(base * power for base in (1, 2, 5, 10) if span <= MOST_TICKS * base * power)


def x_of(share: float) -> str:
    return f"{LEFT + share * (WIDTH - LEFT - 15):.1f}"


def y_of(share: float) -> str:
    return f"{TOP + (1 - share) * (HEIGHT - TOP - BOTTOM):.1f}"


def text(x: object, y: object, words: str, anchor: str = "middle", more: str = "") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" {more}>{escape(printable(words))}</text>'


def dot(x: float, y: float, colour: str, title: str, radius: float) -> str:
    tip = f"<title>{escape(printable(title))}</title>"
    return f'<circle cx="{x_of(x)}" cy="{y_of(y)}" r="{radius}" fill="{colour}" fill-opacity="0.7">{tip}</circle>'


def curve(number: int, name: str, places: list[tuple[float, float]]) -> list[str]:
    """The line of one series, and its entry in a legend on the right."""
    stroke = f'stroke="{COLOURS[number % len(COLOURS)]}"' + ' stroke-dasharray="5 3"' * (number >= len(COLOURS))
    points = " ".join(f"{x_of(x)},{y_of(y)}" for x, y in places)
    return [
        f'<polyline points="{points}" fill="none" stroke-width="1.5" {stroke}/>',
        f'<path d="M{WIDTH} {TOP + 10 + 18 * number}h20" stroke-width="3" {stroke}/>',
        text(WIDTH + 26, TOP + 14 + 18 * number, name, "start"),
    ]


def chart(across: Ticks, up: Ticks, labels: tuple[str, str], marks: list[str], width: int) -> str:
    parts = [f'<rect width="{width}" height="{HEIGHT}" fill="white"/>']
    for share, label in across:
        parts.append(f'<path d="M{x_of(share)} {y_of(0)}V{y_of(1)}" stroke="#ddd"/>')
        parts.append(text(x_of(share), HEIGHT - BOTTOM + 16, label))
    for share, label in up:
        parts.append(f'<path d="M{x_of(0)} {y_of(share)}H{x_of(1)}" stroke="#ddd"/>')
        parts.append(text(LEFT - 6, y_of(share), label, "end", 'dy="4"'))
    parts.append(text(x_of(0.5), HEIGHT - 8, labels[0]))
    parts.append(text(f"-{y_of(0.5)}", 14, labels[1], more='transform="rotate(-90)"'))
    frame = f'viewBox="0 0 {width} {HEIGHT}" width="{width}" font-family="sans-serif" font-size="12" role="img"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {frame}>', *parts, *marks, "</svg>"])
