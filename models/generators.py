"""Seeded families of networks, for tests, benchmarks and trying things out."""

import random
from itertools import combinations

import numpy as np

from arcsieve.models.constraints.table import Table
from arcsieve.models.errors import ModelError
from arcsieve.models.modelling import all_different
from arcsieve.models.network import Network

CHANNEL_SPACING = 14


def random_binary(variables: int, values: int, density: float, tightness: float, seed: int = 0) -> Network:
    """Model B: a share `density` of the pairs is constrained, and each forbids a share `tightness` of its tuples."""
    if not (0 <= density <= 1 and 0 <= tightness <= 1):
        raise ModelError("density and tightness lie between 0 and 1")
    rng, network = random.Random(seed), Network()
    scope = [network.var(range(values), f"x[{i}]") for i in range(variables)]
    pairs = list(combinations(scope, 2))
    for pair in rng.sample(pairs, round(density * len(pairs))):
        forbidden = np.array(sorted(rng.sample(range(values**2), round(tightness * values**2))), np.int64)
        network.add(Table(pair, np.column_stack(np.divmod(forbidden, values)), allowed=False))
    return network


def pigeons(count: int) -> Network:
    """`count` pigeons in one hole too few, stated pair by pair so that arc consistency sees nothing."""
    network = Network()
    holes = [network.var(range(count - 1), f"hole[{i}]") for i in range(count)]
    for first, second in combinations(holes, 2):
        network.add(first != second)
    return network


def queens(count: int) -> Network:
    network = Network()
    rows = [network.var(range(count), f"row[{i}]") for i in range(count)]
    for slope in (0, 1, -1):
        network.add(all_different(row + slope * column for column, row in enumerate(rows)))
    return network


def radio_links(links: int, channels: int, density: float, seed: int = 0) -> Network:
    """Duplex links, whose two frequencies lie half the band apart, and interference between links that are close."""
    rng, network = random.Random(seed), Network()
    band = range(0, channels * CHANNEL_SPACING, CHANNEL_SPACING)
    ends = [[network.var(band, f"f[{link}][{end}]") for end in range(2)] for link in range(links)]
    for outward, back in ends:
        network.add(abs(outward - back) == channels // 2 * CHANNEL_SPACING)
    sites = [complex(rng.random(), rng.random()) for _ in ends]
    pairs = sorted(combinations(range(links), 2), key=lambda pair: abs(sites[pair[0]] - sites[pair[1]]))
    for first, second in pairs[: round(density * len(pairs))]:
        for frequency in ends[first]:
            separation = rng.randrange(max(1, channels // 4) * CHANNEL_SPACING)
            network.add(abs(frequency - rng.choice(ends[second])) > separation)
    return network
