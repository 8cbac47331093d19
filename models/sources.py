"""The lines of the user's program that made a model's variables and constraints."""

from __future__ import annotations

import json
from array import array
from bisect import bisect_right
from typing import Any

ATTRIBUTE = "_arcsieve_sources"
"""Under this name a `CpModel` carries its sources."""
THROUGH = " through "
"""Parts a line from the library that it called, where that made the variable or the constraint."""
VERSION = 1
"""Of the form in which a saved model holds its sources. The form without a number is read as version 1."""
_MARKER = "\narcsieve sources: "


class NewerVersionError(Exception):
    """The sources in a model's name were written by a later arcsieve."""


class Sources:
    """A model only grows, so it is a sequence of runs, each made by one line. A run is known by where it ends."""

    def __init__(self) -> None:
        self.places: list[str | None] = []
        self.variable_ends = array("q")
        self.constraint_ends = array("q")

    def note(self, place: str | None, variables: int, constraints: int) -> None:
        """The model has grown to this size at this place, or at an unknown one."""
        if self.places and self.places[-1] is place:
            self.variable_ends[-1] = variables
            self.constraint_ends[-1] = constraints
        else:
            self.places.append(place)
            self.variable_ends.append(variables)
            self.constraint_ends.append(constraints)

    def of_variable(self, x: int) -> str | None:
        return self._place(bisect_right(self.variable_ends, x))

    def of_constraint(self, number: int) -> str | None:
        return self._place(bisect_right(self.constraint_ends, number))

    def _place(self, run: int) -> str | None:
        return self.places[run] if run < len(self.places) else None

    def __bool__(self) -> bool:
        return bool(self.places)

    def __copy__(self) -> Sources:
        twin = Sources()
        twin.places = self.places[:]
        twin.variable_ends = self.variable_ends[:]
        twin.constraint_ends = self.constraint_ends[:]
        return twin

    def in_name(self, name: str) -> str:
        """A CP-SAT model's name, with these after it. No other field of a model takes text that nothing reads."""
        numbers = {place: number for number, place in enumerate(dict.fromkeys(self.places))}
        content = {
            "version": VERSION,
            "places": list(numbers),
            "runs": [numbers[place] for place in self.places],
            "variables": self.variable_ends.tolist(),
            "constraints": self.constraint_ends.tolist(),
        }
        return name.partition(_MARKER)[0] + _MARKER + json.dumps(content, separators=(",", ":"))

    @classmethod
    def of_name(cls, name: str) -> Sources:
        """Empty for an ordinary name. Raises ValueError if they are damaged, and NewerVersionError."""
        sources = cls()
        if _MARKER not in name:
            return sources
        try:
            content: Any = json.loads(name.partition(_MARKER)[2])
            if (version := content.get("version", 1)) > VERSION:
                raise NewerVersionError(f"format version {version}, and this arcsieve reads up to {VERSION}")
            places = [None if place is None else str(place) for place in content["places"]]
            for run in zip(content["runs"], content["variables"], content["constraints"], strict=True):
                sources.note(places[run[0]], run[1], run[2])
        except (AttributeError, LookupError, TypeError, OverflowError, RecursionError) as error:
            raise ValueError(error) from None
        return sources
