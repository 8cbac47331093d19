"""Small files of the kinds that users bring, each with its right result."""

import pytest

import arcsieve
from arcsieve.models.network import Network
from tests.bridge.cli.test_commands import run
from tests.models.formats.checker import is_accepted, needs_checker
from tests.support import ROOT, brute_force

FILES = ROOT / "tests/faults"


@pytest.mark.parametrize(
    ("name", "optimum", "warning"),
    [
        ("v90_jobs.pb", 7, ""),
        ("v90_jobs.pb.txt", 7, ""),
        ("v90_alldiff.pb.txt", 3, ""),
        ("proto.json", 11753, ""),
        ("dump_default.cfn", 8, ""),
        ("tb_linear.wcsp", 2, ""),
        ("vname.cfn", 1, ""),
        ("dup.wcsp", 2, "dup.wcsp:5: this tuple already has another cost; the last one counts"),
        ("float_weights.wcnf", 0.4, ""),
        ("plain.wcnf", 1, ""),
        ("col_n.col", 2, "col_n.col:2: the 'n' lines"),
    ],
)
def test_the_optimum(caplog, name, optimum, warning):
    result = arcsieve.solve(FILES / name, "cpsat", workers=1, reduce=False)
    assert (result.status, result.objective) == ("OPTIMUM", optimum)
    assert warning in caplog.text and bool(warning) == bool(caplog.text)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("hybrid_table.xml", 57),
        ("variadic_expr.xml", 2 + 2 + 6),
        ("py_argmax.xml", 2 * 4 * (1 + 8 + 27 + 64)),
        ("py_exist.xml", 4**5),
        ("py_circuit.xml", 0),  # node 4 is in nobody's domain, not even its own
        ("py_eqlist.xml", 8 * (16 + 2 * 15)),
    ],
)
def test_the_number_of_solutions(name, count):
    assert len(brute_force(arcsieve.load(FILES / name))) == count


@pytest.mark.parametrize(
    ("name", "message"),
    [("arrays2.xml", "--limit variables=N"), ("repeat_list.xml", "expansion=N"), ("vars5e6_cut.cnf", "cut short")],
)
def test_a_short_file_that_announces_too_much_is_refused_before_anything_is_built(monkeypatch, name, message):
    monkeypatch.setattr(Network, "var", lambda *_: pytest.fail("a variable was made"))
    with pytest.raises(arcsieve.ModelError, match=message):
        arcsieve.load(FILES / name)


@needs_checker
@pytest.mark.parametrize("name", ["sparse_array.xml", "two_objectives.xml"])
def test_the_official_checker_accepts_the_competition_output(tmp_path, name):
    (model := tmp_path / name).write_bytes((FILES / name).read_bytes())
    shown = run("solve", model, "--output", "xcsp3", "--backend", "cpsat", "--no-reduce").stdout
    status, values = shown.splitlines()
    assert status in ("s SATISFIABLE", "s OPTIMUM FOUND") and is_accepted(model, values.removeprefix("v "))
    assert run("verify", model, "-", given=shown).stdout.startswith("valid")


@pytest.mark.parametrize(
    ("content", "shown"),
    [
        ('<variables><var id="x" type="real">[0,1]</var></variables>', "s UNSUPPORTED\n"),
        ("<constraints><nCliques/></constraints>", "s UNSUPPORTED\n"),
        ("<constraints><intension>eq(x,1)</intension></constraints>", ""),
    ],
)
def test_the_competition_output_tells_unsupported_from_invalid(content, shown):
    assert run("solve", "-", "--output", "xcsp3", given=f"<instance>{content}</instance>", code=2).stdout == shown
