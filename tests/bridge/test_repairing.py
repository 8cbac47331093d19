import pytest
from ortools.sat.python import cp_model

import arcsieve
from arcsieve.bridge.verbs.explain.oracle import Oracle
from arcsieve.bridge.verbs.repair import limits
from tests import diagnosis
from tests.bridge.cli.test_commands import answer, run
from tests.support import seeds


def test_brute_force_confirms_that_repairs_are_feasible_and_least():
    kinds = set()
    for seed in seeds(10):
        network = diagnosis.tight_model(seed)
        repair = arcsieve.repair(network, workers=1)
        assert repair.least
        for found in (repair, *repair.alternatives):
            diagnosis.check_repair(network, found)
            kinds.update(change.kind for change in found.changes)
    assert kinds == {"bound", "move", "drop"}


def project():
    """Two tasks of 5 in a row, from 2 to a deadline of 9."""
    model = cp_model.CpModel()
    first, second = model.new_int_var(2, 50, "first"), model.new_int_var(0, 50, "second")
    model.add(second >= first + 5).with_name("order")
    return model, first, model.add(second + 5 <= 9).with_name("deadline")


def changes(model, **options):
    repair = arcsieve.repair(model, workers=1, **options)
    return repair.status, [(change.variable or change.index, change.amount) for change in repair.changes]


def test_limits_go_before_definitions_unless_the_user_says_otherwise():
    model, first, deadline = project()
    assert changes(model, weights={"first": 2}) == ("OPTIMUM", [(1, 3)])
    assert changes(model, weights={"dead*": 5}) == ("OPTIMUM", [(1, 1), ("first", -2)])
    assert changes(model, weights={"order": 1, 1: 2, "first": 2}) == ("OPTIMUM", [(0, -3)])
    assert changes(model, fixed=[deadline, first]) == ("OPTIMUM", [(0, -3)])
    assert changes(model, fixed=["like 0", "1", "bounds"]) == ("UNSAT", [])
    with pytest.raises(arcsieve.ModelError, match="matches nobody"):
        arcsieve.repair(model, fixed=["nobody"])


def test_bounds_move_less_far_where_a_product_would_overflow():
    network = arcsieve.Network()
    x, y, z = (network.var(range(10**6 - 1, 10**6 + 1), name) for name in "xyz")
    network.add(x * y * z > 10**18)
    repair = arcsieve.repair(network, workers=1)
    assert [(change.kind, change.amount) for change in repair.changes] == [("bound", 1)]


@pytest.mark.parametrize(
    ("mistakes", "least"),
    [({"most": 2}, 56 - 2 * 16), ({"most": 7, "leave": [(n, 3) for n in range(10)], "pins": [(15, 0)]}, 3)],
)
def test_the_shortfalls_alone_give_and_prove_the_least_repair(monkeypatch, mistakes, least):
    """That is what keeps a repair quick: no solve has to descend from a poor solution."""
    solve, programs = Oracle.solve, []
    monkeypatch.setattr(
        Oracle, "solve", lambda self, *given, **more: programs.append(given[0]) or solve(self, *given, **more)
    )
    monkeypatch.setattr(limits, "ALTERNATIVE_SECONDS", 0)
    monkeypatch.setattr(limits, "TIDYING_SECONDS", 0)
    repair = arcsieve.repair(diagnosis.roster(16, 7, cover=8, **mistakes), time_limit=60)
    assert repair.least and sum(abs(change.amount) for change in repair.changes) == least
    assert [program.objective for program in programs] == [None]


def test_the_command(tmp_path):
    arcsieve.save(project()[0], path := tmp_path / "model.pb")
    found = answer("repair", path, "--fixed", "bounds", "--model", repaired := tmp_path / "repaired.pb")
    assert (found["least"], found["changes"][0]["after"]) == (True, "second <= 7")
    assert found["alternatives"][0]["changes"][0]["after"] == "second >= first + 2"
    assert "nothing to repair" in run("repair", repaired).stdout
    assert "WHAT=N" in run("repair", path, "--weight", "order", code=2).stderr
    assert "no change" in run("repair", path, "--fixed", "*", code=3).stdout
