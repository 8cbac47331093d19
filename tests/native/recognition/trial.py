"""Holds every shape of a restatement to the answer of brute force."""

from ortools.sat.python import cp_model

from arcsieve.bridge.files.loading import as_network
from arcsieve.models.evaluator import cost_of, violations
from arcsieve.models.expressions import weighted_sum
from arcsieve.models.formats.cpsat import protos
from arcsieve.models.formats.cpsat.writer import exported_text
from arcsieve.models.network import Objective
from arcsieve.models.runtime.timing import Deadline
from arcsieve.native.recognition.form import RefutedError
from arcsieve.native.recognition.objective import find_named_objective
from arcsieve.native.recognition.reading import form_of
from arcsieve.native.recognition.restating import restate
from arcsieve.native.recognition.writing import core_view, whole_network
from tests.native.recognition.author import Author
from tests.support import brute_force


def as_cp_model(network):
    model = cp_model.CpModel()
    protos.merge_text(model.proto, exported_text(network))
    return model


def best_solution(network):
    """By CP-SAT, whose presolve is off because it has faults of its own."""
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.cp_model_presolve = False
    solver.parameters.catch_sigint_signal = False
    status = solver.solve(as_cp_model(network))
    assert status in (cp_model.OPTIMAL, cp_model.INFEASIBLE), solver.status_name(status)
    return list(solver.response_proto.solution)[: len(network.domains)] if status == cp_model.OPTIMAL else None


def any_solution(network, rng):
    """The best for a random objective."""
    whim = weighted_sum(network.variables, [rng.randint(-9, 9) for _ in network.variables])
    return best_solution(network.with_objective(Objective(whim)))


def cost_or_zero(network, values):
    """With the constant that an export moves out of the cost."""
    objective = network.objective
    return 0 if objective is None else cost_of(network, values) + objective.offset / objective.scale


def assert_same_answer(network, optimum, rng):
    """`optimum` is the least cost, 0 without an objective, and None without a solution. Gives the findings."""
    restatement, count = restate(network), len(network.domains)

    def assert_optimal(values, cost):
        assert not list(violations(network, values)), "a lifted solution is none"
        assert cost_or_zero(network, values) == cost == optimum, "the optimum differs"

    whole = restatement.whole({})
    is_changed = restatement.structures or restatement.is_refuted
    views = [(whole, lambda values: values[:count], None), restatement.core] if is_changed else []
    for view, lift, _ in [*views, *([restatement.weighted] if restatement.weighted else [])]:
        values = best_solution(view)
        assert (values is None) == (optimum is None), "the status differs"
        if values is not None:
            assert_optimal(lift(values), cost_or_zero(view, values))
            values = any_solution(view, rng)
            assert not list(violations(network, lift(values))), "a solution of a restated model is none"
            assert cost_or_zero(view, values) == cost_or_zero(network, lift(values)), "a solution's cost differs"
    if parts := restatement.parts:
        solutions = [best_solution(part) for part in parts.networks]
        assert (None in solutions) == (optimum is None), "the status of the parts differs"
        if optimum is not None:
            values = parts.lift([value for solution in solutions for value in solution])
            assert_optimal(values, optimum)
            if network.objective is not None:
                assert sum(map(cost_of, parts.networks, solutions)) == cost_of(network, values)
    return restatement.findings


def try_planted(plant, rng, miss=False, meddling=0, damaged=False):
    """The findings, once the answer is known to be right."""
    author = Author(rng)
    plant(author, miss)
    author.meddle(meddling)
    if damaged:
        author.damage()
    optimum, network = author.optimum(), author.published()
    if rng.random() < 0.5:
        network = as_network(as_cp_model(network))  # in columns, with the auxiliaries of the export
    return assert_same_answer(network, optimum, rng)


def assert_form_is_equivalent(network, expected):
    """The normal form alone drops no solution, and changes no cost."""
    network = network.with_assumptions_posted()
    try:
        form = form_of(network, Deadline())
        if form is None:
            return
        if objective := find_named_objective(form):
            objective.rewrite(form)
            form.settle()
    except RefutedError:
        assert not expected, "a model with solutions is refuted"
        return
    whole, (core, lift, _) = whole_network(form, network, {}), core_view(form, network)
    assert brute_force(whole) == expected, "the normal form changed the solutions"
    costs = {tuple(lift(values)): cost_of(core, values) for values in brute_force(core)}
    assert costs == {values: cost_of(network, values) for values in expected}, "the core changed the solutions"
