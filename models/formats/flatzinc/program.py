"""A FlatZinc file as it was written, in text or JSON. Its names are resolved, but nothing has a meaning yet."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from arcsieve.models.domain import BOOLEAN, LIMIT, Domain
from arcsieve.models.errors import ModelError, UnsupportedError
from arcsieve.models.expressions import Variable

Value: TypeAlias = Any
"""A bool, an int, a float, a `Domain`, a `Var`, or a list of these. An annotation may also hold strings and `Call`s."""

UNBOUNDED = Domain.between(-LIMIT, LIMIT)


class Var:
    __slots__ = ("domain", "is_introduced", "name", "term")
    term: Variable
    """What it is in the network, once that is being built."""

    def __init__(self, name: str, domain: Domain, is_introduced: bool) -> None:
        self.name = name
        self.domain = domain
        self.is_introduced = is_introduced
        """Whether the compiler made it, and not the user."""


class BoolVar(Var):
    __slots__ = ()


class Call(NamedTuple):
    """An annotation."""

    name: str
    arguments: tuple[Value, ...] = ()


class Constraint(NamedTuple):
    predicate: str
    arguments: list[Value]
    place: int
    label: str = ""
    """The name that the user gave it."""


class Shown(NamedTuple):
    name: str
    values: list[Value]
    index_sets: tuple[range, ...]


@dataclass
class Program:
    place_prefix: str
    """It comes before `place` in a message."""
    place: int = 0
    """The line, or in JSON the number of the constraint, that is being read."""
    variables: list[Var] = field(default_factory=list)
    constraints: list[Constraint] = field(default_factory=list)
    shown: list[Shown] = field(default_factory=list)
    goal: str | None = None
    objective: Value = None
    search: list[Call] = field(default_factory=list)
    """The annotations of the goal."""

    def declare(self, name: str, kind: str, domain: Domain | None, is_introduced: bool, value: Value = None) -> Var:
        if kind == "bool":
            variable: Var = BoolVar(name, BOOLEAN, is_introduced)
        elif kind == "int":
            variable = Var(name, UNBOUNDED if domain is None else domain, is_introduced)
        else:
            raise _refusal_of(name, kind)
        if not variable.domain:  # a network cannot hold an empty domain
            variable.domain = BOOLEAN
            self.require("set_in", [variable, domain])
        if value is not None:
            self.require(f"{kind}_eq", [variable, value])
        self.variables.append(variable)
        return variable

    def require(self, predicate: str, arguments: list[Value], label: str = "") -> None:
        self.constraints.append(Constraint(predicate, arguments, self.place, label))

    def show_array(self, name: str, values: list[Value], annotations: list[Call]) -> None:
        if not all(isinstance(value, Var | int) for value in values):
            raise UnsupportedError(f"the output array {name} holds more than integers and Booleans")
        index_sets: tuple[range, ...] = (range(1, len(values) + 1),)
        for annotation in annotations:
            if annotation.name == "output_array":
                index_sets = _index_sets(name, annotation, len(values))
        self.shown.append(Shown(name, values, index_sets))

    def set_goal(self, goal: str, objective: Value, search: list[Call]) -> None:
        if goal not in ("satisfy", "minimize", "maximize"):
            raise ModelError(f"the goal is satisfy, minimize or maximize, not '{goal[:20]}'")
        if goal != "satisfy" and not isinstance(objective, Var | int):
            raise ModelError(f"what to {goal} must be an integer variable")
        self.goal = goal
        self.objective = objective
        self.search = search


def _refusal_of(name: str, kind: str) -> ModelError:
    if kind == "float":
        return UnsupportedError(f"{name} is a float variable, and we solve over integers only; scale it to an integer")
    if kind.startswith("set"):
        way_out = "compile the model with `minizinc --solver arcsieve`, which turns sets into Booleans"
        return UnsupportedError(f"{name} is a set variable; {way_out}")
    return ModelError(f"{name} has the unknown type '{kind[:20]}'")


def label_in(annotations: list[Call]) -> str:
    for annotation in annotations:
        match annotation:
            case Call("mzn_constraint_name", (str(label),)):
                return label
    return ""


def bounded(number: int) -> int:
    if abs(number) > LIMIT:
        raise UnsupportedError(f"{str(number)[:30]} is beyond ±(2^62 - 1)")
    return number


def _index_sets(name: str, annotation: Call, length: int) -> tuple[range, ...]:
    given = annotation.arguments[0] if len(annotation.arguments) == 1 else None
    if not (isinstance(given, list) and given and all(isinstance(s, Domain) and not s.gaps() for s in given)):
        raise ModelError(f"output_array of {name} takes a list of ranges, such as [1..3, 1..4]")
    cells = math.prod(index_set.size for index_set in given)
    if cells != length:
        raise ModelError(f"output_array of {name} has room for {cells} values, but the array has {length}")
    return tuple(range(s.min, s.max + 1) if s else range(1, 1) for s in given)
