"""Makes the repaired model, verifies the solution on it, and tells the changes."""

from collections.abc import Iterator
from dataclasses import replace

from arcsieve.bridge.verbs.explain.bounds import widened
from arcsieve.bridge.verbs.explain.grouping import Grouping
from arcsieve.bridge.verbs.explain.limits import SHOWN_TERMS
from arcsieve.bridge.verbs.explain.rows import sides_of
from arcsieve.bridge.verbs.explain.subject import Edge, Subject
from arcsieve.bridge.verbs.explain.telling import clipped
from arcsieve.bridge.verbs.repair import limits
from arcsieve.bridge.verbs.repair.elastic import Fix
from arcsieve.bridge.verbs.repair.levers import Lever
from arcsieve.bridge.verbs.repair.remedy import Change, Repair
from arcsieve.models.blocks.rows import enforced
from arcsieve.models.display import counted
from arcsieve.models.domain import Domain
from arcsieve.models.errors import BackendError
from arcsieve.models.evaluator import holds, violations
from arcsieve.models.expressions import Member, Term, apply
from arcsieve.models.result import Solution
from arcsieve.models.wording import Wording, is_worded_backwards

_INT64 = Domain.between(1 - 2**63, 2**63 - 1)


def repair_of(subject: Subject, fix: Fix, status: str) -> Repair:
    """Its text is the list of changes. In its network, the constraints that moved come last."""
    distances = {lever.part: abs(shift) for lever, shift in fix.shifts.items()}
    network = subject.network.with_only(number for number in range(subject.count) if number not in distances)
    network = network.with_domains(widened(subject, distances))
    for lever, shift in fix.shifts.items():
        if lever.moves and not isinstance(lever.part, Edge):
            network.post(_moved(lever, shift), subject.network.origins[lever.part])
    # The repair may have dropped the condition under which the objective has a value.
    if (objective := subject.original.objective) and holds(apply("eq", objective.cost, objective.cost), fix.values):
        network = network.with_objective(replace(objective, cutoff=None))
    for violation in violations(network, fix.values):
        raise BackendError(f"the solution of the repaired model is wrong: {violation}")
    changes = [_change(subject.wording, lever, shift) for lever, shift in fix.shifts.items()]
    text = "\n".join(map(clipped, _lines(subject, fix)))
    return Repair(status, changes, Solution(network, fix.values), network, text=text)


def _moved(lever: Lever, shift: int) -> Term:
    """An equation stays one, with another right-hand side. A range gets wider."""
    if lever.allowed is None:
        return lever.eased(shift)
    allowed = lever.allowed.affine(1, shift)
    if allowed.size > 1:
        allowed = Domain.between(min(allowed.min, lever.allowed.min), max(allowed.max, lever.allowed.max))
    return enforced(Member(lever.total, allowed & _INT64), lever.when, lever.subject.network.variable)


def _change(wording: Wording, lever: Lever, shift: int) -> Change:
    subject, part = lever.subject, lever.part
    if isinstance(part, Edge):
        name, domain = subject.names[part.variable], subject.domains[part.variable]
        origin, wider = f"the {part.side.value} bound of {name}", widened(subject, {part: abs(shift)})[part.variable]
        return Change("bound", None, name, shift, origin, str(domain), str(wider), subject.source(part))
    dropped = Change(
        "drop", part, None, None, subject.place(part), wording.constraint(part), None, subject.source(part)
    )
    if not lever.moves:
        return dropped
    ends = [-sign * excess.offset for sign, excess in sides_of(lever.terms, lever.allowed)] if lever.allowed else []
    is_turned = len(set(ends)) == 1 and is_worded_backwards(list(lever.terms.values()), ends[0], len(ends) == 2)
    return replace(
        dropped, kind="move", amount=-shift if is_turned else shift, after=wording.term(_moved(lever, shift))
    )


def _lines(subject: Subject, fix: Fix) -> Iterator[str]:
    wording = replace(subject.wording, most_items=SHOWN_TERMS, interest=lambda x: int(fix.values[x] != 0))
    change_of = {lever.part: _change(wording, lever, shift) for lever, shift in fix.shifts.items()}
    groups = [[change_of[part] for part in group] for group in Grouping(subject).of(change_of)]
    for changes in groups[: limits.SHOWN_GROUPS]:
        if len(changes) <= limits.SHOWN_CHANGES:
            yield from (f"  {change}" for change in changes)
            continue
        distance = sum(abs(change.amount or 0) for change in changes)
        like = counted(len(changes), "like bound" if changes[0].variable else "like constraint")
        yield f"  move {like} by {distance:,} in all, such as:" if distance else f"  drop {like}, such as:"
        yield f"      {changes[0]}"
    if hidden := groups[limits.SHOWN_GROUPS :]:
        yield f"  and {counted(sum(map(len, hidden)), 'other change')}"
