"""Orders interchangeable values: identical bins, colours, tables, vehicles or staff.

The Booleans form a matrix with a line for each choice and a column for each value, and the model is the same under any
permutation of the columns. So a value may be used only after the one before it has been (Law and Lee, 2004), and the
choices that exclude each other come first, which fixes them. Flags that say which columns are in use are ordered too.
The optimum is kept.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from arcsieve.models.graphs import CliqueFinder
from arcsieve.models.linear import reach, variable_of
from arcsieve.native.recognition.automorphisms import ColouredGraph, Swap, renamed
from arcsieve.native.recognition.choices import choices
from arcsieve.native.recognition.form import Form
from arcsieve.native.recognition.rows import Row, nogood
from arcsieve.native.recognition.structures import Gain, Structure
from arcsieve.native.recognition.thresholds import (
    CLIQUE_STEPS,
    FEWEST_CHOICES,
    FEWEST_VALUES,
    NOTABLE_SHARE,
    ORDERED_CHOICES,
    SYMMETRY_FAILURES,
)

Line = tuple[int, ...]
"""A literal for each column."""


class Limit(NamedTuple):
    """The weights of the literals that hold add up to at most `room`."""

    weights: dict[int, int]
    room: int


@dataclass(frozen=True, eq=False)
class ValueSymmetry(Structure):
    swaps: list[Swap]
    """`swaps[j - 1]` exchanges columns 0 and j."""
    lines: list[Line]
    """At most one literal of each holds. The most constrained lines come first."""
    clique: int
    """No two of so many first lines can take the same column."""
    flags: Line | None
    """If there are any, each holds whenever a literal of its column does."""
    counts_values: bool
    """Whether the cost is that of the flags. Then solutions are easy, and all the work is the proof."""

    @property
    def gain(self) -> Gain:
        return Gain.LARGE if self.counts_values else Gain.POSSIBLE

    @property
    def finding(self) -> str:
        width = len(self.lines[0])
        fixed = f", and {min(self.clique, width)} choices that exclude each other fixed" if self.clique > 1 else ""
        return f"{width} interchangeable values (such as identical bins) of {len(self.lines)} choices: ordered{fixed}"

    def rewrite(self, form: Form) -> None:
        form.carriers.append(self._carry)
        for position, line in enumerate(self.lines[:ORDERED_CHOICES]):
            for column in range(len(line) - 1, 0, -1):
                form.forbid([line[column], *[~earlier[column - 1] for earlier in self.lines[:position]]])
        for earlier, later in pairwise(self.flags or ()):
            form.forbid([~earlier, later])

    def _carry(self, hints: dict[int, int]) -> None:
        """Permute the columns of a hinted solution into the order that is required."""

        def exchange(column: int) -> None:
            swap = self.swaps[column - 1] if column else {}
            hints.update({swap[x]: hints.pop(x) for x in swap if x in hints})

        opened = 0
        for line in [*self.lines[:ORDERED_CHOICES], *([self.flags] if self.flags else [])]:
            for column in range(opened, len(line)):
                if hints.get(variable_of(line[column])) == (1 if line[column] >= 0 else 0):
                    if column != opened:
                        exchange(opened)
                        exchange(column)
                        exchange(opened)
                    opened += 1


def find_value_symmetry(form: Form) -> ValueSymmetry | None:
    """The user may have ordered the flags already. That order hides the symmetry, and ours agrees with it."""
    if len(choices(form)) < FEWEST_CHOICES:
        return None
    chain = _chain_of_flags(form)
    return (_symmetry_under(form, chain) if len(chain) >= FEWEST_VALUES else None) or _symmetry_under(form, [])


def _symmetry_under(form: Form, chain: list[int]) -> ValueSymmetry | None:
    graph = ColouredGraph(form, [nogood((~earlier, later)) for earlier, later in pairwise(chain)])
    if len(set(graph.colours[chain].tolist())) > 1:
        return None
    core = form.core
    _, sizes = np.unique(graph.colours[core], return_counts=True)
    for values in [chain] if chain else _lookalikes(graph)[:SYMMETRY_FAILURES]:
        if sizes[sizes >= len(values)].sum() < NOTABLE_SHARE * len(core):
            continue  # a variable that moves has the colour of one in every other column
        swaps = graph.swaps(values)
        is_notable = swaps and len(set().union(*swaps)) >= NOTABLE_SHARE * len(core)
        if is_notable and (symmetry := _symmetry_of(form, swaps, chain)):
            return symmetry
    return None


def _lookalikes(graph: ColouredGraph) -> list[list[int]]:
    """Values of one choice that have the same colour: one set for each colour, the largest first."""
    colours = graph.colours.tolist()
    found: dict[int, list[int]] = {}
    for choice in sorted(choices(graph.form), key=lambda choice: choice.is_optional):
        alike = defaultdict(list)
        for literal in choice.literals:
            alike[colours[variable_of(literal)]].append(literal)
        for colour, literals in alike.items():
            if len(literals) >= FEWEST_VALUES:
                found.setdefault(colour, literals)
    return sorted(found.values(), key=len, reverse=True)


def _chain_of_flags(form: Form) -> list[int]:
    """The longest chain of Booleans that look alike but for this: each implies the one before."""
    degrees, earlier_of = form.incidence.degrees.tolist(), {}
    for row in form.rows:
        if len(row.when) == 2 and not row.variables and row.when[0] < 0 <= row.when[1]:
            earlier, later = ~row.when[0], row.when[1]
            if form.cost.get(earlier) == form.cost.get(later) and abs(degrees[earlier] - degrees[later]) <= 1:
                earlier_of[later] = earlier
    if len(set(earlier_of.values())) < len(earlier_of):
        return []
    chains = [[last] for last in earlier_of.keys() - earlier_of.values()]
    for chain in chains:
        while chain[-1] in earlier_of:
            chain.append(earlier_of[chain[-1]])
    return max(chains, key=len, default=[])[::-1]


def _symmetry_of(form: Form, swaps: list[Swap], chain: list[int]) -> ValueSymmetry | None:
    if chain and _line_of(chain[0], swaps) != tuple(chain):
        return None
    row_of: dict[Line, Row] = {}
    for choice in sorted(choices(form), key=lambda choice: choice.is_optional):
        form.tick()
        values = set(choice.literals)
        for literal in choice.literals:
            if (line := _line_of(literal, swaps)) and values.issuperset(line):
                row_of.setdefault(line, choice.row)
    lines, flags = _flagged(form, list(row_of), swaps, chain)
    if len(lines) < FEWEST_CHOICES or (chain and flags is None):
        return None
    lines, clique = _hardest_first(form, lines)
    counts_values = flags is not None and form.cost.keys() == set(map(variable_of, flags))
    provenance = form.provenance([row_of[line] for line in lines], set().union(*swaps))
    return ValueSymmetry(provenance, swaps, lines, clique, flags, counts_values)


def _flagged(form: Form, lines: list[Line], swaps: list[Swap], chain: list[int]) -> tuple[list[Line], Line | None]:
    """The lines that imply some flags, and these flags, if most lines do. Otherwise all lines."""
    priced = (x if form.cost[x] > 0 else ~x for x in swaps[0] if x in form.cost and form.is_boolean(x))
    for flag in chain[:1] or priced:
        flags = _line_of(flag, swaps)
        if flags is not None and flags not in lines:
            implying = _implying(form, flag)
            flagged = [line for line in lines if line[0] in implying]
            if 2 * len(flagged) > len(lines):
                return flagged, flags
    return lines, None


def _line_of(first: int, swaps: list[Swap]) -> Line | None:
    """The literal's images, if each swap exchanges it with one of them and leaves the others alone."""
    if any(variable_of(first) not in swap for swap in swaps):
        return None
    line = (first, *(renamed(first, swap) for swap in swaps))
    variables = set(map(variable_of, line))
    for image, swap in zip(line[1:], swaps):
        if renamed(image, swap) != first or len(swap.keys() & variables) != 2:
            return None
    return line if len(variables) == len(line) else None


def _limits(form: Form, x: int) -> Iterator[Limit]:
    """What each clause and unconditional row on `x` says about its Booleans."""
    for row in form.incidence.on(x):
        form.tick()
        if not isinstance(row, Row):
            continue
        if not row.variables:
            yield Limit(dict.fromkeys(row.when, 1), len(row.when) - 1)
        elif not row.when:
            least = reach(row.terms, form.domains).min
            weights = {y if c > 0 else ~y: abs(c) for y, c in row.terms if form.is_boolean(y)}
            yield Limit(weights, row.allowed.max - least)


def _implying(form: Form, flag: int) -> set[int]:
    """Literals that cannot hold unless `flag` does."""
    found = set()
    for weights, room in _limits(form, variable_of(flag)):
        if ~flag in weights:
            found |= {literal for literal, weight in weights.items() if weight + weights[~flag] > room}
    return found - {~flag}


def _hardest_first(form: Form, lines: list[Line]) -> tuple[list[Line], int]:
    """A clique of choices that cannot share a value, and its size; then the others, the most constrained first."""
    rivals: dict[int, set[int]] = {line[0]: set() for line in lines}
    bulk = dict.fromkeys(rivals, 0.0)
    for literal, others in rivals.items():
        for weights, room in _limits(form, variable_of(literal)):
            if literal in weights:
                left = room - weights[literal]
                others |= {other for other, weight in weights.items() if weight > left and other in rivals}
                if len(weights) > 2:
                    bulk[literal] += weights[literal] / max(room, 1)
        others.discard(literal)
    line_of = {line[0]: line for line in lines}
    ranked = sorted(rivals, key=lambda literal: (len(rivals[literal]), bulk[literal]), reverse=True)
    clique = CliqueFinder({literal: rivals[literal] for literal in ranked}, CLIQUE_STEPS).heaviest()[0]
    return [line_of[literal] for literal in dict.fromkeys([*clique, *ranked])], len(clique)
