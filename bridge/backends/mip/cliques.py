"""Covers the edges of a graph with cliques, greedily. For disequalities, one row for a clique is far tighter than one
for each pair, which a relaxation satisfies with halves. `limits.CLIQUE_STEPS` bounds the work."""

from collections import defaultdict
from collections.abc import Sequence

from arcsieve.bridge.backends import limits


def covering_cliques(edges: Sequence[tuple[int, int]]) -> list[list[int]]:
    neighbours, covered = defaultdict[int, set[int]](set), defaultdict[int, set[int]](set)
    for x, y in edges:
        neighbours[x].add(y)
        neighbours[y].add(x)
    cliques, steps = [], limits.CLIQUE_STEPS
    for x, y in edges:
        if y in covered[x]:
            continue
        clique, candidates = [x, y], neighbours[x] & neighbours[y] if steps > 0 else set()
        while candidates and steps > 0:
            steps -= len(candidates)
            _, best = max((len(neighbours[vertex] & candidates), vertex) for vertex in candidates)
            clique.append(best)
            candidates &= neighbours[best]
        for vertex in clique:
            covered[vertex].update(clique)
        cliques.append(clique)
    return cliques
