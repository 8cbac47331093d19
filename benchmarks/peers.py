"""The solvers that we are compared with, as a module that a batch's workers run.

Each is timed from a model that it has already read or been given, except ACE, whose time includes its start.
"""

import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ortools.sat.python import cp_model

from arcsieve.bridge.backends.external import programs
from arcsieve.bridge.batching.work import Work
from arcsieve.models.domain import Domain
from arcsieve.models.errors import ModelError
from arcsieve.models.expressions import Member, Operation, Term
from arcsieve.models.formats import detection
from arcsieve.models.formats.cpsat import protos
from arcsieve.models.formats.cpsat.writer import model_text
from arcsieve.models.formats.source import Source, plain_name
from arcsieve.models.network import Network
from arcsieve.models.runtime.orphans import as_dependent

BASELINES: dict[str, dict[str, Any]] = {
    "CP-SAT default": {},
    "CP-SAT 8 workers": {"num_workers": 8},
    "CP-SAT presolve off": {"cp_model_presolve": False},
}
SPARE_SECONDS = 10
"""For building a model, which the limit leaves out."""
_TOULBAR2 = """
import sys, time, pytoulbar2
network = pytoulbar2.CFN()
network.Read(sys.argv[1])
start = time.perf_counter()
found = network.Solve()
print("answer", "OPTIMUM" if found else "UNSAT", found and found[1], time.perf_counter() - start)
"""
_CPMPY = """
import sys, time
path, limit = sys.argv[1], float(sys.argv[2])
del sys.argv[1:]
import cpmpy
from cpmpy.tools.xcsp3 import load_xcsp3
from ortools.sat.python import cp_model
model, start = load_xcsp3(path), time.perf_counter()
solver = cpmpy.SolverLookup.get("ortools", model)
solved = solver.solve(time_limit=limit)
status = solver.status().exitstatus.name
proofs = {"UNSATISFIABLE": "UNSAT", "OPTIMAL": "OPTIMUM" if model.has_objective() else "SAT"}
status = proofs.get(status, "SAT" if solved else "UNKNOWN")
print("answer", status, solver.objective_value() if solved else None, time.perf_counter() - start)
"""

Answer = tuple[str, float | None, float]


def run(work: Work) -> Iterator[dict[str, Any]]:
    peer, limit = work.options["peer"], work.options["limit"]
    try:
        network = detection.read(source := Source.unpacked(work.path, work.content))
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, plain_name(work.path).removesuffix(".lzma"))).write_bytes(source.data)
            if peer in BASELINES:
                status, objective, seconds = _cpsat(network, BASELINES[peer], limit)
            elif peer == "ACE":
                status, objective, seconds = _ace(path, limit)
            else:
                status, objective, seconds = _script(_CPMPY if peer == "CPMpy" else _TOULBAR2, path, limit)
    except ModelError as error:
        yield {"status": "ERROR", "reason": str(error), "seconds": {}}
    else:
        yield {"status": status, "objective": objective, "sense": network.sense, "seconds": {"total": seconds}}


def with_linear_distances(network: Network) -> Network:
    """`abs(e) > k` and its like become `e` in a set, which is the form that CP-SAT does best on."""

    def without_abs(term: Term) -> Term:
        match term:
            case Operation(operator="eq" | "gt" | "ge", arguments=(Operation(operator="abs") as distance, int(k))):
                low, high = {"eq": (k, k), "gt": (k + 1, 2**63), "ge": (k, 2**63)}[term.operator]
                return Member(distance.arguments[0], Domain([(-high, -max(low, 0)), (max(low, 0), high)]))
            case Operation(operator="and" | "or"):
                return term.map(without_abs)
        return term

    return network.with_constraints(map(without_abs, network.constraints), network.origins)


def _cpsat(network: Network, parameters: dict[str, Any], limit: float) -> Answer:
    """On the model as a competent user would write it."""
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    protos.merge_text(model.proto, model_text(with_linear_distances(network)))
    for name, value in {"max_time_in_seconds": limit, **parameters}.items():
        setattr(solver.parameters, name, value)
    start = time.perf_counter()
    name = solver.status_name(solver.solve(model))
    seconds, optimal = time.perf_counter() - start, "OPTIMUM" if model.has_objective() else "SAT"
    status = {"OPTIMAL": optimal, "FEASIBLE": "SAT", "INFEASIBLE": "UNSAT"}.get(name, "UNKNOWN")
    return status, solver.objective_value if status in ("OPTIMUM", "SAT") and model.has_objective() else None, seconds


def _output(command: list[str], folder: Path, seconds: float) -> str | None:
    try:
        done = subprocess.run(command, capture_output=True, text=True, cwd=folder, timeout=seconds, **as_dependent())
    except subprocess.TimeoutExpired:
        return None
    return done.stdout


def _script(code: str, path: Path, limit: float) -> Answer:
    output = _output([sys.executable, "-c", code, str(path), str(limit)], path.parent, limit + 3)
    if not (found := re.search(r"^answer (\S+) (\S+) (\S+)", output or "", re.MULTILINE)):
        return "UNKNOWN" if output is None else "ERROR", None, limit
    return found[1], None if found[2] == "None" else float(found[2]), float(found[3])


def _ace(path: Path, limit: float) -> Answer:
    start = time.perf_counter()
    output = _output([word.replace("{}", str(path)) for word in programs.ace()], path.parent, limit)
    verdict, costs = re.findall(r"^s (\w+)", output or "", re.MULTILINE), re.findall(r"cost='(-?\d+)'", output or "")
    status = {"SATISFIABLE": "SAT", "UNSATISFIABLE": "UNSAT", "OPTIMUM": "OPTIMUM"}.get("".join(verdict[:1]), "UNKNOWN")
    return status, int(costs[-1]) if costs else None, time.perf_counter() - start
