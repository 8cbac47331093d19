import random
from dataclasses import replace

import pytest

import arcsieve
from arcsieve.bridge.backends.cpsat.preparing import prepare
from arcsieve.models import generators
from tests.random_networks import GLOBALS, global_network, mixed_network, unequal_sums_network
from tests.random_protos import proto_solutions, random_model
from tests.support import ROOT, answer_of, brute_force, instance, needs_instances, task_of


def prepared(network, **settings):
    task = task_of(network, **settings)
    return prepare(replace(task, options={**task.options, "for_proof": True}))


def test_the_structure_chooses_the_encoding_and_the_parameters():
    tables, colouring = generators.random_binary(6, 4, 0.5, 0.3), generators.pigeons(4)
    assert prepared(tables).parameters["cp_model_presolve"] is False
    assert "exactly_one" in str(prepared(colouring).model) and "cp_model_presolve" not in prepared(colouring).parameters
    radio = generators.radio_links(3, 6, 1)
    assert "lin_max" in str(prepared(radio, as_written=True).model)
    assert "lin_max" not in str(prepared(radio).model)


@pytest.mark.parametrize("workers", [1, 2, 4])
def test_priced_choices_get_the_full_relaxation(workers):
    rng, network = random.Random(workers), arcsieve.Network()
    sets = [network.bool_var() for _ in range(12)]
    for _ in range(15):
        network.add(sum(rng.sample(sets, 3)) >= 1)
    network.minimize(sum(rng.randint(1, 9) * chosen for chosen in sets))
    choices = {"subsolvers", "linearization_level"}
    assert prepared(network, workers=workers).parameters.keys() & choices
    for untouched in ({"as_written": True}, {"params": {"num_workers": 8}}, {"workers": 8}):
        assert not prepared(network, **untouched).parameters.keys() & choices
    result = arcsieve.solve(network, "cpsat", workers=workers, reduce=False)
    assert (result.status, result.objective) == answer_of(network, brute_force(network))


def test_the_users_parameters_win():
    network, stop = generators.random_binary(20, 8, 0.5, 0.25), {"stop_after_presolve": True, "cp_model_presolve": True}
    assert arcsieve.solve(network, "cpsat", reduce=False).status == "SAT"
    assert arcsieve.solve(network, "cpsat", reduce=False, params=stop).status == "UNKNOWN"
    assert arcsieve.solve(network, "cpsat", 60, reduce=False, params={"max_time_in_seconds": 0}).status == "UNKNOWN"


def test_a_gap_limit_proves_no_optimum():
    network = arcsieve.Network()
    marks = [network.var(range(100)) for _ in range(9)]
    network.add(arcsieve.all_different(abs(a - b) for i, a in enumerate(marks) for b in marks[:i]))
    network.minimize(arcsieve.maximum(marks))
    result = arcsieve.solve(network, "cpsat", reduce=False, params={"absolute_gap_limit": 1000})
    assert result.status == "SAT" and result.bound <= 44 <= result.objective


def test_the_export_gives_brute_forces_answer():
    networks = [mixed_network(seed) for seed in range(40)] + [global_network(kind, 2) for kind in GLOBALS]
    for number, network in enumerate(networks):
        status, cost = answer_of(network, brute_force(network))
        result = arcsieve.solve(network, "cpsat", workers=1, reduce=False)
        assert (result.status, result.objective) == (status, cost and network.objective.shown(cost)), number


@pytest.mark.parametrize(
    ("name", "answer"), [("enforced_mod_optimum", ("OPTIMUM", -2)), ("enforced_div_infeasible", ("SAT", None))]
)
def test_solve_steers_round_cpsats_known_faults(name, answer):
    result = arcsieve.solve(ROOT / f"tests/cases/{name}.pb.txt", "cpsat", reduce=False)
    assert (result.status, result.objective) == answer


@pytest.mark.parametrize("seed", [114, 139, 228, 268, 439, 514])
def test_presolve_does_not_lose_the_optimum_of_unequal_sums(seed):
    network = unequal_sums_network(seed)
    status, cost = answer_of(network, brute_force(network))
    for model in (network, arcsieve.reduce(network, steps=[]).to_cpsat()):
        result = arcsieve.solve(model, "cpsat", reduce=False)
        assert (result.status, result.objective) == (status, network.objective_value(cost))


@needs_instances
def test_distances_beside_a_machine_are_not_called_infeasible():
    network = arcsieve.load(instance("rlfap-scen05-linear"))
    network.add(arcsieve.no_overlap([network.var(range(9)) for _ in range(3)], [2, 2, 2]))
    assert arcsieve.solve(network).status == "SAT"


@pytest.mark.parametrize(("kind", "seed"), [("routes", 24), ("routes", 112), ("routes", 170), ("lin_max", 7)])
def test_an_idle_depot_and_an_enforced_maximum_of_nothing(kind, seed):
    proto, model = random_model(kind, seed)
    assert list(proto_solutions(proto)) and arcsieve.solve(model, "cpsat", reduce=False).status == "SAT"


@pytest.mark.parametrize("seed", [194, 1734, 2158])
def test_a_flat_box_neither_hangs_presolve_nor_misleads_it(seed):
    proto, model = random_model("no_overlap_2d", seed)
    expected = "SAT" if proto_solutions(proto) else "UNSAT"
    assert arcsieve.solve(model, "cpsat", reduce=False, time_limit=30).status == expected
