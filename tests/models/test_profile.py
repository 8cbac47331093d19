from dataclasses import replace

from ortools.sat.python import cp_model

import arcsieve
from arcsieve.bridge.files.loading import as_network
from arcsieve.models.profile import Profile, profile_of


def test_a_cp_model_is_counted_by_kind():
    model = cp_model.CpModel()
    picks = [model.new_bool_var(f"b{i}") for i in range(10)]
    x, y, wide = model.new_int_var(0, 9, "x"), model.new_int_var(0, 9, "y"), model.new_int_var(0, 10**6, "wide")
    model.add_bool_or(picks[:3])
    model.add_implication(picks[0], picks[1])
    model.add_exactly_one(picks)
    model.add(sum(picks) + x <= 7)
    model.add(2**31 * picks[2] - 5 * picks[3] + wide <= 2**31).only_enforce_if(picks[4])
    model.add_all_different([x, y, wide])
    model.add_allowed_assignments([x, y], [(1, 5)])
    model.add_no_overlap([model.new_fixed_size_interval_var(start, 2, "") for start in (x, y)])
    model.minimize(sum(picks[:4]) + x)
    expected = Profile(variables=13, booleans=10, wide_domains=1, parts=10, clauses=2, enforced_rows=1, long_sums=2)
    expected = replace(expected, tables=1, all_differents=1, machines=1, has_scheduling=True)
    expected = replace(expected, has_objective=True, objective_terms=5, objective_choices=4)
    assert profile_of(as_network(model)) == expected

    model.add(x != y)
    model.add_linear_expression_in_domain(x - y, cp_model.Domain.from_intervals([[-9, -2], [2, 9]]))
    model.add_decision_strategy([x], cp_model.CHOOSE_FIRST, cp_model.SELECT_MIN_VALUE)
    expected = replace(expected, parts=12, pairs=2, has_search_strategy=True)
    assert profile_of(as_network(model)) == expected


def test_it_sees_through_conjunctions_and_implications():
    network = arcsieve.Network()
    x, y, z = (network.var(range(9)) for _ in range(3))
    b = network.bool_var()
    network.add(b.implies((3 * x - 4 * y + z <= 5) & (abs(x - y) > 2)))
    network.add((x > 2).implies(arcsieve.no_overlap([x, y], [1, 2])))
    profile = profile_of(network)
    assert (profile.parts, profile.enforced_rows) == (3, 1)
    assert profile.pairs == 1
    assert profile.has_scheduling and not profile.has_routing


def test_a_circuit_of_successors_is_routing(tmp_path):
    network = arcsieve.Network()
    successors = [network.var(range(4)) for _ in range(4)]
    assert not profile_of(network).has_routing
    network.add(arcsieve.circuit(successors))
    assert profile_of(network).has_routing
    (path := tmp_path / "tour.xml").write_text(
        '<instance format="XCSP3" type="CSP"><variables><array id="x" size="[4]"> 0..3 </array></variables>'
        "<constraints><circuit> x[] </circuit></constraints></instance>"
    )
    assert profile_of(arcsieve.load(path)).has_routing


def test_a_sample_of_many_comparisons_keeps_their_number_and_their_mix():
    network = arcsieve.Network()
    x = [network.var(range(9)) for _ in range(3)]
    for number in range(1001):
        network.add(x[0] != x[1] if number < 750 else sum(x) >= 2)
    profile = profile_of(network)
    assert profile.parts == 1001 and abs(profile.pairs - 750) < 5
