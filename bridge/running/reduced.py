"""A network after its reduction, as engines and verbs need it."""

from collections.abc import Sequence
from functools import cached_property

from arcsieve.models.errors import BackendError
from arcsieve.models.evaluator import holds, violations
from arcsieve.models.expressions import variables_of
from arcsieve.models.lifting import Lifting, restore
from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import Deadline, collector_paused
from arcsieve.native.reducers.pipeline import Pipeline
from arcsieve.native.reducers.steps import checked_steps
from arcsieve.native.reducers.workspace import Workspace


class Reduced:
    """A network after its reduction, as the verbs need it: its variables keep their numbers."""

    def __init__(
        self,
        original: Network,
        keep_all: bool,
        steps: Sequence[str] | str | None,
        deadline: Deadline,
        seed: int,
        stops_at_solution: bool = False,
        cores: int = 1,
    ) -> None:
        steps = checked_steps(steps, keep_all)
        self.original, self.keep_all = original, keep_all
        self.workspace = workspace = Workspace(original, deadline, seed)
        workspace.stops_at_solution, workspace.cores = stops_at_solution, cores
        self.pipeline = Pipeline(workspace)
        with collector_paused():
            if steps is None:
                self.pipeline.run_default(keep_all)
            else:
                self.pipeline.run(steps)
            self.refuted = workspace.refuted
            self.network = original if self.refuted else workspace.network()
        self.solution = None if self.refuted else self._verified_solution()

    def _verified_solution(self) -> list[int] | None:
        values, domains = self.workspace.solution, self.network.domains
        if values is None and all(domain.size == 1 for domain in domains):
            # The steps may not have looked at every constraint, so this one need not be a solution.
            values = self.restore([domain.min for domain in domains])
            return None if any(violations(self.original, values)) else values
        if values is None or not all(holds(assumption, values) for assumption in self.original.assumptions):
            return None
        for violation in violations(self.original, values):
            if self.original.objective and not any(violations(self.original.hard_part(), values)):
                return None  # the steps do not add up costs
            raise BackendError(f"the reducers gave a wrong solution; please report this: {violation}")
        return values

    def follow(self, earlier: "Reduced") -> None:
        """Count in a reduction of another form of the same model, which came first."""
        reports = self.pipeline.reports
        unmatched = list(reports)
        for report in earlier.pipeline.reports:
            if own := next((own for own in unmatched if own.name == report.name), None):
                unmatched.remove(own)
                own.removed += report.removed
                own.seconds += report.seconds
            elif report.removed or earlier.refuted:
                reports.append(report)
        if earlier.refuted:
            self.refuted = True
            self.solution = None

    def restore(self, values: Sequence[int]) -> list[int]:
        return restore(self.workspace.eliminations, values)

    @cached_property
    def lifting(self) -> Lifting:
        """With keep=one, fixed variables go too."""
        domains = self.network.domains
        kept = [x for x, domain in enumerate(domains) if self.keep_all or (domain.size > 1 and not self.refuted)]
        return Lifting(kept, [domain.min for domain in domains], self.workspace.eliminations)

    @collector_paused()
    def standalone(self) -> Network:
        """The network that users get. Domains cannot be empty, so a refuted one has a false constraint instead."""
        if self.refuted:
            refuted = self.original.copy() if self.keep_all else Network()
            refuted.post(0, "the refutation")
            if self.keep_all and self.original.proto is not None:
                from arcsieve.models.formats.cpsat.protos import with_empty_clause

                return refuted.with_proto(with_empty_clause(self.original.proto))
            return refuted
        if self.keep_all:
            return self.network.copy()
        small = self.network.on_variables(self.lifting.kept, self.lifting.fixed)
        return small.with_only(i for i, c in enumerate(small.constraints) if variables_of(c) or not holds(c, ()))
