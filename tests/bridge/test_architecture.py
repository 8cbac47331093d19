"""What docs/architecture.md says of the layout, and its walk-through of a backend."""

import re

import grimp
import networkx as nx

import arcsieve
from arcsieve.bridge.backends import BACKENDS
from arcsieve.bridge.backends.protocol import Backend
from arcsieve.models import generators
from tests.support import ROOT, stand_in

STUCK = """
import time
from arcsieve.bridge.backends.protocol import Found

def run(task):
    deadline = task.deadline()
    yield Found([20])
    while not deadline.passed:
        time.sleep(0.01)
"""


def test_bridge_has_no_loose_module_and_no_import_cycle():
    assert [path.name for path in (ROOT / "bridge").glob("*.py")] == ["__init__.py"]
    imports = grimp.build_graph("arcsieve", exclude_type_checking_imports=True, cache_dir=None)
    modules = [module for module in imports.modules if module.startswith("arcsieve.bridge.")]
    graph = nx.DiGraph((a, b) for a in modules for b in imports.find_modules_directly_imported_by(a) if b in modules)
    assert len(graph) > 50 and not list(nx.simple_cycles(graph))


def test_the_manuals_backend_works(tmp_path, monkeypatch):
    section = (ROOT / "docs/architecture.md").read_text().partition("### Adding a backend")[2]
    (tmp_path / "naive.py").write_text(re.search(r"```python\n(.*?)```", section, re.DOTALL)[1])
    monkeypatch.syspath_prepend(tmp_path)
    stand_in(monkeypatch, "naive", "naive")
    assert len(list(arcsieve.solutions(generators.queens(5), "naive", reduce=False))) == 10
    assert arcsieve.check(generators.pigeons(4), "naive,sat", reduce=False).verdict == "AGREE"
    assert arcsieve.solve(generators.pigeons(30), "naive", time_limit=0.2, reduce=False).status == "UNKNOWN"


def test_the_manuals_heuristic_takes_and_posts_solutions(tmp_path, monkeypatch):
    section = (ROOT / "docs/architecture.md").read_text().partition("### Adding a heuristic")[2]
    source, line = re.findall(r"```python\n(.*?)```", section, re.DOTALL)[:2]
    (tmp_path / "nudge.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(BACKENDS, "nudge", eval(line.replace("{_HERE}.", ""), {"Backend": Backend}))
    monkeypatch.delitem(BACKENDS, "local")
    monkeypatch.delitem(BACKENDS, "lns")
    (tmp_path / "stuck.py").write_text(STUCK)
    stand_in(monkeypatch, "cpsat", "stuck")
    network = arcsieve.Network()
    network.minimize(network.var(range(10**6)))
    heard = []

    def hear(result):
        heard.append((result.backend, result.objective))
        return result.objective == 0

    arcsieve.solve(network, time_limit=60, workers=2, reduce=False, on_solution=hear)
    assert heard[0] == ("cpsat", 20) and heard[-1] == ("nudge", 0)
