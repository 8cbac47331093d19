"""XCSP 2: relations, predicates and globals against naive definitions, and the public files against the manifest."""

import random
from itertools import combinations, product

import pytest

import arcsieve
from arcsieve.models.evaluator import cost_of
from arcsieve.models.formats import detection
from arcsieve.models.formats.source import Source
from tests.support import INSTANCES, brute_force, enumerated, manifest, needs_instances, seeds, solved

VALUES = [-1, 0, 1, 2]
NONE = "<constraints/>"


def document(body, kind="CSP"):
    return f"""<?xml version="1.0"?>
<!-- été -->
<instance> <presentation format="XCSP 2.1" type="{kind}"/>
<domains nbDomains="1"> <domain name="D" nbValues="4">-1 0..2</domain> </domains>
<variables> <variable name="x" domain="D"/> <variable name="y" domain="D"/> <variable name="z" domain="D"/> </variables>
{body}
</instance>"""


def constraint(reference, scope="x y z", parameters=None):
    inner = "" if parameters is None else f"<parameters>{parameters}</parameters>"
    return f'<constraint name="C" scope="{scope}" reference="{reference}">{inner}</constraint>'


def one(*arguments):
    return f"<constraints>{constraint(*arguments)}</constraints>"


def relation(tuples, semantics="supports", more=""):
    return f'<relations><relation name="R" arity="2" semantics="{semantics}" {more}>{tuples}</relation></relations>'


def formula(text, tag="predicate"):
    inner = f"<parameters>int X int y int X1</parameters><expression><functional>{text}</functional></expression>"
    return f'<{tag}s><{tag} name="{tag[0].upper()}">{inner}</{tag}></{tag}s>'


def read(body, kind="CSP"):
    return detection.read(Source("m.xml", document(body, kind).encode()))


def fits(tasks, limit):
    is_natural = all(length >= 0 and height >= 0 for _, length, height in tasks)
    return is_natural and all(sum(h for s, d, h in tasks if s <= t < s + d) <= limit for t in range(-5, 9))


XCSP2 = document(
    relation("0 1|1 2|\n2 -1", "conflicts", 'nbTuples="3"')
    + formula("or(eq(X,y),lt(abs(X1),2))")
    + f"<constraints>{constraint('R', 'z x')}{constraint('P', 'x y', 'x 1 y')}"
    + f"{constraint('global:weightedSum', 'x y', '[{2 x} {1 y}] <ge/> 1')}</constraints>"
)
CASES = [
    (relation("0 1| 1 2 |2 -1|7 7") + one("R", "z x"), lambda x, y, z: (z, x) in {(0, 1), (1, 2), (2, -1)}),
    (relation("+0 1", "conflicts") + one("R", "x y"), lambda x, y, z: (x, y) != (0, 1)),
    (relation("0 0|1 2") + one("R", "x x"), lambda x, y, z: x == 0),
    (formula("iff(gt(X,y),eq(mod(X1,2),-1))") + one("P", "x y z", "y x z"), lambda x, y, z: (y > x) == (z == -1)),
    (
        formula("and(true, eq(if(le(X,0),neg(y),div(y,2)), X1))") + one("P", "x z", "x -3 z"),
        lambda x, y, z: z == (3 if x <= 0 else -1),
    ),
    (one("global:allDifferent"), lambda x, y, z: len({x, y, z}) == 3),
    (one("global:alldifferent", "x y", "[x 2 y]"), lambda x, y, z: len({x, y, 2}) == 3),
    (one("global:not_all_equal", "x y z", "[x y z]"), lambda x, y, z: not x == y == z),
    (one("global:weightedSum", "x y", "[{2 x}{-1 y}]<ge/>2"), lambda x, y, z: 2 * x - y >= 2),
    (one("global:weightedSum", "x y", "[{/var x /coef 3} {1 y}] <ne/> z"), lambda x, y, z: 3 * x + y != z),
    (one("global:element", "x y z", "x [y 0] z"), lambda x, y, z: (x, z) in {(1, y), (2, 0)}),
    (
        one("global:cumulative", "x y z", "[{x 2 <nil/> 1} {<nil/> 1 y 2} {0 <nil/> z 1} {x y z 0}] 2"),
        lambda x, y, z: x + y == z and fits([(x, 2, 1), (y - 1, 1, 2), (0, z, 1), (x, y, 0)], 2),
    ),
    (one("global:disjunctive", "x y z", "[{x 2} {y z}]"), lambda x, y, z: fits([(x, 2, 1), (y, z, 1)], 1)),
    (one("global:among", "x y z", "x [y z] [0 2]"), lambda x, y, z: x == (y in (0, 2)) + (z in (0, 2))),
    (one("global:atleast", "x y z", "2 [x y z] 1"), lambda *values: values.count(1) >= 2),
    (one("global:atmost", "x y z", "1 [x y z] 1"), lambda *values: values.count(1) <= 1),
    (
        one("global:global_cardinality", "x y z", "[x y] [{0 z} {1 1}]"),
        lambda x, y, z: {x, y} - {1} and 1 in (x, y) and z == [x, y].count(0),
    ),
    (one("global:lex_less", "x y z", "[x y] [z 1]"), lambda x, y, z: (x, y) < (z, 1)),
    (one("global:lex_lesseq", "x y z", "[x y] [z 1]"), lambda x, y, z: (x, y) <= (z, 1)),
]


@pytest.mark.parametrize(("body", "holds"), CASES, ids=range(len(CASES)))
def test_it_equals_its_definition(body, holds):
    expected = {values for values in product(VALUES, repeat=3) if holds(*values)}
    assert 0 < len(expected) < len(VALUES) ** 3
    assert brute_force(network := read(body)) == expected
    assert enumerated("mac", network) == sorted(expected)


def test_a_weighted_instance_has_the_costs_that_it_lists():
    statuses = set()
    for seed in seeds(30):
        rng = random.Random(seed)
        top, default = rng.choice([5, 9, "infinity"]), rng.choice([0, 2, "infinity"])
        rows = rng.sample(list(product(VALUES, repeat=2)), 9)
        costs = dict(zip(rows, sorted(rng.choices([0, 1, 4, "infinity"], k=9), key=str)))
        entries = [
            ("" if place and costs[row] == costs[rows[place - 1]] else f"{costs[row]}:") + f"{row[0]} {row[1]}"
            for place, row in enumerate(rows)
        ]
        uses = "".join(constraint("R", " ".join(pair)) for pair in combinations("xyz", 2))
        network = read(
            relation("|".join(entries), "soft", f'defaultCost="{default}"')
            + formula("abs(sub(X,add(y,X1)))", "function")
            + f'<constraints maximalCost="{top}" initialCost="1">{uses}{constraint("F", "x z", "x z 1")}</constraints>',
            "WCSP",
        )
        totals = {
            (x, y, z): 1 + abs(x - z - 1) + sum(float(costs.get(pair, default)) for pair in [(x, y), (x, z), (y, z)])
            for x, y, z in product(VALUES, repeat=3)
        }
        expected = {values: total for values, total in totals.items() if total < float(top)}
        assert {values: cost_of(network, values) for values in brute_force(network)} == expected
        answer = ("OPTIMUM", min(expected.values())) if expected else ("UNSAT", None)
        assert solved("btd", network) == answer
        statuses.add(answer[0])
    assert statuses == {"OPTIMUM", "UNSAT"}


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (relation("0 1|2") + NONE, "tuple 2 has 1 values, but the arity is 2"),
        (relation("0 1.5") + NONE, "expected an integer, not '1.5'"),
        (relation("0 1", "allowed") + NONE, "the semantics are supports, conflicts or soft"),
        (relation("0 1", "soft", 'defaultCost="0"') + NONE, "the first tuple of a soft relation needs a cost"),
        (relation("1:0 1|2:0 1", "soft", 'defaultCost="0"') + NONE, "the tuple 0 1 has two costs"),
        (relation("-1:0 1", "soft", 'defaultCost="0"') + NONE, "a cost cannot be negative"),
        (relation("<tuple/>") + NONE, "<tuple> inside <relation> is not supported"),
        (relation("0 1") + one("R"), "the scope has 3 variables, but the relation has 2"),
        (relation("0 1") + one("R", "x w"), "the model has no variable named w"),
        (one("R"), "there is no relation, predicate or function named R"),
        (formula("eq(X,z)") + NONE, "z is not one of the formal parameters"),
        (formula("eq(X,y)") + one("P", "x y", "x y"), "the constraint has 2 parameters, but its reference takes 3"),
        (one("global:cycle"), "the global constraint cycle is not supported"),
        (one("global:element", "x y", "x [y]"), "element takes 3 parameters, not 2"),
        (one("global:element", "x y", "x [y 1"), "the parameters lack a ']'"),
        (one("global:weightedSum", "x", "[{1 x 2}] <eq/> 1"), "expected {coef var} among the parameters"),
        ("<quantification/>", "<quantification> is not supported"),
    ],
)
def test_an_error_names_its_line_and_cause(body, message):
    with pytest.raises(arcsieve.ModelError, match=f"^m.xml:6: {message}"):
        read(body)


def test_a_wrong_count_gets_a_warning(caplog):
    read(relation("0 1", more='nbTuples="2"') + NONE)
    assert "m.xml:6: nbTuples is 2, but there are 1" in caplog.text


@needs_instances
@pytest.mark.parametrize(("name", "removed"), [("scen11", 0), ("graph3", 1274), ("graph10", 2572), ("graph14", 0)])
def test_sac_removes_the_papers_counts(name, removed):
    network = arcsieve.load(INSTANCES / f"papers/rlfap-xcsp2/{name}.xml.xz")
    assert network.size.values - arcsieve.reduce(network, steps="sac").network.size.values == removed


@needs_instances
def test_no_public_file_of_xcsp2_or_flatzinc_contradicts_the_manifest():
    rows = [row for row in manifest() if row["format"] in ("xcsp2", "flatzinc")]
    settled = 0
    for row in rows:
        result = arcsieve.solve(INSTANCES / row["path"], time_limit=3)
        if row["status"] != "UNKNOWN" and result.status != "UNKNOWN":
            assert (result.status == "UNSAT") == (row["status"] == "UNSAT"), row["path"]
            assert result.status != "OPTIMUM" or result.objective == int(row["objective"]), row["path"]
            settled += 1
    assert settled > len(rows) / 2
