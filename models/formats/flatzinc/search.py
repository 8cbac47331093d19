"""The annotations of a solve item: searches become CP-SAT's strategies, and warm starts become hints."""

from collections.abc import Iterator, Sequence

from arcsieve.models.formats.flatzinc.program import Call, Value, Var
from arcsieve.models.strategies import Strategy

_VARIABLE_CHOICES = {
    "first_fail": "CHOOSE_MIN_DOMAIN_SIZE",
    "most_constrained": "CHOOSE_MIN_DOMAIN_SIZE",
    "dom_w_deg": "CHOOSE_MIN_DOMAIN_SIZE",
    "anti_first_fail": "CHOOSE_MAX_DOMAIN_SIZE",
    "smallest": "CHOOSE_LOWEST_MIN",
    "largest": "CHOOSE_HIGHEST_MAX",
}
_VALUE_CHOICES = {
    "indomain_max": "SELECT_MAX_VALUE",
    "indomain_split": "SELECT_LOWER_HALF",
    "indomain_interval": "SELECT_LOWER_HALF",
    "indomain_middle": "SELECT_LOWER_HALF",
    "indomain_median": "SELECT_LOWER_HALF",
    "indomain_reverse_split": "SELECT_UPPER_HALF",
    "outdomain_min": "SELECT_MAX_VALUE",
}
"""Where CP-SAT has no such choice, the nearest. Any other takes the first variable, and its smallest value."""


def strategies_in(annotations: Sequence[Value]) -> Iterator[Strategy]:
    for annotation in _flattened(annotations):
        match annotation:
            case Call("int_search" | "bool_search", (list(cells), Call(variable_choice), Call(value_choice), *_)):
                variables = tuple(cell.term.index for cell in cells if isinstance(cell, Var))
                if variables:
                    yield Strategy(
                        variables,
                        _VARIABLE_CHOICES.get(variable_choice, "CHOOSE_FIRST"),
                        _VALUE_CHOICES.get(value_choice, "SELECT_MIN_VALUE"),
                    )


def hints_in(annotations: Sequence[Value]) -> dict[int, int]:
    """Of two values for one variable, the first counts."""
    hints: dict[int, int] = {}
    for annotation in _flattened(annotations):
        match annotation:
            case Call("warm_start" | "warm_start_int" | "warm_start_bool", (list(cells), list(values))):
                for cell, value in zip(cells, values):
                    if isinstance(cell, Var) and isinstance(value, int):
                        hints.setdefault(cell.term.index, int(value))
    return hints


def _flattened(annotations: Sequence[Value]) -> Iterator[Value]:
    for annotation in annotations:
        match annotation:
            case Call("seq_search" | "warm_start_array", (list(members),)):
                yield from _flattened(members)
            case _:
                yield annotation
