"""A list that came out empty is a common mistake in data. Its constraint must be recognisable in what we print."""

import pytest
from ortools.sat.python import cp_model

import arcsieve
from arcsieve.bridge.backends import BACKENDS
from tests.bridge.cli.test_commands import run
from tests.support import ROOT

MISTAKES = {
    "end == the maximum of nothing": lambda model, end: model.add_max_equality(end, []),
    "end == the minimum of nothing": lambda model, end: model.add_min_equality(end, []),
    "false (a clause with no literals)": lambda model, end: model.add_bool_or([]),
    "false (exactly one of no literals)": lambda model, end: model.add_exactly_one([]),
    "false (an exclusive or of no literals)": lambda model, end: model.add_bool_xor([]),
    "end == 1 (the product of nothing)": lambda model, end: model.add_multiplication_equality(end, []),
    "(end) in a table with no allowed tuples": lambda model, end: model.add_allowed_assignments([end], []),
    "end in an empty set of values": lambda model, end: model.add_linear_constraint(end, 5, 4),
    "0 (a sum of no terms) >= 1": lambda model, end: model.add(end - end >= 1),
}


def test_explain_names_the_maximum_of_nothing():
    shown = run("explain", ROOT / "tests/faults/empty_extremum.pb.txt").stdout
    assert "constraint 1: last_end == the maximum of nothing" in shown


@pytest.mark.parametrize("text", MISTAKES)
def test_explain_and_verify_say_what_the_constraint_is(text):
    model = cp_model.CpModel()
    MISTAKES[text](model, model.new_int_var(2, 9, "end"))
    explanation = arcsieve.explain(model, workers=1)
    assert f"constraint 0: {text}\n" in explanation.text and "0 is at most 0" not in explanation.text
    assert arcsieve.verify(model, [2]).violations[0].constraint == text


def test_a_constant_is_called_false():
    network = arcsieve.Network()
    network.add(sum([]) >= 1)
    assert "constraint 0: false\n" in arcsieve.explain(network, workers=1).text


@pytest.mark.parametrize("backend", [name for name, backend in BACKENDS.items() if backend.proves])
def test_an_enforced_maximum_of_nothing_only_rules_out_its_literal(tmp_path, backend):
    model = cp_model.CpModel()
    end, is_used = model.new_int_var(2, 9, "end"), model.new_bool_var("is_used")
    model.add_max_equality(end, []).only_enforce_if(is_used)
    model.maximize(end + 10 * is_used)
    assert arcsieve.solve(model, backend, reduce=False).objective == 9
    arcsieve.save(model, tmp_path / "m.xml")
    assert arcsieve.solve(tmp_path / "m.xml", backend).objective == 9
