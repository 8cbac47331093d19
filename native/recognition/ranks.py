"""Finds tours and routes whose subtours are ruled out by a number that grows along each chosen arc.

The number is a rank (Miller, Tucker and Zemlin, 1960, lifted or not), a load or a time. If every stop has exactly one
arc in and one out, and the number grows along every arc between stops, then each cycle passes the depot, which is what
a circuit or a multiple circuit says. That replaces the degree rows. Ranks that serve nothing else are set aside. Every
tour is kept.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from arcsieve.models.blocks.ragged import Ragged
from arcsieve.models.graphs import connected_components
from arcsieve.models.linear import reach, variable_of
from arcsieve.models.lowering.tabulation import contains
from arcsieve.native.recognition.choices import Choice, exact_choices
from arcsieve.native.recognition.circuits import DEPOT, Ends, post_circuit, stops_in_order
from arcsieve.native.recognition.constraints import Constraint
from arcsieve.native.recognition.form import Form
from arcsieve.native.recognition.rows import Row, between
from arcsieve.native.recognition.structures import Structure
from arcsieve.native.recognition.thresholds import FEWEST_STOPS, LARGEST_RANK


class Rise(NamedTuple):
    """If `literal` holds, the variable `high` is greater than `low`."""

    literal: int
    low: int
    high: int


class Stop(NamedTuple):
    rank: int
    leaving: Choice
    entering: Choice


class SpareRanks(NamedTuple):
    """Ranks whose `constraints` all hold if the stops of any tour are numbered one by one, with the depot at `base`."""

    node_of: dict[int, int]
    base: int
    constraints: list[Constraint]


@dataclass(frozen=True, eq=False)
class Routes(Structure):
    stops: list[Stop]
    """They are the nodes from 1 on."""
    arcs: dict[int, Ends]
    """By their literals."""
    depot_rows: list[Row]
    """The rows that allow one route only. With one of them, the routes are a tour."""
    spare_ranks: SpareRanks | None

    @property
    def finding(self) -> str:
        count, spelling = len(self.stops), "ranks" if self.spare_ranks else "degree sums"
        if self.depot_rows:
            return f"a tour of {count + 1} stops, written with {spelling}: made a circuit"
        return f"routes from a depot through {count} stops, written with {spelling}: made a multiple circuit"

    def rewrite(self, form: Form) -> None:
        if self.spare_ranks:
            form.set_aside(sorted(self.spare_ranks.node_of), self.spare_ranks.constraints, self._complete)
        form.remove([*self.depot_rows, *_degree_rows(self.stops)])
        post_circuit(form, self.arcs, routes=not self.depot_rows)

    def _complete(self, values: list[int]) -> None:
        assert self.spare_ranks is not None
        positions = {node: position for position, node in enumerate(stops_in_order(self.arcs, values))}
        for x, node in self.spare_ranks.node_of.items():
            values[x] = self.spare_ranks.base + positions.get(node, 0)


def find_routes(form: Form) -> Routes | None:
    if len(exact_choices(form)) < 2 * FEWEST_STOPS:
        return None
    appearances = Counter(literal for choice in exact_choices(form) for literal in choice.literals)
    if max(appearances.values()) < 2:
        return None
    rows = [row for row in form.rows if 2 <= len(row.variables) <= 4 and not form.booleans.issuperset(row.variables)]
    row_of = {rise: row for row in rows for rise in _rises(row, form) if appearances[rise.literal]}
    rises = list(row_of)
    for family in connected_components(Ragged.of((rise.low, rise.high) for rise in rises)):
        if len(family) >= FEWEST_STOPS and (routes := _routes(form, {rises[i]: row_of[rises[i]] for i in family})):
            return routes
    return None


def _rises(row: Row, form: Form) -> Iterator[Rise]:
    """The literals under which the row makes one integer greater than another."""
    form.tick()
    integers = [(x, c) for x, c in row.terms if not form.is_boolean(x)]
    if len(integers) != 2 or integers[0][1] != -integers[1][1] or len(row.when) > 1:
        return
    (plus, _), (minus, _) = sorted(integers, key=lambda term: term[1], reverse=True)
    booleans = {x: c for x, c in row.terms if form.is_boolean(x)}
    for literal in row.when or [literal for x in booleans for literal in (x, ~x)]:
        rest = reach(((x, c) for x, c in booleans.items() if x != variable_of(literal)), form.domains)
        known = booleans.get(literal, 0)
        if row.allowed.min - known - rest.max > 0:
            yield Rise(literal, minus, plus)
        elif row.allowed.max - known - rest.min < 0:
            yield Rise(literal, plus, minus)


def _routes(form: Form, rises: dict[Rise, Row]) -> Routes | None:
    stops = _stops(form, list(rises))
    arcs = _arcs_between(stops)
    if arcs is None:
        return None
    for literal, (tail, head) in arcs.items():
        if DEPOT not in (tail, head):
            low, high = stops[tail - 1].rank, stops[head - 1].rank
            if Rise(literal, low, high) not in rises and form.domains[low].max >= form.domains[high].min:
                return None
    starts = {literal for literal, ends in arcs.items() if ends.tail == DEPOT}
    finishes = {literal for literal, ends in arcs.items() if ends.head == DEPOT}
    depot_rows = [choice.row for choice in exact_choices(form) if set(choice.literals) in (starts, finishes)]
    ranks = {x for _, low, high in rises for x in (low, high)}
    provenance = form.provenance(
        [*depot_rows, *_degree_rows(stops), *rises.values()], [*map(variable_of, arcs), *ranks]
    )
    return Routes(provenance, stops, arcs, depot_rows, _spare_ranks(form, ranks, stops, arcs) if depot_rows else None)


def _stops(form: Form, rises: list[Rise]) -> list[Stop]:
    """The ranks whose arcs out lie in one choice, and whose arcs in lie in another. The rest count as the depot."""
    choices_with = defaultdict(list)
    for choice in exact_choices(form):
        for literal in choice.literals:
            choices_with[literal].append(choice)
    leaving, entering = defaultdict(set), defaultdict(set)
    for literal, low, high in rises:
        leaving[low].add(literal)
        entering[high].add(literal)
    rising = {rise.literal for rise in rises}
    taken: set[int] = set()

    def choice_of(arcs: set[int]) -> Choice | None:
        for choice in choices_with.get(min(arcs), ()):
            if id(choice) not in taken and rising.intersection(choice.literals) == arcs:
                taken.add(id(choice))
                return choice
        return None

    stops = []
    for rank in sorted(leaving.keys() & entering.keys()):
        form.tick()
        out, into = choice_of(leaving[rank]), choice_of(entering[rank])
        if out is not None and into is not None:
            stops.append(Stop(rank, out, into))
    return stops


def _degree_rows(stops: list[Stop]) -> list[Row]:
    return [choice.row for stop in stops for choice in (stop.leaving, stop.entering)]


def _arcs_between(stops: list[Stop]) -> dict[int, Ends] | None:
    """None unless each literal is one arc, no arc is a loop or has the ends of another, and the depot has its arcs."""
    tails = {literal: node for node, stop in enumerate(stops, 1) for literal in stop.leaving.literals}
    heads = {literal: node for node, stop in enumerate(stops, 1) for literal in stop.entering.literals}
    listed = sum(len(stop.leaving.literals) + len(stop.entering.literals) for stop in stops)
    if len(stops) < FEWEST_STOPS or len(tails) + len(heads) < listed:
        return None
    arcs = {literal: Ends(tails.get(literal, DEPOT), heads.get(literal, DEPOT)) for literal in [*tails, *heads]}
    has_depot = len(tails) < len(arcs) > len(heads)
    is_simple = len({ends for ends in arcs.values() if ends.tail != ends.head}) == len(arcs)
    return arcs if has_depot and is_simple else None


def _spare_ranks(form: Form, ranks: set[int], stops: list[Stop], arcs: dict[int, Ends]) -> SpareRanks | None:
    node_of = dict.fromkeys(ranks, DEPOT) | {stop.rank: node for node, stop in enumerate(stops, 1)}
    constraints = form.incidence.on_any(ranks)
    patterns = {_pattern(constraint, node_of, arcs) for constraint in constraints}

    def fits(base: int) -> bool:
        """Whether any tour can be numbered with the depot at `base`."""
        for x, node in node_of.items():
            needed = between(base, base) if node == DEPOT else between(base + 1, base + len(stops))
            if needed - form.domains[x]:
                return False
        return all(pattern is not None and pattern.always_holds(base, len(stops)) for pattern in patterns)

    lowest = max(form.domains[stop.rank].min for stop in stops)
    if abs(lowest) > LARGEST_RANK or not ranks.isdisjoint(form.cost):
        return None
    base = next(filter(fits, (lowest - 1, lowest)), None)
    return None if base is None else SpareRanks(node_of, base, constraints)


class _Pattern(NamedTuple):
    """A row on two stops, called 1 and 2, and the depot. A place is a node, for its rank, or the ends of an arc."""

    when: tuple[tuple[Ends, bool], ...]
    places: tuple[int | Ends, ...]
    row: Row

    def always_holds(self, base: int, stops: int) -> bool:
        """Whether the row holds at every two distinct positions in the tour."""
        first, second = np.nonzero(~np.eye(stops, dtype=bool))
        positions = [np.zeros_like(first), first + 1, second + 1]

        def value(place: int | Ends) -> np.ndarray:
            if isinstance(place, Ends):
                return (positions[place.tail] + 1) % (stops + 1) == positions[place.head]
            return base + positions[place]

        side = sum(c * value(place) for place, c in zip(self.places, self.row.coefficients))
        holds = contains(self.row.allowed, np.asarray(side))
        for ends, is_chosen in self.when:
            holds |= value(ends) != is_chosen
        return bool(holds.all())


def _pattern(constraint: Constraint, node_of: dict[int, int], arcs: dict[int, Ends]) -> _Pattern | None:
    if not isinstance(constraint, Row) or max(map(abs, constraint.coefficients), default=0) > LARGEST_RANK:
        return None
    names = {DEPOT: 0}

    def named(node: int) -> int:
        return names.setdefault(node, len(names))

    if not all(x in node_of or x in arcs for x in constraint.variables):
        return None
    if not all(variable_of(literal) in arcs for literal in constraint.when):
        return None
    when = tuple((Ends(*map(named, arcs[variable_of(literal)])), literal >= 0) for literal in constraint.when)
    places = tuple(named(node_of[x]) if x in node_of else Ends(*map(named, arcs[x])) for x in constraint.variables)
    return _Pattern(when, places, Row((), (), constraint.coefficients, constraint.allowed)) if len(names) <= 3 else None
