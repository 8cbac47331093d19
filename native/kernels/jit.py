"""Kernels: Python functions that run as machine code.

Numba compiles each once into the cache. Later runs link that code and call it through ctypes, and never import Numba,
which would take longer than most reductions do. Kernels allocate nothing and raise nothing. All of them also run as
plain Python, with NUMBA_DISABLE_JIT=1.
"""

import ctypes
import hashlib
import os
import threading
from collections.abc import Callable, Iterator
from functools import cache as once
from types import ModuleType
from typing import Any, TypeVar, cast, get_type_hints

import numpy as np

from arcsieve.models.runtime.timing import log
from arcsieve.native.kernels import cache

Function = TypeVar("Function", bound=Callable[..., Any])

COMPILED = os.environ.get("NUMBA_DISABLE_JIT", "0") in ("", "0")
SLICE = 4_000_000 if COMPILED else 20_000
"""The work that a kernel does between two looks at the clock: some tens of milliseconds."""

_C_TYPES = {int: ctypes.c_int64, float: ctypes.c_double, bool: ctypes.c_bool, type(None): None}
_compiling = threading.Lock()


class Routine:
    """A function that compiled code can call."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def globals_read(self) -> dict[str, Any]:
        known = self.function.__globals__
        return {name: known[name] for name in self.function.__code__.co_names if name in known}


class Inlined(Routine):
    pass


class Intrinsic(Routine):
    pass


class Kernel(Routine):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        *self.parameters, self.result = get_type_hints(function).values()
        self._address = 0
        self._call: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        if self._call is None:
            parameters = [_C_TYPES.get(kind) or ctypes.c_void_p for kind in self.parameters]
            self._call = ctypes.CFUNCTYPE(_C_TYPES[self.result], *parameters)(self.address())  # releases the GIL
        return self._call(*arguments)

    def address(self) -> int:
        if not self._address:
            self._address = _load(self)
        return self._address


def kernel(function: Function) -> Function:
    """For a function that Python calls, or that is called by address. It takes records, integers and floats."""
    return cast(Function, Kernel(function)) if COMPILED else function


def helper(function: Function) -> Function:
    """For a function that only compiled code calls."""
    return cast(Function, Routine(function)) if COMPILED else function


def inlined(function: Function) -> Function:
    """A helper so small and so hot that a call would cost more than its body."""
    return cast(Function, Inlined(function)) if COMPILED else function


def intrinsic(function: Function) -> Function:
    """A helper whose machine instructions `extensions.py` gives under the same name."""
    return cast(Function, Intrinsic(function)) if COMPILED else function


def plain(constant: int) -> int:
    """For a constant that kernels pass on: Numba would compile the callee again for each literal."""
    return cast(int, np.int64(constant))


ZERO = plain(0)


def _load(wanted: Kernel) -> int:
    from arcsieve.native.kernels import linker

    key = (linker.machine(), [_layout_of(kind) for kind in wanted.parameters], list(_code_of(wanted, set())))
    name = f"{wanted.function.__name__}_{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}"
    return linker.link(name, cache.awaited(name) or _compile(wanted, name))


def _layout_of(kind: Any) -> object:
    if isinstance(kind, type) and hasattr(kind, "_fields"):
        return [(name, _layout_of(field)) for name, (_, field) in kind._fields.items()]
    return str(kind)


def _code_of(routine: Routine, seen: set[Routine]) -> Iterator[object]:
    """Its instructions and those of its callees, and the global numbers that they read, which Numba freezes in."""
    seen.add(routine)
    function = routine.function
    code = function.__code__
    if isinstance(routine, Intrinsic):
        return
    yield type(routine).__name__, code.co_code, code.co_names, code.co_varnames, code.co_consts, function.__defaults__
    for name, value in routine.globals_read().items():
        if isinstance(value, Routine):
            yield name, value.function.__module__, value.function.__name__
            if value not in seen:
                yield from _code_of(value, seen)
        elif isinstance(value, int | float | tuple | np.generic):
            yield name, value
        else:
            is_ours = isinstance(value, ModuleType) and value.__name__.startswith("arcsieve")
            assert not is_ours, f"{function.__name__} must import what it needs from {name} by name"


def _compile(wanted: Kernel, name: str) -> bytes:
    with _compiling:
        code = cache.read(name)  # another thread may have compiled it meanwhile
        if code is None:
            _announce()
            from arcsieve.native.kernels.compiler import machine_code

            code = machine_code(wanted, name)
            cache.write(name, code)
        return code


@once
def _announce() -> None:
    if cache.writable_folder():
        log.info("compiling the kernels that this run needs; later runs reuse them")
    else:
        log.info("compiling the kernels that this run needs; set ARCSIEVE_CACHE to a writable folder to keep them")
