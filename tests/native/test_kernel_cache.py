import os
import subprocess
import sys

from tests.support import ROOT


def notices(cache):
    command = [sys.executable, "-m", "arcsieve", "reduce", ROOT / "examples/radio.xml", "--steps", "ac"]
    environment = os.environ | {"ARCSIEVE_CACHE": str(cache)}
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stderr


def test_only_the_first_run_compiles(tmp_path):
    assert "compiling" in notices(tmp_path)
    assert notices(tmp_path) == ""


def test_it_works_without_a_writable_cache(tmp_path):
    (tmp_path / "file").touch()
    assert "set ARCSIEVE_CACHE to a writable folder" in notices(tmp_path / "file" / "cache")
