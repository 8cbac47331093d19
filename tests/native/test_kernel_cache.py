import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from arcsieve.models.runtime.timing import TimeUpError
from arcsieve.native import warming
from arcsieve.native.kernels import cache, jit
from tests.support import ROOT

ON_A_READ_ONLY_DISK = """
import errno, os, runpy, sys

def refuse_writing(event, arguments):
    is_writing = event == "os.mkdir" or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR))
    if is_writing and str(arguments[0]).startswith(os.environ["ARCSIEVE_CACHE"]):
        raise OSError(errno.EROFS, "Read-only file system")

sys.addaudithook(refuse_writing)
runpy.run_module("arcsieve", run_name="__main__")
"""
"""File modes would not bind root."""


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_folder", lambda: tmp_path)
    monkeypatch.setattr(cache, "writable_folder", lambda: tmp_path)
    return tmp_path


def notices(cache, program=("-m", "arcsieve")):
    command = [sys.executable, *program, "reduce", ROOT / "examples/radio.xml", "--steps", "ac"]
    environment = os.environ | {"ARCSIEVE_CACHE": str(cache)}
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stderr


def test_a_cache_is_filled_once_and_mended_and_may_be_read_only(tmp_path):
    """In one test, since filling it takes many seconds."""
    assert "compiling" in notices(tmp_path)
    assert notices(tmp_path) == notices(tmp_path, ("-c", ON_A_READ_ONLY_DISK)) == ""

    smallest = min(tmp_path.glob("*/*"), key=lambda path: path.stat().st_size)
    smallest.write_bytes(smallest.read_bytes()[:100])
    assert "compiling" in notices(tmp_path)
    assert notices(tmp_path) == ""

    smallest.unlink()
    assert "set ARCSIEVE_CACHE to a writable folder" in notices(tmp_path, ("-c", ON_A_READ_ONLY_DISK))
    assert not smallest.exists()


def test_it_works_without_a_writable_cache(tmp_path):
    (tmp_path / "file").touch()
    assert "set ARCSIEVE_CACHE to a writable folder" in notices(tmp_path / "file" / "cache")


SCRIPT = """
from arcsieve.native.kernels.jit import helper, kernel
from arcsieve.native.kernels.records import Record
IMPORTED = 3

class Pair(Record):
    first: int; second: int

@helper
def callee(pair):
    return IMPORTED + pair.first

@kernel
def caller(pair: Pair) -> int:
    return callee(pair)

result = caller(Pair(first=10, second=20))
"""


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [("= 3", "= 4", 14), ("+", "*", 30), ("first: int; second: int", "second: int; first: int", 13)],
    ids=["a constant", "a callee", "a record"],
)
def test_what_a_kernel_depends_on_is_part_of_its_key(empty_cache, old, new, expected):
    for script, result in [(SCRIPT, 13), (SCRIPT.replace(old, new), expected)]:
        namespace = {"__name__": "script"}
        exec(script, namespace)
        assert namespace["result"] == result


def test_a_thread_can_leave_compiling_to_another(empty_cache):
    def halved(number: float, rounds_up: bool) -> int:
        return int(number / 2) + 1 if rounds_up else int(number / 2)

    def give_up():
        raise TimeUpError

    with cache.compiled_elsewhere(give_up), pytest.raises(TimeUpError):
        jit.Kernel(halved)(9.0, True)
    assert not list(empty_cache.iterdir())
    with ThreadPoolExecutor() as other:
        results = []

        def wait():
            results.append(other.submit(jit.Kernel(halved), -9.0, False).result())
            return True

        with cache.compiled_elsewhere(wait):
            assert jit.Kernel(halved)(9.0, True) == 5
    assert results == [-4]


def test_it_compiles_after_all_if_nobody_else_does(empty_cache):
    def doubled(number: int) -> int:
        return 2 * number

    with cache.compiled_elsewhere(lambda: False):
        assert jit.Kernel(doubled)(2**40) == 2**41


WARM_RUN = """
import sys
import arcsieve
from arcsieve.models import generators
from arcsieve.native import warming

print(warming.compile_all(), arcsieve.reduce(generators.pigeons(5)).status, "numba" in sys.modules)
"""


def test_warming_misses_no_kernel_and_then_numba_is_not_imported():
    declared = sum(path.read_text().count("\n@kernel\n") for path in (ROOT / "native").rglob("*.py"))
    assert warming.compile_all() == declared
    printed = subprocess.check_output([sys.executable, "-c", WARM_RUN], text=True)
    assert printed.split() == [str(declared), "UNSAT", "False"]
