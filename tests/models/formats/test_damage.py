"""Files as people save them, files that are damaged, and files that are too large."""

import functools
import gzip
import random
import re
import subprocess
import sys

import pytest

import arcsieve
from arcsieve.models.formats import detection
from arcsieve.models.formats.source import Source
from arcsieve.models.runtime.limits import limited_to
from tests.models.formats.flatzinc.test_reading import FLATZINC, FLATZINC_JSON
from tests.models.formats.test_weighted import CFN, WCSP
from tests.models.formats.test_xcsp2 import XCSP2
from tests.random_networks import GLOBALS, global_network
from tests.random_protos import KINDS, random_model
from tests.support import ROOT, seeds

TEXTS = {
    "a.xml": (ROOT / "examples/radio.xml").read_text(),
    "a.cnf": "c été\np cnf 3 2\n1 -2 0\n2 3 0\n",
    "a.col": "c été\np edge 3 2\ne 1 2\ne 2 3\n",
    "a.wcnf": "c été\np wcnf 2 2 9\n9 1 2 0\n3 -1 0\n",
    "a.wcsp": WCSP,
    "a.fzn": FLATZINC,
    "a.fzn.json": FLATZINC_JSON,
    "two.xml": XCSP2,
    "a.cfn": CFN.replace('"a"', '"été"'),
    "a.pb.txt": '# c\nvariables { name: "été" domain: [0, 1] }\nconstraints { bool_and { literals: 0 } }\n',
}
SAVINGS = {
    "BOM": lambda text: text.encode("utf-8-sig"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16, big-endian": lambda text: f"\ufeff{text}".encode("utf-16-be"),
    "Latin-1": lambda text: text.encode("latin-1"),
    "compressed": lambda text: gzip.compress(text.encode()),
}
NUMBERS = [b"0", b"-1", b"1", b"7", b"99999", b"4611686018427387904", b"9" * 30, b"9" * 5000, b"1.5", b"", b"*", b"x"]


def meaning(network):
    return repr([network.variables, network.domains, network.constraints, network.symbols, network.objective])


@pytest.mark.parametrize("name", TEXTS)
def test_however_it_is_saved_it_means_the_same(tmp_path, name):
    expected = meaning(detection.read(Source(name, TEXTS[name].encode())))
    for way, saved in SAVINGS.items():
        for path in (tmp_path / f"É{name.upper()}", tmp_path / "no suffix"):
            path.write_bytes(saved(TEXTS[name]))
            assert meaning(arcsieve.load(path)) == expected, way


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "latin-1"])
@pytest.mark.parametrize("text", ["", "é", '{"Å": 1}', '{"aùXc": 1}\n', '<?xml encoding="ISO-8859-5"?><a id="Zoë"/>'])
def test_a_short_text_is_decoded_without_guessing(text, encoding):
    assert Source("", f"{text}\n".encode(encoding)).text == f"{text}\n"


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_without_its_mark_is_refused_and_not_misread(name, encoding):
    with pytest.raises(arcsieve.ModelError, match=f"^{name}:"):
        detection.read(Source(name, TEXTS[name].encode(encoding)))


def test_a_solve_from_python_does_not_load_the_decoder():
    script = "import sys, arcsieve; from ortools.sat.python import cp_model\n"
    script += "arcsieve.CpSolver().solve(cp_model.CpModel()); assert 'bs4' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)


def damaged(rng, data):
    start = rng.randrange(len(data))
    end = min(len(data), start + rng.choice([1, 1, 3, 20]))
    number = rng.choice([*re.finditer(rb"[0-9]+", data), re.match(b"", data)])
    return rng.choice(
        [
            data[:start],
            data[:start] + data[end:],
            data[:end] + data[start:],
            data[:start] + rng.randbytes(end - start) + data[end:],
            data[:start] + bytes([rng.choice(data)]) + data[start + 1 :],
            *[data[: number.start()] + rng.choice(NUMBERS) + data[number.end() :]] * 3,
        ]
    )


@pytest.mark.parametrize("name", [*TEXTS, "a.pb", "a.xml.xz"])
def test_a_damaged_file_gets_a_result_or_our_own_error(tmp_path, name):
    samples, path, outcomes = [TEXTS[name].encode()] if name in TEXTS else [], tmp_path / name, set()
    for model in [global_network(kind, 0) for kind in GLOBALS] if name.startswith("a.xml") else ():
        arcsieve.save(model, path)
        samples.append(path.read_bytes())
    for kind in KINDS if ".pb" in name else ():
        random_model(kind, 0)[1].export_to_file(str(path))
        samples.append(path.read_bytes())
    for seed in seeds(300):
        rng = random.Random(seed)
        path.write_bytes(damaged(rng, rng.choice(samples)))
        try:
            network = arcsieve.load(path, limits={"variables": 1000, "cells": 10_000, "expansion": 10_000})
        except arcsieve.ModelError as error:
            assert str(error).startswith(f"{path}:"), seed
            outcomes.add("refused")
            continue
        try:
            outcomes.add(arcsieve.solve(network, "mac", 1).status)
        except arcsieve.ModelError as error:
            assert "overflow" in str(error), seed
    assert "refused" in outcomes and "ERROR" not in outcomes and (len(outcomes) > 1 or name.endswith(".xz"))


def instance(variables, constraints=""):
    return f"<instance><variables>{variables}</variables>\n<constraints>{constraints}</constraints></instance>".encode()


X = '<var id="x">0..1</var>'


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.cnf", b"p cnf 99999999999 0", "a.cnf:1: more than 5000000 variables"),
        ("a.wcnf", b"h 99999999999 0", "--limit variables=N"),
        ("a.xml", instance('<array id="x" size="[99999][99999]">0</array>'), "a.xml:1: more than 5000000 variables"),
        ("a.xml", instance(X, f"<intension>{'not(' * 101}x{')' * 101}</intension>"), "a.xml:2: more than 100 levels"),
        ("a.xml", b'<!DOCTYPE i [<!ENTITY e "x">]>' + instance('<var id="&e;">0</var>'), "entity is not expanded"),
        ("a.xml", b'<!DOCTYPE i [<!ENTITY e SYSTEM "a.xml">]>' + instance("&e;"), "entity is not expanded"),
    ],
)
def test_what_is_too_large_is_refused(name, data, message):
    with pytest.raises(arcsieve.ModelError, match=message):
        detection.read(Source(name, data))


def test_decompression_stops_at_the_limit():
    with limited_to({"bytes": 2**20}), pytest.raises(arcsieve.ModelError, match="--limit bytes=N"):
        Source.unpacked("a.gz", gzip.compress(bytes(2**20)) * 10_000)


def test_a_raised_limit_lets_deep_nesting_through_every_backend(tmp_path, request):
    request.addfinalizer(functools.partial(sys.setrecursionlimit, sys.getrecursionlimit()))
    (path := tmp_path / "a.xml").write_bytes(instance(X, f"<intension>{'not(or(x,' * 500}x{'))' * 500}</intension>"))
    report = arcsieve.check(arcsieve.load(path, limits={"nesting": 1000}), wait=True)
    assert {run.status for run in report.runs} == {"UNSAT"}


def test_an_edge_listed_twice_is_one_edge(caplog):
    twice = detection.read(Source("a.col", b"p edge 2 1\ne 1 2\ne 2 1\n"))
    assert len(twice.constraints) == 1 and "announces 1 edges, but there are 2" in caplog.text


def test_a_comparison_with_one_operand_is_refused():
    with pytest.raises(arcsieve.ModelError, match="ne takes 2 or more operands, not 1"):
        detection.read(Source("a.xml", instance(X, "<intension>ne(sub(x,1))</intension>")))
