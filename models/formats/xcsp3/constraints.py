"""The meaning of each XCSP3 constraint, as a condition of ours."""

from collections.abc import Callable, Sequence
from itertools import combinations, pairwise

from arcsieve.models import modelling
from arcsieve.models.constraints.all_different import AllDifferent
from arcsieve.models.constraints.circuit import circuit_of_successors
from arcsieve.models.constraints.lexicographic import LexLess
from arcsieve.models.constraints.table import Table
from arcsieve.models.domain import Domain
from arcsieve.models.errors import ModelError, UnsupportedError
from arcsieve.models.expressions import Member, Term, all_of, any_of, apply, implication, total
from arcsieve.models.formats.xcsp3 import connections, hybrid, resources, syntax
from arcsieve.models.formats.xcsp3.element import Element
from arcsieve.models.formats.xcsp3.syntax import scalar_product

_ORDER_CASES = {"increasing": "le", "strictlyIncreasing": "lt", "decreasing": "ge", "strictlyDecreasing": "gt"}


def _intension(element: Element) -> Term:
    part = element.part("function")
    if element.template.is_variadic:
        return element.names.term(element.text(part))
    return element.names.term(part.text, element.arguments)


def _extension(element: Element) -> Term:
    terms, allowed = element.terms("list"), element.has("supports")
    if not terms:
        raise ModelError("<extension> has no variable")
    part, names, cache = element.part("supports" if allowed else "conflicts"), element.names, element.template.cache
    kind = element.attribute("type")
    if kind not in ("", "hybrid-1", "hybrid-2"):
        raise UnsupportedError(f"tables of type {kind} are not supported")
    if kind and "(" in part.text:
        listed = hybrid.matches(terms, element.text(part), names)
        return listed if allowed else apply("not", listed)
    if len(terms) == 1 and "(" not in (text := element.text(part)):
        ranges = ((names.symbols[w],) * 2 if w in names.symbols else syntax.interval(w) for w in text.split())
        inside = Member(terms[0], Domain((pair[0], pair[1]) for pair in ranges))
        return inside if allowed else ~inside
    if part.has_parameters or len(terms) not in cache:
        cache[len(terms)] = names.rows(element.text(part), len(terms))
    return Table(terms, cache[len(terms)], allowed)


def _transitions(element: Element) -> list[tuple[str, int, str]]:
    rows = syntax.tuples(element.text("transitions"))
    if any(len(row) != 3 for row in rows):
        raise ModelError("a transition is (state,value,state)")
    return [(tail, element.names.value(label), head) for tail, label, head in rows]


def _regular(element: Element) -> Term:
    start, finals = element.text("start").strip(), element.text("final").split()
    return modelling.regular(element.terms("list"), _transitions(element), start, finals)


def _mdd(element: Element) -> Term:
    transitions = _transitions(element)
    tails, heads = {tail for tail, _, _ in transitions}, {head for _, _, head in transitions}
    if len(tails - heads) != 1:
        raise ModelError(f"<mdd> needs one root, and has {len(tails - heads)}")
    return modelling.regular(element.terms("list"), transitions, (tails - heads).pop(), sorted(heads - tails))


def _equal_lists(first: Sequence[Term], second: Sequence[Term]) -> Term:
    return all_of(apply("eq", *pair) for pair in zip(first, second))


def _lists(element: Element) -> list[tuple[Term, ...]]:
    lists = [element.terms(part) for part in element.parts("list")]
    if len({len(terms) for terms in lists}) > 1:
        raise ModelError(f"the lists of <{element.tag}> must have one length")
    return lists


def _exempt(element: Element) -> tuple[int, ...]:
    return tuple(element.integers("except")) if element.has("except") else ()


def _all_different(element: Element) -> Term:
    if element.has("matrix"):
        rows = element.names.matrix(element.text("matrix"))
        return all_of(AllDifferent(line, _exempt(element)) for line in [*rows, *zip(*rows)])
    if len(element.parts("list")) <= 1:
        return AllDifferent(element.terms("list"), _exempt(element))
    lists = _lists(element)
    exempt = element.names.rows(element.text("except"), len(lists[0])) if element.has("except") else None
    return all_of(
        any_of(
            [*(apply("ne", *pair) for pair in zip(first, second)), *([] if exempt is None else [Table(first, exempt)])]
        )
        for first, second in combinations(lists, 2)
    )


def _all_equal(element: Element) -> Term:
    if len(element.parts("list")) > 1:
        lists = _lists(element)
        if not element.has("except"):
            return all_of(_equal_lists(*pair) for pair in pairwise(lists))
        rows = element.names.rows(element.text("except"), len(lists[0]))
        return all_of(any_of([Table(a, rows), Table(b, rows), _equal_lists(a, b)]) for a, b in combinations(lists, 2))
    terms, exempt = element.terms("list"), Domain.of(_exempt(element))
    if exempt:
        return all_of(Member(a, exempt) | Member(b, exempt) | apply("eq", a, b) for a, b in combinations(terms, 2))
    return _equal_lists(terms, terms[1:])


def _order(element: Element) -> str:
    operator = (
        element.text("operator").strip() if element.has("operator") else _ORDER_CASES.get(element.attribute("case"))
    )
    if operator not in ("lt", "le", "ge", "gt"):
        raise ModelError(f"<{element.tag}> needs an <operator> among lt, le, ge and gt")
    return operator


def _ordered(element: Element) -> Term:
    terms, operator = element.terms("list"), _order(element)
    lengths = element.terms("lengths") if element.has("lengths") else (0,) * len(terms[1:])
    element.same_length(gaps=terms[1:], lengths=lengths)
    return all_of(apply(operator, left + length, right) for (left, right), length in zip(pairwise(terms), lengths))


def _lex(element: Element) -> Term:
    operator = _order(element)
    if element.has("matrix"):
        rows = element.names.matrix(element.text("matrix"))
        pairs = [*pairwise(rows), *pairwise(zip(*rows))]
    else:
        pairs = list(pairwise(_lists(element)))
    return all_of(LexLess(*(pair if operator[0] == "l" else pair[::-1]), strict=operator[1] == "t") for pair in pairs)


def _precedence(element: Element) -> Term:
    terms, conditions = element.terms("list"), []
    values = element.integers("values") if element.has("values") else element.values_of(terms)
    for earlier, later in pairwise(values):
        before = [apply("eq", term, earlier) for term in terms]
        conditions += [implication(apply("eq", term, later), any_of(before[:i])) for i, term in enumerate(terms)]
    if element.has("values") and element.flag("covered", False, element.part("values")):
        conditions += [any_of(apply("eq", term, value) for term in terms) for value in list(values)[-1:]]
    return all_of(conditions)


def _sum(element: Element) -> Term:
    terms = element.terms("list")
    coefficients = element.terms("coeffs") if element.has("coeffs") else (1,) * len(terms)
    element.same_length(variables=terms, coefficients=coefficients)
    return element.condition()(scalar_product(terms, coefficients))


def _count(element: Element) -> Term:
    values = element.terms("values")
    return element.condition()(total(syntax.member(term, values) for term in element.terms("list")))


def _n_values(element: Element) -> Term:
    terms, exempt = element.terms("list"), set(_exempt(element))
    return element.condition()(apply("nvalues", *terms, *sorted(exempt)) - len(exempt))


def _cardinality(element: Element) -> Term:
    terms, values, occurs = element.terms("list"), element.terms("values"), element.names.expand(element.text("occurs"))
    element.same_length(values=values, occurrences=occurs)
    conditions = [
        Member(number, syntax.domain(wanted)) if ".." in wanted else number == element.names.term(wanted)
        for number, wanted in zip((modelling.count(terms, value) for value in values), occurs)
    ]
    if element.flag("closed", False, element.part("values")):
        conditions += [syntax.member(term, values) for term in terms]
    return all_of(conditions)


def _stretch(element: Element) -> Term:
    """As an automaton whose state is a value and the length of its run so far."""
    terms, values = element.terms("list"), element.integers("values")
    widths = [syntax.interval(word) for word in element.text("widths").split()]
    element.same_length(values=values, widths=widths)
    patterns = element.names.rows(element.text("patterns"), 2).tolist() if element.has("patterns") else None
    transitions: list[tuple[object, int, object]] = []
    finals: list[object] = [None]
    for value, (shortest, longest) in zip(values, widths):
        transitions.append((None, value, (value, 1)))
        for run in range(1, min(longest, len(terms)) + 1):
            transitions += [((value, run), value, (value, run + 1))]
            if run >= shortest:
                finals.append((value, run))
                following = [v for v in values if v != value and (patterns is None or [value, v] in patterns)]
                transitions += [((value, run), other, (other, 1)) for other in following]
    return modelling.regular(terms, transitions, None, finals)


def _circuit(element: Element) -> Term:
    successors = element.terms("list")
    first = element.start_index(element.part("list")) or element.start_index(element.template.own)
    size = total(apply("ne", successor, first + node) for node, successor in enumerate(successors))
    sized = [size == element.term("size")] if element.has("size") else []
    return all_of([circuit_of_successors(successors, first, element.names.network.domains), size > 0, *sized])


def _instantiation(element: Element) -> Term:
    terms, values = element.terms("list"), syntax.words(element.text("values"))
    element.same_length(variables=terms, values=values)
    return all_of(apply("eq", term, element.names.value(word)) for term, word in zip(terms, values) if word != "*")


READERS: dict[str, Callable[[Element], Term]] = {
    "intension": _intension,
    "extension": _extension,
    "regular": _regular,
    "mdd": _mdd,
    "allDifferent": _all_different,
    "allEqual": _all_equal,
    "ordered": _ordered,
    "lex": _lex,
    "precedence": _precedence,
    "sum": _sum,
    "count": _count,
    "nValues": _n_values,
    "cardinality": _cardinality,
    "minimum": connections.extremum,
    "maximum": connections.extremum,
    "minimumArg": connections.position_of_extremum,
    "maximumArg": connections.position_of_extremum,
    "element": connections.lookup,
    "channel": connections.channel,
    "stretch": _stretch,
    "noOverlap": resources.no_overlap,
    "cumulative": resources.cumulative,
    "binPacking": resources.bin_packing,
    "knapsack": resources.knapsack,
    "flow": resources.flow,
    "circuit": _circuit,
    "clause": lambda element: any_of(element.terms("list")),
    "instantiation": _instantiation,
}
