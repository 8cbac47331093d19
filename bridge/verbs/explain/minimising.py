"""Makes a conflict minimal, finds the bounds that it rests on, and has it refuted a second time."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from arcsieve.bridge.backends import BACKENDS
from arcsieve.bridge.running.plans import suits_reducers
from arcsieve.bridge.verbs.explain import limits
from arcsieve.bridge.verbs.explain.bounds import blamed_edges
from arcsieve.bridge.verbs.explain.conflicts import Conflict, arguments_for
from arcsieve.bridge.verbs.explain.oracle import Answer
from arcsieve.bridge.verbs.explain.walking import Walk
from arcsieve.models.errors import BackendError, ModelError
from arcsieve.models.evaluator import holds
from arcsieve.models.runtime.timing import Deadline, TimeUpError, log


def polish(conflict: Conflict, deadline: Deadline, seconds: float, most_stalls: float) -> None:
    """Minimising gets at most these seconds, and ends once that many trials have been undecided."""
    with suppress(TimeUpError):
        Minimiser(conflict, deadline.share(limits.MINIMISING_SHARE).within(seconds), most_stalls).run()
    _conclude(conflict, deadline)


class Minimiser:
    """A constraint counts as needed only once there is a verified solution of all the others."""

    def __init__(self, conflict: Conflict, deadline: Deadline, most_stalls: float) -> None:
        self.conflict = conflict
        self.subject = conflict.oracle.subject
        self.deadline = deadline
        self.stalls_left = most_stalls

    def run(self) -> None:
        conflict = self.conflict
        pending = conflict.numbers[::-1]  # the later ones are likelier to state the data, and so the mistake
        is_blind = conflict.argument is None and len(pending) > limits.MANY_CONSTRAINTS
        if is_blind and suits_reducers(conflict.oracle.request):
            pending = self._by_failures()
        self._delete(pending, stride=1 if conflict.argument else max(1, len(pending) // 2))
        conflict.is_minimal = True

    def _by_failures(self) -> list[int]:
        """First those on whose variables MAC fails most (Hemery and others, 2006)."""
        from arcsieve.native.engine.store import Store
        from arcsieve.native.search.driver import Mac

        subject, numbers = self.subject, list(self.conflict.numbers)
        deadline = self.deadline.within(self.conflict.oracle.seconds)
        with suppress(TimeUpError, ModelError):
            network = subject.network.with_only([*numbers, *subject.premises])
            store = Store(network, deadline, most_parts=10 * len(numbers) + 5_000)
            before = store.engine.weight.copy()
            if store.propagate():
                next(Mac(store).solutions(deadline, limits.WEIGHING_WORK), None)
            failures = (store.engine.weight - before).tolist()
            numbers.sort(key=lambda number: -min((failures[x] for x in subject.scope(number)), default=0))
        return numbers

    def _delete(self, pending: list[int], stride: int) -> None:
        """Tries to delete the last `stride` constraints at once: more after a success, and fewer after a failure."""
        walk = None
        while pending:
            dropped = pending[-stride:]
            rest = set(self.conflict.numbers).difference(dropped)
            is_walked = stride == 1 and walk is not None and walk.satisfies(rest)
            answer = Answer("SAT") if is_walked else self._narrow_to(rest)
            if answer.status == "UNSAT" or (answer.status == "SAT" and stride == 1):
                del pending[-stride:]
            elif (values := answer.values) is not None:
                if len(broken := [n for n in dropped if not holds(self.subject.conditions[n], values)]) == 1:
                    pending.remove(broken[0])
            elif stride == 1:
                pending.insert(0, pending.pop())  # its turn comes again, with more time
            if answer.values is not None and stride == 1 and len(rest) < limits.COMPACTED_CONSTRAINTS:
                walk = Walk(self.subject, self.conflict.numbers, answer.values)
            stride = max(1, min(2 * stride, len(pending) // 2) if answer.status == "UNSAT" else stride // 2)

    def _narrow_to(self, numbers: Iterable[int]) -> Answer:
        """These become the conflict, if they are refuted."""
        conflict, kept = self.conflict, sorted(numbers)
        if self.deadline.passed or self.stalls_left <= 0:
            raise TimeUpError
        answer = conflict.oracle.ask(kept, self.deadline)
        if answer.status == "UNSAT":
            conflict.numbers, conflict.family = kept, answer.family
            log.debug("explain: %d constraints", len(kept))
        elif answer.status == "UNKNOWN":
            self.stalls_left -= 1
            conflict.oracle = replace(conflict.oracle, seconds=limits.TRIAL_GROWTH * conflict.oracle.seconds)
        elif answer.status != "SAT":
            self.stalls_left = min(self.stalls_left, limits.MOST_STALLS) - 1
        return answer


def _conclude(conflict: Conflict, deadline: Deadline) -> None:
    """Settles on an argument or else on the bounds. An argument for the very set is one of its two refutations."""
    oracle = replace(conflict.oracle, seconds=limits.CONFIRMING_SECONDS)
    first = argument = conflict.argument
    if conflict.family is not None:
        argument = next(arguments_for(oracle.subject, conflict.numbers, deadline.within(limits.COUNTING_SECONDS)), None)
    if argument is not None and (first is None or (not first.shares and argument.shortfall >= first.shortfall)):
        conflict.adopt(argument)
    if conflict.argument is None:
        conflict.edges = blamed_edges(oracle, conflict.numbers, deadline)
    if argument is None:
        second = next(b for b in BACKENDS.values() if b.is_exact and b.family != conflict.family)
        oracle = replace(oracle, backend=second)
    status = "UNSAT" if argument and conflict.family else oracle.ask(conflict.numbers, deadline).status
    if status == "SAT":
        raise BackendError("a second engine satisfies constraints that were refuted; run check on this model")
    conflict.is_confirmed = status == "UNSAT"
