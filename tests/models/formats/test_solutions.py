"""Solution files as other programs leave them."""

import gzip
import re

import pytest

import arcsieve
from tests.bridge.cli.test_commands import run
from tests.support import ROOT

MODEL = ROOT / "tests/stored/model.xml"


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
