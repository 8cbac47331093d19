"""Narrowing by an incumbent's cost keeps the optimum, and the engines refuse a model that has lost the incumbent."""

import random

import pytest

import arcsieve
from arcsieve.bridge.backends import backend_named, limits, run_here
from arcsieve.bridge.backends.aiming import aim
from arcsieve.bridge.backends.aiming.energy import energy_rows
from arcsieve.bridge.backends.protocol import Bound, Certificate, Found, Incumbent, Task
from arcsieve.bridge.backends.sat import proof
from arcsieve.models.errors import UnsupportedError
from arcsieve.models.evaluator import holds
from tests import opinions
from tests.opinions import SECOND_ENGINES, incumbents_of, keeps_the_optimum
from tests.support import brute_force, seeds


def with_solutions(networks):
    return [(network, brute_force(network)) for network in networks]


def narrowed_count(cases):
    count = 0
    for seed, (network, solutions) in enumerate(cases):
        incumbents = incumbents_of(network, solutions, random.Random(seed))
        count += keeps_the_optimum(network, solutions, incumbents[seed % len(incumbents)])
    return count


def test_dominance_drops_more_than_propagation_and_keeps_the_optimum(monkeypatch):
    cases = with_solutions(map(opinions.loose_network, seeds(20)))
    by_propagation = narrowed_count(cases)
    monkeypatch.setattr(limits, "WIDE_RANGE", 1)
    assert 0 < by_propagation < narrowed_count(cases)


def test_energy_rows_hold_in_every_solution():
    cases, rows = with_solutions(map(opinions.crowded_resource, seeds(18))), 0
    for network, solutions in cases:
        implied = list(energy_rows(network.constraints, network.domains))
        rows += len(implied)
        assert all(holds(row, values) for values in solutions for row in implied)
    assert rows and narrowed_count(cases)


@pytest.mark.parametrize("name", ["highs", "pumpkin"])
def test_a_makespan_is_confirmed_by_counting(name):
    """By their orders alone, 25 tasks would take for ever."""
    network, lengths = arcsieve.Network(), range(1, 26)
    starts = [network.var(range(2**42)) for _ in lengths]
    network.add(arcsieve.no_overlap(starts, lengths))
    network.minimize(arcsieve.maximum([start + length for start, length in zip(starts, lengths)]))
    in_a_row = [sum(lengths[:position]) for position in range(len(lengths))]
    assert opinions.events_of(name, network, in_a_row)[-1] == Bound(325)


def cheapest_pair():
    network = arcsieve.Network()
    x, y = network.var(range(2**40)), network.var(range(2**40))
    network.add(3 * x + 5 * y >= 22)
    network.add(x != y)
    network.minimize(2 * x + 3 * y)
    return network


@pytest.mark.parametrize("name", [*SECOND_ENGINES, "proof"])
def test_a_model_that_has_lost_the_incumbent_gives_no_opinion(monkeypatch, name):
    network = cheapest_pair()
    monkeypatch.setattr(aim, "_implied_rows", lambda *_: [network.variables[0] + network.variables[1] >= 6])
    monkeypatch.setattr(proof, "aim_at", lambda task, **_: aim.aim_at(task))
    task = Task(network, incumbent=Incumbent(14, [1, 4]))
    with pytest.raises(UnsupportedError, match="rejects the verified solution"):
        list(proof.run(task) if name == "proof" else run_here(backend_named(name), task))


def test_an_optimum_is_certified_and_a_worse_solution_is_beaten():
    certificate, conclusion = proof.run(Task(cheapest_pair(), incumbent=Incumbent(14, [1, 4])))
    assert isinstance(certificate, Certificate) and conclusion == Bound(14)
    (better,) = proof.run(Task(cheapest_pair(), incumbent=Incumbent(15, [0, 5])))
    assert better in (Found([1, 4]), Found([4, 2]))
