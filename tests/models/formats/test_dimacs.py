import pytest

import arcsieve
from tests.support import brute_force

PENTAGON = "c five vertices in a ring\np edge 5 5\n" + "".join(f"e {i + 1} {(i + 1) % 5 + 1}\n" for i in range(5))


def load(tmp_path, name, text, **options):
    (tmp_path / name).write_text(text)
    return arcsieve.load(tmp_path / name, **options)


def test_clauses_may_span_and_share_lines(tmp_path):
    network = load(tmp_path, "m.cnf", "c comment\np cnf 3 3\n1\t-2\n0 2 3 0\n\n-1 0\n%\n0\n")
    assert brute_force(network) == {(0, 0, 1)}


def test_a_graph_asks_for_the_fewest_colours_or_for_a_given_number(tmp_path):
    assert arcsieve.solve(load(tmp_path, "g.col", PENTAGON), "mac").objective == 3
    assert len(brute_force(load(tmp_path, "g.col", PENTAGON + "e 2 1\n", colors=3))) == 30
    assert not brute_force(load(tmp_path, "graph", PENTAGON, colors=2))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("m.cnf", "1 2 0\n", "m.cnf:1: expected a header"),
        ("m.cnf", "p cnf 2 1\n1 3 0\n", "m.cnf:2: literal 3 is beyond"),
        ("m.cnf", "p cnf 2 1\n1 2.0 0\n", "m.cnf:2: expected an integer"),
        ("m.cnf", "p cnf 2 2\n1 0\n2", "m.cnf:3: the last clause does not end in 0"),
        ("m.cnf", "p cnf 2 2\n1 0\n", "announces 2 clauses, but there are 1"),
        ("g.col", "p edge 2 1\ne 1 3\n", "g.col:2: vertices are numbered from 1 to 2"),
        ("g.col", "p edge 4 3\ne 1 3\n", "may be cut short"),
        ("m.txt", "hello\n", "the format is not one that we recognise"),
        ("m.cnf", "\n", "the file is empty"),
    ],
)
def test_errors(tmp_path, name, text, message):
    with pytest.raises(arcsieve.ModelError, match=message):
        load(tmp_path, name, text)
