import itertools
import subprocess
import sys

import pytest

import arcsieve
from arcsieve.models import generators
from arcsieve.models.evaluator import cost_of, violations
from arcsieve.models.runtime.timing import Deadline
from arcsieve.native.weighted import driver
from arcsieve.native.weighted.decomposition import Decomposition
from arcsieve.native.weighted.driver import Btd
from arcsieve.native.weighted.options import CONSISTENCIES, Options
from tests.native.weighted.oracle import optimum
from tests.random_networks import deep_weighted_network, weighted_network
from tests.support import instance, needs_instances, seeds

VARIANTS = [
    Options(method, consistency, order, root, extras="off")
    for (method, consistency), (order, root) in zip(
        itertools.product(["btd+", "btd", "pts", "dfbb"], CONSISTENCIES),
        itertools.cycle([("mcs", "height"), ("min-fill", "largest"), ("mcs", "largest")]),
    )
]
VARIANTS += [Options("ve", extras="off"), Options(memory=0, extras="off"), Options(separator=1, extras="off")]
VARIANTS += [Options(), Options(consistency="fdac")]


@pytest.fixture(autouse=True)
def _search_small_networks(monkeypatch):
    monkeypatch.setattr(driver, "QUICK_MEGABYTES", -1)
    monkeypatch.setattr(driver, "HEAD_START", 300)


def solve(network, options):
    """Checks each solution and bound on the way."""
    solver, costs, bounds = Btd(network, options, Deadline()), [], []
    for values, bound in solver.improvements():
        if values is None:
            bounds.append(bound)
        else:
            assert not any(violations(network, values))
            costs.append(cost_of(network, values))
    assert solver.exhausted and costs == sorted(set(costs), reverse=True)
    assert all(bound <= cost for bound in bounds for cost in costs)
    return (costs[-1] if costs else None), solver


@pytest.mark.interpreted
@pytest.mark.parametrize("part", range(2))
def test_every_variant_finds_the_optimum_of_brute_force(part):
    answers, records = set(), 0
    for seed in seeds(100):
        network = weighted_network(2 * seed + part, cliques=5)
        expected = optimum(network)
        answers.add(expected is None)
        for options in VARIANTS[seed % 3 :: 3]:
            found, solver = solve(network, options)
            assert found == expected, (seed, options)
            records += solver.records
    assert answers == {True, False} and records > 0


def test_preprocessing_annealing_and_best_first_order_keep_the_optimum(monkeypatch):
    monkeypatch.setattr("arcsieve.native.weighted.frontier.SLICE", 200)
    monkeypatch.setattr("arcsieve.native.weighted.frontier.PYTHON_WORK", 0)
    nodes = 0
    for seed in seeds(60):
        network = weighted_network(seed, cliques=6, size=5, values=4)
        found, solver = solve(network, Options())
        assert found == solve(network, Options("ve", extras="off"))[0], seed
        nodes += solver.nodes
    assert nodes > 0


def test_records_that_are_written_again_stay_true():
    for seed in [361, 362, 402, 424, *seeds(60)]:
        network = deep_weighted_network(seed)
        expected = solve(network, Options("ve", extras="off"))[0]
        for options in (Options(), Options(extras="off"), Options(consistency="fdac", extras="off")):
            assert solve(network, options)[0] == expected, (seed, options)


def test_it_agrees_with_toulbar2_on_larger_networks(tmp_path):
    pytest.importorskip("pytoulbar2")
    networks = [deep_weighted_network(seed) for seed in range(6)]
    networks += [generators.clique_tree(6, separator, 3, 4, 0.6, separator) for separator in range(1, 6)]
    networks += [weighted_network(seed, cliques=9, size=4, values=5) for seed in (0, 5, 6, 9)]
    for number, network in enumerate(networks):
        arcsieve.save(network, tmp_path / f"{number}.wcsp")
    script = "import pytoulbar2, sys; c = pytoulbar2.CFN(); c.Read(sys.argv[1]); r = c.Solve(); print(r and int(r[1]))"
    for number, network in enumerate(networks):
        theirs = subprocess.check_output([sys.executable, "-c", script, tmp_path / f"{number}.wcsp"], text=True)
        assert str(solve(network, Options())[0]) == theirs.split()[-1]


def test_records_save_nodes_and_stop_at_their_cap():
    network = generators.clique_tree(5, 2, 4, 3, 0.7)
    recording, capped = (solve(network, Options(memory=memory, extras="off"))[1] for memory in (1, 0))
    assert recording.records > capped.records <= 1 and 2 * recording.nodes < capped.nodes


@pytest.mark.interpreted
def test_the_global_cut_keeps_the_optimum_of_brute_force(monkeypatch):
    monkeypatch.setattr("arcsieve.native.weighted.frontier.SLICE", 200)
    for seed in seeds(60):
        network = weighted_network(seed, cliques=5)
        expected = optimum(network)
        for consistency, extras in itertools.product(["ac", "fdac"], ["on", "off"]):
            options = Options("pts", consistency, extras=extras)
            assert solve(network, options)[0] == expected, (seed, options)


def test_the_global_cut_keeps_the_optimum_where_it_saves_nodes():
    """These networks are too large for brute force, so bucket elimination gives their optima."""
    savings = 0
    for seed in seeds(20):
        network = generators.clique_tree(4, 2, 3, 3, 0.8, seed)
        found, with_cut = solve(network, Options("pts", "fdac", extras="off"))
        _, without_cut = solve(network, Options("btd+", "fdac", memory=0, extras="off"))
        assert found == solve(network, Options("ve", extras="off"))[0], seed
        savings += without_cut.nodes - with_cut.nodes
    assert savings > 0


def pigeons_beside_a_triangle(upper_bound):
    """Two sub-problems under an empty root. The pigeons cost 5, and the triangle 10, which propagation does not see."""
    network = arcsieve.Network()
    pigeons = [network.var(range(3)) for _ in range(7)]
    collision = {(hole, hole): 1 for hole in range(3)}
    costs = [arcsieve.cost_table(pair, collision) for pair in itertools.combinations(pigeons, 2)]

    # Two variables must differ, but are both 0 unless a switch is on, which costs 10.
    switch, left, right = (network.var(range(2)) for _ in range(3))
    network.post(arcsieve.table([left, right], [(0, 1), (1, 0)]), "differ")
    for variable in (left, right):
        network.post(arcsieve.table([switch, variable], [(0, 1)], allowed=False), "needs the switch")
    costs.append(arcsieve.cost_table([switch], {(1,): 10}))

    network.minimize(sum(costs), upper_bound=upper_bound)
    return network, Decomposition([frozenset(), frozenset(range(7)), frozenset(range(7, 10))], [0, 0, 0])


@pytest.mark.interpreted
def test_the_global_cut_ends_a_sub_problem_that_a_waiting_one_dooms(monkeypatch):
    """One collision of pigeons leaves too little for the triangle. The local cut sees that only after the pigeons."""
    network, tree = pigeons_beside_a_triangle(upper_bound=11)
    monkeypatch.setattr(driver, "decompose", lambda *_: tree)
    found, with_cut = solve(network, Options("pts", "fdac", extras="off"))
    _, without_cut = solve(network, Options("btd+", "fdac", memory=0, extras="off"))
    assert found is None
    assert 5 * with_cut.nodes < without_cut.nodes

    network, _ = pigeons_beside_a_triangle(upper_bound=16)
    assert solve(network, Options("pts", "fdac", extras="off"))[0] == optimum(network) == 15


def test_stronger_consistencies_take_fewer_nodes():
    network = generators.clique_tree(9, 9, 1, 5, 0.8)
    nodes = [solve(network, Options(consistency=level, extras="off"))[1].nodes for level in CONSISTENCIES]
    assert nodes == sorted(set(nodes), reverse=True)


def test_bucket_elimination_refuses_what_would_not_fit():
    result = arcsieve.solve(generators.clique_tree(14, 2, 1, 5, 0.5), "btd", btd={"method": "ve"}, reduce=False)
    assert result.status == "UNSUPPORTED" and "MB, and its memory option is 512" in result.reason


def test_a_time_limit_gives_the_best_solution_and_a_bound():
    result = arcsieve.solve(generators.clique_tree(39, 2, 1, 8, 0.8), "btd", time_limit=1, reduce=False)
    assert result.status == "SAT" and 0 < result.bound < result.objective


@needs_instances
@pytest.mark.parametrize(
    ("name", "cost"),
    [("CELAR6-SUB0", 159), ("CELAR6-SUB1", 2669), ("404", 114), ("pedigree1", 76911689), ("cap131", 7934385)],
)
def test_it_proves_public_optima(name, cost):
    result = arcsieve.solve(instance(name), "btd", time_limit=100)
    assert (result.status, result.objective) == ("OPTIMUM", cost)
