"""`CpSolver` on generated fleets in three spellings, beside PyVRP on the same data and beside CP-SAT.

PyVRP has one core, since it can use no more. It cannot state the side constraint.
"""

import argparse
from typing import Any

from benchmarks.common import markdown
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
    rows = []
    for has_windows in (False, True):
        fleet = Fleet.drawn(options.customers, has_windows, options.seed)
        reference = by_pyvrp(fleet, options.time_limit, options.seed)
        for spelling in SPELLINGS:
            plain, constrained = (model_of(fleet, spelling, has_side) for has_side in (False, True))
            ours, ours_constrained, theirs = (
                run_once(model, SETTINGS[setting], options.seed, options.time_limit)["objective"]
                for model, setting in ((plain, OURS), (constrained, OURS), (constrained, DEFAULT))
            )
            over = "" if ours is None else f"{ours / reference - 1:+.1%}"
            kind = "time windows" if has_windows else "capacities"
            rows.append([kind, spelling.replace("_", " "), reference, ours, over, ours_constrained, theirs])
    print(markdown(["problem", "spelling", "PyVRP", OURS, "over", "with the side constraint", DEFAULT], rows))


if __name__ == "__main__":
    main()
