"""`save`: a model in any format that we write."""

import os
from pathlib import Path
from typing import Any, NamedTuple

from arcsieve.bridge.backends.sat.integers import Weighted
from arcsieve.bridge.files.loading import Model, as_network
from arcsieve.models.domain import Domain
from arcsieve.models.errors import ModelError
from arcsieve.models.formats.detection import format_by_name
from arcsieve.models.formats.source import STANDARD_STREAM, is_same_file, write_file
from arcsieve.models.formats.table import FORMATS, WRITABLE, Content, imported
from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import collector_paused, log
from arcsieve.models.unbounded import require_bounds


class Reading(NamedTuple):
    """How to read the model's values off a solution of a written file, where its variables are not the model's."""

    cnf: list[Weighted] | None = None
    """For clauses, each of the model's variables as a sum of literals."""
    wcsp: list[Domain] | None = None
    """For .wcsp, the values that the positions of each of the file's variables stand for."""


def save(model: Model, path: str | os.PathLike[str], *, format: str | None = None) -> None:
    """Write XCSP3, a CP-SAT model, DIMACS clauses or a weighted network, as `format` or else the file's name says."""
    if isinstance(model, str | os.PathLike) and is_same_file(Path(model), Path(path)):
        raise ModelError(f"{path}: this is the file that is being read; choose another")
    write_model(as_network(model), Path(path), format)


def output_format(path: Path, format: str | None = None, network: Network | None = None) -> str:
    """Standard output gets the format that suits the network best."""
    if format is None and path == STANDARD_STREAM:
        if network is not None and network.objective is not None and network.objective.is_weighted:
            return "wcsp"
        return "xcsp3" if network is None or network.proto is None else "cpsat-text"
    if (format := format or format_by_name(path)) not in WRITABLE:
        choices = ", ".join(f"{name} ({suffix})" for name, suffix in WRITABLE.items())
        raise ModelError(f"{path}: cannot tell what to write; the formats are {choices}")
    return format


@collector_paused()
def write_model(network: Network, path: Path, format: str | None = None) -> Reading:
    require_bounds(network)
    chosen = FORMATS[output_format(path, format, network)]
    assert chosen.writer is not None
    content, reading = _CONTENTS[chosen.content](network, path)
    written = imported(chosen.writer)(*content)
    write_file(path, written.encode() if isinstance(written, str) else written)
    return reading


def _clauses(network: Network, path: Path) -> tuple[tuple[Any, ...], Reading]:
    from arcsieve.bridge.backends.sat.encoding import Encoding

    encoding = Encoding(network.with_assumptions_posted())
    if network.objective is not None:
        log.warning("%s: DIMACS clauses cannot hold the objective, so it is left out", path)
    return (encoding.formula.variables, encoding.formula.clauses), Reading(cnf=encoding.reading)


def _weighted_clauses(network: Network, path: Path) -> tuple[tuple[Any, ...], Reading]:
    from arcsieve.bridge.backends.sat.encoding import Encoding
    from arcsieve.bridge.backends.sat.formula import FALSE

    encoding = Encoding(network.with_assumptions_posted())
    offset, soft = encoding.soft_literals()
    _warn_of_other_units(network, path, offset)
    if offset > 0:
        soft.append((offset, FALSE))
    return (encoding.formula.variables, encoding.formula.clauses, soft), Reading(cnf=encoding.reading)


def _cost_tables(network: Network, path: Path) -> tuple[tuple[Any, ...], Reading]:
    from arcsieve.models.formats.weighted import wcsp
    from arcsieve.models.lowering.weighted import cost_network

    network = wcsp.padded(network.with_assumptions_posted())
    costs = cost_network(network)
    if any(domain.min != 0 or domain.max >= domain.size for domain in network.domains):
        log.warning("%s: a domain with negative or scattered values is numbered from 0, in increasing order", path)
    _warn_of_other_units(network, path, costs.offset)
    return (costs,), Reading(wcsp=list(map(Domain.of, costs.values)))


_CONTENTS = {
    Content.NETWORK: lambda network, path: ((network,), Reading()),
    Content.CLAUSES: _clauses,
    Content.WEIGHTED_CLAUSES: _weighted_clauses,
    Content.COST_TABLES: _cost_tables,
}
"""For each kind of content, what gives the writer's arguments and the way to read a solution back."""


def _warn_of_other_units(network: Network, path: Path, offset: int) -> None:
    """These formats minimise a sum of natural numbers."""
    if (objective := network.objective) is not None and (objective.scale != 1 or objective.offset or offset < 0):
        at_zero = objective.shown(min(0, offset))
        log.warning("%s: a cost c in this file is the objective value %s * c + %s", path, objective.scale, at_zero)
