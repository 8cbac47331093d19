"""A network as the CP-SAT model that a user would write: arithmetic stays arithmetic, and globals stay global.

The network's variables keep their indices. The model is written as text, the only form that OR-Tools takes in bulk.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import chain, islice

import numpy as np
from google.protobuf import text_encoding

from arcsieve.models.blocks.ragged import ROWS_AT_A_TIME, Ragged, stacked
from arcsieve.models.blocks.rows import LinearRows
from arcsieve.models.blocks.variables import Bounds
from arcsieve.models.constraints.all_different import AllDifferent, Inverse
from arcsieve.models.constraints.base import Auxiliaries, Global
from arcsieve.models.constraints.circuit import Arc, Circuit
from arcsieve.models.constraints.regular import Regular
from arcsieve.models.constraints.scheduling import Cumulative, NoOverlap, Reservoir, Task
from arcsieve.models.domain import BOOLEAN, Domain
from arcsieve.models.expressions import Term, Variable, variables_of
from arcsieve.models.formats.cpsat import protos
from arcsieve.models.formats.cpsat.faults import Risks, has_flat_box, has_wide_values, is_wide, may_idle
from arcsieve.models.linear import literal_of
from arcsieve.models.lowering import flat
from arcsieve.models.lowering.builder import reference
from arcsieve.models.lowering.conditions import Lowering
from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import collector_paused
from arcsieve.models.strategies import Strategy


def _keeps(has_wide: bool, constraint: Global, enforced: bool, extra: Auxiliaries) -> bool:
    """Whatever CP-SAT defines as we do, accepts as valid, and solves rightly."""

    def natural(terms: Iterable[Term]) -> bool:
        return all(extra.domain_of(term).min >= 0 for term in terms)

    match constraint:
        case AllDifferent():
            return not constraint.exempt
        case Regular():
            if has_wide or is_wide([constraint.start, *constraint.finals, *constraint.transitions.ravel().tolist()]):
                return False
            return constraint.is_deterministic and len(constraint.terms) > 0 < len(constraint.transitions)
        case Inverse():
            return len({variable.index for variable in variables_of(constraint)}) == 2 * len(constraint.forward) > 0
        case NoOverlap():
            lengths = [task.length for box in constraint.boxes for task in box]
            dimensions = max(map(len, constraint.boxes), default=0)
            if dimensions == 2 and has_flat_box(extra.domain_of(length).max for length in lengths):
                return False
            return dimensions in (1, 2) and natural(lengths)
        case Cumulative():
            return natural([*constraint.heights, *(task.length for task in constraint.tasks)])
    return isinstance(constraint, Circuit | Reservoir)


def message(kind: str, **fields: object) -> str:
    """A list of integers prints as protobuf wants it; a list of strings holds messages."""
    parts = (
        " ".join(f"{name} {item}" for item in content)
        if isinstance(content, list) and content and isinstance(content[0], str)
        else f"{name}: {content}"
        for name, content in fields.items()
    )
    return f"{kind} {{{' '.join(parts)}}}"


def _expression(term: Term) -> str:
    x, coefficient, offset = flat.affine_parts(term)
    return f"{{offset: {offset}}}" if x is None else f"{{vars: {x} coeffs: {coefficient} offset: {offset}}}"


def _expressions(terms: Iterable[Term]) -> list[str]:
    return [_expression(term) for term in terms]


def _variables(variables: Iterable[int]) -> list[str]:
    return _expressions(map(reference, variables))


def model_text(network: Network) -> str:
    """A network that differs from a CP-SAT model by its domains only gives that model back, with those domains."""
    if network.proto is None:
        return exported_text(network)
    proto = protos.from_bytes(network.proto)
    protos.set_domains(proto, enumerate(network.domains))
    return str(proto)


def exported_text(network: Network, poll: Callable[[], None] = lambda: None) -> str:
    return export(network, poll)[0]


@collector_paused()
def export(network: Network, poll: Callable[[], None] = lambda: None) -> tuple[str, Risks]:
    """The text, and what CP-SAT may run into on it. `poll` is called often, and may raise to give up."""
    text, risks = network.derived(_Export, lambda: _Export(network, poll).finished())
    if network.hints:
        text += "\n" + message("solution_hint", vars=list(network.hints), values=list(network.hints.values()))
    return text, risks


def _enforcement(when: Sequence[int]) -> str:
    return f"enforcement_literal: {list(when)} " if when else ""


def _rows_text(primitives: flat.Primitives) -> Iterator[str]:
    """The primitives that are in columns."""
    for literals in primitives.clauses.literals:
        yield f"constraints {{bool_or {{literals: {literals}}}}}"
    rows = primitives.linear
    for when, variables, coefficients, edges in zip(rows.when, rows.variables, rows.coefficients, rows.edges):
        yield f"constraints {{{_enforcement(when)}linear {{vars: {variables} coeffs: {coefficients} domain: {edges}}}}}"


def _strategy_text(strategy: Strategy) -> str:
    return message(
        "search_strategy",
        variables=list(strategy.variables),
        variable_selection_strategy=strategy.variable_choice,
        domain_reduction_strategy=strategy.value_choice,
    )


def _quoted(name: str) -> str:
    if name.isascii() and name.isprintable() and '"' not in name and "\\" not in name:
        return f'"{name}"'
    return f'"{text_encoding.CEscape(name.encode(), as_utf8=False)}"'


class _Export:
    def __init__(self, network: Network, poll: Callable[[], None]) -> None:
        self.network = network
        self.poll = poll
        self.has_wide = has_wide_values(network.bounds)
        target = flat.Target(partial(_keeps, self.has_wide), divides=True, takes_unary_rows=True, names_cost=False)
        self.lowering = Lowering(network.domains, target, poll)
        self.builder = self.lowering.builder
        self.constraints: list[str] = []
        self.rows: list[tuple[Sequence[int], ...]] = []
        """The variables, coefficients and edges of the linear constraints among those."""
        self.has_optional_box = False

    def finished(self) -> tuple[str, Risks]:
        """The text has all but the hints."""
        network = self.network
        self.lowering.post(network)
        assumptions = list(map(self._assumed, network.assumptions))
        for primitive in self.builder.constraints:  # posting one may append others, which the loop then meets
            self.poll()
            self._post(primitive)
        lowered = self.lowering.finished()
        lines: list[str] = []
        pending = chain(self._variables_text(lowered), self.constraints, _rows_text(lowered.constraints))
        while batch := list(islice(pending, ROWS_AT_A_TIME)):
            self.poll()
            lines.append("\n".join(batch))
        if network.objective is not None and lowered.cost is not None:
            scale = network.objective.scale
            offset = float(lowered.cost_offset + Fraction(network.objective.offset) / scale)
            terms = {"vars": list(lowered.cost), "coeffs": list(lowered.cost.values())}
            lines.append(message("objective", **terms, offset=offset, scaling_factor=float(scale)))
        lines += map(_strategy_text, network.strategies)
        if network.proto is not None:
            lines += (f"search_strategy {{{each}}}" for each in protos.from_bytes(network.proto).search_strategy)
        return "\n".join([*lines, f"assumptions: {assumptions}"]), self._risks(lowered)

    def _assumed(self, assumption: Term) -> int:
        """A literal keeps its number even if it is fixed, since a core names it."""
        literal = literal_of(assumption, self.builder.domains)
        return self.lowering.literal(assumption) if literal is None else literal

    def _risks(self, lowered: flat.Flat) -> Risks:
        count = len(self.rows)
        columns = (Ragged.of([row[column] for row in self.rows]) for column in range(3))
        rows = stacked([lowered.constraints.linear, LinearRows(np.arange(count), Ragged.empty(count), *columns)])
        return Risks.of_rows(Bounds.of(lowered.domains), rows, self.has_optional_box)

    def _variables_text(self, lowered: flat.Flat) -> Iterator[str]:
        edges = cache(lambda domain: str(domain.edges))
        for domain, name in zip(lowered.domains, self.network.names):
            yield f"variables {{domain: {edges(domain)} name: {_quoted(name)}}}"
        for domain in lowered.domains[lowered.own :]:
            yield f"variables {{domain: {edges(domain)}}}"

    def _add(self, kind: str, when: Sequence[int] = (), **fields: object) -> None:
        self.constraints.append(f"constraints {{{_enforcement(when)}{message(kind, **fields)}}}")

    def _add_row(self, when: Sequence[int], xs: Sequence[int], coefficients: Sequence[int], allowed: Domain) -> None:
        self.rows.append((xs, coefficients, allowed.edges))
        self._add("linear", when, vars=list(xs), coeffs=list(coefficients), domain=allowed.edges)

    def _variable(self, term: Term) -> int:
        arithmetic = self.lowering.arithmetic
        return term.index if isinstance(term, Variable) else arithmetic.variable(arithmetic.form(term, []))

    def _post(self, primitive: flat.Primitive) -> None:
        domains = self.builder.domains
        match primitive:
            case flat.Clause(literals):
                self._add("bool_or", literals=list(literals))
            case flat.Linear(variables, coefficients, allowed, when):
                self._add_row(when, variables, coefficients, allowed)
            case flat.Membership(indicator, x, values):
                for literal, side in ((indicator, values), (~indicator, domains[x] - values)):
                    self._add_row([literal], [x], [1], side)
            case flat.Relation(x, y, matrix):
                self._post_table(flat.tuples_of((x, y), matrix))
            case flat.Tuples():
                self._post_table(primitive)
            case flat.Element(target, position, items):
                index, result = _variables((position, target))
                self._add("element", linear_index=index, linear_target=result, exprs=_variables(items))
            case flat.Extremum(target, variables, largest):
                result, *operands = _expressions(
                    reference(x) if largest else -reference(x) for x in (target, *variables)
                )
                self._add("lin_max", target=result, exprs=operands)
            case flat.Product(target, x, y):
                self._add("int_prod", target=_variables([target]), exprs=_variables((x, y)))
            case flat.Division(target, x, y, remainder):
                self._add("int_mod" if remainder else "int_div", target=_variables([target]), exprs=_variables((x, y)))
            case flat.Kept(constraint, when):
                self._post_global(constraint, when)

    def _post_table(self, table: flat.Tuples) -> None:
        """A row becomes a conjunction if it has a wildcard, which CP-SAT lacks, or if values may be too wide for it."""
        builder, starred = self.builder, (table.rows == flat.WILDCARD).any(axis=1)
        values = [builder.domains[x].values for x in table.variables]

        def equalities(row: list[int]) -> list[int]:
            cells = zip(table.variables, values, row)
            return [builder.membership(x, Domain.of([int(column[i])])) for x, column, i in cells if i != flat.WILDCARD]

        if self.has_wide or any(is_wide(column[[0, -1]].tolist()) for column in values):
            starred[:] = True
        if table.allowed and starred.any():
            self._post_rows(table, [builder.conjunction(equalities(row)) for row in table.rows.tolist()])
            return
        for row in table.rows[starred].tolist():
            builder.clause([~literal for literal in equalities(row)])
        if table.allowed or not starred.all():
            rows = np.column_stack([column[cells] for column, cells in zip(values, table.rows[~starred].T)])
            listed = rows.ravel().tolist()
            self._add("table", exprs=_variables(table.variables), values=listed, negated=not table.allowed)

    def _post_rows(self, table: flat.Tuples, matches: list[int]) -> None:
        """Some row matches, and each value needs a row that has it. `matches` has a literal for each row."""
        builder, literals = self.builder, np.array(matches, np.int64)
        builder.clause(matches)
        for x, cells in zip(table.variables, table.rows.T):
            for position, value in enumerate(builder.domains[x]):
                supports = literals[(cells == position) | (cells == flat.WILDCARD)].tolist()
                builder.clause([~builder.membership(x, Domain.of([value])), *supports])

    def _intervals(self, tasks: Iterable[Task]) -> list[int]:
        indices = []
        for task in tasks:
            present = self.lowering.literal(task.present)
            start, size, end = _expressions([task.start, task.length, self.lowering.arithmetic.affine(task.end, [])])
            indices.append(len(self.constraints))
            self._add("interval", [present] if present != self.builder.true else [], start=start, size=size, end=end)
        return indices

    def _loosened(self, tasks: Sequence[Task], heights: Sequence[Term]) -> Iterator[Task]:
        """A task that CP-SAT might wrongly take for the makespan may last one longer, which allows no new solution."""
        domain_of = self.lowering.domain_of
        is_certain = [self.lowering.literal(task.present) == self.builder.true for task in tasks]
        has_energy = [
            certain and domain_of(task.length).min > 0 < domain_of(height).min
            for task, height, certain in zip(tasks, heights, is_certain)
        ]
        with_energy = sum(has_energy)
        for task, certain, own in zip(tasks, is_certain, has_energy):
            if certain and domain_of(task.length).size > 1 and with_energy == own:
                longer = task.length + self.lowering.new_variable(BOOLEAN)
                yield task._replace(length=self.lowering.arithmetic.affine(longer, []))
            else:
                yield task

    def _post_global(self, constraint: Global, when: tuple[int, ...]) -> None:
        literal = self.lowering.literal
        match constraint:
            case AllDifferent(terms):
                self._add("all_diff", when, exprs=_expressions(terms))
            case Inverse(forward, backward):
                self._add(
                    "inverse",
                    when,
                    f_direct=list(map(self._variable, forward)),
                    f_inverse=list(map(self._variable, backward)),
                )
            case Regular(terms, transitions, start, finals):
                moves = dict(zip(("transition_tail", "transition_label", "transition_head"), transitions.T.tolist()))
                self._add(
                    "automaton",
                    when,
                    exprs=_expressions(terms),
                    starting_state=start,
                    final_states=list(finals),
                    **moves,
                )
            case Circuit(arcs, routes):
                # An arc that cannot be chosen is left out, unless CP-SAT would then forget one of its nodes.
                possible = [arc for arc in arcs if literal(arc.chosen) != self.builder.false]
                listed = possible if Circuit(tuple(possible)).nodes == constraint.nodes else arcs
                if routes and may_idle([(arc.tail, arc.head) for arc in listed]):
                    spare = max([0, *constraint.nodes]) + 1
                    listed = [*listed, Arc(0, spare, 1), Arc(spare, 0, 1)]
                ends = {"tails": [arc.tail for arc in listed], "heads": [arc.head for arc in listed]}
                self._add(
                    "routes" if routes else "circuit", when, **ends, literals=[literal(arc.chosen) for arc in listed]
                )
            case NoOverlap(boxes):
                first, *second = zip(*boxes)
                if second:
                    self.has_optional_box |= any(literal(t.present) != self.builder.true for box in boxes for t in box)
                    xs, ys = self._intervals(first), self._intervals(*second)
                    self._add("no_overlap_2d", when, x_intervals=xs, y_intervals=ys)
                else:
                    self._add("no_overlap", when, intervals=self._intervals(self._loosened(first, [1] * len(first))))
            case Cumulative(tasks, heights, capacity):
                intervals = self._intervals(self._loosened(tasks, heights))
                self._add(
                    "cumulative",
                    when,
                    intervals=intervals,
                    demands=_expressions(heights),
                    capacity=_expression(capacity),
                )
            case Reservoir(events, lowest, highest):
                self._add(
                    "reservoir",
                    when,
                    min_level=lowest,
                    max_level=highest,
                    time_exprs=_expressions(event.time for event in events),
                    level_changes=_expressions(event.change for event in events),
                    active_literals=[literal(event.active) for event in events],
                )
