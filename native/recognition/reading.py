"""From a network to its normal form."""

import numpy as np

from arcsieve.models.blocks.ragged import Ragged
from arcsieve.models.blocks.rows import LinearRows, domain_of
from arcsieve.models.blocks.variables import Bounds
from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import Deadline
from arcsieve.native.recognition.choices import gather_choices
from arcsieve.native.recognition.form import Form
from arcsieve.native.recognition.rows import at_most, exactly
from arcsieve.native.recognition.spellings import Linear, count_of


def form_of(network: Network, deadline: Deadline) -> Form | None:
    """None if the objective is not a plain sum. Raises `RefutedError` at a contradiction."""
    form = Form(network, deadline)
    if network.objective is not None:
        cost = form.speller.linear(network.objective.cost)
        if cost is None or network.objective.cutoff is not None:
            return None
        form.add_cost(cost)
    _read_blocks(form, network)
    for condition in network.trees.values():
        form.post(condition)
    for assumption in network.assumptions:
        form.assume(assumption)
    form.settle()
    gather_choices(form)
    return form


def _read_blocks(form: Form, network: Network) -> None:
    """As their trees would be read, without making them."""
    blocks = network.blocks
    is_clause, forbidden = _clauses_among(blocks.linear, network.bounds)
    for literals in forbidden:
        form.forbid(literals)
    rows = blocks.linear.take(np.flatnonzero(~is_clause))
    for when, variables, coefficients, edges in zip(rows.when, rows.variables, rows.coefficients, rows.edges):
        form.require(Linear(list(zip(variables, coefficients))), domain_of(tuple(edges)), when)
    for when, literals in zip(blocks.exactly_ones.when, blocks.exactly_ones.literals):
        form.require(count_of(literals), exactly(1), when)
    for when, literals in zip(blocks.at_most_ones.when, blocks.at_most_ones.literals):
        form.require(count_of(literals), at_most(1), when)
    for when, literals in zip(blocks.clauses.when, blocks.clauses.literals):
        form.forbid([*when, *(~literal for literal in literals)])
    for when, literals in zip(blocks.conjunctions.when, blocks.conjunctions.literals):
        for literal in literals:
            form.forbid([*when, ~literal])
    for block in (blocks.intervals, blocks.maxima, blocks.products):
        for condition in block.trees(network.variable):
            form.post(condition)


def _clauses_among(rows: LinearRows, bounds: Bounds) -> tuple[np.ndarray, Ragged]:
    """Which rows only rule out the greatest sum of their Booleans, as `x + y <= 1` does; and what each forbids."""
    variables, coefficients = rows.variables, rows.coefficients.values
    is_plain = ~variables.any(~bounds.is_boolean[variables.values] | (np.abs(coefficients) != 1))
    is_plain &= rows.edges.lengths == 2
    plain = np.flatnonzero(is_plain)
    low, high = (rows.edges.values[rows.edges.starts[plain] + end] for end in (0, 1))
    least, most = -variables.sums(coefficients < 0)[plain], variables.sums(coefficients > 0)[plain]
    is_plain[plain] = (low <= least) & (high == most - 1)
    literals = variables.with_values(np.where(coefficients > 0, variables.values, ~variables.values))
    return is_plain, rows.when.beside(literals).take(np.flatnonzero(is_plain))
