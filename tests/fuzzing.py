"""A differential fuzzer: the readers, the reducers and the backends against brute force, on seeded networks.

python -m tests.fuzzing --minutes 30       prints each fault with the command that repeats it, and exits 1 if any
"""

import argparse
import faulthandler
import logging
import random
import sys
import tempfile
import time
from collections import Counter
from functools import partial
from pathlib import Path
from unittest import mock

import arcsieve
from arcsieve.bridge.backends import limits
from arcsieve.bridge.files.loading import as_network
from arcsieve.models import generators
from arcsieve.models.errors import UnsupportedError
from arcsieve.models.evaluator import cost_of
from arcsieve.native.reducers.declaration import Keeps
from arcsieve.native.reducers.steps import STEPS
from arcsieve.native.weighted import driver
from arcsieve.native.weighted.options import CONSISTENCIES
from tests import diagnosis, opinions
from tests import random_networks as make
from tests.native.recognition.planted import PLANTED
from tests.native.recognition.trial import assert_form_is_equivalent, try_planted
from tests.native.weighted.oracle import optimum
from tests.random_protos import KINDS, large_enforced_model, proto_solutions, random_model
from tests.support import answer_of, brute_force, enumerated, solved

STRUCTURAL = ["functional", "extensible", "substitution", "components", "entailed"]
HANG_SECONDS = 200


def draw(rng, seed):
    """A network and its solutions."""
    family = rng.choice(["mixed", "global", "planted", "binary", "cpsat", "weighted", "unequal"])
    if family == "cpsat":
        proto, model = random_model(rng.choice(KINDS), seed)
        return as_network(model), set(proto_solutions(proto))
    network = {
        "mixed": lambda: make.mixed_network(seed, rng.choice([1, 1, 1, 7, 1000, 10**9])),
        "global": lambda: make.global_network(rng.choice(make.GLOBALS), seed),
        "planted": lambda: make.planted_network(seed),
        "binary": lambda: generators.random_binary(5, 3, rng.random(), rng.random() * 0.6, seed),
        "weighted": lambda: make.weighted_network(seed, cliques=2),
        "unequal": lambda: make.unequal_sums_network(seed),
    }[family]()
    return network, brute_force(network)


def own_backend(name):
    def check(rng, seed):
        network, solutions = draw(rng, seed)
        assert enumerated(name, network) == sorted(solutions), "the solutions differ"
        assert solved(name, network) == answer_of(network, solutions), "the answer differs"

    return check


def verbs(rng, seed):
    network, solutions = draw(rng, seed)
    # Our export is on trial, not CP-SAT on the models that are known to break it.
    network = network.with_proto(None)
    status, cost = answer_of(network, solutions)
    result = arcsieve.solve(network, rng.choice(["auto", "cpsat", "cpsat", "mac", "btd"]), 20, 1, reduce=seed % 2 == 0)
    assert "Error" not in (result.reason or ""), result
    if "UNSUPPORTED" not in result.status and not (result.backend == "btd" and result.reason):
        assert (result.status, result.objective) == (status, network.objective_value(cost)), result


def random_parameters(rng):
    """Those that change the problem, say when to stop, or choose the search."""
    choices = {
        "fix_variables_to_their_hinted_value": True,
        "stop_after_first_solution": True,
        "absolute_gap_limit": rng.choice([1, 3]),
        "relative_gap_limit": rng.choice([0.05, 0.5]),
        "max_time_in_seconds": rng.choice([0.002, 30]),
        "max_deterministic_time": rng.choice([1e-6, 30]),
        "max_number_of_conflicts": 1,
        "stop_after_presolve": True,
        "instantiate_all_variables": False,
        "repair_hint": True,
        "linearization_level": 2,
        "num_workers": rng.choice([1, 4]),
    }
    chosen = {name: choices[name] for name in rng.sample(sorted(choices), rng.choice([0, 0, 1, 2]))}
    if "max_number_of_conflicts" in chosen:  # CP-SAT's local searches do not count conflicts, and may never end
        chosen.setdefault("max_time_in_seconds", 0.3)
    return chosen


def parameters(rng, seed):
    """`solve` and `CpSolver` on a user's model, with large coefficients under enforcement and any hint."""
    model, settings = large_enforced_model(seed), random_parameters(rng)
    network = as_network(model)
    solutions = brute_force(network)
    if settings.get("fix_variables_to_their_hinted_value"):
        solutions = {values for values in solutions if all(values[x] == v for x, v in network.hints.items())}
    status, cost = answer_of(network, solutions)
    optimum = network.objective_value(cost)
    may_stop = any(word in name for name in settings for word in ("stop", "max", "gap"))

    result = arcsieve.solve(model, rng.choice(["auto", "cpsat"]), params=settings, reduce=seed % 2 == 0)
    assert (result.status, result.objective) == (status, optimum) or may_stop, (result, settings)
    assert result.status in (status, "UNKNOWN") or (result.status == "SAT" and solutions), (result, settings)
    assert result.status != "OPTIMUM" or result.objective == optimum, (result, settings)
    assert result.solution is None or tuple(result.solution.values()) in solutions, (result, settings)
    assert result.bound is None or optimum is None or result.bound >= optimum, (result, settings)

    solver = arcsieve.CpSolver()
    for name, value in settings.items():
        setattr(solver.parameters, name, value)
    name = solver.status_name(solver.solve(model))
    assert name == ("OPTIMAL" if solutions else "INFEASIBLE") or may_stop, (name, settings)
    assert name != "INFEASIBLE" or not solutions, settings
    if name in ("OPTIMAL", "FEASIBLE"):
        assert tuple(solver.response_proto.solution) in solutions, settings
        assert solver.best_objective_bound >= optimum - 1e-6, settings


def reducers(rng, seed):
    network, solutions = draw(rng, seed)
    keeps_all = [name for name, step in STEPS.items() if step.keeps is Keeps.ALL and "fvc" not in name] + ["afvc"]
    every = arcsieve.reduce(network, "all", rng.choice([None, rng.choices(keeps_all, k=3)]))
    assert brute_force(every.network) == solutions, "keep=all changed the solutions"
    one = arcsieve.reduce(network, "one", rng.choice([None, rng.choices(keeps_all + STRUCTURAL * 4, k=5)]))
    left = brute_force(one.network)
    assert answer_of(one.network, left) == answer_of(network, solutions), "keep=one changed the answer"
    for values in sorted(left)[:20]:
        assert tuple(one.lift(values).values()) in solutions


def readers(rng, seed):
    network, solutions = draw(rng, seed)
    suffix = rng.choice([".xml", ".pb", ".pb.txt", ".cnf", ".wcnf", ".wcsp"])
    with tempfile.TemporaryDirectory() as folder:
        arcsieve.save(network, path := Path(folder, f"model{suffix}"))
        again = arcsieve.load(path)
    status, cost = solved("sat", again)
    assert (status == "UNSAT") == (not solutions), f"{suffix} changed the status"
    if solutions and network.objective is not None and suffix.startswith((".xml", ".pb")):
        best = min(cost_of(network, values) for values in solutions)
        assert again.objective_value(cost) == network.objective_value(best), f"{suffix} changed the optimum"


def decompositions(rng, seed):
    """With the shortcut to bucket elimination off. That is the oracle where brute force is out of reach."""
    is_deep = rng.random() < 0.5
    network = make.deep_weighted_network(seed) if is_deep else make.weighted_network(seed, cliques=5)
    expected = solved("btd", network, btd={"method": "ve", "extras": "off"})[1] if is_deep else optimum(network)
    options = {
        "method": rng.choice(["btd+", "btd+", "btd"] + ["pts", "dfbb"] * (not is_deep)),
        "consistency": rng.choice(CONSISTENCIES),
        "order": rng.choice(["mcs", "min-fill"]),
        "root": rng.choice(["largest", "height"]),
        "extras": rng.choice(["on", "off"]),
    }
    quick, driver.QUICK_MEGABYTES = driver.QUICK_MEGABYTES, -1
    try:
        assert solved("btd", network, btd=options)[1] == expected, options
    finally:
        driver.QUICK_MEGABYTES = quick


def normal_form(rng, seed):
    assert_form_is_equivalent(*draw(rng, seed))


def restating(rng, seed):
    """A planted structure, or a near miss; perhaps with other constraints on it, or one of its own missing."""
    plant = rng.choice(list(PLANTED))
    try_planted(plant, rng, rng.random() < 0.15, rng.choice([0, 0, 1, 1, 2, 3]), rng.random() < 0.3)


def second_engines(rng, seed):
    """From scratch, or aimed at an optimal or a worse solution."""
    network, solutions = draw(rng, seed)
    _hear(rng, opinions.priced(network, rng), solutions)


def traps(rng, seed):
    """Where a second engine has cuts or large numbers to get wrong."""
    size = int(2 ** rng.choice([rng.uniform(14, 21), rng.uniform(17, 21), rng.uniform(28, 40)]))
    families = [opinions.far_horizon, opinions.deliveries, opinions.tour]
    families += 3 * [partial(family, size=size) for family in (opinions.heavy_knapsack, opinions.big_m_machine)]
    _hear(rng, *rng.choice(families)(seed))


def _hear(rng, network, solutions):
    incumbents = opinions.incumbents_of(network, solutions, rng)
    widest = max(domain.size for domain in network.domains)
    # In this process nothing could stop Pumpkin, which follows a cycle of precedences one unit at a time.
    names = ["highs", "scip"] if 2**12 < widest < 2**29 else ["highs", "scip", "pumpkin"]
    answered = [opinions.gives_the_answer(name, network, solutions, rng.choice(incumbents)) for name in names]
    if widest < 100:
        answered.append(opinions.gives_the_answer("sat", network, solutions, incumbents[-1]))
    if not any(answered):
        raise UnsupportedError


def aiming(rng, seed):
    """With every variable taken for a wide one."""
    network = rng.choice([opinions.loose_network] * 3 + [opinions.crowded_resource, make.mixed_network])(seed)
    solutions = brute_force(network)
    with mock.patch.object(limits, "WIDE_RANGE", 1):
        opinions.keeps_the_optimum(network, solutions, rng.choice(opinions.incumbents_of(network, solutions, rng)))


def explanations(rng, seed):
    network = draw(rng, seed)[0] if rng.random() < 0.3 else diagnosis.tight_model(seed)
    diagnosis.check_explanation(network, arcsieve.explain(network, workers=1))


def repairs(rng, seed):
    network = diagnosis.tight_model(seed)
    diagnosis.check_repair(network, arcsieve.repair(network, workers=1))


CHECKS = {name: own_backend(name) for name in ("mac", "sat", "btd")}
CHECKS |= {
    check.__name__: check for check in (verbs, parameters, reducers, readers, decompositions, normal_form, restating)
}
CHECKS |= {check.__name__: check for check in (second_engines, traps, aiming, explanations, repairs)}


def fault_of(name, seed):
    """Raises UnsupportedError if the case is beyond a stated limit."""
    try:
        CHECKS[name](random.Random(f"{name} {seed}"), seed)
    except Exception as error:
        if isinstance(error, UnsupportedError) or "could overflow" in str(error) or "UNSUPPORTED" in str(error):
            raise UnsupportedError from None
        return f"{type(error).__name__}: {error}"[:300]
    return None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seeds", type=int, default=10**9)
    parser.add_argument("--checks", default=",".join(CHECKS))
    parser.add_argument("--most-faults", type=int, default=10)
    options, counts = parser.parse_args(), Counter()
    logging.getLogger("arcsieve").setLevel(logging.ERROR)
    end = time.monotonic() + 60 * options.minutes
    for seed in range(options.first_seed, options.first_seed + options.seeds):
        for name in options.checks.split(","):
            faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
            try:
                fault = fault_of(name, seed)
            except UnsupportedError:
                counts["beyond a limit"] += 1
                continue
            counts["passed" if fault is None else "faults"] += 1
            if fault is not None:
                print(f"{fault}\n    python -m tests.fuzzing --checks {name} --first-seed {seed} --seeds 1", flush=True)
        if time.monotonic() > end or counts["faults"] >= options.most_faults:
            break
    print(", ".join(f"{count} {what}" for what, count in counts.items()))
    sys.exit(counts["faults"] > 0)


if __name__ == "__main__":
    main()
