import random

from arcsieve.models.domain import Domain


def test_operations_equal_those_of_sets():
    rng = random.Random(0)
    for _ in range(300):
        a, b = (set(rng.sample(range(-8, 9), rng.randint(0, 12))) for _ in range(2))
        first, second, factor = Domain.of(a), Domain.of(b), rng.choice([-3, -1, 1, 2])
        assert (list(first), first.size) == (sorted(a), len(a))
        assert (first & second, first - second) == (Domain.of(a & b), Domain.of(a - b))
        assert set(first.divided(factor)) == {v for v in range(-9, 10) if factor * v in a}
        assert set(first.affine(factor, 5)) >= {factor * v + 5 for v in a}
        assert all((v in first) == (v in a) for v in range(-10, 11))


def test_a_wide_range_is_not_enumerated():
    wide = Domain.of(range(10**18)) - Domain.of([5])
    assert wide.size == 10**18 - 1 and str(wide) == f"0..4 6..{10**18 - 1}"
