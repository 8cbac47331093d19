import math
import pickle
import random
from collections import Counter

import numpy as np
import pytest
from ortools.sat import cp_model_pb2

import arcsieve
from arcsieve.models.blocks.checking import doubtful_rows
from arcsieve.models.blocks.ragged import Ragged, stacked
from arcsieve.models.domain import LIMIT
from arcsieve.models.evaluator import MANY_VARIABLES, cost_of, holds, violations
from arcsieve.models.formats.cpsat import protos
from tests.random_blocks import LEAST, MOST, as_trees, in_blocks, random_rows
from tests.random_protos import proto_solutions, random_model
from tests.support import brute_force, seeds


def listing(network):
    return list(zip(network.origins, map(repr, network.constraints), strict=True))


def test_ragged_rows_behave_as_lists():
    rng = random.Random(0)
    for _ in range(50):
        count = rng.randint(0, 5)
        rows, others = ([rng.choices(range(-5, 5), k=rng.randint(0, 3)) for _ in range(count)] for _ in range(2))
        ragged, chosen = Ragged.of(rows), rng.choices(range(count), k=count)
        assert list(ragged) == rows
        assert list(ragged.take(np.array(chosen, int))) == [rows[i] for i in chosen]
        assert list(ragged.beside(Ragged.of(others))) == [a + b for a, b in zip(rows, others)]
        assert list(stacked([ragged, Ragged.of(others)])) == rows + others
        assert list(ragged.where(ragged.values > 0)) == [[v for v in row if v > 0] for row in rows]
        assert ragged.sums(ragged.values).tolist() == list(map(sum, rows))


@pytest.mark.parametrize(("kind", "function"), [("lin_max", max), ("int_prod", math.prod)])
def test_short_functions_in_a_block_hold_when_their_definition_does(kind, function):
    verdicts = Counter()
    for seed in seeds(40):
        rng, proto = random.Random(seed), cp_model_pb2.CpModelProto()
        for _ in range(MANY_VARIABLES):
            proto.variables.add(domain=[-(2**40), 2**40])
        values = [rng.choice([-1, 0, 1, 2, 2**32]) for _ in proto.variables]
        expected = []
        for _ in range(30):
            terms = [(rng.randrange(len(values)), rng.choice([0, 1, 1, -1]), rng.randint(0, 1)) for _ in range(3)]
            target, *operands = ({"vars": [x] * abs(c), "coeffs": [c] * abs(c), "offset": k} for x, c, k in terms)
            proto.constraints.add(**{kind: {"target": target, "exprs": operands}})
            result, *arguments = (c * values[x] + k for x, c, k in terms)
            expected.append(result == function(arguments))
        network = in_blocks(proto)
        broken = {int(violation.origin.split()[-1]) for violation in violations(network, values)}
        assert not network.trees and [number not in broken for number in range(30)] == expected
        verdicts.update(expected)
    assert min(verdicts.values()) > 50


def test_columns_hold_what_protobuf_reads(monkeypatch):
    monkeypatch.setattr(protos, "BATCH", 5)
    for seed in seeds(60):
        proto = random_rows(seed, 12)
        network = in_blocks(proto)
        kinds = ["bool_or", "bool_and", "at_most_one", "exactly_one", "linear", "interval"]
        for kind, block in zip(kinds, network.blocks):
            written = [(number, c) for number, c in enumerate(proto.constraints) if c.HasField(kind)]
            assert block.numbers.tolist() == [number for number, _ in written]
            assert list(block.when) == [c.enforcement_literal for _, c in written]
            if kind == "linear":
                rows = zip(block.variables, block.coefficients, block.edges)
                assert list(rows) == [(c.linear.vars, c.linear.coeffs, c.linear.domain) for _, c in written]
            elif kind == "interval":
                assert block.end.offsets.tolist() == [c.interval.end.offset for _, c in written]
                assert block.size.coefficients.tolist() == [sum(c.interval.size.coeffs) for _, c in written]
            else:
                assert list(block.literals) == [getattr(c, kind).literals for _, c in written]
        assert list(network.trees) == [n for n, c in enumerate(proto.constraints) if c.HasField("bool_xor")]
        assert ["named" in origin for origin in network.origins] == [bool(c.name) for c in proto.constraints]
        for x, variable in enumerate(proto.variables):
            assert [edge for pair in network.domains[x].intervals for edge in pair] == variable.domain
            assert network.names[x] in (variable.name, f"{variable.name}#{x}")
        assert len(set(network.names)) == len(proto.variables)


def test_constraints_keep_their_order_and_origins_in_any_selection():
    for seed in seeds(30):
        rng, network = random.Random(seed), in_blocks(random_rows(seed, 10))
        network.post(network.variable(0) == network.bool_var("late"), "added later")
        whole, chosen = listing(network), rng.choices(range(11), k=8)
        assert [(network.origins[i], repr(network.constraints[i])) for i in range(-11, 11)] == whole * 2
        assert listing(network.with_only(chosen)) == [whole[i] for i in chosen]
        assert listing(pickle.loads(pickle.dumps(network))) == whole


def test_a_copy_grows_alone_and_shares_its_variables():
    network = in_blocks(random_rows(0))
    twin = network.copy()
    twin.add(twin.var(range(3), "extra") != network["x0"])
    assert (len(network.variables), len(network.constraints), "extra" in network) == (8, 6, False)
    assert network.proto is not None and twin.proto is None and twin.variables[5] is network["x0"]
    with pytest.raises(arcsieve.ModelError, match="another network"):
        network.add(twin["extra"] == 1)


def test_a_pickle_is_buffers_however_much_was_spelled_out():
    proto = random_rows(1, 3000)
    for _ in range(1000):
        proto.variables.add(domain=[0, 1])
    proto.objective.vars.extend(range(1000))
    proto.objective.coeffs.extend(range(1000))
    network = in_blocks(proto).with_proto(None)
    network = network.with_only(number for number in range(3000) if number not in network.trees)
    assert network.variables and network.objective.cost.terms and listing(network)
    buffers = []
    pickled = pickle.dumps(network, 5, buffer_callback=buffers.append)
    twin = pickle.loads(pickled, buffers=buffers)
    assert len(pickled) < 8000 and listing(twin) == listing(network)
    assert twin.objective.cost.terms[7] is twin.variables[7] and cost_of(twin, [1] * 1008) == sum(range(1000))


def unworded(found):
    """A block knows that a row is an at-most-one, say, and its tree does not."""
    return [(violation.origin, violation.values, violation.reason) for violation in found]


def test_arrays_find_the_violations_that_the_scalar_evaluator_finds():
    cleared = 0
    for seed in seeds(80):
        rng, network = random.Random(seed), in_blocks(random_rows(seed, 10))
        for strangers in ([], [], [2, -1, MOST, LEAST], [2**64]):
            values = [rng.choice([*domain, *domain, *domain, *strangers]) for domain in network.domains]
            assert unworded(violations(network, values)) == unworded(violations(as_trees(network), values))
            if not strangers:
                failing = [
                    n for n, c in enumerate(network.constraints) if n not in network.trees and not holds(c, values)
                ]
                assert sorted(doubtful_rows(network.blocks, np.array(values))) == failing
                cleared += 10 - len(failing)
    assert cleared > 5 * len(seeds(80))


@pytest.mark.parametrize("kind", ["circuit", "routes"])
def test_a_circuit_on_literals_means_what_its_definition_says(kind):
    satisfiable = 0
    for seed in seeds(12):
        proto, _ = random_model(kind, seed)
        network = in_blocks(proto)
        assert seed % 2 or network.constraints[0].literals is not None
        expected = proto_solutions(proto)
        assert sorted(brute_force(network)) == expected
        satisfiable += bool(expected)
    assert satisfiable


def test_a_sum_that_wraps_round_is_not_taken_for_a_small_one():
    rng, verdicts = random.Random(0), set()
    for _ in range(300):
        values = rng.choices([LIMIT, -LIMIT, 2**61, 2**60, -(2**61), 1, 4], k=4)
        coefficients = rng.choices([1, -1, 2, 4, -4, 2**61, LEAST], k=4)
        exact = sum(c * v for c, v in zip(coefficients, values))
        wrapped = (exact - LEAST) % 2**64 + LEAST
        proto = cp_model_pb2.CpModelProto(variables=[{"domain": [-LIMIT, LIMIT]}] * 4)
        proto.constraints.add(linear={"vars": range(4), "coeffs": coefficients, "domain": [wrapped, wrapped]})
        assert any(violations(in_blocks(proto), values)) == (exact != wrapped)
        verdicts.add(exact == wrapped)
    assert verdicts == {True, False}


def test_the_domains_of_many_variables_are_checked_with_their_holes():
    network = arcsieve.Network()
    for _ in range(150):
        network.var([0, 1, 5])
    found = violations(network, [5] * 147 + [3, 6, -1])
    assert [violation.values for violation in found] == [{"x147": 3}, {"x148": 6}, {"x149": -1}]


def test_an_interval_that_wraps_round_fails():
    proto = cp_model_pb2.CpModelProto(variables=[{"domain": [0, LIMIT]}])
    proto.constraints.add(interval={"start": {"vars": [0], "coeffs": [8]}, "size": {"offset": 1}, "end": {"offset": 1}})
    assert not any(violations(in_blocks(proto), [0])) and any(violations(in_blocks(proto), [2**61]))
