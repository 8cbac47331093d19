"""`save`: a model in any format that we write."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from arcsieve.bridge.loading import Model, as_network
from arcsieve.models.errors import ModelError
from arcsieve.models.formats.detection import format_by_name
from arcsieve.models.formats.source import write_file
from arcsieve.models.network import Network
from arcsieve.models.timing import log

if TYPE_CHECKING:
    from arcsieve.bridge.backends.sat.encoding import Encoding

WRITABLE = {"xcsp3": ".xml", "cpsat-text": ".pb.txt", "cpsat-binary": ".pb", "cnf": ".cnf"}


def save(model: Model, path: str | os.PathLike[str], *, format: str | None = None) -> None:
    """Write XCSP3, a CP-SAT model or DIMACS clauses, as `format` or else the file's name says."""
    write_model(as_network(model), Path(path), format)


def output_format(path: Path, format: str | None = None) -> str:
    if (format := format or format_by_name(path)) not in WRITABLE:
        choices = ", ".join(f"{name} ({suffix})" for name, suffix in WRITABLE.items())
        raise ModelError(f"{path}: cannot tell what to write; the formats are {choices}")
    return format


def write_model(network: Network, path: Path, format: str | None = None) -> "Encoding | None":
    """Returns the encoding, if the file holds clauses."""
    format = output_format(path, format)
    if format == "cnf":
        from arcsieve.bridge.backends.sat.encoding import Encoding

        if network.objective is not None:
            log.warning("%s: DIMACS clauses cannot hold the objective, so it is left out", path)
        encoding = Encoding(network.with_assumptions_posted())
        write_file(path, encoding.formula.dimacs().encode())
        return encoding
    if format == "xcsp3":
        from arcsieve.models.formats.xcsp3.writer import write

        write_file(path, write(network).encode())
        return None
    from arcsieve.bridge.backends.cpsat.export import model_text
    from arcsieve.models.formats.cpsat import protos

    protos.validate(wrapper := protos.wrapper_of(model_text(network)), str(path))
    message = protos.message_of(wrapper)
    write_file(path, message.SerializeToString() if format == "cpsat-binary" else str(message).encode())
    return None
