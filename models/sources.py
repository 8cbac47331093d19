"""The lines of the user's program that made a model's variables and constraints."""

from __future__ import annotations

import json
from array import array
from bisect import bisect_right
from collections import defaultdict
from typing import Any, NamedTuple

ATTRIBUTE = "_arcsieve_sources"
"""Under this name a `CpModel` carries its sources."""
THROUGH = " through "
"""Parts a cited line from the helper's line or the library that it called."""
VERSION = 2
"""Of the form in which a saved model holds its sources. The form without a number is read as version 1."""
_MARKER = "\narcsieve sources: "


class NewerVersionError(Exception):
    """The sources in a model's name were written by a later arcsieve."""


class SourceLine(NamedTuple):
    place: str
    """Such as `ward.py:36`, or `cell 3, line 4`."""
    function: str = ""
    """The one that it is in, with its file or cell: `ward.py:Ward.leave`. Empty at the top level."""
    text: str = ""
    """Kept only for a notebook's cell, which may be edited or gone by the time that it is cited."""


class Trace(NamedTuple):
    """The calls that led to a variable or a constraint."""

    lines: tuple[SourceLine, ...]
    """Of the user's own code, the innermost first."""
    library: str = ""
    """The one that the innermost line called, if it did not call CP-SAT itself."""
    is_one_liner: bool = False
    """Whether the innermost line is all that its function has."""


class Sources:
    """A model only grows, so it is a sequence of runs, each with one trace. A run is known by where it ends."""

    def __init__(self) -> None:
        self.traces: list[Trace | None] = []
        self.variable_ends = array("q")
        self.constraint_ends = array("q")
        self._citations: dict[Trace, str] | None = None

    def note(self, trace: Trace | None, variables: int, constraints: int) -> None:
        """The model has grown to this size by these calls, or by unknown ones."""
        if self.traces and self.traces[-1] is trace:
            self.variable_ends[-1] = variables
            self.constraint_ends[-1] = constraints
        else:
            self.traces.append(trace)
            self.variable_ends.append(variables)
            self.constraint_ends.append(constraints)
            self._citations = None

    def of_variable(self, x: int) -> str | None:
        return self.citation(self.trace_of_variable(x))

    def of_constraint(self, number: int) -> str | None:
        return self.citation(self.trace_of_constraint(number))

    def trace_of_variable(self, x: int) -> Trace | None:
        return self._trace(bisect_right(self.variable_ends, x))

    def trace_of_constraint(self, number: int) -> Trace | None:
        return self._trace(bisect_right(self.constraint_ends, number))

    def _trace(self, run: int) -> Trace | None:
        return self.traces[run] if run < len(self.traces) else None

    def citation(self, trace: Trace | None) -> str | None:
        """Its innermost line, after each line that called a helper: `ward.py:36 in leave through ward.py:15`."""
        if trace is None:
            return None
        if self._citations is None:
            self._citations = _citations_of(set(filter(None, self.traces)))
        return self._citations[trace]

    def __bool__(self) -> bool:
        return bool(self.traces)

    def __copy__(self) -> Sources:
        twin = Sources()
        twin.traces = self.traces[:]
        twin.variable_ends = self.variable_ends[:]
        twin.constraint_ends = self.constraint_ends[:]
        return twin

    def in_name(self, name: str) -> str:
        """A CP-SAT model's name, with these after it. No other field of a model takes text that nothing reads."""
        numbers = {trace: number for number, trace in enumerate(dict.fromkeys(self.traces))}
        content = {
            "version": VERSION,
            "traces": list(numbers),
            "runs": [numbers[trace] for trace in self.traces],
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
            key, read = ("places", _trace_of_version_1) if version == 1 else ("traces", _trace_of_version_2)
            traces = [None if stored is None else read(stored) for stored in content[key]]
            for run in zip(content["runs"], content["variables"], content["constraints"], strict=True):
                sources.note(traces[run[0]], run[1], run[2])
        except (AttributeError, LookupError, TypeError, OverflowError, RecursionError) as error:
            raise ValueError(error) from None
        return sources


def _trace_of_version_1(stored: Any) -> Trace:
    place, _, library = str(stored).partition(THROUGH)
    return Trace((SourceLine(place),), library)


def _trace_of_version_2(stored: Any) -> Trace:
    (innermost, *callers), library, is_one_liner = stored
    lines = (SourceLine(str(place), str(function), str(text)) for place, function, text in (innermost, *callers))
    return Trace(tuple(lines), str(library), bool(is_one_liner))


def _citations_of(traces: set[Trace]) -> dict[Trace, str]:
    """A helper is a function that several lines call, or that has only one line. Its caller states the rule."""
    callers: dict[str, set[str]] = defaultdict(set)
    for trace in traces:
        for line, caller in zip(trace.lines, trace.lines[1:]):
            callers[line.function].add(caller.place)
    citations = {}
    for trace in traces:
        innermost = trace.lines[0]
        cited = {innermost.place: innermost.place}
        for line, caller in zip(trace.lines, trace.lines[1:]):
            if len(callers[line.function]) > 1 or (line is innermost and trace.is_one_liner):
                name = caller.function.rpartition(":")[2].rpartition(".")[2]
                cited.setdefault(caller.place, f"{caller.place} in {name}" if name.isidentifier() else caller.place)
        citations[trace] = THROUGH.join(filter(None, [*reversed(cited.values()), trace.library]))
    return citations
