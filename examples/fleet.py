"""Vans deliver to 100 customers, and ten seconds prove nothing. Try `arcsieve run examples/fleet.py`."""

import math
import random

from ortools.sat.python import cp_model

STOPS = range(101)  # stop 0 is the depot
CAPACITY = 60
rng = random.Random(1)
places = [(rng.randrange(1000), rng.randrange(1000)) for _ in STOPS]
parcels = [rng.randint(1, 10) for _ in STOPS]

model = cp_model.CpModel()
drives = {(a, b): model.new_bool_var(f"drives_{a}_{b}") for a in STOPS for b in STOPS if a != b}
load = [model.new_int_var(parcels[stop], CAPACITY, f"load_{stop}") for stop in STOPS]
model.add_multiple_circuit([(a, b, is_driven) for (a, b), is_driven in drives.items()])
for (a, b), is_driven in drives.items():
    if a != 0 and b != 0:
        model.add(load[b] >= load[a] + parcels[b]).only_enforce_if(is_driven)
model.minimize(sum(round(math.dist(places[a], places[b])) * is_driven for (a, b), is_driven in drives.items()))

solver = cp_model.CpSolver()
solver.parameters.max_time_in_seconds = 10
status = solver.status_name(solver.solve(model))
print(f"{status}: length {solver.objective_value:.0f}")
