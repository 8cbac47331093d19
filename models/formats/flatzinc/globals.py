"""The global constraints that we take whole, under the names and with the meanings of MiniZinc's library.

FlatZinc's arrays all start at 1, and have no optional variables. So the predicates that need the model's own indices,
or a task's presence, have a second form with more arguments, which our library writes.
"""

from collections.abc import Sequence, Sized
from functools import partial

import numpy as np

from arcsieve.models.constraints.all_different import AllDifferent, Inverse
from arcsieve.models.constraints.circuit import circuit_of_successors
from arcsieve.models.constraints.lexicographic import LexLess
from arcsieve.models.constraints.regular import Regular
from arcsieve.models.constraints.scheduling import Cumulative, NoOverlap, Task
from arcsieve.models.constraints.table import Table
from arcsieve.models.domain import Domain
from arcsieve.models.errors import ModelError
from arcsieve.models.expressions import Term, Variable, all_of, apply, as_integer
from arcsieve.models.formats.flatzinc.parameters import (
    Predicate,
    booleans,
    constant,
    constant_set,
    constants,
    integer,
    integers,
)
from arcsieve.models.formats.flatzinc.program import Value
from arcsieve.models.runtime import limits

Terms = Sequence[Term]
Domains = Sequence[Domain]


def _require_one_length(*arrays: Sized) -> None:
    if len(set(map(len, arrays))) > 1:
        raise ModelError(f"its arrays must be of one length, but have {', '.join(str(len(a)) for a in arrays)} items")


def _values(domains: Domains, term: Term) -> Domain:
    return domains[term.index] if isinstance(term, Variable) else Domain.of([as_integer(term)])


def _all(conditions: Terms) -> Term:
    return conditions[0] if len(conditions) == 1 else all_of(conditions)


def _all_different_except(terms: Terms, exempt: Domain) -> Term:
    limits.enforce("cells", exempt.size)
    return AllDifferent(tuple(terms), tuple(exempt))


def _table(terms: Terms, cells: Sequence[int]) -> Term:
    if not terms:
        return 1
    if len(cells) % len(terms):
        raise ModelError(f"its {len(cells)} cells do not make rows of {len(terms)}")
    limits.enforce("cells", len(cells))
    return Table(tuple(terms), np.array(cells, np.int64).reshape(-1, len(terms)))


def _regular(terms: Terms, states: int, letters: Domain, heads: Sequence[int], start: int, finals: Domain) -> Term:
    """State 0 is the one that rejects."""
    if len(heads) != states * letters.size:
        raise ModelError(f"{states} states and {letters.size} letters do not make {len(heads)} transitions")
    if not heads:
        raise ModelError("it needs a state and a letter")
    tails = np.repeat(np.arange(1, states + 1), letters.size)
    transitions = np.column_stack([tails, np.tile(letters.values, states), heads])
    return Regular(tuple(terms), transitions[transitions[:, 2] != 0], start, tuple(finals & Domain.between(1, states)))


def _one_to(value: Value) -> Domain:
    return Domain.between(1, constant(value))


def _inverse(forward: Terms, backward: Terms, first_forward: int = 1, first_backward: int = 1) -> Term:
    """Each array's values are the other's indices."""
    if len(forward) != len(backward):
        return 0
    return Inverse(tuple(f - first_backward for f in forward), tuple(b - first_forward for b in backward))


def _subcircuit(domains: Domains, successors: Terms, first: int = 1) -> Term:
    return circuit_of_successors(successors, first, domains)


def _circuit(domains: Domains, successors: Terms) -> Term:
    loops = [apply("ne", successor, node) for node, successor in enumerate(successors, 1)]
    return all_of([*loops, _subcircuit(domains, successors)])


def _lex_less(is_strict: bool, first: Terms, second: Terms) -> Term:
    """A proper prefix comes first."""
    if len(first) != len(second):
        is_strict = len(first) > len(second)
    common = min(len(first), len(second))
    return LexLess(tuple(first[:common]), tuple(second[:common]), is_strict)


def _cumulative(starts: Terms, lengths: Terms, heights: Terms, capacity: Term, present: Terms | None = None) -> Term:
    present = [1] * len(starts) if present is None else present
    _require_one_length(starts, lengths, heights, present)
    return Cumulative(tuple(map(Task, starts, lengths, present)), tuple(heights), capacity) if starts else 1


def _task(is_strict: bool, domains: Domains, start: Term, length: Term, present: Term = 1) -> Task:
    """Unless the constraint is strict, a task of no length may lie anywhere."""
    if is_strict or 0 not in _values(domains, length):
        return Task(start, length, present)
    return Task(start, length, apply("and", present, apply("ne", length, 0)))


def _disjunctive(
    is_strict: bool, domains: Domains, starts: Terms, lengths: Terms, present: Terms | None = None
) -> Term:
    present = [1] * len(starts) if present is None else present
    _require_one_length(starts, lengths, present)
    signs = [apply("ge", length, 0) for length in lengths if _values(domains, length).min < 0]
    tasks = map(partial(_task, is_strict, domains), starts, lengths, present)
    return _all([*signs, NoOverlap(tuple(zip(tasks)))])


def _diffn(is_strict: bool, domains: Domains, x: Terms, y: Terms, widths: Terms, heights: Terms) -> Term:
    _require_one_length(x, y, widths, heights)
    side = partial(_task, is_strict, domains)
    return NoOverlap(tuple(zip(map(side, x, widths), map(side, y, heights))))


_TWO_ARRAYS = (integers, integers)
_CUMULATIVE = (integers, integers, integers, integer)

GLOBALS = {
    "all_different_int": Predicate((integers,), AllDifferent),
    "alldifferent_except_0": Predicate((integers,), lambda terms: AllDifferent(terms, (0,))),
    "alldifferent_except": Predicate((integers, constant_set), _all_different_except),
    "table_int": Predicate((integers, constants), _table),
    "table_bool": Predicate((booleans, constants), _table),
    "regular": Predicate((integers, constant, _one_to, constants, constant, constant_set), _regular),
    "regular_set": Predicate((integers, constant, constant_set, constants, constant, constant_set), _regular),
    "inverse": Predicate(_TWO_ARRAYS, _inverse),
    "inverse_from": Predicate((*_TWO_ARRAYS, constant, constant), _inverse),
    "circuit": Predicate((integers,), _circuit, takes_domains=True),
    "subcircuit": Predicate((integers,), _subcircuit, takes_domains=True),
    "subcircuit_from": Predicate((integers, constant), _subcircuit, takes_domains=True),
    "nvalue": Predicate((integer, integers), lambda count, terms: apply("eq", count, apply("nvalues", *terms))),
    "lex_less_int": Predicate(_TWO_ARRAYS, partial(_lex_less, True)),
    "lex_lesseq_int": Predicate(_TWO_ARRAYS, partial(_lex_less, False)),
    "lex_less_bool": Predicate((booleans, booleans), partial(_lex_less, True)),
    "lex_lesseq_bool": Predicate((booleans, booleans), partial(_lex_less, False)),
    "cumulative": Predicate(_CUMULATIVE, _cumulative),
    "cumulative_optional": Predicate((*_CUMULATIVE, booleans), _cumulative),
    "disjunctive": Predicate(_TWO_ARRAYS, partial(_disjunctive, False), takes_domains=True),
    "disjunctive_strict": Predicate(_TWO_ARRAYS, partial(_disjunctive, True), takes_domains=True),
    "disjunctive_optional": Predicate((*_TWO_ARRAYS, booleans), partial(_disjunctive, False), takes_domains=True),
    "disjunctive_strict_optional": Predicate((*_TWO_ARRAYS, booleans), partial(_disjunctive, True), takes_domains=True),
    "diffn": Predicate((*_TWO_ARRAYS, *_TWO_ARRAYS), partial(_diffn, True), takes_domains=True),
    "diffn_nonstrict": Predicate((*_TWO_ARRAYS, *_TWO_ARRAYS), partial(_diffn, False), takes_domains=True),
}
