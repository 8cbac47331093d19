"""The choices that `btd` offers. The defaults are the fastest; the others are the paper's points of comparison."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from arcsieve.models.errors import ModelError

CONSISTENCIES = ("nc", "ac", "fdac", "edac")
_CHOICES = {
    "method": ("btd+", "btd", "pts", "dfbb", "ve"),
    "consistency": CONSISTENCIES,
    "order": ("auto", "min-fill", "mcs"),
    "root": ("largest", "height"),
    "extras": ("on", "off"),
}


@dataclass(frozen=True)
class Options:
    method: str = "btd+"
    """btd gives a sub-problem no upper bound, dfbb does not decompose, and ve only eliminates.

    pts is pseudo-tree search: it records nothing, and prunes by the global bounds as well as by a sub-problem's own.
    """
    consistency: str = "edac"
    order: str = "auto"
    root: str = "largest"
    separator: int | None = None
    """Clusters that share more variables merge. By default that depends on the domains."""
    memory: int = 512
    """Megabytes for the records, or for the tables of ve."""
    extras: str = "on"
    """Off leaves the paper's search: no preprocessing, local search, best-first order, splitting or learned weights."""

    @classmethod
    def of(cls, settings: Mapping[str, Any] | None) -> "Options":
        names, chosen = [field.name for field in fields(cls)], dict[str, Any]()
        for name, value in (settings or {}).items():
            if name not in names:
                raise ModelError(f"btd has no option {name}; choose from {', '.join(names)}")
            if name in _CHOICES and value not in _CHOICES[name]:
                raise ModelError(f"btd's {name} is one of {', '.join(_CHOICES[name])}, not {value}")
            if name not in _CHOICES and not (str(value).isascii() and str(value).isdigit()):
                raise ModelError(f"btd's {name} is a whole number, not {value}")
            chosen[name] = value if name in _CHOICES else int(value)
        return cls(**chosen)
