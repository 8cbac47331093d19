"""The definitions, written for clarity over sets of values. A result of None means that a domain became empty."""

import itertools

from arcsieve.models.evaluator import holds, violations
from arcsieve.models.expressions import variables_of


def solutions(network):
    """What `brute_force` gives, but each constraint is tried as soon as its variables have values."""
    rows = [()]
    lasts = [(max((x.index for x in variables_of(c)), default=0), c) for c in network.constraints]
    for x, domain in enumerate(network.domains):
        due = [condition for last, condition in lasts if last == x]
        rows = [(*row, a) for row in rows for a in domain]
        rows = [row for row in rows if all(holds(condition, row) for condition in due)]
    return {row for row in rows if not any(violations(network, row))}


def relations_of(network):
    """The allowed tuples on each scope. Constraints on one pair merge, as in the engine."""
    relations = {}
    for number, condition in enumerate(network.constraints):
        scope = tuple(sorted(variable.index for variable in variables_of(condition)))
        allowed = {
            row
            for row in itertools.product(*(network.domains[x] for x in scope))
            if holds(condition, dict(zip(scope, row)))
        }
        key = (scope, number if len(scope) > 2 else 0)
        relations[key] = relations.get(key, allowed) & allowed
    return [(scope, allowed) for (scope, _), allowed in relations.items()]


def fixpoint(domains, doomed):
    """Removes one at a time the values for which `doomed(domains, x, value)` holds."""
    domains = [set(domain) for domain in domains]
    before = None
    while domains != before and all(domains):
        before = [set(domain) for domain in domains]
        for x, domain in enumerate(before):
            for a in domain:
                if all(domains) and doomed(domains, x, a):
                    domains[x].remove(a)
    return domains if all(domains) else None


def arc_consistent(relations, domains):
    domains, before = [set(domain) for domain in domains], None
    while domains != before:
        before = [set(domain) for domain in domains]
        for scope, allowed in relations:
            columns = [domains[x] for x in scope]
            live = [row for row in allowed if all(map(set.__contains__, columns, row))]
            for column, x in enumerate(scope):
                domains[x] &= {row[column] for row in live}
    return domains if all(domains) else None


def assigned(domains, x, value):
    return [{value} if y == x else domain for y, domain in enumerate(domains)]


def singleton_consistent(relations, domains):
    return fixpoint(domains, lambda now, x, a: arc_consistent(relations, assigned(now, x, a)) is None)


def compatibility(relations):
    """For a binary network, whether two (variable, value) pairs can stand together."""
    table = dict(relations)

    def compatible(first, second):
        (x, a), (y, b) = sorted((first, second))
        return a == b if x == y else (x, y) not in table or (a, b) in table[x, y]

    return compatible
