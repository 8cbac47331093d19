"""Conflicts as an explanation, whose text is a screenful for each kind of conflict."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from arcsieve.bridge.verbs.explain import limits
from arcsieve.bridge.verbs.explain.conflicts import Conflict
from arcsieve.bridge.verbs.explain.explanation import BlamedBound, Cause, Explanation, Group
from arcsieve.bridge.verbs.explain.grouping import Grouping
from arcsieve.bridge.verbs.explain.naming import pattern_of
from arcsieve.bridge.verbs.explain.subject import Edge, Part, Side, Subject
from arcsieve.models.display import counted, printable

_NOUNS = {Side.LOWER: "lower bound", Side.UPPER: "upper bound", Side.HOLES: "domain"}


def clipped(line: str) -> str:
    line = printable(line)
    half = limits.LONGEST_LINE // 2
    return line if len(line) <= limits.LONGEST_LINE else f"{line[: half - 3]} ... {line[3 - half :]}"


def quoted_lines(subject: Subject, parts: Iterable[Part]) -> list[str]:
    """The text of each line of a notebook that these are cited by."""
    cited = ((line, subject.source(part)) for part in parts if (trace := subject.trace(part)) for line in trace.lines)
    return sorted(
        {f"{line.place}: {line.text}" for line, source in cited if line.text and f"{line.place} " in f"{source} "}
    )


def _some(words: Sequence[object], most: int = limits.SHOWN_WORDS) -> str:
    return ", ".join(map(str, words[:most])) + (", ..." if len(words) > most else "")


def overview(conflicts: Sequence[Conflict], is_complete: bool) -> Explanation:
    """Its attributes are those of the first."""
    grouping = Grouping(conflicts[0].oracle.subject)
    tellings = [Telling(conflict, grouping) for conflict in conflicts]
    first, *others = (telling.explanation() for telling in tellings)
    paragraphs = list(_paragraphs(tellings)) if others else [first.text]
    if is_complete:
        paragraphs.append("There is no other independent conflict: the rest of the model has a solution.")
    elif first.constraints:
        paragraphs.append("There may be other conflicts: no solution of the rest of the model was found in the time.")
    return replace(first, others=others, complete=is_complete, text="\n\n".join(paragraphs))


def _paragraphs(tellings: Sequence["Telling"]) -> Iterator[str]:
    """Like conflicts are told in full only once."""
    subject, key = tellings[0].subject, tellings[0].grouping.key
    uses = Counter(part for telling in tellings for group in telling.groups for part in group)
    is_shared = any(n > 1 and not subject.is_natural(part) and part not in subject.premises for part, n in uses.items())
    title = "conflicts, with some constraints or bounds in common" if is_shared else "independent conflicts"
    yield f"UNSAT: there are {len(tellings):,} {title}"
    kinds: dict[Hashable, list[Telling]] = defaultdict(list)
    for telling in tellings:
        kinds[frozenset(map(key, telling.numbers))].append(telling)
    for place, (example, *like) in enumerate(kinds.values()):
        told = example.explanation().text.removeprefix("UNSAT: ") if place < limits.SHOWN_CONFLICTS else example.brief()
        yield f"{'The first' if place == 0 else 'Another'}: {told}"
        if briefs := [f"  {telling.brief()}" for telling in like[: limits.SHOWN_CHANGES]]:
            ending = ", such as:" if len(briefs) < len(like) else ":"
            yield "\n".join([f"{counted(len(like), 'more conflict')} like it{ending}", *briefs])


class Telling:
    def __init__(self, conflict: Conflict, grouping: Grouping) -> None:
        self.conflict = conflict
        self.subject = subject = conflict.oracle.subject
        self.grouping = grouping
        self.argument = argument = conflict.argument
        self.shares = argument.shares if argument else {}
        self.numbers, self.uses = conflict.shown, conflict.uses
        self.wording = replace(subject.wording, most_items=limits.SHOWN_TERMS, interest=lambda x: min(2, self.uses[x]))
        self.is_coarse = len(self._grouped(is_coarse=False)) > limits.LAYOUTS[0][0]
        self.groups = self._grouped(self.is_coarse)

    def explanation(self) -> Explanation:
        subject, conflict = self.subject, self.conflict
        origins, wording = subject.network.origins, subject.wording
        causes = [Cause(n, origins[n], wording.constraint(n), subject.source(n)) for n in conflict.numbers]
        bounds, groups = list(map(self._bound, conflict.edges)), list(map(self._group, self.groups))
        found = Explanation("UNSAT", causes, conflict.is_minimal, conflict.is_confirmed, bounds=bounds, groups=groups)
        if (argument := self.argument) is not None:
            found = replace(found, needed=argument.needed, available=argument.available, steps=argument.steps)
        for most_groups, most_members in limits.LAYOUTS:
            text = "\n".join(map(clipped, self._lines(most_groups, most_members)))
            if len(text) <= limits.MOST_CHARACTERS and text.count("\n") < limits.MOST_LINES:
                break
        return replace(found, text=text)

    def brief(self) -> str:
        """By its likeliest mistake."""
        part = min(self.groups, key=lambda group: (self.subject.is_natural(group[0]), len(group)))[0]
        totals = f"; it needs {self.argument.needed:,} and has {self.argument.available:,}" if self.argument else ""
        label = " at ".join(filter(None, [self._place(part), self.subject.source(part)]))
        return clipped(f"{label or 'a bound'}: {self._text(part)}{totals}")

    def _grouped(self, is_coarse: bool) -> list[list[Any]]:
        """A lone part goes before a crowd, as the likelier mistake. A lower bound of 0 seldom is one."""
        parts: list[Part] = [*sorted(self.conflict.edges, key=self.subject.is_natural), *self.numbers]
        sections = groupby(sorted(parts, key=self._heading), self._heading)
        groups = [group for _, section in sections for group in self.grouping.of(section, is_coarse)]
        return sorted(
            groups, key=lambda group: (self._heading(group[0]), self.subject.is_natural(group[0]), len(group))
        )

    def _heading(self, part: Part) -> tuple[int, str]:
        """With its place among the sections."""
        if self.argument is None or part not in self.shares:
            return (2, "Bounds:") if isinstance(part, Edge) else (3, "Constraints:")
        if self.shares[part].is_demand:
            return 0, f"These need {self.argument.needed:,} in all:"
        return 1, f"These allow only {self.argument.available:,}:"

    def _bound(self, edge: Edge) -> BlamedBound:
        subject, (x, side) = self.subject, edge
        value = {Side.LOWER: subject.domains[x].min, Side.UPPER: subject.domains[x].max}.get(side)
        return BlamedBound(subject.names[x], side.value, value, subject.edge_text(edge), subject.source(edge))

    def _group(self, members: list[Any]) -> Group:
        """Its patterns are of the variables that the members share with the rest, if there are any."""
        subject, first = self.subject, members[0]
        kind = "bounds" if isinstance(first, Edge) else "question" if first in subject.premises else "constraints"
        variables = [edge.variable for edge in members] if kind == "bounds" else subject.variables(members)
        shared = [x for x in variables if self.uses[x] > 1 or kind == "bounds"] or variables
        patterns = list(map(pattern_of, self.grouping.by_family(shared).values()))
        indices = members if kind == "constraints" else []
        source = self.grouping.source(first, self.is_coarse and len(members) > 1)
        group = Group(kind, len(members), self._text(first), patterns, indices, source)
        if first not in self.shares:
            return group
        amount = sum(self.shares[part].amount for part in members)
        return replace(group, needs=amount) if self.shares[first].is_demand else replace(group, allows=amount)

    def _text(self, part: Part) -> str:
        if not isinstance(part, Edge):
            return self.wording.constraint(part)
        domain = self.subject.domains[part.variable]
        is_whole = part.side is Side.HOLES or domain.size == 1 or domain.is_boolean
        return self.subject.edge_text(part) + ("" if is_whole else f", declared as {domain}")

    def _lines(self, most_groups: int, most_members: int) -> Iterator[str]:
        subject, conflict = self.subject, self.conflict
        shown = sum(number < subject.count for number in self.numbers)
        culprits = counted(shown, "constraint") + f" and {counted(len(conflict.edges), 'bound')}" * bool(conflict.edges)
        claim = f"{subject.question} is ruled out by" if subject.premises else "no assignment satisfies"
        yield f"UNSAT: {claim} {culprits}"
        for (_, heading), groups in groupby(self.groups[:most_groups], lambda members: self._heading(members[0])):
            yield from ("", heading, *(line for members in groups for line in self._entry(members, most_members)))
        if hidden := self.groups[most_groups:]:
            yield f"  and {sum(map(len, hidden)):,} more, in {counted(len(hidden), 'group')}"
        yield from ("", *self._reasoning(), "")
        if quoted := quoted_lines(subject, (members[0] for members in self.groups[:most_groups])):
            yield from (*quoted, "")
        if (count := len(conflict.numbers)) < shown:
            ending = "is minimal" if conflict.is_minimal else "may not be minimal"
            yield f"A set of {count:,} of these {shown:,} constraints is already infeasible, and {ending}."
        elif conflict.is_minimal:
            yield "The set is minimal: none of its constraints can be left out."
        else:
            yield "The set may not be minimal: a longer time limit may show that some constraints are not needed."

    def _entry(self, members: list[Any], most_members: int) -> list[str]:
        group, shares = self._group(members), [self.shares[part] for part in members if part in self.shares]
        lead = f"  {sum(share.amount for share in shares):,} from " if shares else "  "
        weights = [share.weight for share in shares]
        weighing = f"with the weights {_some(weights)}" if len(set(weights)) > 1 else ""
        if len(set(weights)) == 1 and weights[0] > 1:
            weighing = f"counted {weights[0]:,} times"
        if len(members) == 1:
            label = " at ".join(filter(None, [self._place(members[0]), group.source]))
            return [lead + ": ".join(filter(None, [label, weighing, group.example]))]
        title = counted(len(members), _NOUNS[members[0].side] if group.kind == "bounds" else "constraint")
        if not (each := {share.amount // share.weight for share in shares}) <= {0, 1}:
            title += f" ({min(each):,} each)" if len(each) == 1 else f" ({min(each):,} to {max(each):,} each)"
        title += f" at {group.source}" if group.source else ""
        title += f" on {_some(group.variables)}" if group.variables else ""
        shown = members if len(members) <= most_members else members[:1]
        heading = ", ".join(filter(None, [title, weighing, "such as" if shown != members else ""]))
        listed = (": ".join(filter(None, [self._place(part), self._text(part)])) for part in shown)
        return [f"{lead}{heading}:", *(f"      {line}" for line in listed)]

    def _place(self, part: Part) -> str:
        return "" if isinstance(part, Edge) else self.subject.place(part)

    def _reasoning(self) -> list[str]:
        if self.argument is None:
            families = self.grouping.by_family(x for x, uses in sorted(self.uses.items()) if uses > 1).values()
            words = [name for names in families for name in names]
            if len(words) > limits.SHOWN_NAMES:
                words = [f"{pattern_of(names)} ({len(names):,})" for names in sorted(families, key=len, reverse=True)]
            return [f"The variables that they share: {_some(words, limits.SHOWN_NAMES) or 'none'}"]
        if self.shares:
            return [f"Added up, they need {self.argument.needed:,} and allow {self.argument.available:,}."]
        steps, half = list(self.argument.steps), limits.SHOWN_STEPS // 2
        if len(steps) > limits.SHOWN_STEPS + 1:
            steps[half:-half] = [f"... {len(steps) - 2 * half} more steps"]
        return ["It follows that:", *(f"  {step}" for step in steps)]
