import pytest
from ortools.sat.python import cp_model

import arcsieve
from arcsieve.bridge.backends.protocol import Task
from arcsieve.bridge.verbs.explain import limits, relaxation
from arcsieve.bridge.verbs.explain.counting import added_up
from arcsieve.bridge.verbs.explain.rows import Row
from arcsieve.bridge.verbs.explain.subject import Subject
from arcsieve.models import generators
from arcsieve.models.domain import Domain
from arcsieve.models.linear import LinearForm
from tests import diagnosis
from tests.bridge.cli.test_commands import answer, run
from tests.random_networks import Maker
from tests.support import ROOT, brute_force, instance, needs_instances, seeds


def assert_minimal(network, explanation):
    numbers = [cause.index for cause in explanation.constraints]
    assert explanation.minimal and explanation.confirmed and not brute_force(network.with_only(numbers))
    assert all(brute_force(network.with_only(set(numbers) - {number})) for number in numbers)


def test_brute_force_confirms_that_the_sets_are_infeasible_and_minimal():
    sizes = set()
    for seed in seeds(10):
        maker = Maker(seed, variables=3)
        for _ in range(5):
            maker.network.add(maker.condition(1))
        for network in (maker.network, generators.random_binary(5, 3, 1, 0.4, seed)):
            explanation = arcsieve.explain(network)
            assert (explanation.status == "SAT") == bool(brute_force(network))
            if explanation.status == "UNSAT":
                assert_minimal(network, explanation)
                sizes.add(len(explanation.constraints))
    assert len(sizes) > 3


def test_brute_force_confirms_each_kind_of_argument_and_its_bounds():
    kinds = set()
    for seed in seeds(35):
        network = diagnosis.tight_model(seed)
        explanation = arcsieve.explain(network, workers=1)
        diagnosis.check_explanation(network, explanation)
        kinds.update(word for word in ("Added up", "It follows", "must run", "Bounds:") if word in str(explanation))
    assert len(kinds) == 4


def test_weights_that_prove_nothing_make_no_argument():
    network = arcsieve.Network()
    network.var(range(2**60), "x")
    # In floating point their terms all but cancel.
    rows = [Row(0, LinearForm({0: 2**53 + 1})), Row(1, LinearForm({0: -(2**53) - 2}, 1))]
    assert added_up(Subject(network), rows, [1, 1]) is None
    assert added_up(Subject(network), rows, [2**53 + 2, 2**53 + 1]).available == 0


@pytest.mark.parametrize("screened_terms", [0, 1000])
def test_the_rows_of_a_count_are_found_with_and_without_screening(monkeypatch, screened_terms):
    monkeypatch.setattr(limits, "SCREENED_TERMS", screened_terms)
    network = arcsieve.Network()
    for _ in range(3):
        network.var(range(4))
    forms = [LinearForm({0: 1, 1: 1}, -1), LinearForm({1: 1, 2: 1}, -5), LinearForm({0: -1}, 1), LinearForm({1: -1}, 1)]
    (multipliers,) = relaxation.run(Task(network, time_limit=60, options={"forms": forms}))
    assert multipliers == pytest.approx({0: 1 / 3, 2: 1 / 3, 3: 1 / 3})


def test_a_count_gives_its_two_totals_and_its_groups():
    model = cp_model.CpModel()
    works = [[model.new_bool_var(f"works_{name}_d{day}") for day in range(6)] for name in ("ana", "ben", "cai", "dee")]
    for days in works:
        model.add(sum(days) <= 4)
    for nurses in zip(*works):
        model.add(sum(nurses) >= 3)
    explanation = arcsieve.explain(model)
    assert (explanation.needed, explanation.available, explanation.minimal) == (18, 16, True)
    groups = [(group.count, group.needs, group.allows, group.variables) for group in explanation.groups]
    assert groups == [(6, 18, None, ["works_*_d*"]), (4, None, 16, ["works_*_d*"])]


def test_a_bound_is_blamed_where_only_search_refutes():
    model = cp_model.CpModel()
    colours = [model.new_int_var(0, 2, f"colour{i}") for i in range(4)]
    model.add_all_different(colours)
    assert {bound.text for bound in arcsieve.explain(model).bounds} == {f"colour{i} <= 2" for i in range(4)}


def test_why_takes_any_comparison():
    model = cp_model.CpModel()
    start, end = model.new_int_var(10, 200, "start"), model.new_int_var(0, 200, "a<b")
    model.add(end >= start + 85)
    model.maximize(-end)
    for why in ("a<b<=90", "a<b - 2*start < -200", "objective > -94.5", end <= 90, ["start>=20", "a<b=100"]):
        assert [cause.index for cause in arcsieve.explain(model, why).constraints] == [0]
    assert arcsieve.explain(model, "objective >= -95").solution["a<b"] == 95
    for why, message in (("start", "takes a comparison"), ("nobody<=3", "no variable named"), ("start<=", "missing")):
        with pytest.raises(arcsieve.ModelError, match=message):
            arcsieve.explain(model, why)


def test_parameters_that_change_the_problem_are_heeded():
    model = cp_model.CpModel()
    x = model.new_int_var(0, 9, "x")
    model.add(x >= 5)
    model.add_hint(x, 3)
    explanation = arcsieve.explain(model, params={"fix_variables_to_their_hinted_value": True})
    assert [bound.text for bound in explanation.bounds] == ["x == 3"]


def test_constraints_read_as_they_were_written():
    text = str(arcsieve.explain(ROOT / "tests/faults/interval_swapped.pb.txt"))
    assert "interval(start=start0, size=end0, end=4)" in text or "interval(start=start1, size=end1, end=3)" in text
    model = cp_model.CpModel()
    a, b = model.new_bool_var("a"), model.new_bool_var("b")
    x, y = model.new_int_var(0, 9, "x"), model.new_int_var(0, 9, "y")
    model.add_at_most_one(a, ~b)
    model.add(y >= x + 5).only_enforce_if(a, ~b)
    model.add_min_equality(x, [y, 7])
    written = ["at_most_one(a, not(b))", "a & not(b) => (y >= x + 5)", "x == min(y, 7)"]
    assert [violation.constraint for violation in arcsieve.verify(model, [1, 0, 1, 0]).violations] == written


def test_why_a_value_is_ruled_out():
    network = generators.random_binary(5, 3, 1, 0.33, seed=1)
    possible, statuses = {values[0] for values in brute_force(network)}, set()
    for value in range(3):
        explanation = arcsieve.explain(network, why={network.variables[0]: value})
        statuses.add(explanation.status)
        if value in possible:
            assert explanation.solution["x[0]"] == value
        else:
            narrowed = network.copy()
            narrowed = narrowed.with_domains([Domain.of([value]), *narrowed.domains[1:]])
            assert_minimal(narrowed, explanation)
    assert statuses == {"SAT", "UNSAT"}


def test_a_cp_model_is_explained_in_its_own_names():
    model = cp_model.CpModel()
    x, y, late = model.new_int_var(0, 10**6, "x"), model.new_int_var(0, 10**6, "y"), model.new_bool_var("late")
    model.add(x + y <= 10).with_name("budget")
    model.add(x != 3)
    model.add(y >= 20).only_enforce_if(late).with_name("penalty")
    model.add_assumption(late)
    assert list(map(str, arcsieve.explain(model).constraints)) == [
        "constraint 0 (budget): x + y <= 10",
        "constraint 2 (penalty): late => (y >= 20)",
        "an assumption: late",
    ]


def test_the_command():
    radio = ROOT / "examples/radio.xml"
    network = arcsieve.load(radio)
    name = network.variables[0].name
    value = min(set(network.domains[0]) - set(arcsieve.reduce(network).domains[name]))
    assert answer("explain", radio, "--why", f"{name}={value}")["constraints"][0]["origin"].startswith(f"{radio}:")
    assert "nothing to explain" in run("explain", radio).stdout
    assert "is not in the domain" in run("explain", radio, "--why", f"{name}=-1", code=2).stderr


@needs_instances
def test_a_public_instance():
    explanation = arcsieve.explain(instance("composed-25-01-02-0"))
    assert explanation.minimal and explanation.confirmed and len(explanation.constraints) < 30
