"""Interchangeable colours: bins, slots or tables of which each item takes one, and that no row tells apart.

The order of the columns suggests which belong to each colour. A swap and a rotation of the colours, which together
give every renaming, are then tried on every row and on the cost. If both pass, any point can be renamed so that the
colours first appear in order, and the i-th item needs only the first i colours. The items of a clique come first, which
fixes them. This keeps the optimum, and not every solution.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from arcsieve.bridge.backends.mip.cliques import exclusive_literals, grown
from arcsieve.bridge.backends.mip.program import Program, Row
from arcsieve.models.linear import LinearForm


class Colours(NamedTuple):
    items: list[list[int]]
    """Each item's column for each colour."""
    columns: list[list[int]]
    """For each colour, all its columns in a matching order."""

    def needless(self) -> list[int]:
        """Columns that some renaming of any point leaves at 0."""
        return [column for position, item in enumerate(self.items) for column in item[position + 1 :]]

    def renamed(self, point: Sequence[int]) -> list[int]:
        """That renaming."""
        taken = (colour for item in self.items for colour, column in enumerate(item) if point[column])
        order = dict.fromkeys([*taken, *range(len(self.columns))])
        renamed = list(point)
        for targets, colour in zip(self.columns, order):
            for target, source in zip(targets, self.columns[colour]):
                renamed[target] = point[source]
        return renamed


def interchangeable_colours(program: Program, cost: LinearForm) -> Colours | None:
    """The program must state every constraint: a circuit that waits for its cuts could tell the colours apart."""
    items = _items(program)
    if len(items) < 2:
        return None
    columns = _columns_by_colour(program, items)
    if len(set(map(len, columns))) > 1:
        return None
    swapped, rotated = [columns[1], columns[0], *columns[2:]], [*columns[1:], columns[0]]
    rows = {_key(row, {}) for row in program.rows}
    for images in (swapped, rotated):
        image = {column: other for own, others in zip(columns, images) for column, other in zip(own, others)}
        for column, other in image.items():
            if program.highs[column] != program.highs[other] or cost.terms.get(column) != cost.terms.get(other):
                return None
        if not all(_key(row, image) in rows for row in program.rows):
            return None
    return Colours(_hardest_first(program, items), columns)


def _items(program: Program) -> list[list[int]]:
    """Disjoint exactly-one rows of the commonest length."""
    choices = [sorted(row.terms) for row in program.rows if row.is_equation and _is_choice(program, row)]
    if not choices:
        return []
    [(length, _)] = Counter(map(len, choices)).most_common(1)
    items, seen = [], set[int]()
    for choice in choices:
        if len(choice) == length and seen.isdisjoint(choice):
            items.append(choice)
            seen.update(choice)
    return items


def _is_choice(program: Program, row: Row) -> bool:
    literals = exclusive_literals(program, row)
    return len(literals) > 1 and min(literals) >= 0


def _columns_by_colour(program: Program, items: list[list[int]]) -> list[list[int]]:
    """Another column has a colour if its rows of one colour all have that one, as a bin's switch does."""
    colour_of = {column: colour for item in items for colour, column in enumerate(item)}
    columns = [list(own) for own in zip(*items)]
    for _ in range(2):  # a switch may hang on a load, which hangs on the items
        met: dict[int, set[int]] = defaultdict(set)
        for row in program.rows:
            colours = {colour_of[column] for column in row.terms if column in colour_of}
            if len(colours) == 1:
                for column in row.terms.keys() - colour_of.keys():
                    met[column] |= colours
        for column in sorted(met):
            if len(met[column]) == 1:
                colour_of[column] = met[column].pop()
                columns[colour_of[column]].append(column)
    return columns


def _key(row: Row, image: dict[int, int]) -> tuple[frozenset[tuple[int, int]], int, bool]:
    return frozenset((image.get(column, column), c) for column, c in row.terms.items()), row.limit, row.is_equation


def _hardest_first(program: Program, items: list[list[int]]) -> list[list[int]]:
    firsts, burden = {item[0] for item in items}, Counter[int]()
    conflicts = []
    for row in program.rows:
        burden.update({column: abs(c) for column, c in row.terms.items() if column in firsts})
        if len(rivals := [literal for literal in exclusive_literals(program, row) if literal in firsts]) > 1:
            conflicts.append(rivals)
    clique = max(grown(conflicts), key=lambda clique: (len(clique), sum(map(burden.__getitem__, clique))), default=[])
    return sorted(items, key=lambda item: (item[0] not in clique, -burden[item[0]]))
