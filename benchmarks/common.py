"""The public instances, their reference answers, and the arithmetic that the benchmarks share."""

import csv
import lzma
import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from arcsieve.bridge.backends.external import programs
from arcsieve.bridge.batching.expectations import Expected
from arcsieve.models.formats.source import Source
from arcsieve.models.result import Result

INSTANCES = Path(__file__).parents[2] / "shared" / "instances"
SHIFT = 0.1
CORRECTIONS = {"wcsp/toulbar2-validation/alarm.cfn": 3.086727}
"""The manifest has toulbar2's 3.157695, but the file's costs at toulbar2's own solution add up to this."""


@dataclass(frozen=True)
class Instance:
    path: Path
    format: str
    kind: str
    expected: Expected

    @property
    def optimises(self) -> bool:
        return self.kind in ("cop", "wcsp")

    @property
    def name(self) -> str:
        name = self.path.name
        for suffix in (".xz", ".lzma", ".xml", ".txt", ".pb", ".wcsp"):
            name = name.removesuffix(suffix)
        return name

    def is_contradicted_by(self, result: Result, sense: str | None) -> bool:
        return self.expected.is_contradicted_by({**vars(result), "sense": sense})

    def unpacked(self, folder: str) -> Path:
        """A plain copy, for programs that read no compressed file."""
        data, copy = self.path.read_bytes(), Path(folder, self.path.name.removesuffix(".xz").removesuffix(".lzma"))
        copy.write_bytes(lzma.decompress(data) if self.path.suffix in (".xz", ".lzma") else data)
        return copy


def instances(*prefixes: str) -> list[Instance]:
    """Those whose path starts with one of the prefixes. The XCSP 2 files mostly repeat others, and are left out."""
    if not INSTANCES.is_dir():
        raise SystemExit(f"the benchmarks need the public instances in {INSTANCES}")
    with open(INSTANCES / "manifest.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["path"].startswith(prefixes)]
    return [
        Instance(
            INSTANCES / row["path"],
            row["format"],
            row["kind"],
            Expected(
                row["status"], CORRECTIONS.get(row["path"], float(row["objective"])) if row["objective"] else None
            ),
        )
        for row in rows
        if row["format"].startswith(("xcsp3", "cpsat", "cnf", "col", "wcsp", "cfn", "wcnf", "flatzinc"))
    ]


def cp_model_at(path: Path) -> Any:
    from ortools.sat.python import cp_model

    from arcsieve.models.formats.cpsat import protos

    model = cp_model.CpModel()
    protos.merge_text(model.proto, str(protos.from_bytes(Source.read(path).data)))
    return model


def ace_jar() -> str:
    return next(word for word in programs.ace() if word.endswith(".jar"))


def shifted_mean(seconds: Iterable[float]) -> float:
    return math.exp(statistics.fmean(math.log(value + SHIFT) for value in seconds)) - SHIFT


def _line(cells: Sequence[object]) -> str:
    return "| " + " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |"


def markdown(names: Sequence[str], rows: Iterable[Sequence[object]] = ()) -> str:
    return "\n".join(map(_line, [names, ["---"] * len(names), *rows]))


def print_header(*names: str) -> None:
    print("\n" + markdown(names))


def print_row(cells: Sequence[object]) -> None:
    print(_line(cells), flush=True)
