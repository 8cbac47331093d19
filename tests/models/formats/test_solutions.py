"""Solution files as other programs leave them."""

import gzip
import re

import numpy as np
import pytest

import arcsieve
from tests.bridge.cli.test_commands import run
from tests.support import ROOT

MODEL = ROOT / "tests/stored/model.xml"
CREW = ROOT / "tests/faults/crew.pbtxt"


@pytest.mark.parametrize("name", ["s.json", "s.txt", "s.pb"])
@pytest.mark.parametrize(
    "data",
    [b"", b" \r\n\t\n", b"\xef\xbb\xbf", b"\xff\xfe", "\r\n".encode("utf-16"), bytes(9), gzip.compress(b"", mtime=0)],
)
def test_an_empty_file_is_called_empty(tmp_path, name, data):
    (path := tmp_path / name).write_bytes(data)
    message = f"{path}: the file is empty"
    assert run("verify", MODEL, path, code=2).stderr == f"{message}\n"
    with pytest.raises(arcsieve.ModelError, match=re.escape(message)):
        arcsieve.check(MODEL, claim=path)
    for written in ("xml", "cnf", "wcsp"):
        assert message in run("lift", MODEL, path, "--map", MODEL.with_name(f"{written}-1.map"), code=2).stderr


def test_a_file_of_comments_has_no_status(tmp_path):
    (path := tmp_path / "s.txt").write_text("# the answer of Monday\n")
    assert run("verify", MODEL, path, code=2).stderr == f"{path}: the file holds no solution\n"
    path.write_text("status: UNKNOWN wall_time: 10")
    assert "its status is UNKNOWN" in run("verify", MODEL, path, code=2).stderr


def test_whole_floats_are_integers():
    assert run("verify", CREW, CREW.with_name("whole_floats.json")).stdout.startswith("valid, objective 25")
    for given in ([5.0, 2.0], np.array([5, 2], np.float32), {"early": np.float64(5), "late": 2}):
        verification = arcsieve.verify(CREW, given)
        assert verification.objective == 25 and repr(verification.solution) == "{'early': 5, 'late': 2}"


@pytest.mark.parametrize(
    "text",
    [
        '{"early": VALUE, "late": 2}',
        '{"schema": 1, "status": "SAT", "solution": {"early": VALUE, "late": 2}}',
        "[VALUE, 2]",
        "VALUE 2\n",
        "<instantiation> <list> early late </list> <values> VALUE 2 </values> </instantiation>",
    ],
)
def test_a_float_in_a_file_must_be_whole_and_exact(tmp_path, text):
    def verified(value):
        (path := tmp_path / "s.txt").write_text(text.replace("VALUE", value))
        return arcsieve.verify(CREW, path)

    assert verified("5.0").objective == verified("5.000000000000000000e+00").objective == 25
    for value, cause in [
        ("5.5", "5.5 is not an integer"),
        ("1e999", "inf is not"),
        ("9007199254740993.0", "too large"),
    ]:
        with pytest.raises(arcsieve.ModelError, match=f"s.txt: .*{cause}"):
            verified(value)
