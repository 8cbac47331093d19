"""Generated vehicle-routing problems, each in three spellings for CP-SAT."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from itertools import permutations
from typing import Any

from ortools.sat.python import cp_model

Arcs = dict[tuple[int, int], Any]
SERVICE = 100
HORIZON = 4000


@dataclass(frozen=True)
class Fleet:
    """Node 0 is the depot."""

    places: list[tuple[int, int]]
    demands: list[int]
    capacity: int
    vehicles: int
    windows: list[tuple[int, int]] | None

    @classmethod
    def drawn(cls, customers: int, has_windows: bool, seed: int) -> "Fleet":
        rng = random.Random(f"{customers} {has_windows} {seed}")
        places = [(500, 500)] + [(rng.randrange(1000), rng.randrange(1000)) for _ in range(customers)]
        demands = [0] + [rng.randint(1, 30) for _ in range(customers)]
        capacity = 200 if customers > 20 else 60
        vehicles = math.ceil(sum(demands) / capacity) + 1 + has_windows * (1 + customers // 25)
        middles = [rng.randint(800, HORIZON - 1200) for _ in range(customers)]
        windows = [(0, HORIZON)] + [(max(0, middle - 800), middle + 300) for middle in middles]
        return cls(places, demands, capacity, vehicles, windows if has_windows else None)

    @property
    def customers(self) -> range:
        return range(1, len(self.places))

    def distance(self, i: int, j: int) -> int:
        return round(math.dist(self.places[i], self.places[j]))

    def lag(self, i: int, j: int) -> int:
        return self.distance(i, j) + (SERVICE if i else 0)


def _arcs(model: Any, fleet: Fleet) -> Arcs:
    return {(i, j): model.new_bool_var(f"arc_{i}_{j}") for i, j in permutations(range(len(fleet.places)), 2)}


def _degree(arcs: Arcs, fleet: Fleet, node: int, leaves: bool) -> Any:
    others = (other for other in range(len(fleet.places)) if other != node)
    return sum(arcs[(node, other) if leaves else (other, node)] for other in others)


def _carry(model: Any, fleet: Fleet, arcs: Arcs, uses_big_m: bool, with_loads: bool = True) -> None:
    """Loads and times along the arcs. Every window lets a vehicle reach it from the depot, and return."""
    amounts: list[tuple[list[tuple[int, int]], Callable[[int, int], int]]] = []
    if with_loads:
        amounts.append(([(demand, fleet.capacity) for demand in fleet.demands], lambda _, j: fleet.demands[j]))
    if fleet.windows:
        amounts.append(([(max(low, fleet.lag(0, i)), high) for i, (low, high) in enumerate(fleet.windows)], fleet.lag))
    for ranges, added in amounts:
        at = [model.new_int_var(low, high, "") for low, high in ranges]
        for (i, j), arc in arcs.items():
            if i and j and uses_big_m:
                model.add(at[j] >= at[i] + added(i, j) - 2 * HORIZON * (1 - arc))
            elif i and j:
                model.add(at[j] >= at[i] + added(i, j)).only_enforce_if(arc)


def multiple_circuit(model: Any, fleet: Fleet) -> Arcs:
    arcs = _arcs(model, fleet)
    model.add_multiple_circuit([(i, j, arc) for (i, j), arc in arcs.items()])
    model.add(_degree(arcs, fleet, 0, True) <= fleet.vehicles)
    _carry(model, fleet, arcs, uses_big_m=False)
    return arcs


def mtz(model: Any, fleet: Fleet) -> Arcs:
    arcs = _arcs(model, fleet)
    for node in fleet.customers:
        model.add(_degree(arcs, fleet, node, True) == 1)
        model.add(_degree(arcs, fleet, node, False) == 1)
    model.add(_degree(arcs, fleet, 0, True) <= fleet.vehicles)
    _carry(model, fleet, arcs, uses_big_m=True)
    return arcs


def arcs_for_each_vehicle(model: Any, fleet: Fleet) -> Arcs:
    copies = [_arcs(model, fleet) for _ in range(fleet.vehicles)]
    for arcs in copies:
        for node in fleet.customers:
            model.add(_degree(arcs, fleet, node, True) == _degree(arcs, fleet, node, False))
        model.add(_degree(arcs, fleet, 0, True) <= 1)
        model.add(sum(fleet.demands[j] * arc for (_, j), arc in arcs.items()) <= fleet.capacity)
    for node in fleet.customers:
        model.add(sum(_degree(arcs, fleet, node, False) for arcs in copies) == 1)
    merged = {pair: sum(arcs[pair] for arcs in copies) for pair in copies[0]}
    _carry(model, fleet, merged, uses_big_m=True, with_loads=not fleet.windows)
    return merged


SPELLINGS = {spelling.__name__: spelling for spelling in (multiple_circuit, mtz, arcs_for_each_vehicle)}


def model_of(fleet: Fleet, spelling: str, has_side_constraint: bool = False) -> Any:
    """The side constraint bounds how many legs of the whole fleet may lead north."""
    model: Any = cp_model.CpModel()
    arcs = SPELLINGS[spelling](model, fleet)
    if has_side_constraint:
        northward = [arc for (i, j), arc in arcs.items() if i and j and fleet.places[j][1] > fleet.places[i][1]]
        model.add(sum(northward) <= len(fleet.customers) // 3)
    model.minimize(sum(fleet.distance(i, j) * arc for (i, j), arc in arcs.items()))
    return model
