"""Shrink constraint networks, solve them with CP-SAT or SAT, and cross-check the answers.

The names here are the whole public interface. They load on first use, as the solvers behind them are slow to import.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from arcsieve.bridge.batching.batch import Batch, batch
    from arcsieve.bridge.dropin.solver import CpSolver
    from arcsieve.bridge.dropin.sources import source_lines
    from arcsieve.bridge.evidence.report import Report
    from arcsieve.bridge.files.loading import load
    from arcsieve.bridge.files.saving import save
    from arcsieve.bridge.verbs.check.checking import assert_agree, check
    from arcsieve.bridge.verbs.enumerate import solutions
    from arcsieve.bridge.verbs.explain.explaining import explain
    from arcsieve.bridge.verbs.explain.explanation import Explanation
    from arcsieve.bridge.verbs.reduce import Reduction, reduce, tighten
    from arcsieve.bridge.verbs.repair.remedy import Repair
    from arcsieve.bridge.verbs.repair.repairing import repair
    from arcsieve.bridge.verbs.review.findings import Review
    from arcsieve.bridge.verbs.review.reviewing import review
    from arcsieve.bridge.verbs.shrink.search import Shrunk, shrink
    from arcsieve.bridge.verbs.solve import solve
    from arcsieve.bridge.verbs.verify import verify
    from arcsieve.models.errors import BackendError, ModelError
    from arcsieve.models.expressions import all_of, any_of
    from arcsieve.models.modelling import (
        all_different,
        circuit,
        cost_table,
        count,
        cumulative,
        element,
        if_then_else,
        inverse,
        lex_less,
        maximum,
        minimum,
        n_values,
        no_overlap,
        regular,
        table,
    )
    from arcsieve.models.network import Network
    from arcsieve.models.result import Interrupted, Result, Solution

_MODULES = {
    "bridge.dropin.solver": ("CpSolver",),
    "bridge.batching.batch": ("Batch", "batch"),
    "bridge.verbs.check.checking": ("assert_agree", "check"),
    "bridge.verbs.explain.explaining": ("explain",),
    "bridge.verbs.explain.explanation": ("Explanation",),
    "bridge.verbs.repair.remedy": ("Repair",),
    "bridge.verbs.repair.repairing": ("repair",),
    "bridge.verbs.review.findings": ("Review",),
    "bridge.verbs.review.reviewing": ("review",),
    "bridge.dropin.sources": ("source_lines",),
    "bridge.verbs.shrink.search": ("Shrunk", "shrink"),
    "bridge.files.loading": ("load",),
    "bridge.verbs.reduce": ("Reduction", "reduce", "tighten"),
    "bridge.files.saving": ("save",),
    "bridge.verbs.enumerate": ("solutions",),
    "bridge.verbs.solve": ("solve",),
    "bridge.evidence.report": ("Report",),
    "bridge.verbs.verify": ("verify",),
    "models.errors": ("BackendError", "ModelError"),
    "models.expressions": ("all_of", "any_of"),
    "models.modelling": (
        "all_different",
        "circuit",
        "cost_table",
        "count",
        "cumulative",
        "element",
        "if_then_else",
        "inverse",
        "lex_less",
        "maximum",
        "minimum",
        "n_values",
        "no_overlap",
        "regular",
        "table",
    ),
    "models.network": ("Network",),
    "models.result": ("Interrupted", "Result", "Solution"),
}

__all__ = [
    "BackendError",
    "Batch",
    "CpSolver",
    "Explanation",
    "Interrupted",
    "ModelError",
    "Network",
    "Reduction",
    "Repair",
    "Report",
    "Result",
    "Review",
    "Shrunk",
    "Solution",
    "all_different",
    "all_of",
    "any_of",
    "assert_agree",
    "batch",
    "check",
    "circuit",
    "cost_table",
    "count",
    "cumulative",
    "element",
    "explain",
    "if_then_else",
    "inverse",
    "lex_less",
    "load",
    "maximum",
    "minimum",
    "n_values",
    "no_overlap",
    "reduce",
    "regular",
    "repair",
    "review",
    "save",
    "shrink",
    "solutions",
    "solve",
    "source_lines",
    "table",
    "tighten",
    "verify",
]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"arcsieve.{module}"), name)
    raise AttributeError(f"module 'arcsieve' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
