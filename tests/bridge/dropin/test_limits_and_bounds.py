"""A time limit and a stop bind the whole call, and bounds and responses are those that CP-SAT could give."""

import itertools
import math
import random
import threading
import time

import pytest
from ortools.sat.python import cp_model

import arcsieve
from arcsieve.bridge.dropin import solver as dropin
from arcsieve.models.formats.cpsat import protos
from tests.bridge.dropin.test_same_as_cpsat import Calls, kind, solver  # noqa: F401


def knapsacks(items, rows):
    rng, model = random.Random(1), cp_model.CpModel()
    taken = [model.new_bool_var("") for _ in range(items)]
    for _ in range(rows):
        model.add(sum(rng.randint(10, 99) * x for x in taken) <= 25 * items)
    model.maximize(sum(rng.randint(10, 99) * x for x in taken))
    return model, taken


def test_the_bound_beside_a_hinted_first_solution(solver):  # noqa: F811
    model, taken = knapsacks(30, 3)
    for x in taken:
        model.add_hint(x, 0)
    solver.parameters.stop_after_first_solution = True
    calls = Calls(
        lambda it: (it.best_objective_bound, it.response_proto.best_objective_bound, it.response_proto.status)
    )
    assert solver.solve(model, calls) == cp_model.FEASIBLE
    assert 1094 <= solver.best_objective_bound == -solver.response_proto.inner_objective_lower_bound < math.inf
    [(bound, in_response, status)] = calls.seen
    assert 1094 <= bound == in_response < math.inf and status != cp_model.OPTIMAL


def test_each_better_bound_is_called_back_and_can_stop_the_search(solver):  # noqa: F811
    model, bounds = knapsacks(120, 15)[0], []

    def hear(bound):
        bounds.append(bound)
        if len(bounds) == 2:
            solver.stop_search()

    solver.best_bound_callback = hear
    assert solver.solve(model) in (cp_model.FEASIBLE, cp_model.UNKNOWN) and bounds[0] > bounds[1]


def test_a_response_has_no_auxiliary_of_our_export():
    model, solver = cp_model.CpModel(), arcsieve.CpSolver()  # noqa: F811
    x, y, z = (model.new_int_var(0, 20, name) for name in "xyz")
    model.add_multiplication_equality(z, [x, y]).only_enforce_if(is_product := model.new_bool_var("b"))
    if model.validate():
        pytest.skip("this OR-Tools enforces no product")
    model.add(x + y <= 9)
    model.add(x >= 2)
    model.maximize(z + 5 * is_product - x)
    wanted = "fill_tightened_domains_in_response", "keep_all_feasible_solutions_in_presolve"
    for name in (*wanted, "fill_additional_solutions_in_response"):
        setattr(solver.parameters, name, True)
    assert (solver.solve(model), solver.objective_value) == (cp_model.OPTIMAL, 21)
    response = solver.response_proto
    domains = [list(variable.domain) for variable in response.tightened_variables]
    assert len(domains) == 4 and all(low <= value <= high for (low, high), value in zip(domains, [4, 5, 20, 1]))
    assert response.inner_objective_lower_bound == -21
    assert response.additional_solutions
    assert all(arcsieve.verify(model, list(solution.values)) for solution in response.additional_solutions)


def hard_ruler():
    model = cp_model.CpModel()
    marks = [model.new_int_var(0, 169, "") for _ in range(13)]
    for left, right in itertools.pairwise(marks):
        model.add(left < right)
    distances = {pair: model.new_int_var(1, 169, "") for pair in itertools.combinations(range(13), 2)}
    for (left, right), distance in distances.items():
        model.add(distance == marks[right] - marks[left])
    model.add_all_different(distances.values())
    model.minimize(marks[-1])
    return model


@pytest.mark.timeout(60)
@pytest.mark.parametrize("how", ["stop in the search", "stop in the check", "limit"])
def test_the_cross_check_ends_with_the_call(how):
    """Without a limit of its own, this check would take days."""
    solver = arcsieve.CpSolver(check=True, check_time_limit=None)  # noqa: F811
    solver.parameters.stop_after_first_solution = how != "stop in the search"
    if how == "limit":
        solver.parameters.max_time_in_seconds = 3
    stop = threading.Timer(1, solver.stop_search)
    calls = Calls(lambda _: how == "limit" or len(calls.seen) or stop.start())
    assert solver.solve(hard_ruler(), calls) == cp_model.FEASIBLE and solver.report.verdict == "INCONCLUSIVE"


def test_cpsat_has_started_before_a_slow_reading(monkeypatch):
    def read_slowly(*arguments):
        time.sleep(2.5)
        return read(*arguments)

    read = dropin.network_of
    monkeypatch.setattr(dropin, "network_of", read_slowly)
    monkeypatch.setattr(dropin, "SMALL_MODEL", 5)
    model, solver = cp_model.CpModel(), arcsieve.CpSolver()  # noqa: F811
    values = [model.new_int_var(0, 50, "") for _ in range(10)]
    for i, x in enumerate(values):
        model.add_division_equality(x, 7 * i, 2)
    model.maximize(sum(values))
    solver.parameters.max_time_in_seconds = 2
    assert (solver.solve(model), solver.objective_value) == (cp_model.OPTIMAL, 155)


def test_short_maxima_are_read_without_a_tree_for_each():
    model = cp_model.CpModel()
    values = [model.new_int_var(0, 50, "") for _ in range(1000)]
    for i, x in enumerate(values):
        model.add_max_equality(x, [i % 40, 7])
    assert not dropin.taken_apart(model)[1].unread and protos.bytes_of(model.proto)
    assert list(arcsieve.solve(model).solution.values()) == [max(i % 40, 7) for i in range(1000)]
