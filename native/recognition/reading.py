"""From a network to its normal form.

Clauses, Boolean gates and linear rows are nearly all of a large model, so they are lowered and normalised in arrays.
Every other constraint is read by itself.
"""

from collections.abc import Iterable

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, stacked, starts_of
from arcsieve.models.blocks.rows import Blocks, LinearRows, domain_of, variables_in
from arcsieve.models.domain import Domain
from arcsieve.models.expressions import Term
from arcsieve.models.lowering.flat import Target
from arcsieve.models.lowering.rows import LoweredRows
from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import Deadline
from arcsieve.native.recognition.choices import gather_choices
from arcsieve.native.recognition.form import Form
from arcsieve.native.recognition.rows import Row, templates_of
from arcsieve.native.structures.blocks import gate_rows, split_boolean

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
    if network.blocks.filled:
        _read_blocks(form, network)
    _read_trees(form, network.trees.items())
    for assumption in network.assumptions:
        form.assume(assumption)
    form.settle()
    gather_choices(form)
    return form


def _read_trees(form: Form, trees: Iterable[tuple[int, Term]]) -> None:
    for number, condition in trees:
        form.source = (number,)
        form.post(condition)


def _read_blocks(form: Form, network: Network) -> None:
    """The rows come out as their trees would."""
    gates, products = split_boolean(network.blocks.products, network.bounds)
    disjunctions, maxima = split_boolean(network.blocks.maxima, network.bounds)
    lowered = LoweredRows(network.bounds, Target(lambda *_: True, takes_unary_rows=True))
    lowered.lower(network.blocks._replace(products=products, maxima=maxima), form.deadline.poll)
    parts = [_load_sums(form, stacked(lowered.linear or [Blocks().linear]))]
    _read_trees(form, network.numbered(np.sort(np.array(lowered.left, np.int64))))
    # The clauses come last, as most variables that are fixed or are aliases are known to be so by then.
    parts += [(rows.literals.with_values(~rows.literals.values), rows.numbers) for rows in lowered.clauses]
    parts += [(rows.when, rows.numbers) for rows in (*gate_rows(gates, 0), *gate_rows(disjunctions, -1))]
    form.load_nogoods(stacked([nogoods for nogoods, _ in parts]), stacked([numbers for _, numbers in parts]))


def _order(rows: Ragged) -> np.ndarray:
    """The permutation of `values` that sorts each row."""
    return np.argsort(rows.owners * (2 * np.abs(rows.values).max(initial=0) + 1) + rows.values, kind="stable")


def _load_sums(form: Form, block: LinearRows) -> Nogoods:
    """Load lowered rows into an empty form. Returns the clauses among them that are left to load.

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
