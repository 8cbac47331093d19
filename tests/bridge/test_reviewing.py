"""`review`, against brute force, plain CP-SAT and mistakes that are known."""

import itertools
import json
import re
import runpy
import time

import pytest
from lxml import html
from ortools.sat.python import cp_model

import arcsieve
from arcsieve.bridge.evidence.board import Step
from arcsieve.bridge.files.loading import as_network
from arcsieve.bridge.verbs.review.progress import progress_of
from arcsieve.bridge.verbs.review.trials import Searching
from arcsieve.models.evaluator import holds, objective_of, violations
from benchmarks import planting
from tests.bridge.cli.test_commands import RADIO, answer, run
from tests.random_networks import mixed_network, weighted_network
from tests.random_protos import KINDS, random_model
from tests.support import INSTANCES, ROOT, brute_force

ADVICE = INSTANCES.parent / "advice"
needs_advice = pytest.mark.skipif(not ADVICE.is_dir(), reason="the advice models are not in ../shared")
PLANTS = """
q = [m.new_int_var(0, 1000, f"q{i}") for i in range(3)]
y = [m.new_bool_var(f"y{i}") for i in range(3)]
m.add(sum(q) >= 250)
cost = q[0] + 3 * q[1] + 5 * q[2] + 50 * y[0] + 60 * y[1] + 70 * y[2]
m.minimize(cost)
"""
LINKED = PLANTS + "for a, b in zip(q, y): m.add(a <= 1000 * b)\n"
FLAG = LINKED + "f = m.new_bool_var('f')\n"


def reviewed(script, *arguments, **options):
    return arcsieve.review(planting.built(script.strip()), *arguments, **options)


def cited(entries, field):
    return [(int(entry.source.partition(":")[2]), getattr(entry, field)) for entry in entries if entry.source]


def check_by_brute_force(network, review):
    def best(of):
        objectives = [objective_of(of, values) for values in brute_force(of)]
        return (min if of.sense == "minimize" else max)(objectives, default=None)

    everything = list(itertools.product(*network.domains))
    for remark in review.remarks:
        for number in remark.constraints if remark.rule.startswith("always") else ():
            assert {holds(network.constraints[number], values) for values in everything} == {"true" in remark.rule}
        if remark.rule == "duplicate":
            assert brute_force(without(network, remark.constraints)) == brute_force(network)
    assert (review.status == "UNSAT") == (not brute_force(network))
    if review.objective is not None:
        assert sum(cost.cost for cost in review.costs) == pytest.approx(review.objective) == best(network)
    for price in review.prices:
        eased = without(network, price.constraints)
        assert price.proved and price.gain == pytest.approx(abs(best(eased) - review.objective))
        assert abs(arcsieve.verify(eased, price.solution).objective - review.objective) == pytest.approx(price.gain)
    assert str(review) and review.to_html()


def without(network, numbers):
    return network.with_only(n for n in range(len(network.constraints)) if n not in numbers)


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_every_claim_holds_on_random_models(seed, kind):
    network = mixed_network(seed)
    first, second = network.variables[:2]
    network.maximize(3 * first - first * second + 7)
    _, model = random_model(kind, seed)
    variables = [model.get_int_var_from_proto_index(x) for x in range(len(model.proto.variables))]
    model.minimize(sum(0.1 * (place - 2) * x for place, x in enumerate(variables)) + 0.5)
    for each in (network, as_network(model)):
        check_by_brute_force(each, arcsieve.review(each))


def test_a_weighted_network():
    network = weighted_network(2, cliques=2)
    review = arcsieve.review(network)
    check_by_brute_force(network, review)
    assert review.costs[0].group.startswith("cost(")


def test_planted_mistakes_are_found_at_their_line_and_right_models_get_no_remark():
    found = []
    for mistake in map(planting.planted, range(16)):
        right, wrong = planting.built(mistake.right), planting.built(mistake.wrong)
        assert arcsieve.review(right).remarks == []
        if planting.optimum(right) != planting.optimum(wrong):
            found.append(planting.is_found(mistake, arcsieve.review(wrong)))
    assert len(found) >= 10 and sum(found) >= 0.9 * len(found)


@needs_advice
def test_each_of_the_eight_mistakes_gets_its_word_and_the_right_model_none():
    reviews = run("run", "--review", "--no-explain", ADVICE / "mistakes.py").stderr.split("arcsieve: review of")[1:]
    remarks = [re.findall(r"^  ([a-z-]+) at mistakes.py:(\d+)", review, re.MULTILINE) for review in reviews]
    expected = ["big-m 6", "bound 5", "indicator 11", "unused 12", "duplicate 13", "hint 6", "always-true 15"]
    assert remarks == [[], *([tuple(each.split())] for each in [*expected, "always-false 16"])]
    assert all("as good as 300, where the optimum is 830" in " ".join(review.split()) for review in reviews[1:3])


@needs_advice
def test_the_wards_cost_is_broken_down_as_its_author_would():
    ward = runpy.run_path(str(ADVICE / "ward.py"))["Ward"]()
    solver = cp_model.CpSolver()
    solver.parameters.stop_after_first_solution = True
    solver.solve(ward.m)
    start = time.perf_counter()
    review = arcsieve.review(ward.m, solver, time_limit=4)
    assert time.perf_counter() - start < 5
    costs = {cost.group: cost.cost for cost in review.costs}
    assert {name: solver.value(sum(terms)) for name, terms in ward.pen.items()} == {
        "req": costs["n*_d*_*"],
        "weekend": costs["split_n*_w*"],
        "iso": costs["iso_n*_d*"] + costs["isooff_n*_d*"],
        "fair": costs["nightdev_n*"],
    }
    assert review.remarks == [] and review.bound < review.best <= review.objective == sum(costs.values())
    assert "gap" in str(review) and review.progress.advice in " ".join(str(review).split())
    assert len(html.fromstring(review.to_html()).xpath("//polyline[@points != '']")) == 2


@pytest.mark.parametrize(
    ("script", "line", "rule"),
    [
        (PLANTS + "for a, b in zip(q, y): m.add(100 * b >= a)", 6, "big-m"),
        (PLANTS + "for a, b in zip(q, y): m.add(a <= 70 * b)", 6, "big-m"),  # there is no solution
        (PLANTS + "m.add(q[0] + q[1] <= 200 * y[0]); m.add(q[0] + q[2] <= 200 * y[2])", 6, "big-m"),
        (PLANTS + "for a, b, big in zip(q, y, (100, 1000, 1000)): m.add(a <= big * b)", 6, "big-m"),
        (LINKED + "for a, d in zip(q[1:], (-250, 5)): m.add(a - q[0] >= d - 200 * y[0])", 7, "big-m"),
        (LINKED.replace("1000", "100"), 1, "bound"),  # the big-M is as large as the bound
        (FLAG + "m.add(q[0] >= 200 * f)\nm.minimize(cost + 40 * f)", 8, "indicator"),
        (FLAG + "m.add(q[0] < 300).only_enforce_if(~f)\nm.minimize(cost - 40 * f)", 8, "indicator"),
        (FLAG + "m.add(f <= y[1])\nm.add(q[0] != 0).only_enforce_if(f)", 9, "indicator"),
        (LINKED + "m.add(-sum(q) <= -250)", 7, "duplicate"),
        (LINKED + "m.add_all_different(q)\nm.add_all_different(q)", 8, "duplicate"),
        (LINKED + "m.add(sum(y) >= 4)", 7, "always-false"),
        (LINKED + "m.add_hint(q[0], 2000)", 1, "hint"),
        (LINKED + "m.add_hint(q[0], 20); m.add_hint(y[0], 0)", 6, "hint"),
        (LINKED + "for b in y: m.add_hint(b, 0)", 3, "hint"),  # only a search shows it
        (LINKED + "z = m.new_int_var(0, 2**40, 'z'); m.add(z == q[0] * 2)", 7, "range"),
        (LINKED + "m.minimize(10**9 * sum(y) + sum(q))", 2, "weights"),
    ],
)
def test_a_mistake_gets_one_remark(script, line, rule):
    assert cited(reviewed(script).remarks, "rule") == [(line, rule)]


@pytest.mark.parametrize(
    "script",
    [
        PLANTS + "for a, b in zip(q, y): m.add(a <= 300 * b)",  # too small for the domain, and harmless
        PLANTS + "for a, b, room in zip(q, y, (100, 120, 90)): m.add(a <= room * b)",
        PLANTS + "for a, b, room in zip(q, y, (100, 1200, 1100)): m.add(a <= room * b)",
        LINKED + "m.add(q[0] <= 100 + 20 * y[1])",
        LINKED + "m.add(q[0] + q[1] <= 80 * sum(y))",
        LINKED + "m.add(q[0] + q[1] + 90 * y[0] <= 150)",
        LINKED + "for a, b in zip(q[1:], y): m.add(a >= q[0] + 30 * b)",
        LINKED.replace("0, 1000", "0, 100 + i"),
        LINKED.replace("0, 1000", "20, 100"),
        LINKED + "z = m.new_int_var(0, 10, 'z'); m.add(z >= y[0]); m.minimize(cost - z)",
        LINKED + "z = m.new_int_var(0, 100, 'z'); m.add(z >= 150 * y[0] - 100 * y[1])",
        FLAG + "m.add(q[0] >= 200).only_enforce_if(f)\nm.minimize(cost - 40 * f)",
        FLAG + "m.add(q[0] >= 400).only_enforce_if(f)\nm.minimize(cost + 40 * f)",
        FLAG + "m.add(q[0] >= 200).only_enforce_if(f)",
        LINKED + "for a in q: m.add(a >= 0)\nfor most in (2, 5): m.add(sum(y) <= most)",
        LINKED + "for a in q: m.add_hint(a, 100)",
    ],
)
def test_what_only_looks_like_a_mistake_gets_none(script):
    assert reviewed(script).remarks == []


def test_without_lines_only_a_whole_run_of_idle_constraints_counts():
    model = cp_model.CpModel()
    x = [model.new_bool_var(f"x{i}") for i in range(4)]
    for some in (x[:3], [], x[1:], [], x[:1]):
        model.add(sum(some) <= 1)
    assert arcsieve.review(model).remarks == []
    model.add(sum(x) >= 0)
    assert [(remark.rule, remark.constraints) for remark in arcsieve.review(model).remarks] == [("always-true", [5])]


def test_a_big_m_comes_with_a_solution_of_the_mended_model():
    (remark,) = reviewed(LINKED.replace("1000 * b", "100 * b")).remarks
    assert arcsieve.verify(planting.built(LINKED), remark.solution).objective == remark.objective == 300
    assert (remark.constraints, remark.variables) == ([1], ["q0", "y0"]) and "Raise it to 1000" in remark.message


def test_a_network_gets_the_same_remarks():
    network = arcsieve.Network()
    amounts = [network.var(range(1001), f"amount{i}") for i in range(2)]
    used = [network.bool_var(f"used{i}") for i in range(2)]
    for amount, flag in zip(amounts, used):
        network.add(amount <= 100 * flag)
    network.add(sum(amounts) >= 150, "demand")
    network.add((large := network.bool_var("large")).implies(amounts[0] >= 80))
    network.minimize(sum(amounts) + amounts[1] + 30 * sum(used) + 5 * large)
    review = arcsieve.review(network)
    assert [(remark.rule, remark.objective) for remark in review.remarks] == [("big-m", 180), ("indicator", None)]
    assert review.prices[0].group == "demand: amount0 + amount1 >= 150"


@pytest.mark.parametrize(
    ("goal", "scale", "constant"),
    [
        ("m.add(total == a + b + 7); m.minimize(total)", 1, 7),
        ("m.add(total >= a + b); m.maximize(1000 - total)", -1, 1000),
        ("m.add(total == a + b); m.minimize(0.5 * total + 0.25)", 0.5, 0.25),
    ],
)
def test_sums_of_sums_are_written_out(goal, scale, constant):
    totals = "total, a, b = (m.new_int_var(0, 9999, name) for name in ('total', 'a', 'b'))\n"
    review = reviewed(LINKED + totals + "m.add(a == 2 * sum(q) + 4 * sum(y))\nm.add(b == 9 * sum(y))\n" + goal)
    assert [(cost.group, cost.cost) for cost in review.costs] == [
        ("q* in a", 500 * scale),
        ("y* in b", 9 * scale),
        ("y* in a", 4 * scale),
        ("a constant", constant),
    ]
    assert [line for line, _ in cited(review.costs, "cost")] == [1, 9, 8] and review.objective == 513 * scale + constant


def test_a_given_solution_is_broken_down_and_prices_start_from_the_optimum():
    script = LINKED + "total = m.new_int_var(0, 9999, 'total'); m.add(total >= cost); m.minimize(total)"
    review = reviewed(script, {"q0": 100, "q1": 150, "q2": 0, "y2": 0, "total": 700})
    assert (review.status, review.objective, review.best) == ("SAT", 700, 300)
    assert [cost.cost for cost in review.costs] == [550, 110, 40]
    assert review.costs[0].items == [("q1", 150, 450), ("q0", 100, 100)]
    assert cited(review.prices, "gain") == [(3, 300), (6, 50)] and review.prices[0].eased.gain == 1


def test_a_capacity_is_eased_by_one():
    script = """
starts = [m.new_int_var(0, 20, f"s{i}") for i in range(6)]
m.add_cumulative([m.new_fixed_size_interval_var(s, 2, "") for s in starts], [1] * 6, 2)
m.minimize(sum(starts))
"""
    (price,) = reviewed(script).prices
    assert (price.gain, price.eased.gain, price.eased.proved) == (12, 6, True)


def test_a_given_solution_that_is_none_is_refused_with_its_fault(tmp_path):
    review = reviewed(LINKED, [250, 0, 0, 0, 0, 0])
    assert (review.status, review.costs, cited(review.remarks, "rule")) == ("INVALID", [], [(6, "solution")])
    assert "q0 = 250, y0 = 0" in str(review)
    arcsieve.save(planting.built(LINKED), tmp_path / "m.pb")
    (tmp_path / "s.json").write_text(json.dumps({"q0": 0, "q1": 0, "q2": 0}))
    assert answer("review", tmp_path / "m.pb", tmp_path / "s.json", code=1)["remarks"][0]["constraints"] == [0]


@pytest.mark.parametrize(
    ("solution", "bound", "best", "helps", "words"),
    [
        (9, 1, 50, True, "still improving"),
        (1, 9, 50, False, "the bound"),
        (1, 2, 50, False, "stalled"),
        (1, 2, 45, True, "reached 45"),
    ],
)
def test_whether_more_time_helps(solution, bound, best, helps, words):
    early, late = sorted([solution, bound])
    middle = Step(early, 50, 0, "") if solution < bound else Step(early, 60, 10, "")
    progress = progress_of([Step(0.1, 60, 0, ""), middle, Step(late, 50, 10, "")], 10, best)
    assert (progress.solution_moved, progress.bound_moved, progress.more_time_helps) == (solution, bound, helps)
    assert words in progress.advice


def test_a_search_that_has_no_bound_yet_has_not_stalled():
    assert progress_of([Step(0.1, 60, None, "hint")], 10, 60).more_time_helps


def test_ctrl_c_keeps_the_review_so_far(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Searching, "try_all", interrupt)
    with pytest.raises(arcsieve.Interrupted) as caught:
        reviewed(LINKED.replace("1000 * b", "100 * b"))
    review = caught.value.result
    assert (sum(cost.cost for cost in review.costs), review.prices, review.unfinished) == (830, [], 2)
    assert review.remarks == [] and "no time to test 1 big-M" in str(review)


def test_the_command_its_json_and_its_page(tmp_path):
    markup = "<script>`<b>\x1b[2J"
    arcsieve.save(planting.built(LINKED.replace("1000 * b", "100 * b").replace('"q', f'"{markup}')), tmp_path / "m.pb")
    content = answer("review", tmp_path / "m.pb", "-o", tmp_path / "m.html")
    assert content["remarks"][0].keys() >= {"rule", "message", "source", "constraints", "variables"}
    assert [(cost["source"], cost["cost"]) for cost in content["costs"]] == [
        ("planted.py:2", 650),
        ("planted.py:3", 180),
    ]
    price = content["prices"][0]
    assert price.keys() >= {"group", "source"} and (price["gain"], price["eased"]["gain"]) == (830, 5)
    assert not any(violations(arcsieve.load(tmp_path / "m.pb"), list(content["solution"].values())))
    page = html.parse(tmp_path / "m.html")
    assert page.xpath("//svg") and not page.xpath("//script | //*[@src or @href] | //td/b | //code/b")
    assert "<script>" in page.getroot().text_content() and "\x1b" not in run("review", tmp_path / "m.pb").stdout
    assert answer("review", RADIO).items() >= {"status": "SAT", "remarks": [], "costs": [], "prices": []}.items()


def test_the_manuals_example(tmp_path):
    shown = re.search(r"```text\n(.*?)```", (ROOT / "docs/review.md").read_text(), re.DOTALL)[1]
    assert shown in run("run", "--review", "--save", tmp_path, ROOT / "examples/workshop.py").stderr
    assert "big-m" in (tmp_path / "solve-001.review.html").read_text()


def test_run_shows_the_bound_and_the_gap(tmp_path):
    script = """
from ortools.sat.python import cp_model
m, solver = cp_model.CpModel(), cp_model.CpSolver()
x = [m.new_int_var(0, 9, "") for _ in range(6)]
m.add_all_different(x); m.maximize(sum(x))
for value, each in enumerate(x): m.add_hint(each, value)
solver.parameters.stop_after_first_solution, solver.parameters.num_workers = True, 1
solver.parameters.cp_model_presolve = False
solver.solve(m)
print(f"objective 15, bound {solver.best_objective_bound:.0f}, gap {solver.best_objective_bound / 15 - 1:.1%}")
"""
    (tmp_path / "main.py").write_text(script)
    done = run("run", tmp_path / "main.py")
    assert f"FEASIBLE, {done.stdout.strip()} (" in done.stderr
