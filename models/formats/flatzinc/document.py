"""Parses FlatZinc-JSON, which MiniZinc writes from version 2.8 on."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from arcsieve.models.domain import Domain
from arcsieve.models.errors import ModelError, at_place
from arcsieve.models.formats.flatzinc.program import Call, Program, Shown, Value, Var, bounded, label_in
from arcsieve.models.formats.source import Source

_KIND_NAMES: dict[type, str] = {dict: "an object", list: "a list", str: "a string"}


def parse(source: Source) -> Program:
    return _Parser(source.name).read(source.json())


def _part(entry: Any, key: str, kind: type, default: Any = None) -> Any:
    """Without a default it must be there."""
    if not isinstance(entry, dict):
        raise ModelError(f"expected an object, not {str(entry)[:30]}")
    value = entry.get(key, default)
    if not isinstance(value, kind):
        raise ModelError(f'"{key}" is missing, or is not {_KIND_NAMES[kind]}')
    return value


def _set_of(ranges: list[Any]) -> Domain | float:
    """No constraint of ours takes a set of floats, so any float can stand for one."""
    if not all(isinstance(pair, list) and len(pair) == 2 and set(map(type, pair)) <= {int, float} for pair in ranges):
        raise ModelError("a set is a list of ranges, such as [[1, 2], [4, 4]]")
    if any(isinstance(end, float) for pair in ranges for end in pair):
        return 0.0
    return Domain((bounded(low), bounded(high)) for low, high in ranges)


class _Parser:
    def __init__(self, name: str) -> None:
        self.name = name
        self.program = Program(f"{name}: constraint ")
        self.names: dict[str, Value] = {}

    def read(self, content: Any) -> Program:
        with self._at("the file"):
            variables = _part(content, "variables", dict)
            arrays = _part(content, "arrays", dict, {})
            constraints = _part(content, "constraints", list)
            shown = _part(content, "output", list, [])
            solve = _part(content, "solve", dict)
        # What a declaration requires is numbered after the file's own constraints.
        self.program.place = len(constraints)
        for name, entry in variables.items():
            with self._at(f"variable {name}"):
                self._variable(name, entry)
        for name, entry in variables.items():
            if "rhs" in entry:
                with self._at(f"variable {name}"):
                    self.program.require(f"{entry['type']}_eq", [self.names[name], self._value(entry["rhs"])])
        for name, entry in arrays.items():
            with self._at(f"array {name}"):
                if name in self.names:
                    raise ModelError("a variable has the same name")
                self.names[name] = self._value(_part(entry, "a", list))
        self._constraints(constraints)
        with self._at("output"):
            for name in shown:
                self._show(name, arrays)
        with self._at("solve"):
            objective = self._value(solve["objective"]) if "objective" in solve else None
            self.program.set_goal(_part(solve, "method", str), objective, self._annotations(solve))
        return self.program

    @contextmanager
    def _at(self, place: str) -> Iterator[None]:
        try:
            yield
        except ModelError as error:
            raise at_place(f"{self.name}: {place}", error) from None

    def _variable(self, name: str, entry: Any) -> None:
        kind = _part(entry, "type", str)
        domain = _set_of(_part(entry, "domain", list)) if "domain" in entry else None
        if isinstance(domain, float):
            if kind == "int":
                raise ModelError("its type is int, but its domain has a float")
            domain = None
        self.names[name] = self.program.declare(name, kind, domain, entry.get("introduced") is True)

    def _constraints(self, entries: list[Any]) -> None:
        program = self.program
        try:
            for program.place, entry in enumerate(entries):
                arguments = self._value(_part(entry, "args", list))
                program.require(_part(entry, "id", str), arguments, label_in(self._annotations(entry)))
        except ModelError as error:
            raise at_place(f"{program.place_prefix}{program.place}", error) from None

    def _show(self, name: Any, arrays: dict[str, Any]) -> None:
        if not isinstance(name, str):
            raise ModelError(f"expected a name, not {str(name)[:30]}")
        value = self._value(name)
        if isinstance(value, Var):
            self.program.shown.append(Shown(name, [value], ()))
        else:
            self.program.show_array(name, value, self._annotations(arrays[name]))

    def _value(self, given: Any) -> Value:
        match given:
            case str():
                if given not in self.names:
                    raise ModelError(f"{given} is not declared")
                return self.names[given]
            case int():
                return bounded(given)
            case list():
                return list(map(self._value, given))
            case float():
                return given
            case {"set": list(ranges)}:
                return _set_of(ranges)
            case {"string": str(text)}:
                return text
        raise ModelError(f"{str(given)[:30]} is no value of FlatZinc")

    def _annotations(self, entry: dict[str, Any]) -> list[Call]:
        return [note for note in self._argument(_part(entry, "ann", list, [])) if isinstance(note, Call)]

    def _argument(self, given: Any) -> Value:
        match given:
            case str() if given not in self.names:
                return Call(given)
            case list():
                return list(map(self._argument, given))
            case {"id": str(name), "args": list(arguments)}:
                return Call(name, tuple(self._argument(arguments)))
        return self._value(given)
