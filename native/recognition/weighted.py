"""The hidden network itself: a variable for each node, with a relation or a cost table for each cluster.

It has the same optimum as the form. It is what the weighted solver and the reducers need, and cannot see in Booleans.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from arcsieve.models.constraints.all_different import AllDifferent
from arcsieve.models.constraints.table import Table
from arcsieve.models.costs import CostTable
from arcsieve.models.domain import Domain
from arcsieve.models.expressions import Member, Term, Variable, total
from arcsieve.models.linear import variable_of
from arcsieve.models.lowering.weighted import FORBIDDEN
from arcsieve.models.network import Network
from arcsieve.native.recognition.choices import Choice, choices
from arcsieve.native.recognition.constraints import Constraint
from arcsieve.native.recognition.form import Form
from arcsieve.native.recognition.layout import Cluster, Node, is_tabulable, layout_of
from arcsieve.native.recognition.projection import Projector, Tables, has_small_costs
from arcsieve.native.recognition.rows import Row
from arcsieve.native.recognition.thresholds import NODE_VALUES, PAIRED_LITERALS
from arcsieve.native.recognition.writing import ORIGIN, Restated, condition_of


class HiddenNetwork:
    """With `cost` empty, it has the solutions of the form's nodes and no preference among them."""

    def __init__(self, form: Form, cost: Mapping[int, int]) -> None:
        self.form = form
        layout = layout_of(form)
        self._node_of = {x: node for node in layout.nodes for x in node.variables}
        self.cost = cost
        self.tables = Tables()
        self.wide: list[Constraint] = []
        """The constraints that became no table."""
        self._projector = Projector(form)
        self._exclusions = {choice.row: choice for choice in choices(form)}
        self._clashes: dict[tuple[Node, ...], list[tuple[int, int]]] = defaultdict(list)
        self._value_of = {
            literal: value for node in layout.nodes if node.choice for value, literal in enumerate(node.choice.literals)
        }
        for node in layout.nodes:
            if node.choice is None and form.is_boolean(node.variables[0]):
                self._value_of |= {node.variables[0]: 1, ~node.variables[0]: 0}
        for cluster in layout.clusters:
            self._add_cluster(cluster)
        for constraint in layout.rest:
            self._add_constraint(constraint)
        for scope, cells in self._clashes.items():
            table = np.zeros([node.domain.size for node in scope], np.int64)
            table[tuple(zip(*cells))] = FORBIDDEN
            self.tables.add_table(scope, table)
        self.nodes = list(dict.fromkeys(self._node_of.values()))

    def _add_cluster(self, cluster: Cluster) -> None:
        if (factor := self._projector.factor(cluster, self.cost)) is not None:
            self.tables.add(factor)
            return
        for x in cluster.auxiliaries:
            self._node_of[x] = Node((x,), self.form.domains[x])
        self.wide += cluster.constraints

    def _add_constraint(self, constraint: Constraint) -> None:
        self.form.tick()
        if isinstance(constraint, Row):
            choice = self._exclusions.get(constraint)
            is_pair = len(constraint.when) == 2 and not constraint.variables
            literals = constraint.when if is_pair else ()
            if choice is not None:
                literals = choice.literals
            if 0 < len(literals) <= PAIRED_LITERALS and all(literal in self._value_of for literal in literals):
                self._exclude(literals)
                if choice is not None and not choice.is_optional:
                    self.wide.append(constraint)  # the clashes say only that at most one literal holds
                return
        nodes = tuple(sorted({self._node_of[x] for x in constraint.scope}, key=lambda node: node.variables[0]))
        if len(nodes) <= 2 and is_tabulable(constraint):
            self._add_cluster(Cluster(nodes, (), [constraint]))
        else:
            self.wide.append(constraint)

    def _exclude(self, literals: Sequence[int]) -> None:
        """Forbid any two of the literals together. This commonest relation needs no join."""
        places = [(self._node_of[variable_of(literal)], self._value_of[literal]) for literal in literals]
        places.sort(key=lambda place: place[0].variables[0])
        for (first, one), (second, other) in combinations(places, 2):
            if first is not second:
                self._clashes[first, second].append((one, other))

    def network(self) -> tuple[Network, Term]:
        """A network with variable i for node i, and its cost."""
        network = Network()
        variables = {node: network.var(node.domain) for node in self.nodes}
        costs: list[Term] = [self.form.offset]
        for node in self.nodes:
            if self.cost.keys().isdisjoint(node.variables):
                continue
            if node.choice is None:
                costs.append(self.cost[node.variables[0]] * variables[node])
            else:
                costs.append(_cost_table((node,), _value_costs(node.choice, self.cost), variables))
        for scope, table in self.tables.totals.items():
            self.form.deadline.poll()
            is_forbidden = table == FORBIDDEN
            if is_forbidden.all():
                network.post(0, ORIGIN)
                continue
            if is_forbidden.any():
                network.post(Table(tuple(map(variables.__getitem__, scope)), _rows(scope, is_forbidden), False), ORIGIN)
            costs.append(_cost_table(scope, np.where(is_forbidden, table.min(), table), variables))
        terms = self._terms(variables)
        for constraint in self.wide:
            if isinstance(constraint, Row) or not constraint.is_assumed:
                network.post(condition_of(constraint, self.form, terms), ORIGIN)
        return network, total(costs)

    def _terms(self, variables: Mapping[Node, Variable]) -> dict[int, Term]:
        terms: dict[int, Term] = {}
        for node, variable in variables.items():
            if node.choice is None:
                terms[node.variables[0]] = variable
            for value, literal in enumerate(node.choice.literals if node.choice else ()):
                chosen = Domain.of([value])
                terms[variable_of(literal)] = Member(variable, chosen if literal >= 0 else node.domain - chosen)
        return terms

    def lift(self, solution: Sequence[int]) -> list[int]:
        """A value for each variable of the form."""
        values = [domain.min for domain in self.form.domains]
        for node, value in zip(self.nodes, solution):
            node.take(value, values)
        for factors in self.tables.factors.values():
            for factor in factors:
                factor.complete(values)
        return self.form.completed(dict(enumerate(values)))


def _value_costs(choice: Choice, cost: Mapping[int, int]) -> np.ndarray:
    weights = np.array([cost.get(x, 0) for x in choice.row.variables])
    is_negated = np.array(choice.literals) < 0
    return np.asarray(weights[is_negated].sum() + np.where(is_negated, -weights, weights))


def _rows(scope: tuple[Node, ...], is_listed: np.ndarray) -> np.ndarray:
    return np.column_stack([node.domain.values[positions] for node, positions in zip(scope, np.nonzero(is_listed))])


def _cost_table(scope: tuple[Node, ...], table: np.ndarray, variables: Mapping[Node, Variable]) -> Term:
    least = int(table.min())
    is_dearer = table > least
    if not is_dearer.any():
        return least
    return CostTable(tuple(variables[node] for node in scope), _rows(scope, is_dearer), table[is_dearer], least)


def weighted_view(form: Form, original: Network) -> tuple[Restated, str] | None:
    """If the model is a network of small variables whose pairs have costs, and nothing else; with the finding."""
    if original.objective is None or len(form.cost) < 2 or not has_small_costs(form):
        return None
    exclusions = {choice.row for choice in choices(form)}
    differences = {other for other in form.others if isinstance(other.condition, AllDifferent)}
    if not all(is_tabulable(other) for other in form.others if other not in differences):
        return None
    layout = layout_of(form)
    if not all(constraint in exclusions or constraint in differences for constraint in layout.wide()):
        return None
    if not layout.prices_pairs or any(node.domain.size > NODE_VALUES for node in layout.nodes):
        return None
    hidden = HiddenNetwork(form, form.cost)
    if any(node.domain.size > NODE_VALUES for node in hidden.nodes):
        return None
    network, cost = hidden.network()
    network.set_objective(replace(original.objective, cost=cost, unrounded=None))
    count = len(original.domains)
    pairs = sum(1 for scope in hidden.tables.totals if len(scope) == 2)
    finding = f"a weighted network of {len(hidden.nodes)} variables and {pairs} tables on pairs: recovered"
    return Restated(network, lambda solution: hidden.lift(solution)[:count]), finding
