"""Runs the rules on a model's normal form, and offers the result in each shape that an engine or a user needs."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import Deadline, TimeUpError, collector_paused
from arcsieve.native.recognition.colours import order_colours
from arcsieve.native.recognition.exclusions import add_exclusions
from arcsieve.native.recognition.findings import Finding, Gain
from arcsieve.native.recognition.flows import replace_flows
from arcsieve.native.recognition.form import Form, RefutedError
from arcsieve.native.recognition.named_sums import expand_named_sums
from arcsieve.native.recognition.pairs import merge_pairs
from arcsieve.native.recognition.parts import Parts, parts_of
from arcsieve.native.recognition.positions import replace_positions
from arcsieve.native.recognition.ranks import replace_ranks
from arcsieve.native.recognition.reading import form_of
from arcsieve.native.recognition.successors import replace_successors
from arcsieve.native.recognition.symmetry import order_values
from arcsieve.native.recognition.thresholds import MOST_CONSTRAINTS
from arcsieve.native.recognition.time_steps import replace_time_steps
from arcsieve.native.recognition.value_literals import gather_value_literals
from arcsieve.native.recognition.weighted import weighted_view
from arcsieve.native.recognition.writing import ORIGIN, Restated, core_view, whole_network


class Rule(NamedTuple):
    name: str
    apply: Callable[[Form], list[Finding]]
    """Rewrites the form, leaves it settled, and says in plain words what it found and did."""


RULES = (
    Rule("named sums", expand_named_sums),
    Rule("time steps", replace_time_steps),
    Rule("exclusions", add_exclusions),
    Rule("successors", replace_successors),
    Rule("value literals", gather_value_literals),
    Rule("ranks", replace_ranks),
    Rule("flows", replace_flows),
    Rule("positions", replace_positions),
    Rule("pairs", merge_pairs),
    Rule("symmetry", order_values),
    Rule("colours", order_colours),
)
"""In this order: symmetry is sought last, in the model as the other rules have left it."""


class Restatement:
    """A model stated again. Each shape has its status and optimum, but may lack solutions: none serves to enumerate."""

    def __init__(self, original: Network) -> None:
        self.original = original
        self.changes: list[str] = []
        """In plain words, how `network` differs from the original."""
        self.findings: list[str] = []
        """The changes, and what else was found."""
        self.rules: list[str] = []
        """The names of those that changed the model."""
        self.gain: Gain = Gain.NONE
        """What CP-SAT can expect from `core` or `network`."""
        self.is_refuted = False
        self.is_complete = True
        """False if the deadline passed. Then nothing was found."""
        self.weighted: Restated | None = None
        """The hidden network, if it is one of cost tables on pairs."""
        self.parts: Parts | None = None
        self._form: Form | None = None

    @cached_property
    @collector_paused()
    def network(self) -> Network:
        """The user's variables at their numbers, then auxiliaries. A solution's first values solve the original."""
        if self.is_refuted:
            refuted = self.original.with_only(())
            refuted.post(0, ORIGIN)
            return refuted
        return whole_network(self._form, self.original) if self._form and self.rules else self.original

    @cached_property
    @collector_paused()
    def core(self) -> Restated:
        """`network` without the variables that follow from the others, which only slow a solver down."""
        if self._form and self.rules and not self.original.assumptions:
            return core_view(self._form, self.original)
        count = len(self.original.domains)
        return Restated(self.network, lift=lambda values: list(values[:count]))

    def _recognise(self, deadline: Deadline) -> None:
        form = form_of(self.original, deadline)
        if form is None:
            return
        for rule in RULES:
            deadline.poll()
            if findings := rule.apply(form):
                self.changes += [finding.text for finding in findings]
                self.gain = max(self.gain, *(finding.gain for finding in findings))
                self.rules.append(rule.name)
        self.findings = list(self.changes)
        if not self.original.assumptions:
            if parts := parts_of(form, self.original):
                self.parts = parts[0]
                self.findings.append(parts[1])
            if weighted := weighted_view(form, self.original):
                self.weighted = weighted[0]
                self.findings.append(weighted[1])
        form.deadline = Deadline()
        self._form = form


@collector_paused()
def restate(network: Network, deadline: Deadline | None = None) -> Restatement:
    """Under assumptions the result holds whichever of them are made, and has no parts and no weighted network."""
    restatement = Restatement(network)
    if len(network.constraints) > MOST_CONSTRAINTS:
        return restatement
    try:
        restatement._recognise(deadline or Deadline())
    except TimeUpError:
        restatement = Restatement(network)
        restatement.is_complete = False
    except RefutedError:
        restatement = Restatement(network)
        restatement.is_refuted = True
        restatement.changes = restatement.findings = ["constraints that contradict each other: no solution"]
        restatement.rules = ["normal form"]
    return restatement
