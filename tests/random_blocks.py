"""Seeded CP-SAT models of the kinds that go into blocks, with a few other constraints among them."""

import random

from ortools.sat import cp_model_pb2

from arcsieve.models.formats.cpsat.columns import columns_of
from arcsieve.models.formats.cpsat.reader import network_of

LEAST, MOST = -(2**63), 2**63 - 1
BOOLEANS = range(5)
DOMAINS = [[0, 2], [-2, 1], [-1, -1, 2, 3], [3, 3], [0, 1]]


def random_rows(seed, rows=6):
    """A valid message on five Booleans and three small integers."""
    rng = random.Random(f"rows {seed}")
    proto = cp_model_pb2.CpModelProto()
    for x in BOOLEANS:
        proto.variables.add(domain=rng.choice([[0, 1]] * 8 + [[0, 0], [1, 1]]), name=rng.choice(["", "b", f"é{x}"]))
    for x in range(3):
        proto.variables.add(domain=rng.choice(DOMAINS), name=f"x{x}")

    def some(variables, count):
        return rng.sample(variables, count) if rng.random() < 0.85 else rng.choices(variables, k=count)

    def literals(count):
        return [rng.choice([x, ~x]) for x in some(BOOLEANS, count)]

    def linear():
        count, low = rng.randint(0, 5), rng.randint(-4, 4)
        domains = [[LEAST, low + 3], [low - 3, MOST], [low, low], [LEAST, low - 1, low + 1, MOST], [low, low + 1, 7, 9]]
        coefficients = rng.choices([-3, -1, -1, 0, 1, 1, 2, 200], k=count)
        return {"vars": some(range(8), count), "coeffs": coefficients, "domain": rng.choice(domains * 8 + [[]])}

    def interval():
        x, offset, size = rng.randrange(8), rng.randint(-2, 2), rng.randint(0, 2)
        start = {"vars": [x], "coeffs": [1], "offset": offset}
        if rng.random() < 0.6:
            return {"start": start, "size": {"offset": size}, "end": start | {"offset": offset + size}}
        end = {"vars": [rng.randrange(8)], "coeffs": [rng.choice([1, -1])]}
        return {"start": start, "size": {"vars": [rng.choice(BOOLEANS)], "coeffs": [size]}, "end": end}

    kinds = ["bool_or", "bool_and", "at_most_one", "exactly_one", "linear", "linear", "linear", "interval", "bool_xor"]
    for kind in rng.choices(kinds, k=rows):
        make = {"linear": linear, "interval": interval}.get(kind, lambda: {"literals": literals(rng.randint(0, 4))})
        when = literals(rng.choice([0, 0, 1, 1] if kind == "interval" else [0, 1, 1, 2]))
        proto.constraints.add(name=rng.choice(["", "", "named"]), enforcement_literal=when, **{kind: make()})
    return proto


def in_blocks(proto):
    data = proto.SerializeToString()
    return network_of(None, data, columns_of(data))


def as_trees(network):
    """The same network with nothing in a block."""
    return network.with_constraints(network.constraints, network.origins)
