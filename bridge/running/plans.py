"""Which engines `solve` and `CpSolver` run, and when. The choice rests on the model's structure alone."""

from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from arcsieve.bridge.backends.protocol import Backend
from arcsieve.bridge.running import restated
from arcsieve.bridge.running.entrants import (
    ALWAYS,
    Entrant,
    after_head_start,
    all_cores,
    as_last_resort,
    once_stalled,
    spare_cores,
    two_or_spare_cores,
)
from arcsieve.bridge.running.request import Request
from arcsieve.bridge.running.views import REDUCED
from arcsieve.models.network import Network
from arcsieve.models.profile import profile_of

MOSTLY = 0.9
"""The share of tables and pairs from which the reducers pay."""
ONLY_TRY = 60
"""Slices of work, of some 15 ms each, that MAC gets on one core before CP-SAT has it."""
EASY_SHOP = 0.25
SHOP_TRY = 150
"""After so many seconds, MAC gets so many slices. Its search over the order of tasks proves a shop soon or never."""


class Ground(Enum):
    SHOP = auto()
    """Tasks on machines, with nothing to choose but their order."""
    SCHEDULING = auto()
    """Scheduling, routing, wide domains, or an objective and mostly long sums: CP-SAT's own ground."""
    CP_MODEL = auto()
    """Any other model that was written for CP-SAT or compiled by MiniZinc, unless it is one of tables."""
    CP_MODEL_TABLES = auto()
    TABLES = auto()
    """Tables, all-differents and constraints on pairs."""
    WEIGHTED = auto()
    MIXED = auto()


class Plan(NamedTuple):
    satisfying: list[Entrant]
    optimising: list[Entrant]
    on_one_core: list[Entrant]
    """Nothing in it depends on the clock, so a seed repeats a run."""


CPSAT_FIRST = Entrant("cpsat", cores=all_cores, share=ALWAYS)
STAND_INS = [Entrant("mac", REDUCED, as_last_resort), Entrant("sat", REDUCED)]
"""They make good a failure of CP-SAT's."""
MAC_TRIES_THE_SHOP = Entrant("mac", cue=lambda progress: progress.elapsed >= EASY_SHOP, slices=SHOP_TRY)
BOUND_BY_CORES = Entrant(
    "cpsat",
    cue=once_stalled,
    share=ALWAYS,
    params={**restated.ALONGSIDE, "optimize_with_core": True, "linearization_level": 0, "max_deterministic_time": 2},
)
"""On two cores CP-SAT has no search for unsatisfiable cores, which bounds a count where the relaxation cannot."""
WITHOUT_CPSAT = [Entrant("mac", REDUCED), Entrant("sat", REDUCED)]
CPSAT_ALONE = [CPSAT_FIRST, Entrant("mac", REDUCED, as_last_resort), Entrant("sat", REDUCED, as_last_resort)]
MAC_THEN_CPSAT = [
    Entrant("mac", REDUCED, slices=ONLY_TRY),
    Entrant("cpsat", REDUCED, as_last_resort),
    Entrant("sat", REDUCED, as_last_resort),
]
MAC_LEADS_OPTIMISING = [
    Entrant("mac", REDUCED),
    Entrant("cpsat", REDUCED, after_head_start, two_or_spare_cores, share=2),
    Entrant("sat", REDUCED),
]
BTD_LEADS = [
    Entrant("btd", REDUCED, share=ALWAYS),
    Entrant("cpsat", REDUCED, after_head_start, spare_cores),
    Entrant("sat", REDUCED),
]

PLANS = {
    Ground.SHOP: Plan(
        satisfying=[CPSAT_FIRST, MAC_TRIES_THE_SHOP, *STAND_INS],
        optimising=[CPSAT_FIRST, MAC_TRIES_THE_SHOP, *STAND_INS],
        on_one_core=CPSAT_ALONE,
    ),
    Ground.SCHEDULING: Plan(
        satisfying=[CPSAT_FIRST, *STAND_INS],
        optimising=[CPSAT_FIRST, *STAND_INS],
        on_one_core=CPSAT_ALONE,
    ),
    Ground.CP_MODEL: Plan(
        satisfying=[CPSAT_FIRST, Entrant("sat", cue=once_stalled), Entrant("mac", REDUCED, once_stalled)],
        optimising=[CPSAT_FIRST, BOUND_BY_CORES, *STAND_INS],
        on_one_core=CPSAT_ALONE,
    ),
    Ground.CP_MODEL_TABLES: Plan(
        satisfying=[
            Entrant("cpsat", cores=spare_cores, share=ALWAYS),
            Entrant("mac", REDUCED, after_head_start),
            Entrant("sat", REDUCED, after_head_start),
        ],
        optimising=[
            CPSAT_FIRST,
            Entrant("mac", REDUCED, after_head_start),
            Entrant("sat", REDUCED, after_head_start),
        ],
        on_one_core=MAC_THEN_CPSAT,
    ),
    Ground.TABLES: Plan(
        satisfying=[
            Entrant("mac", REDUCED),
            Entrant("sat", REDUCED),
            Entrant("cpsat", REDUCED, after_head_start, spare_cores),
        ],
        optimising=MAC_LEADS_OPTIMISING,
        on_one_core=MAC_THEN_CPSAT,
    ),
    Ground.WEIGHTED: Plan(
        satisfying=BTD_LEADS,
        optimising=BTD_LEADS,
        on_one_core=[Entrant("btd", REDUCED), *MAC_THEN_CPSAT[1:]],
    ),
    Ground.MIXED: Plan(
        satisfying=[
            Entrant("cpsat", cores=spare_cores),
            Entrant("mac", REDUCED),
            Entrant("sat", REDUCED, after_head_start),
        ],
        optimising=MAC_LEADS_OPTIMISING,
        on_one_core=MAC_THEN_CPSAT,
    ),
}


def ground_of(network: Network) -> Ground:
    profile = profile_of(network)
    if profile.is_weighted:
        return Ground.WEIGHTED
    if profile.machines and not (profile.resources or profile.has_routing or profile.booleans):
        return Ground.SHOP
    if profile.has_scheduling or profile.has_routing or profile.wide_domains:
        return Ground.SCHEDULING
    if profile.has_objective and 2 * profile.long_sums > profile.parts:
        return Ground.SCHEDULING
    relations = profile.tables + profile.all_differents + profile.pairs
    if not network.is_flattened:
        return Ground.TABLES if relations >= MOSTLY * profile.parts else Ground.MIXED
    if profile.booleans > (1 - MOSTLY) * profile.variables:  # a row on a Boolean is a clause or a big-M, no table
        return Ground.CP_MODEL
    # There, an enforced row on two variables is a third variable's definition, and no relation.
    return Ground.CP_MODEL_TABLES if relations - profile.enforced_rows >= MOSTLY * profile.parts else Ground.CP_MODEL


def automatic_plan(request: Request) -> list[Entrant]:
    if request.stopping.with_cpsat:
        return [CPSAT_FIRST]
    # A user who names steps wants them run, and the engines on what they leave.
    ground = ground_of(request.task.network)
    if request.steps is not None and request.reduces and ground is not Ground.WEIGHTED:
        ground = Ground.TABLES
    plan = PLANS[ground]
    if request.cores == 1:
        entrants = plan.on_one_core
    elif request.original.objective is None:
        entrants = plan.satisfying
    else:
        entrants = plan.optimising
    if request.cores > 2:  # CP-SAT has that search among its own
        entrants = [entrant for entrant in entrants if entrant is not BOUND_BY_CORES]
    if not request.reduces:
        return [replace(entrant, on=None) for entrant in entrants]
    return _with_restating(entrants, request) if is_restated(request) else entrants


def is_restated(request: Request) -> bool:
    """A network of tables hides nothing, and a user who names steps wants those alone."""
    is_bare = ground_of(request.task.network) in (Ground.TABLES, Ground.WEIGHTED)
    return request.reduces and request.steps is None and not is_bare


def _with_restating(entrants: list[Entrant], request: Request) -> list[Entrant]:
    first, *rest = entrants
    if request.cores == 1:
        return [*restated.ON_ONE_CORE, replace(first, cue=as_last_resort), *rest, restated.IF_IT_FAILS]
    place = next(
        (i for i, entrant in enumerate(entrants) if entrant.cue in (once_stalled, as_last_resort)), len(entrants)
    )
    if request.original.objective is None:
        return [*entrants[:place], *restated.WHEN_SATISFYING, *entrants[place:]]
    if first is CPSAT_FIRST:
        place = 1
    return [*entrants[:place], *restated.WHEN_OPTIMISING, *entrants[place:], restated.IF_IT_FAILS]


def plan_for_one(backend: Backend, request: Request) -> list[Entrant]:
    return [Entrant(backend, REDUCED if request.reduces else None, cores=all_cores)]
