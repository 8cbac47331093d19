"""Lets the reducers work on the variables that one-hot Booleans stand for, and carries back what they remove.

Every solution is kept: nothing here looks at the objective or drops a symmetric solution.
"""

from collections.abc import Sequence

from arcsieve.models.domain import Domain
from arcsieve.models.linear import variable_of
from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import Deadline, TimeUpError
from arcsieve.native.recognition.choices import exact_choices
from arcsieve.native.recognition.form import RefutedError
from arcsieve.native.recognition.reading import form_of
from arcsieve.native.recognition.rows import exactly
from arcsieve.native.recognition.weighted import HiddenNetwork


class OneHot:
    def __init__(self, original: Network, hidden: HiddenNetwork) -> None:
        self.original = original
        self.network, _ = hidden.network()
        """The integer model."""
        self._nodes = hidden.nodes
        self.finding = f"{sum(1 for node in hidden.nodes if node.choice)} one-hot choices: reduced as variables"

    def narrowed(self, domains: Sequence[Domain]) -> Network:
        """The original, without the values that the integer model has lost if these are its domains."""
        left = list(self.original.domains)
        for node, domain in zip(self._nodes, domains):
            if node.choice is None:
                left[node.variables[0]] &= domain
                continue
            for value in node.domain - domain:
                literal = node.choice.literals[value]
                left[variable_of(literal)] = exactly(0 if literal >= 0 else 1)
        return self.original.with_domains(left)


def one_hot_of(network: Network, deadline: Deadline) -> OneHot | None:
    """None unless there are choices with relations between them."""
    try:
        form = form_of(network.hard_part().with_assumptions(()), deadline)
        if form is None or len(exact_choices(form)) < 2:
            return None
        hidden = HiddenNetwork(form, {})
        has_relation = any(len(scope) == 2 and scope[0].choice and scope[1].choice for scope in hidden.tables.totals)
        return OneHot(network, hidden) if has_relation else None
    except (RefutedError, TimeUpError):
        return None  # the steps on the Booleans find such a contradiction too
