"""Hunts for wrong answers on realistic models: `CpSolver`, `solve` and `check` against two exact engines.

python -m tests.hunting --minutes 60     prints each fault with its seed, and how often plain CP-SAT was wrong
"""

import argparse
import faulthandler
import logging
import math
import sys
import time
import warnings
from collections import Counter

from ortools.sat.python import cp_model

import arcsieve
from arcsieve.bridge.processes.jobs import Job
from arcsieve.models.formats.cpsat import protos
from arcsieve.models.runtime.threads import TICK, Flag
from tests.realistic_models import KINDS, realistic_model

WORKERS = (1, 2, 8)
SECONDS = 5
JUDGING_SECONDS = 2
HANG_SECONDS = 200
STATUSES = {"OPTIMAL": "OPTIMUM", "FEASIBLE": "SAT", "INFEASIBLE": "UNSAT", "UNKNOWN": "UNKNOWN"}


def truth_of(model):
    """The status and the objective on which MAC and a SAT solver agree. None unless both settle the model."""
    answers = set()
    for backend in ("mac", "sat"):
        try:
            result = arcsieve.solve(model, backend, JUDGING_SECONDS, reduce=False)
        except arcsieve.ModelError:  # too wide for that engine
            return None
        if result.status not in ("OPTIMUM", "UNSAT") and (model.has_objective() or result.status != "SAT"):
            return None
        answers.add((result.status, result.objective))
    (status, objective), *others = answers
    assert all(other[0] == status and is_same(other[1], objective) for other in others), f"the judges differ: {answers}"
    return status, objective


def is_same(first, second):
    if isinstance(first, float) or isinstance(second, float):
        return None not in (first, second) and math.isclose(first, second, rel_tol=1e-11)
    return first == second


def is_wrong(truth, status, objective):
    if status == "UNSAT" or truth[0] == "UNSAT":
        return status not in (truth[0], "UNKNOWN")
    return status == "OPTIMUM" and not is_same(objective, truth[1])


def answer_of(solver, model, workers):
    """The status, the objective of the solution, and whether that is the objective which the solver gives."""
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = workers, SECONDS
    status = STATUSES[solver.status_name(solver.solve(model))]
    if status not in ("OPTIMUM", "SAT"):
        return status, None, True
    verification = arcsieve.verify(model, list(solver.response_proto.solution))
    if not model.has_objective():
        return "SAT", None, verification.valid
    is_honest = verification.valid and math.isclose(solver.objective_value, verification.objective, abs_tol=1e-9)
    return status, verification.objective, is_honest


def run(task):
    """In a worker, since plain CP-SAT may abort."""
    text, workers = task
    model = cp_model.CpModel()
    protos.merge_text(model.proto, text)
    yield answer_of(cp_model.CpSolver(), model, workers)


def fault_of_plain_cpsat(model, workers, truth):
    wake, answers = Flag(), []
    with Job("tests.hunting", (str(model.proto), workers), wake) as job:
        while not job.is_over and job.working_seconds < 2 * SECONDS:
            wake.take(TICK)
            answers += job.poll()
    if not answers or len(answers[0]) != 3:
        return "an abort or a hang"
    status, objective, is_honest = answers[0]
    if is_wrong(truth, status, objective):
        return "a false INFEASIBLE" if status == "UNSAT" else "a false optimum"
    return None if is_honest else "a wrong objective or solution"


def our_faults(model, workers, truth, checks):
    status, objective, is_honest = answer_of(arcsieve.CpSolver(), model, workers)
    if is_wrong(truth, status, objective) or not is_honest:
        yield f"CpSolver gives {status} {objective}"
    result = arcsieve.solve(model, time_limit=SECONDS, workers=workers)
    if is_wrong(truth, result.status, result.objective) or result.status == "ERROR":
        yield f"solve gives {result}"
    if result.bound is not None and truth[1] is not None and not is_same(result.bound, truth[1]):
        sign = 1 if arcsieve.reduce(model, steps=[]).network.sense == "minimize" else -1
        if sign * result.bound > sign * truth[1]:
            yield f"solve gives the bound {result.bound}"
    report = arcsieve.check(model, time_limit=SECONDS, workers=workers) if checks else None
    if report and report.verdict == "AGREE" and is_wrong(truth, report.status, report.objective):
        yield f"check confirms {report.status} {report.objective}"
    if report and set(report.wrong) - {"cpsat", "cpsat-no-presolve"}:  # those two get the model as it is written
        yield f"check blames {report.wrong}: {report.reason}"


def hunt(kind, seed, counts, checks=False, tries_plain=False):
    """Our faults on one model."""
    model, workers = realistic_model(kind, seed), WORKERS[seed % len(WORKERS)]
    truth = None if model.validate() else truth_of(model)
    counts["models" if truth else "left out, as invalid or not settled by both judges"] += 1
    if truth is None:
        return []
    if tries_plain and (fault := fault_of_plain_cpsat(model, workers, truth)):
        counts[f"plain CP-SAT on {kind}: {fault}"] += 1
    counts["checked"] += checks
    return [f"{kind} {seed}: {fault}, for {truth}" for fault in our_faults(model, workers, truth, checks)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--kinds", nargs="*", choices=KINDS, default=list(KINDS))
    parser.add_argument("--check-every", type=int, default=10, help="`check` takes seconds, so it gets few seeds")
    options, counts = parser.parse_args(), Counter()
    logging.getLogger("arcsieve").setLevel(logging.ERROR)
    warnings.simplefilter("error", RuntimeWarning)
    end, seed = time.monotonic() + 60 * options.minutes, options.first_seed
    while seed == options.first_seed or time.monotonic() < end:
        for kind in options.kinds:
            faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
            try:
                faults = hunt(kind, seed, counts, seed % options.check_every == 0, tries_plain=True)
            except Exception as error:
                faults = [f"{kind} {seed}: {type(error).__name__}: {error}"]
            counts["our faults"] += len(faults)
            for fault in faults:
                print(fault, flush=True)
        seed += 1
    print("\n".join(f"{count:6} {what}" for what, count in sorted(counts.items())))
    sys.exit(counts["our faults"] > 0)


if __name__ == "__main__":
    main()
