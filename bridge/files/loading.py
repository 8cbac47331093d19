"""`load`, and the conversion that lets every verb take a network, a `CpModel` or a path."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from arcsieve.models.errors import ModelError
from arcsieve.models.formats import detection
from arcsieve.models.formats.source import Source
from arcsieve.models.network import Network
from arcsieve.models.runtime.limits import limited_to
from arcsieve.models.runtime.threads import within
from arcsieve.models.runtime.timing import Deadline, Timings, collector_paused

Model: TypeAlias = Network | str | os.PathLike[str] | Any
"""`Any` stands for `cp_model.CpModel`, which is slow to import."""


def load(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    colors: int | None = None,
    limits: Mapping[str, int] | None = None,
    ignore_counts: bool = False,
) -> Network:
    """Read a file, plain or compressed.

    `colors` asks whether a DIMACS graph has a colouring with that many. `limits` changes those on a file's size.
    With `ignore_counts`, a header that gives a wrong count gets a warning in place of an error.
    """
    with limited_to(limits):
        return detection.read(Source.read(Path(path)), format, colors, ignore_counts)


def is_cp_model(model: Model) -> bool:
    return any(kind.__name__ == "CpModel" and kind.__module__.startswith("ortools.") for kind in type(model).__mro__)


def as_network(model: Model) -> Network:
    """Not a copy: the caller must leave it unchanged."""
    if isinstance(model, Network):
        return model
    if isinstance(model, str | os.PathLike):
        return load(model)
    if not is_cp_model(model):
        raise ModelError(f"expected a Network, a cp_model.CpModel or a path, not {type(model).__name__}")
    from arcsieve.models.formats.cpsat.reader import read_model

    with collector_paused():
        return read_model(model)


def network_within(model: Model, deadline: Deadline, timings: Timings) -> Network:
    """Raises `TimeUpError` if reading takes all the time."""
    with timings.phase("read"):
        return model if isinstance(model, Network) else within(deadline, lambda: as_network(model))
