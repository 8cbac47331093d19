"""FlatZinc's syntax, bounds and annotations, its solutions, and the verbs on it."""

import json
import random

import pytest

import arcsieve
from arcsieve.models.domain import LIMIT
from arcsieve.models.formats import detection
from arcsieve.models.formats.cpsat import protos, writer
from arcsieve.models.formats.flatzinc.solutions import solution_text
from arcsieve.models.formats.source import Source
from tests.models.formats.flatzinc.definitions import BUILTINS, RandomCall
from tests.support import brute_force, seeds

FLATZINC = """% été
predicate fzn_all_different_int(array [int] of var int: x);
array [1..3] of int: weights = [3,2,-1];
set of int: odd = {1, 3};
float: unused = 1.5e3;
var 1..3: X_INTRODUCED_0_;
var 1..0x3: X_INTRODUCED_1_;
var bool: b:: output_var;
var 0..1: X_INTRODUCED_2_ ::var_is_introduced :: is_defined_var;
var int: cost :: output_var;
array [1..4] of var int: x:: output_array([0..1,1..2]) = [X_INTRODUCED_0_,7,X_INTRODUCED_1_,X_INTRODUCED_0_];
constraint fzn_all_different_int([X_INTRODUCED_0_,X_INTRODUCED_1_]) :: mzn_constraint_name("all; \\"apart\\"");
constraint set_in_reif(X_INTRODUCED_0_,odd,b):: defines_var(b);
constraint bool2int(b,X_INTRODUCED_2_):: defines_var(X_INTRODUCED_2_);
constraint int_lin_eq( weights , % a comment; with a semicolon
    [ x[3], X_INTRODUCED_2_, cost, ], 0);
solve :: seq_search([int_search(x,first_fail,indomain_max,complete),warm_start([b,cost],[true,8])])
    :: bool_search([b], input_order, indomain_min, complete) :: restart_luby(100) maximize cost;
"""
FLATZINC_JSON = json.dumps(
    {
        "variables": {
            "X_INTRODUCED_0_": {"type": "int", "domain": [[1, 3]]},
            "X_INTRODUCED_1_": {"type": "int", "domain": [[1, 3]]},
            "b": {"type": "bool"},
            "X_INTRODUCED_2_": {"type": "int", "domain": [[0, 1]], "introduced": True},
            "cost": {"type": "int"},
        },
        "arrays": {
            "weights": {"a": [3, 2, -1]},
            "x": {
                "a": ["X_INTRODUCED_0_", 7, "X_INTRODUCED_1_", "X_INTRODUCED_0_"],
                "ann": [{"id": "output_array", "args": [[{"set": [[0, 1]]}, {"set": [[1, 2]]}]]}],
            },
        },
        "constraints": [
            {"id": "fzn_all_different_int", "args": [["X_INTRODUCED_0_", "X_INTRODUCED_1_"]]},
            {"id": "set_in_reif", "args": ["X_INTRODUCED_0_", {"set": [[1, 1], [3, 3]]}, "b"], "defines": "b"},
            {"id": "bool2int", "args": ["b", "X_INTRODUCED_2_"], "ann": ["ctx_pos"]},
            {"id": "int_lin_eq", "args": ["weights", ["X_INTRODUCED_1_", "X_INTRODUCED_2_", "cost"], 0]},
        ],
        "output": ["b", "cost", "x"],
        "solve": {
            "method": "maximize",
            "objective": "cost",
            "ann": [
                {"id": "int_search", "args": ["x", "first_fail", "indomain_max", "complete"]},
                {"id": "warm_start", "args": [["b", "cost"], [True, 8]]},
                {"id": "bool_search", "args": [["b"], "input_order", "indomain_min", "complete"]},
            ],
        },
        "version": "1.0",
    },
    indent=1,
)
BEST = "b = true;\ncost = 11;\nx = array2d(0..1, 1..2, [1, 7, 3, 1]);\n----------"


def read(text, name="m.fzn"):
    return detection.read(Source(name, text.encode()))


@pytest.mark.parametrize("text", [FLATZINC, FLATZINC_JSON], ids=["text", "json"])
def test_a_model_with_one_of_everything(text):
    network = read(text, "no suffix")
    assert network.names == ["x[0,1]", "x[1,1]", "b", "cost"]
    pairs = [(first, second) for first in (1, 2, 3) for second in (1, 2, 3) if first != second]
    assert brute_force(network) == {(p, q, p % 2, 3 * q + 2 * (p % 2)) for p, q in pairs}
    assert network.hints == {2: 1, 3: 8}
    exported = protos.message_of(protos.wrapper_of(writer.exported_text(network)))
    first, second = exported.search_strategy
    assert (list(first.variables), list(second.variables)) == ([0, 1, 0], [2])
    assert first.variable_selection_strategy == first.CHOOSE_MIN_DOMAIN_SIZE
    assert first.domain_reduction_strategy == first.SELECT_MAX_VALUE
    assert solution_text(network, arcsieve.solve(network, "mac").value) == BEST


def test_a_constraint_is_known_by_its_line_and_its_name():
    assert list(read(FLATZINC).origins) == ['m.fzn:12 (all; "apart")', "m.fzn:13", "m.fzn:13", "m.fzn:15"]


@pytest.mark.parametrize(
    ("declarations", "solutions"),
    [
        ("var 1..3: x; var 2..5: y = x;", {(2, 2), (3, 3)}),
        ("var 1..3: x = 2; var bool: b = true;", {(2, 1)}),
        ("var 1..3: x = 4;", set()),
        ("var 1..0: x;", set()),
        ("var 1..3: x; array [1..2] of var 2..9: a = [x, 5];", {(2,), (3,)}),
        ("var 1..3: x; array [1..2] of var 2..9: a = [x, 1];", set()),
        ("array [1..2] of var 1 .. 2: a; constraint int_lt(a[1], a[2]);", {(1, 2)}),
        ("var bool: b; var 1..1: i :: var_is_introduced; constraint bool2int(b, i);", {(1, 1)}),
        (
            "var bool: a; var bool: b; var 0..1: i :: var_is_introduced;"
            "constraint bool2int(a, i); constraint bool2int(b, i);",
            {(0, 0), (1, 1)},
        ),
    ],
)
def test_what_a_declaration_requires_is_kept(declarations, solutions):
    assert brute_force(read(f"{declarations} solve satisfy;")) == solutions


def test_an_implied_bound_loses_no_solution():
    """With x declared `var int`, its domain must hold each value that it has in a solution on a wide range."""
    bounded = set()
    for name, (signature, holds) in BUILTINS.items():
        for seed in seeds(25) if "i" in signature.lower() else ():
            call = RandomCall.of(random.Random(f"{name} {seed}"), name, signature)
            text = "var int: x;\n" + call.as_text().partition("\n")[2]
            domain = read(text).domains[0]
            call.domains["x"] = range(-30, 31)
            assert all(values[0] in domain for values in call.solutions(holds)), text
            if domain.size < LIMIT:
                bounded.add(name)
    assert bounded >= {"int_lin_eq", "int_times", "int_div", "int_mod", "int_abs", "int_max", "array_int_element"}


def test_bounds_follow_a_chain_and_none_is_invented():
    network = read(
        "var int: a; var int: b; var int: c; var int: free; var 2..5: x;"
        "constraint int_times(b, b, a); constraint int_plus(c, x, b); constraint int_lin_eq([3, -1], [x, c], 1);"
        "constraint int_le(3000000000, free); solve satisfy;"
    )
    assert list(map(str, network.domains[:4])) == ["49..361", "7..19", "5..14", f"3000000000..{LIMIT}"]


@pytest.mark.parametrize(
    ("item", "message"),
    [
        ("var float: f;", "f is a float variable"),
        ("var 0.5..1.5: f;", "f is a float variable"),
        ("var set of 1..3: s;", "s is a set variable; compile the model with `minizinc --solver arcsieve`"),
        ("var 1..3: x;", "x is declared twice"),
        ("var 1..4611686018427387904: y;", r"4611686018427387904 is beyond ±\(2\^62 - 1\)"),
        ("array [1..3] of int: a = [1, 2];", "the array a is declared with 3 values, but has 2"),
        ("array [1..1] of var int: a :: output_array([1..2]) = [x];", "output_array of a has room for 2 values"),
        ("constraint int_le(x,y);", "y is not declared"),
        ("constraint int_le(x);", "int_le takes 2 arguments, not 1"),
        ("constraint int_le(x,1.5);", "argument 2 of int_le must be an integer"),
        ("constraint bool_clause([x],[]);", "argument 1 of bool_clause must be an array of Booleans"),
        ("constraint int_le_reif(x,1,x);", "argument 3 of int_le_reif must be a Boolean"),
        ("constraint int_lin_le([x],[x],1);", "argument 1 of int_lin_le must be an array of constant integers"),
        ("constraint int_lin_le([1,2],[x],1);", "int_lin_le: it has 1 variables but 2 coefficients"),
        ("constraint int_lin_le([4611686018427387903],[x],1);", "its arithmetic could overflow"),
        ("constraint fzn_cumulative([x],[1,2],[1],1);", "fzn_cumulative: its arrays must be of one length"),
        ("constraint gecode_circuit(1,[x]);", "the predicate gecode_circuit is not supported"),
        ("constraint int_le(x,1)\nconstraint int_le(x,2);", "expected ';', not 'constraint'"),
        ("constraint int_le(x 1);", "expected ',' or '\\)', not '1'"),
        ('constraint int_le(x,1) :: name("a);', "a string is not closed"),
        ("include x;", "expected a declaration, a constraint or the solve item, not 'include'"),
        ("solve minimize [x];", "what to minimize must be an integer variable"),
    ],
)
def test_an_error_names_its_line_and_cause(item, message):
    with pytest.raises(arcsieve.ModelError, match=f"^m.fzn:2: {message}"):
        read(f"var 1..3: x;\n{item}\nsolve satisfy;")


def test_a_file_that_is_cut_short_is_refused_wherever_it_ends():
    for end in range(1, len(FLATZINC.rstrip())):
        with pytest.raises(arcsieve.ModelError, match=r"cut short|not closed"):
            read(FLATZINC[:end])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"bool"', '"float"', "variable b: b is a float variable"),
        ('"bool2int"', '"float_eq"', "constraint 2: the predicate float_eq is not supported"),
        ('"weights",', '"prices",', "constraint 3: prices is not declared"),
        ('"constraints"', '"constraint"', 'the file: "constraints" is missing'),
    ],
)
def test_an_error_in_json_names_its_place(old, new, message):
    with pytest.raises(arcsieve.ModelError, match=f"^m.fzn.json: {message}"):
        read(FLATZINC_JSON.replace(old, new), "m.fzn.json")


def test_another_solvers_output_is_verified_and_challenged(tmp_path):
    network = read(FLATZINC)
    worse = "b = false;\ncost = 9;\nx = [2, 7, 3, 2];\n----------\n"
    (path := tmp_path / "out.txt").write_text(f"% a comment\n{worse}{BEST}\n==========\n")
    assert arcsieve.verify(network, path).objective == 11
    path.write_text(worse.replace("9", "8"))
    assert [violation.origin for violation in arcsieve.verify(network, path).violations] == ["m.fzn:15"]
    path.write_text(f"{worse}==========\n")
    assert arcsieve.check(network, "mac", claim=path).wrong == ["claim"]
    path.write_text(worse.replace("3, 2]", "3, 1]"))
    with pytest.raises(arcsieve.ModelError, match=r"out.txt:3: value 4 of x is 1, but the model makes it 2"):
        arcsieve.verify(network, path)


def test_the_verbs_work_on_it(tmp_path):
    network = read(FLATZINC)
    reduction = arcsieve.reduce(network, keep="one")
    assert arcsieve.verify(network, reduction.lift(arcsieve.solve(reduction.network, "mac"))).objective == 11
    for name in ("m.xml", "m.pb"):
        arcsieve.save(network, tmp_path / name)
        assert arcsieve.solve(tmp_path / name, "mac").objective == 11
    infeasible = read(FLATZINC.replace("solve ::", "constraint int_le(3,x[1]);\nconstraint int_le(3,x[3]);\nsolve ::"))
    origins = [cause.origin for cause in arcsieve.explain(infeasible).constraints]
    assert origins == ['m.fzn:12 (all; "apart")', "m.fzn:17", "m.fzn:18"]
    assert len(arcsieve.repair(infeasible).changes) == 1
