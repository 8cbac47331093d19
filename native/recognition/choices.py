"""Sets of Booleans of which exactly one holds. Each stands for a variable whose values are the literals."""

from itertools import combinations
from typing import NamedTuple

from arcsieve.models.linear import LinearForm, count_of
from arcsieve.native.recognition.form import Form
from arcsieve.native.recognition.rows import Row, exactly


class Choice(NamedTuple):
    """At most one of `literals` holds, says `row`; exactly one, unless the choice is optional."""

    literals: tuple[int, ...]
    row: Row
    is_optional: bool


def choices(form: Form) -> list[Choice]:
    """All of them, the optional ones included."""
    return form.derived(_choices)


def exact_choices(form: Form) -> list[Choice]:
    return [choice for choice in choices(form) if not choice.is_optional]


def _choices(form: Form) -> list[Choice]:
    found = []
    for row in form.rows:
        if row.when or row.allowed.size > 2 or not _counts_literals(row, form):
            continue
        literals = tuple(x if c > 0 else ~x for x, c in row.terms)
        negated = row.coefficients.count(-1)
        fewest, most = row.allowed.min + negated, row.allowed.max + negated
        if most == 1:
            found.append(Choice(literals, row, fewest == 0))
        elif fewest == len(literals) - 1:
            found.append(Choice(tuple(~literal for literal in literals), row, most == len(literals)))
    return found


def _counts_literals(row: Row, form: Form) -> bool:
    return {1, -1}.issuperset(row.coefficients) and form.booleans.issuperset(row.variables)


def gather_choices(form: Form) -> None:
    """Spell each choice as one equation."""
    if _join_clauses(form):
        form.settle()
    if _cancel_in_balances(form):
        form.settle()


def _join_clauses(form: Form) -> bool:
    """A clause is a choice if a row, or a clause for each pair, lets no two of its literals hold."""
    limits = {frozenset(choice.literals): choice.row for choice in choices(form)}
    lengths = set(map(len, limits))
    clashes = {row.when for row in form.rows if len(row.when) == 2 and not row.variables}
    joined = []
    for clause in [row for row in form.rows if len(row.when) > 2 and not row.variables]:
        form.tick()
        literals = [~literal for literal in reversed(clause.when)]  # sorted, as the literals of a clash are
        if len(literals) in lengths and (limit := limits.get(frozenset(literals))):
            joined.append((literals, [clause, limit]))
        elif all(map(clashes.__contains__, combinations(literals, 2))):
            joined.append((literals, [clause, *map(Row, combinations(literals, 2))]))
    for literals, rows in joined:
        form.supersede([row for row in rows if row in form.rows])
        form.require(count_of(literals), exactly(1))
    return bool(joined)


def _cancel_in_balances(form: Form) -> bool:
    """In "as many arcs enter as leave", a side that is a choice is 1."""
    known = {frozenset(choice.literals) for choice in exact_choices(form)}
    balances = [row for row in form.rows if not row.when and row.is_equation and _counts_literals(row, form)]
    cancelled = False
    for row in balances:
        for sign in (1, -1):
            side = frozenset(x for x, c in row.terms if c == sign)
            if side in known and len(side) < len(row.variables):
                form.supersede([row])
                form.require(LinearForm({x: c for x, c in row.terms if c != sign}, sign), row.allowed)
                cancelled = True
                break
    return cancelled


def disjoint(candidates: list[Choice]) -> list[Choice]:
    """The choices that share no variable with an earlier one."""
    taken: set[int] = set()
    kept = []
    for choice in candidates:
        if taken.isdisjoint(choice.row.variables):
            taken.update(choice.row.variables)
            kept.append(choice)
    return kept
