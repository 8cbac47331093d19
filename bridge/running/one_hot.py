"""Reduces a model whose variables are spelled as one-hot Booleans: first as variables, and then as it is written."""

from collections.abc import Sequence
from contextlib import nullcontext

from arcsieve.bridge.running.compiling import compiled_aside
from arcsieve.bridge.running.reduced import Reduced
from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import Deadline
from arcsieve.native.recognition.one_hot import one_hot_of
from arcsieve.native.reducers.declaration import Keeps
from arcsieve.native.reducers.steps import STEPS, checked_steps

MOST_CONSTRAINTS = 50_000
"""For the default steps, which have a budget. Recovering the variables of a larger model takes seconds."""
SHARE = 0.5
"""The most of a time limit that goes to the recovered variables."""


def reduced_with_one_hot(
    network: Network, keep_all: bool, steps: Sequence[str] | str | None, deadline: Deadline, seed: int, cores: int = 1
) -> tuple[Reduced, list[str]]:
    """With the finding, if the recovered variables lost a value. A time limit also binds the wait for kernels."""

    def give_up_at_the_limit() -> None:
        if deadline.passed:
            raise _NoKernelsError

    try:
        with nullcontext() if deadline.limit is None else compiled_aside(give_up_at_the_limit):
            return _reduced(network, keep_all, steps, deadline, seed, cores)
    except _NoKernelsError:
        untouched = Reduced(network, keep_all, [], deadline, seed)
        untouched.pipeline.is_cut_short = True
        return untouched, []


class _NoKernelsError(Exception):
    """It leaves a step halfway, so nothing of that reduction is kept."""


def _reduced(
    network: Network, keep_all: bool, steps: Sequence[str] | str | None, deadline: Deadline, seed: int, cores: int
) -> tuple[Reduced, list[str]]:
    names = checked_steps(steps, keep_all)
    # Only removed values carry back to the Booleans.
    removing = None if names is None else [name for name in names if STEPS[name].keeps is Keeps.ALL]
    is_wanted = len(network.constraints) <= MOST_CONSTRAINTS if removing is None else bool(removing)
    budget = deadline.within(SHARE * deadline.remaining)
    one_hot = one_hot_of(network, budget) if is_wanted else None
    if one_hot is None:
        return Reduced(network, keep_all, names, deadline, seed, cores=cores), []
    hidden = Reduced(one_hot.network, True, removing, budget, seed, cores=cores)
    narrowed = network if hidden.refuted else one_hot.narrowed(hidden.network.domains)
    reduced = Reduced(narrowed, keep_all, [] if hidden.refuted else names, deadline, seed, cores=cores)
    reduced.follow(hidden)
    return reduced, [one_hot.finding] if hidden.refuted or narrowed.domains != network.domains else []
