"""The modelling functions against Python's own arithmetic and known counts."""

import itertools
import math

import numpy as np
import pytest

import arcsieve
from arcsieve.models import generators
from tests.support import brute_force

MEANINGS = {
    "division": (lambda x, y, z: x // y == z, lambda x, y, z: y != 0 and math.trunc(x / y) == z),
    "modulo": (lambda x, y, z: x % y == z, lambda x, y, z: y != 0 and math.fmod(x, y) == z),
    "undefined is false": (lambda x, y, z: ~(x // y == 1), lambda x, y, z: y == 0 or math.trunc(x / y) != 1),
    "power": (lambda x, y, z: x**y > z, lambda x, y, z: y >= 0 and x**y > z),
    "reflected": (lambda x, y, z: 1 - np.int64(2) * x == sum([y, -z]), lambda x, y, z: 1 - 2 * x == y - z),
    "logic": (lambda x, y, z: (x > 0).implies((y > 0) ^ (z > 0)), lambda x, y, z: x <= 0 or (y > 0) != (z > 0)),
    "element": (lambda x, y, z: arcsieve.element([y, 2], x) == z, lambda x, y, z: 0 <= x < 2 and [y, 2][x] == z),
    "count": (lambda x, y, z: arcsieve.count([x, y], 1) == z, lambda x, y, z: [x, y].count(1) == z),
    "n_values": (lambda x, y, z: arcsieve.n_values([x, y, 0]) == z, lambda x, y, z: len({x, y, 0}) == z),
    "lex": (lambda x, y, z: arcsieve.lex_less([x, y], [z, 0]), lambda x, y, z: (x, y) < (z, 0)),
    "table": (
        lambda x, y, z: arcsieve.table([x, y], [(1, "*"), (0, 2)], allowed=False),
        lambda x, y, z: x != 1 and (x, y) != (0, 2),
    ),
    "circuit": (lambda *s: arcsieve.circuit(s), lambda *s: sorted(s) == [0, 1, 2]),
}


@pytest.mark.parametrize("name", MEANINGS)
def test_meaning(name):
    build, meaning = MEANINGS[name]
    network = arcsieve.Network()
    network.add(build(*(network.var(range(-3, 4)) for _ in range(3))))
    assert brute_force(network) == {row for row in itertools.product(range(-3, 4), repeat=3) if meaning(*row)}


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda net, x: net.var([], "e"), "variable e has no value"),
        (lambda net, x: net.var([1], "x"), "already a variable named x"),
        (lambda net, x: net.var([2**62]), "beyond"),
        (lambda net, x: net.var(5), "give a range or a list"),
        (lambda net, x: x * 0.5, "0.5 is not an integer"),
        (lambda net, x: arcsieve.Network().add(x > 0), "belongs to another network"),
        (lambda net, x: arcsieve.table([x], [(1, 2)]), "1 terms but 2 cells"),
        (lambda net, x: arcsieve.maximum([]), "at least one term"),
    ],
)
def test_mistakes_are_named(mistake, message):
    network = arcsieve.Network()
    with pytest.raises(arcsieve.ModelError, match=message):
        mistake(network, network.var(range(3), "x"))


def test_a_chained_comparison_is_refused():
    with pytest.raises(TypeError, match="no truth value"):
        _ = 0 < arcsieve.Network().var(range(3)) < 2


@pytest.mark.parametrize(("size", "count"), [(4, 2), (6, 4), (8, 92)])
def test_queens(size, count):
    assert sum(1 for _ in arcsieve.solutions(generators.queens(size))) == count


def test_model_b_has_exact_counts_and_follows_its_seed():
    first, again, other = (generators.random_binary(10, 5, 0.4, 0.2, seed) for seed in (1, 1, 2))
    assert [len(table.rows) for table in first.constraints] == [5] * 18
    assert repr(first.constraints) == repr(again.constraints) != repr(other.constraints)


@pytest.mark.parametrize("verb", [arcsieve.reduce, lambda network: arcsieve.verify(network, [0])])
def test_deep_nesting_is_a_clear_error(verb):
    network = arcsieve.Network()
    term = network.var(range(3))
    for _ in range(2000):
        term = abs(term - 1)
    network.add(term == 0, "tower")
    with pytest.raises(arcsieve.ModelError, match="tower: the expression is nested too deeply"):
        verb(network)
