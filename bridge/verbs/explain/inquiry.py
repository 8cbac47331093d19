"""The search for an explanation. What it holds is sound after each step, so it may be broken off."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from arcsieve.bridge.verbs.explain import limits
from arcsieve.bridge.verbs.explain.arguments import Argument
from arcsieve.bridge.verbs.explain.bounds import blamed_edges
from arcsieve.bridge.verbs.explain.counting import counting_argument
from arcsieve.bridge.verbs.explain.grouping import Grouping
from arcsieve.bridge.verbs.explain.minimising import Minimiser
from arcsieve.bridge.verbs.explain.oracle import Oracle
from arcsieve.bridge.verbs.explain.overloads import overload
from arcsieve.bridge.verbs.explain.propagation import Propagation
from arcsieve.bridge.verbs.explain.rows import rows_of
from arcsieve.bridge.verbs.explain.subject import Edge, Subject
from arcsieve.bridge.verbs.solve import solve
from arcsieve.models.errors import BackendError
from arcsieve.models.result import values_in_order
from arcsieve.models.runtime.timing import Deadline, TimeUpError, collector_paused, log, now

_LIGHT = {"symmetry_level": 0, "cp_model_probing_level": 0}
_FOR_COUNTING = {**_LIGHT, "linearization_level": 2}
_FOR_PROPAGATION = {**_LIGHT, "linearization_level": 0, "use_overload_checker_in_cumulative": True}
"""The trials on an argument's constraints are many and easy, so CP-SAT gets only what that argument needed."""


@collector_paused()
def argument_for(subject: Subject, numbers: Sequence[int], deadline: Deadline) -> Argument | None:
    """Why these constraints and the premises cannot hold, if there is a simple reason."""
    numbers = [*numbers, *subject.premises]
    with suppress(TimeUpError):
        rows = rows_of(subject, numbers, deadline.poll)
        propagation = Propagation(subject, rows)
        found = propagation.refutation(deadline.poll) or overload(propagation, numbers, deadline)
        return found or counting_argument(subject, rows, deadline)
    return None


class Inquiry:
    def __init__(self, oracle: Oracle, deadline: Deadline) -> None:
        self.oracle = oracle
        self.subject = oracle.subject
        self.grouping = Grouping(self.subject)
        self.deadline = deadline
        self.status = "UNKNOWN"
        self.values: list[int] | None = None
        self.core: list[int] = []
        self.edges: list[Edge] = []
        self.argument: Argument | None = None
        self.is_minimal = False
        self.is_confirmed = False
        self._limit = deadline.limit
        self._trial_seconds = limits.TRIAL_SECONDS
        self._is_refuted_by_engine = False
        """Whether the oracle has refuted `core`."""

    def refute(self) -> None:
        everything = range(self.subject.count)
        log.debug("explain: looking for a simple argument")
        self._adopt(argument_for(self.subject, everything, self.deadline.within(self.deadline.remaining / 2)))
        if self.argument is None:
            self.core = list(everything)
            self._solve_whole()
            return
        self.core = self._own(self.argument)
        self.status = "UNSAT"
        if self.oracle.backend == "auto":
            ours = _FOR_COUNTING if self.argument.shares else _FOR_PROPAGATION
            self.oracle = replace(self.oracle, backend="cpsat", workers=1, params={**ours, **self.oracle.params})

    def _own(self, argument: Argument) -> list[int]:
        return [number for number in argument.constraints if number < self.subject.count]

    def _adopt(self, argument: Argument | None) -> None:
        self.argument = argument
        self.edges = [] if argument is None else argument.edges

    def _solve_whole(self) -> None:
        """The user's own CP-SAT model is solved where it can be: that is the form which they saw refuted."""
        subject, oracle = self.subject, self.oracle
        network, params = subject.network, dict(oracle.params)
        if subject.original.proto is not None and not subject.premises:
            network = subject.original
            params["stop_after_first_solution"] = True
        log.debug("explain: solving")
        start = now()
        result = solve(network, oracle.backend, self.deadline.limit, oracle.workers, oracle.seed, params=params)
        if result.status in ("ERROR", "UNSUPPORTED"):
            raise BackendError(f"{result.backend}: {result.reason}")
        if result.solution is not None:
            self.status = "SAT"
            self.values = values_in_order(network, result)
        elif result.status == "UNSAT":
            self.status = "UNSAT"
            self._is_refuted_by_engine = True
            self._trial_seconds = max(limits.TRIAL_SECONDS, limits.TRIAL_FACTOR * (now() - start))
            if oracle.backend == "auto":
                self.oracle = self._oracle_like(result.backend)

    def _oracle_like(self, winner: str) -> Oracle:
        """The trials go to the engine that refuted the model."""
        if winner in ("cpsat", "mac"):
            return replace(self.oracle, backend=winner)
        if winner == "reduce" and self.subject.original.proto is not None:
            return replace(self.oracle, backend="cpsat")
        return replace(self.oracle, reduces=True)

    def minimise(self) -> None:
        minimiser = Minimiser(self.oracle, self.core, self._minimising_deadline(), self._trial_seconds)
        if self._limit is None:
            minimiser.stalls_left = limits.MOST_STALLS
        try:
            with suppress(TimeUpError):
                if self.argument is None:
                    minimiser.drop_groups(self.grouping.of(minimiser.kept))
                    minimiser.follow_engine()
                minimiser.delete(1 if self.argument else max(1, len(minimiser.kept) // 2))
                while not minimiser.is_minimal and minimiser.has_timed_out:
                    minimiser.trial_seconds *= 4
                    minimiser.delete(1)
        finally:
            self._is_refuted_by_engine |= len(minimiser.kept) < len(self.core)
            self.core = sorted(minimiser.kept)
            self.is_minimal = minimiser.is_minimal

    def _minimising_deadline(self) -> Deadline:
        if self.argument is None:
            return self.deadline.within(limits.MINIMISING_SHARE * self.deadline.remaining)
        return self.deadline.within(max(limits.POLISHING_SECONDS, limits.POLISHING_SHARE * (self._limit or 0)))

    def conclude(self) -> None:
        """Settles on an argument or else on the bounds, and gets a second refutation of the set."""
        first = self.argument
        if first is not None and len(self._own(first)) == len(self.core):
            is_argued = True
        else:
            again = argument_for(self.subject, self.core, self.deadline.within(limits.COUNTING_SECONDS))
            is_argued = again is not None
            is_close = first is not None and len(self._own(first)) <= limits.ARGUMENT_SURPLUS * len(self.core)
            if not (first is not None and is_close and (first.shares or again is None)):
                self._adopt(again)
                if again is not None and len(self._own(again)) < len(self.core):
                    self.core = self._own(again)
                    self._is_refuted_by_engine = False
        if self.argument is None:
            self.blame_bounds()
        if not is_argued:
            self.is_confirmed = self._is_refuted_by(self._second_engine())
        else:
            self.is_confirmed = self._is_refuted_by_engine or self._is_refuted_by(self.oracle)

    def blame_bounds(self) -> None:
        deadline = self.deadline.within(min(limits.BOUNDS_SECONDS, self.deadline.remaining / 2))
        self.edges = blamed_edges(self.oracle, self.grouping, self.core, deadline)

    def _second_engine(self) -> Oracle:
        return replace(self.oracle, backend="mac" if self.oracle.backend == "sat" else "sat", reduces=False)

    def _is_refuted_by(self, oracle: Oracle) -> bool:
        status = oracle.ask(self.core, oracle.allow(limits.CONFIRMING_SECONDS, self.deadline)).status
        if status == "SAT":
            raise BackendError(f"{oracle.backend} satisfies constraints that were refuted; run check on this model")
        return status == "UNSAT"
