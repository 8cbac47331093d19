"""`btd` beside pytoulbar2's defaults, and the BTD paper's comparison of its variants on trees of cliques."""

import argparse
import resource
import statistics
import subprocess
import sys
import tempfile

import arcsieve
from arcsieve.models import generators
from arcsieve.models.runtime.timing import Deadline, now
from arcsieve.native.weighted.driver import Btd
from arcsieve.native.weighted.options import Options
from benchmarks.common import instances, print_header, print_row

TOULBAR2 = """
import sys, time, pytoulbar2
network, start = pytoulbar2.CFN(), time.perf_counter()
network.Read(sys.argv[1])
found = network.Solve(timeLimit=int(sys.argv[2]))
print(found and found[1], time.perf_counter() - start)
"""
VARIANTS = {
    "FDAC-BTD+": ("btd+", "fdac"),
    "EDAC-BTD+": ("btd+", "edac"),
    "NC-BTD+": ("btd+", "nc"),
    "FC-BTD": ("btd", "nc"),
    "FDAC-PTS": ("pts", "fdac"),
    "MFDAC": ("dfbb", "fdac"),
    "VE": ("ve", "nc"),
}


def against_toulbar2(names: list[str], limit: int, with_toulbar2: bool) -> None:
    """Both times include reading the file, and neither includes starting Python."""
    ratios = []
    print_header("instance", "status", "objective", "btd", "peak MB", "pytoulbar2")
    for instance in (one for one in instances("papers/celar/", "wcsp/") if one.name in names or not names):
        try:
            result = arcsieve.solve(instance.path, "btd", limit)
        except arcsieve.ModelError as error:
            print_row([instance.name, "refused", str(error).partition(": ")[2], "", "", ""])
            continue
        theirs, ours = "", result.seconds["total"]
        if with_toulbar2:
            with tempfile.TemporaryDirectory() as folder:
                command = [sys.executable, "-c", TOULBAR2, str(instance.unpacked(folder)), str(limit)]
                seconds = float(subprocess.check_output(command, text=True).split()[-1])
            theirs = f"{seconds:.3f}" if seconds < limit else "-"
            ratios.append(min(seconds, limit) / ours)
        status = result.status + " WRONG" * instance.is_contradicted_by(result, None)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        print_row([instance.name, status, str(result.objective), ours, peak, theirs])
    if ratios:
        print(f"\nbtd is {statistics.geometric_mean(ratios):.1f}x as fast, in geometric mean")


def clique_trees(count: int, limit: float) -> None:
    """Mean seconds, with the limit for a run that does not end, and in brackets how many did not."""
    print_header("separator", "tightness", *VARIANTS, "records of FDAC-BTD+", "of FC-BTD")
    for separator in (2, 5, 7):
        for tightness in (0.5, 0.9):
            networks = [generators.clique_tree(9, separator, 3, 5, tightness, seed) for seed in range(count)]
            cells, records, optima = [], {}, [set[int | float | None]() for _ in networks]
            for name, (method, consistency) in VARIANTS.items():
                options = Options(method, consistency, "mcs", "height", separator, 4096, "off")
                seconds, solvers = [], []
                for network, found in zip(networks, optima):
                    start = now()
                    solvers.append(solver := Btd(network, options, Deadline(None if method == "ve" else limit)))
                    solutions = [values for values, _ in solver.improvements() if values is not None]
                    seconds.append(now() - start)
                    found.update([arcsieve.verify(network, solutions[-1]).objective] if solver.exhausted else [])
                missed = sum(not solver.exhausted for solver in solvers)
                cells.append(f"{statistics.fmean(seconds):.2f}" + f" ({missed})" * bool(missed))
                records[name] = round(statistics.fmean(solver.records for solver in solvers))
            if any(len(found) > 1 for found in optima):
                raise SystemExit(f"the variants disagree: {optima}")
            print_row([separator, str(tightness), *cells, records["FDAC-BTD+"], records["FC-BTD"]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=["toulbar2", "alone", "cliques"])
    parser.add_argument("names", nargs="*", help="instances; by default all the weighted ones")
    parser.add_argument("--time-limit", type=int, default=60)
    parser.add_argument("--count", type=int, default=5, help="clique trees for each row")
    options = parser.parse_args()
    if options.suite == "cliques":
        clique_trees(options.count, options.time_limit)
    else:
        against_toulbar2(options.names, options.time_limit, options.suite == "toulbar2")


if __name__ == "__main__":
    main()
