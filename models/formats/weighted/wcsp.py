"""toulbar2's .wcsp: a header, the sizes of the domains, and then each function as a scope, a default and tuples."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from arcsieve.models.costs import CostTable, from_grid
from arcsieve.models.domain import Domain
from arcsieve.models.errors import UnsupportedError
from arcsieve.models.expressions import Term, Variable, total, weighted_sum
from arcsieve.models.formats.source import Source
from arcsieve.models.formats.weighted import keywords
from arcsieve.models.formats.weighted.common import INFINITE, Words, distinct_rows, is_integer, post_hard_part
from arcsieve.models.lowering.flat import SMALL, WILDCARD
from arcsieve.models.lowering.limits import SOFT_CELLS
from arcsieve.models.lowering.weighted import CostNetwork
from arcsieve.models.modelling import all_different
from arcsieve.models.network import Network, Objective
from arcsieve.models.runtime import limits


def read(source: Source) -> Network:
    """Variable i is named xi, counting from 0, and so do its values."""
    lines = ([] if line.startswith("#") else line.split() for line in source.text.split("\n"))
    return _Reader(Words(source, lines)).network


class _Reader:
    def __init__(self, words: Words) -> None:
        self.words, self.network = words, Network()
        self.shared: list[CostTable] = []
        words.take("the problem's name")
        variables = words.integer("the number of variables")
        limits.enforce("variables", variables, words.place())
        words.integer("the size of the largest domain", -INFINITE)
        functions, self.top = words.integer("the number of cost functions"), words.integer("the upper bound")
        for x in range(variables):
            # A negative size asks toulbar2 for an interval variable, which has the same values.
            if not (size := abs(words.integer("the size of a domain", -INFINITE, INFINITE))):
                raise words.error(f"variable {x} has no value")
            self.network.var(range(size), f"x{x}")
        costs: list[Term] = []
        while words.peek() and (len(costs) < functions or words.source.ignores_counts):
            costs.append(self._function())
        announced = f"the header announces {functions} cost functions"
        if words.peek():
            words.source.miscount(words.line(words.at), f"{announced}, but more follows")
        if len(costs) != functions:
            words.source.miscount(words.line(), f"{announced}, but the file ends after {len(costs)}")
        self.network.set_objective(Objective(total(costs), cutoff=self.top))

    def _function(self) -> Term:
        words = self.words
        arity = words.integer("the arity of a cost function", -INFINITE)
        origin = words.place()
        scope = tuple(self._variable() for _ in range(abs(arity)))
        if (default := words.integer("a default cost", -1)) == -1:
            return self._keyword_function(scope, origin)
        if (count := words.integer("a number of tuples", -len(self.shared))) >= 0:
            function = CostTable(scope, *self._tuples(scope, count), min(default, INFINITE))
        else:
            model = self.shared[-count - 1]
            if self._sizes(scope) != self._sizes(model.terms):
                raise words.error(f"shared table {-count} is for domains of other sizes")
            function = CostTable(scope, model.rows, model.costs, model.default)
        if arity < 0:
            self.shared.append(function)
        return post_hard_part(self.network, function, self.top, origin)

    def _sizes(self, scope: Sequence[Term]) -> list[int]:
        return [self.network.domains[term.index].size for term in scope if isinstance(term, Variable)]

    def _tuples(self, scope: tuple[Variable, ...], count: int) -> tuple[np.ndarray, np.ndarray]:
        words, width, start = self.words, len(scope) + 1, self.words.at
        limits.enforce("cells", count * width, words.place())
        listed = words.several(count * width, f"{count} tuples")
        if not ("".join(listed).isascii() and "".join(listed).isdigit() and max(map(len, listed)) < 19):
            words.at = start
            listed = [str(min(words.integer("a value or a cost"), INFINITE)) for _ in listed]
        cells = np.fromiter(map(int, listed), np.int64, len(listed)).reshape(count, width)
        rows, costs = cells[:, :-1], cells[:, -1]
        for row, column in np.argwhere(rows >= self._sizes(scope))[:1].tolist():
            cause = f"{rows[row, column]} is not a value of variable {scope[column].index}"
            raise words.error(cause, start + row * width + column)
        return distinct_rows(words, rows, costs, range(start, words.at, width))

    def _keyword_function(self, scope: tuple[Variable, ...], origin: str) -> Term:
        words = self.words
        keyword = words.take("the keyword of a cost function")
        if keyword == "salldiff":
            metric, cost = words.take("a metric"), words.integer("a cost")
            return keywords.soft_all_different(self.network, scope, metric, cost, cost >= self.top, origin)
        if is_integer(keyword):
            raise words.error("a default cost cannot be negative")
        self.network.post(self._hard_function(keyword, scope, origin), origin)
        return 0

    def _hard_function(self, keyword: str, scope: tuple[Variable, ...], origin: str) -> Term:
        if keyword == "knapsack" and all(size <= 2 for size in self._sizes(scope)):
            capacity = self._number()
            return weighted_sum(scope, [self._number() for _ in scope]) >= capacity
        if keyword == "knapsackp":
            capacity = self._number()
            choices = [(variable, value, weight) for variable in scope for value, weight in self._counted(2)]
            return keywords.knapsack(choices, capacity)
        if keyword == "knapsackv":
            capacity = self._number()
            choices = [(self._variable(), self._number(), self._number()) for _ in range(self.words.integer("a count"))]
            return keywords.knapsack(choices, capacity)
        if keyword == "clique":
            most = self._number()
            return keywords.clique(scope, [[value for (value,) in self._counted(1)] for _ in scope], most)
        if keyword == "alldiff":
            condition: Term = all_different(scope, exempt=[value for (value,) in self._counted(1)])
        elif keyword == "gcc":
            condition = keywords.cardinalities(scope, self._counted(3))
        else:
            raise keywords.unsupported(keyword, origin)
        is_on_this_line = self.words.peek() and self.words.line(self.words.at) == self.words.line()
        if is_on_this_line and self._counted(2):
            raise keywords.moved_costs(origin)
        return condition

    def _variable(self) -> Variable:
        variables = self.network.variables
        return variables[self.words.integer("a variable", 0, len(variables) - 1)]

    def _number(self) -> int:
        return self.words.integer("a value or a weight", -INFINITE, INFINITE)

    def _counted(self, width: int) -> list[list[int]]:
        """A count, and then that many groups of numbers."""
        return [[self._number() for _ in range(width)] for _ in range(self.words.integer("a count"))]


def padded(network: Network) -> Network:
    """The format's values count from 0. Where a domain nearly does, the missing values are added and forbidden."""
    twin, domains = network.copy(), list(network.domains)
    for x, domain in zip(network.variables, network.domains):
        if domain.min >= 0 and domain.size <= domain.max < min(SMALL, 64 + 4 * domain.size):
            domains[x.index] = Domain.between(0, domain.max)
            twin.post(x.is_in(domain), f"the domain of {x.name}")
    return twin.with_domains(domains)


def write(costs: CostNetwork) -> str:
    """Values are written as their positions. A negative offset, which the format cannot hold, is left out."""
    offset = max(0, costs.offset)
    top = max(1, costs.top + offset)
    functions = [f"0 {offset if costs.top else top} 0"] if offset or not costs.top else []
    for scope, function in _functions(costs, top):
        lines = np.column_stack([function.rows, function.costs]).tolist()
        head = [len(scope), *scope, function.default, len(lines)]
        functions.append("\n".join(" ".join(map(str, line)) for line in [head, *lines]))
    sizes = costs.sizes(range(len(costs.values)))
    header = f"arcsieve {len(sizes)} {max(sizes, default=0)} {len(functions)} {top}"
    return "\n".join([header, " ".join(map(str, sizes)), *functions, ""])


def _functions(costs: CostNetwork, top: int) -> Iterator[tuple[Sequence[int], CostTable]]:
    for scope, grid in costs.grids.items():
        yield scope, from_grid((), np.minimum(grid, top))
    for scope, rows, _ in costs.tables:
        for column, size in enumerate(costs.sizes(scope)):
            starred = rows[:, column] == WILDCARD
            if size * np.count_nonzero(starred) > SOFT_CELLS:
                raise UnsupportedError("a table has too many wildcards to be written out as .wcsp")
            expanded = np.repeat(rows[starred], size, axis=0)
            expanded[:, column] = np.arange(len(expanded)) % size
            rows = np.vstack([rows[~starred], expanded])
        rows = np.unique(rows, axis=0)
        yield scope, CostTable((), rows, np.zeros(len(rows), np.int64), top)
    for guarded in costs.sums:
        if not guarded.variables and len(guarded.scope) == len(guarded.when):
            yield guarded.scope, CostTable((), np.array([[position for _, position in guarded.when]]), np.array([top]))
        elif math.prod(costs.sizes(guarded.scope)) <= SOFT_CELLS:
            yield guarded.scope, from_grid((), np.where(costs.truth(guarded), 0, top))
        else:
            raise UnsupportedError(f"a sum over {len(guarded.scope)} variables is too large for a .wcsp table")
