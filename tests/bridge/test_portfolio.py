import os
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace

import psutil
import pytest

import arcsieve
from arcsieve.bridge.backends import BACKENDS, mac
from arcsieve.bridge.backends.protocol import Bound, Control, Done, Found, Incumbent, LogLine, Task
from arcsieve.bridge.running import tuning
from arcsieve.bridge.running.engines import Engine
from arcsieve.bridge.running.plans import suits_reducers
from arcsieve.bridge.running.portfolio import Portfolio
from arcsieve.bridge.running.request import Request
from arcsieve.models import generators
from arcsieve.models.evaluator import cost_of
from arcsieve.models.runtime.timing import Deadline, Timings
from arcsieve.native.engine import store
from tests.bridge import faulty
from tests.random_networks import mixed_network, planted_network, weighted_network
from tests.support import answer_of, brute_force, seeds, stand_in


def machine():
    network = arcsieve.Network()
    starts = [network.var(range(20)) for _ in range(3)]
    network.add(arcsieve.no_overlap(starts, [4, 3, 5]))
    network.minimize(sum(starts))
    return network


def test_structure_decides():
    networks = generators.queens(5), weighted_network(0), machine()
    assert [suits_reducers(Request.of(Task(each), Deadline())) for each in networks] == [True, True, False]
    arcsieve.solve(machine(), "cpsat")  # while its worker starts, other engines would join
    result = arcsieve.solve(machine())
    assert (result.backend, result.objective, "reduce" in result.seconds) == ("cpsat", 10, False)


@pytest.mark.parametrize("workers", [1, 2, 4])
def test_the_portfolio_gives_brute_forces_answer_whoever_wins(monkeypatch, workers):
    for name, value in {"HEAD_START": 0, "MAC_TRY": 1, "TURN": 0.001}.items():
        monkeypatch.setattr(tuning, name, value)
    monkeypatch.setattr(store, "SLICE", 5)
    winners = set()
    for seed in seeds(12):
        for network in (mixed_network(seed), planted_network(seed), weighted_network(seed, cliques=2)):
            status, cost = answer_of(network, brute_force(network))
            result = arcsieve.solve(network, workers=workers, reduce=seed % 3 == 0)
            assert (result.status, result.objective) == (status, network.objective_value(cost)), seed
            winners.add(result.backend)
    assert len(winners) >= 3


def test_no_event_is_lost_when_a_reader_breaks_off():
    """`solve` breaks off once the model is settled, and then reads on for the rest of the log."""
    lines = [LogLine("first"), LogLine("second"), LogLine("third")]
    has_said_all = threading.Event()

    def talk(_):
        yield from lines
        has_said_all.set()

    network = generators.queens(4)
    request = Request.of(Task(network), Deadline(None))
    talker = Engine(replace(BACKENDS["mac"], source=talk))
    with Portfolio(request, [talker], Timings()) as running:
        first = next(running.events(on_tick=has_said_all.wait))
        assert [news.event for news in (first, *running.events())] == [*lines, Done()]


def test_mac_beats_a_rivals_solution_or_proves_it_best(monkeypatch):
    monkeypatch.setattr(store, "SLICE", 20)
    was_bounded = 0
    for seed in seeds(40):
        network = generators.random_binary(5, 4, 0.6, 0.3, seed)
        network.minimize(sum((i - 2) * x for i, x in enumerate(network.variables)) + 7)
        if ranked := sorted((cost_of(network, values), list(values)) for values in brute_force(network)):
            (control := Control()).best = Incumbent(*ranked[min(seed % 3, len(ranked) - 1)])
            events = list(mac.run(Task(network, control=control)))
            costs = [cost_of(network, event.values) for event in events if isinstance(event, Found)]
            assert min([*costs, control.best[0]]) == ranked[0][0]
            was_bounded += events[-1] == Bound(ranked[0][0])
            assert all(event.cost <= ranked[0][0] for event in events if isinstance(event, Bound))
    assert was_bounded > 10


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("fault", [faulty.ABORTS, faulty.GIVES_A_NON_SOLUTION])
def test_a_crash_does_not_end_the_run(monkeypatch, fault, workers):
    stand_in(monkeypatch, "cpsat", "tests.bridge.faulty")
    result = arcsieve.solve(machine(), workers=workers, seed=fault)
    assert (result.status, result.objective, result.reason) == ("OPTIMUM", 10, None)


@pytest.mark.parametrize("workers", [1, 2])
def test_nor_does_a_crash_of_our_own_solver(monkeypatch, workers):
    monkeypatch.setattr(mac, "Mac", None)
    assert arcsieve.solve(generators.queens(6), "mac", reduce=False).status == "ERROR"
    assert arcsieve.solve(generators.queens(6), workers=workers, reduce=False).status == "SAT"


def test_the_losers_stop():
    assert arcsieve.solve(generators.pigeons(14), reduce=False, time_limit=1, workers=2).status in ("UNKNOWN", "UNSAT")
    time.sleep(1)
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    assert all(process.status() != psutil.STATUS_STOPPED for process in family)
    before = sum(process.cpu_times().user for process in family)
    time.sleep(0.5)
    assert sum(process.cpu_times().user for process in family) - before < 0.3


def test_ctrl_c_prints_the_best_so_far(tmp_path):
    arcsieve.save(generators.clique_tree(39, 2, 1, 8, 0.8), tmp_path / "hard.wcsp")
    command = [sys.executable, "-m", "arcsieve", "solve", tmp_path / "hard.wcsp", "--backend", "btd", "--no-reduce"]
    with subprocess.Popen([*command, "--output", "xcsp3"], stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline().startswith("o ")
        os.kill(process.pid, signal.SIGINT)
        try:
            assert "s SATISFIABLE\nv " in process.communicate(timeout=60)[0]
        finally:
            process.kill()
    assert process.returncode == 130
