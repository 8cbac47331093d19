"""Small CP-SAT scripts from a seed, each right as it is, and again with one mistake planted on a random line.

A script joins two themes. Its data, its spellings, the form of its objective and its names are random too. The
themes hold real capacities and half-reified constraints that are no mistakes, on which `review` should be silent.
"""

import random
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

import arcsieve

FILE = "planted.py"


class Line(NamedTuple):
    right: str
    rule: str | None = None
    wrong: str = ""
    """It replaces the line, and `review` should then make a remark of that rule."""


class Planted(NamedTuple):
    right: str
    wrong: str
    rule: str
    line: int


def _numbers(r: random.Random, count: int, low: int, high: int) -> list[int]:
    return [r.randint(low, high) for _ in range(count)]


def _either(rule: str, text: str, right: object, wrong: object) -> Line:
    """The two versions differ where the text has a question mark."""
    return Line(text.replace("?", str(right)), rule, text.replace("?", str(wrong)))


def _plants(r: random.Random) -> Iterator[Line]:
    n, demand = r.randint(3, 5), r.randint(80, 400)
    small = r.randint(demand // n + 1, demand)
    yield _either("bound", f"make = [m.new_int_var(0, ?, f'make{{i}}') for i in range({n})]", 2 * demand, small)
    yield Line(f"used = [m.new_bool_var(f'used{{i}}') for i in range({n})]")
    link = r.choice(["q <= ? * y", "? * y - q >= 0", "q + ? * y.Not() <= ?", "q - ? * y <= 0", "q <= ? * (1 - ~y)"])
    yield _either("big-m", f"for q, y in zip(make, used): m.add({link})", r.choice([2 * demand, 10**4]), small)
    need = f"m.add(sum(q for q in make if ?) >= {demand})"
    yield _either("always-false", need, "q.index >= 0", "q.index < 0")
    yield Line(f"cost += [c * q for c, q in zip({_numbers(r, n, 1, 9)}, make)]")
    yield Line(f"cost += [c * y for c, y in zip({_numbers(r, n, 20, 200)}, used)]")


def _machine(r: random.Random) -> Iterator[Line]:
    n = r.randint(4, 5)
    lengths, horizon = _numbers(r, n, 2, 12), 200
    yield Line(f"p, due = {lengths}, {_numbers(r, n, 3, 30)}")
    yield Line(f"start = [m.new_int_var(0, {horizon}, f'start{{j}}') for j in range({n})]")
    late = f"late = [m.new_int_var(0, ?, f'late{{j}}') for j in range({n})]"
    yield _either("bound", late, horizon + 20, r.randint(5, 15))
    yield Line(f"first = {{(i, j): m.new_bool_var(f'first_{{i}}_{{j}}') for i in range({n}) for j in range(i)}}")
    spellings = ["start[B] - start[A] >= p[A] - ? * (1 - L)", "start[A] + p[A] <= start[B] + ? * (1 - L)"]
    for a, b, literal in (("i", "j", "b"), ("j", "i", "~b")):
        row = r.choice(spellings).replace("A", a).replace("B", b).replace("L", literal)
        yield _either("big-m", f"for (i, j), b in first.items(): m.add({row})", 1000, r.randint(13, 24))
    yield _either("duplicate", f"for j in range({n}): m.add(late[?] >= start[?] + p[?] - due[?])", "j", n - 1)
    yield Line(f"cost += [w * t for w, t in zip({_numbers(r, n, 1, 9)}, late)]")


def _teams(r: random.Random) -> Iterator[Line]:
    n, k = r.randint(6, 8), 3
    sizes = _numbers(r, n, 2, 9)
    fair = sum(sizes) // k
    yield Line(f"x = [[m.new_bool_var(f'x_{{i}}_{{t}}') for t in range({k})] for i in range({n})]")
    yield Line(f"load = [sum(s * row[t] for s, row in zip({sizes}, x)) for t in range({k})]")
    yield Line("for row in x: m.add_exactly_one(row)")
    yield _either("always-true", f"for t in range({k}): m.add(?)", "x[0][t] + x[1][t] <= 1", "x[0][t] is not x[1][t]")
    yield _either("always-true", f"for t in range({k}): m.add(sum(row[t] for row in x) ?)", ">= 2", f"<= {n}")
    yield Line(f"over = [m.new_bool_var(f'over{{t}}') for t in range({k})]")
    needed, converse = r.choice(
        [
            (f"m.add(w <= {fair}).only_enforce_if(~b)", f"m.add(w > {fair}).only_enforce_if(b)"),
            (f"m.add(w <= {fair} + 100 * b)", f"m.add(w >= {fair + 1} - 100 * (1 - b))"),
        ]
    )
    both = r.choice([needed, f"{converse}; {needed}"])
    yield _either("indicator", "for w, b in zip(load, over): ?", both, converse)
    yield Line(f"cost += [{r.randint(20, 60)} * b for b in over]")
    yield Line(f"cost += [c * b for c, b in zip({_numbers(r, n * k, 1, 20)}, sum(x, []))]")


def _stock(r: random.Random) -> Iterator[Line]:
    n = r.randint(4, 6)
    needs = _numbers(r, n, 10, 60)
    yield Line(f"buy = [m.new_int_var(0, 500, f'buy{{t}}') for t in range({n})]")
    yield _either("bound", f"held = [m.new_int_var(0, ?, f'held{{t}}') for t in range({n})]", 500, r.randint(10, 50))
    yield Line(f"for t, d in enumerate({needs}): m.add(held[t] == (held[t - 1] if t else 0) + buy[t] - d)")
    yield Line(f"bulk = [m.new_bool_var(f'bulk{{t}}') for t in range({n})]")
    least = r.randint(40, 70)
    one_way = f"for q, b in zip(buy, bulk): m.add(q >= {least}).only_enforce_if(b)"
    yield Line(f"{one_way}; m.add(q < {least}).only_enforce_if(~b)", "indicator", one_way)
    fee = f"fee = [m.new_int_var(0, 999, f'fee{{t}}') for t in range({n})]"
    yield Line(fee)
    charge = r.randint(30, 90)
    spellings = [f"m.add(f >= {charge}).only_enforce_if(b)", f"m.add(f == {charge} * b)"]
    spellings.append(f"m.add(f == {charge}).only_enforce_if(b); m.add(f == 0).only_enforce_if(~b)")
    yield Line(f"for f, b in zip(fee, bulk): {r.choice(spellings)}")
    yield Line(f"cost += [*held, *fee, *(c * q for c, q in zip({_numbers(r, n, 2, 12)}, buy))]")


def _depots(r: random.Random) -> Iterator[Line]:
    n, k = r.randint(5, 7), 3
    sizes = _numbers(r, n, 2, 9)
    rooms = r.choice([[sum(sizes) // 2 + 3] * k, _numbers(r, k, sum(sizes) // 2, sum(sizes))])
    yield Line(f"serves = [[m.new_bool_var(f'serves_{{d}}_{{c}}') for c in range({n})] for d in range({k})]")
    yield Line(f"opens = [m.new_bool_var(f'opens{{d}}') for d in range({k})]")
    weigh = f"sum(s * b for s, b in zip({sizes}, row))"
    yield Line(f"for row, y, room in zip(serves, opens, {rooms}): m.add({weigh} <= room * y)")
    yield _either("duplicate", f"for c in range({n}): m.add(sum(row[?] for row in serves) == 1)", "c", 0)
    yield Line("busiest = m.new_int_var(0, 100, 'busiest')", "unused")
    yield Line("for row in serves: m.add(busiest >= sum(row))")
    yield Line(f"cost += [{r.randint(5, 20)} * busiest, *(c * y for c, y in zip({_numbers(r, k, 20, 90)}, opens))]")
    yield Line(f"cost += [c * b for c, b in zip({_numbers(r, n * k, 1, 20)}, sum(serves, []))]")


THEMES: list[Callable[[random.Random], Iterator[Line]]] = [_plants, _machine, _teams, _stock, _depots]
_OBJECTIVES = [
    "m.minimize(sum(cost))",
    "m.maximize(5000 - sum(cost))",
    "m.minimize(0.25 * sum(cost) + 1.5)",
    "total = m.new_int_var(0, 10**6, 'total'); m.add(total == sum(cost)); m.minimize(total)",
]


def planted(seed: int) -> Planted:
    r = random.Random(seed)
    lines = [Line("cost = []"), *(line for theme in r.sample(THEMES, 2) for line in theme(r))]
    lines.append(Line(r.choice(_OBJECTIVES)))
    place = r.choice([place for place, line in enumerate(lines) if line.rule])
    right, rule = [line.right for line in lines], str(lines[place].rule)
    wrong = right.copy()
    if rule == "unused":  # the constraint on the next line is forgotten
        wrong[place + 1] = ""
    else:
        wrong[place] = lines[place].wrong
    scripts = ["\n".join(script) for script in (right, wrong)]
    if r.random() < 0.3:
        scripts = [re.sub(r"f?'[^']*'", "''", script) for script in scripts]
    return Planted(scripts[0], scripts[1], rule, place + 1)


def built(script: str) -> Any:
    model = cp_model.CpModel()
    with arcsieve.source_lines():
        exec(compile(script, FILE, "exec"), {"m": model})
    return model


def optimum(model: Any) -> float | None:
    """By plain CP-SAT. None if there is no solution."""
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    return round(solver.objective_value, 6) if solver.solve(model) == cp_model.OPTIMAL else None


def is_found(mistake: Planted, review: arcsieve.Review) -> bool:
    return any(remark.rule == mistake.rule and remark.source == f"{FILE}:{mistake.line}" for remark in review.remarks)
