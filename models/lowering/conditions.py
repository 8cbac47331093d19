"""Lowers conditions: connectives become clauses, comparisons become linear constraints, globals are kept or split."""

import math
import weakref
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from arcsieve.models.blocks.ragged import stacked
from arcsieve.models.blocks.rows import Blocks
from arcsieve.models.constraints.base import Global
from arcsieve.models.constraints.table import ANY, Table
from arcsieve.models.domain import BOOLEAN, Domain
from arcsieve.models.errors import ModelError
from arcsieve.models.expressions import (
    COMPARISONS,
    CONNECTIVES,
    Expression,
    Member,
    Operation,
    Term,
    Variable,
    variables_of,
)
from arcsieve.models.linear import LinearForm, combine
from arcsieve.models.lowering.arithmetic import Arithmetic
from arcsieve.models.lowering.builder import Builder, check_range, reference, term_of
from arcsieve.models.lowering.flat import OBJECTIVE, SMALL, Flat, Kept, Primitives, Target
from arcsieve.models.lowering.rows import LoweredRows
from arcsieve.models.lowering.tables import Tables
from arcsieve.models.lowering.tabulation import Tabulator, is_comparison, most_cells, shape_of
from arcsieve.models.network import Network, Objective
from arcsieve.models.runtime.timing import collector_paused

_UNSEEN = np.zeros(0)


def lower(network: Network, target: Target, poll: Callable[[], None] = lambda: None) -> Flat:
    """The flat form of `network`, without its assumptions. `poll` is called often, and may raise to give up.

    It is made once for a network and a target, and shared by all who ask.
    """

    @collector_paused()
    def make() -> Flat:
        lowering = Lowering(network.domains, target, poll)
        lowering.post(network)
        return lowering.finished()

    flat = network.derived(target, make)
    if not flat.neglected and not flat.costed:  # what a reducer was free to leave out is all there
        network.derived(replace(target, most_parts=math.inf, skips_costs=False), lambda: flat)
    return flat


def span_of(network: Network, term: Term) -> Domain:
    """A superset of the values of `term`."""
    return Lowering(network.domains, Target(lambda *_: False)).domain_of(term)


class Lowering:
    def __init__(self, domains: Sequence[Domain], target: Target, poll: Callable[[], None] = lambda: None) -> None:
        self.target = target
        self.builder = Builder(domains)
        self.tables = Tables(self.builder)
        self.tabulator = Tabulator()
        self.arithmetic = Arithmetic(weakref.proxy(self))  # a cycle would keep every grid until a collection
        self._poll = poll
        self._parts_left = target.most_parts
        self.cost: LinearForm | None = None
        self._clauses = [Blocks().clauses]
        self._linear = [Blocks().linear]
        self._neglected: set[int] = set()
        self._costed: frozenset[int] = frozenset()
        self._pairwise: dict[int, frozenset[tuple[int, int]]] = {}
        self._grids: dict[Hashable, np.ndarray | None] = {}
        self._literals: dict[int, tuple[Expression, int]] = {}

    def post(self, network: Network) -> None:
        """Lower its constraints and its objective."""
        builder = self.builder
        try:
            for number, condition in self._as_trees(network):
                builder.begin(number)
                self.require(condition)
                if builder.is_pairwise:
                    self._pairwise[number] = frozenset(builder.pairs)
            builder.begin(OBJECTIVE)
            if network.objective is not None:
                self.minimize(network.objective)
        except (ModelError, RecursionError) as error:
            origin = "the objective" if builder.origin == OBJECTIVE else network.origins[builder.origin]
            cause = error if isinstance(error, ModelError) else "the expression is nested too deeply"
            raise ModelError(f"{origin}: {cause}") from None

    def finished(self) -> Flat:
        """All that has been posted so far."""
        builder = self.builder
        self._poll()
        return Flat(
            own=builder.own,
            domains=tuple(builder.domains),
            constraints=Primitives(stacked(self._clauses), stacked(self._linear), tuple(builder.constraints)),
            cost=None if self.cost is None else self.cost.terms,
            cost_offset=0 if self.cost is None else self.cost.offset,
            neglected=frozenset(self._neglected),
            costed=self._costed,
            pairwise=dict(self._pairwise),
        )

    def _as_trees(self, network: Network) -> Iterable[tuple[int, Term]]:
        """Lower what arrays can, and give the other constraints, in order and with their numbers."""
        if not network.blocks.filled:
            return network.trees.items()
        rows = LoweredRows(network.bounds, self.target)
        rows.lower(network.blocks, self._poll)
        self._clauses += rows.clauses
        self._linear += rows.linear
        self._pairwise.update(dict.fromkeys(rows.entailed, frozenset()))
        numbers = np.sort(np.array([*rows.left, *network.trees], np.int64))
        return network.numbered(numbers)

    def new_variable(self, domain: Domain) -> Variable:
        return reference(self.builder.new(domain))

    def define(self, condition: Term) -> Term:
        return term_of(self.builder.literal_form(self.literal(condition)))

    def domain_of(self, term: Term) -> Domain:
        return self.builder.span(self.arithmetic.form(term, []))

    def defined(self, term: Term) -> LinearForm:
        """`term`, which is required to have a value."""
        guards: list[int] = []
        form = self.arithmetic.form(term, guards)
        self._require_all(guards, ())
        return form

    def minimize(self, objective: Objective) -> None:
        if self.target.skips_costs and objective.is_weighted:
            self._costed = frozenset(variable.index for variable in variables_of(objective.cost))
            return
        form = self.defined(objective.cost)
        if objective.cutoff is not None:
            self.builder.linear(form, Domain([(self.builder.span(form).min, objective.cutoff - 1)]))
        self._poll()
        span = self.builder.span(LinearForm(form.terms))
        if self.target.names_cost:
            check_range(2 * span.min, 2 * span.max)
        self.cost = form

    def require(self, condition: Term, when: tuple[int, ...] = (), truth: bool = True) -> None:
        """If every literal of `when` holds, `condition` has the value `truth`."""
        self._poll()
        operator = condition.operator if isinstance(condition, Operation) else None
        if isinstance(condition, Global):
            if when or not (truth and isinstance(condition, Table) and self.tables.post_pair(condition)):
                self._require_global(condition, when, truth)
        elif isinstance(condition, Operation) and operator == "not":
            self.require(condition.arguments[0], when, not truth)
        elif isinstance(condition, Operation) and operator == ("and" if truth else "or"):
            for argument in condition.arguments:
                self.require(argument, when, truth)
        elif isinstance(condition, Operation) and operator in ("and", "or"):
            self._require_disjunction(condition, when, truth)
        elif when or not self._tabulate(condition, truth):
            if operator == "xor":
                literal = self.literal(condition)
                self._require_all([literal if truth else ~literal], when)
            else:
                self._require_atom(condition, when, truth)

    def literal(self, condition: Term) -> int:
        """A literal that holds exactly when `condition` does."""
        if (plain := self._plain_literal(condition)) is not None:
            return plain
        assert isinstance(condition, Expression)
        if id(condition) not in self._literals:
            self._poll()
            self._literals[id(condition)] = (condition, self._reify(condition))
        return self._literals[id(condition)][1]

    def _plain_literal(self, condition: Term) -> int | None:
        """The literal of a constant or a 0/1 variable, negated or not."""
        builder = self.builder
        if isinstance(condition, Variable):
            domain = builder.domains[condition.index]
            if domain.size == 1:
                return builder.true if domain.min else builder.false
            return condition.index if domain.is_boolean else None
        if isinstance(condition, int):
            return builder.true if condition else builder.false
        if isinstance(condition, Operation) and condition.operator == "not":
            inner = self._plain_literal(condition.arguments[0])
            return None if inner is None else ~inner
        return None

    def _unary_literal(self, condition: Term) -> int | None:
        """The literal of a condition on at most one variable."""
        if (plain := self._plain_literal(condition)) is not None:
            return plain
        shape = shape_of(condition, self.builder.domains, 1)
        if shape is None:
            return None
        if is_comparison(condition, shape):
            form, allowed, _ = self._atom(condition)
            return self.builder.indicator(form, allowed)
        if shape.cells > SMALL or (grid := self.tabulator.truth(shape)) is None:
            return None
        if not shape.scope:
            return self.builder.true if grid else self.builder.false
        return self.builder.membership(shape.scope[0], Domain.of(shape.domains[0].values[grid]))

    def _reify(self, condition: Expression) -> int:
        builder = self.builder
        if (unary := self._unary_literal(condition)) is not None:
            return unary
        if isinstance(condition, Global):
            literal = builder.new(BOOLEAN)
            self._require_global(condition, (literal,), True)
            self._require_global(condition, (~literal,), False)
            return literal
        if isinstance(condition, Operation) and condition.operator in CONNECTIVES:
            literals = [self.literal(argument) for argument in condition.arguments]
            match condition.operator:
                case "not":
                    return ~literals[0]
                case "and":
                    return builder.conjunction(literals)
                case "or":
                    return ~builder.conjunction(~literal for literal in literals)
            return reduce(builder.difference, literals, builder.false)
        form, allowed, guards = self._atom(condition)
        return builder.conjunction([*guards, builder.indicator(form, allowed)])

    def _atom(self, condition: Term) -> tuple[LinearForm, Domain, list[int]]:
        """A comparison, a membership or an integer as: the guards hold and the form is in the domain."""
        guards: list[int] = []
        if isinstance(condition, Member):
            return self.arithmetic.form(condition.term, guards), condition.domain, guards
        if isinstance(condition, Operation) and condition.operator in COMPARISONS:
            sides = [self.arithmetic.form(side, guards) for side in condition.arguments]
            form, operator = combine(sides, (1, -1)), condition.operator
        else:
            form, operator = self.arithmetic.form(condition, guards), "ne"
        span = self.builder.span(form)
        below, above = (span.min, -1), (1, span.max)
        parts = {"eq": [], "ne": [below, above], "lt": [below], "le": [below], "gt": [above], "ge": [above]}[operator]
        return form, Domain([*parts, (0, 0)] if operator in ("eq", "le", "ge") else parts), guards

    def _require_all(self, literals: Iterable[int], when: tuple[int, ...]) -> None:
        for literal in literals:
            self.builder.clause([*(~condition for condition in when), literal])

    def _require_atom(self, condition: Term, when: tuple[int, ...], truth: bool) -> None:
        builder = self.builder
        form, allowed, guards = self._atom(condition)
        if not truth:
            builder.linear(form, builder.span(form) - allowed, (*when, *guards))
            return
        self._require_all(guards, when)
        # With its operations named, the comparison may be small enough for a table.
        if when or len(form.terms) != 2 or not self._tabulate(Member(term_of(form), allowed), True):
            builder.linear(form, allowed, when)

    def _require_disjunction(self, condition: Operation, when: tuple[int, ...], truth: bool) -> None:
        """Some argument has the value `truth`. A compound one need only be implied by a literal."""
        plain = [self._plain_literal(argument) for argument in condition.arguments]
        if None in plain and not when and self._tabulate(condition, truth):
            return
        literals = [~literal for literal in when]
        compound = []
        for argument, literal in zip(condition.arguments, plain):
            if literal is None and (literal := self._unary_literal(argument)) is None:
                compound.append(argument)
            else:
                literals.append(literal if truth else ~literal)
        if not compound:
            self.builder.clause(literals)
        elif self.builder.true not in literals:
            otherwise = tuple(~literal for literal in literals if literal != self.builder.false)
            self._require_one_of(compound, otherwise, truth)

    def _require_one_of(self, options: list[Term], when: tuple[int, ...], truth: bool) -> None:
        builder = self.builder
        if len(options) == 1:
            selectors = [when]
        elif len(options) == 2:  # one variable orders two tasks
            choice = builder.new(BOOLEAN)
            selectors = [(*when, choice), (*when, ~choice)]
        else:
            selectors = [(builder.new(BOOLEAN),) for _ in options]
            builder.clause([*(~literal for literal in when), *(selector for (selector,) in selectors)])
        for option, selector in zip(options, selectors):
            self.require(option, selector, truth)

    def _tabulate(self, condition: Term, truth: bool) -> bool:
        """Post `condition` as a table, if the target wants that and it pays."""
        most_rows = self.target.table_rows
        shape = shape_of(condition, self.builder.domains) if most_rows else None
        if shape is None:
            return False
        key = (shape.tree, truth, shape.domains)
        if (grid := self._grids.get(key, _UNSEEN)) is _UNSEEN:
            pays = shape.cells <= most_cells(condition, shape) and all(d.size <= SMALL for d in shape.domains)
            wanted = shape if truth else shape._replace(tree=("not", shape.tree))
            grid = self._grids[key] = self.tabulator.truth(wanted) if pays else None
        return grid is not None and self.tables.post_grid(shape.scope, grid, most_rows)

    def _require_global(self, constraint: Global, when: tuple[int, ...], truth: bool) -> None:
        guards: list[int] = []
        constraint = constraint.map(lambda operand: self.arithmetic.affine(operand, guards))
        if truth:
            self._require_all(guards, when)
        else:
            when = (*when, *guards)
        when = tuple(literal for literal in when if literal != self.builder.true)
        if self.builder.false in when:
            return
        if isinstance(constraint, Table):
            variables = [self._column(term, cells) for term, cells in zip(constraint.terms, constraint.rows.T)]
            self.tables.post(variables, constraint.rows, constraint.allowed == truth, when)
        elif not truth:
            self.require(constraint.negation(self), when)
        elif self.target.keeps(constraint, bool(when), self):
            self.builder.add(Kept(constraint, when))
        elif constraint.part_count > self._parts_left and (scope := variables_of(constraint)):
            self._neglected.update(variable.index for variable in scope)
            self.builder.is_pairwise = False
        else:
            self._parts_left -= constraint.part_count
            for part in constraint.decompose(self):
                self.require(part, when)

    def _column(self, term: Term, cells: np.ndarray) -> int:
        """A variable of few values that matches the same cells as `term`."""
        if isinstance(term, Variable) and self.builder.domains[term.index].size <= SMALL:
            return term.index
        if isinstance(term, int):
            return self.builder.constant(term)
        form = self.arithmetic.form(term, [])
        span = self.builder.span(form)
        if span.size > SMALL:
            listed = Domain.of(np.unique(cells[cells != ANY]))
            if others := span - listed:
                form = self.arithmetic.confined(form, listed, others.min, [])
        return self.arithmetic.variable(form)
