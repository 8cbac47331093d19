"""FlatZinc's predicates, written naively from MiniZinc's reference manual, and random calls of them.

A signature has a letter for each parameter: i and b for an integer and a Boolean, c for a constant and s for a set. A
capital is an array.
"""

import json
import math
import operator
from dataclasses import dataclass
from itertools import combinations, product

COMPARISONS = {name: getattr(operator, name) for name in ("eq", "ne", "le", "lt", "ge", "gt")}


def quotient(a, b):
    return math.trunc(a / b) if b else None


def power(a, b):
    return a**b if b >= 0 else quotient(1, a**-b)


def element(index, items, result):
    return 1 <= index <= len(items) and items[index - 1] == result


def linear(compare):
    return lambda factors, terms, right: compare(sum(map(operator.mul, factors, terms)), right)


def distinct(values, exempt=()):
    return all(a != b or a in exempt for a, b in combinations(values, 2))


def table(values, cells):
    return any(cells[start : start + len(values)] == values for start in range(0, len(cells), len(values)))


def regular(word, states, letters, heads, state, finals):
    letters = list(range(1, letters + 1)) if isinstance(letters, int) else sorted(letters)
    for letter in word:
        if state == 0 or letter not in letters:
            return False
        state = heads[(state - 1) * len(letters) + letters.index(letter)]
    return state != 0 and state in finals


def inverse(f, g, first_of_f=1, first_of_g=1):
    return set(enumerate(f, first_of_f)) == {(value, index) for index, value in enumerate(g, first_of_g)}


def subcircuit(successors, first=1):
    following = dict(enumerate(successors, first))
    if sorted(successors) != sorted(following):
        return False
    visited = {node for node in following if following[node] != node}
    tour = set()
    node = min(visited, default=None)
    while visited and node not in tour:
        tour.add(node)
        node = following[node]
    return tour == visited


def cumulative(starts, lengths, heights, capacity, present=None):
    tasks = list(zip(starts, lengths, heights, present or [True] * len(starts)))
    return all(sum(h for s, d, h, p in tasks if p and s <= t < s + d) <= capacity for t in range(-5, 10))


def apart(is_strict, *dimensions, present=None):
    """Each dimension is its starts and its lengths."""
    boxes = list(zip(*(zip(*dimension) for dimension in dimensions)))
    boxes = [box for box, is_there in zip(boxes, present or [True] * len(boxes)) if is_there]
    boxes = [box for box in boxes if is_strict or all(length for _, length in box)]
    return all(any(s + d <= t or t + e <= s for (s, d), (t, e) in zip(a, b)) for a, b in combinations(boxes, 2))


def disjunctive(is_strict):
    return lambda s, d, present=None: min(d) >= 0 and apart(is_strict, (s, d), present=present)


BUILTINS = {
    **{f"int_{name}": ("ii", compare) for name, compare in COMPARISONS.items()},
    **{f"bool_{name}": ("bb", compare) for name, compare in COMPARISONS.items()},
    **{f"int_lin_{name}": ("CIc", linear(compare)) for name, compare in COMPARISONS.items()},
    **{f"bool_lin_{name}": ("CBi", linear(compare)) for name, compare in COMPARISONS.items()},
    "int_plus": ("iii", lambda a, b, c: a + b == c),
    "int_minus": ("iii", lambda a, b, c: a - b == c),
    "int_negate": ("ii", lambda a, b: -a == b),
    "int_abs": ("ii", lambda a, b: abs(a) == b),
    "int_times": ("iii", lambda a, b, c: a * b == c),
    "int_div": ("iii", lambda a, b, c: quotient(a, b) == c),
    "int_mod": ("iii", lambda a, b, c: b != 0 and a - b * quotient(a, b) == c),
    "int_min": ("iii", lambda a, b, c: min(a, b) == c),
    "int_max": ("iii", lambda a, b, c: max(a, b) == c),
    "int_pow": ("iii", lambda a, b, c: power(a, b) == c),
    "int_pow_fixed": ("ici", lambda a, b, c: power(a, b) == c),
    "set_in": ("is", lambda a, values: a in values),
    "array_int_minimum": ("iI", lambda m, values: m == min(values)),
    "array_int_maximum": ("iI", lambda m, values: m == max(values)),
    "array_int_element": ("iCi", element),
    "array_var_int_element": ("iIi", element),
    "array_var_int_element_nonshifted": ("iIi", element),
    "array_bool_element": ("iBb", element),
    "array_var_bool_element": ("iBb", element),
    "array_var_bool_element_nonshifted": ("iBb", element),
    "bool2int": ("bi", operator.eq),
    "bool_not": ("bb", operator.ne),
    "bool_xor": ("bb", operator.ne),
    "bool_and": ("bb", operator.and_),
    "bool_or": ("bb", operator.or_),
    "bool_clause": ("BB", lambda true, false: any(true) or not all(false)),
    "array_bool_and": ("B", all),
    "array_bool_or": ("B", any),
    "array_bool_xor": ("B", lambda values: sum(values) % 2 == 1),
}
GLOBALS = {
    "all_different_int": ("I", distinct),
    "alldifferent_except_0": ("I", lambda values: distinct(values, {0})),
    "alldifferent_except": ("Is", distinct),
    "table_int": ("IT", table),
    "table_bool": ("BT", table),
    "regular": ("I22H1s", regular),
    "regular_set": ("I2lH1s", regular),
    "inverse": ("II", inverse),
    "inverse_from": ("IIcc", inverse),
    "circuit": ("I", lambda x: subcircuit(x) and all(head != tail for tail, head in enumerate(x, 1))),
    "subcircuit": ("I", subcircuit),
    "subcircuit_from": ("Ic", subcircuit),
    "nvalue": ("iI", lambda count, values: count == len(set(values))),
    "lex_less_int": ("IJ", operator.lt),
    "lex_lesseq_int": ("IJ", operator.le),
    "lex_less_bool": ("BB", operator.lt),
    "lex_lesseq_bool": ("BB", operator.le),
    "cumulative": ("IIIi", cumulative),
    "cumulative_optional": ("IIIiB", cumulative),
    "disjunctive": ("II", disjunctive(False)),
    "disjunctive_strict": ("II", disjunctive(True)),
    "disjunctive_optional": ("IIB", disjunctive(False)),
    "disjunctive_strict_optional": ("IIB", disjunctive(True)),
    "diffn": ("IIII", lambda x, y, dx, dy: apart(True, (x, dx), (y, dy))),
    "diffn_nonstrict": ("IIII", lambda x, y, dx, dy: apart(False, (x, dx), (y, dy))),
}
DEFINITIONS = BUILTINS | GLOBALS


@dataclass
class RandomCall:
    """On three integers and three Booleans, which the arguments repeat and mix with constants."""

    predicate: str
    domains: dict
    arguments: list

    @classmethod
    def of(cls, rng, predicate, signature):
        domains = {name: sorted(rng.sample(range(-2, 4), rng.choice([2, 3, 4]))) for name in "xyz"}
        domains |= {name: [False, True] for name in "pqr"}
        length = rng.choice([1, 2, 2, 3])

        def argument(kind):
            match kind:
                case "i":
                    return rng.choice(["x", "y", "z", "x", "y", "z", rng.randint(-1, 3)])
                case "b":
                    return rng.choice(["p", "q", "r", "p", "q", "r", False, True])
                case "c":
                    return rng.randint(-2, 3)
                case "s":
                    return set(rng.sample(range(-1, 4), rng.randint(0, 4)))
                case "J":  # of a length of its own
                    return [argument("i") for _ in range(rng.randint(0, 3))]
                case "T":  # three rows
                    return [rng.randint(0, 1) for _ in range(3 * length)]
                case "H":  # the transitions of two states on two letters
                    return [rng.choice([0, 1, 1, 2, 2]) for _ in range(4)]
                case "l":
                    return {0, 1}
                case "1" | "2":
                    return int(kind)
            return [argument(kind.lower()) for _ in range(length)]

        arguments = list(map(argument, signature))
        used = {cell for given in arguments for cell in (given if isinstance(given, list) else [str(given)])}
        return cls(predicate, {name: values for name, values in domains.items() if name in used | {"x"}}, arguments)

    def solutions(self, holds):
        def value(given, values):
            if isinstance(given, list):
                return [value(cell, values) for cell in given]
            return values[given] if isinstance(given, str) else given

        rows = product(*self.domains.values())
        return {tuple(map(int, row)) for row in rows if holds(*value(self.arguments, dict(zip(self.domains, row))))}

    def as_text(self):
        def spelled(given):
            if isinstance(given, list | set):
                brackets = "[%s]" if isinstance(given, list) else "{%s}"
                return brackets % ",".join(map(spelled, given))
            return str(given).lower()

        lines = [f"var {'bool' if name in 'pqr' else spelled(set(d))}: {name};" for name, d in self.domains.items()]
        call = f"constraint {self.predicate}({','.join(map(spelled, self.arguments))});"
        return "\n".join([*lines, call, "solve satisfy;"])

    def as_json(self):
        def ranges(values):
            return [[value, value] for value in sorted(values)]

        variables = {
            name: {"type": "bool"} if name in "pqr" else {"type": "int", "domain": ranges(values)}
            for name, values in self.domains.items()
        }
        arguments = [{"set": ranges(given)} if isinstance(given, set) else given for given in self.arguments]
        constraints = [{"id": self.predicate, "args": arguments}]
        return json.dumps({"variables": variables, "constraints": constraints, "solve": {"method": "satisfy"}})
