"""The meaning of each XCSP3-core constraint, as a condition of ours."""

from collections.abc import Callable, Sequence
from itertools import combinations, pairwise

from arcsieve.models import modelling
from arcsieve.models.constraints.all_different import AllDifferent, Inverse
from arcsieve.models.constraints.circuit import circuit_of_successors
from arcsieve.models.constraints.lexicographic import LexLess
from arcsieve.models.constraints.scheduling import Cumulative, NoOverlap, Task
from arcsieve.models.constraints.table import Table
from arcsieve.models.domain import Domain
from arcsieve.models.errors import ModelError
from arcsieve.models.expressions import Member, Term, Variable, all_of, any_of, apply, implication, total
from arcsieve.models.formats.xcsp3 import syntax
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
        return all_of(_equal_lists(*pair) for pair in pairwise(_lists(element)))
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


def _values_of(element: Element, terms: Sequence[Term]) -> Domain:
    if not all(isinstance(term, Variable | int) for term in terms):
        raise ModelError(f"this form of <{element.tag}> takes variables, not expressions")
    domains = element.names.network.domains
    spans = (domains[term.index].intervals if isinstance(term, Variable) else [(term, term)] for term in terms)
    return Domain(interval for span in spans for interval in span)  # type: ignore[misc]


def _precedence(element: Element) -> Term:
    terms, conditions = element.terms("list"), []
    values = element.integers("values") if element.has("values") else list(_values_of(element, terms))
    for earlier, later in pairwise(values):
        before = [apply("eq", term, earlier) for term in terms]
        conditions += [implication(apply("eq", term, later), any_of(before[:i])) for i, term in enumerate(terms)]
    if element.has("values") and element.flag("covered", False, element.part("values")):
        conditions += [any_of(apply("eq", term, value) for term in terms) for value in values[-1:]]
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


def _ranked(element: Element, terms: Sequence[Term], test: Callable[[Term], Term]) -> Term:
    """The term at <index> passes the test and, by its rank, is the first or the last that does."""
    position = element.term("index") - element.start_index(element.part("list"))
    conditions = [test(modelling.element(terms, position))]
    rank = element.attribute("rank", "any", element.part("index"))
    if rank not in ("any", "first", "last"):
        raise ModelError(f"rank is any, first or last, not '{rank}'")
    if rank != "any":
        operator = "le" if rank == "first" else "ge"
        conditions += [implication(test(term), apply(operator, position, i)) for i, term in enumerate(terms)]
    return all_of(conditions)


def _extremum(element: Element) -> Term:
    terms = element.terms("list")
    extreme = modelling.minimum(terms) if element.tag == "minimum" else modelling.maximum(terms)
    if not element.has("index"):
        return element.condition()(extreme)
    located = _ranked(element, terms, lambda term: extreme == term)
    return element.condition()(extreme) & located if element.has("condition") else located


def _element(element: Element) -> Term:
    if element.has("value"):
        value = element.term("value")
        test: Callable[[Term], Term] = lambda term: apply("eq", term, value)  # noqa: E731
    else:
        test = element.condition()
    if not element.has("matrix"):
        terms = element.terms("list")
        return _ranked(element, terms, test) if element.has("index") else any_of(map(test, terms))
    part, indices = element.part("matrix"), element.terms("index")
    rows = element.names.matrix(element.text(part))
    element.same_length(dimensions=range(2), indices=indices)
    row, column = (
        indices[0] - element.start_index(part, "startRowIndex"),
        indices[1] - element.start_index(part, "startColIndex"),
    )
    cell = modelling.element([item for line in rows for item in line], len(rows[0]) * row + column)
    return all_of(
        [Member(row, Domain.of(range(len(rows)))), Member(column, Domain.of(range(len(rows[0])))), test(cell)]
    )


def _channel(element: Element) -> Term:
    parts = element.parts("list") or [element.part("list")]
    lists, starts = [element.terms(part) for part in parts], [element.start_index(part) for part in parts]
    if len(parts) > 2:
        raise ModelError(f"<channel> takes one or two lists, not {len(parts)}")
    if element.has("value"):
        position = element.term("value") - starts[0]
        links = (apply("eq", term, 1) == apply("eq", position, i) for i, term in enumerate(lists[0]))
        return all_of([Member(position, Domain.of(range(len(lists[0])))), *links])
    forward, backward = tuple(term - starts[-1] for term in lists[0]), tuple(term - starts[0] for term in lists[-1])
    if len(forward) == len(backward):
        return Inverse(forward, backward)
    return all_of(modelling.element(backward, image) == i for i, image in enumerate(forward))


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


def _no_overlap(element: Element) -> Term:
    def columns(tag: str) -> list[tuple[Term, ...]]:
        text = element.text(tag)
        return element.names.matrix(text) if text.lstrip().startswith("(") else [(t,) for t in element.terms(tag)]

    origins, lengths, ignores_empty = columns("origins"), columns("lengths"), element.flag("zeroIgnored", True)
    element.same_length(origins=origins, lengths=lengths)
    element.same_length(coordinates=origins[0] if origins else (), sides=lengths[0] if lengths else ())
    tasks = (
        tuple(Task(start, length, apply("ne", length, 0) if ignores_empty else 1) for start, length in zip(*box))
        for box in zip(origins, lengths)
    )
    return NoOverlap(tuple(tasks))


def _cumulative(element: Element) -> Term:
    origins, lengths, heights = (element.terms(tag) for tag in ("origins", "lengths", "heights"))
    ends = element.terms("ends") if element.has("ends") else ()
    element.same_length(origins=origins, lengths=lengths, heights=heights, ends=ends or origins)
    operator, _, limit = "".join(element.text("condition").split())[1:-1].partition(",")
    if operator not in ("le", "lt"):
        raise ModelError(f"<cumulative> is supported with the conditions le and lt, not {operator}")
    tasks = tuple(map(Task, origins, lengths))
    capacity = element.names.term(limit) - (operator == "lt")
    return all_of([Cumulative(tasks, heights, capacity), *(task.end == end for task, end in zip(tasks, ends))])


def _bin_packing(element: Element) -> Term:
    bins, sizes = element.terms("list"), element.terms("sizes")
    element.same_length(items=bins, sizes=sizes)

    def load(number: int) -> Term:
        return scalar_product([apply("eq", chosen, number) for chosen in bins], sizes)

    if element.has("condition"):  # it holds of the bins that are used
        test, numbers = element.condition(), _values_of(element, bins)
        if (
            element.text("condition").replace(" ", "").startswith(("(le,", "(lt,"))
            and next(iter(_values_of(element, sizes)), 0) >= 0
        ):
            return all_of(test(load(number)) for number in numbers)
        return all_of(
            implication(any_of(apply("eq", b, number) for b in bins), test(load(number))) for number in numbers
        )
    operator, tag = ("le", "limits") if element.has("limits") else ("eq", "loads")
    bounds = element.terms(tag)
    in_range = (Member(chosen, Domain.of(range(len(bounds)))) for chosen in bins)
    return all_of([*in_range, *(apply(operator, load(number), bound) for number, bound in enumerate(bounds))])


def _knapsack(element: Element) -> Term:
    terms, weights, profits = (element.terms(tag) for tag in ("list", "weights", "profits"))
    element.same_length(variables=terms, weights=weights, profits=profits)
    if len(conditions := element.parts("condition")) != 2:
        raise ModelError(f"<knapsack> needs two <condition>, and has {len(conditions)}")
    return all_of(
        element.condition(part)(scalar_product(terms, factors)) for part, factors in zip(conditions, (weights, profits))
    )


def _circuit(element: Element) -> Term:
    successors, first = element.terms("list"), element.start_index(element.part("list"))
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
    "minimum": _extremum,
    "maximum": _extremum,
    "element": _element,
    "channel": _channel,
    "stretch": _stretch,
    "noOverlap": _no_overlap,
    "cumulative": _cumulative,
    "binPacking": _bin_packing,
    "knapsack": _knapsack,
    "circuit": _circuit,
    "clause": lambda element: any_of(element.terms("list")),
    "instantiation": _instantiation,
}
