"""The definitions, written for clarity over sets of values. A result of None means that a domain became empty."""

import itertools

from arcsieve.models.evaluator import holds
from arcsieve.models.expressions import variables_of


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
    while all(domains):
        found = next(((x, a) for x, domain in enumerate(domains) for a in domain if doomed(domains, x, a)), None)
        if found is None:
            return domains
        domains[found[0]].remove(found[1])
    return None


def arc_consistent(relations, domains):
    domains, before = [set(domain) for domain in domains], None
    while domains != before:
        before = [set(domain) for domain in domains]
        for scope, allowed in relations:
            live = [row for row in allowed if all(value in domains[x] for x, value in zip(scope, row))]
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
