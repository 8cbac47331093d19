"""Limits and signals really stop a solver. Thirty pigeons would keep any of ours busy for years."""

import os
import signal
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path

import pytest

import arcsieve
from arcsieve.bridge.processes import pool
from arcsieve.models import generators
from arcsieve.models.runtime import orphans


@pytest.mark.parametrize("backend", ["sat", "mac", "cpsat"])
def test_a_time_limit_ends_the_run(backend):
    params = {"cp_model_presolve": False, "symmetry_level": 0, "linearization_level": 0}
    result = arcsieve.solve(generators.pigeons(30), backend, time_limit=0.5, workers=1, reduce=False, params=params)
    assert result.status == "UNKNOWN"


@pytest.mark.parametrize("backend", ["sat", "mac", "cpsat"])
def test_an_enumeration_can_be_abandoned_and_says_when_it_is_cut_short(backend):
    network = arcsieve.Network()
    network.add(sum(network.var(range(9)) for _ in range(30)) >= 3)
    assert arcsieve.verify(network, next(arcsieve.solutions(network, backend, reduce=False)))
    with pytest.raises(TimeoutError):
        list(arcsieve.solutions(network, backend, time_limit=0.3, reduce=False))


def test_a_script_needs_no_main_guard(tmp_path):
    script = "import arcsieve\nnet = arcsieve.Network()\nnet.maximize(net.var(range(4)))\n"
    script += "print(arcsieve.solve(net, 'sat', reduce=False).objective)"
    (tmp_path / "script.py").write_text(script)
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("3\n", "")


def _children(pid):
    return [int(child) for path in Path(f"/proc/{pid}/task").glob("*/children") for child in path.read_text().split()]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


def wait_for(condition):
    for _ in range(1200):
        if result := condition():
            return result
        time.sleep(0.05)
    pytest.fail("it never happened")


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(("sent", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)])
def test_no_worker_outlives_its_parent(tmp_path, sent, code):
    arcsieve.save(generators.pigeons(30), path := tmp_path / "pigeons.xml")
    command = [sys.executable, "-m", "arcsieve", "solve", path, "--backend", "sat", "--no-reduce"]
    # A shell starts a background job with Ctrl-C ignored, and children inherit that.
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        (worker,) = wait_for(lambda: _children(process.pid))
        time.sleep(1.5)
        os.kill(process.pid, sent)
        assert process.wait() == code and b"Traceback" not in process.stderr.read()
    assert wait_for(lambda: not is_running(worker))


def test_a_slow_start_does_not_use_up_the_trials_of_explain(monkeypatch):
    def after_a_pause(module, call):
        *python, code = orphans.python_running(module, call)
        return [*python, f"import time; time.sleep(2.5); {code}"]

    monkeypatch.setattr(pool, "python_running", after_a_pause)
    monkeypatch.setattr(pool, "_idle", defaultdict(list))
    network = arcsieve.Network()
    pigeons = [network.var(range(2)) for _ in range(3)]
    network.add(arcsieve.all_different(pigeons))
    for pigeon in pigeons:
        network.add(pigeon * pigeon < 5)
    explanation = arcsieve.explain(network, backend="cpsat")
    assert [cause.index for cause in explanation.constraints] == [0]
    assert explanation.minimal and explanation.confirmed
