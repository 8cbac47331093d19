"""Judges the runs of a cross-check by evidence, never by vote: a verified solution beats any claim against it."""

import math
from collections.abc import Sequence

from arcsieve.bridge.evidence.board import ROUNDED, Board
from arcsieve.bridge.evidence.outcome import Outcome
from arcsieve.bridge.evidence.report import Report, Run
from arcsieve.models.network import Network

REDUCERS = "reduce"
NO_FAMILY = ""
"""That of a run which can show a fault, but whose agreement counts for nothing."""


def verdict_of(board: Board) -> tuple[str, str | None]:
    """With its reason."""
    for outcome in board.outcomes:
        if outcome not in board.sound:
            place = " on the reduced network" if outcome.is_reduced else ""
            lie = "a verified solution contradicts its claim"
            if outcome.gave_non_solution and outcome.failure is not None:
                lie = outcome.failure.reason
            return "DISAGREE", f"{outcome.backend}{place}: {lie}"
    if board.best is not None and board.original.objective is None:
        return "AGREE", None
    if board.is_spoilt_by_rounding:
        return "INCONCLUSIVE", ROUNDED
    provers = [outcome for outcome in board.provers if outcome.family != NO_FAMILY]
    if not any(outcome.is_engine or outcome.is_reduced for outcome in provers):
        return "INCONCLUSIVE", "no backend gave a proof"
    if len({outcome.family for outcome in provers}) < 2:
        first = next((outcome.backend for outcome in provers if outcome.is_engine), provers[0].family)
        return "INCONCLUSIVE", f"only {first} gave a proof"
    if not any(outcome.is_engine and not outcome.is_reduced for outcome in provers):
        return "INCONCLUSIVE", "every proof rests on the reducers"
    return "AGREE", None


def judge(original: Network, outcomes: Sequence[Outcome]) -> Report:
    board = Board(original, outcomes)
    verdict, reason = verdict_of(board)
    result = board.result({}, REDUCERS)
    status = result.status if result.status in ("SAT", "UNSAT", "OPTIMUM") else "UNKNOWN"
    # The reducers have a row only where they have something to say.
    runs = [_row(outcome, board) for outcome in outcomes if outcome.is_engine or outcome.status != "UNKNOWN"]
    bound = original.objective_value(independent_bound(board))
    return Report(verdict, status, result.objective, runs, _culprits(board), reason, result.solution, bound=bound)


def independent_bound(board: Board) -> int | None:
    """The best that two families of engines both stand for."""
    floors: dict[str, float] = {}
    for outcome in board.sound:
        if outcome.family != NO_FAMILY:
            floors[outcome.family] = max(outcome.floor, floors.get(outcome.family, -math.inf))
    _, second, *_ = [*sorted(floors.values(), reverse=True), -math.inf, -math.inf]
    return int(second) if math.isfinite(second) else None


def _row(outcome: Outcome, board: Board) -> Run:
    network = outcome.original
    status, objective = outcome.status, outcome.objective
    if (
        board.status == "OPTIMUM" and board.best is not None and outcome in board.provers
    ):  # it may have been shown the solution
        status, objective = "OPTIMUM", board.best.objective
    bound = network.objective_value(int(outcome.floor)) if math.isfinite(outcome.floor) else None
    reason = outcome.note if outcome.failure is None else outcome.failure.reason
    return Run(outcome.backend, outcome.is_reduced, status, objective, outcome.seconds, reason, bound, outcome.is_exact)


def _culprits(board: Board) -> list[str]:
    """Backends that all err on the reduced network, and only there, were given a wrong one."""
    refuted = [outcome for outcome in board.outcomes if outcome not in board.sound]
    was_sound = any(
        outcome.is_reduced and outcome.is_engine and Board(board.original, [outcome]).is_settled
        for outcome in board.sound
    )
    shown = {outcome.backend for outcome in refuted if was_sound or not outcome.is_reduced}
    suspects = {outcome.backend for outcome in refuted} - shown
    return sorted(shown | ({REDUCERS} if len(suspects) > 1 else suspects))
