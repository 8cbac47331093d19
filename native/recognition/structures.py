"""What a recogniser returns. A recogniser is a function that reads a `Form` and changes nothing."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import IntEnum

from arcsieve.native.recognition.form import Form, Provenance


class Gain(IntEnum):
    """What a rewriting is expected to do for CP-SAT."""

    NONE = 0
    """Nothing by itself: it prepares the form for other recognisers."""
    POSSIBLE = 1
    """Proofs get shorter, but solutions may get harder to find."""
    LARGE = 2
    """The restated model should be far easier than the original."""


@dataclass(frozen=True, eq=False)
class Structure(ABC):
    """Its variables are numbered as in the form: the user's keep their numbers, and auxiliaries follow."""

    provenance: Provenance

    @property
    def gain(self) -> Gain:
        return Gain.LARGE

    @property
    @abstractmethod
    def finding(self) -> str:
        """For the user: what was found, a colon, and what `rewrite` does with it."""

    @abstractmethod
    def rewrite(self, form: Form) -> None:
        """Change the form in which this was found, and which has not changed since. The caller then settles it."""
