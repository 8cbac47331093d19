"""Fills the cache with every kernel, so that no later run has to compile."""

import importlib
import pkgutil
from collections.abc import Iterator

import arcsieve.native
from arcsieve.native.kernels.jit import Kernel

COMMONEST_FIRST = (
    "local",
    "engine.propagation",
    "engine.store",
    "reducers.refuting",
    "search",
    "reducers.consistency",
    "reducers.colouring",
    "engine.failed_values",
    "engine.propagators.table",
    "engine.propagators.all_different",
    "engine.propagators.linear",
    "weighted",
)
"""So a cache that is half full already serves most runs. Modules that are not listed come last."""
_PREFIX = "arcsieve.native."


def compile_all(backwards: bool = False) -> int:
    """Returns how many kernels there are. Those in the cache already are only loaded."""
    kernels = list(_kernels())
    for kernel in reversed(kernels) if backwards else kernels:
        kernel.address()
    return len(kernels)


def _kernels() -> Iterator[Kernel]:
    names = [module.name for module in pkgutil.walk_packages(arcsieve.native.__path__, _PREFIX)]
    for name in sorted(names, key=_rank):
        if name.startswith(_PREFIX + "kernels"):  # it has none, and would import Numba
            continue
        for value in list(vars(importlib.import_module(name)).values()):
            if isinstance(value, Kernel) and value.function.__module__ == name:
                yield value


def _rank(name: str) -> int:
    for rank, start in enumerate(COMMONEST_FIRST):
        if name.startswith(_PREFIX + start):
            return rank
    return len(COMMONEST_FIRST)
