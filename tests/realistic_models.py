"""Small CP-SAT models as people write them: schedules, routes, packings, rosters and lookups, in several spellings.

Their numbers are ordinary ones, or timestamps, cents and weights that rank goals.
"""

import random
from itertools import combinations, pairwise, permutations, product

from ortools.sat.python import cp_model


class Draft:
    """A model that is being written, with the units of its author."""

    def __init__(self, rng):
        self.rng = rng
        self.model = cp_model.CpModel()
        self.epoch, self.tick = rng.choice([(0, 1)] * 5 + [(480, 15), (1_700_000_000, 1), (1_700_000_000_000, 1000)])
        self.coin = rng.choice([1, 1, 1, 100, 10**6, 10**9])
        self.costs = []

    def maybe(self, chance=0.5):
        return self.rng.random() < chance

    def time(self, ticks):
        return self.epoch + self.tick * ticks

    def price(self, most=9):
        return self.coin * self.rng.randint(1, most) + (self.rng.randrange(100) if self.coin > 1 else 0)

    def integer(self, low, high):
        return self.model.new_int_var(low, high, "")

    def moment(self, first, last):
        return self.integer(self.time(first), self.time(last))

    def boolean(self):
        return self.model.new_bool_var("")

    def require(self, row, *literals):
        self.model.add(row).only_enforce_if(list(literals))

    def at_most_if(self, left, right, literal, big):
        if self.maybe():
            self.require(left <= right, literal)
        else:
            self.model.add(left <= right + big * (1 - literal))

    def one_of(self, literals):
        if self.maybe():
            self.model.add_exactly_one(literals)
        else:
            self.model.add(sum(literals) == 1)

    def largest(self, terms, low, high):
        result = self.integer(low, high)
        if self.maybe():
            self.model.add_max_equality(result, terms)
        else:
            for term in terms:
                self.model.add(result >= term)
        return result

    def finished(self):
        """The goals are added up, ranked by large weights, or given as fractions."""
        rng, model = self.rng, self.model
        if self.coin == self.tick == 1 and not self.epoch and self.maybe(0.2):
            weights = [rng.choice([1, 10**4, 10**9]) for _ in self.costs]
        elif self.coin <= 100 and not self.epoch and self.maybe(0.1):
            weights = [rng.choice([0.1, 0.25, 1.5, 1 / 3, rng.random()]) for _ in self.costs]
        else:
            weights = [1] * len(self.costs)
        cost = sum(weight * term for weight, term in zip(weights, self.costs))
        if self.maybe(0.7):
            model.minimize(cost)
        elif self.maybe(0.8):
            model.maximize(7 - cost)
        self._advise()
        return model

    def _advise(self):
        model = self.model
        domains = [list(variable.domain) for variable in model.proto.variables]
        if self.maybe(0.2):
            share = self.rng.choice([0.3, 1])
            for x, edges in enumerate(domains):
                if self.maybe(share):
                    model.add_hint(model.get_int_var_from_proto_index(x), self.rng.choice(edges))
        booleans = [x for x, edges in enumerate(domains) if edges == [0, 1]]
        if booleans and self.maybe(0.1):
            for x in self.rng.sample(booleans, min(2, len(booleans))):
                literal = model.get_bool_var_from_proto_index(x)
                model.add_assumption(literal if self.maybe() else ~literal)


def _task(draft, release, horizon, present):
    """Its start, size, end and interval."""
    rng, model = draft.rng, draft.model
    start = draft.moment(release, horizon)
    least = rng.choice([0, 1, 1, 2, 3])
    size = draft.tick * least
    if draft.maybe(0.3):
        size = draft.integer(size, size + 2 * draft.tick)
    elif draft.maybe(0.3):
        if present is None:
            return start, size, start + size, model.new_fixed_size_interval_var(start, size, "")
        return start, size, start + size, model.new_optional_fixed_size_interval_var(start, size, present, "")
    end = draft.moment(0, horizon)
    if present is None:
        return start, size, end, model.new_interval_var(start, size, end, "")
    return start, size, end, model.new_optional_interval_var(start, size, end, present, "")


def optional_tasks(draft):
    """Orders that may be declined share a machine, a crew or a berth."""
    rng, model, horizon = draft.rng, draft.model, draft.rng.randint(8, 14)
    presences = [draft.boolean() if draft.maybe(0.85) else None for _ in range(rng.randint(2, 4))]
    tasks = [_task(draft, rng.randint(0, horizon - 4), horizon, present) for present in presences]
    starts, sizes, ends, intervals = map(list, zip(*tasks))
    capacity = rng.randint(2, 4)
    demands = [rng.randint(1, 3) if draft.maybe(0.8) else draft.integer(0, 2) for _ in tasks]
    goal = rng.choice(["makespan", "makespan", "closing", "span", "lateness", "ends"])
    if goal == "closing":  # the makespan, as a last task that takes all of the resource
        closing = draft.moment(0, horizon)
        rest = draft.integer(1, draft.tick * horizon + 1)
        intervals.append(model.new_interval_var(closing, rest, draft.time(horizon) + 1, ""))
        demands.append(capacity)
        draft.costs.append(closing)
    elif goal == "lateness":
        dues = [draft.time(rng.randint(2, horizon)) for _ in ends]
        draft.costs += [draft.largest([end - due, 0], 0, draft.tick * (horizon + 3)) for end, due in zip(ends, dues)]
    elif goal == "ends":
        draft.costs.append(sum(rng.choice([1, 1, -1]) * term for term in rng.choice([starts, ends])))
    else:
        draft.costs.append(draft.largest(ends, draft.time(0), draft.time(horizon + 3)))
    if goal == "span":
        first = draft.moment(0, horizon)
        model.add_min_equality(first, starts)
        draft.costs.append(-first)
    _share_resource(draft, intervals, demands, capacity, [*presences, None])
    for i, j in permutations(range(len(tasks)), 2):
        if draft.maybe(0.08):
            guards = [present for present in (presences[i], presences[j]) if present is not None and draft.maybe(0.7)]
            draft.require(ends[i] <= starts[j], *guards)
    optional = [present for present in presences if present is not None]
    if optional and draft.maybe(0.2):
        model.add_bool_or(optional)
    draft.costs.append(-sum(draft.tick * rng.randint(0, 4) * present for present in optional))
    if draft.maybe(0.3):
        draft.costs.append(-sum(sizes))


def _share_resource(draft, intervals, demands, capacity, presences):
    model, kind = draft.model, draft.rng.choice(["machine", "machine", "crew", "crew", "berth"])
    if kind == "machine":
        model.add_no_overlap(intervals)
    elif kind == "crew":
        model.add_cumulative(intervals, demands, capacity if draft.maybe(0.8) else draft.integer(1, capacity))
    else:
        places = []
        for demand, present in zip(demands, presences):
            low, high = draft.integer(0, capacity), draft.integer(0, capacity)
            shares_presence = present is not None and draft.maybe(0.7)
            places.append(model.new_optional_interval_var(low, demand, high, present if shares_presence else True, ""))
        model.add_no_overlap_2d(intervals, places)


def flexible_shop(draft):
    """Each operation picks a machine. Its alternatives share its times, or have their own."""
    rng, model, horizon = draft.rng, draft.model, 14
    machines, last_ends = [[] for _ in range(rng.randint(2, 3))], []
    shares_times = draft.maybe()
    for _ in range(2):
        ready = draft.time(rng.randint(0, 5))
        for _ in range(rng.randint(1, 2)):
            start, end = draft.moment(0, horizon), draft.moment(0, horizon)
            model.add(start >= ready)
            picks = []
            for machine in rng.sample(machines, 2):
                pick, size = draft.boolean(), draft.tick * rng.randint(1, 4)
                own = (start, end) if shares_times else (draft.moment(0, horizon), draft.moment(0, horizon))
                if not shares_times:
                    draft.require(own[0] == start, pick)
                    draft.require(own[1] == end, pick)
                machine.append((*own, pick, model.new_optional_interval_var(own[0], size, own[1], pick, "")))
                picks.append(pick)
                draft.costs.append(draft.tick * rng.randint(0, 2) * pick)
            draft.one_of(picks)
            ready = end
        last_ends.append(ready)
    for machine in filter(None, machines):
        model.add_no_overlap(interval for *_, interval in machine)
        if draft.maybe(0.3):
            _add_setups(draft, machine)
        if draft.maybe(0.3):
            draft.costs.append(draft.largest([end for _, end, *_ in machine], draft.time(0), draft.time(horizon)))
    draft.costs.append(draft.largest(last_ends, draft.time(0), draft.time(horizon)))


def _add_setups(draft, machine):
    arcs = [(0, 0, draft.boolean())]
    for i, (_, _, pick, _) in enumerate(machine, 1):
        arcs += [(0, i, draft.boolean()), (i, 0, draft.boolean()), (i, i, ~pick)]
    for (i, before), (j, after) in permutations(enumerate(machine, 1), 2):
        arcs.append((i, j, draft.boolean()))
        draft.require(after[0] >= before[1] + draft.tick * draft.rng.randint(0, 2), arcs[-1][2])
    draft.model.add_circuit(arcs)


def routes(draft):
    """A tour or a fleet, by a circuit or by degrees and ranks, with prizes, loads or time windows."""
    rng, model = draft.rng, draft.model
    nodes = range(rng.randint(3, 5))
    arcs = {pair: draft.boolean() for pair in permutations(nodes, 2)}
    skips = {i: draft.boolean() for i in nodes[1:] if draft.maybe(0.3)}
    listed = [(*pair, arc) for pair, arc in arcs.items()] + [(i, i, skip) for i, skip in skips.items()]
    spelling = rng.choice(["circuit", "fleet", "ranks"])
    if spelling == "circuit":
        model.add_circuit(listed)
    elif spelling == "fleet":
        model.add_multiple_circuit(listed)
        model.add(sum(arcs[0, j] for j in nodes[1:]) <= 2)
    else:
        for node, side in product(nodes, (0, 1)):
            draft.one_of([arc[2] for arc in listed if arc[side] == node])
    if spelling == "ranks" or draft.maybe():
        unit = rng.choice([1, draft.coin])
        loads = [draft.integer(0, unit * rng.randint(7, 12)) for _ in nodes]
        needs = [unit * rng.randint(1, 3) for _ in nodes]
        for i, j in permutations(nodes[1:], 2):
            draft.at_most_if(loads[i] + needs[j], loads[j], arcs[i, j], 15 * unit)
    if draft.maybe():
        times = [draft.moment(first := rng.randint(0, 5), first + rng.randint(4, 12)) for _ in nodes]
        for (i, j), arc in arcs.items():
            if j:
                big = rng.choice([30 * draft.tick, draft.time(30)])
                draft.at_most_if(times[i] + draft.tick * rng.randint(1, 3), times[j], arc, big)
        if draft.maybe():
            draft.costs.append(draft.largest(times, draft.time(0), draft.time(17)))
    draft.costs.append(sum(draft.price() * arc for arc in arcs.values()))
    draft.costs.append(sum(draft.price(15) * skip for skip in skips.values()))


def bins(draft):
    """Items with weights go into bins that cost money, or are left behind."""
    rng, model = draft.rng, draft.model
    weights = [draft.price(6) for _ in range(rng.randint(3, 5))]
    room = draft.coin * rng.randint(7, 12)
    places = [[draft.boolean() for _ in range(3)] for _ in weights]
    for row in places:
        left = [draft.boolean()] if draft.maybe(0.3) else []
        draft.one_of(row + left)
        draft.costs += [draft.price() * literal for literal in left]
    loads = [sum(weight * place for weight, place in zip(weights, column)) for column in zip(*places)]
    for load, column in zip(loads, zip(*places)):
        is_used = draft.boolean()
        if draft.maybe():
            model.add(load <= room * is_used)
        else:
            model.add(load <= room)
            model.add_max_equality(is_used, column)
        if draft.maybe(0.3):
            draft.require(load >= room // 2, is_used)
        draft.costs.append(draft.price() * is_used)
    for first, second in combinations(places, 2):
        if draft.maybe(0.15):
            for pair in zip(first, second):
                model.add_at_most_one(pair)
    if draft.maybe(0.4):
        draft.costs.append(draft.largest(loads, 0, room))


def rectangles(draft):
    """Pieces, some of which may turn or stay out, are cut from a strip."""
    rng, model, unit = draft.rng, draft.model, draft.rng.choice([1, 1, 50])
    width, length, pieces = unit * rng.randint(3, 4), unit * 6, []
    for _ in range(rng.randint(2, 3)):
        sides = unit * rng.randint(1, 3), unit * rng.randint(1, 3)
        is_cut = draft.boolean()
        if draft.maybe(0.4):
            turned, sizes = draft.boolean(), [draft.integer(min(sides), max(sides)) for _ in sides]
            for size, side, other in zip(sizes, sides, sides[::-1]):
                model.add(size == side + (other - side) * turned)
            sides = sizes
        spans = [(draft.integer(0, room), side, draft.integer(0, room)) for side, room in zip(sides, (width, length))]
        pieces.append((is_cut, spans, [model.new_optional_interval_var(*span, is_cut, "") for span in spans]))
        draft.costs.append(-unit * rng.randint(1, 4) * is_cut)
    if draft.maybe(0.7):
        model.add_no_overlap_2d(*zip(*(intervals for *_, intervals in pieces)))
    else:
        for (one_is_cut, one, _), (other_is_cut, other, _) in combinations(pieces, 2):
            apart = [draft.boolean() for _ in range(4)]
            for literal, (before, after) in zip(apart, [*zip(one, other), *zip(other, one)]):
                draft.at_most_if(before[2], after[0], literal, length)
            model.add_bool_or([*apart, ~one_is_cut, ~other_is_cut])
    if draft.maybe(0.3):
        demands = [spans[0][1] for _, spans, _ in pieces]
        model.add_cumulative([intervals[1] for *_, intervals in pieces], demands, width)
    draft.costs.append(draft.largest([spans[1][2] for _, spans, _ in pieces], 0, length))


def roster(draft):
    """Cover with slack, requests, rest rules and fairness."""
    rng, model = draft.rng, draft.model
    people, days, shifts = range(rng.randint(2, 3)), range(rng.randint(2, 4)), range(rng.randint(1, 2))
    works = {key: draft.boolean() for key in product(people, days, shifts)}
    for day, shift in product(days, shifts):
        short = draft.integer(0, 2)
        cover, need = sum(works[p, day, shift] for p in people) + short, rng.randint(1, 2)
        model.add(cover == need if draft.maybe() else cover >= need)
        draft.costs.append(draft.price(20) * short)
    totals = []
    for person in people:
        busy = [sum(works[person, day, shift] for shift in shifts) for day in days]
        for day in days:
            model.add(busy[day] <= 1)
        for day, following in pairwise(days):
            if draft.maybe(0.4):
                breach = draft.boolean()
                model.add_bool_or(~works[person, day, shifts[-1]], ~works[person, following, 0], breach)
                draft.costs.append(draft.price() * breach)
        if draft.maybe(0.3):  # at most two early shifts in a row
            moves = [(0, 0, 0), (0, 1, 1), (1, 0, 0), (1, 1, 2), (2, 0, 0)]
            model.add_automaton([works[person, day, 0] for day in days], 0, [0, 1, 2], moves)
        if draft.maybe(0.4):
            is_idle = draft.boolean()
            draft.require(sum(busy) == 0, is_idle)
            draft.require(sum(busy) != 0, ~is_idle)
            draft.costs.append(rng.choice([1, -1]) * draft.price() * is_idle)
        totals.append(sum(busy))
    draft.costs.append(sum(rng.choice([1, -1]) * draft.price(3) * each for each in works.values() if draft.maybe(0.3)))
    for total in totals if draft.maybe() else ():
        deviation, square = draft.integer(0, 4), draft.integer(0, 16)
        model.add_abs_equality(deviation, total - 2)
        model.add_multiplication_equality(square, [deviation, deviation])
        draft.costs.append(draft.price(3) * rng.choice([deviation, square]))
    if draft.maybe():
        fewest = draft.integer(0, 4)
        model.add_min_equality(fewest, totals)
        draft.costs.append(draft.price(3) * (draft.largest(totals, 0, 4) - fewest))


def lookups(draft):
    """Products with identifiers, prices from tables and arrays, allowed sequences, and tax that is rounded."""
    rng, model = draft.rng, draft.model
    first = rng.choice([0, 0, 1000, 2**31 - 2, 3 * 10**9, -(2**33), draft.time(0)])
    codes = [first + k * rng.choice([1, 1, draft.coin]) + k for k in range(rng.randint(2, 4))]
    picks = [model.new_int_var_from_domain(cp_model.Domain.from_values(codes), "") for _ in range(rng.randint(2, 3))]
    for pair in pairwise(picks):
        rows = [row for row in product(codes, repeat=2) if draft.maybe(0.7)]
        tariffs = [draft.price() for _ in range(3)]
        price = draft.integer(0, 10 * draft.coin)
        spelling = rng.choice(["table", "table", "element", "forbidden"])
        if spelling == "table":
            shift, keys = rng.choice([0, 0, first]), pair
            if shift:  # the table counts from the first code
                keys = [pick - shift if draft.maybe() else draft.integer(0, max(codes) - shift) for pick in pair]
                for key, pick in zip(keys, pair):
                    model.add(key == pick - shift)
            listed = [(a - shift, b - shift, rng.choice(tariffs)) for a, b in rows]
            table = model.add_allowed_assignments([*keys, price], listed)
            if draft.maybe(0.15):
                table.only_enforce_if(is_listed := draft.boolean())
                draft.costs.append(draft.price() * ~is_listed)
        elif spelling == "element":
            index = draft.integer(0, len(codes) - 1)
            model.add_element(index, codes, pair[0])
            model.add_element(index, [draft.price() if draft.maybe(0.8) else price for _ in codes], price)
        else:
            model.add_forbidden_assignments(pair, rows[::2])
        if draft.maybe(0.3):
            tax, rest = draft.integer(0, 10 * draft.coin), draft.integer(0, 4)
            model.add_division_equality(tax, 19 * price + 50, 100)
            model.add_modulo_equality(rest, price, 5)
            draft.costs += [tax, rest]
        draft.costs.append(price if draft.maybe(0.8) else -price)
    if draft.maybe(0.4):
        states = [rng.choice([0, first]) + 3 * k + k for k in range(3)]
        moves = {(state, code): rng.choice(states) for state in states for code in codes if draft.maybe(0.8)}
        if moves:
            model.add_automaton(picks, states[0], states[1:], [(*key, head) for key, head in moves.items()])
    if draft.maybe(0.2):
        model.add_all_different(picks)
    draft.costs.append(sum(rng.randint(-1, 1) * pick for pick in picks))


def stock(draft):
    """Lots are made with a set-up cost and kept in stock; or deliveries fill a tank."""
    rng, model, unit = draft.rng, draft.model, draft.rng.choice([1, 1, 25])
    if draft.maybe(0.3):
        times, actives = [draft.moment(0, 4) for _ in range(4)], [draft.boolean() for _ in range(4)]
        changes = [unit * rng.choice([-3, -2, -1, 1, 2, 3]) for _ in times]
        model.add_reservoir_constraint_with_active(times, changes, actives, 0, 3 * unit)
        draft.costs += [-draft.price() * active for active in actives]
        draft.costs += [rng.choice([1, -1]) * time for time in times]
        return
    kept = 0
    for _ in range(rng.randint(2, 3)):
        lots = cp_model.Domain.from_intervals([[0, 0], [2 * unit, 6 * unit]] if draft.maybe() else [[0, 6 * unit]])
        made, left, is_run = model.new_int_var_from_domain(lots, ""), draft.integer(0, 6 * unit), draft.boolean()
        model.add(kept + made - left == unit * rng.randint(0, 4))
        draft.at_most_if(made, 0, ~is_run, rng.choice([6 * unit, 10**6, 10**10]))
        draft.costs += [draft.price(9) * unit * is_run, draft.price(2) * left, draft.price(2) * made]
        kept = left


KINDS = {
    kind.__name__: kind for kind in (optional_tasks, flexible_shop, routes, bins, rectangles, roster, lookups, stock)
}


def realistic_model(kind, seed):
    draft = Draft(random.Random(f"{kind} {seed}"))
    KINDS[kind](draft)
    return draft.finished()
