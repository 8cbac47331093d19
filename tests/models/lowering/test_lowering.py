import itertools
import math
import pickle
from collections import Counter
from dataclasses import replace

import pytest

import arcsieve
from arcsieve.models.domain import Domain
from arcsieve.models.evaluator import holds
from arcsieve.models.formats.cpsat import protos
from arcsieve.models.formats.cpsat.writer import exported_text
from arcsieve.models.lowering import flat, limits
from arcsieve.models.lowering.conditions import Lowering, lower
from arcsieve.models.runtime.timing import TimeUpError
from tests.random_blocks import as_trees, in_blocks, random_rows
from tests.support import brute_force, seeds

PLAIN = flat.Target(lambda *_: False)
TABLES = replace(PLAIN, table_rows=2**13)
WHOLE = flat.Target(lambda *_: True, divides=True)


def network_with(make, size=10):
    network = arcsieve.Network()
    integers = [network.var(range(size), name) for name in "xyz"]
    booleans = [network.bool_var(name) for name in "ab"]
    network.add(make(*integers, *booleans))
    return network


def kinds(lowered):
    return dict(Counter(type(primitive).__name__ for primitive in lowered.constraints))


def auxiliaries(lowered):
    """Without the constant 1."""
    return len(lowered.domains) - lowered.own - 1


@pytest.mark.parametrize(
    "make, target, expected, new_variables",
    [
        (lambda x, y, z, a, b: a | ~b, PLAIN, {"Clause": 1}, 0),
        (lambda x, y, z, a, b: a | ~a, PLAIN, {}, 0),
        (lambda x, y, z, a, b: x + y <= 18, PLAIN, {}, 0),
        (lambda x, y, z, a, b: a.implies(x + y <= z), PLAIN, {"Linear": 1}, 0),
        (lambda x, y, z, a, b: a == (x + y <= z), PLAIN, {"Linear": 3}, 1),
        (lambda x, y, z, a, b: (x + 2 <= y) | (y + 3 <= x), PLAIN, {"Linear": 2}, 1),
        (lambda x, y, z, a, b: (a | (x == 3)) & (b | (x != 3)), PLAIN, {"Membership": 1, "Clause": 2}, 1),
        (lambda x, y, z, a, b: x * y + y * x <= z, PLAIN, {"Product": 1, "Linear": 1}, 1),
        (lambda x, y, z, a, b: a * b + x <= z, PLAIN, {"Clause": 3, "Linear": 1}, 1),
        (lambda x, y, z, a, b: arcsieve.maximum([x, y]) < z, PLAIN, {"Extremum": 1, "Linear": 1}, 1),
        (lambda x, y, z, a, b: arcsieve.element([x, y], a) < z, PLAIN, {"Element": 1, "Linear": 1}, 1),
        (lambda x, y, z, a, b: x % 3 == y, WHOLE, {"Division": 1, "Linear": 1}, 2),
        (lambda x, y, z, a, b: arcsieve.all_different([x, y, z]), WHOLE, {"Kept": 1}, 0),
        (lambda x, y, z, a, b: arcsieve.all_different([x, y, z]), PLAIN, {"Linear": 3}, 0),
        (lambda x, y, z, a, b: arcsieve.all_different([x, y, z]), TABLES, {"Relation": 3}, 0),
        (lambda x, y, z, a, b: (abs(x - y) > 2) & (y != 2 * x), TABLES, {"Relation": 1}, 0),
        (lambda x, y, z, a, b: x * y == z, TABLES, {"Tuples": 1}, 0),
        (lambda x, y, z, a, b: x + y <= z, TABLES, {"Linear": 1}, 0),
        (lambda x, y, z, a, b: a.implies(arcsieve.table([x, y], [(1, 2), (3, "*")])), PLAIN, {"Tuples": 1}, 0),
    ],
)
def test_what_each_pass_makes(make, target, expected, new_variables):
    lowered = lower(network_with(make), target)
    assert (kinds(lowered), auxiliaries(lowered)) == (expected, new_variables)


@pytest.mark.parametrize("tasks", [5, 20])
def test_a_machine_takes_one_boolean_a_pair_unless_it_is_left_out(tasks):
    network = arcsieve.Network()
    network.add(arcsieve.no_overlap([network.var(range(10**6)) for _ in range(tasks)], [3] * tasks))
    lowered, pairs = lower(network, TABLES), math.comb(tasks, 2)
    assert (kinds(lowered), auxiliaries(lowered)) == ({"Linear": 2 * pairs}, pairs)
    relaxed = lower(network, replace(TABLES, most_parts=pairs - 1))
    assert not list(relaxed.constraints) and relaxed.neglected == set(range(tasks))


def test_equal_relations_share_one_matrix():
    lowered = lower(network_with(lambda x, y, z, a, b: (abs(x - y) > 2) & (abs(y - z) > 2)), TABLES)
    first, second = lowered.constraints
    assert first.matrix is second.matrix and first.matrix.sum() == 2 * sum(range(8))


def test_an_overflow_names_its_constraint():
    network = in_blocks(random_rows(0))
    network.add(network.var(range(2**40)) * network.var(range(2**40)) >= 1, "the area")
    with pytest.raises(arcsieve.ModelError, match=r"^the area: .*overflow"):
        lower(network, PLAIN)


def test_a_network_is_lowered_once_for_each_target(monkeypatch):
    targets, post = [], Lowering.post
    monkeypatch.setattr(Lowering, "post", lambda self, network: targets.append(self.target) or post(self, network))
    network = in_blocks(random_rows(0))
    lowered = lower(network, replace(TABLES, most_parts=100))
    for twin in (network, network.copy(), network.with_hints({0: 1}), network.with_domains(network.domains)):
        assert lower(twin, TABLES) is lowered and lower(twin, PLAIN) is not lowered
        assert ("solution_hint" in exported_text(twin)) == bool(twin.hints)
    assert len(targets) == 3

    assuming = network.with_assumptions([network.variable(0)])
    assert lower(assuming.with_assumptions_posted(), PLAIN) is lower(assuming.with_assumptions_posted(), PLAIN)
    assert lower(network.without_objective(), PLAIN) is lower(network.without_objective(), PLAIN)

    grown = network.copy()
    grown.add(grown["x0"] != 1)
    fixed = network.with_domains(Domain.of([domain.min]) for domain in network.domains)
    for other in (grown, fixed, network.with_only([0])):
        assert lower(other, TABLES) is not lowered
    assert lower(network, TABLES) is lowered


def test_the_clock_is_read_between_batches_and_giving_up_leaves_nothing_behind(monkeypatch):
    monkeypatch.setattr(limits, "CELLS_AT_A_TIME", 10)
    network = in_blocks(random_rows(0, 600))
    network = network.with_only(network.blocks.clauses.numbers[network.blocks.clauses.literals.lengths == 1])
    polls = itertools.count()

    def poll():
        if next(polls) == 2:
            raise TimeUpError

    with pytest.raises(TimeUpError):
        lower(network, PLAIN, poll)
    assert Counter(lower(network, PLAIN).constraints) == Counter(lower(as_trees(network), PLAIN).constraints)


def without_idle_literals(seed, count, idle):
    """Trees leave needless primitives behind where an enforcement literal is fixed to one of these values."""
    proto = random_rows(seed, count)
    for constraint in proto.constraints:
        for literal in list(constraint.enforcement_literal):
            low, high = proto.variables[max(literal, ~literal)].domain
            if low == high and (low if literal >= 0 else 1 - low) in idle:
                constraint.enforcement_literal.remove(literal)
    return proto


def test_blocks_give_the_primitives_that_their_trees_give(monkeypatch):
    monkeypatch.setattr(limits, "CELLS_AT_A_TIME", 8)
    in_columns = Counter()
    for seed in seeds(100):
        network = in_blocks(without_idle_literals(seed, 12, idle=[0]))
        quick, slow = lower(network, PLAIN), lower(as_trees(network), PLAIN)
        assert Counter(quick.constraints) == Counter(slow.constraints)
        assert (quick.domains, quick.pairwise) == (slow.domains, slow.pairwise)
        assert list(pickle.loads(pickle.dumps(quick)).constraints) == list(quick.constraints)
        in_columns.update(clauses=len(quick.constraints.clauses), linear=len(quick.constraints.linear))
    assert min(in_columns.values()) > len(seeds(100))


def test_blocks_keep_the_relations_and_the_tables_of_sums():
    def tables(lowered):
        found = set()
        for primitive in lowered.constraints:
            if isinstance(primitive, flat.Relation) and not primitive.matrix.all():
                found.add(primitive[:2])
            elif isinstance(primitive, flat.Tuples):
                found.add(primitive.variables)
        return found

    found = 0
    for seed in seeds(100):
        proto = without_idle_literals(seed, 20, idle=[0, 1])
        network = in_blocks(proto)
        network = network.with_only(
            n for n, c in enumerate(proto.constraints) if c.linear.coeffs and 0 not in c.linear.coeffs
        )
        expected = tables(lower(as_trees(network), TABLES))
        assert tables(lower(network, TABLES)) == expected
        found += len(expected)
    assert found > len(seeds(100))


def test_the_export_of_blocks_has_the_same_solutions():
    solved = 0
    for seed in seeds(25):
        network = in_blocks(random_rows(seed, 3))
        exported = in_blocks(protos.message_of(protos.wrapper_of(exported_text(network))))
        assert exported.names[:8] == network.names
        conditions = list(exported.constraints)
        assignments = itertools.product(*exported.domains)
        solutions = {values[:8] for values in assignments if all(holds(c, values) for c in conditions)}
        assert solutions == brute_force(as_trees(network))
        solved += bool(solutions)
    assert solved > 5
