"""Decides whether some of a model's constraints can hold together."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from arcsieve.bridge.backends import BACKENDS
from arcsieve.bridge.backends.protocol import Place
from arcsieve.bridge.processes.pool import wait_until_warm
from arcsieve.bridge.verbs.explain import limits
from arcsieve.bridge.verbs.explain.subject import Subject
from arcsieve.bridge.verbs.solve import solve
from arcsieve.models.domain import Domain
from arcsieve.models.errors import ModelError
from arcsieve.models.result import values_in_order
from arcsieve.models.runtime.timing import Deadline


class Trial(NamedTuple):
    status: str
    values: list[int] | None = None
    """A verified solution, with a value for every variable of the model."""


@dataclass(frozen=True)
class Oracle:
    subject: Subject
    backend: str
    workers: int | None = None
    seed: int = 0
    params: Mapping[str, Any] = field(default_factory=dict)
    reduces: bool = False

    def allow(self, seconds: float, deadline: Deadline) -> Deadline:
        """These seconds begin once the engine's worker is up. On a busy machine its start could use them all."""
        backend = BACKENDS.get(self.backend)
        if backend is not None and backend.place is Place.WORKER and isinstance(backend.source, str):
            wait_until_warm(backend.source, deadline)
        return deadline.within(seconds)

    def ask(self, numbers: Iterable[int], deadline: Deadline, wider: Mapping[int, Domain] | None = None) -> Trial:
        """The premises hold too. `wider` replaces some domains."""
        subject = self.subject
        chosen = sorted({*numbers, *subject.premises})
        network = subject.network.with_only(chosen).with_hints({})
        if wider:
            network = network.with_domains(wider.get(x, domain) for x, domain in enumerate(subject.domains))
        used = list(range(len(subject.domains)))
        if len(chosen) <= limits.COMPACTED_CONSTRAINTS:
            used = subject.variables(chosen)
            network = network.on_variables(used)
        try:
            result = solve(
                network, self.backend, deadline.limit, self.workers, self.seed, reduce=self.reduces, params=self.params
            )
        except ModelError:  # wider domains may overflow, and a second engine may not take the model
            return Trial("UNSUPPORTED")
        if result.solution is None:
            return Trial(result.status)
        values = subject.network.bounds.low.tolist()
        for x, value in zip(used, values_in_order(network, result)):
            values[x] = value
        return Trial(result.status, values)
