"""Reads the calls that lead to a point of the user's program off the stack."""

import linecache
import os
import sys
import sysconfig
from pathlib import Path
from types import CodeType, FrameType

from arcsieve.models.sources import SourceLine, Trace

MOST_LINES = 6
"""Of a trace. Recursion would otherwise give each depth a trace of its own."""
_LIBRARY_FOLDERS = ("site-packages", "dist-packages")
_PLUMBING = ("arcsieve", "ortools")
_STANDARD_LIBRARY = sysconfig.get_path("stdlib") + os.sep
_COMPREHENSIONS = ("<listcomp>", "<setcomp>", "<dictcomp>", "<genexpr>")


class Traces:
    """Each trace is made once, so a call costs a walk over the user's frames and one look-up."""

    def __init__(self) -> None:
        self._library_of: dict[str, str | None] = {}
        self._known: dict[tuple[object, ...], tuple[Trace, list[CodeType]]] = {}
        """With the code of each frame, which keeps its id from being used again."""

    def behind(self, frame: FrameType | None, through: str = "") -> Trace | None:
        """From the innermost frame of the user's own code, outward as far as the code is theirs."""
        innermost = None
        positions: list[int] = []
        while frame is not None and len(positions) < 2 * MOST_LINES:
            code = frame.f_code
            if code.co_filename not in self._library_of:
                self._library_of[code.co_filename] = _library(code.co_filename, frame.f_globals.get("__name__", ""))
            if (library := self._library_of[code.co_filename]) is None:
                innermost = innermost or frame
                positions += id(code), frame.f_lasti
            elif innermost is None:
                through = library or through
            else:
                break
            frame = frame.f_back
        if innermost is None:
            return None
        if (key := (through, *positions)) not in self._known:
            frames = [innermost]
            while len(frames) < len(positions) // 2 and frames[-1].f_back is not None:
                frames.append(frames[-1].f_back)
            self._known[key] = _trace_of(frames, through), [frame.f_code for frame in frames]
        return self._known[key][0]


def _library(file: str, module: str) -> str | None:
    """None for the user's own code, and an empty name for a library that is not worth naming."""
    package = module.partition(".")[0]
    if package in _PLUMBING or file.startswith("<frozen"):
        return ""
    if package == "IPython" or any(part in _LIBRARY_FOLDERS for part in Path(file).parts):
        return "" if package == "pandas" else package
    return "" if file.startswith(_STANDARD_LIBRARY) else None


def _trace_of(frames: list[FrameType], library: str) -> Trace:
    """A comprehension is no call that the user wrote: its line counts as one of the function around it."""
    lines: list[SourceLine] = []
    for inner, frame in zip([None, *frames], frames):
        if inner is not None and inner.f_code.co_name in _COMPREHENSIONS:
            lines[-1] = lines[-1]._replace(function=_line_of(frame).function)
        else:
            lines.append(_line_of(frame))
    code = frames[0].f_code
    body = {line for _, _, line in code.co_lines() if line is not None and line > code.co_firstlineno}
    return Trace(tuple(lines), library, len(body) <= 1 and code.co_name not in _COMPREHENSIONS)


def _line_of(frame: FrameType) -> SourceLine:
    code, cell = frame.f_code, _cell_of(frame.f_code.co_filename)
    file = cell or Path(code.co_filename).name
    function = "" if code.co_name == "<module>" else f"{file}:{code.co_qualname}"
    if cell is None:
        return SourceLine(f"{file}:{frame.f_lineno}", function)
    text = linecache.getline(code.co_filename, frame.f_lineno).strip()
    return SourceLine(f"{cell}, line {frame.f_lineno}", function, text)


def _cell_of(file: str) -> str | None:
    """IPython makes up a file name for each cell that it runs, and knows the number that the cell was given."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    number = getattr(getattr(shell, "compile", None), "_filename_map", {}).get(file)
    return None if number is None else f"cell {number}"
