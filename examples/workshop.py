"""Four weeks of a workshop's production. It solves to optimality, and yet one of its numbers is a mistake."""

from ortools.sat.python import cp_model

ORDERS = [40, 70, 160, 30]
WEEKS = range(len(ORDERS))
M = 100

model = cp_model.CpModel()
make = [model.new_int_var(0, 300, f"make{week}") for week in WEEKS]
stock = [model.new_int_var(0, 300, f"stock{week}") for week in WEEKS]
set_up = [model.new_bool_var(f"set_up{week}") for week in WEEKS]
for week in WEEKS:
    carried = stock[week - 1] if week else 0
    model.add(carried + make[week] - stock[week] == ORDERS[week])
    model.add(make[week] <= M * set_up[week])
    model.add(stock[week] <= 65)
model.minimize(2 * sum(stock) + 150 * sum(set_up))

solver = cp_model.CpSolver()
solver.solve(model)
