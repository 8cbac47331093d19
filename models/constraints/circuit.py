"""One circuit, or several routes through a depot, over optional arcs."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from arcsieve.models.constraints.base import Auxiliaries, Global, Valuation, listed
from arcsieve.models.domain import Domain
from arcsieve.models.expressions import (
    Expression,
    Member,
    Operation,
    Term,
    Variable,
    all_of,
    any_of,
    apply,
    implication,
    total,
)


class Arc(NamedTuple):
    tail: int
    head: int
    chosen: Term


@dataclass(frozen=True, eq=False, repr=False)
class Circuit(Global):
    """Each node has one chosen arc in and one out. A loop skips its node; the other arcs form one circuit, or none.

    With `routes`, node 0 is a depot of any degree, and every circuit passes through it.
    """

    arcs: tuple[Arc, ...]
    routes: bool = False

    @cached_property
    def nodes(self) -> list[int]:
        return sorted({node for arc in self.arcs for node in (arc.tail, arc.head)})

    @cached_property
    def literals(self) -> tuple[list[int], list[bool]] | None:
        """Each arc's variable, and whether it is negated. None if an arc is chosen by any other condition."""
        variables, negated = [], []
        for _, _, term in self.arcs:
            is_negated = False
            if isinstance(term, Operation) and term.operator == "not":
                is_negated = True
                term = term.arguments[0]
            if not isinstance(term, Variable):
                return None
            variables.append(term.index)
            negated.append(is_negated)
        return variables, negated

    def failure(self, value: Valuation) -> str:
        return self.failure_of([arc for arc in self.arcs if value(arc.chosen)])

    def failure_of(self, arcs: Iterable[Arc]) -> str:
        """Why these arcs are not a way to choose. Empty if they are."""
        chosen = [(tail, head) for tail, head, _ in arcs]
        customers = [node for node in self.nodes if not self._is_depot(node)]
        degrees = {"out of": Counter(tail for tail, _ in chosen), "into": Counter(head for _, head in chosen)}
        for direction, degree in degrees.items():
            for node in customers:
                if degree[node] != 1:
                    return f"{degree[node]} chosen arcs lead {direction} node {node}, where one must"
        successor = dict(chosen)
        visited = [node for node in customers if successor[node] != node]
        if not visited:
            return ""
        root = 0 if self.routes else visited[0]
        connected = {root}
        for node in visited:
            path: dict[int, None] = {}  # a set that keeps its order
            while node not in connected:
                if node in path:
                    missed = "the depot, node 0" if self.routes else f"node {root}"
                    return f"the subtour {listed([*path, node], ' -> ')} misses {missed}"
                path[node] = None
                node = successor[node]
            connected.update(path)
        return ""

    def decompose(self, extra: Auxiliaries) -> Iterator[Term]:
        """Ranks grow along every arc that does not enter the root, so every cycle holds the root."""
        yield from self._degrees()
        roots = self._roots(extra)
        rank = {node: extra.new_variable(Domain.of(range(len(roots)))) for node in roots}
        for node, is_root in roots.items():
            yield implication(is_root, rank[node] == 0)
        for tail, head, chosen in self.arcs:
            if tail != head:
                yield implication(apply("not", roots[head]) & chosen, rank[head] == rank[tail] + 1)

    def negation(self, extra: Auxiliaries) -> Term:
        reached = self._roots(extra)
        for _ in self.nodes:
            ways_in = {node: [already] for node, already in reached.items()}
            for tail, head, chosen in self.arcs:
                ways_in[head].append(apply("and", chosen, reached[tail]))
            reached = {node: extra.define(any_of(ways)) for node, ways in ways_in.items()}
        return ~all_of([*self._degrees(), *(skipped | reached[node] for node, skipped in self._skipped().items())])

    def _is_depot(self, node: int) -> bool:
        return self.routes and node == 0

    def stars(self) -> list[list[Term]]:
        """The arcs into each node but the depot, and those out of it. Exactly one of each list is chosen."""
        entering, leaving = ({node: list[Term]() for node in self.nodes} for _ in range(2))
        for tail, head, chosen in self.arcs:
            leaving[tail].append(chosen)
            entering[head].append(chosen)
        return [side[node] for side in (entering, leaving) for node in self.nodes if not self._is_depot(node)]

    def _degrees(self) -> Iterator[Term]:
        return (total(apply("ne", chosen, 0) for chosen in star) == 1 for star in self.stars())

    def _skipped(self) -> dict[int, Expression]:
        loops: dict[int, list[Term]] = {node: [] for node in self.nodes}
        for tail, head, chosen in self.arcs:
            if tail == head:
                loops[tail].append(chosen)
        return {node: any_of(chosen) for node, chosen in loops.items()}

    def _roots(self, extra: Auxiliaries) -> dict[int, Term]:
        """For each node, whether it is the depot or, with no depot, the first node that is not skipped."""
        if self.routes:
            return {node: int(node == 0) for node in self.nodes}
        roots: dict[int, Term] = {}
        none_yet: Term = 1
        for node, skipped in self._skipped().items():
            roots[node] = extra.define(~skipped & none_yet)
            none_yet = extra.define(skipped & none_yet)
        return roots

    def __repr__(self) -> str:
        return f"{'routes' if self.routes else 'circuit'} over {len(self.nodes)} nodes and {len(self.arcs)} arcs"


def circuit_of_successors(successors: Sequence[Term], first: int = 0, domains: Sequence[Domain] = ()) -> Expression:
    """Node `first + i` goes to `successors[i]`. A node that goes to itself is skipped.

    With the network's `domains`, arcs that a variable cannot choose are left out.
    """
    nodes = range(first, first + len(successors))
    arcs = tuple(
        Arc(tail, head, apply("eq", term, head))
        for tail, term in zip(nodes, successors)
        for head in nodes
        if not (domains and isinstance(term, Variable)) or head in domains[term.index]
    )
    in_range = (Member(term, Domain.of(nodes)) for term in successors)
    return all_of([*in_range, Circuit(arcs)])
