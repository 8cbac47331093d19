"""Files in every released format version, which must open for good. Add to `stored`; never rewrite what is there."""

import csv
import json
import shutil

import pytest

import arcsieve
from tests.bridge.cli.test_commands import answer, run
from tests.support import ROOT

STORED = ROOT / "tests/stored"


@pytest.mark.parametrize("written", ["xml", "cnf", "wcsp"])
def test_a_lift_map_of_version_1(written):
    model = STORED / "model.xml"
    lifted = answer("lift", model, STORED / f"{written}.solution", "--map", STORED / f"{written}-1.map")["solution"]
    assert len(lifted) == 10 and arcsieve.verify(model, lifted)


@pytest.mark.parametrize("verb", ["reduce", "solve", "check"])
def test_batch_results_of_version_1(tmp_path, verb):
    shutil.copy(STORED / f"{verb}-1.jsonl", results := tmp_path / "results.jsonl")
    before = list(map(json.loads, results.read_text().splitlines()))
    table = csv.DictReader(run("report", results, "--csv").stdout.splitlines())
    assert {row["path"]: row["status"] for row in table} == {"model.xml": "SAT", "torn.xml": "ERROR"}
    assert "torn.xml" in run("report", results).stdout
    arcsieve.batch(ROOT / "examples/radio.xml", "reduce", output=results)
    assert list(map(json.loads, results.read_text().splitlines()))[:2] == before


@pytest.mark.parametrize("name", ["sources-unnumbered.pb.txt", "sources-1.pb.txt"])
def test_source_lines_without_a_version_and_of_version_1(caplog, name):
    sources = arcsieve.load(STORED / name).sources
    assert [sources.of_variable(x) for x in range(2)] == ["plan.py:6", "plan.py:7"]
    assert [sources.of_constraint(number) for number in range(2)] == ["plan.py:8", "plan.py:9"]
    assert not caplog.text


def test_source_lines_of_version_2(caplog):
    sources = arcsieve.load(STORED / "sources-2.pb.txt").sources
    assert [sources.of_variable(x) for x in range(2)] == ["cell 1, line 1 through plan.py:14", "cell 2, line 1"]
    cited = ["plan.py:10 in rules through plan.py:6", "plan.py:11 in rules through plan.py:6"]
    assert [sources.of_constraint(number) for number in range(2)] == cited
    assert sources.trace_of_variable(1).lines[0].text == 'end = model.new_int_var(0, 9, "end")'
    assert not caplog.text


@pytest.mark.parametrize("name", ["sources-unnumbered.pb.txt", "sources-2.pb.txt"])
def test_source_lines_are_saved_with_their_version(tmp_path, name):
    arcsieve.save(network := arcsieve.load(STORED / name), tmp_path / "m.pb")
    saved = (tmp_path / "m.pb").read_bytes()
    assert saved.count(b"arcsieve sources") == 1 and b'"version":2' in saved
    assert arcsieve.load(tmp_path / "m.pb").sources.traces == network.sources.traces


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ('{"version": 3, "lines": []}', "source lines have format version 3, and this arcsieve reads up to 2"),
        ('{"version": 2, "traces": [[[], "", false]], "runs": [0], "variables": [1], "constraints": [0]}', "damaged"),
        ('{"version": "two"}', "damaged"),
        ("[2]", "damaged"),
    ],
)
def test_source_lines_of_a_newer_version_are_told_from_damaged_ones(tmp_path, caplog, content, warning):
    name = json.dumps(f"plan\narcsieve sources: {content}")
    (path := tmp_path / "m.pb.txt").write_text(f"name: {name} variables {{ domain: [0, 1] }}")
    assert not arcsieve.load(path).sources
    (message,) = caplog.messages
    assert warning in message and ("damaged" in message) == (warning == "damaged")
