"""Bounds that hold whichever option of a choice is taken: a load is at least its customer's demand on every arc in.

This is constructive disjunction, one step deep. It keeps every solution, and makes the capacity cuts tight.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from arcsieve.models.bounds import BoundPropagator
from arcsieve.models.constraints.circuit import Circuit
from arcsieve.models.linear import literal_of
from arcsieve.models.lowering import flat


def narrow_by_choices(bounds: BoundPropagator, constraints: Iterable[flat.Primitive]) -> None:
    consequences = _consequences(bounds)
    for choice in (choice for constraint in constraints for choice in _choices(constraint, bounds)):
        options = [consequences.get(literal, []) for literal in choice if not bounds.holds(~literal)]
        if options and all(options):
            _narrow_to_hull(bounds, options)
    bounds.propagate()


def _narrow_to_hull(bounds: BoundPropagator, options: list[list[flat.Linear]]) -> None:
    """To the bounds that every option implies, given that all the rows of some option hold."""
    outcomes = []
    for rows in options:
        outcome: dict[int, tuple[int, int]] = {}
        for row in rows:
            for x, low, high in bounds.implied_by(row):
                known_low, known_high = outcome.get(x, (low, high))
                outcome[x] = (max(low, known_low), min(high, known_high))
        outcomes.append(outcome)
    for x in set(outcomes[0]).intersection(*outcomes):
        lows, highs = zip(*(outcome[x] for outcome in outcomes))
        bounds.narrow(x, min(lows), max(highs))


def _consequences(bounds: BoundPropagator) -> dict[int, list[flat.Linear]]:
    """For each literal, the rows on integers that it enforces, by itself or through a clause of two."""
    enforced, implied = defaultdict[int, list[flat.Linear]](list), defaultdict[int, list[int]](list)
    for rule in bounds.rules:
        if not isinstance(rule, flat.Linear):
            continue
        when = [literal for literal in rule.when if not bounds.holds(literal)]
        if len(when) == 1 and not all(bounds.domains[x].is_boolean for x in rule.variables):
            enforced[when[0]].append(rule)
        elif len(when) == 2 and not rule.variables:
            implied[when[0]].append(~when[1])
            implied[when[1]].append(~when[0])
    consequences = {
        literal: [row for source in (literal, *implied.get(literal, ())) for row in enforced.get(source, ())]
        for literal in {*enforced, *implied}
    }
    return {literal: rows for literal, rows in consequences.items() if rows}


def _choices(constraint: flat.Primitive, bounds: BoundPropagator) -> Iterator[list[int]]:
    """Lists of literals, of each of which at least one holds."""
    match constraint:
        case flat.Linear(variables, coefficients, allowed, ()) if all(bounds.domains[x].is_boolean for x in variables):
            if allowed.min > 0 and min(coefficients) > 0:
                yield list(variables)
        case flat.Kept(Circuit() as circuit, ()):
            for star in circuit.stars():
                literals = [literal for arc in star if (literal := literal_of(arc, bounds.domains)) is not None]
                if len(literals) == len(star):
                    yield literals
