import itertools
import operator
import random
import re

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
        network = maker.network if seed % 10 < 3 else generators.random_binary(5, 3, 1, 0.4, seed)
        explanation = arcsieve.explain(network)
        assert (explanation.status == "SAT") == bool(brute_force(network))
        for conflict in [explanation, *explanation.others] if explanation.status == "UNSAT" else ():
            assert_minimal(network, conflict)
            sizes.add(len(conflict.constraints))
    assert len(sizes) > 3


def test_brute_force_confirms_each_kind_of_argument_and_its_bounds():
    kinds = set()
    for seed in seeds(14):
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


@pytest.mark.parametrize("demands", [[4, 7, 3, 9, 8, 2, 6], [1, 1, 2, 19, 19, 19, 1]])
def test_a_count_gives_the_whole_shortfall(demands):
    model = cp_model.CpModel()
    loads = [[model.new_int_var(0, 20, f"load_c{c}_v{v}") for v in range(2)] for c in range(len(demands))]
    for demand, shares in zip(demands, loads):
        model.add(sum(shares) >= demand)
    for van in zip(*loads):
        model.add(sum(van) <= 10)
    explanation = arcsieve.explain(model, workers=1)
    assert (explanation.needed, explanation.available) == (sum(demands), 20)
    assert explanation.minimal and len(explanation.constraints) < len(demands)


def test_a_fleet_that_is_too_small_is_told_the_whole_demand():
    model, demands = cp_model.CpModel(), [4, 7, 3, 9, 8, 2, 6, 5]
    visits = [[model.new_bool_var(f"visit_c{c}_v{v}") for v in range(2)] for c in range(len(demands))]
    for vans in visits:
        model.add_exactly_one(vans)
    for van in zip(*visits):
        model.add(sum(demand * visit for demand, visit in zip(demands, van)) <= 10)
    assert "they need 44 and allow 20" in arcsieve.explain(model, workers=1).text


def test_a_shift_that_lacks_nurses_is_told_with_the_rest_of_its_day():
    explanation = arcsieve.explain(diagnosis.roster(most=4, leave=[(nurse, 2) for nurse in range(4)]), workers=1)
    assert (explanation.needed, explanation.available, explanation.others) == (4, 2, [])


def tasks_in_a_row(horizon):
    model = cp_model.CpModel()
    starts = [model.new_int_var(0, horizon, f"start{i}") for i in range(6)]
    for before, after in itertools.pairwise(starts):
        model.add(after >= before + 10)
    return model, starts


def test_a_chain_goes_on_past_the_first_bound_that_it_breaks():
    assert arcsieve.explain(tasks_in_a_row(15)[0], workers=1).steps[-1].startswith("start5 >= 50 by")


def test_a_cycle_is_told_as_a_count_and_not_by_creeping_bounds():
    model, starts = tasks_in_a_row(10**4)
    model.add(starts[1] >= starts[3])
    explanation = arcsieve.explain(model, workers=1)
    assert (explanation.needed, explanation.available, explanation.bounds) == (20, 0, [])


def test_all_independent_conflicts_are_found(tmp_path):
    leave = [(nurse, day) for nurse in range(3) for day in (2, 3)]
    arcsieve.save(diagnosis.roster(most=4, leave=leave, pins=[(5, 0)]), path := tmp_path / "roster.pb")
    found = answer("explain", path, "--workers", 1)
    conflicts = [found, *found["others"]]
    days = [sorted(set(re.findall(r"_d([0-9])", str(conflict["constraints"])))) for conflict in conflicts]
    assert sorted(days) == [["0", "1"], ["2"], ["3"]] and found["complete"]
    assert all(conflict["minimal"] and conflict["confirmed"] for conflict in conflicts)
    text = arcsieve.explain(path, workers=1).text
    assert text.startswith("UNSAT: there are 3 independent conflicts") and "1 more conflict like it" in text


def test_conflicts_may_share_a_long_constraint_but_not_a_deadline():
    model = cp_model.CpModel()
    packed = [[model.new_bool_var(f"item{i}_bin{b}") for b in range(2)] for i in range(5)]
    for bins in packed:
        model.add_exactly_one(bins)
    for items in zip(*packed):
        model.add(sum(size * item for size, item in zip([3, 17, 2, 21, 5], items)) <= 10)
    makespan = model.new_int_var(0, 20, "makespan")
    for length in (25, 40, 30):
        model.add(makespan >= model.new_int_var(0, 99, f"start{length}") + length)
    explanation = arcsieve.explain(model, workers=1)
    found = [[cause.index for cause in conflict.constraints] for conflict in (explanation, *explanation.others)]
    assert found == [[8], [1, 5, 6], [3, 5, 6]] and explanation.complete and "in common" in explanation.text


def test_a_conflict_that_only_search_finds_is_not_hidden_by_a_simple_one():
    model = cp_model.CpModel()
    model.add_all_different(model.new_int_var(0, 1, f"colour{i}") for i in range(3))
    model.add(model.new_int_var(0, 9, "x") >= 10)
    explanation = arcsieve.explain(model, workers=1)
    assert [conflict.constraints[0].index for conflict in (explanation, *explanation.others)] == [1, 0]


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
def test_brute_force_confirms_the_price_of_a_request_and_its_changes(sense):
    model, rng = cp_model.CpModel(), random.Random(3)
    works = [model.new_bool_var(f"works{i}") for i in range(7)]
    model.add_linear_constraint(sum(works), 3, 4)
    costs = [rng.randint(1, 4) for _ in works]
    getattr(model, sense)(sum(cost * work for cost, work in zip(costs, works)))
    plans = [plan for plan in itertools.product((0, 1), repeat=7) if 3 <= sum(plan) <= 4]
    cost_of = {plan: sum(map(operator.mul, costs, plan)) for plan in plans}
    best, amounts = min if sense == "minimize" else max, set()
    for x, value in itertools.product(range(3), (0, 1)):
        explanation = arcsieve.explain(model, works[x] == value, workers=1)
        price, granted = explanation.price, explanation.solution
        after = best(cost for plan, cost in cost_of.items() if plan[x] == value)
        assert price.proved and (price.before, price.after) == (best(cost_of.values()), after)
        assert price.amount == abs(after - price.before) and cost_of[tuple(granted.values())] == after
        before = tuple((dict(granted) | {change.variable: change.before for change in price.changes}).values())
        rivals = [plan for plan in plans if plan[x] == value and cost_of[plan] == after]
        assert cost_of[before] == price.before and granted[works[x]] == value
        assert len(price.changes) == min(sum(map(operator.ne, before, plan)) for plan in rivals)
        assert f"costs {price.amount or 'nothing'}\n" in explanation.text
        amounts.add(price.amount)
    assert len(amounts) > 1


def test_a_price_is_not_called_proved_when_the_time_runs_out(monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "PRICING_SECONDS", 0)
    model, starts = tasks_in_a_row(99)
    model.minimize(starts[-1])
    arcsieve.save(model, path := tmp_path / "tasks.pb")
    assert not arcsieve.explain(path, "start0>=5", workers=1).price.proved
    price = answer("explain", path, "--why", "start0>=5", "--time-limit", 60)["price"]
    assert (price["amount"], price["proved"]) == (5, True)
    assert price["changes"][0] == {"variable": "start0", "before": 0, "after": 5}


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
