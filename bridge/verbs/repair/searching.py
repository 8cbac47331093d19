"""The search for the cheapest repair, and for alternatives to it.

The levers of a conflict are let loose first, since that search is small and often finds the best. Then all are, to beat
that or to prove it the least. Each alternative keeps to one of the groups that are blamed.
"""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from fractions import Fraction
from functools import cache

from arcsieve.bridge.backends import BACKENDS
from arcsieve.bridge.verbs.explain.bounds import far_enough
from arcsieve.bridge.verbs.explain.explanation import Argument
from arcsieve.bridge.verbs.explain.grouping import Grouping
from arcsieve.bridge.verbs.explain.oracle import Oracle
from arcsieve.bridge.verbs.repair import limits
from arcsieve.bridge.verbs.repair.elastic import CHANGES, DISTANCE, TOLL, Fix, elastic_program
from arcsieve.bridge.verbs.repair.levers import Lever
from arcsieve.models.errors import BackendError, ModelError
from arcsieve.models.runtime.timing import Deadline


def _floor(levers: Sequence[Lever], argument: Argument | None) -> int:
    """Of the distance of a repair. A count's shortfall must be made up, and each lever adds only its weight in it."""
    if argument is None or argument.is_conditional or not all(lever.is_limit for lever in levers):
        return 0
    shares = argument.shares
    gains = [Fraction(shares[lever.part].weight, lever.weight) for lever in levers if lever.part in shares]
    return math.ceil((argument.needed - argument.available) / max(gains)) if gains else 0


class Repairer:
    """It holds what is known at every moment, so the work may be broken off."""

    def __init__(self, oracle: Oracle, levers: Sequence[Lever], argument: Argument | None) -> None:
        cores = oracle.request.cores
        # One search must have the linear relaxation, or it cannot see that a shortfall has to be made up.
        self.oracle = oracle.tuned(BACKENDS["cpsat"], cores, {"linearization_level": 2} if cores == 1 else {})
        self.levers = levers
        self.argument = argument
        self.fixes: list[Fix] = []
        self.is_proved = False
        """That no fix is cheaper than the best, or that there is none."""
        self._pools = [levers]
        """The levers of the best repair, and those of each alternative."""
        grouping = Grouping(oracle.subject)
        self._key = cache(lambda lever: (lever.is_limit, grouping.key(lever.part)))
        shortfall = argument.needed - argument.available if argument else 0
        farthest = max(far_enough(size for lever in levers for size in lever.sizes), 2 * shortfall)
        self._reach = farthest * max((lever.weight for lever in levers), default=1)

    @property
    def repairs(self) -> list[Fix]:
        """The best, and then alternatives that change other groups."""
        found = filter(None, map(self._best_by, self._pools))
        cheapest: dict[Hashable, Fix] = {}
        for fix in sorted(found, key=lambda fix: fix.cost):
            cheapest.setdefault(frozenset(map(self._key, fix.shifts)), fix)
        return list(cheapest.values())[: 1 + limits.MOST_ALTERNATIVES]

    def run(self, deadline: Deadline) -> None:
        blamed = {*self.argument.constraints, *self.argument.edges} if self.argument else set()
        suspects = [lever for lever in self.levers if lever.part in blamed]
        self._cheapest(suspects, deadline.share(limits.SUSPECTS_SHARE))
        self.is_proved = self._cheapest(self.levers, deadline.share(limits.MAIN_SHARE))
        for pool in [self.levers, *self._groups_of(suspects or self.levers)]:
            if pool is not self.levers and (pool[0].is_limit or len(self.repairs) < 2):
                self._pools.append(pool)
                self._cheapest(pool, deadline.within(limits.ALTERNATIVE_SECONDS))
            if (fix := self._best_by(pool)) is not None:
                self._minimise(list(fix.shifts), CHANGES, deadline.within(limits.TIDYING_SECONDS))

    def _groups_of(self, suspects: Sequence[Lever]) -> list[list[Lever]]:
        """Limits come first, and then the groups of which the fewest are suspects."""
        counts = Counter(map(self._key, suspects))
        chosen = sorted(counts, key=lambda key: (not key[0], counts[key]))[: limits.MOST_ALTERNATIVES + 1]
        return [[lever for lever in self.levers if self._key(lever) == key] for key in chosen]

    def _best_by(self, levers: Sequence[Lever]) -> Fix | None:
        allowed = set(levers)
        return min((fix for fix in self.fixes if allowed.issuperset(fix.shifts)), key=lambda f: f.cost, default=None)

    def _cheapest(self, levers: Sequence[Lever], deadline: Deadline) -> bool:
        """Whether the best fix by these levers is then proved so, or there is proved to be none."""
        only_limits = [lever for lever in levers if lever.is_limit]
        is_proved = self._minimise(only_limits, DISTANCE, deadline) if only_limits else False
        if self._best_by(only_limits) or len(only_limits) == len(levers) > 0:
            return is_proved
        is_proved = self._minimise(levers, TOLL, deadline.share(limits.DEFINITIONS_SHARE))
        return self._minimise(levers, DISTANCE, deadline) and is_proved if self._best_by(levers) else is_proved

    def _minimise(self, levers: Sequence[Lever], goal: int, deadline: Deadline, reach: int | None = None) -> bool:
        subject, known = self.oracle.subject, self._best_by(levers)
        floor = (0, _floor(levers, self.argument), 1)[goal]
        if (known and known.cost[goal] <= floor) or deadline.passed:
            return known is not None and known.cost[goal] <= floor
        # No lever of a cheaper fix moves further than all of the known one's together.
        reach = reach or max(known.cost[DISTANCE] if known else 0, 0 if known and goal != TOLL else self._reach)
        try:
            board = self.oracle.solve(elastic_program(subject, levers, goal, reach, known), deadline, enough=floor)
        except (BackendError, ModelError):
            # Wide domains can overflow a product, say. Shorter moves are then tried, which prove nothing.
            if known is None and reach <= 1:
                raise
            if known is None:
                self._minimise(levers, goal, deadline, math.isqrt(reach))
            return False
        if board.values is None:
            return board.status == "UNSAT" and known is None
        values = board.values[: len(subject.domains)]
        self.fixes.append(fix := Fix(values, {lever: shift for lever in levers if (shift := lever.shift(values))}))
        if goal == DISTANCE and known is None and fix.cost[DISTANCE] > reach:
            return self._minimise(levers, goal, deadline)
        return board.status == "OPTIMUM" or fix.cost[goal] <= floor
