"""CPMpy builds its CP-SAT model only when it solves, so the stack then shows the line of `solve()` and no other.

Each CPMpy expression is therefore stamped with its trace as it is made. Its solver gets the constraints in runs of one
trace, as if the user had added them in several calls.
"""

import functools
import importlib.util
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.machinery import ModuleSpec
from itertools import groupby
from typing import Any, NamedTuple, TypeAlias

from arcsieve.bridge.dropin.traces import Traces
from arcsieve.models.runtime.timing import log
from arcsieve.models.sources import Trace

POSTING: ContextVar[Trace | None] = ContextVar("posting", default=None)
"""The trace of the CPMpy constraint or variable that is being turned into CP-SAT's."""
_MADE = "_arcsieve_made"
_REQUIRED = "_arcsieve_required"
"""A Boolean variable can be a constraint by itself. That is made where the variable is added to a model."""

Method: TypeAlias = Callable[..., Any]


class _Stamp(NamedTuple):
    trace: Trace | None

    def __deepcopy__(self, _: Any) -> "_Stamp":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()  # a pickled CPMpy model must open without arcsieve


def _trace_on(thing: Any, name: str) -> Trace | None:
    stamp = getattr(thing, name, None)
    return None if stamp is None else stamp.trace


def _posting(trace: Trace | None, method: Method, *arguments: Any, **options: Any) -> Any:
    token = POSTING.set(trace or POSTING.get())
    try:
        return method(*arguments, **options)
    finally:
        POSTING.reset(token)


def _wrap(traces: Traces, replace: Callable[[type, str, Method], None]) -> None:
    from cpmpy.expressions.core import Expression
    from cpmpy.expressions.utils import is_any_list
    from cpmpy.expressions.variables import NegBoolView, _NumVarImpl
    from cpmpy.model import Model
    from cpmpy.solvers.ortools import CPM_ortools

    def leaves(nested: Any) -> list[Any]:
        return [leaf for each in nested for leaf in leaves(each)] if is_any_list(nested) else [nested]

    def is_variable(constraint: Any) -> bool:
        return isinstance(constraint, _NumVarImpl) and not isinstance(constraint, NegBoolView)

    def stamping(method: Method, expression: Any, *arguments: Any, **options: Any) -> None:
        method(expression, *arguments, **options)
        if POSTING.get() is None:
            setattr(expression, _MADE, _Stamp(traces.behind(sys._getframe(), "cpmpy")))

    def requiring(method: Method, model: Any, con: Any) -> Any:
        for variable in filter(is_variable, leaves(con)):
            setattr(variable, _REQUIRED, _Stamp(traces.behind(sys._getframe(), "cpmpy")))
        return method(model, con)

    def adding(method: Method, solver: Any, cpm_expr: Any) -> Any:
        def trace_of(constraint: Any) -> Trace | None:
            return _trace_on(constraint, _REQUIRED if is_variable(constraint) else _MADE)

        for trace, run in groupby(leaves(cpm_expr), trace_of):
            _posting(trace, method, solver, list(run))
        return solver

    def translating(method: Method, solver: Any, *arguments: Any, **options: Any) -> Any:
        return _posting(_trace_on(arguments[0], _MADE) if arguments else None, method, solver, *arguments, **options)

    for kind, names, wrapper in (
        (Expression, ["__init__"], stamping),
        (_NumVarImpl, ["__init__"], stamping),
        (Model, ["add", "__add__"], requiring),
        (CPM_ortools, ["add", "__add__"], adding),
        (CPM_ortools, ["solver_var", "objective"], translating),
    ):
        for name in vars(kind).keys() & names:
            replace(kind, name, _method_of(wrapper, vars(kind)[name]))


def _method_of(wrapper: Method, method: Method) -> Method:
    return functools.wraps(method)(lambda *arguments, **options: wrapper(method, *arguments, **options))


class _ImportHook:
    """Calls back once CPMpy is imported. Importing it ourselves would cost every other script half a second."""

    def __init__(self, callback: Callable[[], None]) -> None:
        self._callback = callback
        self._is_finding = False

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if name != "cpmpy" or self._is_finding:
            return None
        self._is_finding = True
        spec: Any = importlib.util.find_spec(name)
        self._is_finding = False
        if spec is not None and spec.loader is not None:
            execute = spec.loader.exec_module
            spec.loader.exec_module = lambda module: (execute(module), module.__name__ == name and self._callback())
        return spec


@contextmanager
def watching_cpmpy(traces: Traces, replace: Callable[[type, str, Method], None]) -> Iterator[None]:
    """`replace` puts a method into a class, and takes it out again when the recording ends."""

    def wrap() -> None:
        try:
            _wrap(traces, replace)
        except ImportError as error:  # another version of CPMpy: the line of solve() is cited
            log.debug("no source lines for CPMpy: %s", error)

    if "cpmpy" in sys.modules:
        wrap()
    sys.meta_path.insert(0, hook := _ImportHook(wrap))
    try:
        yield
    finally:
        sys.meta_path[:] = [finder for finder in sys.meta_path if finder is not hook]
