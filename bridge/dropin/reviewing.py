"""Reviews each solve of a script, for `arcsieve run --review`."""

from pathlib import Path
from typing import Any

from arcsieve.bridge.dropin.installing import Solved
from arcsieve.models.display import printable
from arcsieve.models.errors import BackendError, ModelError
from arcsieve.models.formats.source import write_file

LIMITS_IN_ALL = 6
"""Some scripts solve by the hundred, so reviewing ends once it has taken this many times the limit of one review."""


class Reviewer:
    def __init__(self, time_limit: float) -> None:
        self._time_limit = time_limit
        self._seconds_left = LIMITS_IN_ALL * time_limit

    def text_for(self, solver: Any, solved: Solved, page: Path | None) -> str:
        """Empty if this solve gets none. No failure here may end the user's script."""
        from arcsieve.bridge.verbs.review.reviewing import review_search

        if self._seconds_left < 0:
            return ""
        heading = printable(f"arcsieve: review of the model that was solved at {solved.place}")
        if solver._board is None:
            return f"{heading}: there is none, since the model was left to CP-SAT"
        try:
            review = review_search(solver._board, solver._history, solver.wall_time, self._time_limit)
            if page is not None:
                write_file(page, review.to_html().encode())
        except (BackendError, ModelError, OSError) as error:
            return printable(f"{heading}: it failed: {error}")
        self._seconds_left -= review.seconds["total"]
        ending = "arcsieve: later solves get no review; keep them with run --save\n" if self._seconds_left < 0 else ""
        return f"{heading}\n{review}\n{ending}"
