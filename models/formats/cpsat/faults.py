"""The faults of OR-Tools 9.15 that we know of, and how a run that is not meant to show them steers round them.

Some are avoided by a parameter. For the others CP-SAT gets our export of the model, in which they cannot arise.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.sat_parameters_pb2 import SatParameters

from arcsieve.models.blocks.rows import NO_VARIABLE, Blocks, Intervals, LinearRows
from arcsieve.models.blocks.variables import Bounds
from arcsieve.models.formats.cpsat import protos
from arcsieve.models.formats.cpsat.columns import ModelColumns
from arcsieve.models.network import Network

_FRAGILE_KINDS = ("int_div", "int_mod", "int_prod", "element", "table")
"""It gives wrong answers on these when they are enforced. Our export never enforces them."""
_BOX_RELATIONS = "no_overlap_2d_boolean_relations_limit"
_FUNCTIONS = ("lin_max", "int_prod", "int_div", "int_mod", "element")
"""Presolve can make a precedence of these."""
LARGEST_INT32 = 2**31 - 1


class Risks(NamedTuple):
    """What a model that CP-SAT gets may run into."""

    has_hole: bool
    has_large_row: bool
    has_optional_box: bool
    is_fragile: bool = False
    """Whether our export of it is safer than the model itself."""

    @classmethod
    def of_rows(cls, bounds: Bounds, rows: LinearRows, has_optional_box: bool) -> "Risks":
        reach = bounds.magnitude.astype(float) - np.minimum(bounds.low, 0)
        terms = np.abs(rows.coefficients.values.astype(float)) * reach[rows.variables.values]
        has_hole = bounds.has_hole.any() or (rows.edges.lengths > 2).any()
        return cls(bool(has_hole), bool((rows.variables.sums(terms) > LARGEST_INT32).any()), has_optional_box)

    @classmethod
    def of_columns(cls, model: ModelColumns) -> "Risks":
        return _Inspection(Bounds.of_edges(model.edges), model.blocks, model.uncommon, model.unread, model.rest).risks()

    @classmethod
    def of_network(cls, network: Network) -> "Risks":
        """Of its `proto`, with its own domains."""
        assert network.proto is not None
        proto = protos.from_bytes(network.proto)
        unread = [number for number in network.trees if number < len(proto.constraints)]
        return _Inspection(network.bounds, network.blocks, proto.constraints, unread, proto).risks()

    def precautions(self, users: Mapping[str, Any]) -> dict[str, Any]:
        """Each gives up the least that avoids its fault. `users` are the parameters that will override these."""
        # CP-SAT measures the gap in doubles, in which two costs beyond 2^53 can look equal.
        parameters: dict[str, Any] = {"absolute_gap_limit": 0}
        if self.has_hole:
            # Presolve's dominance rule loses solutions, even optimal ones, where a sum may not take some middle value:
            # `x + y != z`, a distance, or a variable with a hole that is substituted away. Keeping symmetries turns
            # that rule off. But presolve does not really keep them, so none may be looked for.
            if users.get("symmetry_level"):
                parameters["keep_all_feasible_solutions_in_presolve"] = True
            else:
                parameters |= {"keep_symmetry_in_presolve": True, "symmetry_level": 0}
        if self.has_optional_box and _BOX_RELATIONS in SatParameters.DESCRIPTOR.fields_by_name:
            # On a few boxes, CP-SAT allows only one of "left of" and "right of", though both can hold of an absent box.
            parameters[_BOX_RELATIONS] = 0
        if self.has_large_row:
            # An enforced row whose 0/1 terms add up beyond 32 bits can lose the optimum. Presolve makes such rows out
            # of big-M ones, and out of variables that it finds to have two values, so every large row counts.
            parameters["presolve_inclusion_work_limit"] = 0
        return parameters


class _Inspection:
    def __init__(self, bounds: Bounds, blocks: Blocks, messages: Any, unread: Iterable[int], rest: Any) -> None:
        """`messages` has the intervals and the `unread` constraints, by number. `rest` has the objective."""
        self.bounds = bounds
        self.blocks = blocks
        self.messages = messages
        self.objective = rest.objective
        self.of_kind: dict[str, list[Any]] = defaultdict(list)
        for number in unread:
            self.of_kind[messages[number].WhichOneof("constraint")].append(messages[number])
        self.is_wide = has_wide_values(bounds)

    def risks(self) -> Risks:
        has_optional_box = bool(self.of_kind["no_overlap_2d"]) and len(self.blocks.intervals.when.values) > 0
        risks = Risks.of_rows(self.bounds, self.blocks.linear, has_optional_box)
        is_risky = any(self._is_risky(kind, each) for kind, some in self.of_kind.items() for each in some)
        has_hole = risks.has_hole or len(self.objective.domain) > 2
        return risks._replace(has_hole=has_hole, is_fragile=is_risky or self._has_loose_end())

    def _is_risky(self, kind: str, constraint: Any) -> bool:
        if constraint.enforcement_literal and kind in _FRAGILE_KINDS:
            return True
        match kind:
            case "lin_max":
                return bool(constraint.enforcement_literal) and not constraint.lin_max.exprs
            case "routes":
                return may_idle(list(zip(constraint.routes.tails, constraint.routes.heads)))
            case "no_overlap_2d":
                sides = (*constraint.no_overlap_2d.x_intervals, *constraint.no_overlap_2d.y_intervals)
                return has_flat_box(self._range(self.messages[side].interval.size)[1] for side in sides)
            case "no_overlap" | "cumulative":
                return self._has_closing_task([self.messages[i] for i in getattr(constraint, kind).intervals])
            case "table":
                return self.is_wide or self._has_wide(constraint.table.exprs)
            case "automaton":
                body = constraint.automaton
                states = (body.starting_state, *body.transition_tail, *body.transition_head, *body.final_states)
                return self.is_wide or self._has_wide(body.exprs) or is_wide(states)
        return False

    def _range(self, expression: Any) -> tuple[int, int]:
        bounds = self.bounds
        ends = [(c * int(bounds.low[x]), c * int(bounds.high[x])) for c, x in zip(expression.coeffs, expression.vars)]
        return expression.offset + sum(map(min, ends)), expression.offset + sum(map(max, ends))

    def _has_wide(self, expressions: Iterable[Any]) -> bool:
        return any(is_wide(self._range(expression)) for expression in expressions)

    def _has_closing_task(self, tasks: Sequence[Any]) -> bool:
        """Whether a task of variable size may run up to the horizon.

        CP-SAT takes the start of such a task for the makespan (`DetectMakespan`), and makes the mistake that
        `_has_loose_end` describes. In our export, that task's end is free to come one later.
        """
        certain = [task.interval for task in tasks if not task.enforcement_literal]
        stretching = (task for task in certain if not self._is_fixed(task.size))
        return any(len(certain) == 1 < len(tasks) or self._is_fixed(task.end) for task in stretching)

    def _is_fixed(self, expression: Any) -> bool:
        low, high = self._range(expression)
        return low == high

    def _has_loose_end(self) -> bool:
        """Whether the end of an absent task can lie before its start, and something else reads that end.

        CP-SAT takes a variable that is above all ends on a resource for its makespan (`DetectMakespanFromPrecedences`).
        It then requires the tasks' energy to fit between their earliest start and that makespan
        (`AddCumulativeRelaxation`), which cuts off a lower makespan even if no task is present. In our export, a
        task's end is always its start plus its size.
        """
        intervals = self.blocks.intervals
        if not len(intervals.when.values):
            return False
        resources = (getattr(each, kind) for kind in ("no_overlap", "cumulative") for each in self.of_kind[kind])
        is_scheduled = np.isin(intervals.numbers, [number for each in resources for number in each.intervals])
        loose = intervals.take(np.flatnonzero(is_scheduled & _has_own_end(intervals)))
        return len(loose) > 0 and self._is_end_read(loose)

    def _is_end_read(self, tasks: Intervals) -> bool:
        """By anything but the task itself, and rows that hold only if the task is present."""
        ends, blocks = tasks.end.variables, self.blocks
        if len(np.unique(ends)) < len(ends):
            return True
        presence = np.full(len(self.bounds.low), len(self.bounds.low))
        presence[ends] = tasks.when.values[tasks.when.starts[:-1]]
        rows = blocks.linear
        reads = np.flatnonzero(np.isin(rows.variables.values, ends))
        guards = rows.when.take(rows.variables.owners[reads])
        is_guarded = guards.any(guards.values == presence[rows.variables.values[reads]][guards.owners])
        functions = (each for kind in _FUNCTIONS for each in self.of_kind[kind])
        others = [np.fromiter((x for function in functions for x in _variables_of_function(function)), np.int64)]
        others += [block.scopes().values for block in (blocks.intervals, blocks.maxima, blocks.products)]
        return not is_guarded.all() or int(np.isin(np.concatenate(others), ends).sum()) > len(ends)


def _variables_of_function(constraint: Any) -> Iterable[int]:
    if constraint.HasField("element"):
        body = constraint.element
        yield from (body.target, *body.vars) if body.vars else ()
        expressions = (body.linear_target, *body.exprs)
    else:
        body = getattr(constraint, constraint.WhichOneof("constraint"))
        expressions = (body.target, *body.exprs)
    for expression in expressions:
        yield from expression.vars


def _has_own_end(intervals: Intervals) -> np.ndarray:
    """For each interval, whether it is optional, and its end is a variable that nothing ties to its start."""
    is_optional = intervals.when.lengths > 0
    spans = list(zip(*(column.tolist() for side in (intervals.start, intervals.end) for column in vars(side).values())))
    tied = {span for span, optional in zip(spans, is_optional) if not optional}
    is_variable = (intervals.end.variables != NO_VARIABLE) & (intervals.end.variables != intervals.start.variables)
    return is_optional & is_variable & np.array([span not in tied for span in spans])


def is_wide(values: Iterable[int]) -> bool:
    """CP-SAT cuts the values of a table or an automaton to 32 bits, and then loses solutions or aborts."""
    return any(abs(value) >= LARGEST_INT32 for value in values)


def has_wide_values(bounds: Bounds) -> bool:
    """Any variable counts, since presolve may put it in the place of one that a table is on."""
    return is_wide([bounds.magnitude.max(initial=0)])


def has_flat_box(longest_sides: Iterable[int]) -> bool:
    """Presolve can loop for ever on a rectangle that never has an area, or call the model infeasible."""
    return any(length <= 0 for length in longest_sides)


def may_idle(arcs: Sequence[tuple[int, int]]) -> bool:
    """Whether routes can skip every customer. Presolve calls them infeasible once no arc is left at the depot."""
    return {node for arc in arcs for node in arc} - {tail for tail, head in arcs if tail == head} <= {0}
