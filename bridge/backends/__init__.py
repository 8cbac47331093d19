"""The registry of backends."""

import errno
import tempfile
from collections.abc import Callable, Iterator, Mapping
from importlib import import_module
from typing import Any

from arcsieve.bridge.backends import options
from arcsieve.bridge.backends.external import programs
from arcsieve.bridge.backends.projection import projected
from arcsieve.bridge.backends.protocol import Backend, Event, Failed, Place, Task
from arcsieve.models.errors import BackendError, ModelError, UnsupportedError
from arcsieve.models.profile import Profile
from arcsieve.models.runtime.timing import TimeUpError

_HERE = "arcsieve.bridge.backends"
_OURS: dict[str, Any] = {"place": Place.THREAD, "stops_itself": True, "has_kernels": True, "listens": True}
_LINEAR: dict[str, Any] = {"family": "mip", "is_exact": False, "aims": True, "lists": False}
"""HiGHS and SCIP share a linearisation, so they are one opinion."""


def _has_plain_cost(profile: Profile) -> bool:
    """CP-SAT is slow on cost tables, even in a neighbourhood."""
    return profile.has_objective and not profile.is_weighted


_DECLARED = (
    Backend(
        "cpsat",
        f"{_HERE}.cpsat.solver",
        family="cpsat",
        is_parallel=True,
        stops_itself=True,
        options={"params": options.cpsat_parameters},
    ),
    Backend("sat", f"{_HERE}.sat.solver", family="sat", aims=True, projects=True),
    Backend("mac", f"{_HERE}.mac", family="mac", options={"failed_values": options.failed_values}, **_OURS),
    Backend("btd", f"{_HERE}.btd", family="btd", options={"btd": options.btd_settings}, **_OURS),
    Backend("local", f"{_HERE}.local", family="local", lists=False, proves=False, suits=lambda _: True, **_OURS),
    Backend(
        "lns",
        f"{_HERE}.lns",
        family="lns",
        stops_itself=True,
        listens=True,
        lists=False,
        proves=False,
        polishes=True,
        suits=_has_plain_cost,
    ),
    Backend("highs", f"{_HERE}.mip.highs", **_LINEAR),
    Backend("scip", f"{_HERE}.mip.scip", **_LINEAR),
    Backend("pumpkin", f"{_HERE}.pumpkin.solver", family="pumpkin", aims=True, lists=False),
)
BACKENDS = {backend.name: backend for backend in _DECLARED}
_COMPETITION = f"{_HERE}.external.competition"
_EXTERNAL = {
    "toulbar2": (f"{_HERE}.external.toulbar2", programs.toulbar2),
    "ace": (_COMPETITION, programs.ace),
}
_RESERVED = {*BACKENDS, *_EXTERNAL, "auto", "reduce", "claim", "hint"}
"""The names that a result or a report gives to our own backends and runs. Variants of CP-SAT are `cpsat-...`."""


def backend_named(name: str) -> Backend:
    """`NAME=COMMAND` is any solver that speaks as in the XCSP3 competition."""
    if name in BACKENDS:
        return BACKENDS[name]
    if name in _EXTERNAL:
        module, find_command = _EXTERNAL[name]
        return _external(name, module, find_command())
    label, equals, command = name.partition("=")
    if not equals:
        raise ModelError(f"unknown backend {name}; choose from {', '.join([*BACKENDS, *_EXTERNAL])}, or NAME=COMMAND")
    if not label or label in _RESERVED or label.startswith("cpsat-"):
        raise ModelError(f"{name}: an external solver needs a name of its own")
    return _external(label, _COMPETITION, programs.given(label, command))


def _external(name: str, module: str, command: tuple[str, ...]) -> Backend:
    """One program under two names is one opinion."""
    return Backend(name, module, family=" ".join(command), lists=False, command=command)


def checked_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Each option as the backend that declares it wants it. None stands for the default."""
    checks = {name: check for backend in BACKENDS.values() for name, check in backend.options.items()}
    return {name: checks[name](value) for name, value in given.items() if value is not None}


def run_here(backend: Backend, task: Task) -> Iterator[Event]:
    run = import_module(backend.source).run if isinstance(backend.source, str) else backend.source
    if task.over is not None and not backend.projects:
        return projected(run, task)
    if task.goal != "solve" and not backend.lists:
        raise UnsupportedError("it finds one solution or an optimum, and cannot list or count solutions")
    return run(task)


def events_of(backend: Backend, task: Task) -> Iterator[Event | ModelError]:
    return with_failures(lambda: run_here(backend, task))


def with_failures(events: Callable[[], Iterator[Any]]) -> Iterator[Any]:
    """What it raises becomes its last event. A `ModelError` stays one, for the caller to raise again."""
    try:
        yield from events()
    except TimeUpError:
        return
    except MemoryError:
        yield Failed("ERROR", "it ran out of memory")
    except UnsupportedError as error:
        yield Failed("UNSUPPORTED", str(error))
    except ModelError as error:
        yield ModelError(str(error))
    except BackendError as error:
        yield Failed("ERROR", str(error))
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            yield ModelError(f"{error.filename or tempfile.gettempdir()}: {error.strerror}")
        else:
            yield Failed("ERROR", f"{type(error).__name__}: {error}")
