"""From the decisions that are picked to all the variables that may change with them."""

import numpy as np

from arcsieve.models.blocks.ragged import stacked
from arcsieve.models.blocks.rows import variables_in
from arcsieve.native.structures.arrays import NONE, distinct, grouped, hold
from arcsieve.native.structures.flat import PRESENT, Incidence
from arcsieve.native.structures.recovery import Structures


class Dependencies:
    def __init__(self, structures: Structures) -> None:
        model, order = structures.model, structures.order
        self.model, self.owners = model, order.owners
        self.rows = stacked([model.rows, model.maximum_rows])
        self.places = places = Incidence(self.rows, model.count)
        self.rows_of = places.of_variable.with_values(places.row[places.of_variable.values])
        readers = grouped(model.nodes.variables.values, model.count)
        self.nodes_of = readers.with_values(model.nodes.variables.owners[readers.values])
        self.is_task = model.nodes.is_task
        presences = model.nodes.operand(np.arange(len(model.nodes)), PRESENT).variables
        self.presences = np.where(self.is_task, presences, model.one)
        self.is_integer = ~model.is_boolean
        self.is_open = model.low < model.high
        self.is_open[model.nodes.outputs[self.is_task]] = False
        follows = (order.directions != 0)[variables_in(self.rows.when.values)]
        self.disjunctions = np.flatnonzero(self.rows.is_clause & (order.owners == NONE) & ~self.rows.when.any(~follows))
        """The clauses whose literals all follow from other variables, as `left or right or above or below` do."""

    def live_rows(self, xs: np.ndarray, values: np.ndarray, is_free: np.ndarray) -> np.ndarray:
        """The rows of these variables that no fixed condition switches off. An owner's literal counts as free."""
        rows = distinct(self.rows_of.take(xs).values)
        when = self.rows.when.take(rows)
        ys = variables_in(when.values)
        is_fixed = ~is_free[ys] & (ys != self.owners[rows][when.owners])
        return np.asarray(rows[~when.any(is_fixed & ~hold(when.values, values))])

    def spread(
        self, xs: np.ndarray, values: np.ndarray, is_free: np.ndarray, is_known: np.ndarray, integers_only: bool = False
    ) -> None:
        """Frees these, what follows from them, the place of a task that may now come or go, and unknown auxiliaries."""
        while len(xs := distinct(xs[self.is_open[xs] & ~is_free[xs]])):
            is_free[xs] = True
            rows = self.live_rows(xs, values, is_free)
            nodes = self.nodes_of.take(xs).values
            results = np.append(self.owners[rows][self.owners[rows] != NONE], self.model.nodes.outputs[nodes])
            results = results[self.is_integer[results]] if integers_only else results
            scopes = self.places.variable[self.places.of_row.take(rows).values]
            beside = np.append(scopes, self.model.nodes.variables.take(nodes).values)
            placed = self.model.nodes.variables.take(nodes[is_free[self.presences[nodes]]]).values
            xs = np.concatenate([results, beside[~is_known[beside]], placed])

    def without_absent(self, xs: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Without the variables that are only in tasks that are absent."""
        nodes = self.model.nodes
        presence = nodes.operand(np.arange(len(nodes)), PRESENT)
        is_absent = self.is_task & (presence.coefficients * values[presence.variables] + presence.offsets == 0)
        readers = self.nodes_of.take(xs)
        return np.asarray(xs[(readers.lengths == 0) | readers.any(~is_absent[readers.values])])

    def spare_literals(self, values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Those that a disjunction can do without, as another of its literals holds. The one that stays is drawn."""
        when = self.rows.when.take(self.disjunctions)
        xs = variables_in(when.values)
        meeting = when.with_values(xs).where(~hold(when.values, values))
        meeting = meeting.take(np.flatnonzero(meeting.lengths))
        kept = meeting.values[meeting.starts[:-1] + rng.integers(meeting.lengths)]
        return np.setdiff1d(meeting.values, kept)
