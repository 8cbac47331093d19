"""From a network to its normal form.

Clauses, Boolean gates and linear rows are nearly all of a large model, so they are normalised together, in arrays. A
sum with a fixed or a repeated variable, and every other constraint, is read by itself.
"""

from itertools import chain

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, stacked, starts_of
from arcsieve.models.blocks.rows import Blocks, Functions, LinearRows, Maxima, domain_of, variables_in
from arcsieve.models.blocks.variables import Bounds
from arcsieve.models.domain import Domain
from arcsieve.models.linear import LinearForm, combine
from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import Deadline
from arcsieve.native.recognition.choices import gather_choices
from arcsieve.native.recognition.form import Form
from arcsieve.native.recognition.incidence import grouped
from arcsieve.native.recognition.rows import Row, at_most, exactly, templates_of
from arcsieve.native.recognition.spellings import count_of

Nogoods = tuple[Ragged, np.ndarray]
"""Rows of literals that cannot all hold, and for each the number of the user's constraint that says so."""


def form_of(network: Network, deadline: Deadline) -> Form | None:
    """None if the objective is not a plain sum. Raises `RefutedError` at a contradiction."""
    form = Form(network, deadline)
    if network.objective is not None:
        cost = form.speller.linear(network.objective.cost)
        if cost is None or network.objective.cutoff is not None:
            return None
        form.add_cost(cost)
    unread = _read_blocks(form, network.blocks, network.bounds) if network.blocks.filled else np.zeros(0, np.int64)
    for number, condition in chain(network.numbered(unread), network.trees.items()):
        form.source = (number,)
        form.post(condition)
    for assumption in network.assumptions:
        form.assume(assumption)
    form.settle()
    gather_choices(form)
    return form


def _read_blocks(form: Form, blocks: Blocks, bounds: Bounds) -> np.ndarray:
    """Read the rows as their trees would be read. Returns the numbers of the constraints that do need their trees."""
    linear = blocks.linear
    is_plain = _is_plain(linear, bounds)
    parts = [_load_sums(form, linear.take(np.flatnonzero(is_plain)))]
    odd = linear.take(np.flatnonzero(~is_plain))
    for number, when, variables, coefficients, edges in zip(
        odd.numbers.tolist(), odd.when, odd.variables, odd.coefficients, odd.edges
    ):
        form.source = (number,)
        form.require(combine([LinearForm({x: 1}) for x in variables], coefficients), domain_of(tuple(edges)), when)
    for counted, allowed in ((blocks.exactly_ones, exactly(1)), (blocks.at_most_ones, at_most(1))):
        for number, when, literals in zip(counted.numbers.tolist(), counted.when, counted.literals):
            form.source = (number,)
            form.require(count_of(literals), allowed, when)
    # The clauses come last, as most variables that are fixed or are aliases are known to be so by then.
    clauses, conjunctions, unread = blocks.clauses, blocks.conjunctions, [blocks.intervals.numbers]
    parts.append((clauses.when.beside(clauses.literals.with_values(~clauses.literals.values)), clauses.numbers))
    parts.append(_implications(conjunctions.when, conjunctions.literals, conjunctions.numbers))
    for block in (blocks.maxima, blocks.products):
        is_gate = _is_gate(block, bounds)
        parts += _nogoods_of_gates(block.take(np.flatnonzero(is_gate)))
        unread.append(block.numbers[~is_gate])
    form.load_nogoods(stacked([nogoods for nogoods, _ in parts]), stacked([numbers for _, numbers in parts]))
    return np.sort(stacked(unread))


def _is_plain(block: LinearRows, bounds: Bounds) -> np.ndarray:
    """For each row, whether it has a term, no coefficient is 0, and no variable is fixed or repeated."""
    scopes = block.when.with_values(variables_in(block.when.values)).beside(block.variables)
    unfixed = scopes.where(bounds.size[scopes.values] > 1)
    are_distinct = grouped(unfixed.owners, unfixed.values, len(block)).lengths == scopes.lengths
    return are_distinct & (block.variables.lengths > 0) & ~block.variables.any(block.coefficients.values == 0)


def _order(rows: Ragged) -> np.ndarray:
    """The permutation of `values` that sorts each row."""
    return np.argsort(rows.owners * (2 * np.abs(rows.values).max(initial=0) + 1) + rows.values, kind="stable")


def _implications(premises: Ragged, literals: Ragged, numbers: np.ndarray) -> Nogoods:
    """Each row of `premises` implies every literal in that row of `literals`."""
    rows = literals.owners
    return premises.take(rows).beside(Ragged.of_matrix(~literals.values[:, None])), numbers[rows]


def _is_gate(block: Functions, bounds: Bounds) -> np.ndarray:
    """For each row, whether it has an operand and all its terms are literals."""
    variables, coefficients, offsets = block.variables.values, block.coefficients.values, block.offsets.values
    is_literal = ((coefficients == 1) & (offsets == 0)) | ((coefficients == -1) & (offsets == 1))
    is_literal[is_literal] = bounds.is_boolean[variables[is_literal]]
    return ~block.variables.any(~is_literal) & (block.variables.lengths > 1)


def _nogoods_of_gates(gates: Functions) -> list[Nogoods]:
    """A product of literals is their conjunction. So is a maximum, once every literal is negated."""
    terms = gates.variables
    literals = np.where((gates.coefficients.values > 0) != isinstance(gates, Maxima), terms.values, ~terms.values)
    targets = literals[terms.starts[:-1], None]
    operands = terms.with_values(literals).where(np.arange(len(literals)) != terms.starts[terms.owners])
    return [
        (gates.when.beside(operands).beside(Ragged.of_matrix(~targets)), gates.numbers),
        _implications(gates.when.beside(Ragged.of_matrix(targets)), operands, gates.numbers),
    ]


def _load_sums(form: Form, block: LinearRows) -> Nogoods:
    """Load plain rows into an empty form. Returns the clauses among them that are left to load.

    Sums that differ only in their variables are normalised once, to templates, which are then filled in.
    """
    order = _order(block.variables)
    variables = block.variables.with_values(block.variables.values[order])
    kinds: dict[Domain, int] = {}
    kind_of = np.array([kinds.setdefault(domain, len(kinds)) for domain in form.domains], np.int64)
    columns = (
        variables.with_values(block.coefficients.values[order]),
        variables.with_values(kind_of[variables.values]),
    )
    shapes: dict[tuple[tuple[int, ...], ...], int] = {}
    keys = zip(*(map(tuple, column) for column in (*columns, block.edges)))
    shape_of = np.array([shapes.setdefault(key, len(shapes)) for key in keys], np.int64)
    domains = list(kinds)
    by_shape = []
    for coefficients, term_kinds, edges in shapes:
        form.tick()
        by_shape.append(templates_of(coefficients, tuple([domains[kind] for kind in term_kinds]), domain_of(edges)))
    templates = [template for some in by_shape for template in some]
    counts = np.array([len(some) for some in by_shape], np.int64)
    used = Ragged(starts_of(counts), np.arange(len(templates))).take(shape_of)
    sources = used.owners

    def filled(places: Ragged) -> Ragged:
        """Each place in a template, or its negation, becomes the variable that the user's row has there."""
        places = places.take(used.values)
        found = variables.values[variables.starts[sources[places.owners]] + variables_in(places.values)]
        return places.with_values(np.where(places.values >= 0, found, ~found))

    when = block.when.take(sources).beside(filled(Ragged.of(template.when for template in templates)))
    terms = filled(Ragged.of(template.variables for template in templates))
    is_equation = np.array([domain_of(edges).size == 1 for _, _, edges in shapes], bool)[shape_of]
    may_alias = is_equation & (variables.lengths == 2) & (block.when.lengths == 0)
    is_early = (terms.lengths > 0) | (when.lengths < 2) | may_alias[sources]
    early, late = np.flatnonzero(is_early), np.flatnonzero(~is_early)
    columns = when.with_values(when.values[_order(when)]).take(early), terms.take(early)
    rows = (
        Row(tuple(premises), tuple(scope), templates[template].coefficients, templates[template].allowed)
        for premises, scope, template in zip(*columns, used.values[early].tolist())
    )
    form.load(rows, block.numbers[sources[early]].tolist())
    return when.take(late), block.numbers[sources[late]]
