"""Who takes part in a cross-check, and in what order they get the cores."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from arcsieve.bridge.backends import BACKENDS
from arcsieve.bridge.backends.protocol import Backend
from arcsieve.bridge.backends.suitability import second_opinions
from arcsieve.bridge.evidence.verdict import NO_FAMILY
from arcsieve.bridge.running.engines import Engine, Shape
from arcsieve.bridge.running.plans import ALONGSIDE, FOR_PROOF, is_restated, suits_reducers
from arcsieve.bridge.running.request import Request
from arcsieve.bridge.running.views import CPSAT_APART, REDUCING, RESTATING
from arcsieve.models.profile import profile_of

FIRST_ANSWER = 1.0
"""Seconds for which CP-SAT has every core. The others do far better once they have only its answer to refute."""
RESTATE_AFTER = 0.5
"""Seconds without an answer, after which a restated model may well have the first."""
NEXT_OPINION = 1.5
"""Seconds after which one more engine joins those that have not finished."""
NEXT_OPINION_PER_PART = 3e-5
"""A large model keeps each engine busy for longer, and takes much memory in each."""
SHARES = (18, 10, 6, 4)
"""Of the second opinions, the likeliest first. Each of the ten or so later runs has 1, and seldom concludes."""
FIRST_SHARE = 24
CORE = tuple(BACKENDS[name] for name in ("cpsat", "sat", "mac", "btd"))
"""These run on the reduced network too, and get to finish on a small model even when they are not needed."""
ON_TRIAL = replace(REDUCING, share=SHARES[0], options={"is_on_trial": True})
"""The reducers do not stop at a solution, since they are being checked too."""
_CPSAT = CORE[0]


def check_plan(request: Request, named: Sequence[Backend] | None, has_claim: bool, waits: bool) -> list[Engine]:
    """Each backend that the user names runs on the original and on the reduced network."""
    if named is not None:
        originals = [_on_original(request, backend, has_claim) for backend in named]
        engines = [*originals, *_on_reduced(request, named)]
        return _in_turn(request, [replace(engine, is_named=not engine.makes) for engine in engines], 0)

    opinions = [BACKENDS[name] for name in second_opinions(profile_of(request.original))]
    originals = [_on_original(request, backend, has_claim) for backend in opinions]
    originals[: len(SHARES)] = [replace(engine, share=share) for engine, share in zip(originals, SHARES)]
    reduced = _on_reduced(request, [*(backend for backend in opinions if backend in CORE), *[_CPSAT] * (not has_claim)])
    challengers = [] if waits else list(_challengers(request))
    restated = list(_on_restated(request)) if is_restated(request) else []
    if has_claim:
        return [
            *_in_turn(request, [*originals[:2], *challengers[:1], *originals[2:], *reduced, *challengers[1:]], 0),
            *restated,
        ]

    first = replace(_on_original(request, _CPSAT, has_claim), share=FIRST_SHARE)
    if suits_reducers(request):  # the reducers and our own engines are likelier than CP-SAT to have the first answer
        leaders = [replace(engine, share=SHARES[0]) for engine in reduced[:2]]
        rest = _in_turn(request, [*originals[1:], *reduced[2:], *challengers], NEXT_OPINION)
        return [first, *leaders, originals[0], *restated, *rest]
    # The user's run may lack the search that proves the answer.
    tuned = Engine(replace(_CPSAT, name="cpsat-tuned"), after=FIRST_ANSWER, threads=request.cores, share=FIRST_SHARE)
    rest = _in_turn(request, [*originals[:3], *challengers, *originals[3:], *reduced], FIRST_ANSWER)
    return [first, rest[0], *restated, *[replace(tuned, options=FOR_PROOF)] * (not waits), *rest[1:]]


def _in_turn(request: Request, engines: list[Engine], first: float) -> list[Engine]:
    """Each joins when a core is free, or a while after the one before."""
    patience = NEXT_OPINION + NEXT_OPINION_PER_PART * profile_of(request.original).parts
    times = (first + place * patience for place in range(len(engines)))
    return [replace(engine, after=after, fills_in=True) for engine, after in zip(engines, times)]


def _on_original(request: Request, backend: Backend, has_claim: bool) -> Engine:
    """CP-SAT's run is the user's own, and an external solver gets the user's own file: a fault may depend on that."""
    is_users_run = not has_claim and not backend.aims and not backend.has_kernels
    return Engine(backend, threads=request.cores, as_written=is_users_run, is_aimed=backend.aims, options=FOR_PROOF)


def _on_reduced(request: Request, backends: Sequence[Backend]) -> list[Engine]:
    engines = [Engine(backend, Shape.REDUCED, options=FOR_PROOF) for backend in backends]
    return [ON_TRIAL, *engines] if request.reduces else []


def _on_restated(request: Request) -> Iterator[Engine]:
    """CP-SAT, and an exact engine of another family. Either can second a proof that was given on the original."""
    cpsat = Engine(_CPSAT, threads=request.cores, share=FIRST_SHARE, options=FOR_PROOF)
    yield replace(RESTATING, after=RESTATE_AFTER, fills_in=True, share=FIRST_SHARE)
    yield Engine(BACKENDS["btd"], Shape.WEIGHTED, share=FIRST_SHARE)
    yield replace(cpsat, backend=CPSAT_APART, on=Shape.PARTS, params={"log_search_progress": False})
    yield replace(cpsat, on=Shape.BETTER)
    yield replace(cpsat, on=Shape.DIFFERENT, threads=1, share=1)
    yield from (Engine(BACKENDS["sat"], shape) for shape in (Shape.BETTER, Shape.DIFFERENT))


def _challengers(request: Request) -> Iterator[Engine]:
    """They can show an answer to be wrong, but never confirm it."""
    yield Engine(replace(BACKENDS["local"], family=NO_FAMILY), trial=request.trial)
    variant = replace(_CPSAT, family=NO_FAMILY)
    if request.original.objective is not None:
        neighbourhoods = {**ALONGSIDE, "use_lns_only": True, "interleave_search": True}
        yield Engine(replace(variant, name="cpsat-lns", proves=False), params=neighbourhoods)
    yield Engine(replace(variant, name="cpsat-no-presolve"), as_written=True, params={"cp_model_presolve": False})
