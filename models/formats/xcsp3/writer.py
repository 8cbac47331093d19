"""Writes a network as XCSP3-core. What has no element of its own is lowered, which may add variables named aux_N."""

import math
import re
from collections.abc import Iterable, Sequence
from xml.sax.saxutils import quoteattr

from arcsieve.models.constraints.all_different import AllDifferent
from arcsieve.models.constraints.base import Auxiliaries, Global
from arcsieve.models.constraints.regular import Regular
from arcsieve.models.constraints.scheduling import Cumulative
from arcsieve.models.domain import Domain
from arcsieve.models.errors import ModelError
from arcsieve.models.expressions import CONNECTIVES, Member, Operation, Sum, Term, Variable
from arcsieve.models.linear import LinearForm
from arcsieve.models.lowering import flat
from arcsieve.models.lowering.builder import reference
from arcsieve.models.lowering.conditions import Lowering
from arcsieve.models.lowering.tabulation import shape_of
from arcsieve.models.network import Network

_IDENTIFIER = re.compile(r"([A-Za-z][A-Za-z0-9_]*)((?:\[(?:0|[1-9][0-9]*)\])*)")
_KEYWORD = re.compile(
    "neg|abs|add|sub|mul|div|mod|sqr|pow|min|max|dist|lt|le|ge|gt|ne|eq|set|in|notin|not|and|or|xor|iff|imp|if|card|"
    "union|inter|diff|sdiff|hull|djoint|subset|subseq|supseq|supset|convex|true|false|others"
)
MOST_CELLS_PER_VARIABLE = 50


def _keeps(constraint: Global, enforced: bool, extra: Auxiliaries) -> bool:
    if isinstance(constraint, Cumulative):
        amounts = [*constraint.heights, *(task.length for task in constraint.tasks)]
        is_plain = all(extra.domain_of(task.present) == Domain.of([1]) for task in constraint.tasks)
        is_plain &= len(constraint.tasks) > 1 and all(extra.domain_of(amount).min >= 0 for amount in amounts)
    elif isinstance(constraint, Regular):
        is_plain = len(constraint.terms) > 1 and len(constraint.transitions) > 0 < len(constraint.finals)
    else:
        is_plain = isinstance(constraint, AllDifferent) and len(constraint.terms) > 1 and not constraint.exempt
    return is_plain and not enforced


def identifiers(network: Network) -> list[str]:
    """For each variable, its name if XCSP3 allows it, and otherwise a new one."""
    matches = [_IDENTIFIER.fullmatch(variable.name) for variable in network.variables]
    families: dict[str, list[tuple[int, ...]]] = {}
    for match in filter(None, matches):
        families.setdefault(match[1], []).append(_indices(match[0]))
    usable = {
        base
        for base, cells in families.items()
        if not _KEYWORD.fullmatch(base)
        and len({len(cell) for cell in cells}) == 1
        and math.prod(_size(cells)) <= MOST_CELLS_PER_VARIABLE * len(cells)
    }
    prefix = _unused_prefix("var_", families)
    return [match[0] if match and match[1] in usable else f"{prefix}{x}" for x, match in enumerate(matches)]


def array_sizes(names: Iterable[str]) -> dict[str, tuple[int, ...]]:
    """The smallest arrays that hold these identifiers."""
    cells: dict[str, list[tuple[int, ...]]] = {}
    for name in names:
        if "[" in name:
            cells.setdefault(name.partition("[")[0], []).append(_indices(name))
    return {base: tuple(_size(indices)) for base, indices in cells.items()}


def _unused_prefix(prefix: str, names: Iterable[str]) -> str:
    taken = list(names)
    while any(name.startswith(prefix) for name in taken):
        prefix += "_"
    return prefix


def _indices(name: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\[([0-9]+)\]", name)))


def _size(cells: Sequence[tuple[int, ...]]) -> list[int]:
    return [max(column) + 1 for column in zip(*cells)]


def _tag(name: str, text: str = "", **parts: object) -> str:
    inner = "".join(f" <{part}> {content} </{part}>" for part, content in parts.items())
    return f"<{name}>{inner or ' ' + text} </{name}>"


def _tuples(rows: Iterable[Iterable[object]]) -> str:
    return "".join(f"({','.join(map(str, row))})" for row in rows)


def write(network: Network) -> str:
    return _Writer(network.with_assumptions_posted()).document()


class _Writer:
    def __init__(self, network: Network) -> None:
        self.network, self.names = network, identifiers(network)
        self.lowering = Lowering(network.domains, flat.Target(_keeps, divides=True))
        self.domains = self.lowering.builder.domains
        self.prefix = _unused_prefix("aux_", self.names)
        self.used: set[int] = set()

    def document(self) -> str:
        constraints = []
        for condition, origin in zip(self.network.constraints, self.network.origins):
            try:
                if self._is_intension(condition):
                    constraints.append(_tag("intension", self._text(condition)))
                else:
                    self.lowering.require(condition)
            except ModelError as error:
                raise ModelError(f"{origin}: {error}") from None
        objective = self._objective()
        # Writing one constraint may post others, which this loop then meets.
        constraints += [self._primitive(primitive) for primitive in self.lowering.builder.constraints]
        sections = {"variables": self._declarations(), "constraints": constraints, "objectives": objective}
        lines = [f'<instance format="XCSP3" type="{"COP" if objective else "CSP"}">']
        for name, content in sections.items():
            if content or name != "objectives":
                lines += [f"  <{name}>", *(f"    {line}" for line in content), f"  </{name}>"]
        return "\n".join([*lines, "</instance>", ""])

    def _name(self, x: int) -> str:
        self.used.add(x)
        return self.names[x] if x < len(self.names) else f"{self.prefix}{x}"

    def _list(self, variables: Iterable[int]) -> str:
        return " ".join(map(self._name, variables))

    def _plain(self, terms: Sequence[Term], constants: bool = False) -> str:
        """As a list of variables or, if allowed and they all are, of integers."""
        if constants and all(isinstance(term, int) for term in terms):
            return " ".join(map(str, terms))
        arithmetic = self.lowering.arithmetic
        return self._list(arithmetic.variable(arithmetic.form(term, [])) for term in terms)

    def _declarations(self) -> list[str]:
        families: dict[str, list[int]] = {}
        for x, name in enumerate(self.names):
            families.setdefault(name.partition("[")[0], []).append(x)
        lines, sizes = [], array_sizes(self.names)
        for base, members in families.items():
            if "[" not in self.names[members[0]]:
                given = self.network.variables[members[0]].name
                note = f" note={quoteattr(given)}" if given != base and given.isprintable() else ""
                lines.append(f'<var id="{base}"{note}> {self.domains[members[0]]} </var>')
                continue
            size = "".join(f"[{n}]" for n in sizes[base])
            by_domain: dict[Domain, list[int]] = {}
            for x in members:
                by_domain.setdefault(self.domains[x], []).append(x)
            lines.append(f'<array id="{base}" size="{size}">')
            lines += [f'  <domain for="{self._list(cells)}"> {domain} </domain>' for domain, cells in by_domain.items()]
            lines.append("</array>")
        auxiliary = sorted(x for x in self.used if x >= len(self.names))
        return lines + [f'<var id="{self._name(x)}"> {self.domains[x]} </var>' for x in auxiliary]

    def _objective(self) -> list[str]:
        if (objective := self.network.objective) is None:
            return []
        self.lowering.minimize(objective)
        lowered = self.lowering.finished()
        terms = {x: c * objective.scale for x, c in (lowered.cost or {}).items()}
        if (offset := lowered.cost_offset * objective.scale + objective.offset) or not terms:
            terms[self.lowering.builder.true] = offset
        if any(coefficient.denominator != 1 for coefficient in terms.values()):
            raise ModelError("XCSP3 cannot hold an objective with fractional coefficients")
        sense = "minimize" if objective.scale > 0 else "maximize"
        body = _tag(sense, list=self._list(terms), coeffs=" ".join(map(str, terms.values())))
        return [body.replace(">", ' type="sum">', 1)]

    def _is_intension(self, condition: Term) -> bool:
        """Whether it is short, is defined everywhere, and uses conditions only where XCSP3 expects them."""

        def fits(term: Term, as_condition: bool) -> bool:
            if isinstance(term, int) or (as_condition and not term.is_condition):
                return not as_condition or (isinstance(term, Variable) and self.domains[term.index].is_boolean)
            if isinstance(term, Operation):
                name, operands = term.operator, term.arguments
                if name in ("element", "nvalues", "if") or (name not in ("not", "abs") and len(operands) < 2):
                    return False
                if name in ("div", "mod", "pow") and not (isinstance(operands[1], int) and operands[1] > 0):
                    return False
                return all(fits(operand, name in CONNECTIVES) for operand in operands)
            return not (isinstance(term, Member) and not 0 < term.domain.size <= 64) and all(
                fits(o, False) for o in term.operands
            )

        shape = shape_of(condition, self.domains)
        return shape is not None and bool(shape.scope) and not isinstance(condition, Variable) and fits(condition, True)

    def _text(self, term: Term) -> str:
        if isinstance(term, int):
            return str(term)
        if isinstance(term, Variable):
            return self._name(term.index)
        if isinstance(term, Member):
            return f"in({self._text(term.term)},set({','.join(map(str, term.domain))}))"
        if isinstance(term, Operation):
            return f"{term.operator}({','.join(map(self._text, term.arguments))})"
        assert isinstance(term, Sum)
        texts = [self._text(part) for part in term.terms]
        if term.coefficients == (1, -1) and not term.offset:
            return "sub({},{})".format(*texts)
        parts = [text if c == 1 else f"mul({c},{text})" for text, c in zip(texts, term.coefficients)]
        parts += [str(term.offset)] if term.offset or not parts else []
        return parts[0] if len(parts) == 1 else f"add({','.join(parts)})"

    def _either(self, options: list[str]) -> str:
        options = options or [f"eq({self._name(self.lowering.builder.true)},0)"]
        return _tag("intension", options[0] if len(options) == 1 else f"or({','.join(options)})")

    def _literals(self, literals: Iterable[int]) -> list[str]:
        return [f"eq({self._name(max(literal, ~literal))},{int(literal >= 0)})" for literal in literals]

    def _within(self, text: str, values: Domain) -> list[str]:
        return [f"eq({text},{a})" if a == b else f"and(ge({text},{a}),le({text},{b}))" for a, b in values.intervals]

    def _table(self, variables: Sequence[int], rows: Iterable[Sequence[int]], allowed: bool) -> str:
        values = [[*self.domains[x], "*"] for x in variables]  # WILDCARD indexes the last
        listed = _tuples((column[cell] for column, cell in zip(values, row)) for row in rows)
        return _tag("extension", list=self._list(variables), **{"supports" if allowed else "conflicts": listed})

    def _primitive(self, primitive: flat.Primitive) -> str:
        name = self._name
        match primitive:
            case flat.Clause(literals):
                return self._either(self._literals(literals))
            case flat.Linear(variables, coefficients, allowed, when):
                if when or len(allowed.intervals) > 1 or len(variables) == 1:
                    text = self._text(Sum(tuple(map(reference, variables)), coefficients))
                    return self._either(self._literals(~literal for literal in when) + self._within(text, allowed))
                span = self.lowering.builder.span(LinearForm(dict(zip(variables, coefficients))))
                tests = {
                    "eq": allowed.size == 1,
                    "le": allowed.min == span.min,
                    "ge": allowed.max == span.max,
                    "in": True,
                }
                operator = next(operator for operator, applies in tests.items() if applies)
                limit = {"le": allowed.max, "in": allowed}.get(operator, allowed.min)
                weights = " ".join(map(str, coefficients))
                return _tag("sum", list=self._list(variables), coeffs=weights, condition=f"({operator},{limit})")
            case flat.Membership(indicator, x, values):
                inside = self._within(name(x), values)
                test = inside[0] if len(inside) == 1 else f"or({','.join(inside)})"
                return _tag("intension", f"iff(eq({name(indicator)},1),{test})")
            case flat.Relation(x, y, matrix):
                return self._primitive(flat.tuples_of((x, y), matrix))
            case flat.Tuples(variables, rows, allowed):
                return self._table(variables, rows.tolist(), allowed)
            case flat.Element(target, position, items):
                return _tag("element", list=self._list(items), index=name(position), value=name(target))
            case flat.Extremum(target, variables, largest):
                return _tag(
                    "maximum" if largest else "minimum", list=self._list(variables), condition=f"(eq,{name(target)})"
                )
            case flat.Product(target, x, y):
                return _tag("intension", f"eq({name(target)},mul({name(x)},{name(y)}))")
            case flat.Division(target, x, y, remainder):
                return _tag("intension", f"eq({name(target)},{'mod' if remainder else 'div'}({name(x)},{name(y)}))")
        return self._global(primitive.constraint)

    def _global(self, constraint: Global) -> str:
        if isinstance(constraint, AllDifferent):
            return _tag("allDifferent", self._plain(constraint.terms))
        if isinstance(constraint, Regular):

            def state(number: int) -> str:
                return f"q{number}".replace("-", "m")

            moves = _tuples((state(tail), label, state(head)) for tail, label, head in constraint.transitions.tolist())
            finals = " ".join(map(state, constraint.finals))
            return _tag(
                "regular",
                list=self._plain(constraint.terms),
                transitions=moves,
                start=state(constraint.start),
                final=finals,
            )
        assert isinstance(constraint, Cumulative)
        starts, lengths, _ = zip(*constraint.tasks)
        return _tag(
            "cumulative",
            origins=self._plain(starts),
            lengths=self._plain(lengths, constants=True),
            heights=self._plain(constraint.heights, constants=True),
            condition=f"(le,{self._plain([constraint.capacity], constants=True)})",
        )
