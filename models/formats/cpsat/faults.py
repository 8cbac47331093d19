"""The faults of OR-Tools 9.15 that we know of, and how a run that is not meant to show them steers round them.

Some are avoided by a parameter. For the others CP-SAT gets our export of the model, in which they cannot arise.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from ortools.sat.sat_parameters_pb2 import SatParameters

from arcsieve.models.blocks.rows import NO_VARIABLE, Intervals
from arcsieve.models.constraints.scheduling import NoOverlap
from arcsieve.models.formats.cpsat import protos
from arcsieve.models.network import Network
from arcsieve.models.profile import profile_of

_FRAGILE_KINDS = ("int_div", "int_mod", "int_prod", "element", "table")
"""It gives wrong answers on these when they are enforced. Our export never enforces them."""
_BOX_RELATIONS = "no_overlap_2d_boolean_relations_limit"
LARGEST_INT32 = 2**31 - 1


def is_fragile(network: Network) -> bool:
    """Whether our export of a CP-SAT model is safer than the model itself."""
    if network.proto is None or not network.trees:  # no kind that is held in blocks is at risk
        return False
    return network.derived(is_fragile, lambda: _Inspection(network).finds_risk())


class _Inspection:
    def __init__(self, network: Network) -> None:
        assert network.proto is not None
        self.network = network
        self.proto = protos.from_bytes(network.proto)
        self.is_wide = has_wide_values(network)

    def finds_risk(self) -> bool:
        count = len(self.proto.constraints)
        constraints = [self.proto.constraints[number] for number in self.network.trees if number < count]
        return any(map(self._is_risky, constraints)) or self._has_loose_end(constraints)

    def _is_risky(self, constraint: Any) -> bool:
        kind = constraint.WhichOneof("constraint")
        if constraint.enforcement_literal and kind in _FRAGILE_KINDS:
            return True
        match kind:
            case "lin_max":
                return bool(constraint.enforcement_literal) and not constraint.lin_max.exprs
            case "routes":
                return may_idle(list(zip(constraint.routes.tails, constraint.routes.heads)))
            case "no_overlap_2d":
                sides = (*constraint.no_overlap_2d.x_intervals, *constraint.no_overlap_2d.y_intervals)
                return has_flat_box(self._range(self.proto.constraints[side].interval.size)[1] for side in sides)
            case "no_overlap" | "cumulative":
                return self._has_closing_task([self.proto.constraints[i] for i in getattr(constraint, kind).intervals])
            case "table":
                return self.is_wide or self._has_wide(constraint.table.exprs)
            case "automaton":
                body = constraint.automaton
                states = (body.starting_state, *body.transition_tail, *body.transition_head, *body.final_states)
                return self.is_wide or self._has_wide(body.exprs) or is_wide(states)
        return False

    def _range(self, expression: Any) -> tuple[int, int]:
        bounds = self.network.bounds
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

    def _has_loose_end(self, constraints: Sequence[Any]) -> bool:
        """Whether the end of an absent task can lie before its start, and something else reads that end.

        CP-SAT takes a variable that is above all ends on a resource for its makespan (`DetectMakespanFromPrecedences`).
        It then requires the tasks' energy to fit between their earliest start and that makespan
        (`AddCumulativeRelaxation`), which cuts off a lower makespan even if no task is present. In our export, a
        task's end is always its start plus its size.
        """
        intervals = self.network.blocks.intervals
        if not len(intervals.when.values):
            return False
        resources = (c.no_overlap if c.HasField("no_overlap") else c.cumulative for c in constraints)
        is_scheduled = np.isin(intervals.numbers, [number for each in resources for number in each.intervals])
        loose = intervals.take(np.flatnonzero(is_scheduled & _has_own_end(intervals)))
        return len(loose) > 0 and self._is_end_read(loose, constraints)

    def _is_end_read(self, tasks: Intervals, constraints: Sequence[Any]) -> bool:
        """By anything but the task itself, and rows that hold only if the task is present."""
        ends, blocks = tasks.end.variables, self.network.blocks
        if len(np.unique(ends)) < len(ends):
            return True
        presence = np.full(len(self.network.domains), len(self.network.domains))
        presence[ends] = tasks.when.values[tasks.when.starts[:-1]]
        rows = blocks.linear
        reads = np.flatnonzero(np.isin(rows.variables.values, ends))
        guards = rows.when.take(rows.variables.owners[reads])
        is_guarded = guards.any(guards.values == presence[rows.variables.values[reads]][guards.owners])
        read_by_intervals = np.count_nonzero(np.isin(blocks.intervals.scopes().values, ends))
        functions = (c for c in constraints if c.WhichOneof("constraint") in _FUNCTIONS)
        read_by_functions = {x for function in functions for x in _variables_of_function(function)}
        return not is_guarded.all() or read_by_intervals > len(ends) or not read_by_functions.isdisjoint(ends.tolist())


_FUNCTIONS = ("lin_max", "int_prod", "int_div", "int_mod", "element")
"""Presolve can make a precedence of these."""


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


def has_wide_values(network: Network) -> bool:
    """Any variable counts, since presolve may put it in the place of one that a table is on."""
    return is_wide([network.bounds.magnitude.max(initial=0)])


def has_flat_box(longest_sides: Iterable[int]) -> bool:
    """Presolve can loop for ever on a rectangle that never has an area, or call the model infeasible."""
    return any(length <= 0 for length in longest_sides)


def may_idle(arcs: Sequence[tuple[int, int]]) -> bool:
    """Whether routes can skip every customer. Presolve calls them infeasible once no arc is left at the depot."""
    return {node for arc in arcs for node in arc} - {tail for tail, head in arcs if tail == head} <= {0}


def precautions(network: Network, users: Mapping[str, Any]) -> dict[str, Any]:
    """For a network that was read from the model that CP-SAT gets. Each gives up the least that avoids its fault."""
    # CP-SAT measures the gap in doubles, in which two costs beyond 2^53 can look equal.
    parameters: dict[str, Any] = {"absolute_gap_limit": 0}
    if profile_of(network).has_hole:
        # Presolve's dominance rule loses solutions, even optimal ones, where a sum may not take some middle value:
        # `x + y != z`, a distance, or a variable with a hole that is substituted away. Keeping symmetries turns that
        # rule off. But presolve does not really keep them, so none may be looked for.
        if users.get("symmetry_level"):
            parameters["keep_all_feasible_solutions_in_presolve"] = True
        else:
            parameters |= {"keep_symmetry_in_presolve": True, "symmetry_level": 0}
    if _has_optional_box(network) and _BOX_RELATIONS in SatParameters.DESCRIPTOR.fields_by_name:
        # On a few boxes, CP-SAT allows only one of "left of" and "right of", though both can hold of an absent box.
        parameters[_BOX_RELATIONS] = 0
    if _largest_activity(network) > LARGEST_INT32:
        # An enforced row whose 0/1 terms add up beyond 32 bits can lose the optimum. Presolve makes such rows out of
        # big-M ones, and out of variables that it finds to have two values, so every large row counts.
        parameters["presolve_inclusion_work_limit"] = 0
    return parameters


def _has_optional_box(network: Network) -> bool:
    boxes = (box for tree in network.trees.values() if isinstance(tree, NoOverlap) for box in tree.boxes)
    return len(network.blocks.intervals.when.values) > 0 and any(len(box) == 2 for box in boxes)


def _largest_activity(network: Network) -> float:
    rows, bounds = network.blocks.linear, network.bounds
    if not len(rows):
        return 0.0
    reach = np.maximum(np.abs(bounds.low), np.abs(bounds.high)).astype(float) + np.abs(np.minimum(bounds.low, 0))
    terms = np.abs(rows.coefficients.values.astype(float)) * reach[rows.variables.values]
    return float(np.bincount(rows.variables.owners, terms).max(initial=0))
