"""Models on which CP-SAT, or an invented bound or rounding of ours, would give a wrong answer."""

import itertools
import random
from collections import Counter
from fractions import Fraction

import pytest
from ortools.sat.python import cp_model

import arcsieve
from arcsieve.models.formats.cpsat.faults import Risks
from tests.bridge.dropin.test_what_it_adds import model_in
from tests.hunting import hunt
from tests.realistic_models import KINDS, realistic_model
from tests.support import ROOT, seeds

FAULTS = ROOT / "tests" / "faults"


@pytest.mark.parametrize("workers", [1, 2, 8])
@pytest.mark.parametrize(
    ("name", "optimum"), [("declined_orders", 0), ("optional_tasks", -18), ("big_table", 6000000004)]
)
def test_the_optimum_that_cpsat_misses(name, optimum, workers):
    result = arcsieve.solve(FAULTS / f"{name}.pb.txt", workers=workers)
    assert (result.status, result.objective) == ("OPTIMUM", optimum)
    solver = arcsieve.CpSolver()
    solver.parameters.num_workers = workers
    assert (solver.solve(model_in(f"faults/{name}.pb.txt")), solver.objective_value) == (cp_model.OPTIMAL, optimum)


@pytest.mark.parametrize("kind", KINDS)
def test_a_short_hunt_finds_nothing(kind):
    counts = Counter()
    assert not [fault for seed in seeds(12) for fault in hunt(kind, seed, counts)]
    assert counts["models"] >= 6


@pytest.mark.parametrize(
    ("kind", "seed"),
    [("optional_tasks", seed) for seed in (12, 84, 118, 145, 424, 620, 721, 730)] + [("lookups", 70), ("lookups", 84)],
)
def test_what_the_hunt_has_found(kind, seed):
    """A loose end, a closing task, absent boxes, our own precaution on symmetry, and an enforced wide table."""
    counts = Counter()
    assert not hunt(kind, seed, counts) and counts["models"] == 1


def test_a_flexible_shop_whose_optional_ends_nothing_reads_goes_to_cpsat_as_it_is():
    risks = [
        Risks.of_network(arcsieve.reduce(realistic_model("flexible_shop", s), steps=[]).network) for s in range(30)
    ]
    assert {risk.is_fragile for risk in risks} == {True, False}


def test_the_objective_is_that_of_the_solution():
    model, solver = cp_model.CpModel(), arcsieve.CpSolver(check=True)
    intervals, ends, fees = [], [], []
    for release, length, fee in [(8, 4, 3), (7, 3, 2)]:
        start, end, taken = model.new_int_var(release, 20, ""), model.new_int_var(0, 20, ""), model.new_bool_var("")
        intervals.append(model.new_optional_interval_var(start, length, end, taken, ""))
        ends.append(end)
        fees.append(fee * taken)
    model.add_no_overlap(intervals)
    model.add_max_equality(makespan := model.new_int_var(0, 20, ""), ends)
    model.minimize(cost := makespan - sum(fees))
    solver.parameters.num_workers = 1
    assert (solver.solve(model), solver.objective_value, solver.value(cost)) == (cp_model.OPTIMAL, 0, 0)
    assert solver.report.verdict == "AGREE"


def flatzinc(tmp_path, text):
    (tmp_path / "model.fzn").write_text(text)
    return arcsieve.load(tmp_path / "model.fzn")


@pytest.mark.parametrize(
    ("name", "status", "objective"),
    [
        ("beyond_default_bound", "OPTIMUM", 6000000000),
        ("unbounded_product", "OPTIMUM", 21),
        ("unbounded_optimum", "OPTIMUM", 3000000000),
    ],
)
def test_no_claim_rests_on_an_invented_bound(name, status, objective):
    result = arcsieve.solve(FAULTS / f"{name}.fzn")
    assert (result.status, result.objective) == (status, objective)
    assert arcsieve.verify(FAULTS / f"{name}.fzn", result)
    report = arcsieve.check(FAULTS / f"{name}.fzn", claim=result)
    assert (report.verdict, report.objective) == ("AGREE", objective)


@pytest.mark.parametrize(
    ("constraints", "status"),
    [
        ("int_lt(0, x); int_times(x, x, 49)", "SAT"),
        ("int_times(x, y, 5000000000); int_lt(x, y); int_lt(60000, x)", "SAT"),
        ("int_lin_eq([1, -1], [x, y], 4000000000000)", "SAT"),
        ("int_lt(x, 3); int_lt(5, x)", "UNSAT"),
        ("int_lt(x, y); int_lt(b, c); int_lt(c, b)", "UNSAT"),
        ("int_lin_eq([2, -2], [x, y], 1)", "UNKNOWN"),
    ],
)
def test_a_refutation_holds_without_bounds(tmp_path, constraints, status):
    calls = "".join(f"constraint {call};" for call in constraints.split("; "))
    network = flatzinc(tmp_path, f"var int: x; var int: y; var 0..5: b; var 0..5: c; {calls} solve satisfy;")
    assert arcsieve.solve(network, time_limit=20).status == status


def test_an_objective_without_a_bound_has_no_optimum(tmp_path):
    network = flatzinc(tmp_path, "var int: x; var int: y; constraint int_lin_le([1, -1], [x, y], 5); solve maximize x;")
    result = arcsieve.solve(network, time_limit=20)
    assert (result.status, result.bound) == ("SAT", None) and result.objective > 2**31 and "no bounds" in result.reason
    assert arcsieve.check(network, time_limit=20).verdict == "INCONCLUSIVE"
    assert arcsieve.check(network, time_limit=20, claim={"x": 2**31, "y": 2**31}).wrong == ["claim"]


def test_other_verbs_claim_nothing_either(tmp_path):
    network = flatzinc(tmp_path, "var int: x; constraint int_le(3000000000, x); solve satisfy;")
    assert len({solution["x"] for solution in itertools.islice(arcsieve.solutions(network), 3)}) == 3
    for verb in (arcsieve.reduce, arcsieve.repair, lambda model: arcsieve.save(model, tmp_path / "model.xml")):
        with pytest.raises(arcsieve.ModelError, match="no bounds are declared or implied for x"):
            verb(network)


def test_a_rounded_objective_is_called_optimal_only_if_it_is(tmp_path):
    statuses = Counter()
    for seed in seeds(30):
        rng = random.Random(seed)
        weights = [repr(rng.random() * rng.choice([1, 1e-9, 1e-3, 1e15])) for _ in range(7)]
        clauses = [[rng.choice([1, -1]) * x for x in rng.sample([1, 2, 3], rng.randint(1, 2))] for _ in weights]
        lines = (f"{weight} {' '.join(map(str, clause))} 0\n" for weight, clause in zip(weights, clauses))
        (tmp_path / "soft.wcnf").write_text("".join(lines))
        optimum = min(
            sum(Fraction(w) for w, clause in zip(weights, clauses) if all(truth[abs(x) - 1] != (x > 0) for x in clause))
            for truth in itertools.product([False, True], repeat=3)
        )
        result = arcsieve.solve(tmp_path / "soft.wcnf", "sat", reduce=False)
        statuses[result.status] += 1
        assert result.bound <= float(optimum) * (1 + 1e-12) and float(optimum) <= result.objective
        assert result.status == "SAT" or result.objective == pytest.approx(float(optimum), rel=1e-12, abs=0)
    assert min(statuses["SAT"], statuses["OPTIMUM"]) >= 3


@pytest.mark.parametrize("workers", [1, 2])
def test_fractions_finer_than_cpsats_own_rounding_count(workers):
    rng = random.Random(3)
    prices = [1 + 1e-8 * rng.random() for _ in range(8)]
    model, solver = cp_model.CpModel(), arcsieve.CpSolver()
    taken = [model.new_bool_var("") for _ in prices]
    model.add(sum(taken) == 3)
    model.minimize(sum(price * x for price, x in zip(prices, taken)))
    solver.parameters.num_workers = workers
    assert solver.solve(model) == cp_model.OPTIMAL
    assert solver.objective_value == pytest.approx(sum(sorted(prices)[:3]), rel=1e-13)
