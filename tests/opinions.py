"""Puts a second engine on trial, and draws the models that are most likely to fool one.

Each family comes with solutions from an oracle of its own: all of them, or some that include an optimum.
"""

import itertools
import random

import arcsieve
from arcsieve.bridge.backends import backend_named, run_here
from arcsieve.bridge.backends.aiming.aim import _narrowed, aim_at
from arcsieve.bridge.backends.protocol import Bound, Exhausted, Found, Incumbent, Task
from arcsieve.models.constraints.scheduling import NoOverlap
from arcsieve.models.constraints.scheduling import Task as Side
from arcsieve.models.errors import UnsupportedError
from arcsieve.models.evaluator import cost_of, violations
from tests.support import answer_of, brute_force

SECOND_ENGINES = ("highs", "scip", "pumpkin", "sat")
HORIZON = 2**42
BEYOND_A_LIMIT = ("is trusted only up to", "is safe only up to", "more than", "too close to the engine's tolerances")


def events_of(name, network, incumbent=None):
    """None if the model is beyond a stated limit. To reject a solution is a fault, though a user sees UNSUPPORTED."""
    claim = incumbent and Incumbent(cost_of(network, incumbent), list(incumbent))
    events = []
    try:
        events += run_here(backend_named(name), Task(network.with_assumptions_posted(), incumbent=claim))
    except UnsupportedError as error:
        assert any(reason in str(error) for reason in BEYOND_A_LIMIT), f"{name}: {error}"
        return None
    return events


def gives_the_answer(name, network, solutions, incumbent=None):
    """True if it does, and False if it declines. Anything else fails."""
    events = events_of(name, network, incumbent)
    if events is None:
        return False
    found = [event.values for event in events if isinstance(event, Found)]
    assert not any(violation for values in found for violation in violations(network, values)), "a wrong solution"
    if not solutions:
        assert events[-1] == Exhausted(), events
    elif network.objective is None:
        assert found, "a false refutation"
    else:
        optimum = min(cost_of(network, values) for values in solutions)
        costs = [cost_of(network, values) for values in ([incumbent] if incumbent else []) + found]
        assert costs and costs[-1] == optimum, f"a false refutation: {costs} for an optimum of {optimum}"
        assert all(earlier > later for earlier, later in itertools.pairwise(costs)), costs
        assert all(event.cost <= optimum for event in events if isinstance(event, Bound)), events
        assert events[-1] == (Exhausted() if found else Bound(optimum)), events
    return True


def incumbents_of(network, solutions, rng):
    """None, an optimum, the next best solution, and any one."""
    if not solutions or network.objective is None:
        return [None]
    by_cost = {cost_of(network, values): values for values in rng.sample(sorted(solutions), len(solutions))}
    costs = sorted(by_cost)
    return [None, *(by_cost[cost] for cost in sorted({*costs[:2], rng.choice(costs)}))]


def priced(network, rng):
    """With a random objective if it has none, so that a lost solution shows."""
    if network.objective is None:
        network = network.copy()
        network.minimize(sum(rng.randint(-3, 3) * variable for variable in network.variables))
    return network


def far_horizon(seed, horizon=HORIZON):
    """Tasks that each run on one of two machines, as scheduling libraries write them: every time has a huge domain.

    The times and the demand of an absent task are free, and the solutions leave them far away.
    """
    rng, network = random.Random(f"horizon {seed}"), arcsieve.Network()
    count, wide = rng.randint(2, 4), range(horizon + 1)
    lengths = [[rng.randint(1, 6) for _ in range(2)] for _ in range(count)]
    makespan = network.var(wide)
    copies = [[(network.bool_var(), *(network.var(wide) for _ in range(3))) for _ in range(2)] for _ in range(count)]
    for task, durations in zip(copies, lengths):
        network.add(sum(present for present, *_ in task) == 1)
        for (present, start, end, demand), duration in zip(task, durations):
            for condition in (end == start + duration, end <= makespan, demand == 2):
                network.add(present.implies(condition))
    for machine, durations in zip(zip(*copies), zip(*lengths)):
        present, starts, _, demands = zip(*machine)
        if rng.random() < 0.5:
            network.add(arcsieve.cumulative(starts, durations, demands, 3, present=present))
        else:
            network.add(arcsieve.no_overlap(starts, durations, present=present))
    network.minimize(makespan)
    solutions = []
    for machines in itertools.product(range(2), repeat=count):
        clocks, values = [0, 0], []
        for chosen, durations in zip(machines, lengths):
            for machine, duration in enumerate(durations):
                if machine == chosen:
                    values += [1, clocks[machine], clocks[machine] + duration, 2]
                    clocks[machine] += duration
                else:
                    values += [0, *(rng.choice([0, horizon // 3, horizon]) for _ in range(3))]
        solutions += [(max(clocks) + idle, *values) for idle in (0, 1)]
    return network, solutions


def heavy_knapsack(seed, size):
    """Weights and prices near `size` that differ by a few units, so that one unit decides."""
    rng, network = random.Random(f"knapsack {seed}"), arcsieve.Network()
    chosen = [network.bool_var() for _ in range(7)]

    def heavy_sum():
        weights = [size * rng.randint(1, 4) // 4 - rng.randint(0, 5) for _ in chosen]
        return sum(weight * x for weight, x in zip(weights, chosen)), sum(rng.sample(weights, 3))

    for _ in range(rng.randint(1, 2)):
        load, subset = heavy_sum()
        fits = rng.choice([load <= subset, load <= subset - 1, load == subset])
        network.add(rng.choice([fits, fits, chosen[0].implies(fits)]))
    network.maximize(rng.choice([heavy_sum()[0], sum(rng.randint(1, 9) * x for x in chosen)]))
    return network, brute_force(network)


def big_m_machine(seed, size):
    """Long and very short jobs on one machine, ordered by big-M rows, over a horizon of about `size`."""
    rng, network = random.Random(f"machine {seed}"), arcsieve.Network()
    count = rng.randint(3, 5)
    lengths = [rng.choice([0, size // (2 * count)]) + rng.randint(1, 4) for _ in range(count)]
    releases = [rng.choice([0, size // 3]) + rng.randint(0, 4) for _ in range(count)]
    horizon = max(releases) + sum(lengths)
    big_m = rng.choice([2 * horizon, 10**6 * horizon])
    starts = [network.var(range(release, horizon + 1)) for release in releases]
    pairs = list(itertools.combinations(range(count), 2))
    for i, j in pairs:
        first = network.bool_var()
        network.add(starts[i] + lengths[i] <= starts[j] + big_m * (1 - first))
        network.add(starts[j] + lengths[j] <= starts[i] + big_m * first)
    network.minimize(sum(rng.randint(1, 3) * start for start in starts))
    solutions = []
    for order in itertools.permutations(range(count)):
        clock, times = 0, {}
        for job in order:
            times[job] = max(clock, releases[job])
            clock = times[job] + lengths[job]
        solutions.append((*(times[job] for job in range(count)), *(int(times[i] < times[j]) for i, j in pairs)))
    return network, solutions


def deliveries(seed):
    """Routes from a depot with loads, by enforced rows, big-M rows or lifted ones, and degrees in two spellings."""
    rng, network = random.Random(f"deliveries {seed}"), arcsieve.Network()
    nodes, capacity = range(6), rng.randint(5, 12)
    customers, spelling = nodes[1:], rng.choice(["enforced", "big-M", "lifted"])
    demands = [0, *(rng.randint(1, 5) for _ in customers)]
    arcs = {pair: network.bool_var() for pair in itertools.permutations(nodes, 2)}
    loads = {node: network.var(range(demands[node], capacity + 1)) for node in customers}
    for node in customers:
        entering = sum(arc for (_, head), arc in arcs.items() if head == node)
        leaving = sum(arc for (tail, _), arc in arcs.items() if tail == node)
        network.add(entering == 1)
        network.add(leaving == rng.choice([1, entering]))
    for i, j in itertools.permutations(customers, 2):
        if spelling == "enforced":
            network.add(arcs[i, j].implies(loads[j] >= loads[i] + demands[j]))
        else:
            lifting = (capacity - demands[i] - demands[j]) * arcs[j, i] if spelling == "lifted" else 0
            network.add(loads[i] - loads[j] + capacity * arcs[i, j] + lifting <= capacity - demands[j])
    network.minimize(sum((rng.randint(1, 9) + (15 if 0 in pair else 0)) * arc for pair, arc in arcs.items()))
    solutions = set()
    for order in itertools.permutations(customers):
        for returns in itertools.product([False, True], repeat=len(order) - 1):
            used, carried = {(order[-1], 0)}, {0: 0}
            for previous, node, is_new_route in zip((0, *order), order, (False, *returns)):
                used |= {(previous, 0), (0, node)} if is_new_route else {(previous, node)}
                carried[node] = demands[node] + carried[0 if is_new_route else previous]
            if max(carried.values()) <= capacity:
                solutions.add((*(int(pair in used) for pair in arcs), *(carried[node] for node in customers)))
    return network, solutions


def tour(seed):
    """A circuit through clusters, whose cheapest assignment has subtours. Some nodes may be skipped at a price."""
    rng, network = random.Random(f"tour {seed}"), arcsieve.Network()
    nodes = range(6)
    optional = [node for node in nodes if rng.random() < rng.choice([0, 0.5, 1])]
    successors = [network.var([head for head in nodes if head != tail or tail in optional]) for tail in nodes]
    network.add(arcsieve.circuit(successors))
    prices = [[rng.randint(0, 4) + (0 if a // 2 == b // 2 and a != b else 9) for b in nodes] for a in nodes]
    network.minimize(sum(arcsieve.element(row, successor) for row, successor in zip(prices, successors)))
    return network, [values for values in itertools.permutations(nodes) if not any(violations(network, values))]


def loose_network(seed):
    """Few constraints, most of them under a literal, so that variables have values which no solution needs."""
    rng, network = random.Random(f"loose {seed}"), arcsieve.Network()
    integers = [network.var(rng.choice([range(-2, 4), range(6), [0, 1, 4, 5, 8]])) for _ in range(3)]
    switches = [network.bool_var() for _ in range(2)]
    for _ in range(rng.randint(1, 4)):
        x, y, z = rng.sample(integers, 3)
        p, q = (rng.choice([switch, switch, ~switch]) for switch in rng.sample(switches, 2))
        form = rng.choice([x, x, x + y, 2 * x - y, x - 3 * p])
        limit = rng.randint(-1, 5)
        row = rng.choice([form <= limit, form >= limit, form == limit, form != limit, form.is_in([0, 1, limit + 3])])
        present = [p, rng.choice([1, q])]
        kinds = [
            row,
            p.implies(row),
            p.implies(row),
            p.implies(row) & (~p).implies(x >= 1),
            (p & q).implies(row),
            p | q,
            z == rng.choice([arcsieve.maximum([x, y]), arcsieve.minimum([x, y]), x * y]),
            arcsieve.no_overlap([x, y], [rng.choice([4, z]), 5], present=present),
            arcsieve.cumulative([x, y], [4, 5], [rng.choice([2, z, 3 - z]), 2], rng.choice([3, z]), present=present),
        ]
        network.add(rng.choice(kinds))
    network.minimize(sum(rng.choice([0, 0, 0, 1, -2]) * variable for variable in network.variables) - switches[0])
    return network


def crowded_resource(seed):
    """Tasks or boxes that barely fit, if they do. The objective is their number or the makespan."""
    rng, network = random.Random(f"crowded {seed}"), arcsieve.Network()
    starts = [network.var(range(low := rng.randint(0, 1), low + 4)) for _ in range(3)]
    lengths, heights = ([rng.randint(1, 3) for _ in starts] for _ in range(2))
    present = [network.bool_var(), network.bool_var(), 1] if seed % 2 else [1, 1, 1]
    if seed % 3 == 0:
        network.add(arcsieve.no_overlap(starts, lengths, present=present))
    elif seed % 3 == 1:
        network.add(arcsieve.cumulative(starts, lengths, heights, 3, present=present))
    else:
        ups = [Side(network.var(range(4 - height)), height) for height in heights]
        network.add(NoOverlap(tuple(zip(map(Side, starts, lengths, present), ups))))
    ends = arcsieve.maximum([start + length for start, length in zip(starts, lengths)])
    network.minimize(ends - 5 * sum(present[:2]) if seed % 2 else ends)
    return network


def keeps_the_optimum(network, solutions, incumbent):
    """Whether aiming narrowed a domain. Fails if it lost the optimum or let in what is no solution."""
    claim = incumbent and Incumbent(cost_of(network, incumbent), list(incumbent))
    aim = aim_at(Task(network.with_assumptions_posted(), incumbent=claim))
    left = brute_force(aim.network)
    assert left <= set(solutions) and answer_of(network, left) == answer_of(network, solutions)
    better_domains = _narrowed(network.with_assumptions_posted(), aim.cost)[1] if claim else None
    for values in left if better_domains else ():
        is_within = all(value in domain for value, domain in zip(values, better_domains))
        assert is_within or cost_of(network, values) >= aim.cost
    return list(aim.network.domains) != list(network.domains)
