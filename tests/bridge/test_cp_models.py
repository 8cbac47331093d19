"""What a user with a CpModel does."""

import pytest
from ortools.sat.python import cp_model

import arcsieve
from arcsieve.models.formats.cpsat import protos
from tests.random_protos import KINDS, proto_solutions, random_model
from tests.support import instance, needs_instances

BACKENDS = ["cpsat", "sat", "mac"]
RESTATED_AS = {
    "bool_or": {"bool_or"},
    "bool_xor": {"bool_or"},
    **{kind: {"bool_or", "linear"} for kind in ("bool_and", "at_most_one", "exactly_one", "interval")},
}


def small_model():
    model = cp_model.CpModel()
    x, y, b = model.new_int_var(0, 20, "x"), model.new_int_var(0, 20, "x"), model.new_bool_var("")
    model.add(x + y == 7)
    model.add(x >= 5).only_enforce_if(b)
    model.add(y >= 6).only_enforce_if(~b)
    return model, x, y, b


def job_shop(horizon):
    model, machines, ends = cp_model.CpModel(), [[], [], []], []
    for job in [[(0, 3), (1, 2), (2, 2)], [(0, 2), (2, 1), (1, 4)], [(1, 4), (2, 3)]]:
        ready = 0
        for machine, length in job:
            start = model.new_int_var(0, horizon, "")
            machines[machine].append(model.new_fixed_size_interval_var(start, length * 10**6, ""))
            model.add(start >= ready)
            ready = start + length * 10**6
        ends.append(ready)
    for intervals in machines:
        model.add_no_overlap(intervals)
    model.add_max_equality(makespan := model.new_int_var(0, horizon, "makespan"), ends)
    model.minimize(makespan)
    return model, makespan


@pytest.mark.parametrize("backend", BACKENDS)
def test_values_of_the_users_own_variables_and_expressions(backend):
    model, x, y, b = small_model()
    model.maximize(2 * y - x + 3 * b + 1)
    before, result = str(model.proto), arcsieve.solve(model, backend)
    assert (result.status, result.objective, result.bound) == ("OPTIMUM", 15, 15)
    assert [result.value(term) for term in (x, y, ~b, 2 * y - b + 1, 0.5 * y, 4)] == [0, 7, 1, 15, 3.5, 4]
    assert result.solution == {"x": 0, "x#1": 7, "#2": 0}
    assert str(model.proto) == before


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("weight", [0.1, 1 / 3, 2**0.5 / 7])
def test_a_floating_point_objective(backend, weight):
    model, x, y, _ = small_model()
    model.minimize(weight * x + 0.7 * y + 0.25)
    result = arcsieve.solve(model, backend)
    assert result.status == "OPTIMUM" and result.objective == pytest.approx(7 * weight + 0.25, rel=1e-12)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_wide_job_shop(backend):
    result = arcsieve.solve(job_shop(10**9)[0], backend, time_limit=60)
    assert (result.status, result.objective) == ("OPTIMUM", 11 * 10**6)


def test_tighten_changes_only_the_domains():
    model, x, y, b = small_model()
    model.add_hint(x, 6)
    model.add_decision_strategy([y], cp_model.CHOOSE_FIRST, cp_model.SELECT_MAX_VALUE)
    model.add_assumption(b)
    model.maximize(y)
    tight, solver = arcsieve.tighten(model), cp_model.CpSolver()
    assert [list(variable.domain) for variable in tight.proto.variables] == [[0, 1, 5, 7], [0, 2, 6, 7], [0, 1]]
    assert str(tight.proto).partition("constraints")[2] == str(model.proto).partition("constraints")[2]
    assert list(model.proto.variables[0].domain) == [0, 20]
    assert solver.solve(tight) == cp_model.OPTIMAL and solver.value(y) == 2


@pytest.mark.parametrize("backend", BACKENDS)
def test_solving_respects_assumptions(backend):
    model, x, _, b = small_model()
    model.add_assumption(b)
    assert sorted(solution.value(x) for solution in arcsieve.solutions(model, backend)) == [5, 6, 7]
    model.add(x <= 4)
    assert arcsieve.solve(model, backend).status == "UNSAT"
    assert arcsieve.reduce(model).status == "UNKNOWN"


def test_tighten_shaves_a_wide_job_shop_and_marks_a_refuted_model():
    model, makespan = job_shop(10**9)
    assert arcsieve.tighten(model).proto.variables[makespan.index].domain[0] > 7 * 10**6
    model.add(makespan <= 6 * 10**6)
    tight = arcsieve.tighten(model)
    assert len(tight.proto.constraints) == len(model.proto.constraints) + 1 and not tight.validate()


@pytest.mark.parametrize("kind", KINDS)
def test_our_export_keeps_cpsats_own_constraint(kind, tmp_path):
    """Booleans, which become clauses and sums, apart."""
    kinds = set()
    for seed in range(12):
        network = arcsieve.reduce(random_model(kind, seed)[1], steps=[]).network
        network.add(True)  # no longer the user's model as it stands, so it is exported
        arcsieve.save(network, tmp_path / "m.pb.txt")
        kinds |= set((tmp_path / "m.pb.txt").read_text().split())
        exported = arcsieve.solutions(tmp_path / "m.pb.txt", "sat", reduce=False)
        own = {tuple(solution.values())[: len(network.variables)] for solution in exported}
        assert sorted(own) == proto_solutions(random_model(kind, seed)[0]), seed
    if kind in RESTATED_AS:
        assert kinds & set(KINDS) == RESTATED_AS[kind]
    else:
        assert kind in kinds


def test_an_invalid_model_gets_cpsats_complaint(tmp_path):
    model = cp_model.CpModel()
    model.add_division_equality(1, 4, model.new_int_var(-1, 1, "d"))
    with pytest.raises(arcsieve.ModelError, match="CP-SAT calls the model invalid: The domain of the divisor"):
        arcsieve.check(model)
    (tmp_path / "m.pb.txt").write_text("variables { domain: [0, 1] }\nconstraints { bool_nor {} }\n")
    with pytest.raises(arcsieve.ModelError, match=r"m.pb.txt:2: .*bool_nor"):
        arcsieve.load(tmp_path / "m.pb.txt")


@pytest.mark.parametrize("backend", BACKENDS)
def test_overflow_is_an_error_that_names_the_constraint(backend):
    network = arcsieve.Network()
    x, y = network.var(range(2**40)), network.var(range(2**40))
    network.add(x * y == 5, "area")
    with pytest.raises(arcsieve.ModelError, match="area: its arithmetic could overflow"):
        arcsieve.solve(network, backend, reduce=False)


@needs_instances
def test_tightening_lets_cpsat_solve_scen05(tmp_path):
    arcsieve.save(instance("rlfap-scen05-linear"), tmp_path / "m.pb.txt")
    model = cp_model.CpModel()
    protos.merge_text(model.proto, (tmp_path / "m.pb.txt").read_text())
    tight, solver = arcsieve.tighten(model), cp_model.CpSolver()
    assert arcsieve.reduce(model, steps=[]).before.values - arcsieve.reduce(tight, steps=[]).before.values >= 13814
    assert solver.solve(tight) == cp_model.OPTIMAL
    assert arcsieve.verify(model, list(solver.response_proto.solution))


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_division_whose_bounds_multiply_beyond_64_bits(backend):
    model = cp_model.CpModel()
    top, bottom, quotient = (model.new_int_var(*bounds, "") for bounds in [(-(10**13), 10**13), (1, 10**9), (-7, -7)])
    model.add_division_equality(quotient, top, bottom)
    model.minimize(top)
    assert arcsieve.solve(model, backend, time_limit=60).objective == -(8 * 10**9 - 1)


def test_a_refuted_file_keeps_its_constraints():
    model, x, y, _ = small_model()
    model.add(x + y == 8)
    assert str(arcsieve.reduce(model).to_cpsat().proto) == str(arcsieve.tighten(model).proto) != str(model.proto)
