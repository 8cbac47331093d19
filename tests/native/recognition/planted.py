"""Small models with one structure planted in each. With `miss`, a detail is changed so that it is not there."""

import itertools

from arcsieve.models.constraints.all_different import AllDifferent
from arcsieve.models.constraints.scheduling import Cumulative, NoOverlap, Task
from arcsieve.models.expressions import apply, total, weighted_sum


def distances(rng, size):
    return [[rng.randint(1, 30) for _ in range(size)] for _ in range(size)]


def bins(author, miss):
    rng, size = author.rng, author.rng.choice([3, 3, 4])
    used = [author.boolean() for _ in range(size)]
    items = [author.one_hot(size) for _ in range(4)]
    weights = [rng.randint(3, 7) for _ in items]
    link = author.habit("use", "capacity", "each", "maximum", "load")
    for b, flag in enumerate(used):
        column = [item[b] for item in items]
        room = 11 + (7 * b if miss else 0)
        load = weighted_sum(column, weights)
        if link == "load":
            named = author.integer(range(room + 1))
            author.add(named == load)
            load = named
        author.add(load <= (room * flag if link in ("capacity", "load") else room))
        if link == "maximum":
            author.add(flag == apply("max", *column))
        for literal in column if link == "each" else ():
            author.add(literal <= flag)
        author.pay(5 + (b if miss else 0), flag)
    for first, second in rng.sample(list(itertools.combinations(items, 2)), rng.randint(0, 3)):
        for pair in zip(first, second):
            author.not_both(*pair)
    for earlier, later in itertools.pairwise(used) if author.habit("ordered", False, False, True) else ():
        author.add(earlier >= later)


def seating(author, miss):
    rng = author.rng
    guests = [author.one_hot(3) for _ in range(4)]
    for table in zip(*guests):
        author.add(total(table) <= 2)
    for first, second in rng.sample(list(itertools.combinations(guests, 2)), 3):
        price = rng.choice([-5, -3, -2, 2, 4])
        for table, pair in enumerate(zip(first, second)):
            author.both(*pair, price * (table + 1 if miss else 1))


def placement(author, miss):
    rng = author.rng
    services = [author.one_hot(3) for _ in range(4)]
    for literal in itertools.chain(*services):
        author.pay(rng.randint(-3, 9), literal)
    for first, second in rng.sample(list(itertools.combinations(services, 2)), 3):
        for one, other in rng.sample(list(itertools.product(first, second)), 4):
            author.both(one, other, rng.choice([-4, 3, 8, 11]))
        author.not_both(rng.choice(first), rng.choice(second))
    way = "free" if miss else author.habit("servers", "free", "free", "one limited", "one taken", "all taken")
    if way == "one limited":
        author.add(total(service[0] for service in services) <= 1)
    for server in range({"one taken": 1, "all taken": 3}.get(way, 0)):
        author.exactly_one([service[server] for service in services[:3]])
    if miss:
        author.add(total(2 * service[0] + 3 * service[1] for service in services) <= 7)


def frequencies(author, miss):
    rng = author.rng
    channels = [author.integer(range(4)) for _ in range(4)]
    for first, second in itertools.combinations(channels, 2):
        gap, way = rng.randint(1, 3), author.habit("distance", "abs", "difference", "two sides")
        if way == "two sides":
            above, below, clash = author.boolean(), author.boolean(), author.boolean()
            author.at_least_if(above, first - second, gap)
            author.at_least_if(below, second - first, gap)
            author.add(above | below | clash)
        else:
            difference = first - second
            if way == "difference":
                difference = author.integer(range(-3, 4))
                author.add(difference == first - second)
            distance, clash = author.integer(range(4)), author.boolean()
            author.add(distance == apply("max", difference, -difference))
            author.at_least_if(~clash, distance, gap)
        author.pay(rng.randint(1, 9), clash)
    if miss:
        author.add(total(channels) <= 7)


def arcs_of(author, size, is_tour):
    """With one arc out of each node, but perhaps the depot."""
    arcs, costs = {}, distances(author.rng, size)
    for tail in range(size):
        heads = [head for head in range(size) if head != tail]
        line = author.one_hot(len(heads)) if tail or is_tour else [author.boolean() for _ in heads]
        arcs |= {(tail, head): arc for head, arc in zip(heads, line)}
    for node in range(0 if is_tour else 1, size):
        entering = [arc for (_, head), arc in arcs.items() if head == node]
        if node and author.habit("entering", "choice", "balance") == "balance":
            author.add(total(entering) == total(arc for (tail, _), arc in arcs.items() if tail == node))
        else:
            author.exactly_one(entering)
    for (tail, head), arc in arcs.items():
        author.pay(costs[tail][head] + (0 if tail and head else 20), arc)
    return arcs


def ranked_tour(author, miss):
    size = author.rng.choice([4, 4, 5])
    arcs = arcs_of(author, size, is_tour=True)
    first = author.habit("first rank", 0, 1, 2)
    ranks = [None, *(author.integer(range(first, first + size - 1)) for _ in range(size - 1))]
    way = author.habit("ranks", "at least", "equal", "lifted")
    for tail, head in itertools.permutations(range(1, size), 2):
        arc, rise = arcs[tail, head], ranks[head] - ranks[tail]
        if miss and {tail, head} == {1, 2}:
            author.at_least_if(arc, rise, 0)
        elif way == "lifted":
            author.add((size - 1) * arc + (size - 3) * arcs[head, tail] - rise <= size - 2)
        elif way == "equal":
            author.add(arc.implies(rise == 1))
        else:
            author.at_least_if(arc, rise, 1)


def deliveries(author, miss):
    rng = author.rng
    arcs = arcs_of(author, 4, is_tour=False)
    demands = [0, *(0 if miss and stop < 2 else rng.randint(1, 2) for stop in range(3))]
    loads = [None, *(author.integer(range(demand, 6)) for demand in demands[1:])]
    for tail, head in itertools.permutations(range(1, 4), 2):
        author.at_least_if(arcs[tail, head], loads[head] - loads[tail], demands[head])
    if rng.random() < 0.5:
        author.add(total(arcs[0, head] for head in range(1, 4)) <= 2)


def positions(author, miss):
    rng, size = author.rng, 4
    costs = distances(rng, size)
    visits = [author.integer(range(size)) for _ in range(size)]
    author.add(AllDifferent(tuple(visits)))
    is_closed = author.habit("closed", True, True, False)
    if is_closed:
        author.add(visits[0] == 0)
    for step, (here, there) in enumerate(itertools.pairwise(visits + visits[:1] if is_closed else visits)):
        table = distances(rng, size) if miss and step == 1 else costs
        index = size * here + there
        if author.habit("index", "named", "inline") == "named":
            index = author.integer(range(size * size))
            author.add(index == size * here + there)
        leg = author.integer(range(31))
        author.add(leg == apply("element", index, *itertools.chain(*table)))
        author.pay(1, leg)


def successors(author, miss):
    size = 4
    following = [author.integer(range(size)) for _ in range(size)]
    closure = author.habit("closure", "different", "returns", "both")
    if closure != "returns":
        author.add(AllDifferent(tuple(following)))
    walk = [author.integer(range(size))]
    author.add(walk[0] == following[0])
    for _ in range(size - 1):
        walk.append(author.integer(range(size)))
        author.add(walk[-1] == apply("element", walk[-2], *following))
    for stop in walk[:-1]:
        if not miss:
            author.add(stop != 0)
    if closure != "different":
        author.add(walk[-1] == 0)
    if not miss:
        author.add(AllDifferent(tuple(walk if closure != "different" else walk[:-1])))
    for successor, costs in zip(following, distances(author.rng, size)):
        leg = author.integer(range(31))
        author.add(leg == apply("element", successor, *costs))
        author.pay(1, leg)


def project(author, miss):
    rng, horizon = author.rng, 7
    durations = [2, 2, rng.randint(2, 3), rng.randint(1, 2)]
    makespan = author.integer(range(horizon + 1))
    starts, running = [], []
    for duration in durations:
        times = range(rng.randint(0, 1), horizon - duration + 1)
        line = dict(zip(times, author.one_hot(len(times))))
        starts.append(weighted_sum(line.values(), times))
        running.append([total(x for t, x in line.items() if t <= step < t + duration) for step in range(horizon)])
    for _ in range(rng.randint(1, 2)):
        demands, capacity = rng.sample([3, 4, 4, 5], 4), rng.randint(8, 9)
        flaw = rng.choice(["demands", "capacity"]) if miss else None
        for step in range(horizon):
            weights = [demand + (step % 3 if flaw == "demands" else 0) for demand in demands]
            room = capacity - (1 if flaw == "capacity" and step == 3 else 0)
            author.add(weighted_sum([task[step] for task in running], weights) <= room)
    if rng.random() < 0.5:
        author.add(starts[0] + durations[0] <= starts[1])
    for start, duration in zip(starts, durations):
        author.add(makespan >= start + duration)
    author.pay(1, makespan)


def crews(author, miss):
    """Three tasks clash in pairs, on two resources and by a precedence. The fourth just fits beside them."""
    rng = author.rng
    makespan = author.integer(range(11))
    tasks = [Task(author.integer(range(7)) + rng.randint(0, 1), rng.randint(2, 3)) for _ in range(4)]
    for heights in ((3, 3, 0, 2), (0, 3, 3, 2)):
        author.add(Cumulative(tuple(tasks), heights, 6 if miss else 5))
    author.add(tasks[0].end - rng.choice([0, 0, 0, 0, 1]) <= tasks[2].start)
    for task in tasks:
        author.add(task.end <= makespan)
    author.pay(1, makespan)


def plants(author, miss):
    rng = author.rng
    way = author.habit("objective", "sum", "sum", "none")
    ends = []
    for _ in range(2):
        tasks = [Task(author.integer(range(5)), rng.randint(1, 2)) for _ in range(3)]
        author.add(NoOverlap(tuple(zip(tasks))))
        author.add(tasks[0].start + tasks[1].start >= 2)
        author.add(tasks[2].start != tasks[0].start + 1)
        ends += [task.end for task in tasks]
        for task in tasks if way == "sum" else ():
            author.pay(rng.randint(1, 5), task.start)
    if miss:
        author.add(ends[0] != ends[-1])


def covering(author, miss):
    rng = author.rng
    hired = [author.boolean() for _ in range(6)]
    for _ in range(5):
        author.add(total(rng.sample(hired, 3)) >= 1)
    wages = []
    for flag in hired:
        wages.append(author.integer(range(6)))
        author.add(wages[-1] == apply("mul", flag, rng.randint(2, 5)))
    bill = author.integer(range(rng.randint(0, 6), 25))
    author.add(bill >= total(wages) if miss else bill == total(wages))
    author.pay(1, bill)


PLANTED = {
    bins: "interchangeable values",
    seating: "pay for agreeing",
    placement: "weighted network",
    frequencies: "weighted network",
    ranked_tour: "made a circuit",
    deliveries: "made a multiple circuit",
    positions: "written with positions",
    successors: "written with successors",
    project: "cumulative",
    crews: "across resources",
    plants: "parts that share",
    covering: "behind one variable",
}
"""With the words of the finding that each should lead to."""
