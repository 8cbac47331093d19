"""The meaning of XCSP3's constraints on scheduling, packing and flows."""

import re
from collections import defaultdict

from arcsieve.models.constraints.scheduling import Cumulative, NoOverlap, Task
from arcsieve.models.domain import Domain
from arcsieve.models.errors import ModelError, UnsupportedError
from arcsieve.models.expressions import Member, Term, all_of, any_of, apply, implication, total
from arcsieve.models.formats.xcsp3.element import Element
from arcsieve.models.formats.xcsp3.syntax import scalar_product

UPPER_BOUND = re.compile(r"\s*\(\s*(le|lt)\s*,(.*)\)", re.DOTALL)


def no_overlap(element: Element) -> Term:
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


def cumulative(element: Element) -> Term:
    origins, lengths, heights = (element.terms(tag) for tag in ("origins", "lengths", "heights"))
    ends = element.terms("ends") if element.has("ends") else ()
    element.same_length(origins=origins, lengths=lengths, heights=heights, ends=ends or origins)
    tasks = tuple(map(Task, origins, lengths))
    conditions: list[Term] = [task.end == end for task, end in zip(tasks, ends)]
    if not element.has("machines"):
        return all_of([_load_passes(element, tasks, heights, element.text("condition")), *conditions])
    machines = element.terms("machines")
    element.same_length(origins=origins, machines=machines)
    part = element.part("conditions")
    tests = re.findall(r"[^)]*\)|[^)]+", element.text(part).strip())
    numbers = range(first := element.start_index(part), first + len(tests))
    conditions += [Member(machine, Domain.of(numbers)) for machine in machines]
    for number, test in zip(numbers, tests):
        if not UPPER_BOUND.match(test):
            raise UnsupportedError("<cumulative> with <machines> is supported with the conditions le and lt only")
        assigned = tuple(task._replace(present=apply("eq", machine, number)) for task, machine in zip(tasks, machines))
        conditions.append(_load_passes(element, assigned, heights, test))
    return all_of(conditions)


def _load_passes(element: Element, tasks: tuple[Task, ...], heights: tuple[Term, ...], text: str) -> Term:
    """At every instant, as the specification and the official checker have it: so also when no task runs."""
    test = element.names.condition(text)
    if bound := UPPER_BOUND.match(text):
        limit = element.names.term(bound[2])
        return Cumulative(tasks, heights, limit if bound[1] == "le" else limit - 1)
    changes = [time for task in tasks for time in (task.start, task.end)]
    loads = [scalar_product([task.covers(time) for task in tasks], heights) for time in changes]
    return all_of(map(test, [0, *loads]))


def bin_packing(element: Element) -> Term:
    bins, sizes = element.terms("list"), element.terms("sizes")
    element.same_length(items=bins, sizes=sizes)

    def load(number: int) -> Term:
        return scalar_product([apply("eq", chosen, number) for chosen in bins], sizes)

    if element.has("condition"):  # it holds of the bins that are used
        test, numbers = element.condition(), element.values_of(bins)
        if UPPER_BOUND.match(element.text("condition")) and next(iter(element.values_of(sizes)), 0) >= 0:
            return all_of(test(load(number)) for number in numbers)
        return all_of(
            implication(any_of(apply("eq", b, number) for b in bins), test(load(number))) for number in numbers
        )
    operator, tag = ("le", "limits") if element.has("limits") else ("eq", "loads")
    bounds = element.terms(tag)
    in_range = (Member(chosen, Domain.of(range(len(bounds)))) for chosen in bins)
    return all_of([*in_range, *(apply(operator, load(number), bound) for number, bound in enumerate(bounds))])


def knapsack(element: Element) -> Term:
    terms, weights, profits = (element.terms(tag) for tag in ("list", "weights", "profits"))
    element.same_length(variables=terms, weights=weights, profits=profits)
    if len(conditions := element.parts("condition")) != 2:
        raise ModelError(f"<knapsack> needs two <condition>, and has {len(conditions)}")
    return all_of(
        element.condition(part)(scalar_product(terms, factors)) for part, factors in zip(conditions, (weights, profits))
    )


def flow(element: Element) -> Term:
    """At each node, from the lowest that an arc names, what leaves exceeds what enters by its balance."""
    amounts = element.terms("list")
    balances = element.terms("balance")
    arcs = element.names.rows(element.text("arcs"), 2).tolist()
    element.same_length(variables=amounts, arcs=arcs)
    net: dict[int, list[Term]] = defaultdict(list)
    for amount, (tail, head) in zip(amounts, arcs):
        net[tail].append(amount)
        net[head].append(-amount)
    first = min(net, default=0)
    if max(net, default=-1) - first >= len(balances):
        raise ModelError(f"<flow> has the nodes {first} to {max(net)} but {len(balances)} balances")
    conditions = [total(net[node]) == balance for node, balance in enumerate(balances, first)]
    if element.has("weights"):
        weights = element.terms("weights")
        element.same_length(variables=amounts, weights=weights)
        conditions.append(element.condition()(scalar_product(amounts, weights)))
    return all_of(conditions)
