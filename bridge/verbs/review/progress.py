"""What the course of a search that ended with a gap says about giving it more time. It is a guess, and says so."""

from collections.abc import Sequence
from itertools import pairwise

from arcsieve.bridge.evidence.board import Step
from arcsieve.bridge.verbs.review import limits
from arcsieve.bridge.verbs.review.findings import Progress
from arcsieve.models.result import shown


def progress_of(steps: Sequence[Step], seconds: float, best: int | float | None) -> Progress | None:
    """`best` is the best objective by now. A later search may have beaten the last step's."""
    changes = list(pairwise([Step(0.0, None, None, ""), *steps]))
    solutions = [step.seconds for before, step in changes if step.objective != before.objective]
    bounds = [step.seconds for before, step in changes if step.bound != before.bound]
    if not solutions:
        return None
    recently = (1 - limits.RECENT_SHARE) * seconds
    was_beaten = best is not None and best != steps[-1].objective
    had_begun = bool(bounds) and bounds[0] <= recently
    helps = was_beaten or solutions[-1] > recently or not had_begun
    if was_beaten:
        advice = f"A later search reached {shown(best or 0)}, so the solution is weak, and more time is likely to help."
    elif solutions[-1] > recently:
        advice = "The solution was still improving, so it is probably weak, and more time is likely to help."
    elif not had_begun:
        advice = "Loading and presolving took most of that time, so more time is likely to help."
    elif bounds[-1] > recently:
        advice = (
            "Only the bound was still moving, so more time is likelier to tighten it than to find a better solution."
        )
    else:
        advice = (
            "Both have stalled, so a little more time is unlikely to help. The bound may be the weak side: "
            "try another seed to test the solution, and a tighter formulation to move the bound."
        )
    return Progress(list(steps), seconds, solutions[-1], bounds[-1] if bounds else None, helps, advice)
