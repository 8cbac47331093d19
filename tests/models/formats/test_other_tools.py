"""What pytoulbar2 and PySAT write by default, and the archives that models come in."""

import itertools
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from pysat.formula import WCNF, CNFPlus, WCNFPlus

import arcsieve
from tests.bridge.cli.test_commands import RADIO, answer, run
from tests.models.formats.test_weighted import load
from tests.support import brute_force, seeds, solved

BITS = list(itertools.product((0, 1), repeat=3))


def costs_of(network):
    return {values: arcsieve.verify(network, values).objective for values in brute_force(network)}


def test_what_pytoulbar2_dumps_has_the_solutions_and_costs_of_the_model(tmp_path):
    pytest.importorskip("pytoulbar2")
    command = [sys.executable, Path(__file__).with_name("dumping.py"), tmp_path, str(len(seeds(20)))]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    for seed, expected in enumerate(json.loads(printed.splitlines()[-1])):
        for suffix in ("wcsp", "cfn"):
            assert sorted(costs_of(arcsieve.load(tmp_path / f"{seed}.{suffix}")).values()) == expected, (seed, suffix)


def test_alldiff_compares_the_names_of_values(tmp_path):
    network = load(tmp_path, "a.cfn", "{{n <3} [p [a b c] q [c a]] [{[p q] alldiff {[c] []}}]}")
    assert brute_force(network) == set(itertools.product(range(3), range(2))) - {(0, 1)}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.cfn", "{{n <1} [2 2 2] [{[0 1 2] knapsack {-1 [-1 -1 -1]}}]}"),
        ("a.cfn", "{{n <1} [2 2 2] [{[0 1 2] clique {1 [[1] [v1] [1]]}}]}"),
        ("a.wcsp", "n 3 2 1 1\n2 2 2\n3 0 1 2 -1 clique 1 1 1 1 1 1 1"),
        ("a.wcsp", "n 3 2 1 1\n2 2 2\n3 0 1 2 -1 knapsackv 2 3 0 0 1 1 0 1 2 0 1"),
    ],
)
def test_ways_to_say_at_most_one(tmp_path, name, text):
    assert brute_force(load(tmp_path, name, text)) == {bits for bits in BITS if sum(bits) <= 1}


@pytest.mark.parametrize("style", ["mse22", "legacy"])
@pytest.mark.parametrize("name", ["a.wcnf", "unnamed"])
def test_pysats_decimal_and_negative_weights(tmp_path, style, name):
    formula = WCNF()
    formula.append([1, 2, 3])
    for literal, weight in [(-1, 2.5), (-2, -0.25), (-3, 1e-05)]:
        formula.append([literal], weight)
    formula.to_file(str(tmp_path / name), format=style)
    network = arcsieve.load(tmp_path / name)
    assert costs_of(network) == pytest.approx({(a, b, c): 2.5 * a - 0.25 * b + 1e-05 * c for a, b, c in BITS[1:]})
    for backend in ("btd", "sat"):
        assert network.objective.shown(solved(backend, network)[1]) == -0.25


def test_weights_with_too_many_digits_are_rounded_down(tmp_path):
    network = load(tmp_path, "a.wcnf", f"{1 / 3} 1 0\n{1e5 / 7} -1 0\n")
    assert costs_of(network) == pytest.approx({(0,): 1 / 3, (1,): 1e5 / 7}, rel=1e-12)
    assert 0 <= 1 / 3 - arcsieve.solve(network, "sat").bound < 1e-13


@pytest.mark.parametrize("kind", [CNFPlus, WCNFPlus])
def test_pysats_cardinality_constraints(tmp_path, kind):
    formula = kind()
    formula.append([[1, 2, 3], 2], is_atmost=True)
    formula.append([1, 3])
    formula.to_file(str(tmp_path / "formula"))
    assert brute_force(arcsieve.load(tmp_path / "formula")) == {b for b in BITS if sum(b) <= 2 and (b[0] or b[2])}


@pytest.mark.parametrize(
    ("name", "text", "variables"),
    [
        ("a.cnf", "p cnf 2 3\n1 2 0\n", 2),
        ("a.cnf", "p cnf 1 1\n1 2 0\n", 2),
        ("a.wcnf", "p wcnf 2 1 9\n9 1 0\n3 -3 0\n", 3),
        ("a.col", "p edge 3 5\ne 1 2\n", 3),
        ("a.col", "p edge 2 1\ne 1 4\n", 4),
        ("a.wcsp", "n 1 2 2 9\n2\n1 0 3 0\n", 1),
        ("a.wcsp", "n 1 2 0 9\n2\n1 0 3 0\n", 1),
    ],
)
def test_a_wrong_count_can_be_overridden(tmp_path, caplog, name, text, variables):
    (path := tmp_path / name).write_text(text)
    assert "--ignore-counts" in run("info", path, code=2).stderr
    assert len(arcsieve.load(path, ignore_counts=True).variables) == variables and "header" in caplog.text
    assert answer("info", path, "--ignore-counts")["variables"] == variables


def test_a_zip_with_one_model(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "download.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("folder/", "folder/README.md", "__MACOSX/folder/._a.wcnf"):
            archive.writestr(name, "")
        archive.writestr("folder/a.wcnf", "p cnf 1 2\n1 0\n-1 0\n")
    assert costs_of(arcsieve.load(path)) == {(0,): 1, (1,): 1}
    with zipfile.ZipFile(path, "a") as archive:
        archive.write(RADIO, "radio.xml")
    assert "must hold one model, and holds 2" in run("info", path, code=2).stderr
    path.write_bytes(path.read_bytes()[:100])
    assert "damaged or cut short" in run("info", path, code=2).stderr
    arcsieve.save(RADIO, path := tmp_path / "radio.xml.zip")
    assert zipfile.ZipFile(path).namelist() == ["radio.xml"] and len(arcsieve.load(path).variables) == 8
