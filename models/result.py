"""What solving gives."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from arcsieve.models.display import notebook_table
from arcsieve.models.errors import ModelError
from arcsieve.models.evaluator import value_of
from arcsieve.models.expressions import Expression, Variable, as_integer
from arcsieve.models.network import Network
from arcsieve.models.objective import SHOWN_DIGITS


class Solution(Mapping[str, int | str]):
    """The value of each variable, by name. A symbolic variable of an XCSP3 file has its symbol."""

    def __init__(self, network: Network, values: Sequence[int]) -> None:
        self._network, self._values = network, values

    def value(self, term: Any) -> int | float | str:
        """The value of a name, of one of our expressions, or of a variable or linear expression of a `CpModel`."""
        if isinstance(term, str):
            return self[self._network[term].name]
        if isinstance(term, Expression):
            return value_of(self._network.own(term), self._values)
        if not type(term).__module__.startswith("ortools."):
            return as_integer(term)
        from arcsieve.models.formats.cpsat.internals import linear_parts

        variables, coefficients, offset = linear_parts(term)
        if any(x >= len(self._values) for x in variables):
            raise ModelError(f"{term} has a variable that was not in the model when it was solved")
        return offset + sum(coefficient * self._values[x] for x, coefficient in zip(variables, coefficients))

    def __getitem__(self, name: Any) -> Any:
        if not isinstance(name, str):
            return self.value(name)
        if name not in self._network:
            raise KeyError(name)
        x = self._network[name].index
        return self._network.symbols[x][self._values[x]] if x in self._network.symbols else self._values[x]

    def __iter__(self) -> Iterator[str]:
        return iter(self._network.names)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(dict(self))


@dataclass(frozen=True)
class Result:
    status: str
    """SAT, UNSAT, OPTIMUM or UNKNOWN; or UNSUPPORTED or ERROR, with a `reason`."""
    backend: str
    """The one that gave the answer, or "reduce" if the reducers did."""
    solution: Solution | None = None
    objective: int | float | None = None
    bound: int | float | None = None
    reason: str | None = None
    seconds: dict[str, float] = field(default_factory=dict, repr=False)
    steps: Sequence[Any] = field(default=(), repr=False)
    """What each reduction step did."""
    findings: Sequence[str] = field(default=(), repr=False)
    """What was recognised in the model, and what was done with it."""

    def __repr__(self) -> str:
        """One line, however many variables there are."""
        total = self.seconds.get("total")
        details = self.backend if total is None else f"{self.backend}, {total:.2f} s"
        return f"<Result {summary_of(self)} ({details}){f': {self.reason}' if self.reason else ''}>"

    def _repr_html_(self) -> str:
        return notebook_table(summary_of(self), ("variable", "value"), (self.solution or {}).items())

    def value(self, term: Any) -> int | float | str:
        """As `Solution.value`."""
        if self.solution is None:
            raise ModelError(f"there is no solution to take a value from: the status is {self.status}")
        return self.solution.value(term)


def shown(objective: int | float) -> str:
    """A fraction gets the digits for which a claim of an optimum holds."""
    return str(float(f"{objective:.{SHOWN_DIGITS}g}") if isinstance(objective, float) else objective)


def gap_of(objective: int | float, bound: int | float) -> float:
    """Relative, as CP-SAT defines it."""
    return abs(objective - bound) / max(1, abs(objective))


def summary_of(result: Result) -> str:
    details = {"objective": result.objective, "bound": None if result.status == "OPTIMUM" else result.bound}
    return result.status + "".join(f", {name} {shown(value)}" for name, value in details.items() if value is not None)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a verb. `result` holds what it would have given, as far as it had come."""

    def __init__(self, result: Any) -> None:
        super().__init__()
        self.result = result


def as_value(value: Any) -> int:
    """A variable's value in a given solution. Spreadsheets, pandas and MIP solvers write 5 as 5.0."""
    if not (isinstance(value, float | np.floating) and value.is_integer()):
        return as_integer(value)
    if abs(int(value)) >= 2**53:
        raise ModelError(f"{value} is too large to be exact as a float; write it as an integer")
    return int(value)


def values_in_order(network: Network, solution: Any) -> list[int]:
    """From a `Result`, a mapping of names or variables to values, or a sequence in the order of the variables."""
    if isinstance(solution, Result):
        if solution.solution is None:
            raise ModelError(f"the result holds no solution: its status is {solution.status}")
        solution = solution.solution
    if not isinstance(solution, Mapping):
        if len(values := list(solution)) != len(network.domains):
            raise ModelError(
                f"the solution has {len(values)} values, but the model has {len(network.domains)} variables"
            )
        return [as_value(value) for value in values]
    given = assigned_values(network, solution)
    for variable in network.variables:
        if variable.index not in given:
            raise ModelError(f"the solution gives no value to {variable.name}")
    return [given[variable.index] for variable in network.variables]


def variable_number(network: Network, key: Any) -> int:
    """Of a name, a variable of ours or of CP-SAT's, or a number."""
    x = network[str(key)].index if isinstance(key, str | Variable) else as_integer(getattr(key, "index", key))
    if not 0 <= x < len(network.domains):
        raise ModelError(f"the model has no variable {key}")
    return x


def assigned_values(network: Network, assignment: Mapping[Any, Any]) -> dict[int, int]:
    """By variable number, from a mapping of names or variables to values or symbols."""
    given: dict[int, int] = {}
    for key, value in assignment.items():
        x = variable_number(network, key)
        symbols = {word: number for number, word in network.symbols.get(x, {}).items()}
        try:
            given[x] = symbols[value] if isinstance(value, str) and value in symbols else as_value(value)
        except ModelError as error:
            raise ModelError(f"the value of {key}: {error}") from None
    return given
