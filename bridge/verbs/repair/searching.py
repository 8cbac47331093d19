"""The search for the cheapest repair, and for alternatives to it.

The levers of the conflicts are let loose first, since that search is small and often finds the best. Then all are, to
beat that or to prove it the least. Each alternative keeps to one of the groups that each conflict blames.
"""

import math
from collections import defaultdict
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
from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import Deadline, log

_ON_ONE_CORE = {"linearization_level": 2}
"""One search must have the linear relaxation, or it cannot see that a shortfall has to be made up."""
_FOR_SOLUTIONS = {"linearization_level": 1, "cp_model_probing_level": 0, "max_presolve_iterations": 1}
"""Until there is a fix: CP-SAT's usual searches, which descend faster than those that we choose for a proof."""


def _floor(levers: Sequence[Lever], arguments: Sequence[Argument]) -> int:
    """Of the distance of a repair by limits. Arguments add up where they have no lever in common.

    Each needs some lever to move. A count needs its shortfall made up, to which a lever adds only its weight in it.
    """
    floor, taken = 0, set[Lever]()
    for argument in arguments if all(lever.is_limit for lever in levers) else ():
        own = _blamed(levers, argument)
        if own and taken.isdisjoint(own):
            taken.update(own)
            if argument.shares and not any(row.when for row in argument.rows):  # else a literal may turn a row off
                gain = max(Fraction(argument.shares[lever.part].weight, lever.weight) for lever in own)
                floor += math.ceil(argument.shortfall / gain)
            else:
                floor += min(lever.weight for lever in own)
    return floor


def _part(deadline: Deadline, share: float) -> Deadline:
    return deadline.within(max(share * deadline.remaining, limits.SHORTEST_SEARCH))


def _blamed(levers: Sequence[Lever], argument: Argument) -> list[Lever]:
    """In the argument's order, in which the bound that its conclusion breaks is the first."""
    lever_of = {lever.part: lever for lever in levers}
    return [lever_of[part] for part in [*argument.edges, *argument.constraints] if part in lever_of]


class Repairer:
    """It holds what is known at every moment, so the work may be broken off."""

    def __init__(self, oracle: Oracle, levers: list[Lever], arguments: Sequence[Argument]) -> None:
        self.oracle = oracle
        self.levers = levers
        self.arguments = sorted(arguments, key=lambda argument: not argument.shares)  # a count gives the higher floor
        self.fixes: list[Fix] = []
        self.is_proved = False
        """That no fix is cheaper than the best, or that there is none."""
        self.failure: Exception | None = None
        self._pools = [levers]
        """The levers of the best repair, and those of each alternative."""
        grouping = Grouping(oracle.subject)
        self._key = cache(lambda lever: (lever.is_limit, grouping.key(lever.part)))
        shortfall = max((argument.shortfall for argument in arguments), default=0)
        farthest = max(far_enough({size for lever in levers for size in lever.sizes}), 2 * shortfall)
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
        # A count spreads the blame over all its groups. In a chain it is mostly one that has the mistake.
        blamed = [(argument.shares, self._groups(_blamed(self.levers, argument))) for argument in self.arguments]
        chosen = {lever for shares, groups in blamed for group in groups[: None if shares else 1] for lever in group}
        if suspects := [lever for lever in self.levers if lever in chosen]:
            self._cheapest(suspects, _part(deadline, limits.SUSPECTS_SHARE))
        self.is_proved = self._cheapest(self.levers, _part(deadline, limits.MAIN_SHARE))
        self._tidy(self.levers, deadline)
        if self.fixes and self.repairs[0].shifts and not deadline.passed:
            self._seek_alternatives([groups for _, groups in blamed] or [self._groups(self.levers)], deadline)

    def _groups(self, levers: Sequence[Lever]) -> list[list[Lever]]:
        """Limits come first and what can only be dropped last. Among those, the smallest group is the first."""
        groups: dict[Hashable, list[Lever]] = defaultdict(list)
        for lever in levers:
            groups[self._key(lever)].append(lever)
        return sorted(groups.values(), key=lambda group: (not group[0].is_limit, not group[0].moves, len(group)))

    def _seek_alternatives(self, blamed: list[list[list[Lever]]], deadline: Deadline) -> None:
        """Each try lets loose all that is like one group of each conflict. Definitions are tried only for a choice."""
        for place in range(min(1 + limits.MOST_ALTERNATIVES, max(map(len, blamed)))):
            examples = [group[0] for groups in blamed for group in groups[: place + 1][-1:]]
            if not deadline.passed and (all(lever.is_limit for lever in examples) or len(self.repairs) < 2):
                keys = set(map(self._key, examples))
                self._pools.append(pool := [lever for lever in self.levers if self._key(lever) in keys])
                self._cheapest(pool, deadline.within(limits.ALTERNATIVE_SECONDS))
                self._tidy(pool, deadline)

    def _tidy(self, levers: Sequence[Lever], deadline: Deadline) -> None:
        """The same cost, with fewer of the same levers."""
        if (fix := self._best_by(levers)) is not None:
            self._minimise(list(fix.shifts), CHANGES, deadline.within(limits.TIDYING_SECONDS))

    def _best_by(self, levers: Sequence[Lever]) -> Fix | None:
        allowed = set(levers)
        return min((fix for fix in self.fixes if allowed.issuperset(fix.shifts)), key=lambda f: f.cost, default=None)

    def _cheapest(self, levers: Sequence[Lever], deadline: Deadline) -> bool:
        """Whether the best fix by these levers is then proved so, or there is proved to be none."""
        only_limits = [lever for lever in levers if lever.is_limit]
        is_proved = self._minimise(only_limits, DISTANCE, deadline) if only_limits else False
        if self._best_by(only_limits) or len(only_limits) == len(levers) > 0:
            return is_proved
        is_proved = self._minimise(levers, TOLL, _part(deadline, limits.DEFINITIONS_SHARE))
        return self._minimise(levers, DISTANCE, deadline) and is_proved if self._best_by(levers) else is_proved

    def _minimise(self, levers: Sequence[Lever], goal: int, deadline: Deadline, reach: int | None = None) -> bool:
        if not all(_blamed(levers, argument) for argument in self.arguments):
            return True  # they do not touch one of the conflicts
        subject, floor = self.oracle.subject, (0, _floor(levers, self.arguments), 1)[goal]
        if goal == DISTANCE and floor and not self._best_by(levers) and not deadline.passed:
            # The floor can often be met. An engine that is asked for just that is far quicker than one that descends.
            program, distance = elastic_program(subject, levers, goal, floor, None)
            program.post(distance <= floor, "the floor")
            self._solve(program, levers, _part(deadline, limits.FLOOR_SHARE), floor)
        known = self._best_by(levers)
        if (known and known.cost[goal] <= floor) or deadline.passed:
            return known is not None and known.cost[goal] <= floor
        # No lever of a cheaper fix moves further than all of the known one's together.
        reach = reach or max(known.cost[DISTANCE] if known else 0, 0 if known and goal != TOLL else self._reach)
        program, cost = elastic_program(subject, levers, goal, reach, known)
        program.minimize(cost)
        status = self._solve(program, levers, deadline, floor)
        if (best := self._best_by(levers)) is None and status == "ERROR" and reach > 1:
            # Wide domains can overflow a product, say. Shorter moves are then tried, which prove nothing.
            self._minimise(levers, goal, deadline, math.isqrt(reach))
        if best is None:
            return status == "UNSAT"
        if goal == DISTANCE and best.cost[DISTANCE] > reach:
            return self._minimise(levers, goal, deadline)
        return status == "OPTIMUM" or best.cost[goal] <= floor

    def _solve(self, program: Network, levers: Sequence[Lever], deadline: Deadline, floor: int) -> str:
        log.debug("repair: changing some of %d constraints and bounds", len(levers))
        cores = self.oracle.request.cores
        params = _ON_ONE_CORE if cores == 1 else {} if self._best_by(levers) else _FOR_SOLUTIONS
        try:
            board = self.oracle.tuned(BACKENDS["cpsat"], cores, params).solve(program, deadline, enough=floor)
        except (BackendError, ModelError) as error:
            self.failure = error
            return "ERROR"
        if board.values is not None:
            values = board.values[: len(self.oracle.subject.domains)]
            self.fixes.append(Fix(values, {lever: shift for lever in levers if (shift := lever.shift(values))}))
        return board.status
