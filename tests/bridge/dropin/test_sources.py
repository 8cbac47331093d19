import copy
import inspect
import pickle
import subprocess
import sys

import pytest
from ortools.sat.python import cp_model

import arcsieve
from tests.bridge.cli.test_commands import run
from tests.support import ROOT


def here(lines_down=0):
    return f"test_sources.py:{inspect.stack()[1].lineno + lines_down}"


def cited(model):
    explanation = arcsieve.explain(model)
    return [culprit.source for culprit in (*explanation.bounds, *explanation.constraints)]


def test_lines_are_recorded_only_within_the_block_and_survive_copies_and_files(tmp_path):
    plain = cp_model.CpModel.add
    model = cp_model.CpModel()
    x, y, z = (model.new_int_var(0, 9, name) for name in "xyz")
    model.add(y >= x + 1)
    with arcsieve.source_lines():
        lines = [here(1), None, here(2), None]
        end = model.new_int_var(0, 2, "end")
        model.Add(z >= y + 1)
        twins = [model.clone(), copy.deepcopy(model), model]
        model.export_to_file(str(tmp_path / "exported.pb.txt"))
    assert cp_model.CpModel.add is plain and model.name == ""
    for twin in twins:
        twin.add(twin.get_int_var_from_proto_index(end.index) >= twin.get_int_var_from_proto_index(z.index) + 1)
        assert cited(twin) == [lines[0], None, *lines[1:]]
    arcsieve.save(model, tmp_path / "saved.pb")
    assert cited(tmp_path / "saved.pb") == cited(model)
    assert arcsieve.verify(tmp_path / "exported.pb.txt", [0, 1, 0, 0]).violations[0].source == lines[2]
    assert arcsieve.repair(model, workers=1).changes[0].source == lines[0]


def test_a_network_has_lines_too():
    with arcsieve.source_lines():
        network = arcsieve.Network()
        lines = [here(1), here(2)]
        x = network.var(range(5), "x")
        network.add(x >= 7)
    assert cited(network) == lines


def test_a_rule_is_cited_and_grouped_by_the_line_that_called_its_helper():
    class Roster:
        def between(self, terms, low=None, high=None):
            if low is not None:
                model.add(sum(terms) >= low)
            if high is not None:
                model.add(sum(terms) <= high)

        def rules(self):
            [self.between(shifts, high=1) for shifts in works]
            for shifts in works[:2]:
                self.between(shifts, high=0)
            self.between([shift for shifts in works for shift in shifts], low=3)

    cover, leave, one_a_day, at_most, at_least = here(-2), here(-3), here(-5), here(-8), here(-10)
    with arcsieve.source_lines():
        model = cp_model.CpModel()
        works = [[model.new_bool_var("") for _ in range(2)] for _ in range(4)]
        Roster().rules()
    assert {group.source: group.count for group in arcsieve.explain(model, workers=1).groups} == {
        f"{cover} in rules through {at_least}": 1,
        f"{leave} in rules through {at_most}": 2,
        f"{one_a_day} in rules through {at_most}": 2,
    }
    (change,) = arcsieve.repair(model, fixed=[cover], workers=1).changes
    assert change.source.startswith(leave)


def test_a_helper_of_one_line_is_seen_through_even_if_one_line_calls_it():
    def at_least(x, low):
        model.add(x >= low)

    with arcsieve.source_lines():
        model = cp_model.CpModel()
        at_least(model.new_bool_var("x"), 2)
    (source,) = cited(model)
    assert source.startswith(here(-2)) and source.endswith(f" through {here(-6)}")


def test_cpmpy_constraints_are_cited_by_the_lines_that_made_them():
    cpmpy = pytest.importorskip("cpmpy")
    plain = cpmpy.Model.add
    with arcsieve.source_lines():
        lines = [here(1), here(4), here(5), here(7)]
        x = cpmpy.intvar(0, 9, name="x")
        y, is_late = cpmpy.intvar(0, 99, name="y"), cpmpy.boolvar(name="is_late")
        model = cpmpy.Model()
        rules = [is_late.implies(y >= 20)]
        rules.append(x >= y)
        model += rules
        model += is_late
        solver = cpmpy.SolverLookup.get("ortools", model)
    assert cited(solver.ort_model) == [f"{line} through cpmpy" for line in lines]
    assert cpmpy.Model.add is plain and b"arcsieve.bridge" not in pickle.dumps(model)


def test_cpmpy_is_followed_where_the_script_itself_imports_it(tmp_path):
    pytest.importorskip("cpmpy")
    (script := tmp_path / "plan.py").write_text(
        "import cpmpy\nx = cpmpy.intvar(0, 9)\nmodel = cpmpy.Model(x >= 5)\nmodel += x <= 3\nprint(model.solve())\n"
    )
    ended = subprocess.run([sys.executable, "-m", "arcsieve", "run", script], capture_output=True, text=True, cwd=ROOT)
    assert ended.stdout == "False\n"
    assert "plan.py:3 through cpmpy" in ended.stderr and "plan.py:4 through cpmpy" in ended.stderr


def test_a_notebook_is_cited_by_cell_and_line_with_the_text(tmp_path, monkeypatch):
    shells = pytest.importorskip("IPython.core.interactiveshell")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # the shell puts its own there
    shell = shells.InteractiveShell.instance(user_ns={"model": (model := cp_model.CpModel())})
    try:
        with arcsieve.source_lines():
            for cell in ("x = model.new_bool_var('x')", "model.add(x >= 1)", "limit = 0\nmodel.add(x <= limit)"):
                shell.run_cell(cell, store_history=True).raise_error()
    finally:
        shell.clear_instance()
    assert cited(model) == ["cell 2, line 1", "cell 3, line 2"]
    for verb in (arcsieve.explain, arcsieve.repair):
        assert "\ncell 3, line 2: model.add(x <= limit)\n" in str(verb(model, workers=1))


def test_damaged_lines_are_left_out(caplog):
    model = cp_model.CpModel()
    model.name = '\narcsieve sources: {"places": 3}'
    model.add(model.new_int_var(0, 1, "x") >= 2)
    assert cited(model) == [None] and "damaged" in caplog.text


def test_the_example_gets_the_explanation_that_the_docs_show(tmp_path):
    script = ROOT / "examples/roster.py"
    told = run("run", "--save", tmp_path, script).stderr
    lines = script.read_text().split("\n")
    for words in ("add_at_most_one", "== 0", ">= needed"):
        (number,) = (number for number, line in enumerate(lines, 1) if words in line)
        assert f"roster.py:{number}" in told
    explanation = run("explain", tmp_path / "solve-001.pb").stdout
    assert explanation in told and explanation in (ROOT / "docs/explaining.md").read_text()
    assert "infeasible" not in run("run", "--no-explain", script).stderr
