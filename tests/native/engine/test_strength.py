"""Each propagator has the strength that docs/algorithms.md claims for it."""

import itertools

import pytest

import arcsieve
from arcsieve.models.constraints.circuit import Arc, Circuit
from arcsieve.models.expressions import apply, total
from arcsieve.models.lowering import arithmetic, limits
from arcsieve.native.engine.propagators import (
    all_different,
    circuit,
    cumulative,
    element,
    extremum,
    linear,
    product,
    table,
)
from tests.native.engine.harness import bounds_consistent, check_propagator, domain_consistent, only_sound
from tests.random_networks import relation
from tests.regimes import make_domains_wide, never_tabulate
from tests.support import seeds

pytestmark = pytest.mark.interpreted


@pytest.fixture(autouse=True)
def arithmetic_stays(monkeypatch):
    never_tabulate(monkeypatch)


@pytest.fixture(params=["small", "wide"])
def is_wide(request, monkeypatch):
    if request.param == "wide":
        make_domains_wide(monkeypatch)
    return request.param == "wide"


@pytest.mark.parametrize(("sizes", "density"), [((5, 6), 0.3), ((70, 4), 0.2), ((4, 130), 0.1)])
def test_relations_are_domain_consistent(sizes, density):
    def make(case):
        x, y = (case.network.var(range(size)) for size in sizes)
        return relation(x, y, case.network, lambda *_: case.rng.random() < density)

    check_propagator(make, None, domain_consistent, seeds(10))


def test_clauses_are_domain_consistent():
    def make(case):
        booleans = [case.network.bool_var() for _ in range(case.rng.randint(2, 4))]
        return apply("or", *(case.rng.choice([b, ~b]) for b in booleans))

    check_propagator(make, None, domain_consistent, seeds(60))


@pytest.mark.parametrize("allowed", [True, False])
def test_tables_are_domain_consistent(allowed):
    def make(case):
        rng, scope = case.rng, [case.integer(0, 4) for _ in range(case.rng.randint(3, 4))]
        density = 0.3 if allowed else 0.6
        rows = [row for row in itertools.product(*case.network.domains) if rng.random() < density]
        starred = [["*" if rng.random() < 0.03 else value for value in row] for row in rows]
        return arcsieve.table(scope, starred, allowed=allowed)

    check_propagator(make, table.filter_table, domain_consistent, seeds(30))


def test_all_different_is_domain_consistent():
    def make(case):
        variables = [case.integer(0, 5, most=3) for _ in range(5)]
        return arcsieve.all_different(case.rng.choice([x, x, x, 5 - x, 2 * x]) for x in variables)

    check_propagator(make, all_different.filter_by_matching, domain_consistent, seeds(60))


def weighted_sum(case, count=3):
    case.coefficients = [case.rng.choice([-3, -2, -1, 1, 1, 2]) for _ in range(count)]
    return total(c * case.interval(-3, 1) for c in case.coefficients)


def test_inequalities_are_bounds_consistent_also_when_enforced(is_wide):
    def make(case):
        inequality = weighted_sum(case) <= case.rng.randint(-4, 0)
        for _ in range(case.rng.randint(0, 2)):
            literal = case.network.bool_var()
            inequality = case.rng.choice([literal, ~literal]).implies(inequality)
        return inequality

    check_propagator(make, linear.filter_sum, bounds_consistent, range(100))


def test_equations_are_bounds_consistent_over_the_reals(is_wide):
    def make(case):
        case.total = case.rng.randint(-2, 2)
        return weighted_sum(case) == case.total

    def strength(case, domains):
        ends = [sorted((c * domain[0], c * domain[-1])) for c, domain in zip(case.coefficients, domains)]
        for x, (least, most) in enumerate(ends):
            others = ends[:x] + ends[x + 1 :]
            assert most + sum(low for low, _ in others) <= case.total <= least + sum(high for _, high in others)

    check_propagator(make, linear.filter_sum, strength, seeds(60))


def test_a_sum_in_a_set_is_domain_consistent_on_its_last_variable(is_wide):
    def make(case):
        return weighted_sum(case, 2).is_in(case.rng.sample(range(-8, 9), 7))

    def strength(case, domains):
        if sum(len(domain) > 1 for domain in domains) == 1:
            (bounds_consistent if is_wide else domain_consistent)(case, domains)

    check_propagator(make, linear.filter_sum, strength, seeds(60))


def test_element_is_domain_consistent_on_small_domains_and_bounds_consistent_on_wide_ones(is_wide, monkeypatch):
    if not is_wide:  # the equation around it becomes a relation, as it does by default
        monkeypatch.undo()
        monkeypatch.setattr(limits, "TUPLE_CELLS", 0)
        monkeypatch.setattr(arithmetic.Arithmetic, "_tabulated", lambda *_: None)

    def make(case):
        draw = case.interval if is_wide else case.integer
        items = [draw(0, 6, most=3) for _ in range(3)]
        return arcsieve.element(items, case.network.var(range(3))) == draw(0, 6)

    check_propagator(make, element.filter_element, bounds_consistent if is_wide else domain_consistent, seeds(40))


@pytest.mark.parametrize("function", [arcsieve.minimum, arcsieve.maximum])
def test_extrema_are_bounds_consistent(is_wide, function):
    def make(case):
        return function([case.interval(-2, 1) for _ in range(3)]) == case.interval(-2, 1)

    check_propagator(make, extremum.filter_maximum, bounds_consistent, seeds(30))


@pytest.mark.parametrize("is_square", [False, True])
def test_a_product_lies_between_the_products_of_the_bounds(is_wide, is_square):
    def make(case):
        target = case.interval(-4, 4, most=9)
        x = case.interval(-4, 1, most=6)
        return apply("mul", x, x if is_square else case.interval(-4, 1, most=6)) == target

    def strength(case, domains):
        corners = [domains[1][i] * domains[-1][j] for i in (0, -1) for j in (0, -1)]
        assert min(corners) <= domains[0][0] and domains[0][-1] <= max(corners)

    check_propagator(make, product.filter_product, strength, seeds(40))


@pytest.mark.parametrize("operator", ["div", "mod"])
def test_division_is_sound(is_wide, operator):
    def make(case):
        return apply(operator, case.interval(-7, 4, most=8), case.interval(1, 3)) == case.interval(-2, 1)

    check_propagator(make, product.filter_product, only_sound, seeds(30))


def test_cumulative_does_time_tabling(is_wide):
    def make(case):
        starts = [case.interval(0, 3) for _ in range(4)]
        case.lengths = [case.rng.randint(0, 4) for _ in starts]
        case.heights = [case.rng.randint(1, 2) for _ in starts]
        present = [1, 1, 1, case.network.bool_var()]
        return arcsieve.cumulative(starts, case.lengths, case.heights, 3, present=present)

    def strength(case, domains):
        present = range(4) if domains[4] == [1] else range(3)

        def fits(task, start):
            for time in range(start, start + case.lengths[task]):
                running = [k for k in present if domains[k][-1] <= time < domains[k][0] + case.lengths[k]]
                if sum(case.heights[k] for k in {task, *running}) > 3:
                    return False
            return True

        assert all(fits(task, domains[task][0]) and fits(task, domains[task][-1]) for task in present)
        assert domains[4] == [0] or any(fits(3, start) for start in domains[3])

    check_propagator(make, cumulative.filter_cumulative, strength, seeds(40))


def test_a_circuit_closes_no_path_while_a_node_outside_it_must_be_visited():
    def make(case):
        order = case.rng.sample(range(5), 5)
        tour = set(zip(order, order[1:] + order[:1]))
        case.pairs = sorted(tour | set(case.rng.sample(list(itertools.product(range(5), repeat=2)), 6)))
        return Circuit(tuple(Arc(tail, head, case.network.bool_var()) for tail, head in case.pairs))

    def strength(case, domains):
        successor = {tail: head for (tail, head), domain in zip(case.pairs, domains) if domain == [1]}
        possible = [pair for pair, domain in zip(case.pairs, domains) if 1 in domain]
        required = {node for node in range(5) if (node, node) not in possible}
        for tail, head in possible:
            path = [head]
            while path[-1] != tail and path[-1] in successor and len(path) <= 5:
                path.append(successor[path[-1]])
            assert tail == head or path[-1] != tail or required <= set(path)

    check_propagator(make, circuit.forbid_subtours, strength, seeds(40))
