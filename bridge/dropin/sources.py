"""Records which line of the user's own code makes each variable and constraint of a model."""

import copy
import functools
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import FunctionType
from typing import Any

from ortools.sat.python import cp_model

from arcsieve.bridge.dropin.cpmpy_sources import POSTING, watching_cpmpy
from arcsieve.bridge.dropin.traces import Traces
from arcsieve.models.formats.cpsat import internals, protos
from arcsieve.models.network import Network
from arcsieve.models.sources import ATTRIBUTE, Sources

_MAKERS = re.compile(r"(add|new|Add|New)(?!_?(hint|assumption|decision))", re.IGNORECASE)
"""The methods of `CpModel` that make variables or constraints. Before 9.15 their older names are methods too."""
_TAPE = "_arcsieve_tape"


def users_line() -> str:
    """The innermost caller that is neither ours nor an installed library."""
    trace = Traces().behind(sys._getframe(1))
    return "a library" if trace is None else trace.lines[0].place


class _Tape:
    """What a session keeps in a `CpModel`, so that each call costs only two lengths and a look-up."""

    def __init__(self, session: "_Session", model: Any) -> None:
        self.session = session
        self.is_in_call = False
        self.sources = vars(model).setdefault(ATTRIBUTE, Sources())
        self.variables = model.proto.variables
        self.constraints = model.proto.constraints
        internals.bind_older_names(model)
        self.sources.note(None, len(self.variables), len(self.constraints))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()  # a copy of the model gets a tape of its own


class _Session:
    """One stretch of recording. The models' methods are wrapped for as long as it lasts."""

    def __init__(self) -> None:
        self.is_over = False
        self.traces = Traces()
        self.undoing = ExitStack()
        for name, method in list(vars(cp_model.CpModel).items()):
            if isinstance(method, FunctionType) and _MAKERS.match(name):
                self._replace(cp_model.CpModel, name, self._recording(method))
            elif name in ("clone", "Clone", "__deepcopy__"):
                self._replace(cp_model.CpModel, name, _copying(method))
            elif name in ("export_to_file", "ExportToFile"):
                self._replace(cp_model.CpModel, name, _exporting(method))
        for name in ("var", "add"):
            self._replace(Network, name, self._recording_network(vars(Network)[name]))
        self.undoing.enter_context(watching_cpmpy(self.traces, self._replace))

    def _replace(self, kind: type, name: str, method: Callable[..., Any]) -> None:
        self.undoing.callback(setattr, kind, name, vars(kind)[name])
        setattr(kind, name, method)

    def _recording(self, method: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(method)
        def recording(model: Any, *arguments: Any, **options: Any) -> Any:
            if self.is_over:  # a model keeps bound methods under their older names
                return method(model, *arguments, **options)
            tape = model.__dict__.get(_TAPE)
            if tape is None or tape.session is not self:
                tape = model.__dict__[_TAPE] = _Tape(self, model)
            if tape.is_in_call:
                return method(model, *arguments, **options)
            tape.is_in_call = True
            try:
                return method(model, *arguments, **options)
            finally:
                tape.is_in_call = False
                trace = POSTING.get() or self.traces.behind(sys._getframe(1))
                tape.sources.note(trace, len(tape.variables), len(tape.constraints))

        return recording

    def _recording_network(self, method: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(method)
        def recording(network: Network, *arguments: Any, **options: Any) -> Any:
            caller = sys._getframe(1)
            if caller.f_code is Network.bool_var.__code__:
                caller = sys._getframe(2)
            if caller.f_globals.get("__name__", "").startswith("arcsieve."):  # a reader's network, or a verb's
                return method(network, *arguments, **options)
            network.sources.note(None, len(network.domains), len(network.origins))
            result = method(network, *arguments, **options)
            network.sources.note(self.traces.behind(caller), len(network.domains), len(network.origins))
            return result

        return recording


def _copying(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def copying(model: Any, *arguments: Any) -> Any:
        twin = method(model, *arguments)
        if hasattr(model, ATTRIBUTE):
            setattr(twin, ATTRIBUTE, copy.copy(getattr(model, ATTRIBUTE)))
        return twin

    return copying


def _exporting(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def exporting(model: Any, *arguments: Any, **options: Any) -> Any:
        with _named_with_sources(model):
            return method(model, *arguments, **options)

    return exporting


@contextmanager
def _named_with_sources(model: Any) -> Iterator[None]:
    name = model.proto.name
    if sources := getattr(model, ATTRIBUTE, None):
        model.proto.name = sources.in_name(name)
    try:
        yield
    finally:
        model.proto.name = name


def bytes_with_sources(model: Any) -> bytes:
    with _named_with_sources(model):
        return protos.bytes_of(model.proto)


class _Recorder:
    """Blocks may nest, and overlap on several threads. The first starts a session, and the last ends it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._session: _Session | None = None

    def enter(self) -> None:
        with self._lock:
            self._session = self._session or _Session()
            self._depth += 1

    def leave(self) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0 and self._session is not None:
                self._session.is_over = True
                self._session.undoing.close()
                self._session = None


_RECORDER = _Recorder()


@contextmanager
def source_lines() -> Iterator[None]:
    """Within this block, a `CpModel` or a `Network` remembers which of your lines made each variable and constraint.

    `explain`, `verify` and `repair` then cite those lines, and a saved `CpModel` keeps them.
    """
    _RECORDER.enter()
    try:
        yield
    finally:
        _RECORDER.leave()
