"""A short XCSP file that stands for very many terms is refused before they are made."""

import pytest

import arcsieve
from arcsieve.models.formats import detection
from arcsieve.models.formats.source import Source
from arcsieve.models.network import Network
from arcsieve.models.runtime.limits import limited_to

pytestmark = pytest.mark.timeout(20)

VARIABLES = '<var id="y">0..999999999</var> <array id="x" size="[10000]">0..9</array>'
ONES = "1 " * 10_000


def xcsp3(constraints="", variables=VARIABLES, objectives=""):
    sections = {"variables": variables, "constraints": constraints, "objectives": objectives}
    return f"<instance>{''.join(tag(name, content) for name, content in sections.items() if content)}</instance>"


def xcsp2(definitions, constraints):
    declarations = tag("domains", '<domain name="D">0..9</domain>') + tag(
        "variables", '<variable name="x" domain="D"/>'
    )
    return tag("instance", declarations + definitions + tag("constraints", constraints))


def tag(name, content="", **parts):
    return f"<{name}>{content}{''.join(tag(*part) for part in parts.items())}</{name}>"


def group(template, arguments, uses):
    return tag("group", template + tag("args", arguments) * uses)


def nested(opening, closing, innermost="y"):
    return opening * 60 + innermost + closing * 60


def read(text):
    return detection.read(Source("a.xml", text.encode()))


CONSTRAINTS = {
    "a repeat": tag("sum", list="y", coeffs="1x99999999999"),
    "lists in blocks": tag("block", tag("block", tag("clause", "x[0..8999]") * 50) * 50),
    "a list in a template": group(tag("clause", "x[] %0"), "y", 3000),
    "lists as arguments": group(tag("clause", "%..."), "x[]", 3000),
    "a long template": group(tag("clause", "%0 " + ONES), "y", 3000),
    "repeated arguments": group(tag("clause", "%... " * 3000), "x[]", 1),
    "a repeated expression": group(tag("clause", "%0 " * 3000), "add(x[])", 1),
    "a parameter as an array": group(tag("clause", "%0[] " * 100), "x", 100),
    "a list in an attribute": group('<clause reifiedBy="or(x[])">%0</clause>', "y", 3000),
    "a unary table in a group": group(tag("extension", list="%0", supports=ONES), "y", 3000),
    "a slide with a list": tag("slide", list="x[]", clause="%0 x[]"),
    "a slide with wide windows": '<slide circular="true"><list collect="9999">x[]</list><clause>%...</clause></slide>',
    "sets in a table": tag("extension", list="x[0..5]", supports=f"({','.join(['{0,1,2,3,4,5,6,7,8,9}'] * 6)})" * 5),
    "squares": tag("intension", nested("sqr(", ")")),
    "chained equalities": tag("intension", nested("eq(y,", ",y)")),
    "sets of variables": tag("intension", nested("in(", ",set(y,y))")),
    "conditionals": nested("<ifThenElse>", tag("clause", "y") * 2 + "</ifThenElse>", tag("clause", "y")),
    "different lists": tag("allDifferent", tag("list", "x[0..99]") * 1000),
    "equal but for some": tag("allEqual", list="x[0..4999]", **{"except": "0"}),
    "precedence": tag("precedence", "y y"),
    "count": tag("count", list="x[]", values="x[]", condition="(eq,1)"),
    "many small cardinalities": group(tag("cardinality", list="%...", values="1x99", occurs="1x99"), "x[0..999]", 500),
    "stretch": tag("stretch", list="x[]", values=" ".join(map(str, range(50))), widths="1..9999 " * 50),
    "many circuits": tag("circuit", "x[0..999]") * 100,
    "circuits in a slide": '<slide><list collect="1000">x[]</list><circuit>%...</circuit></slide>',
    "the position of a maximum": tag("maximumArg", list="x[]", condition="(eq,1)"),
    "a ranked maximum": '<maximum><list>x[]</list><index rank="first">y</index></maximum>',
    "channel": tag("channel", tag("list", "x[0..8999]") + tag("list", "x[]")),
    "cumulative": tag("cumulative", origins="x[0..1999]", lengths="1x2000", heights="1x2000", condition="(ne,3)"),
    "machines": tag(
        "cumulative", origins="x[]", lengths="x[]", heights="x[]", machines="x[]", conditions="(le,1)" * 3000
    ),
    "bins": tag("binPacking", list="x[]", sizes="x[]", limits="9x4000"),
}
PREDICATE = tag("parameters", "int X") + tag("expression", functional=f"or({'X,' * 10_000}X)")
SOFT = '<relation name="R" arity="1" semantics="soft" defaultCost="0">1:{}</relation>'
FILES = {name: xcsp3(constraints) for name, constraints in CONSTRAINTS.items()} | {
    "a long name": xcsp3(variables=f'<array id="{"x" * 10_000}" size="[1000000]">0</array>'),
    "an empty array": xcsp3(variables='<array id="x" size="[0][99999999999]">0</array>'),
    "a lex objective": xcsp3(objectives='<minimize type="lex">x[]</minimize>'),
    "XCSP 2, a predicate": xcsp2(
        tag("predicates", f'<predicate name="P">{PREDICATE}</predicate>'),
        '<constraint scope="x" reference="P"><parameters>x</parameters></constraint>' * 3000,
    ),
    "XCSP 2, a soft relation": xcsp2(
        tag("relations", SOFT.format("|".join(map(str, range(10_000))))), '<constraint scope="x" reference="R"/>' * 3000
    ),
    "XCSP 2, among": xcsp2(
        "", f'<constraint scope="x" reference="global:among"><parameters>1 [{ONES}] [{ONES}]</parameters></constraint>'
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_it_is_refused_before_a_constraint_is_posted(monkeypatch, name):
    monkeypatch.setattr(Network, "post", lambda *_: pytest.fail("a constraint was posted"))
    with pytest.raises(arcsieve.ModelError, match=r"^a.xml:1: more than 20000000 terms .* --limit expansion=N"):
        read(FILES[name])


def test_the_limit_is_on_the_sum_and_can_be_raised():
    with limited_to({"expansion": 25_000}):
        assert read(xcsp3(tag("clause", "x[]")))
        with pytest.raises(arcsieve.ModelError, match="more than 25000 terms"):
            read(xcsp3(tag("clause", "x[]") * 2))
    with limited_to({"expansion": 35_000}):
        assert read(xcsp3(tag("clause", "x[]") * 2))


def test_what_a_file_spells_out_or_shares_is_free():
    table = tag("extension", list="%0 %1", supports="(1,2)" * 1000)
    with limited_to({"expansion": 0}):
        assert read(xcsp3(group(table, "y y", 1000) + tag("clause", ONES), '<var id="y">0..9</var>'))


def test_what_can_be_held_once_is_not_written_out():
    assert len(read(xcsp3(tag("intension", "ne(x[])"))).constraints[0].operands) == 10_000
    symbols = " ".join(f"s{i}" for i in range(10_000))
    network = read(xcsp3(variables=f'<array id="x" size="[100000]" type="symbolic">{symbols}</array>'))
    assert network.symbols[0] is network.symbols[99_999]
