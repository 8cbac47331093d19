"""Shrinks an infeasible set of constraints: by whole groups, by what the engine used, and then by deletion.

A constraint counts as needed only once there is a verified solution of all the others.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from arcsieve.bridge.verbs.explain import limits
from arcsieve.bridge.verbs.explain.asking import ask_worker
from arcsieve.bridge.verbs.explain.oracle import Oracle, Trial
from arcsieve.bridge.verbs.explain.rows import rows_of
from arcsieve.bridge.verbs.explain.walking import Walk
from arcsieve.models.errors import ModelError
from arcsieve.models.evaluator import holds
from arcsieve.models.runtime.timing import Deadline, TimeUpError, log

CORES = "arcsieve.bridge.verbs.explain.cores"


class Minimiser:
    """`kept` is infeasible at every moment, so the work may be broken off."""

    def __init__(self, oracle: Oracle, numbers: Iterable[int], deadline: Deadline, trial_seconds: float) -> None:
        self.oracle = oracle
        self.subject = oracle.subject
        self.kept = [number for number in numbers if number < self.subject.count]
        """Those that are likeliest to be needed come first."""
        self.needed: set[int] = set()
        self.deadline = deadline
        self.trial_seconds = trial_seconds
        self.stalls_left = float("inf")
        self.has_timed_out = False
        """Whether more time for each trial could have helped the last `delete`."""
        self._walk: Walk | None = None

    @property
    def is_minimal(self) -> bool:
        return self.needed.issuperset(self.kept)

    def drop_groups(self, groups: Sequence[Sequence[int]]) -> None:
        """The largest first. Halving finds the few that matter among many."""
        pending = [sorted(groups, key=len)]
        while pending:
            some = pending.pop()
            dropped = {number for group in some for number in group}
            if len(dropped) < len(self.kept) and self._try_without(dropped).status == "UNSAT":
                continue
            if len(some) > 1:
                pending += [some[: len(some) // 2], some[len(some) // 2 :]]

    def follow_engine(self) -> None:
        """CP-SAT says which constraints it used. MAC's failures say which matter (Hemery and others, 2006)."""
        if self.oracle.backend != "cpsat":
            if len(self.kept) > limits.MANY_CONSTRAINTS and self.oracle.backend in ("mac", "auto"):
                self._sort_by_involvement()
            return
        while (before := len(self.kept)) > limits.MANY_CONSTRAINTS:
            numbers = [*sorted(self.kept), *self.subject.premises]
            task = (self.subject.network.with_only(numbers).with_hints({}), self.trial_seconds)
            with suppress(ModelError):
                core = ask_worker(CORES, task, self.trial_seconds, self.deadline)
                if core is not None and len(core) < before:
                    self._try_without(set(self.kept).difference(numbers[position] for position in core))
            if 2 * len(self.kept) > before:
                return

    def _sort_by_involvement(self) -> None:
        from arcsieve.native.engine.store import Store
        from arcsieve.native.search.driver import Mac

        network = self.subject.network.with_only([*sorted(self.kept), *self.subject.premises])
        deadline = self.deadline.within(self.trial_seconds)
        with suppress(TimeUpError, ModelError):
            store = Store(network, deadline, most_parts=10 * len(self.kept) + 5_000)
            before = store.engine.weight.copy()
            if store.propagate():
                next(Mac(store).solutions(deadline, limits.WEIGHING_WORK), None)
            failures = (store.engine.weight - before).tolist()
            self.kept.sort(key=lambda number: -min((failures[x] for x in self.subject.scope(number)), default=0))

    def delete(self, stride: int) -> None:
        """Tries to delete `stride` constraints at once: more after a success, and fewer after a failure."""
        undecided: set[int] = set()
        self.has_timed_out = False
        while pending := [n for n in self.kept if n not in self.needed and n not in undecided]:
            self.deadline.poll()
            dropped = pending[-stride:]
            if len(dropped) == 1 and self._walk_shows_needed(dropped[0]):
                self.needed.add(dropped[0])
                continue
            trial = self._try_without(set(dropped))
            if trial.status == "UNSAT":
                stride = max(1, min(2 * stride, len(pending) // 2))
                continue
            stride = max(1, len(dropped) // 2)
            if trial.values is None and len(dropped) == 1:
                undecided.update(dropped)

    def _try_without(self, dropped: set[int]) -> Trial:
        self.deadline.poll()
        if self.stalls_left <= 0:
            raise TimeUpError
        rest = [number for number in self.kept if number not in dropped]
        deadline = self.oracle.allow(self.trial_seconds, self.deadline)
        trial = self.oracle.ask(rest, deadline)
        if trial.status == "UNSAT":
            self.kept = rest
            log.debug("explain: %d constraints", len(rest))
        elif trial.values is None:
            self.stalls_left -= 1
            self.has_timed_out |= trial.status == "UNKNOWN" and deadline.passed
        else:
            self._learn_from(trial.values, dropped)
        return trial

    def _learn_from(self, values: list[int], dropped: set[int]) -> None:
        broken = [number for number in dropped if not holds(self.subject.conditions[number], values)]
        if len(broken) == 1:
            self.needed.update(broken)
        if len(dropped) == 1 and len(self.kept) <= limits.COMPACTED_CONSTRAINTS:
            rows = rows_of(self.subject, [*self.kept, *self.subject.premises], self.deadline.poll)
            self._walk = Walk(self.subject, rows, values)

    def _walk_shows_needed(self, number: int) -> bool:
        others = {*self.kept, *self.subject.premises} - {number}
        if self._walk is None or not self._walk.satisfy(others):
            return False
        return all(holds(self.subject.conditions[other], self._walk.values) for other in others)
