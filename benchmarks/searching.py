"""The local search by itself: its pace on the hard models, its set-up at size, and CELAR beside toulbar2."""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import arcsieve
from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import Deadline
from arcsieve.native.local.driver import LocalSearch
from arcsieve.native.local.program import Program
from arcsieve.native.structures.recovery import recovered
from benchmarks.common import INSTANCES, instances, print_header, print_row
from benchmarks.large import MEGABYTE, model_of, rows_text
from benchmarks.quality import hard_models

TOULBAR2_VNS = """
import sys, pytoulbar2
network = pytoulbar2.CFN(vns=-4)
network.Read(sys.argv[1])
found = network.Solve(timeLimit=int(sys.argv[2]))
print(int(found[1]) if found else "-")
"""
CELAR = ("CELAR6-SUB1", "CELAR6-SUB2", "CELAR6-SUB3", "CELAR6-SUB4", "CELAR7-SUB0", "graph05", "scen06")


def set_up(network: Network) -> tuple[LocalSearch, float]:
    """With the seconds that it took, recovery included."""
    start = time.perf_counter()
    search = LocalSearch(Program(recovered(network), keeps_doubted=False), 0, network.hints)
    return search, time.perf_counter() - start


def pace(seconds: int) -> None:
    print_header("model", "constraints", "set-up (s)", "moves a second")
    paces, times = [], []
    for model in hard_models():
        network = arcsieve.load(INSTANCES / "hard" / f"{model.name}.pb.xz")
        search, spent = set_up(network)
        deadline = Deadline(seconds)
        for _ in search.episodes(deadline):
            if deadline.passed:
                break
        paces.append(search.search.moves // seconds)
        times.append(spent)
        print_row([model.name, f"{len(network.constraints):,}", spent, f"{paces[-1]:,}"])
    print_row(["median", "", statistics.median(times), f"{statistics.median(paces):,.0f}"])


def sizes(_: int) -> None:
    print_header("constraints", "set-up (s)", "peak MB")
    for size in (10**5, 10**6):
        with tempfile.TemporaryDirectory() as folder:
            model_of(rows_text(size)).export_to_file(str(path := Path(folder, "rows.pb")))
            timed, traced = arcsieve.load(path), arcsieve.load(path)
        seconds = set_up(timed)[1]
        tracemalloc.start()
        set_up(traced)
        print_row([f"{size:,}", seconds, tracemalloc.get_traced_memory()[1] // MEGABYTE])
        tracemalloc.stop()


def celar(seconds: int) -> None:
    """Our limit covers reading the file, and toulbar2's does not."""
    print_header("instance", "optimum", "local", "toulbar2's VNS")
    for instance in (one for one in instances("papers/celar/", "wcsp/celar/") if one.name in CELAR):
        ours = arcsieve.solve(instance.path, "local", seconds, workers=1, reduce=False).objective
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-c", TOULBAR2_VNS, str(instance.unpacked(folder)), str(seconds)]
            theirs = subprocess.check_output(command, text=True, cwd=folder).split()[-1]
        print_row([instance.name, f"{instance.expected.objective:.0f}", ours, theirs])


def main() -> None:
    suites = {suite.__name__: suite for suite in (pace, sizes, celar)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=suites)
    parser.add_argument("--seconds", type=int, default=2, help="for each search")
    options = parser.parse_args()
    set_up(arcsieve.load(INSTANCES / "hard" / f"{hard_models()[0].name}.pb.xz"))  # so that no kernel's loading is timed
    suites[options.suite](options.seconds)


if __name__ == "__main__":
    main()
