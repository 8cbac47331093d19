import itertools
import random

import networkx as nx

from arcsieve.models.blocks.ragged import Ragged
from arcsieve.models.graphs import CliqueFinder, connected_components
from tests.support import seeds

AMPLE = 10**6


def test_components_are_those_of_networkx():
    for seed in seeds(50):
        rng = random.Random(seed)
        scopes = [rng.choices(range(40), k=rng.randint(0, 3)) for _ in range(rng.randint(0, 30))]
        graph = nx.empty_graph(len(scopes))
        graph.add_edges_from((i, j) for i, j in itertools.combinations(graph, 2) if set(scopes[i]) & set(scopes[j]))
        assert list(connected_components(Ragged.of(scopes))) == sorted(map(sorted, nx.connected_components(graph)))


def test_cliques_are_maximal_and_cover_the_edges():
    for seed in seeds(30):
        graph = nx.gnp_random_graph(12, 0.5, seed)
        maximal = set(map(frozenset, nx.find_cliques(graph)))
        finder = CliqueFinder(graph.adj, AMPLE)
        cover = finder.covering()
        assert maximal.issuperset(map(frozenset, [*cover, *finder.heaviest()]))
        for edge in graph.edges:
            assert any(set(edge) <= set(clique) for clique in cover)


def test_weight_counts_before_size():
    graph = nx.Graph([(0, 1), (0, 2), (1, 2), (2, 3)])
    assert CliqueFinder(graph.adj, AMPLE).heaviest()[0] == [0, 1, 2]
    assert CliqueFinder(graph.adj, AMPLE, {0: 1, 1: 2, 2: 1, 3: 5}).heaviest()[0] == [2, 3]


def test_a_clique_stops_growing_when_the_steps_are_spent():
    assert CliqueFinder(nx.complete_graph(9).adj, steps=8).heaviest() == [[0, 1]]
