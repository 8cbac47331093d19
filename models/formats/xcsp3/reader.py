"""Reads an XCSP3 instance: its variables, its constraints with their groups, blocks and slides, and its objective."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any, TypeAlias

from arcsieve.models import modelling
from arcsieve.models.domain import Domain
from arcsieve.models.errors import ModelError, UnsupportedError
from arcsieve.models.expressions import Term, apply, total
from arcsieve.models.formats.source import Source
from arcsieve.models.formats.xcsp3 import expansion, logic, syntax
from arcsieve.models.formats.xcsp3.constraints import READERS
from arcsieve.models.formats.xcsp3.element import Element, Template
from arcsieve.models.formats.xcsp3.markup import parse_xml, placing
from arcsieve.models.lowering.conditions import span_of
from arcsieve.models.network import Network
from arcsieve.models.runtime import limits

_Values: TypeAlias = tuple[dict[int, str] | None, Domain]
"""The symbols of a variable, if it has any, and its domain."""


def read(source: Source) -> Network:
    network = _Reader(source).read(parse_xml(source))
    network.xcsp3 = source.data
    return network


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.network = Network()
        self.names = syntax.Names(self.network, len(source.data))
        self._values: dict[Any, _Values] = {}
        """By the element that lists them, so that the cells of an array share them."""

    def read(self, root: Any) -> Network:
        with self._at(root):
            if root.tag != "instance":
                raise ModelError(f"an XCSP3 file holds an <instance>, not <{root.tag}>")
            if root.find("presentation") is not None or root.find("domains") is not None:
                raise ModelError("this is XCSP 2; read it with --format xcsp2")
            if root.get("type", "CSP") not in ("CSP", "COP"):
                raise UnsupportedError(f"instances of type {root.get('type')} are not supported, only CSP and COP")
        self._measure(root)
        sections = {"variables": self._variables, "constraints": self._constraints, "objectives": self._objectives}
        for section in self._children(root):
            with self._at(section):
                if section.tag in sections:
                    self._measure_uses(section)
                    sections[section.tag](section)
                elif section.tag != "annotations":  # they advise a search, and change no answer
                    raise UnsupportedError(f"<{section.tag}> is not supported")
        return self.network

    def _measure(self, root: Any) -> None:
        """Refuses an instance that announces too much, before anything is built."""
        variables = 0
        for node in root.iterfind("variables/*"):
            with self._at(node):
                variables += math.prod(self._shape(node)) if node.tag == "array" else 1
                limits.enforce("variables", variables)
        for node in root.iterfind("variables/array"):
            with self._at(node):
                self.names.count(self.names.size_of(self._whole(node.get("id"))))
        pending = [section for section in reversed(root) if section.tag != "annotations"]
        while pending:
            node = pending.pop()
            with self._at(node):
                expansion.count_shorthand(node, self.names)
            if node.tag not in ("group", "slide"):
                pending += reversed(node)

    def _measure_uses(self, section: Any) -> None:
        """Refuses constraints or objectives that are read as too many terms, before any of them is built."""
        for node in section.iter(*READERS, "minimize", "maximize"):
            with self._at(node):
                template = Template(node)
                if not expansion.is_counted_at_each_use(template):
                    continue
            for place, arguments in self._uses(node):
                with self._at(place):
                    expansion.count_use(Element(template, self.names, arguments))

    def _uses(self, node: Any) -> Iterator[tuple[Any, Sequence[str]]]:
        """The arguments of each use of a constraint, with the element that gives them."""
        parent = node.getparent()
        if parent.tag == "group":
            for use in parent[1:]:
                with self._at(use):
                    if use.tag != "args":
                        raise ModelError(f"expected <args>, not <{use.tag}>")
                    arguments = self.names.expand(use.text or "")
                yield use, arguments
        elif parent.tag == "slide":
            for pieces in zip(*(self._windows(parent, listed) for listed in parent[:-1])):
                yield parent, [item for piece in pieces for item in piece]
        else:
            yield node, ()

    def _windows(self, slide: Any, listed: Any) -> Iterator[list[str]]:
        with self._at(listed):
            items = self.names.expand(listed.text or "")
            width = expansion.window_width(slide, listed)
            starts = expansion.window_starts(slide, listed, len(items))
        return ([items[(start + i) % len(items)] for i in range(width)] for start in starts)

    def _whole(self, array: str) -> str:
        return array + "[]" * len(self.names.arrays[array])

    def _shape(self, array: Any) -> tuple[int, ...]:
        name = array.get("id")
        size = "".join(array.get("size", "").split())
        if not name or not re.fullmatch(r"(\[[0-9]+\])+", size) or name in self.names.arrays:
            raise ModelError('an array needs an id of its own and a size such as "[3][4]"')
        self.names.arrays[name] = tuple(map(syntax.integer, size[1:-1].split("][")))
        return self.names.arrays[name]

    def _at(self, node: Any) -> AbstractContextManager[None]:
        return placing(self.source, node)

    def _children(self, node: Any) -> list[Any]:
        with self._at(node):
            for text in (node.text, *(child.tail for child in node)):
                if text and not text.isspace():
                    raise ModelError(f"unexpected text '{text.strip()[:20]}' in <{node.tag}>")
        return list(node)

    def _variables(self, section: Any) -> None:
        for node in self._children(section):
            with self._at(node):
                name, kind = node.get("id"), node.get("type", "integer")
                if node.tag not in ("var", "array") or not name:
                    raise ModelError(f"expected a <var> or an <array> with an id, not <{node.tag}>")
                if kind not in ("integer", "symbolic") or node.get("startIndex", "0") != "0":
                    raise UnsupportedError(
                        f"{name}: only integer and symbolic variables, indexed from 0, are supported"
                    )
                if node.tag == "var":
                    self._declare(name, node, node)
                else:
                    self._array(name, node)

    def _array(self, name: str, node: Any) -> None:
        cells = self.names.cells(self._whole(name))
        holders = {} if len(node) else {"others": node}
        known = set(cells)
        for child in self._children(node) if len(node) else ():
            with self._at(child):
                if child.tag != "domain" or not child.get("for"):
                    raise ModelError(f'expected <domain for="...">, not <{child.tag}>')
                for cell in (cell for word in child.get("for").split() for cell in self.names.cells(word)):
                    if cell in holders or (cell != "others" and cell not in known):
                        raise ModelError(f"{cell} is not a cell of {name}, or has two domains")
                    holders[cell] = child
        for cell in cells:
            if (holder := holders.get(cell, holders.get("others"))) is not None:
                self._declare(cell, node, holder)

    def _declare(self, name: str, node: Any, holder: Any) -> None:
        network = self.network
        if like := node.get("as"):
            model = network[like + name[len(node.get("id")) :] if like in self.names.arrays else like].index
            words, domain = network.symbols.get(model), network.domains[model]
        else:
            if holder not in self._values:
                self._values[holder] = self._values_of(holder.text or "", node.get("type") == "symbolic")
            words, domain = self._values[holder]
        variable = network.var(domain, name)
        if words:
            network.symbols[variable.index] = words

    def _values_of(self, text: str, is_symbolic: bool) -> _Values:
        if not is_symbolic:
            return None, syntax.domain(text)
        symbols = self.names.symbols
        words = {symbols.setdefault(word, len(symbols)): word for word in text.split()}
        return words, Domain.of(words)

    def _constraints(self, container: Any) -> None:
        for node in self._children(container):
            with self._at(node):
                if node.tag in ("block", "group", "slide"):
                    limits.enforce("nesting", sum(1 for _ in node.iterancestors("block")))
                    self._no_attributes(node)
                    {"block": self._constraints, "group": self._group, "slide": self._slide}[node.tag](node)
                else:
                    self.network.post(self._condition(node), self._origin(node))

    def _condition(self, node: Any) -> Term:
        """Of one constraint, or of a logical combination of several."""
        with self._at(node):
            if node.tag not in logic.COMBINATIONS:
                return self._meaning(self._template(node), ())
            limits.enforce("nesting", sum(1 for _ in node.iterancestors(*logic.COMBINATIONS)))
            self._no_attributes(node)
            conditions = [self._condition(child) for child in self._children(node)]
            if node.tag in ("iff", "ifThenElse"):  # they use conditions twice
                self.names.count(syntax.size_as_tree(conditions, {}))
            return logic.combined(node.tag, conditions)

    def _no_attributes(self, node: Any) -> None:
        for name in set(node.attrib) - {"id", "class", "note", "circular"}:
            raise UnsupportedError(f"the attribute {name} of <{node.tag}> is not supported")

    def _origin(self, node: Any) -> str:
        return f"{self.source.name}:{node.sourceline}"

    def _template(self, node: Any) -> Template:
        with self._at(node):
            if node.tag not in READERS:
                raise UnsupportedError(f"the constraint <{node.tag}> is not supported")
            return Template(node)

    def _post_uses(self, node: Any) -> None:
        template = self._template(node)
        for place, arguments in self._uses(node):
            with self._at(place):
                self.network.post(self._meaning(template, arguments), self._origin(place))

    def _meaning(self, template: Template, arguments: Sequence[str]) -> Term:
        element = Element(template, self.names, arguments)
        condition = logic.reified(element, READERS[template.tag](element))
        element.finish()
        return condition

    def _group(self, group: Any) -> None:
        if not (children := self._children(group)):
            raise ModelError("<group> is empty")
        self._post_uses(children[0])

    def _slide(self, slide: Any) -> None:
        children = self._children(slide)
        lists = children[:-1]
        if not lists or any(node.tag != "list" for node in lists):
            raise ModelError("<slide> needs one or more <list> and then a constraint")
        self._post_uses(children[-1])

    def _objectives(self, section: Any) -> None:
        nodes = self._children(section)
        if not nodes or self.network.objective or (len(nodes) > 1 and section.get("combination", "lexico") != "lexico"):
            raise ModelError("expected one objective, or several with the combination lexico")
        goals = []
        for node in nodes:
            with self._at(node):
                if node.tag not in ("minimize", "maximize"):
                    raise ModelError(f"expected <minimize> or <maximize>, not <{node.tag}>")
                element = Element(Template(node), self.names)
                goal = self._goal(element)
                element.finish()
                goals.append(goal if node.tag == nodes[0].tag else -goal)
        (self.network.minimize if nodes[0].tag == "minimize" else self.network.maximize)(self._ranked(goals))

    def _goal(self, element: Element) -> Term:
        kind = element.attribute("type", "expression")
        if kind == "expression":
            return element.term("function")
        terms = element.terms("list")
        if element.has("coeffs"):
            element.same_length(variables=terms, coefficients=(coefficients := element.terms("coeffs")))
            terms = tuple(map(syntax.product_of, terms, coefficients))
        combinations = {
            "sum": total,
            "product": lambda factors: apply("mul", *factors),
            "minimum": modelling.minimum,
            "maximum": modelling.maximum,
            "nValues": modelling.n_values,
            "lex": self._ranked,
        }
        if kind not in combinations:
            raise UnsupportedError(f"objectives of type {kind} are not supported")
        return combinations[kind](terms)

    def _ranked(self, terms: Sequence[Term]) -> Term:
        """One number that orders assignments as the list of terms does lexicographically."""
        combined: Term = terms[0] if terms else 0
        for term in terms[1:]:
            span = span_of(self.network, term)
            combined = combined * (span.max - span.min + 1) + term
        return combined
