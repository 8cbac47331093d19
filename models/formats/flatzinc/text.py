"""Parses the items of a .fzn file."""

import re

from arcsieve.models.domain import Domain
from arcsieve.models.errors import ModelError, at_place
from arcsieve.models.formats.flatzinc.program import Call, Program, Shown, Value, Var, label_in
from arcsieve.models.formats.flatzinc.syntax import FLAT_ARRAY, WORD, Tokens, Words, items_of
from arcsieve.models.formats.source import Source
from arcsieve.models.runtime import limits

# A file may hold a million of these two, so their usual spellings are matched whole. `Tokens` reads any other.
_ARGUMENT = rf"{FLAT_ARRAY}|{WORD}"
_PLAIN_NOTES = r"(?: *:: *\w++(?:\(\w++\))?)*+"
_PLAIN_CONSTRAINT = re.compile(rf"constraint (\w++)\(((?:{_ARGUMENT})(?:, ?(?:{_ARGUMENT}))*+)\){_PLAIN_NOTES}")
_PLAIN_VARIABLE = re.compile(r"var (bool|-?[0-9]++\.\.-?[0-9]++): ([A-Za-z]\w*+)((?: *:: *(?!output)\w++)*+)")
_arguments_in = re.compile(_ARGUMENT).findall


def parse(source: Source, content: str) -> Program:
    parser = _Parser(source.name)
    program = parser.program
    for program.place, item in items_of(source, content):
        try:
            parser.read(item)
        except ModelError as error:
            raise at_place(f"{source.name}:{program.place}", error) from None
    if program.goal is None:
        raise source.error(max(1, program.place), "no solve item follows; the file may be cut short")
    return program


class _Parser:
    def __init__(self, name: str) -> None:
        self.program = Program(f"{name}:")
        self.words = Words()

    def read(self, item: str) -> None:
        if self.program.goal is not None:
            raise ModelError("nothing may follow the solve item")
        if plain := _PLAIN_CONSTRAINT.fullmatch(item):
            self.program.require(plain[1], list(map(self.words.__getitem__, _arguments_in(plain[2]))))
        elif plain := _PLAIN_VARIABLE.fullmatch(item):
            spelling, name, notes = plain.groups()
            kind, domain = ("bool", None) if spelling == "bool" else ("int", self.words[spelling])
            self._name(name, self.program.declare(name, kind, domain, "var_is_introduced" in notes))
        else:
            tokens = Tokens(item, self.words)
            self._item(tokens)
            tokens.expect(";")

    def _item(self, tokens: Tokens) -> None:
        if tokens.skip("predicate"):
            _skip_signature(tokens)
        elif tokens.skip("constraint"):
            predicate = tokens.name()
            tokens.expect("(")
            arguments = tokens.until(")", tokens.value)
            self.program.require(predicate, arguments, label_in(tokens.annotations()))
        elif tokens.skip("solve"):
            search = tokens.annotations()
            goal = tokens.name()
            self.program.set_goal(goal, tokens.value() if goal in ("minimize", "maximize") else None, search)
        else:
            self._declaration(tokens)

    def _declaration(self, tokens: Tokens) -> None:
        length = _array_length(tokens) if tokens.skip("array") else None
        is_variable = tokens.skip("var")
        kind, domain = _type(tokens)
        tokens.expect(":")
        name = tokens.name()
        notes = tokens.annotations()
        value = tokens.value() if tokens.skip("=") else None
        if value is None and not is_variable:
            raise ModelError(f"the parameter {name} has no value")
        if length is not None:
            value = self._array(name, length, kind, domain, value)
            if any(note.name == "output_array" for note in notes):
                self.program.show_array(name, value, notes)
        elif is_variable:
            value = self.program.declare(name, kind, domain, Call("var_is_introduced") in notes, value)
            if Call("output_var") in notes:
                self.program.shown.append(Shown(name, [value], ()))
        self._name(name, value)

    def _array(self, name: str, length: int, kind: str, domain: Domain | None, given: Value) -> list[Value]:
        if given is None:  # MiniZinc 1 declared variables by the array
            limits.enforce("variables", len(self.program.variables) + length)
            return [self.program.declare(f"{name}[{i}]", kind, domain, False) for i in range(1, length + 1)]
        if not isinstance(given, list):
            raise ModelError(f"the array {name} needs a list of values in square brackets")
        if len(given) != length:
            raise ModelError(f"the array {name} is declared with {length} values, but has {len(given)}")
        if kind == "int" and domain is not None:
            for cell in given:
                if not _is_within(cell, domain):
                    self.program.require("set_in", [cell, domain])
        return given

    def _name(self, name: str, value: Value) -> None:
        if name in self.words:
            raise ModelError(f"{name} is declared twice")
        self.words[name] = value


def _skip_signature(tokens: Tokens) -> None:
    """A predicate means what its name says, so its declaration tells us nothing."""
    tokens.name()
    tokens.expect("(")
    while tokens.peek() not in ("(", ")", ";"):
        tokens.take()
    tokens.expect(")")


def _array_length(tokens: Tokens) -> int:
    match tokens.value():
        case [Domain() as indices] if not indices or indices == Domain.between(1, indices.max):
            tokens.expect("of")
            return indices.size
    raise ModelError("an array's indices are written [1..n]")


def _type(tokens: Tokens) -> tuple[str, Domain | None]:
    if tokens.skip("set"):
        tokens.expect("of")
        if not (tokens.skip("int") or tokens.skip("float")):
            tokens.value()
        return "set", None
    if tokens.peek() in ("bool", "int", "float"):
        return tokens.take(), None
    if tokens.peek()[0] not in "{+-0123456789":
        raise ModelError(f"expected a declaration, a constraint or the solve item, not '{tokens.peek()[:20]}'")
    values = tokens.value()
    if isinstance(values, int):
        raise ModelError(f"expected a range or a set as the type, not {values}")
    return ("int", values) if isinstance(values, Domain) else ("float", None)


def _is_within(cell: Value, domain: Domain) -> bool:
    return not cell.domain - domain if isinstance(cell, Var) else isinstance(cell, int) and cell in domain
