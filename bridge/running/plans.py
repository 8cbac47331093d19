"""Which engines suit which models. The choice rests on structure alone; who gets the cores is up to the scheduler."""

from collections.abc import Iterator
from dataclasses import replace

from arcsieve.bridge.backends import BACKENDS
from arcsieve.bridge.backends.cpsat.searches import SMALL_MODEL
from arcsieve.bridge.backends.protocol import Backend
from arcsieve.bridge.running import tuning
from arcsieve.bridge.running.engines import LAST, Engine, Role, Shape
from arcsieve.bridge.running.request import Request
from arcsieve.bridge.running.views import CPSAT_APART, REDUCING, RESTATING
from arcsieve.models.profile import Profile, profile_of
from arcsieve.models.runtime.threads import core_count

ALONGSIDE = {"log_search_progress": False, "num_workers": 1, "num_search_workers": 0}
"""For a run of CP-SAT on one thread, whatever the user has set for the main one."""
FOR_PROOF = {"for_proof": True}
_FIXED_SEARCH = {"search_branching": "FIXED_SEARCH", "keep_all_feasible_solutions_in_presolve": True}


def automatic_plan(request: Request) -> list[Engine]:
    if request.is_for_cpsat_alone:
        floor = replace(_cpsat(request, Role.FLOOR), params=_FIXED_SEARCH if request.is_search_fixed else {})
        return [floor, *_reserves(request)]
    plan = list(_on_relations(request) if suits_reducers(request) else _led_by_cpsat(request))
    if not request.reduces:
        plan = [_on_original(engine) for engine in plan if engine.on in (Shape.ORIGINAL, Shape.REDUCED)]
        return [engine for engine in plan if not engine.makes]
    return plan


def plan_for_one(backend: Backend, request: Request) -> list[Engine]:
    engine = Engine(backend, threads=request.cores, options=FOR_PROOF, is_named=True)
    if not request.reduces:
        return [engine]
    return [replace(REDUCING, threads=request.cores), replace(engine, on=Shape.REDUCED)]


def suits_reducers(request: Request) -> bool:
    """Tables, cost tables and constraints on pairs do. A user who names steps wants them run on anything."""
    network = request.task.network
    profile = profile_of(network)
    if profile.is_weighted or (request.steps is not None and request.reduces):
        return True
    if _is_for_cpsat(profile):
        return False
    if not network.is_flattened:
        return True
    # In a flattened model, a row on a Boolean is a clause or a big-M, and an enforced row is a definition.
    has_few_booleans = profile.booleans <= (1 - tuning.MOSTLY) * profile.variables
    return has_few_booleans and profile.relations - profile.enforced_rows >= tuning.MOSTLY * profile.parts


def is_restated(request: Request) -> bool:
    """A network of tables hides nothing, and a user who names steps wants those alone."""
    network = request.task.network
    profile = profile_of(network)
    is_tables = not network.is_flattened and profile.relations >= tuning.MOSTLY * profile.parts
    is_bare = profile.is_weighted or (is_tables and not _is_for_cpsat(profile))
    return request.reduces and request.steps is None and not is_bare


def _is_for_cpsat(profile: Profile) -> bool:
    is_mostly_sums = profile.has_objective and 2 * profile.long_sums > profile.parts
    return profile.has_scheduling or profile.has_routing or profile.wide_domains > 0 or is_mostly_sums


def _led_by_cpsat(request: Request) -> Iterator[Engine]:
    profile = profile_of(request.task.network)
    if request.is_repeatable:
        yield from _restated_in_turn(request)
        yield replace(_cpsat(request, Role.FLOOR), after=LAST, options=FOR_PROOF)
    else:
        if profile.parts <= SMALL_MODEL and not request.chooses_searches:
            yield replace(_cpsat(request, Role.BET), options=FOR_PROOF)
        yield _cpsat(request, Role.FLOOR)
        yield from _restated_bets(request)
        yield from _side_bets(request, profile)
        yield from _heuristics(request, profile, tuning.SATISFYING_HEAD_START)
    yield from _reserves(request)


def _on_relations(request: Request) -> Iterator[Engine]:
    """The reducers and our own solvers come first. A model that was written for CP-SAT also goes to it at once."""
    network = request.task.network
    profile = profile_of(network)
    own = Engine(
        BACKENDS["btd" if profile.is_weighted else "mac"], Shape.REDUCED, share=4 if profile.is_weighted else 1
    )
    sat = Engine(BACKENDS["sat"], Shape.REDUCED, after=tuning.HEAD_START if profile.has_objective else 0)
    # CP-SAT's neighbourhood search needs a second thread.
    threads = min(request.cores, max(2 if profile.has_objective and not profile.is_weighted else 1, request.cores - 2))
    cpsat = Engine(BACKENDS["cpsat"], Shape.REDUCED, after=tuning.HEAD_START, threads=threads, options=FOR_PROOF)
    if request.is_repeatable:
        yield from _restated_in_turn(request)
        first_try = replace(own, slices=None if profile.is_weighted else tuning.MAC_TRY)
        yield from (replace(engine, after=LAST) for engine in (REDUCING, first_try, cpsat, sat, own))
        return
    if network.is_flattened and request.steps is None:
        yield replace(_cpsat(request, Role.FLOOR), threads=request.cores if profile.has_objective else threads)
        yield from (replace(REDUCING, after=tuning.HEAD_START, trial=request.trial), own, sat)
    else:
        yield from (replace(REDUCING, threads=request.cores), own, sat, replace(cpsat, share=threads))
    if is_restated(request):
        yield from _restated_bets(request)
    yield from _heuristics(request, profile, tuning.RELATIONS_HEAD_START)


def _cpsat(request: Request, role: Role, on: Shape = Shape.ORIGINAL) -> Engine:
    """The floor gets no parameter of ours but the precautions."""
    if on is Shape.PARTS:
        quiet = {"log_search_progress": False}
        return Engine(
            CPSAT_APART, on, role, threads=request.cores, trial=request.trial, params=quiet, options=FOR_PROOF
        )
    options = {} if on is Shape.ORIGINAL else FOR_PROOF
    return Engine(BACKENDS["cpsat"], on, role, threads=request.cores, trial=request.trial, options=options)


def _alongside(engine: Engine, after: float) -> Engine:
    return replace(engine, role=Role.TURNS, after=after, threads=1, share=tuning.IDLE_SHARE, params=ALONGSIDE)


def _restated_bets(request: Request) -> Iterator[Engine]:
    """A restated model that loses its bet goes on beside the floor, since it may still have the first proof."""
    if not is_restated(request):
        return
    optimises = request.original.objective is not None
    after = tuning.OPTIMISING_HEAD_START if optimises else tuning.SATISFYING_HEAD_START
    yield replace(RESTATING, after=after, share=tuning.IDLE_SHARE, trial=request.trial)
    yield Engine(BACKENDS["btd"], Shape.WEIGHTED, share=tuning.IDLE_SHARE, trial=request.trial)
    yield _alongside(_cpsat(request, Role.BET, Shape.DIFFERENT), 0)
    for shape in (Shape.BETTER, Shape.PARTS):
        bet = _cpsat(request, Role.BET, shape)
        yield from (bet, replace(_alongside(bet, 2 * request.trial), trial=0)) if optimises else [_alongside(bet, 0)]


def _restated_in_turn(request: Request) -> Iterator[Engine]:
    if is_restated(request):
        yield replace(RESTATING, options={"share": tuning.RESTATING_SHARE_ON_ONE_CORE})
        yield Engine(BACKENDS["btd"], Shape.WEIGHTED, after=LAST, slices=tuning.BTD_TRY)
        yield from (replace(_cpsat(request, Role.TURNS, shape), after=LAST) for shape in (Shape.BETTER, Shape.PARTS))


def _side_bets(request: Request, profile: Profile) -> Iterator[Engine]:
    bet = Engine(BACKENDS["mac"], after=tuning.STALL, share=tuning.IDLE_SHARE, trial=request.trial)
    if profile.machines and not (profile.resources or profile.has_routing or profile.booleans):
        yield replace(bet, after=5 * tuning.HEAD_START, slices=tuning.SHOP_TRY)
    elif not profile.has_objective and not _is_for_cpsat(profile):
        yield replace(bet, backend=BACKENDS["sat"], share=10 * tuning.IDLE_SHARE)


def _heuristics(request: Request, profile: Profile, satisfying_head_start: float) -> Iterator[Engine]:
    """Every backend that says that it suits the model, with a seed for every other core."""
    head_start = max(tuning.OPTIMISING_HEAD_START, tuning.PROOF_HEAD_START * request.trial)
    after = head_start if profile.has_objective else satisfying_head_start
    trial = tuning.HEURISTIC_TRIALS * request.trial
    for backend in filter(lambda backend: backend.suits and backend.suits(profile), BACKENDS.values()):
        engine = Engine(backend, after=after, share=tuning.HEURISTIC_SHARE, trial=trial)
        if backend.polishes:
            engine = Engine(backend, after=tuning.STALL + trial, share=tuning.IDLE_SHARE, trial=request.trial / 2)
        yield from (replace(engine, seed=seed) for seed in range(max(1, min(request.cores, core_count()) // 2)))


def _reserves(request: Request) -> Iterator[Engine]:
    objective = request.original.objective
    if request.host is not None and objective is not None and objective.is_fine and not request.stopping.with_cpsat:
        yield replace(_cpsat(request, Role.FLOOR), after=LAST)
    yield from (Engine(BACKENDS[name], role=Role.RESERVE) for name in ("mac", "sat"))


def _on_original(engine: Engine) -> Engine:
    return replace(engine, on=Shape.ORIGINAL)
