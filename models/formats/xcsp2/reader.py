"""Reads an XCSP 2 instance. Its expressions are those of XCSP3, which took them over."""

import re
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

from arcsieve.models.constraints.table import Table
from arcsieve.models.costs import CostTable
from arcsieve.models.domain import Domain
from arcsieve.models.errors import ModelError, UnsupportedError
from arcsieve.models.expressions import Term, total
from arcsieve.models.formats.source import Source
from arcsieve.models.formats.weighted.common import INFINITE, post_hard_part
from arcsieve.models.formats.xcsp2.globals import global_condition
from arcsieve.models.formats.xcsp2.parameters import parameters_of
from arcsieve.models.formats.xcsp2.relations import Relation, cost, relation_of
from arcsieve.models.formats.xcsp3 import syntax
from arcsieve.models.formats.xcsp3.markup import parse_xml, placing
from arcsieve.models.network import Network
from arcsieve.models.objective import Objective
from arcsieve.models.runtime import limits

_OPERAND = re.compile(r"(?<![\w%])([A-Za-z_%]\w*+)(?!\s*\()")


class Formula(NamedTuple):
    text: str
    """With %0, %1 and so on for its parameters."""
    arity: int
    is_cost: bool


def read(source: Source) -> Network:
    return _Reader(source).read(parse_xml(source))


def _attribute(node: Any, name: str) -> str:
    if node.get(name) is None:
        raise ModelError(f"<{node.tag}> needs the attribute {name}")
    return str(node.get(name)).strip()


def _text(node: Any) -> str:
    for child in node:
        raise UnsupportedError(f"<{child.tag}> inside <{node.tag}> is not supported; only the abridged notation is")
    return node.text or ""


def _formula(node: Any) -> Formula:
    signature, expression = node.find("parameters"), node.find("expression/functional")
    if signature is None or expression is None:
        raise UnsupportedError(f"a <{node.tag}> needs <parameters>, and an <expression> in <functional> form")
    words = _text(signature).split()
    formals = words[1::2]
    if words[::2] != ["int"] * len(set(formals)) or len(set(formals)) < len(formals):
        raise ModelError("formal parameters have names of their own, and are written 'int X0 int X1'")
    places = {"true": "true", "false": "false"} | {name: f"%{place}" for place, name in enumerate(formals)}

    def placeholder(operand: re.Match[str]) -> str:
        if operand[1] not in places:
            raise ModelError(f"{operand[1]} is not one of the formal parameters")
        return places[operand[1]]

    return Formula(_OPERAND.sub(placeholder, _text(expression)), len(formals), node.tag == "function")


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.network = Network()
        self.names = syntax.Names(self.network, len(source.data))
        self.domains: dict[str, Domain] = {}
        self.definitions: dict[str, Relation | Formula] = {}
        self.costs: list[Term] = []
        self.top = INFINITE

    def read(self, root: Any) -> Network:
        members: dict[str, Callable[[Any], None]] = {
            "domain": self._domain,
            "variable": self._variable,
            "relation": self._definition,
            "predicate": self._definition,
            "function": self._definition,
            "constraint": self._constraint,
        }
        with placing(self.source, root):
            if root.tag != "instance" or root.find("variables") is None:
                raise ModelError("an XCSP 2 file holds an <instance> with <domains> and <variables>")
            limits.enforce("variables", len(root.find("variables")))
        for section in root:
            with placing(self.source, section):
                if section.tag == "presentation":
                    self._presentation(section)
                elif section.tag.endswith("s") and section.tag[:-1] in members:
                    self._section(section, members[section.tag[:-1]])
                else:
                    raise UnsupportedError(f"<{section.tag}> is not supported")
        if self.costs:
            self.network.set_objective(Objective(total(self.costs), cutoff=self.top if self.top < INFINITE else None))
        return self.network

    def _presentation(self, node: Any) -> None:
        kind = node.get("type", "CSP")
        if kind not in ("CSP", "WCSP"):
            raise UnsupportedError(f"instances of type {kind} are not supported, only CSP and WCSP")
        if node.get("maximize", "false") != "false":
            raise UnsupportedError("maximize is no part of XCSP 2, and is not supported")
        if kind == "WCSP":
            self.costs.append(0)

    def _section(self, section: Any, read_member: Callable[[Any], None]) -> None:
        if any((text or "").strip() for text in [section.text, *(node.tail for node in section)]):
            raise ModelError(f"<{section.tag}> has text outside its elements")
        self._compare_count(section, f"nb{section.tag.capitalize()}", len(section))
        if "maximalCost" in section.attrib:
            self.top = cost(section.get("maximalCost"))
        if "initialCost" in section.attrib:
            self.costs.append(cost(section.get("initialCost")))
        self._measure(section)
        for node in section:
            with placing(self.source, node):
                if f"{node.tag}s" != section.tag:
                    raise ModelError(f"<{node.tag}> does not belong in <{section.tag}>")
                read_member(node)

    def _measure(self, section: Any) -> None:
        """Refuses constraints that use their definitions too often, before any of them is built."""
        uses: dict[str, list[str]] = defaultdict(list)
        for node in section.iterfind("constraint"):
            uses[node.get("reference", "").strip()].append(node.findtext("parameters", ""))
        for name, arguments in uses.items():
            definition = self.definitions.get(name)
            if isinstance(definition, Formula):
                self.names.count_uses(definition.text, len(arguments), self.names.size_of(" ".join(arguments)))
            elif definition is not None:  # each use of a soft relation may copy its tuples
                self.names.count(len(arguments) * len(definition.costs))

    def _compare_count(self, node: Any, attribute: str, count: int) -> None:
        """XML shows by itself whether it was cut short, so a wrong count is only worth a warning."""
        if node.get(attribute, str(count)).strip() != str(count):
            self.source.warn(node.sourceline, f"{attribute} is {node.get(attribute)}, but there are {count}")

    def _domain(self, node: Any) -> None:
        name = _attribute(node, "name")
        if name in self.domains:
            raise ModelError(f"there is already a domain named {name}")
        self.domains[name] = syntax.domain(_text(node))

    def _variable(self, node: Any) -> None:
        domain = _attribute(node, "domain")
        if domain not in self.domains:
            raise ModelError(f"unknown domain {domain}")
        self.network.var(self.domains[domain], _attribute(node, "name"))

    def _definition(self, node: Any) -> None:
        name = _attribute(node, "name")
        if name in self.definitions:
            raise ModelError(f"there is already a relation, predicate or function named {name}")
        if node.tag != "relation":
            self.definitions[name] = _formula(node)
            return
        arity = syntax.integer(_attribute(node, "arity"))
        relation = relation_of(_text(node), arity, _attribute(node, "semantics"), node.get("defaultCost"))
        self._compare_count(node, "nbTuples", len(relation.rows))
        self.definitions[name] = relation

    def _constraint(self, node: Any) -> None:
        origin = f"{self.source.name}:{node.sourceline}" + (f" ({node.get('name')})" if node.get("name") else "")
        reference = _attribute(node, "reference")
        scope = tuple(self.network[name] for name in _attribute(node, "scope").split())
        given = node.find("parameters")
        if len(node) > (0 if given is None else 1):
            raise ModelError("a <constraint> holds nothing but its <parameters>")
        if reference.startswith("global:"):
            parameters = [list(scope)] if given is None else parameters_of(given, self.names.term)
            self.network.post(global_condition(reference.removeprefix("global:"), parameters, self.names), origin)
        elif reference not in self.definitions:
            raise ModelError(f"there is no relation, predicate or function named {reference}")
        elif isinstance(definition := self.definitions[reference], Relation):
            self._post_relation(definition, scope, origin)
        else:
            self._post_formula(definition, [] if given is None else _text(given).split(), origin)

    def _post_relation(self, relation: Relation, scope: tuple[Term, ...], origin: str) -> None:
        if len(scope) != relation.rows.shape[1]:
            raise ModelError(f"the scope has {len(scope)} variables, but the relation has {relation.rows.shape[1]}")
        if relation.semantics == "soft":
            function = CostTable(scope, relation.rows, relation.costs, relation.default)
            self.costs.append(post_hard_part(self.network, function, self.top, origin))
        else:
            self.network.post(Table(scope, relation.rows, relation.semantics == "supports"), origin)

    def _post_formula(self, formula: Formula, arguments: list[str], origin: str) -> None:
        if len(arguments) != formula.arity:
            raise ModelError(f"the constraint has {len(arguments)} parameters, but its reference takes {formula.arity}")
        term = self.names.term(formula.text, arguments)
        if formula.is_cost:
            self.costs.append(term)
        else:
            self.network.post(term, origin)
