"""Each structural step against its definition: it does only what the rule allows, and leaves nothing that it would."""

import itertools

import pytest

import arcsieve
from arcsieve.models import generators
from arcsieve.models.expressions import substitute
from tests.native.reducers import naive
from tests.random_networks import planted_network
from tests.support import instance, needs_instances


def supports(network):
    """For each ordered pair that has a constraint, the supports of each value."""
    table = {}
    for scope, allowed in naive.relations_of(network):
        if len(scope) == 2:
            for (x, y), rows in ((scope, allowed), (scope[::-1], {row[::-1] for row in allowed})):
                table[x, y] = {a: {b for first, b in rows if first == a} for a in network.domains[x]}
    return table


def reduced_networks(step):
    for seed in range(150):
        network = planted_network(seed, with_others=False)
        before = arcsieve.reduce(network, "one", ["ac"])
        if before.status != "UNSAT":
            yield before.network, arcsieve.reduce(before.network, "one", [step])


def test_entailed_drops_exactly_the_universal_relations():
    fired = 0
    for network, reduction in reduced_networks("entailed"):
        table = supports(network)
        binding = {
            (x, y) for (x, y), rows in table.items() if any(len(row) < network.domains[y].size for row in rows.values())
        }
        assert set(supports(reduction.network)) == binding
        fired += binding != set(table)
    assert fired >= 10


def test_substitution_leaves_no_value_that_another_covers():
    def covered(network):
        table = supports(network)
        return any(
            all(rows[a] <= rows[b] for (first, _), rows in table.items() if first == x)
            for x, domain in enumerate(network.domains)
            for a, b in itertools.permutations(domain, 2)
        )

    networks = [generators.random_binary(6, 4, 0.6, 0.3, seed) for seed in range(40)]
    fired = kept = 0
    for network in (arcsieve.reduce(network, "one", ["ac"]).network for network in networks):
        reduction = arcsieve.reduce(network, "one", ["substitution"])
        assert (reduction.steps[0].removed > 0) == covered(network)
        assert not covered(reduction.network)
        fired, kept = fired + covered(network), kept + (reduction.after.variables > 0)
    assert fired >= 10 and kept >= 10


def test_functional_leaves_no_variable_that_a_neighbour_determines():
    def determined(network):
        return any(all(len(row) == 1 for row in rows.values()) for rows in supports(network).values())

    fired = 0
    for network, reduction in reduced_networks("functional"):
        assert (reduction.steps[0].eliminated > 0) == determined(network)
        assert not determined(reduction.network)
        fired += determined(network)
    assert fired >= 10


def test_extensible_removes_exactly_what_the_rule_peels_off():
    fired = kept = 0
    for network, reduction in reduced_networks("extensible"):
        table, left = supports(network), set(range(len(network.variables)))
        for _ in network.variables:
            for x in sorted(left):
                size = network.domains[x].size
                if sum(size - min(map(len, table[y, x].values())) for y in left if (y, x) in table) < size:
                    left.remove(x)
        assert set(reduction.domains) == {network.variables[x].name for x in left}
        fired, kept = fired + (reduction.steps[0].eliminated > 0), kept + bool(left)
    assert fired >= 10 and kept >= 10


def side_by_side(*parts):
    network = arcsieve.Network()
    for number, part in enumerate(parts):
        copies = [network.var(domain, f"p{number}_{x}") for x, domain in enumerate(part.domains)]
        for condition in part.constraints:
            network.add(substitute(condition, lambda variable, copies=copies: copies[variable.index]))
    return network


@pytest.mark.parametrize("seed", range(12))
def test_components_solves_every_part_but_the_main_one(seed):
    main, side = generators.pigeons(7), generators.random_binary(5, 3, 1, 0.3, seed)
    reduction = arcsieve.reduce(side_by_side(side, main), "one", ["components"])
    if arcsieve.solve(side, "sat", reduce=False).status == "UNSAT":
        assert reduction.status == "UNSAT"
    else:
        assert reduction.status == "UNKNOWN" and set(reduction.domains) == {f"p1_{x}" for x in range(7)}


def test_a_variable_in_the_objective_or_in_another_constraint_is_frozen():
    network = arcsieve.Network()
    a, b, c, d, free = (network.var(range(4), name) for name in ("a", "b", "c", "d", "free"))
    network.add(a + b + c >= 2)
    network.add(free != a)
    network.maximize(d)
    assert arcsieve.reduce(network, "one", ["substitution", "extensible", "components"]).after[:2] == (4, 16)


@needs_instances
@pytest.mark.parametrize(("name", "most"), [("graph14", 0), ("scen11", 120)])
def test_radio_link_networks_lose_most_variables(name, most):
    network = arcsieve.load(instance(name))
    reduction = arcsieve.reduce(network, "one")
    assert reduction.after.variables <= most
    assert arcsieve.verify(network, reduction.lift(arcsieve.solve(reduction.network, "mac", reduce=False)))
