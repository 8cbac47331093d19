"""The meaning of a CP-SAT model: its common constraints go into blocks, and each other one becomes a tree."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from google.protobuf.message import DecodeError

from arcsieve.models import sources
from arcsieve.models.blocks.rows import domain_of, enforced, literal_terms
from arcsieve.models.blocks.sequences import Origins
from arcsieve.models.blocks.variables import Declared
from arcsieve.models.constraints.all_different import AllDifferent, Inverse
from arcsieve.models.constraints.circuit import Arc, Circuit
from arcsieve.models.constraints.empty_extremum import EmptyExtremum
from arcsieve.models.constraints.regular import Regular
from arcsieve.models.constraints.scheduling import Cumulative, Event, NoOverlap, Reservoir, Task
from arcsieve.models.constraints.table import ANY, Table
from arcsieve.models.errors import ModelError
from arcsieve.models.expressions import Member, Operation, Sum, Term, all_of, apply
from arcsieve.models.formats.cpsat import protos
from arcsieve.models.formats.cpsat.columns import ModelColumns, columns_of, values_of
from arcsieve.models.formats.cpsat.objectives import float_objective, integer_objective
from arcsieve.models.formats.cpsat.validation import validate_columns, validate_float_objective, validate_wrapper
from arcsieve.models.formats.cpsat.wire import IrregularError
from arcsieve.models.formats.source import Source
from arcsieve.models.network import Network
from arcsieve.models.runtime import limits
from arcsieve.models.runtime.timing import collector_paused, log

CP_MODEL = "the CpModel"
_FUNCTIONS = {"int_div": "div", "int_mod": "mod", "int_prod": "mul", "lin_max": "max"}


def read_model(model: Any) -> Network:
    """From a `CpModel`, which is left untouched."""
    return network_of(model, *taken_apart(model))


@collector_paused()
def taken_apart(model: Any) -> tuple[bytes, ModelColumns]:
    """The first half of `read_model`, which works on arrays and is quick on any model."""
    validate_wrapper(model.proto, CP_MODEL)
    data = protos.bytes_of(model.proto)
    return data, columns_of(data)


@collector_paused()
def network_of(model: Any, data: bytes, columns: ModelColumns) -> Network:
    network = _Reader(columns, CP_MODEL, "").network(data)
    if hasattr(model, sources.ATTRIBUTE):
        network.sources = copy.copy(getattr(model, sources.ATTRIBUTE))
    return network


def read_file(source: Source) -> Network:
    """From a binary file. Raises `protos.UnknownFieldsError` if it has fields that this OR-Tools lacks."""
    data = source.data
    try:
        model = columns_of(data)
    except (IrregularError, DecodeError):
        data = protos.bytes_of_binary(source)
        model = columns_of(data)
    limits.enforce("variables", len(model.edges), source.name)
    cells = (len(constraint.table.values) for constraint in model.uncommon.values())
    limits.enforce("cells", max(cells, default=0), source.name)
    validate_columns(model, data, source.name)
    return _Reader(model, source.name, f"{source.name}: ").network(data)


class _Reader:
    def __init__(self, model: ModelColumns, name: str, place: str) -> None:
        self.model = model
        self.name = name
        self.place = place
        self.declared = Declared(model.spellings)
        self._expressions: dict[bytes, Term] = {}

    def network(self, data: bytes) -> Network:
        model, rest = self.model, self.model.rest
        trees = {number: self._tree(c) for number, c in model.unread.items()}
        names = model.names if len(model.names.values) else None
        origins = Origins(f"{self.place}constraint ", np.arange(len(model.names)), names)
        network = Network.of_blocks(self.declared, model.edges, model.blocks, trees, origins)
        if rest.HasField("objective"):
            objective = integer_objective(rest.objective, self.declared, self.place)
            network.set_objective(objective)
            if rest.objective.domain:
                allowed = domain_of(tuple(rest.objective.domain))
                network.post(Member(objective.cost, allowed), f"{self.place}the objective's domain")
        elif rest.HasField("floating_point_objective"):
            floats = rest.floating_point_objective
            validate_float_objective(floats, self.declared.count, self.name)
            network.set_objective(float_objective(floats, self.declared, network.bounds, self.place))
        hints = dict(zip(rest.solution_hint.vars, rest.solution_hint.values))
        network = network.with_hints(hints).with_assumptions(self._at(rest.assumptions)).with_proto(data)
        try:
            network.sources = sources.Sources.of_name(rest.name)
        except sources.NewerVersionError as error:
            log.warning("%s: its source lines have %s; they are left out until you upgrade arcsieve", self.name, error)
        except ValueError:
            log.warning("%s: the source lines in the model's name are damaged, and are left out", self.name)
        return network

    def _tree(self, constraint: Any) -> Term:
        kind = constraint.WhichOneof("constraint")
        condition = self._condition(kind, getattr(constraint, kind)) if kind else 1
        return enforced(condition, constraint.enforcement_literal, self.declared.variable)

    def _at(self, references: Sequence[int]) -> tuple[Term, ...]:
        return literal_terms(references[:], self.declared.variable)

    def _linear(self, expression: Any) -> Term:
        """The same expressions come again and again, and their bytes are quicker to get than their fields."""
        key = expression.SerializeToString()
        if key not in self._expressions:
            self._expressions[key] = self._new_linear(expression)
        return self._expressions[key]

    def _new_linear(self, expression: Any) -> Term:
        if not expression.vars:
            return int(expression.offset)
        terms, coefficients = self._at(expression.vars), tuple(expression.coeffs)
        if coefficients == (1,) and not expression.offset:
            return terms[0]
        return Sum(terms, coefficients, expression.offset)

    def _all(self, expressions: Sequence[Any]) -> tuple[Term, ...]:
        return tuple(map(self._linear, expressions[:]))

    @cached_property
    def _task_of(self) -> dict[int, Task]:
        """By the number of its interval."""
        intervals, variable = self.model.blocks.intervals, self.declared.variable
        present = (all_of(self._at(when)) for when in intervals.when)
        tasks = map(Task, intervals.start.terms(variable), intervals.size.terms(variable), present)
        return dict(zip(intervals.numbers.tolist(), tasks))

    def _tasks(self, numbers: Sequence[int]) -> tuple[Task, ...]:
        return tuple([self._task_of[number] for number in numbers])

    def _empty_extremum(self, target: Any) -> Term:
        """CP-SAT stores `t == min(...)` as `-t == max(...)`."""
        if list(target.coeffs) == [-1] and not target.offset:
            return EmptyExtremum(self._at(target.vars)[0], is_maximum=False)
        return EmptyExtremum(self._linear(target), is_maximum=True)

    def _condition(self, kind: str, body: Any) -> Term:
        match kind:
            case "bool_xor":
                return Operation("xor", self._at(body.literals))
            case "int_div" | "int_mod" | "int_prod" | "lin_max":
                if kind == "lin_max" and not body.exprs:
                    return self._empty_extremum(body.target)
                return apply("eq", self._linear(body.target), Operation(_FUNCTIONS[kind], self._all(body.exprs)))
            case "all_diff":
                return AllDifferent(self._all(body.exprs))
            case "element":
                modern = (body.linear_target, body.linear_index, *body.exprs)
                target, *lookup = self._all(modern) if body.exprs else self._at((body.target, body.index, *body.vars))
                return apply("eq", target, apply("element", *lookup))
            case "table":
                if not (terms := self._all(body.exprs) or self._at(body.vars)):
                    return 1
                rows = values_of(body).reshape(-1, len(terms))
                if (rows == ANY).any():  # a value that no variable takes, and not our wildcard
                    rows = rows[(rows != ANY).all(axis=1)]
                return Table(terms, rows, not body.negated)
            case "automaton":
                columns = np.array([body.transition_tail, body.transition_label, body.transition_head], np.int64)
                terms = self._all(body.exprs) or self._at(body.vars)
                return Regular(terms, np.unique(columns.T, axis=0), body.starting_state, tuple(body.final_states))
            case "inverse":
                return Inverse(self._at(body.f_direct), self._at(body.f_inverse))
            case "circuit" | "routes":
                return Circuit(tuple(map(Arc, body.tails[:], body.heads[:], self._at(body.literals))), kind == "routes")
            case "reservoir":
                active = self._at(body.active_literals) or (1,) * len(body.time_exprs)
                events = map(Event, self._all(body.time_exprs), self._all(body.level_changes), active)
                return Reservoir(tuple(events), body.min_level, body.max_level)
            case "no_overlap":
                return NoOverlap(tuple(zip(self._tasks(body.intervals))))
            case "no_overlap_2d":
                return NoOverlap(tuple(zip(self._tasks(body.x_intervals), self._tasks(body.y_intervals))))
            case "cumulative":
                return Cumulative(self._tasks(body.intervals), self._all(body.demands), self._linear(body.capacity))
        raise ModelError(f"{self.place}the constraint {kind} is not supported")
