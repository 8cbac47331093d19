"""`reduce` and `tighten`."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Literal

from arcsieve.bridge.files.loading import Model, as_network, is_cp_model
from arcsieve.bridge.running.one_hot import reduced_with_one_hot
from arcsieve.bridge.running.reduced import Reduced
from arcsieve.bridge.running.request import worker_count
from arcsieve.models.display import notebook_table
from arcsieve.models.domain import Domain
from arcsieve.models.errors import ModelError
from arcsieve.models.evaluator import violations
from arcsieve.models.lifting import Lifting
from arcsieve.models.network import Network, Size
from arcsieve.models.result import Result, Solution, values_in_order
from arcsieve.models.runtime.timing import Deadline, Timings, collector_paused, log
from arcsieve.models.unbounded import require_bounds
from arcsieve.native.recognition.restating import restate
from arcsieve.native.recognition.structures import Gain
from arcsieve.native.reducers.pipeline import StepReport

RESTATING_SHARE = 0.75
"""The most of a time limit that recognition may take. What it finds is worth more than what the steps do."""


class Reduction:
    """What `reduce` did, and the smaller model."""

    def __init__(self, original: Network, reduced: Reduced, findings: list[str], seconds: dict[str, float]) -> None:
        """What was `reduced` starts with the variables of the `original`."""
        self._original = original
        self._reduced = reduced
        self.findings = findings
        """What was recognised in the model, and what was done with it."""
        self.status = "UNSAT" if reduced.refuted else "UNKNOWN" if reduced.solution is None else "SAT"
        self.complete = reduced.pipeline.complete
        """False if a time limit or a budget cut a step short."""
        self.steps: list[StepReport] = reduced.pipeline.reports
        self.solution = None if reduced.solution is None else self._solution_from(reduced.solution)
        """One that a step came across."""
        self.before = original.size
        self.seconds = seconds

    @cached_property
    def network(self) -> Network:
        return self._reduced.standalone()

    @property
    def after(self) -> Size:
        return Size(0, 0, 0) if self._reduced.refuted else self.network.size

    @cached_property
    def domains(self) -> dict[str, Domain]:
        """The values left to each variable that is left, by name. All are empty if the model is refuted."""
        if self._reduced.refuted:
            return {variable.name: Domain() for variable in self._original.variables}
        left = zip(self.network.variables, self.network.domains)
        return {variable.name: domain for variable, domain in left if variable.name in self._original}

    def to_cpsat(self) -> Any:
        """A `CpModel` whose first variables are those of `network`, in order."""
        from ortools.sat.python import cp_model

        from arcsieve.models.formats.cpsat.protos import merge_text
        from arcsieve.models.formats.cpsat.writer import model_text

        model = cp_model.CpModel()
        merge_text(model.proto, model_text(self.network))
        return model

    def to_cnf(self) -> Any:
        """A `pysat.formula.CNF`, without the objective. Its `decode(model)` gives the values that `lift` takes."""
        from arcsieve.bridge.backends.sat.encoding import DecodableCnf

        return DecodableCnf(self.network.with_assumptions_posted())

    def lift(self, solution: Any) -> Solution:
        """The original's solution for one of `network`: a `Result`, a mapping, or a solver's list of values."""
        reduced = self._reduced
        if reduced.refuted:
            raise ModelError("the model is refuted, so there is no solution to lift")
        if not isinstance(solution, Result | Mapping):
            solution = list(solution)[: len(self.network.variables)]
        return self._solution_from(reduced.lifting.lift(values_in_order(self.network, solution)))

    def _solution_from(self, values: list[int]) -> Solution:
        own = values[: len(self._original.domains)]
        for violation in violations(self._original, own):
            raise ModelError(f"this is not a solution of the reduced model: {violation}")
        return Solution(self._original, own)

    def _repr_html_(self) -> str:
        steps = ((step.name, step.removed, step.eliminated, step.seconds) for step in self.steps)
        return notebook_table(repr(self)[1:-1], ("step", "values removed", "variables removed", "seconds"), steps)

    def __repr__(self) -> str:
        return f"<Reduction {self.status}: {self.before.values} values to {self.after.values}>"


def lifting_of(reduction: Reduction) -> Lifting:
    return reduction._reduced.lifting


def reduce(
    model: Model,
    keep: Literal["all", "one"] = "all",
    steps: Sequence[str] | str | None = None,
    time_limit: float | None = None,
    *,
    seed: int = 0,
    workers: int | None = None,
) -> Reduction:
    """Shrink a model.

    `keep="all"` keeps every solution and variable. `keep="one"` keeps satisfiability and the optimum, may restate the
    model and remove variables, and needs `lift`. Named `steps` run once each, in order, without a budget and alone.
    """
    _check_keep(keep)
    timings, deadline = Timings(), Deadline(time_limit)
    with timings.phase("read"):
        network = as_network(model).copy()
    require_bounds(network)
    with timings.phase("reduce"):
        restated, changes = _restated(network, deadline) if keep == "one" and steps is None else (network, [])
        reduced, findings = reduced_with_one_hot(restated, keep == "all", steps, deadline, seed, worker_count(workers))
    return Reduction(network, reduced, changes + findings, timings.finished())


def _check_keep(keep: str) -> None:
    if keep not in ("all", "one"):
        raise ModelError(f"keep is 'all' or 'one', not {keep!r}")


def _restated(network: Network, deadline: Deadline) -> tuple[Network, list[str]]:
    """With what was changed. The network itself, unless a change is expected to pay."""
    restatement = restate(network, deadline.within(RESTATING_SHARE * deadline.remaining))
    if restatement.gain is Gain.NONE:
        return network, []
    return restatement.whole(network.hints), [structure.finding for structure in restatement.structures]


@collector_paused()
def tighten(
    model: Any,
    *,
    keep: Literal["all", "one"] = "all",
    steps: Sequence[str] | str | None = None,
    time_limit: float | None = None,
    seed: int = 0,
) -> Any:
    """A copy of a `CpModel` that has its variables at their indices, with smaller domains.

    With `keep="all"` it has the same constraints, objective and solutions. With `keep="one"` it has the same status and
    optimum, and each of its solutions is one of the model; but constraints may be replaced, variables added and
    symmetric solutions dropped. CP-SAT allows no empty domain, so a model that is refuted gains one empty clause.
    """
    _check_keep(keep)
    if not is_cp_model(model):
        raise ModelError("tighten takes a cp_model.CpModel; for anything else use reduce(model).to_cpsat()")
    deadline = Deadline(time_limit)
    network = as_network(model)
    if keep == "one":
        restated, changes = _restated(network, deadline)
        if changes and (exported := _exported(restated, model)) is not None:
            for change in changes:
                log.info("found %s", change)
            # Smaller domains alone do not speed CP-SAT up, so only steps that the user names are worth their time.
            return exported if steps is None else tighten(exported, steps=steps, time_limit=deadline.limit, seed=seed)
    from arcsieve.models.formats.cpsat.protos import set_domains

    tight = model.clone()  # first, so that the time it takes comes out of the limit
    reduced, _ = reduced_with_one_hot(network, True, steps, deadline, seed)
    if reduced.refuted:
        tight.add_bool_or([])
    else:
        set_domains(tight.proto, ((x, d) for x, d in enumerate(reduced.network.domains) if d != network.domains[x]))
    return tight


def _exported(restated: Network, model: Any) -> Any | None:
    """With the model's names and search strategies. None if CP-SAT refuses it: a sum may have grown too large."""
    from ortools.sat.python import cp_model

    from arcsieve.models.formats.cpsat import protos
    from arcsieve.models.formats.cpsat.writer import exported_text

    exported = cp_model.CpModel()
    strategies = "".join(f"\nsearch_strategy {{{strategy}}}" for strategy in model.proto.search_strategy)
    protos.merge_text(exported.proto, exported_text(restated) + strategies)
    exported.proto.name = model.proto.name
    for ours, theirs in zip(exported.proto.variables, model.proto.variables):
        ours.name = theirs.name
    return None if exported.validate() else exported
