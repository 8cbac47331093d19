"""Small models that are mostly infeasible, and what brute force asks of their explanations and repairs."""

import itertools
import math
import random
from dataclasses import replace

from ortools.sat.python import cp_model

import arcsieve
from arcsieve.bridge.files.loading import as_network
from arcsieve.bridge.verbs.explain.subject import Edge, Subject
from arcsieve.bridge.verbs.repair.levers import levers_of
from arcsieve.models.domain import Domain
from arcsieve.models.evaluator import holds
from tests.support import brute_force

MARGIN = 2
"""Brute force moves a bound by at most this."""


def tight_model(seed):
    rng = random.Random(seed)
    model = cp_model.CpModel()
    lows = [rng.randint(-1, 2) for _ in range(3)]
    numbers = [model.new_int_var(low, low + rng.randint(0, 3), f"x{i}") for i, low in enumerate(lows)]
    flags = [model.new_bool_var(f"b{i}") for i in range(3)]
    kinds = rng.choice([["row"], ["count"], ["count", "clause"], ["row", "if", "clause", "tasks", "other"], ["tasks"]])
    for _ in range(rng.randint(2, 6)):
        literals = [rng.choice([flag, ~flag]) for flag in rng.sample(flags, 2)]
        kind = rng.choice(kinds)
        if kind in ("row", "if"):
            total = sum(rng.choice([-2, -1, 1, 1, 3]) * x for x in rng.sample(numbers + flags[:1], rng.randint(1, 3)))
            limit = rng.randint(-1, 5)
            row = model.add(rng.choice([total <= limit, total >= limit, total >= limit, total == limit]))
            row.only_enforce_if(literals[: rng.randint(1, 2)] if kind == "if" else [])
        elif kind == "count":
            model.add(sum(flags) >= 2)
            for pair in itertools.combinations(flags, 2):
                model.add(rng.randint(2, 3) * sum(pair) <= rng.randint(3, 4))
        elif kind == "clause":
            rng.choice([model.add_bool_or, model.add_exactly_one, model.add_bool_and])(literals)
        elif kind == "tasks":
            tasks = [model.new_fixed_size_interval_var(x, rng.randint(1, 2), "") for x in numbers]
            if rng.random() < 0.5:
                model.add_no_overlap(tasks)
            else:
                model.add_cumulative(tasks, [rng.randint(1, 3) for _ in tasks], rng.randint(2, 3))
        elif rng.random() < 0.5:
            model.add_all_different(numbers)
        else:
            rng.choice([model.add_max_equality, model.add_min_equality])(numbers[0], numbers[1:])
    return as_network(model)


def is_feasible(network, numbers, domains=None):
    conditions = [network.constraints[number] for number in numbers]
    return any(all(holds(c, values) for c in conditions) for values in itertools.product(*domains or network.domains))


def wider(domain, lower=True, upper=True):
    """As the docs say: a 0/1 variable stays one, and a positive one does not turn negative."""
    low = max(0, domain.min - MARGIN) if domain.min > 0 else domain.min - MARGIN
    high = domain.max + MARGIN
    if domain.is_boolean:
        low, high = 0, 1
    return Domain.between(low if lower else domain.min, high if upper else domain.max)


def check_explanation(original, explanation):
    network = original.with_assumptions_posted().without_objective()
    assert (explanation.status == "SAT") == bool(brute_force(original)), "the status is wrong"
    if explanation.status == "SAT":
        return
    conflicts = [explanation, *explanation.others]
    for conflict in conflicts:
        _check_conflict(network, conflict)
    shown = [{number for group in conflict.groups for number in group.indices} for conflict in conflicts]
    if "independent conflicts" in explanation.text:
        assert all(one.isdisjoint(other) for one, other in itertools.combinations(shown, 2)), "two conflicts overlap"
    if explanation.complete and not any(conflict.bounds for conflict in conflicts):
        assert is_feasible(network, set(range(len(network.constraints))).difference(*shown)), "a conflict is missing"


def _check_conflict(network, explanation):
    numbers = [cause.index for cause in explanation.constraints]
    assert not is_feasible(network, numbers), "the set is feasible"
    if explanation.minimal:
        assert all(is_feasible(network, set(numbers) - {number}) for number in numbers), "the set is not minimal"
    if explanation.needed is not None:
        assert explanation.needed > explanation.available
    if network.names[:4] == ["x0", "x1", "x2", "b0"]:
        blamed = {(bound.variable, bound.side) for bound in explanation.bounds}
        domains = [
            wider(domain, domain.min != 0 and (name, "lower") not in blamed, (name, "upper") not in blamed)
            for name, domain in zip(network.names, network.domains)
        ]
        shown = [number for group in explanation.groups for number in group.indices]
        assert not is_feasible(network, shown, domains), "a bound that is not named is to blame"


def _distance(lever, values):
    """Of a lever whose constraint is broken."""
    if (resource := lever.resource) is not None:
        larger = (replace(resource, capacity=resource.capacity + more) for more in itertools.count())
        return next(more for more, wider in enumerate(larger) if holds(wider, values))
    total = sum(coefficient * values[x] for x, coefficient in lever.terms.items())
    return max(lever.allowed.min - total, total - lever.allowed.max) if lever.moves else 0


def _cost(network, levers, values, ceiling=(math.inf, 0)):
    """By the definition: each lever moves as far as these values need, or is dropped. None if that is ruled out."""
    definitions = distance = 0
    for x, domain in enumerate(network.domains):
        if values[x] not in domain:
            side = "lower" if values[x] < domain.min else "upper"
            lever = levers.get((x, side))
            if lever is None:
                return None
            definitions += not lever.is_limit
            distance += max(domain.min - values[x], values[x] - domain.max)
    for number, condition in enumerate(network.constraints):
        if (definitions, distance) >= ceiling:
            return None
        if not holds(condition, values):
            lever = levers[number]
            definitions += 0 if lever.is_limit else 1 if lever.moves else 2
            distance += _distance(lever, values)
    return definitions, distance


def check_repair(network, repair):
    assert arcsieve.verify(repair.network, repair.solution), "the repaired model rejects its solution"
    assert bool(repair.changes) != bool(brute_force(network)), "it changes a feasible model, or no infeasible one"
    values = list(repair.solution.values())
    broken = {number for number, condition in enumerate(network.constraints) if not holds(condition, values)}
    outside = {name for name, domain, value in zip(network.names, network.domains, values) if value not in domain}
    assert broken | outside == {change.variable or change.index for change in repair.changes}, "a change is not told"
    if not repair.least or not repair.changes:
        return
    levers = {}
    for lever in levers_of(Subject(network)):
        item = lever.part
        levers[(item.variable, item.side.value) if isinstance(item, Edge) else item] = lever
    network = network.with_constraints(network.constraints, network.origins)  # trees are made only once
    cost = _cost(network, levers, values)
    others = (_cost(network, levers, other, cost) for other in itertools.product(*map(wider, network.domains)))
    assert all(other is None or other >= cost for other in others), "a cheaper repair exists"


def roster(nurses=6, days=4, cover=4, most=3, leave=(), pins=()):
    """Day and night shifts. Nobody works two shifts a day, or a day after a night. One nurse covers each night."""
    model = cp_model.CpModel()
    day = {(n, d): model.new_bool_var(f"day_n{n}_d{d}") for n in range(nurses) for d in range(days)}
    night = {(n, d): model.new_bool_var(f"night_n{n}_d{d}") for n, d in day}
    for n, d in day:
        model.add(day[n, d] + night[n, d] <= (0 if (n, d) in leave else 1))
        if d:
            model.add(night[n, d - 1] + day[n, d] <= 1)
    for d in range(days):
        model.add(sum(day[n, d] for n in range(nurses)) >= cover - 1)
        model.add(sum(night[n, d] for n in range(nurses)) >= 1)
    for n in range(nurses):
        model.add(sum(day[n, d] + night[n, d] for d in range(days)) <= most)
    for n, d in pins:
        model.add(night[n, d] >= 1)
        model.add(day[n, d + 1] >= 1)
    return model
