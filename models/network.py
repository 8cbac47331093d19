"""The constraint network that everything reads, reduces and solves."""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

import numpy as np

from arcsieve.models.blocks.ragged import ROWS_AT_A_TIME, Ragged
from arcsieve.models.blocks.rows import Blocks, LinearRows
from arcsieve.models.blocks.sequences import Constraints, Origins
from arcsieve.models.blocks.variables import Bounds, ColumnSum, Declared, domains_of
from arcsieve.models.costs import split_objective
from arcsieve.models.domain import BOOLEAN, LIMIT, Domain
from arcsieve.models.errors import ModelError
from arcsieve.models.expressions import (
    Term,
    Variable,
    apply,
    as_domain,
    as_integer,
    as_term,
    may_be_undefined,
    substitute,
    variables_of,
)
from arcsieve.models.objective import Objective
from arcsieve.models.outputs import Output
from arcsieve.models.sources import Sources
from arcsieve.models.strategies import Strategy

Derived = TypeVar("Derived")


class Size(NamedTuple):
    variables: int
    values: int
    constraints: int


class Network:
    """Integer variables, constraints on them, and at most one objective.

    It grows through `var`, `post` and `set_objective`. Every other change gives a new network, and what the
    properties return is never written to.
    """

    def __init__(self) -> None:
        self.symbols: dict[int, dict[int, str]] = {}
        """For each symbolic variable, the word that each of its values stands for."""
        self.arrays: dict[str, tuple[int, ...]] = {}
        """The size of each array that the file declared, which a solution may refer to as `x[]`."""
        self.xcsp3: bytes | None = None
        """The XCSP3 file that this was read from, until something is added. It does not follow the domains."""
        self.outputs: tuple[Output, ...] = ()
        """What the FlatZinc file that this was read from shows of a solution."""
        self.is_flatzinc = self._stays_flattened = False
        self.sources = Sources()
        """The lines of the user's program that made the variables and the constraints, where they were recorded."""
        self._declared = Declared(Ragged.empty())
        self._added: dict[str, Variable] = {}
        """The variables that follow the declared ones, by name."""
        self._variables: list[Variable] | None = None
        self._domains: list[Domain] = []
        self._bounds: Bounds | None = None
        self._constraints = Constraints(Blocks(), {}, self._declared.variable)
        self._origins = Origins()
        self._objective: Objective | None = None
        self._hints: Mapping[int, int] = {}
        self._strategies: tuple[Strategy, ...] = ()
        self._assumptions: tuple[Term, ...] = ()
        self._proto: bytes | None = None
        self._derived: dict[Hashable, Any] = {}

    @classmethod
    def of_blocks(
        cls, declared: Declared, edges: Ragged, blocks: Blocks, trees: dict[int, Term], origins: Origins
    ) -> Network:
        """For a reader of large files, which vouches for all of it.

        `edges` has the ends of the intervals of each variable's domain. `trees` are by increasing constraint number.
        """
        network = cls()
        network._declared = declared
        network._domains = domains_of(edges)
        network._bounds = Bounds.of_edges(edges)
        network._constraints = Constraints(blocks, trees, declared.variable)
        network._origins = origins
        return network

    @property
    def variables(self) -> list[Variable]:
        """This makes an object for each. To count them, take the length of `domains`."""
        if self._variables is None:
            self._variables = [*map(self._declared.variable, range(self._declared.count)), *self._added.values()]
        return self._variables

    @property
    def names(self) -> list[str]:
        """Of the variables, in order."""
        return [*self._declared.names, *self._added]

    def variable(self, x: int) -> Variable:
        return self._declared.variable(x) if 0 <= x < self._declared.count else self.variables[x]

    @property
    def domains(self) -> Sequence[Domain]:
        return self._domains

    @property
    def bounds(self) -> Bounds:
        if self._bounds is None:
            self._bounds = Bounds.of(self._domains)
        return self._bounds

    @property
    def constraints(self) -> Sequence[Term]:
        """All of them as trees, in the user's order. That is slow on a large model: see `blocks` and `trees`."""
        return self._constraints

    @property
    def blocks(self) -> Blocks:
        """The constraints that were read as columns. A row knows its number in `constraints`."""
        return self._constraints.blocks

    @property
    def trees(self) -> Mapping[int, Term]:
        """The constraints that are in no block, by increasing number. They may be of any kind."""
        return self._constraints.trees

    def numbered(self, numbers: np.ndarray) -> Iterator[tuple[int, Term]]:
        """These constraints as trees, each with its number. It is far quicker than asking for them one by one."""
        for first in range(0, len(numbers), ROWS_AT_A_TIME):
            some = numbers[first : first + ROWS_AT_A_TIME]
            yield from zip(some.tolist(), self._constraints.take(some))

    @property
    def origins(self) -> Sequence[str]:
        """For each constraint, where it came from, as error messages name it."""
        return self._origins

    @property
    def objective(self) -> Objective | None:
        return self._objective

    @property
    def hints(self) -> Mapping[int, int]:
        return self._hints

    @property
    def strategies(self) -> Sequence[Strategy]:
        """Those of a FlatZinc file. A CP-SAT model's stay in its `proto`."""
        return self._strategies

    @property
    def assumptions(self) -> Sequence[Term]:
        """Conditions that solving must respect and that reducing must not build on."""
        return self._assumptions

    @property
    def proto(self) -> bytes | None:
        """The CP-SAT model that this was read from, for as long as only the domains and hints differ from it."""
        return self._proto

    @property
    def is_flattened(self) -> bool:
        """Whether it was written for a solver, so that each intermediate result and condition is a variable."""
        return self._proto is not None or self.is_flatzinc or self._stays_flattened

    def derived(self, key: Hashable, make: Callable[[], Derived]) -> Derived:
        """What `make` gives, made once for this network and the copies that differ from it in their hints at most."""
        known = self._derived
        if key not in known:
            known[key] = make()
        result: Derived = known[key]
        return result

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_variables": None, "_derived": {}}

    def var(self, values: Iterable[int], name: str | None = None) -> Variable:
        """A new variable. A `range` is never enumerated, however wide."""
        name = self.unused_name(f"x{len(self._domains)}") if name is None else name
        domain = as_domain(values)
        if name in self:
            raise ModelError(f"there is already a variable named {name}")
        if not domain:
            raise ModelError(f"variable {name} has no value")
        if domain.min < -LIMIT or domain.max > LIMIT:
            raise ModelError(f"variable {name} has values beyond ±(2^62 - 1)")
        variable = self._added[name] = Variable(len(self._domains), name)
        if self._variables is not None:
            self._variables.append(variable)
        self._domains.append(domain)
        self._bounds = None
        self._changed()
        return variable

    def bool_var(self, name: str | None = None) -> Variable:
        """A new 0/1 variable."""
        return self.var(BOOLEAN, name)

    def add(self, condition: Term, name: str | None = None) -> None:
        """Require `condition`. Messages about it use `name`."""
        self.post(self.own(condition), name or f"constraint {len(self._origins)}")

    def post(self, condition: Term, origin: str) -> None:
        """`add` for readers and reducers, whose conditions are known to be on this network's variables."""
        self._constraints.trees[len(self._origins)] = condition
        self._origins.append(origin)
        self._changed()

    def minimize(self, term: Term, *, upper_bound: int | None = None) -> None:
        """With an `upper_bound`, whatever costs that much is forbidden, and the objective can no longer be replaced."""
        cost = self.own(term)
        if upper_bound is None:
            self.set_objective(Objective(cost))
            return
        cutoff = as_integer(upper_bound)
        forbidden, cost = split_objective(cost, cutoff)
        self.set_objective(Objective(cost, cutoff=cutoff))
        for table in forbidden:
            self.post(table, "the upper bound")

    def maximize(self, term: Term) -> None:
        self.set_objective(Objective(-self.own(term), Fraction(-1)))

    def set_objective(self, objective: Objective) -> None:
        if self._objective is not None and self._objective.cutoff is not None:
            raise ModelError("the objective has an upper bound, which constrains the model, so it cannot be replaced")
        self._objective = objective
        self._changed()

    def _changed(self) -> None:
        self._proto = self.xcsp3 = None
        self._derived = {}

    def __getitem__(self, name: str) -> Variable:
        if name in self._added:
            return self._added[name]
        if name not in self._declared.number_of:
            raise ModelError(f"the model has no variable named {name}")
        return self._declared.variable(self._declared.number_of[name])

    def __contains__(self, name: str) -> bool:
        return name in self._added or name in self._declared.number_of

    def __repr__(self) -> str:
        return "<Network of {} variables, {} values and {} constraints>".format(*self.size)

    @property
    def size(self) -> Size:
        return Size(len(self._domains), sum(domain.size for domain in self._domains), len(self._constraints))

    @property
    def sense(self) -> str | None:
        if self._objective is None:
            return None
        return "minimize" if self._objective.scale > 0 else "maximize"

    def objective_value(self, cost: int | None) -> int | float | None:
        """What the user sees for a cost, if there is one."""
        return None if cost is None or self._objective is None else self._objective.shown(cost)

    def unused_name(self, name: str) -> str:
        while name in self:
            name += "_"
        return name

    def own(self, term: Term) -> Term:
        """`term`, once it is known to be on this network's variables."""
        term = as_term(term)
        for variable in variables_of(term):
            if variable.index >= len(self._domains) or self.variable(variable.index) is not variable:
                raise ModelError(f"variable {variable.name} belongs to another network")
        return term

    def copy(self) -> Network:
        """A network that can grow without changing this one. The two share variables, trees and blocks."""
        twin = Network.__new__(Network)
        vars(twin).update(vars(self))
        for growing in ("symbols", "arrays", "sources", "_added", "_variables", "_domains"):
            setattr(twin, growing, copy.copy(getattr(self, growing)))
        twin._constraints = self._constraints.copy()
        twin._origins = self._origins.copy()
        return twin

    def with_domains(self, domains: Iterable[Domain]) -> Network:
        twin = self.copy()
        twin._domains = list(domains)
        if twin._domains != self._domains:
            twin._bounds = None
            twin._derived = {}
        return twin

    def with_hints(self, hints: Mapping[int, int]) -> Network:
        twin = self.copy()
        twin._hints = dict(hints)
        return twin

    def with_strategies(self, strategies: Iterable[Strategy]) -> Network:
        twin = self.with_proto(None)
        twin._strategies = tuple(strategies)
        return twin

    def with_proto(self, proto: bytes | None) -> Network:
        """Standing for this CP-SAT model, which has the same variables and solutions. With None, for no file at all."""
        twin = self.copy()
        twin._changed()
        twin._proto = proto
        return twin

    def with_objective(self, objective: Objective | None) -> Network:
        twin = self.with_proto(None)
        twin._objective = objective
        return twin

    def with_assumptions(self, assumptions: Iterable[Term]) -> Network:
        twin = self.with_proto(None)
        twin._assumptions = tuple(assumptions)
        return twin

    def with_constraints(self, conditions: Iterable[Term], origins: Iterable[str]) -> Network:
        """With these in place of its own. They are all trees: `with_only` and `post` keep the blocks."""
        twin = self.with_only(())
        for condition, origin in zip(conditions, origins, strict=True):
            twin.post(condition, origin)
        return twin

    def with_only(self, constraints: Iterable[int]) -> Network:
        """With the constraints of these numbers and no other."""
        numbers = constraints if isinstance(constraints, np.ndarray) else np.fromiter(constraints, np.int64)
        twin = self.with_proto(None)
        twin.sources = Sources()
        twin._constraints = self._constraints.take(numbers)
        twin._origins = self._origins.take(numbers)
        return twin

    def with_only_and(self, constraints: np.ndarray, rows: LinearRows, origin: str) -> Network:
        """`with_only`, and then these rows. It is flattened if this one is, so that the same engines suit both."""
        twin = self.with_only(constraints)
        twin._constraints = twin._constraints.with_rows(rows)
        twin._origins.extend([origin] * len(rows))
        twin._stays_flattened = self.is_flattened
        return twin

    def with_assumptions_posted(self) -> Network:
        if not self._assumptions:
            return self

        def posted() -> Network:
            twin = self.with_assumptions(())
            for assumption in self._assumptions:
                twin.post(assumption, "an assumption")
            twin._proto = self._proto
            return twin

        return self.derived("assumptions posted", posted).with_hints(self._hints)

    def hard_part(self) -> Network:
        """The constraints alone."""
        return self.derived("hard part", lambda: self.with_objective(None)).with_hints(self._hints)

    def without_objective(self) -> Network:
        """The same solutions, none better than another."""
        twin = self.hard_part()
        if (objective := self._objective) is not None:
            if objective.cutoff is not None:
                twin.post(apply("lt", objective.cost, objective.cutoff), "the upper bound")
            elif not isinstance(objective.cost, ColumnSum) and may_be_undefined(objective.cost):
                twin.post(apply("eq", objective.cost, objective.cost), "the objective")
        return twin

    def on_variables(self, kept: Iterable[int], fixed: Sequence[int] = (), names: Sequence[str] = ()) -> Network:
        """With these variables, numbered anew. Any other that is used is replaced by its value in `fixed`."""
        small = Network()
        replacements = dict[int, Term](enumerate(fixed))
        hints = {}
        for x in kept:
            replacements[x] = variable = small.var(self._domains[x], names[x] if names else self.variable(x).name)
            if x in self._hints:
                hints[variable.index] = self._hints[x]
            if x in self.symbols:
                small.symbols[variable.index] = self.symbols[x]

        def renumbered(term: Term) -> Term:
            return substitute(term, lambda variable: replacements[variable.index])

        small._constraints.trees.update(enumerate(map(renumbered, self._constraints)))
        small._origins = self._origins.copy()
        small._hints = hints
        small._assumptions = tuple(map(renumbered, self._assumptions))
        small._objective = self._objective and self._objective.map(renumbered)
        return small
