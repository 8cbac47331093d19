"""`CpSolver` on generated fleets in three spellings, beside PyVRP on the same data and beside CP-SAT.

PyVRP has one core, since it can use no more. It cannot state the side constraint, which is tried in the spelling
that suits CP-SAT best.
"""

import argparse
from typing import Any

from benchmarks.common import print_header, print_row
from benchmarks.fleets import SERVICE, SPELLINGS, Fleet, model_of
from benchmarks.quality import DEFAULT, OURS, SETTINGS, run_once


def by_pyvrp(fleet: Fleet, seconds: float, seed: int) -> int:
    import pyvrp
    from pyvrp.stop import MaxRuntime

    model: Any = pyvrp.Model()
    places = [model.add_location(*place) for place in fleet.places]
    model.add_depot(places[0])
    model.add_vehicle_type(fleet.vehicles, capacity=fleet.capacity)
    for node in fleet.customers:
        window = dict(zip(("tw_early", "tw_late"), fleet.windows[node])) if fleet.windows else {}
        model.add_client(places[node], delivery=fleet.demands[node], service_duration=SERVICE, **window)
    for i, tail in enumerate(places):
        for j, head in enumerate(places):
            model.add_edge(tail, head, fleet.distance(i, j), fleet.distance(i, j))
    result = model.solve(MaxRuntime(seconds), seed=seed, display=False)
    assert result.is_feasible()
    return int(result.cost())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--customers", type=int, default=100)
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    limit, seed = options.time_limit, options.seed

    def cost(model: Any, setting: str) -> Any:
        return run_once(model, SETTINGS[setting], seed, limit)["objective"]

    print_header("problem", "PyVRP", *(name.replace("_", " ") for name in SPELLINGS), "side constraint", DEFAULT)
    for kind, has_windows in (("capacities", False), ("time windows", True)):
        fleet = Fleet.drawn(options.customers, has_windows, seed)
        reference = by_pyvrp(fleet, limit, seed)
        ours = (cost(model_of(fleet, spelling, False), OURS) for spelling in SPELLINGS)
        excesses = ["-" if each is None else f"{each / reference - 1:+.1%}" for each in ours]
        constrained = model_of(fleet, "multiple_circuit", True)
        print_row([kind, reference, *excesses, *(cost(constrained, setting) or "-" for setting in (OURS, DEFAULT))])


if __name__ == "__main__":
    main()
