"""The globals of our MiniZinc library, plain, negated and reified, against naive definitions.

Each case constrains an array `x`, whose domains reach outside the global's alphabet or index set wherever it has one.
"""

import itertools
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import pytest

import arcsieve
from arcsieve.models.expressions import Variable

pytestmark = pytest.mark.skipif(not shutil.which("minizinc"), reason="minizinc is not installed")

Values = Sequence[int]
Compiler = Callable[[str], Path]

ABSENT = -1
"""The value of `x` that stands for an absent task."""
OPTIONAL_STARTS = f"""
    array[1..2] of var opt 0..2: s;
    constraint forall(i in 1..2)(x[i] = if occurs(s[i]) then deopt(s[i]) else {ABSENT} endif);
"""


class Case(NamedTuple):
    call: str
    domains: list[range]
    holds: Callable[[Values], bool]
    declarations: str = ""


class Context(NamedTuple):
    template: str
    allows: Callable[[bool, bool], bool]
    """Given `b` and the truth of the global."""


CONTEXTS = {
    "plain": Context("{}", lambda b, holds: holds),
    "negated": Context("not {}", lambda b, holds: not holds),
    "reified": Context("b <-> {}", lambda b, holds: b == holds),
    "implied": Context("b -> {}", lambda b, holds: holds or not b),
}


def is_accepted(word: Values, first_symbol: int) -> bool:
    """By the automaton whose table is [|1, 2|0, 1|], which starts in state 1 and ends in state 2."""
    moves = {(1, 0): 1, (1, 1): 2, (2, 1): 1}
    state = 1
    for symbol in word:
        state = moves.get((state, symbol - first_symbol), 0)
    return state == 2


def are_different(values: Values, exempt: Values = ()) -> bool:
    counted = [value for value in values if value not in exempt]
    return len(set(counted)) == len(counted)


def is_subcircuit(successors: Values, first: int) -> bool:
    following = dict(enumerate(successors, first))
    if sorted(successors) != list(following):
        return False
    moved = [node for node in following if following[node] != node]
    tour = moved[:1]
    while tour and following[tour[-1]] != tour[0]:
        tour.append(following[tour[-1]])
    return len(tour) == len(moved)


def is_circuit(successors: Values, first: int) -> bool:
    has_loop = any(node == successor for node, successor in enumerate(successors, first))
    return is_subcircuit(successors, first) and not has_loop


def are_inverse(forward: Values, first_forward: int, backward: Values, first_backward: int) -> bool:
    reversed_pairs = {(value, index) for index, value in enumerate(backward, first_backward)}
    return set(enumerate(forward, first_forward)) == reversed_pairs


def fits(starts: Values, lengths: Values, heights: Values, capacity: int) -> bool:
    tasks = [task for task in zip(starts, lengths, heights) if task[0] != ABSENT]
    loads = [sum(height for start, length, height in tasks if start <= time < start + length) for time in range(9)]
    return max(loads) <= capacity


def are_apart(starts: Values, lengths: Values, is_strict: bool) -> bool:
    """Of two intervals. Unless the constraint is strict, one of no length may lie inside the other."""
    if ABSENT in starts or (0 in lengths and not is_strict):
        return True
    return starts[0] + lengths[0] <= starts[1] or starts[1] + lengths[1] <= starts[0]


def are_disjunctive(starts: Values, lengths: Values, is_strict: bool) -> bool:
    return min(lengths) >= 0 and are_apart(starts, lengths, is_strict)


def are_boxes_apart(x: Values, is_strict: bool) -> bool:
    return are_apart([x[0], 0], [x[2], 2], is_strict) or are_apart([x[1], 1], [x[3], 2], is_strict)


BIT = range(2)
BOOLEANS = "array[1..4] of var bool: p = [value = 1 | value in x];"
TWO_TASKS = [range(3), range(3), range(-1, 3), range(3)]
TWO_OPTIONAL_TASKS = [range(ABSENT, 3), range(ABSENT, 3), range(-1, 3), range(3)]
TWO_BOXES = [range(3), range(4), range(3), range(3)]

REIFIED_BY_US = {
    "regular": Case("regular(x, 2, 2, [|1, 2|0, 1|], 1, {2})", [range(-1, 5)] * 3, lambda x: is_accepted(x, 1)),
    "regular of a set": Case(
        "regular(x, 2, 3..4, array2d(1..2, 3..4, [1, 2, 0, 1]), 1, {2})",
        [range(1, 7)] * 3,
        lambda x: is_accepted(x, 3),
    ),
    "circuit": Case("circuit(array1d(0..3, x))", [range(-1, 4)] * 2 + [range(5)] * 2, lambda x: is_circuit(x, 0)),
    "subcircuit": Case(
        "subcircuit(array1d(2..5, x))", [range(1, 6)] * 2 + [range(2, 7)] * 2, lambda x: is_subcircuit(x, 2)
    ),
    "table": Case(
        "table(array1d(0..5, x), array2d(1..2, 0..5, [0, 1, 0, 1, 0, 1, 1, 1, 1, 1, 1, 7]))",
        [BIT] * 6,
        lambda x: x == (0, 1, 0, 1, 0, 1),
    ),
    "table of Booleans": Case(
        "table(p, [|true, false, true, true|false, false, true, false|])",
        [BIT] * 4,
        lambda x: x in [(1, 0, 1, 1), (0, 0, 1, 0)],
        BOOLEANS,
    ),
    "symmetric_all_different": Case("symmetric_all_different(x)", [range(5)] * 3, lambda x: are_inverse(x, 1, x, 1)),
    "mdd_nondet": Case(
        "mdd_nondet(x, 3, [1, 2, 2], 4, [1, 1, 2, 3], [{1, 2}, {2, 3}, {1}, {3}], [2, 3, 0, 0])",
        [range(5)] * 2,
        lambda x: x in [(1, 1), (2, 1), (2, 3), (3, 3)],
    ),
}
REIFIED_BY_MINIZINC = {
    "regular expression": Case('regular(x, "1* 2 (2 | 3)")', [range(5)] * 3, lambda x: x in [(1, 2, 2), (1, 2, 3)]),
    "mdd": Case(
        "mdd(x, 3, [1, 2, 2], 4, [1, 1, 2, 3], [{1}, {2, 3}, {1}, {3}], [2, 3, 0, 0])",
        [range(5)] * 2,
        lambda x: x in [(1, 1), (2, 3), (3, 3)],
    ),
    "all_different": Case("all_different(x)", [range(-1, 3)] * 3, are_different),
    "alldifferent_except": Case("alldifferent_except(x, {1, 7})", [range(3)] * 3, lambda x: are_different(x, [1])),
    "alldifferent_except_0": Case("alldifferent_except_0(x)", [range(-1, 2)] * 3, lambda x: are_different(x, [0])),
    "inverse": Case(
        "inverse(array1d(0..1, x[1..2]), array1d(2..3, x[3..4]))",
        [range(1, 5)] * 2 + [range(-1, 3)] * 2,
        lambda x: are_inverse(x[:2], 0, x[2:], 2),
    ),
    "nvalue": Case("nvalue(x[1], x[2..4])", [range(-1, 5)] + [range(-1, 2)] * 3, lambda x: x[0] == len(set(x[1:]))),
    "lex_less": Case("lex_less(x[1..2], x[3..5])", [range(-1, 2)] * 5, lambda x: x[:2] < x[2:]),
    "lex_lesseq": Case("lex_lesseq(x[1..3], x[4..5])", [range(-1, 2)] * 5, lambda x: x[:3] <= x[3:]),
    "lex_less of Booleans": Case("lex_less(p[1..2], p[3..4])", [BIT] * 4, lambda x: x[:2] < x[2:], BOOLEANS),
    "lex_lesseq of Booleans": Case("lex_lesseq(p[1..2], p[3..4])", [BIT] * 4, lambda x: x[:2] <= x[2:], BOOLEANS),
    "diffn": Case("diffn([x[1], 0], [x[2], 1], [x[3], 2], [x[4], 2])", TWO_BOXES, lambda x: are_boxes_apart(x, True)),
    "diffn_nonstrict": Case(
        "diffn_nonstrict([x[1], 0], [x[2], 1], [x[3], 2], [x[4], 2])", TWO_BOXES, lambda x: are_boxes_apart(x, False)
    ),
    "cumulative": Case(
        "cumulative(x[1..2], [x[3], 2], [1, x[4]], x[5])",
        [range(3)] * 4 + [range(-1, 3)],
        lambda x: fits(x[:2], [x[2], 2], [1, x[3]], x[4]),
    ),
    "optional cumulative": Case(
        "cumulative(s, [x[3], 2], [1, x[4]], x[5])",
        [range(ABSENT, 3)] * 2 + [range(3)] * 2 + [range(-1, 3)],
        lambda x: fits(x[:2], [x[2], 2], [1, x[3]], x[4]),
        OPTIONAL_STARTS,
    ),
    "disjunctive": Case(
        "disjunctive(x[1..2], [x[3], x[4]])", TWO_TASKS, lambda x: are_disjunctive(x[:2], x[2:], False)
    ),
    "disjunctive_strict": Case(
        "disjunctive_strict(x[1..2], [x[3], x[4]])", TWO_TASKS, lambda x: are_disjunctive(x[:2], x[2:], True)
    ),
    "optional disjunctive": Case(
        "disjunctive(s, [x[3], x[4]])",
        TWO_OPTIONAL_TASKS,
        lambda x: are_disjunctive(x[:2], x[2:], False),
        OPTIONAL_STARTS,
    ),
    "optional disjunctive_strict": Case(
        "disjunctive_strict(s, [x[3], x[4]])",
        TWO_OPTIONAL_TASKS,
        lambda x: are_disjunctive(x[:2], x[2:], True),
        OPTIONAL_STARTS,
    ),
}


@pytest.fixture(scope="module")
def compiled(tmp_path_factory: pytest.TempPathFactory) -> Compiler:
    folder = tmp_path_factory.mktemp("library")
    subprocess.run([sys.executable, "-m", "arcsieve", "register", "--folder", folder], check=True)

    def compile_model(model: str) -> Path:
        (folder / "m.mzn").write_text(model)
        command = ["minizinc", "--solver", folder / "arcsieve.msc", "--compile", "--no-output-ozn", folder / "m.mzn"]
        run = subprocess.run(command, capture_output=True, text=True)
        assert run.returncode == 0, run.stderr
        return folder / "m.fzn"

    return compile_model


def solutions_of(flatzinc: Path) -> set[tuple[int, ...]]:
    """The values of the model's outputs, in the order of their names."""
    network = arcsieve.load(flatzinc)
    terms = [term for output in sorted(network.outputs, key=lambda output: output.name) for term in output.terms]
    shown = {term.name for term in terms if isinstance(term, Variable)}
    found = arcsieve.solutions(network, "sat", reduce=False, over=shown)
    return {tuple(int(solution.value(term)) for term in terms) for solution in found}


def model_of(case: Case, context: Context) -> str:
    domains = [f"constraint x[{i}] in {values[0]}..{values[-1]};" for i, values in enumerate(case.domains, 1)]
    return f"""
        include "globals.mzn";
        var bool: b :: add_to_output;
        array[1..{len(case.domains)}] of var -9..9: x :: add_to_output;
        {" ".join(domains)}
        {case.declarations}
        constraint {context.template.format(case.call)};
    """


def expected_of(case: Case, context: Context) -> set[tuple[int, ...]]:
    assignments = itertools.product([False, True], itertools.product(*case.domains))
    return {(b, *x) for b, x in assignments if context.allows(b, case.holds(x))}


def check(compiled: Compiler, case: Case, context: Context) -> None:
    assert solutions_of(compiled(model_of(case, context))) == expected_of(case, context)


def test_a_word_with_a_symbol_outside_the_alphabet_is_not_regular(compiled: Compiler) -> None:
    model = """
        include "regular.mzn";
        array[1..2] of var 0..1: x;
        constraint not regular(x, 1, 1, [|1|], 1, {1});
    """
    assert solutions_of(compiled(model)) == {(0, 0), (0, 1), (1, 0)}


@pytest.mark.parametrize("context", CONTEXTS)
@pytest.mark.parametrize("name", REIFIED_BY_US)
def test_a_global_that_our_library_reifies(compiled: Compiler, name: str, context: str) -> None:
    check(compiled, REIFIED_BY_US[name], CONTEXTS[context])


@pytest.mark.parametrize("name", REIFIED_BY_MINIZINC)
def test_a_global_that_minizinc_reifies(compiled: Compiler, name: str) -> None:
    check(compiled, REIFIED_BY_MINIZINC[name], CONTEXTS["reified"])


def test_an_inverse_of_optional_variables_may_leave_any_out(compiled: Compiler) -> None:
    model = """
        include "globals.mzn";
        array[1..2] of var 0..2: x; array[1..2] of var opt 1..2: f; array[1..2] of var opt 1..2: g;
        constraint inverse(f, g) /\\ forall(i in 1..2)(x[i] = if occurs(f[i]) then deopt(f[i]) else 0 endif);
    """
    found = {solution[-2:] for solution in solutions_of(compiled(model))}
    assert found == {(0, 0), (0, 1), (0, 2), (1, 0), (2, 0), (1, 2), (2, 1)}
