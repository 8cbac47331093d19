"""Each XCSP3 form against its meaning in the specification, written here in Python over x[0..3], each in 0..3."""

import bz2
import gzip
import itertools
import lzma
import math

import pytest

import arcsieve
from arcsieve.bridge.files.loading import as_network
from arcsieve.models.formats.solutions import instantiation
from tests.models.formats.checker import is_accepted, needs_checker
from tests.random_networks import GLOBALS, global_network, mixed_network
from tests.random_protos import KINDS, random_model
from tests.support import INSTANCES, brute_force, enumerated, manifest, needs_instances, solved

X = "<list> x[] </list>"


def document(constraints, objectives="", variables='<array id="x" size="[4]"> 0..3 </array>'):
    return (
        f'<instance format="XCSP3" type="{"COP" if objectives else "CSP"}">\n<variables> {variables} </variables>\n'
        f"<constraints>\n{constraints}\n</constraints>{objectives and f'<objectives> {objectives} </objectives>'}</instance>\n"
    )


def load(tmp_path, text):
    (path := tmp_path / "model.xml").write_text(text)
    return arcsieve.load(path)


def runs(x):
    return [(value, len(list(run))) for value, run in itertools.groupby(x)]


def is_circuit(x):
    moving = [i for i in range(4) if x[i] != i]
    return len(set(x)) == 4 and bool(moving) and len({(a := x[moving[0]]), x[a], x[x[a]], x[x[x[a]]]}) == len(moving)


def load_of(x, number):
    return sum(size for chosen, size in zip(x, (1, 2, 3, 1)) if chosen == number)


def loads_of(x, heights):
    return [sum(h for start, n, h in zip(x, (2, 2, 1), heights) if start <= time < start + n) for time in range(7)]


FORMS = [
    ("<intension> eq(add(x[0],neg(x[1]),1),sub(sqr(x[2]),mul(x[3],2))) </intension>", lambda x: x[0] - x[1] + 1 == x[2] ** 2 - 2 * x[3]),
    ("<intension> imp(lt(div(x[0],2),mod(x[1],3)),iff(ge(x[2],2),gt(x[3],0))) </intension>", lambda x: x[0] // 2 >= x[1] % 3 or (x[2] >= 2) == (x[3] > 0)),
    ("<intension> le(pow(x[0],x[1]),if(in(x[2],set(0,3)),dist(x[3],2),abs(-5))) </intension>", lambda x: x[0] ** x[1] <= (abs(x[3] - 2) if x[2] in (0, 3) else 5)),
    ("<intension> xor(eq(x[0],x[1],x[2]),not(notin(min(x[0],x[3]),set(1))),eq(max(x[1],x[2]),3)) </intension>", lambda x: ((x[0] == x[1] == x[2]) + (min(x[0], x[3]) == 1) + (max(x[1], x[2]) == 3)) % 2),
    ("<intension><function> or(ne(x[0],x[1],x[2]), and(eq(x[3],0),le(x[0],1))) </function></intension>", lambda x: len(set(x[:3])) == 3 or (x[3] == 0 and x[0] <= 1)),
    ("<extension><list> x[0..2] </list><supports> (0,*,1)(2,2,2)(9,0,0) </supports></extension>", lambda x: (x[0], x[2]) == (0, 1) or x[:3] == (2, 2, 2)),
    ("<extension><list> x[1] </list><conflicts> 0 2..3 </conflicts></extension>", lambda x: x[1] == 1),
    (f"<regular>{X}<transitions>(a,0,a)(a,1,a)(a,1,b)(b,2,c)</transitions><start>a</start><final>c</final></regular>", lambda x: max(x[:2]) < 2 and x[2:] == (1, 2)),
    ("<mdd><list> x[0..1] </list><transitions>(r,0,n)(r,1,m)(n,2,t)(m,3,t)(m,0,t)</transitions></mdd>", lambda x: x[:2] in [(0, 2), (1, 3), (1, 0)]),
    ("<allDifferent> x[0] add(x[1],1) x[2] </allDifferent>", lambda x: len({x[0], x[1] + 1, x[2]}) == 3),
    (f"<allDifferent>{X}<except> 0 </except></allDifferent>", lambda x: all(x.count(v) < 2 for v in (1, 2, 3))),
    ("<allDifferent><list> x[0..1] </list><list> x[2..3] </list></allDifferent>", lambda x: x[:2] != x[2:]),
    ("<allDifferent><matrix> (x[0],x[1])(x[2],x[3]) </matrix></allDifferent>", lambda x: x[0] != x[1] != x[3] != x[2] != x[0]),
    ("<allEqual> x[1..3] </allEqual>", lambda x: x[1] == x[2] == x[3]),
    (f"<ordered>{X}<lengths> 1 0 1 </lengths><operator> le </operator></ordered>", lambda x: x[0] < x[1] <= x[2] < x[3]),
    ("<lex><list> x[0..1] </list><list> x[2..3] </list><operator> gt </operator></lex>", lambda x: x[:2] > x[2:]),
    ("<lex><matrix> (x[0],x[1])(x[2],x[3]) </matrix><operator> le </operator></lex>", lambda x: x[:2] <= x[2:] and x[::2] <= x[1::2]),
    (f"<precedence>{X}<values> 2 1 </values></precedence>", lambda x: 1 not in x or 2 in x[: x.index(1)]),
    (f'<precedence>{X}<values covered="true"> 2 1 </values></precedence>', lambda x: 1 in x and 2 in x[: x.index(1)]),
    ("<precedence> x[] </precedence>", lambda x: all(x[i] <= max(x[:i], default=-1) + 1 for i in range(4))),
    (f"<sum>{X}<coeffs> 1x2 -2 3 </coeffs><condition> (in,2..4) </condition></sum>", lambda x: 2 <= x[0] + x[1] - 2 * x[2] + 3 * x[3] <= 4),
    ("<sum><list> x[0..1] </list><coeffs> x[2..3] </coeffs><condition> (gt,x[0]) </condition></sum>", lambda x: x[0] * x[2] + x[1] * x[3] > x[0]),
    (f"<count>{X}<values> 1 3 </values><condition> (eq,2) </condition></count>", lambda x: x.count(1) + x.count(3) == 2),
    (f"<nValues>{X}<except> 0 </except><condition> (eq,2) </condition></nValues>", lambda x: len(set(x) - {0}) == 2),
    (f'<cardinality>{X}<values closed="true"> 0 2 3 </values><occurs> 1 0..1 1..3 </occurs></cardinality>', lambda x: 1 not in x and x.count(0) == 1 and x.count(2) < 2),
    (f"<minimum>{X}<condition> (ne,1) </condition></minimum>", lambda x: min(x) != 1),
    ('<maximum><list startIndex="1"> x[0..2] </list><index rank="first"> x[3] </index></maximum>', lambda x: x.index(max(x[:3])) + 1 == x[3]),
    ('<element><list startIndex="1"> x[0..1] </list><index> x[2] </index><value> x[3] </value></element>', lambda x: x[2] in (1, 2) and x[x[2] - 1] == x[3]),
    (f"<element>{X}<value> 3 </value></element>", lambda x: 3 in x),
    ("<element><matrix> (1,2,3)(3,0,1) </matrix><index> x[0] x[1] </index><value> x[2] </value></element>", lambda x: x[0] < 2 and x[1] < 3 and [(1, 2, 3), (3, 0, 1)][x[0]][x[1]] == x[2]),
    ("<channel> x[] </channel>", lambda x: all(x[x[i]] == i for i in range(4))),
    ('<channel><list startIndex="2"> x[0..1] </list><list> x[2..3] </list></channel>', lambda x: x in [(0, 1, 2, 3), (1, 0, 3, 2)]),
    ("<channel><list> x[0] </list><list> x[1..3] </list></channel>", lambda x: x[0] < 3 and x[1 + x[0]] == 0),
    ("<channel><list> x[0..2] </list><value> x[3] </value></channel>", lambda x: x[:3].count(1) == 1 and x.index(1) == x[3]),
    (f"<stretch>{X}<values> 0 1 2 3 </values><widths> 1..1 2..3 1..2 2..2 </widths></stretch>", lambda x: all(n in [(1,), (2, 3), (1, 2), (2,)][v] for v, n in runs(x))),
    (f"<stretch>{X}<values> 0 1 2 3 </values><widths> 1..4 1..4 1..4 1..4 </widths><patterns> (0,1)(1,3) </patterns></stretch>", lambda x: all(a == b or (a, b) in [(0, 1), (1, 3)] for a, b in itertools.pairwise(x))),
    ("<noOverlap><origins> x[0..1] </origins><lengths> x[2..3] </lengths></noOverlap>", lambda x: 0 in x[2:] or x[0] + x[2] <= x[1] or x[1] + x[3] <= x[0]),
    ('<noOverlap zeroIgnored="false"><origins> x[0..1] </origins><lengths> 0 2 </lengths></noOverlap>', lambda x: x[0] != x[1] + 1),
    ("<noOverlap><origins> (x[0],x[1])(x[2],x[3]) </origins><lengths> (2,2)(2,2) </lengths></noOverlap>", lambda x: max(abs(x[0] - x[2]), abs(x[1] - x[3])) >= 2),
    ("<cumulative><origins> x[0..2] </origins><lengths> 2 2 1 </lengths><heights> 1 2 1 </heights><condition> (le,x[3]) </condition></cumulative>", lambda x: all(sum(h for s, n, h in zip(x, (2, 2, 1), (1, 2, 1)) if s <= t < s + n) <= x[3] for t in range(6))),
    (f"<binPacking>{X}<sizes> 1 2 3 1 </sizes><condition> (le,3) </condition></binPacking>", lambda x: all(load_of(x, b) <= 3 for b in x)),
    (f"<binPacking>{X}<sizes> 1 2 3 1 </sizes><condition> (ge,3) </condition></binPacking>", lambda x: all(load_of(x, b) >= 3 for b in x)),
    (f"<binPacking>{X}<sizes> 1 2 3 1 </sizes><limits> 1 2 4 0 </limits></binPacking>", lambda x: all(load_of(x, b) <= most for b, most in enumerate((1, 2, 4, 0)))),
    (f"<knapsack>{X}<weights> 1 2 3 4 </weights><condition> (le,9) </condition><profits> 4 1 1 5 </profits><condition> (ge,12) </condition></knapsack>", lambda x: x[0] + 2 * x[1] + 3 * x[2] + 4 * x[3] <= 9 and 4 * x[0] + x[1] + x[2] + 5 * x[3] >= 12),
    ("<cumulative><origins> x[0..2] </origins><lengths> 2 2 1 </lengths><heights> 1 2 1 </heights><condition> (notin,{2}) </condition></cumulative>", lambda x: 2 not in loads_of(x, (1, 2, 1))),
    ("<cumulative><origins> x[0..2] </origins><lengths> 2 2 1 </lengths><heights> 1 2 1 </heights><condition> (in,0..2) </condition></cumulative>", lambda x: max(loads_of(x, (1, 2, 1))) <= 2),
    ("<cumulative><origins> x[0..2] </origins><lengths> 2 2 1 </lengths><heights> 1 2 -1 </heights><condition> (ge,x[3]) </condition></cumulative>", lambda x: min(loads_of(x, (1, 2, -1))) >= x[3]),
    ("<cumulative><origins> x[0..1] </origins><lengths> 2 2 </lengths><heights> 1 2 </heights><machines> x[2..3] </machines><conditions> (le,2) (lt,2) </conditions></cumulative>", lambda x: x[2:] == (1, 0) or (x[2:] == (0, 0) and abs(x[0] - x[1]) > 1)),
    (f"<flow>{X}<balance> 2 0 -2 </balance><arcs> (1,2)(2,3)(1,3)(3,1) </arcs><weights> 1 2 3 4 </weights><condition> (le,13) </condition></flow>", lambda x: x[0] == x[1] and x[0] + x[2] - x[3] == 2 and x[0] + 2 * x[1] + 3 * x[2] + 4 * x[3] <= 13),
    ("<maximumArg><list> x[0..2] </list><condition> (eq,x[3]) </condition></maximumArg>", lambda x: x[3] < 3 and x[x[3]] == max(x[:3])),
    (f'<maximumArg rank="first">{X}<condition> (ne,1) </condition></maximumArg>', lambda x: x.index(max(x)) != 1),
    (f'<minimumArg rank="last">{X}<condition> (lt,2) </condition></minimumArg>', lambda x: min(x) not in x[2:]),
    ('<element reifiedBy="x[3]"><list> x[0..2] </list><value> 2 </value></element>', lambda x: (2 in x[:3]) == (x[3] > 0)),
    ('<allDifferent hreifiedFrom="x[3]"> x[0..2] </allDifferent>', lambda x: not x[3] or len(set(x[:3])) == 3),
    ("<ifThenElse><allEqual> x[0..1] </allEqual><not><allDifferent> x[1..3] </allDifferent></not><intension> eq(x[3],1) </intension></ifThenElse>", lambda x: len(set(x[1:])) < 3 if x[0] == x[1] else x[3] == 1),
    ("<allEqual><list> x[0..1] </list><list> x[2..3] </list><except> (0,0) </except></allEqual>", lambda x: x[:2] == x[2:] or (0, 0) in (x[:2], x[2:])),
    ('<extension type="hybrid-2"><list> x[0..2] </list><conflicts> (∁{0,1},\ufe64c0-1,*)(0..1,{1,3},c0+c1) </conflicts></extension>', lambda x: not (x[0] > 1 and x[1] < x[0] - 1) and not (x[0] < 2 and x[1] in (1, 3) and x[2] == x[0] + x[1])),
    ("<group><allDifferent> add(%0,1) %... </allDifferent><args> x[] </args></group>", lambda x: len({x[0] + 1, *x[1:]}) == 4),
    ('<circuit startIndex="1"> x[0..2] </circuit>', lambda x: 0 not in x[:3] and is_circuit((0, *x[:3]))),
    ("<circuit> x[] </circuit>", is_circuit),
    (f"<circuit>{X}<size> 3 </size></circuit>", lambda x: is_circuit(x) and sum(x[i] != i for i in range(4)) == 3),
    ("<clause> x[0] not(x[1]) </clause>", lambda x: x[0] or not x[1]),
    ("<instantiation><list> x[1..2] </list><values> 3 0 </values></instantiation>", lambda x: x[1:3] == (3, 0)),
    ("<block><group><sum><list> %... </list><condition> (eq,%0) </condition></sum><args> 3 x[0..1] </args><args> x[0] x[2..3] </args></group></block>", lambda x: x[0] + x[1] == 3 and x[2] + x[3] == x[0]),
    (f'<slide circular="true">{X}<intension> ne(%0,%1) </intension></slide>', lambda x: all(x[i] != x[i - 1] for i in range(4))),
    ('<slide><list offset="2"> x[] </list><intension> lt(%0,%1) </intension></slide>', lambda x: x[0] < x[1] and x[2] < x[3]),
]  # fmt: skip
ALL = list(itertools.product(range(4), repeat=4))


@pytest.mark.parametrize(("text", "meaning"), FORMS, ids=[text[1:].split(">")[0] for text, _ in FORMS])
def test_each_form_of_constraint(tmp_path, text, meaning):
    network, expected = load(tmp_path, document(text)), [x for x in ALL if meaning(x)]
    assert 0 < len(expected) < len(ALL)
    assert sorted(brute_force(network)) == enumerated("mac", network) == enumerated("sat", network) == expected


@pytest.mark.parametrize(
    ("text", "best"),
    [
        ("<minimize> sub(x[0],x[3]) </minimize>", lambda xs: min(x[0] - x[3] for x in xs)),
        (f'<maximize type="sum">{X}<coeffs> 1 -2 3 1 </coeffs></maximize>', lambda xs: max(x[0] - 2 * x[1] + 3 * x[2] + x[3] for x in xs)),
        ('<maximize type="product"> x[] </maximize>', lambda xs: max(map(math.prod, xs))),
        ('<maximize type="minimum"> x[] </maximize>', lambda xs: max(map(min, xs))),
        (f'<minimize type="maximum">{X}<coeffs> 1 2 3 4 </coeffs></minimize>', lambda xs: min(max(v * (i + 1) for i, v in enumerate(x)) for x in xs)),
        ('<minimize type="nValues"> x[] </minimize>', lambda xs: min(len(set(x)) for x in xs)),
        ('<minimize type="lex"> x[] </minimize>', lambda xs: int("".join(map(str, min(xs))), 4)),
    ],
)  # fmt: skip
@pytest.mark.parametrize("backend", ["mac", "sat", "cpsat"])
def test_each_form_of_objective(tmp_path, text, best, backend):
    result = arcsieve.solve(load(tmp_path, document(f"<sum>{X}<condition> (eq,7) </condition></sum>", text)), backend)
    assert (result.status, result.objective) == ("OPTIMUM", best([x for x in ALL if sum(x) == 7]))


def test_sparse_arrays_aliases_and_symbols(tmp_path):
    variables = """<array id="m" size="[2][2]"><domain for="m[0][]"> 1 3 </domain><domain for="m[1][1]"> 5 </domain></array>
        <var id="a" type="symbolic"> red green </var><var id="b" as="a" type="symbolic"/>"""
    constraints = "<ordered><list> m[][] </list><operator> lt </operator></ordered><intension> and(ne(a,b),eq(a,green)) </intension>"
    network = load(tmp_path, document(constraints, variables=variables))
    assert list(arcsieve.solutions(network)) == [{"m[0][0]": 1, "m[0][1]": 3, "m[1][1]": 5, "a": "green", "b": "red"}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            f"<sum>{X}<coeffs> 1 2 </coeffs><condition> (eq,1) </condition></sum>",
            "<sum> has 4 variables but 2 coefficients",
        ),
        ("<intension> eq(y,1) </intension>", "unknown variable y"),
        ("<intension> eq(x[0],1 </intension>", "is incomplete"),
        ("<intension> eq(x[0] 1) </intension>", "unexpected '1'"),
        ("<intension> sub(x[0]) </intension>", "sub takes 2 operands, not 1"),
        ("<intension> card(x[0]) </intension>", "the operator card is not supported"),
        ("<allDifferent> x[2..4] </allDifferent>", "does not fit the array's size"),
        ("<nCliques> x[] </nCliques>", "the constraint <nCliques> is not supported"),
        ('<allDifferent violable="true"> x[] </allDifferent>', "the attribute violable"),
        (f"<allDifferent>{X}<cost> 1 </cost></allDifferent>", "<cost> is not supported"),
        ("<extension><list> x[0..1] </list><supports> (1,2)(1,2,3) </supports></extension>", "has 3 values"),
        ("<extension><list> x[0..1] </list><supports> (1 1,2) </supports></extension>", "expected an integer"),
        ("<group><intension> ne(%0,%1) </intension><args> x[0..2] </args></group>", "2 parameters but 3 arguments"),
        ("<intension> eq(x[0],1) </intention>", "not well-formed XML"),
    ],
)
def test_an_error_names_the_file_the_line_and_the_cause(tmp_path, text, message):
    with pytest.raises(arcsieve.ModelError) as error:
        load(tmp_path, document(text))
    assert str(error.value).startswith(f"{tmp_path / 'model.xml'}:4: ") and message in str(error.value)


@pytest.mark.parametrize(
    ("name", "encode"),
    [
        ("m.xml.gz", lambda text: gzip.compress(text.encode())),
        ("m.xml.bz2", lambda text: bz2.compress(text.encode())),
        ("m.XML.XZ", lambda text: lzma.compress(text.encode())),
        ("m.xml.lzma", lambda text: lzma.compress(text.encode(), lzma.FORMAT_ALONE)),
        ("no-suffix", lambda text: text.replace("\n", "\r\n").encode("utf-8-sig")),
        ("m.xml", lambda text: ('<?xml version="1.0" encoding="UTF-16"?>' + text).encode("utf-16")),
    ],
)
def test_compressed_and_encoded_files(tmp_path, name, encode):
    (tmp_path / name).write_bytes(data := encode(document("<allDifferent> x[] </allDifferent>")))
    assert len(brute_force(arcsieve.load(tmp_path / name))) == 24
    (tmp_path / name).write_bytes(data[: len(data) // 2])
    with pytest.raises(arcsieve.ModelError):
        arcsieve.load(tmp_path / name)


def networks_to_write():
    yield from (mixed_network(seed) for seed in range(60))
    yield from (global_network(kind, seed) for kind in GLOBALS for seed in range(5))
    yield from (as_network(random_model(kind, seed)[1]) for kind in KINDS for seed in range(2))


@pytest.mark.parametrize("suffix", [".xml", ".pb"])
def test_a_written_file_has_the_same_solutions(tmp_path, suffix):
    for number, network in enumerate(networks_to_write()):
        network = network.with_proto(None)  # or it would only be copied
        arcsieve.save(network, path := tmp_path / f"m{suffix}")
        again, own, expected = arcsieve.load(path), len(network.variables), brute_force(network)
        assert {values[:own] for values in enumerated("mac", again)} == expected, number
        if expected and network.objective:
            assert again.objective.shown(solved("mac", again)[1]) == network.objective.shown(solved("mac", network)[1])


@needs_checker
def test_the_official_checker_reads_what_we_write(tmp_path):
    network = arcsieve.Network()
    x = [network.var(range(6), f"x[{i}]") for i in range(5)]
    odd = network.var(range(-5, 20), "an odd name")
    for condition in (
        arcsieve.circuit(x),
        arcsieve.cumulative(x, [2] * 5, [1] * 5, 2),
        arcsieve.element(x, odd % 4) + arcsieve.maximum(x[:2]) * x[2] >= 7,
        arcsieve.regular(x[:2], [("a", v, "a") for v in range(1, 5)], "a", ["a"]),
        arcsieve.table(x[:3], [(1, "*", 3)], allowed=False),
        arcsieve.all_different([x[0] + 1, x[1], odd]),
    ):
        network.add(condition)
    network.maximize(3 * x[0] - odd + 2)
    arcsieve.save(network, path := tmp_path / "m.xml")
    result = arcsieve.solve(again := arcsieve.load(path), "mac")
    assert is_accepted(path, instantiation(again, result.solution, result.objective))
    assert not is_accepted(path, instantiation(again, {**result.solution, "x[0]": result.value("x[1]")}))


@needs_instances
def test_every_public_file_loads():
    for row in manifest():
        if row["path"].startswith(("xcsp3/", "xcsp3-syntax/java-tools/", "cpsat/", "cnf/", "col/")):
            assert arcsieve.load(INSTANCES / row["path"]).variables
