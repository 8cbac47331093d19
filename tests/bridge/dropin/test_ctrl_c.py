"""Each case has a process of its own, since a fault here kills it."""

import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
PREAMBLE = """
import asyncio, gc, signal, threading, time
import arcsieve
from tests.bridge.dropin.test_same_as_cpsat import Calls, ruler

signal.signal(signal.SIGINT, signal.default_int_handler)
solver = arcsieve.CpSolver()
solver.parameters.num_workers = 1

def solve(at_first_solution):
    calls = Calls(lambda _: None if calls.seen else at_first_solution())
    print(solver.status_name(solver.solve(ruler()[0], calls)), flush=True)
"""


def run(script):
    command = [sys.executable, "-c", PREAMBLE + script]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)
    return done.returncode, done.stdout.split()


def test_the_handler_outlives_the_garbage_of_a_solve():
    script = """
gc.disable()
solve(solver.stop_search)
time.sleep(0.2)
solve(lambda: (gc.collect(), signal.raise_signal(signal.SIGINT)))
time.sleep(0.2)
gc.collect()
try:
    signal.raise_signal(signal.SIGINT)
except KeyboardInterrupt:
    print("KeyboardInterrupt")
"""
    assert run(script) == (0, ["FEASIBLE", "FEASIBLE", "KeyboardInterrupt"])


def test_any_thread_may_get_it_while_cpsat_has_the_main_one():
    script = """
press = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
solve(press.start)
"""
    assert run(script) == (0, ["FEASIBLE"])


def test_a_solve_on_another_thread_leaves_it_to_the_main_one():
    script = """
has_begun = threading.Event()
thread = threading.Thread(target=solve, args=[has_begun.set])
thread.start()
has_begun.wait()
try:
    signal.raise_signal(signal.SIGINT)
except KeyboardInterrupt:
    print("KeyboardInterrupt", flush=True)
solver.stop_search()
thread.join()
"""
    assert run(script) == (0, ["KeyboardInterrupt", "FEASIBLE"])


def test_an_event_loop_still_hears_its_own_signals():
    script = """
async def main():
    heard = asyncio.Queue()
    asyncio.get_running_loop().add_signal_handler(signal.SIGUSR1, heard.put_nowait, "heard")
    solve(lambda: (signal.raise_signal(signal.SIGUSR1), signal.raise_signal(signal.SIGINT)))
    print(await heard.get())
    signal.raise_signal(signal.SIGUSR1)
    print(await heard.get())

asyncio.run(main())
"""
    assert run(script) == (0, ["FEASIBLE", "heard", "heard"])


def test_the_third_ends_a_search_that_does_not_stop():
    script = """
solve(lambda: ([signal.raise_signal(signal.SIGINT) for _ in range(3)], time.sleep(60)))
"""
    assert run(script) == (1, [])
