"""Finds the structures of a model, rewrites its normal form with each, and offers the shapes that engines need."""

from collections.abc import Callable, Mapping
from functools import cached_property

from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import Deadline, TimeUpError, collector_paused
from arcsieve.native.recognition.exclusions import find_exclusive_jobs
from arcsieve.native.recognition.form import Form, RefutedError
from arcsieve.native.recognition.objective import find_named_objective
from arcsieve.native.recognition.pairs import find_agreements
from arcsieve.native.recognition.parts import Parts, parts_of
from arcsieve.native.recognition.positions import find_position_tour
from arcsieve.native.recognition.ranks import find_routes
from arcsieve.native.recognition.reading import form_of
from arcsieve.native.recognition.structures import Gain, Structure
from arcsieve.native.recognition.successors import find_successor_tour
from arcsieve.native.recognition.symmetry import find_value_symmetry
from arcsieve.native.recognition.thresholds import MOST_CONSTRAINTS
from arcsieve.native.recognition.time_steps import find_time_indexed_tasks
from arcsieve.native.recognition.weighted import weighted_view
from arcsieve.native.recognition.writing import ORIGIN, Restated, core_view, whole_network

RECOGNISERS: tuple[Callable[[Form], Structure | None], ...] = (
    find_named_objective,
    find_time_indexed_tasks,
    find_exclusive_jobs,
    find_successor_tour,
    find_routes,
    find_position_tour,
    find_agreements,
    find_value_symmetry,
)
"""Each reads the form as the structures of the earlier ones have rewritten it, so symmetry comes last."""


class Restatement:
    """A model stated again. Each shape has its status and optimum, but may lack solutions: none serves to enumerate.

    Copies of a network that differ in their hints share one restatement, so a shape gets its hints from the caller.
    """

    def __init__(self, original: Network) -> None:
        self.structures: list[Structure] = []
        self.findings: list[str] = []
        """In plain words: the structures, and then the parts and the weighted network."""
        self.is_refuted = False
        self.is_complete = True
        """False if the deadline passed. Then nothing was found."""
        self.weighted: Restated | None = None
        """The hidden network, if it is one of cost tables on pairs."""
        self.parts: Parts | None = None
        self._original = original.copy()  # the caller's network may grow later
        self._form: Form | None = None
        """Kept only if a structure has rewritten it."""

    @property
    def gain(self) -> Gain:
        """What CP-SAT can expect from `core` or `whole`."""
        return max((structure.gain for structure in self.structures), default=Gain.NONE)

    @collector_paused()
    def whole(self, hints: Mapping[int, int]) -> Network:
        """The user's variables at their numbers, then auxiliaries. A solution's first values solve the original."""
        if self.is_refuted:
            refuted = self._original.with_only(())
            refuted.post(0, ORIGIN)
            return refuted
        return whole_network(self._form, self._original, hints) if self._form else self._original.with_hints(hints)

    @cached_property
    @collector_paused()
    def core(self) -> Restated:
        """`whole` without the variables that follow from the others, which only slow a solver down."""
        if self._form and not self._original.assumptions:
            return core_view(self._form, self._original)
        count = len(self._original.domains)
        return Restated(self.whole({}), lift=lambda values: list(values[:count]))

    def _rewrite(self, form: Form) -> None:
        for recognise in RECOGNISERS:
            form.deadline.poll()
            if (structure := recognise(form)) is not None:
                form.source = structure.provenance.constraints
                structure.rewrite(form)
                form.settle()
                self.structures.append(structure)
                self.findings.append(structure.finding)
        if not self._original.assumptions:
            self.parts = parts_of(form, self._original)
            if self.parts:
                self.findings.append(self.parts.finding)
            if weighted := weighted_view(form, self._original):
                self.weighted, finding = weighted
                self.findings.append(finding)
        form.deadline = Deadline()
        form.settle()  # drops the surveys, which are large
        self._form = form if self.structures else None


@collector_paused()
def restate(network: Network, deadline: Deadline | None = None) -> Restatement:
    """It is computed once for a network, unless the deadline passes first.

    Under assumptions the result holds whichever of them are made, and has no parts and no weighted network.
    """
    try:
        return network.derived("restatement", lambda: _restatement_of(network, deadline or Deadline()))
    except TimeUpError:
        unfinished = Restatement(network)
        unfinished.is_complete = False
        return unfinished


def _restatement_of(network: Network, deadline: Deadline) -> Restatement:
    restatement = Restatement(network)
    try:
        if len(network.constraints) <= MOST_CONSTRAINTS and (form := form_of(network, deadline)):
            restatement._rewrite(form)
    except RefutedError:
        restatement = Restatement(network)
        restatement.is_refuted = True
        restatement.findings = ["constraints that contradict each other: no solution"]
    return restatement
