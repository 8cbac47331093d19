"""The shortest round of 40 customers, as tutorials write it. Try `arcsieve run --check examples/tour.py`."""

import math
import random

from ortools.sat.python import cp_model

STOPS = range(41)  # stop 0 is the depot
rng = random.Random(1)
places = [(rng.randrange(100), rng.randrange(100)) for _ in STOPS]

model = cp_model.CpModel()
drives = {(a, b): model.new_bool_var(f"drives_{a}_{b}") for a in STOPS for b in STOPS if a != b}
rank = [model.new_int_var(0, len(STOPS) - 1, f"rank_{stop}") for stop in STOPS]
for stop in STOPS:
    model.add_exactly_one(drives[stop, other] for other in STOPS if other != stop)
    model.add_exactly_one(drives[other, stop] for other in STOPS if other != stop)
for (a, b), is_driven in drives.items():
    if b != 0:  # ranks grow along the way, so there is no round that misses the depot
        model.add(rank[b] >= rank[a] + 1).only_enforce_if(is_driven)
model.minimize(sum(round(math.dist(places[a], places[b])) * is_driven for (a, b), is_driven in drives.items()))

solver = cp_model.CpSolver()
solver.parameters.max_time_in_seconds = 10
status = solver.status_name(solver.solve(model))
print(f"{status}: length {solver.objective_value:.0f}, bound {solver.best_objective_bound:.0f}")
