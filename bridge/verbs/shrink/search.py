"""Delta debugging over a model's constraints, variables, domains and tuples, for as long as one run stays at fault.

A wrong claim comes with a verified solution against it. Every cut keeps that solution, so a trial needs only the
suspect's run and the evaluator.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from arcsieve.bridge.backends import BACKENDS, checked_options
from arcsieve.bridge.backends.protocol import Task
from arcsieve.bridge.evidence.outcome import Outcome, best_of
from arcsieve.bridge.evidence.verdict import REDUCERS
from arcsieve.bridge.files.loading import Model, as_network
from arcsieve.bridge.processes.pool import CANNOT_START
from arcsieve.bridge.running.engines import Engine, Shape
from arcsieve.bridge.running.portfolio import Portfolio
from arcsieve.bridge.running.request import Request, worker_count
from arcsieve.bridge.verbs.check.checking import PATIENCE, CrossCheck, backends_named, note_hangs
from arcsieve.bridge.verbs.check.plan import CORE, ON_TRIAL
from arcsieve.bridge.verbs.deletion import T, deletions
from arcsieve.bridge.verbs.shrink.specimens import NetworkSpecimen, Specimen
from arcsieve.models.domain import Domain
from arcsieve.models.errors import BackendError, ModelError
from arcsieve.models.network import Network, Size
from arcsieve.models.runtime.timing import Deadline, TimeUpError, Timings, log

PIECES = 8
"""A round tries to remove a domain in this many pieces."""
LEAST_TRIAL_SECONDS = 0.5
WRONG_CLAIM, WRONG_SOLUTION, CRASH = "rules out a solution", "gives a wrong solution", "crashes or hangs"


@dataclass(frozen=True)
class Shrunk:
    """A small model on which a backend is at fault."""

    backend: str | None
    """None if no backend is at fault on the model that was given."""
    fault: str | None
    network: Network
    before: Size
    complete: bool
    """False if it was stopped while more might go."""
    script: str | None = field(default=None, repr=False)
    """For a fault of CP-SAT, a Python program that shows it and needs only ortools."""
    seconds: dict[str, float] = field(default_factory=dict, repr=False)

    @property
    def after(self) -> Size:
        return self.network.size


def shrink(
    model: Model,
    backends: Sequence[str] | str | None = None,
    *,
    time_limit: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    params: Any = None,
    anonymize: bool = False,
) -> Shrunk:
    """Run `check`, and cut the model down while a disagreement or a crash stays.

    The time limit or Ctrl-C gives the smallest model so far.
    """
    stages = shrinking(model, backends, time_limit, workers, seed, params, anonymize)
    best = next(stages)
    try:
        for best in stages:  # noqa: B007
            pass
    except KeyboardInterrupt:
        log.warning("interrupted; this is the smallest model so far")
    return best


def shrinking(
    model: Model,
    backends: Sequence[str] | str | None,
    time_limit: float | None,
    workers: int | None,
    seed: int,
    params: Any,
    anonymize: bool,
) -> Iterator[Shrunk]:
    """Ever smaller models, the one that was given first."""
    timings = Timings()
    chosen = list(CORE) if backends is None else backends_named(backends)
    options = checked_options({"params": params})
    with timings.phase("read"):
        network = as_network(model)
    deadline = Deadline(time_limit)
    task = Task(network, workers=worker_count(workers), seed=seed, options=options)
    request = Request.of(task, deadline.within(deadline.remaining / 2))
    original = request.original
    cross_check = CrossCheck(request, chosen, timings)
    cross_check.run()
    outcomes, report = cross_check.outcomes(), cross_check.report()
    best = best_of(outcomes)
    suspects = [outcome for outcome in outcomes if outcome.is_contradicted_by(best)]
    suspects = suspects or [outcome for outcome in outcomes if outcome.status == "ERROR"]
    if not suspects:
        if report.verdict != "AGREE":
            raise BackendError(f"the check is inconclusive, and shows no fault: {report.reason}")
        yield Shrunk(None, None, original, original.size, True, seconds=timings.finished())
        return
    suspect = suspects[0]
    if suspect.failure is not None and suspect.failure.reason.startswith(CANNOT_START):  # no model is to blame for that
        raise BackendError(f"{suspect.backend}: {suspect.failure.reason}")
    engines = (engine for engine, run in cross_check.portfolio.entered.items() if run.outcome is suspect)
    engine = next((engine for engine in engines if not engine.makes), Engine(BACKENDS["mac"], Shape.REDUCED))
    hunt = _Hunt(request, engine, suspect, best, deadline)
    name = REDUCERS if report.wrong == [REDUCERS] else suspect.backend

    def snapshot(complete: bool) -> Shrunk:
        specimen = hunt.specimen.anonymous() if anonymize else hunt.specimen
        return Shrunk(
            name, hunt.fault, specimen.network, original.size, complete, hunt.script(specimen), timings.finished()
        )

    yield snapshot(False)
    try:
        for _ in hunt.cuts():
            log.debug("shrink: %d variables, %d values, %d constraints", *hunt.specimen.network.size)
            yield snapshot(False)
    except TimeUpError:
        return
    yield snapshot(True)


class _Hunt:
    def __init__(
        self, request: Request, engine: Engine, suspect: Outcome, best: Outcome | None, deadline: Deadline
    ) -> None:
        self.task = request.task
        self.engine = engine
        self.deadline = deadline
        self.last = suspect
        self.trial_seconds = max(LEAST_TRIAL_SECONDS, 2 * suspect.seconds)
        self.witness = None
        if suspect.gave_non_solution:
            self.fault = WRONG_SOLUTION
        elif best is not None and suspect.is_contradicted_by(best):
            self.fault = WRONG_CLAIM
            self.witness = best.values
        else:
            self.fault = CRASH
        self.specimen: Specimen = NetworkSpecimen(request.task.network)
        if "params" in engine.backend.options and engine.on is Shape.ORIGINAL:
            self._take_as_proto(request.original)

    def _take_as_proto(self, original: Network) -> None:
        from arcsieve.bridge.verbs.shrink.protos import ProtoSpecimen
        from arcsieve.models.formats.cpsat import protos
        from arcsieve.models.formats.cpsat.writer import model_text

        if original.proto is not None:
            self.specimen = ProtoSpecimen(protos.from_bytes(original.proto))
            return
        exported, witness = ProtoSpecimen(protos.message_of(protos.wrapper_of(model_text(self.specimen.network)))), None
        if self.witness is not None:  # the export has auxiliary variables, which the solution lacks
            from arcsieve.bridge.verbs.solve import solve

            fixed = exported.network.hard_part()
            given = [Domain.between(value, value) for value in self.witness]
            fixed = fixed.with_domains([*given, *fixed.domains[len(given) :]])
            witness = list(map(int, (solve(fixed, "mac", self.deadline.limit).solution or {}).values()))
        if witness != [] and self._is_faulty(exported, witness):
            self.specimen, self.witness = exported, witness

    def script(self, specimen: Specimen) -> str | None:
        if isinstance(specimen, NetworkSpecimen):
            return None
        from arcsieve.bridge.backends.cpsat.parameters import parameter_text, standard_parameters
        from arcsieve.bridge.verbs.shrink.script import script_for
        from arcsieve.models.evaluator import cost_of
        from arcsieve.models.formats.cpsat.protos import from_bytes

        network, witness = specimen.network, self.witness
        objective = None if witness is None else network.objective_value(cost_of(network, witness))
        maximises = network.objective is not None and network.objective.scale < 0
        parameters = parameter_text(standard_parameters(self.task) | self.task.options["params"])
        message = from_bytes(network.proto or b"")
        return script_for(message, parameters, self.fault, witness, objective, maximises, self.last.non_solution)

    def cuts(self) -> Iterator[None]:
        """Pauses after each cut, until a whole round makes none."""
        before = None
        while self.specimen is not before:
            before = self.specimen
            for kind in ("constraints", "extras", "terms", "tuples"):
                yield from self._cut(self.specimen.parts(kind), partial(_without_parts, kind))
                yield from self._drop_unused_variables()
            for pieces in (1, PIECES):
                yield from self._cut(self._pieces(pieces), _without_values)

    def _cut(self, parts: list[T], without: Callable[[Specimen, set[T]], Specimen]) -> Iterator[None]:
        base, everything = self.specimen, set(parts)

        def is_enough(kept: list[T]) -> bool:
            self.deadline.poll()
            if is_faulty := self._is_faulty(smaller := without(base, everything.difference(kept)), self.witness):
                self.specimen = smaller
            return is_faulty

        for _ in deletions(parts, is_enough):
            yield

    def _drop_unused_variables(self) -> Iterator[None]:
        if len(used := self.specimen.used_variables()) < len(self.specimen.network.variables):
            smaller, witness = self.specimen.with_variables(used), self.witness and [self.witness[x] for x in used]
            if self._is_faulty(smaller, witness):
                self.specimen, self.witness = smaller, witness
                yield

    def _pieces(self, count: int) -> list[tuple[int, Domain]]:
        """Each domain in slices, less the value that must stay."""
        pieces = []
        for x, domain in enumerate(self.specimen.network.domains):
            stays = self.witness[x] if self.witness else domain.min
            rest = domain - Domain.between(stays, stays)
            if rest.size <= count:
                pieces += [(x, Domain.between(value, value)) for value in rest]
            else:
                step = (rest.max - rest.min) // count + 1
                slices = (rest & Domain.between(low, low + step - 1) for low in range(rest.min, rest.max + 1, step))
                pieces += [(x, piece) for piece in slices if piece]
        return pieces

    def _is_faulty(self, specimen: Specimen, witness: list[int] | None) -> bool:
        try:
            evidence = Outcome(network := specimen.network, "")
            if witness is not None:
                evidence.offer(witness)
                if evidence.values is None:
                    return False
            outcome = self._run(network, evidence)
        except ModelError:
            return False
        is_crash = outcome.status == "ERROR" and not outcome.gave_non_solution
        is_claim = not outcome.gave_non_solution and witness is not None and outcome.is_contradicted_by(evidence)
        if is_faulty := {CRASH: is_crash, WRONG_CLAIM: is_claim, WRONG_SOLUTION: outcome.gave_non_solution}[self.fault]:
            self.last = outcome
        return is_faulty

    def _run(self, network: Network, evidence: Outcome) -> Outcome:
        """The suspect's run again, or that of the reducers if it ends with them."""
        plan = [self.engine] if self.engine.on is Shape.ORIGINAL else [ON_TRIAL, self.engine]
        request = Request.of(replace(self.task, network=network), self.deadline.within(len(plan) * self.trial_seconds))
        known = [evidence] if self.engine.is_aimed else []
        with Portfolio(replace(request, is_cross_check=True), plan, Timings(), known) as portfolio:
            portfolio.patience = PATIENCE
            for _ in portfolio.events():
                pass
        note_hangs(portfolio)
        outcomes = portfolio.board.outcomes
        return outcomes[-1] if outcomes else Outcome(network, self.engine.backend.name)


def _without_parts(kind: str, specimen: Specimen, parts: set[tuple[int, int]]) -> Specimen:
    return specimen.without(kind, parts)


def _without_values(specimen: Specimen, pieces: set[tuple[int, Domain]]) -> Specimen:
    domains = list(specimen.network.domains)
    for x, piece in pieces:
        domains[x] -= piece
    return specimen.with_domains(domains)
