"""Reads an XCSP3 instance: its variables, its constraints with their groups, blocks and slides, and its objective."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any

from arcsieve.models import modelling
from arcsieve.models.domain import Domain
from arcsieve.models.errors import ModelError, UnsupportedError
from arcsieve.models.expressions import Term, apply, total
from arcsieve.models.formats.source import Source
from arcsieve.models.formats.xcsp3 import logic, syntax
from arcsieve.models.formats.xcsp3.constraints import READERS
from arcsieve.models.formats.xcsp3.element import Element, Template
from arcsieve.models.formats.xcsp3.markup import parse_xml, placing
from arcsieve.models.lowering.conditions import span_of
from arcsieve.models.network import Network
from arcsieve.models.runtime import limits


def read(source: Source) -> Network:
    network = _Reader(source).read(parse_xml(source))
    network.xcsp3 = source.data
    return network


def _lists_in(root: Any) -> Iterator[tuple[Any, str, int]]:
    """Each text that may hold a list, with its element and how often it is read. A group's arguments come as one."""
    pending = [(root, 1)]
    while pending:
        node, uses = pending.pop()
        children = list(node)
        if node.tag == "group":
            yield node, " ".join(arguments.text or "" for arguments in children[1:]), uses
            pending += [(template, uses * (len(children) - 1)) for template in children[:1]]
        elif node.tag not in ("supports", "conflicts"):
            yield node, node.get("for") or node.text or "", uses
            pending += [(child, uses) for child in reversed(children)]


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.network = Network()
        self.names = syntax.Names(self.network)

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
        # The limit is on all the lists together: one more short line can repeat a large array once more.
        cells = 0
        for node, text, uses in _lists_in(root):
            if "[]" in text or ".." in text or syntax.MAY_REPEAT.search(text):
                with self._at(node):
                    cells += self.names.length_of(text) * uses
                    limits.enforce("cells", cells)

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
        cells = self.names.cells(name + "[]" * len(self.names.arrays[name]))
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
        network, symbols = self.network, self.names.symbols
        if like := node.get("as"):
            model = network[like + name[len(node.get("id")) :] if like in self.names.arrays else like].index
            words, domain = network.symbols.get(model), network.domains[model]
        elif node.get("type") == "symbolic":
            words = {symbols.setdefault(word, len(symbols)): word for word in (holder.text or "").split()}
            domain = Domain.of(words)
        else:
            words, domain = None, syntax.domain(holder.text or "")
        variable = network.var(domain, name)
        if words:
            network.symbols[variable.index] = words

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
            return logic.combined(node.tag, [self._condition(child) for child in self._children(node)])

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

    def _post(self, template: Template, arguments: Sequence[str], node: Any) -> None:
        self.network.post(self._meaning(template, arguments), self._origin(node))

    def _meaning(self, template: Template, arguments: Sequence[str]) -> Term:
        element = Element(template, self.names, arguments)
        condition = logic.reified(element, READERS[template.tag](element))
        element.finish()
        return condition

    def _group(self, group: Any) -> None:
        if not (children := self._children(group)):
            raise ModelError("<group> is empty")
        template = self._template(children[0])
        for node in children[1:]:
            with self._at(node):
                if node.tag != "args":
                    raise ModelError(f"expected <args>, not <{node.tag}>")
                self._post(template, self.names.expand(node.text or ""), node)

    def _slide(self, slide: Any) -> None:
        children = self._children(slide)
        lists = children[:-1]
        if not lists or any(node.tag != "list" for node in lists):
            raise ModelError("<slide> needs one or more <list> and then a constraint")
        template, circular = self._template(children[-1]), slide.get("circular") == "true"
        windows = []
        for node in lists:
            items, offset = self.names.expand(node.text or ""), syntax.integer(node.get("offset", "1"))
            width = syntax.integer(node.get("collect", str(template.parameter_count if len(lists) == 1 else 1)))
            if offset < 1 or width < 1:
                raise ModelError("offset and collect must be at least 1")
            starts = range(0, len(items) if circular else len(items) - width + 1, offset)
            limits.enforce("cells", width * len(starts))
            windows.append([[items[(start + i) % len(items)] for i in range(width)] for start in starts])
        for pieces in zip(*windows):
            self._post(template, [item for piece in pieces for item in piece], slide)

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
