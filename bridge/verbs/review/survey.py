"""A model as `review` sees it: its rows, its families of variables and of constraints, and how to cite them."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np

from arcsieve.bridge.verbs.explain import naming
from arcsieve.bridge.verbs.explain.grouping import Grouping
from arcsieve.bridge.verbs.explain.subject import Subject
from arcsieve.bridge.verbs.review import limits
from arcsieve.bridge.verbs.review.rows import OPEN, Rows, rows_of
from arcsieve.models.blocks.checking import doubtful_rows
from arcsieve.models.blocks.ragged import Ragged
from arcsieve.models.blocks.sequences import Origins
from arcsieve.models.evaluator import holds
from arcsieve.models.network import Network
from arcsieve.native.structures.arrays import grouped, scrambled

EASED = "an eased constraint"
_DIGITS_AS_ZERO = str.maketrans("123456789", "000000000")
_UNNAMED = ("#", naming.ANYTHING)


class Survey:
    def __init__(self, network: Network) -> None:
        """The network has no assumptions."""
        self.network = network
        self.subject = Subject(network)
        self.names = self.subject.names
        self.bounds = network.bounds
        self.count = len(self.names)
        self.rows = rows_of(self.subject)
        least, most = self.rows.span(self.bounds.low, self.bounds.high)
        self.is_idle = self.rows.is_linear & (self.rows.low <= least) & (most <= self.rows.high)
        """For each constraint, whether the bounds of its variables imply it."""
        self._wording = replace(self.subject.wording, most_items=limits.SHOWN_TERMS)
        self._labels = [name.removesuffix(f"#{x}") or name for x, name in enumerate(self.names)]
        """Without the number that a name gets if it is taken."""
        self.patterns = self._name_families()
        """Of each variable's name."""
        self.constraint_family = self._constraint_families()
        """Like constraints have the same number here."""
        self.constraints = groups(self.constraint_family)
        self.variable_family, self.siblings = self._variable_families()
        """Like variables have the same number. Siblings need only come from one line, or have like names."""
        self.variables = self.unfixed(self.variable_family)

    def unfixed(self, families: np.ndarray) -> list[np.ndarray]:
        """The members of each family, unless they are fixed."""
        return [some for some in groups(families) if self.bounds.size[some[0]] > 1]

    @cached_property
    def uses(self) -> Ragged:
        """The constraints on each variable, in order."""
        scopes = self.rows.scopes()
        places = grouped(scopes.values, self.count)
        return places.with_values(scopes.owners[places.values])

    def _name_families(self) -> list[naming.Tokens]:
        """Names that differ only in their numbers are looked at once."""
        kinds = numbered(
            zip((name.translate(_DIGITS_AS_ZERO) for name in self._labels), self.bounds.is_boolean.tolist())
        )
        firsts = np.unique(kinds, return_index=True)[1].tolist()
        found = naming.families([self._labels[x] for x in firsts], [self.network.domains[x] for x in firsts])
        return [found[kind] for kind in kinds.tolist()]

    def _constraint_families(self) -> np.ndarray:
        """Arrays sort the constraints into kinds, and one of each kind is then grouped as `explain` would.

        The spacing of a constraint's variables tells a grid's rows from its columns, unless it is irregular.
        """
        sources = list(map(self.network.sources.of_constraint, range(len(self.rows))))
        scopes, families = self.rows.scopes(), numbered(self.patterns)
        spacing = scopes.values - scopes.values[scopes.starts[scopes.owners]]
        likes = np.sort(families[scopes.values] + self.count * scopes.owners)
        are_distinct = np.diff(likes, prepend=-1) != 0
        shapes = mixed(numbered(sources), self._shapes())
        for terms in (mixed(families[scopes.values], spacing), mixed(likes % max(1, self.count)) * are_distinct):
            _, firsts, kinds = np.unique(mixed(shapes, scopes.sums(terms)), return_index=True, return_inverse=True)
            if scopes.lengths[firsts].sum() <= limits.MOST_SAMPLED_TERMS:
                break
        sample = self.network.hard_part().with_only(firsts)
        for place, number in enumerate(firsts.tolist()):
            sample.sources.note(self.subject.trace(number), 0, place + 1)
        grouping = Grouping(Subject(sample))
        keys = numbered((sources[number], grouping.key(place)) for place, number in enumerate(firsts.tolist()))
        return numbered(keys[kinds].tolist())

    def _shapes(self) -> np.ndarray:
        """Equal for constraints with the same type, name and signs, whatever their variables and their numbers."""
        rows, trees, origins = self.rows, self.network.trees, self.network.origins
        kinds = np.zeros(len(rows), np.int64)
        for kind, block in enumerate(self.network.blocks):
            kinds[block.numbers] = ~kind
        kinds[list(trees)] = numbered(getattr(tree, "operator", type(tree)) for tree in trees.values())
        if not isinstance(origins, Origins) or origins.names is not None or origins.texts:
            kinds = mixed(kinds, numbered(origin.translate(_DIGITS_AS_ZERO) for origin in origins))
        ends = rows.low == -OPEN, rows.high == OPEN, rows.low == rows.high
        signs = (
            rows.has_both_signs,
            rows.variables.any(rows.coefficients.values < 0),
            rows.when.sums(rows.when.values < 0),
        )
        return mixed(kinds, *ends, *signs, rows.when.lengths, rows.variables.lengths.clip(max=2))

    def _variable_families(self) -> tuple[np.ndarray, np.ndarray]:
        """Siblings are told apart by the first word of their names or, without a line, by their first constraint."""
        first_uses = np.append(self.constraint_family[self.uses.values], -1)[self.uses.starts[:-1]]
        roles = np.where(self.uses.lengths > 0, first_uses, -1).tolist()
        sources = map(self.network.sources.of_variable, range(self.count))
        siblings: list[Hashable] = []
        details: list[Hashable] = []
        for source, pattern, role in zip(sources, self.patterns, roles):
            siblings.append(source or (role if pattern == _UNNAMED else pattern))
            details.append(pattern[:-1][:1] if source else role)
        kinds = numbered(zip(siblings, self.bounds.is_boolean.tolist(), (self.bounds.size == 1).tolist()))
        return numbered(zip(kinds.tolist(), details)), kinds

    def broken_by(self, values: Sequence[int]) -> np.ndarray:
        """The numbers of the constraints that fail."""
        network = self.network
        doubtful = network.numbered(np.array(doubtful_rows(network.blocks, np.array(values, np.int64)), np.int64))
        failing = [number for number, tree in (*doubtful, *network.trees.items()) if not holds(tree, values)]
        return np.sort(np.array(failing, np.int64))

    def replacing(self, numbers: np.ndarray, rows: Rows | None = None) -> Network:
        """The model without these constraints, and with these rows."""
        added = self.rows.take(numbers[:0]) if rows is None else rows
        return self.network.with_only_and(np.setdiff1d(self.rows.numbers, numbers), added.as_block(), EASED)

    def source(self, number: int) -> str | None:
        return self.network.sources.of_constraint(int(number))

    def declaration(self, x: int) -> str | None:
        return self.network.sources.of_variable(int(x))

    def is_identified(self, x: int) -> bool:
        """Whether it has a name or a line."""
        return self.patterns[x] != _UNNAMED or self.declaration(x) is not None

    def text(self, number: int) -> str:
        text = shortened(self._wording.constraint(int(number)))
        return "true" if text == "1" else text  # which is how CP-SAT stores add(True)

    def cited(self, number: int) -> str:
        return f"`{self.text(number)}` ({self.subject.citation(int(number))})"

    def quoted(self, number: int) -> str:
        """For a message that comes with this constraint's line."""
        return f"`{self.text(number)}`" if self.source(number) else self.cited(number)

    def title(self, numbers: np.ndarray) -> str:
        """Of a family of constraints."""
        first = f"{self.subject.place(int(numbers[0]))}: {self.text(numbers[0])}"
        return first if len(numbers) == 1 else f"{len(numbers):,} like {first}"

    def named(self, variables: Iterable[int]) -> list[str]:
        return [self.names[x] for x in variables]

    def assigned(self, variables: Iterable[int], values: Sequence[int] | Mapping[int, int]) -> str:
        return listed([f"{self.names[x]} = {values[x]}" for x in variables])

    def pattern(self, variables: Sequence[int] | np.ndarray) -> str:
        """Their names, with a star where they differ. Variables without names are known by their numbers."""
        alike: dict[naming.Tokens, list[str]] = {}
        for x in variables:
            alike.setdefault(self.patterns[x], []).append(self._labels[x])
        patterns = [
            f"{names[0]} to {names[-1]}" if family == _UNNAMED and len(names) > 1 else naming.pattern_of(names)
            for family, names in alike.items()
        ]
        return shortened(listed(patterns))


def numbered(keys: Iterable[Hashable]) -> np.ndarray:
    """Equal keys get equal numbers, which count from 0 in the order of appearance."""
    numbers: dict[Hashable, int] = {}
    return np.fromiter((numbers.setdefault(key, len(numbers)) for key in keys), np.int64)


def groups(keys: np.ndarray) -> list[np.ndarray]:
    """The positions of each key, by increasing key."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []


def mixed(*columns: np.ndarray) -> np.ndarray:
    """A hash of each row of these columns. Sums of hashes stand for multisets."""
    return reduce(lambda state, column: scrambled(state + column), columns, np.zeros(len(columns[0]), np.int64))


def listed(words: Sequence[str]) -> str:
    hidden = len(words) - limits.SHOWN_ITEMS
    return ", ".join(words[: limits.SHOWN_ITEMS]) + (f" and {hidden:,} more" if hidden > 0 else "")


def shortened(text: str, most: int = limits.LONGEST_TEXT) -> str:
    """The end is kept, since it has a constraint's right-hand side."""
    tail = most // 4
    return text if len(text) <= most else f"{text[: most - tail - 5]} ... {text[-tail:]}"
