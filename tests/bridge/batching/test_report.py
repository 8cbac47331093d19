import csv
import json

import pytest
from lxml import html

import arcsieve
from arcsieve.models import generators
from tests.bridge.cli.test_commands import RADIO, run

MARKUP = "=<script>[red]$\\x$\x1b[2J"


def test_the_page_and_the_csv(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(folder)
    (folder / "queens4.xml").rename(name := f"{MARKUP}.xml")
    (folder / "known.csv").write_text("path,status\nqueens5.xml,UNSAT\n")
    rows = arcsieve.batch(".", "check", output=tmp_path / "r.jsonl", backends="mac,sat", expect="known.csv", jobs=1)
    run("report", tmp_path / "r.jsonl", "-o", tmp_path / "r.html")
    page = html.parse(tmp_path / "r.html")
    assert len(page.xpath("//svg")) == 2 and not page.xpath("//script | //*[@src or @href]")
    sections = {title.text: title.getnext().text_content() for title in page.xpath("//h2")}
    assert "queens5.xml" in sections["Disagreements"] and "queens6.xml" not in sections["Disagreements"]
    assert "mac (5)" in sections["Instances settled"] and "=<script>" in sections["Every instance"]
    assert "probe" in sections["What each reducer removed"] and "<script>" not in rows._repr_html_()
    table = list(csv.DictReader(run("report", tmp_path / "r.jsonl", "--csv").stdout.splitlines()))
    assert (
        len(table) == 6 and {row["path"]: row["status"] for row in table}["'" + name.replace("\x1b", "\\x1b")] == "SAT"
    )


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("a\x1b[2J\x07", r"a\x1b[2J\x07"),
        ("a\r\n=1+1", r"a\r\n=1+1"),
        ("\t=1+1", r"\t=1+1"),
        ("a\x9b\u202e", r"a\x9b\u202e"),
        (" =1+1", "' =1+1"),
        ('été, "b"', 'été, "b"'),
    ],
)
def test_a_name_is_harmless_text_in_every_column_of_the_csv(tmp_path, name, shown):
    row = {"version": 1, "path": name, "run": "check", "status": "SAT", "options": {}, "seconds": {}}
    row |= {"objective": -3, "reason": name, "wrong": [name]}
    (results := tmp_path / f"{name}.jsonl").write_text(json.dumps(row))
    (cells,) = csv.DictReader(run("report", results, "--csv").stdout.splitlines())
    assert [cells[column] for column in ("path", "reason", "wrong", "results")] == [shown] * 4
    assert cells["objective"] == "-3"


@pytest.mark.parametrize("damage", [{"seconds": None}, {"runs": [1]}, {"steps": [{}]}])
def test_a_damaged_row_is_named(tmp_path, damage):
    (row,) = arcsieve.batch(RADIO, backend="mac")
    (tmp_path / "r.jsonl").write_text(f"{json.dumps(row)}\n{json.dumps(row | damage)}\n")
    assert "r.jsonl:2: this is not a row" in run("report", tmp_path / "r.jsonl", code=2).stderr


@pytest.fixture
def marked_up(tmp_path):
    network = arcsieve.Network()
    network.add(network.var(range(3), MARKUP) > network.var(range(3)), MARKUP)
    arcsieve.save(network, tmp_path / "m.pb")
    return network


def test_names_stay_text_in_a_notebook_and_a_terminal(marked_up, tmp_path):
    for answer in (arcsieve.solve(marked_up), arcsieve.explain(marked_up, {MARKUP: 0})):
        assert "&lt;script&gt;" in answer._repr_html_()
    assert "<td>mac</td>" in arcsieve.check(marked_up, "mac")._repr_html_()
    assert "<td>ac</td><td>2</td>" in arcsieve.reduce(marked_up)._repr_html_()
    for command in (["solve"], ["reduce", "--domains"]):
        assert "[red]$\\x$\\x1b[2J" in run(*command, tmp_path / "m.pb").stdout


def test_pictures(marked_up, tmp_path):
    image = pytest.importorskip("matplotlib.image")
    arcsieve.save(generators.pigeons(3), tmp_path / "refuted.xml")
    for model in ("m.pb", "refuted.xml"):
        run("reduce", tmp_path / model, "--plot", tmp_path / "d.png")
        pixels = (255 * image.imread(tmp_path / "d.png")[:, :, :3]).round()
        assert (pixels == (0xD5, 0x5E, 0x00)).all(axis=2).mean() > 0.1
        run("info", tmp_path / model, "--plot", tmp_path / "g.svg")
        assert "clusters, width" in (tmp_path / "g.svg").read_text()


def test_the_report_shows_the_bound_and_the_gap(tmp_path):
    row = {"version": 1, "path": "a.pb", "run": "solve", "status": "SAT", "options": {}, "seconds": {}}
    (results := tmp_path / "r.jsonl").write_text(json.dumps(row | {"objective": 80, "bound": 60}))
    table = html.fromstring(run("report", results).stdout).xpath("//table")[-1]
    cells = dict(zip(table.xpath(".//th/text()"), table.xpath(".//td/text()")))
    assert (cells["bound"], cells["gap"]) == ("60", "25.0%")
    assert next(csv.DictReader(run("report", results, "--csv").stdout.splitlines()))["gap"] == "0.25"
