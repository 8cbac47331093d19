"""Solutions as FlatZinc solvers print them."""

from collections.abc import Callable

from arcsieve.models.errors import ModelError
from arcsieve.models.expressions import Term, Variable
from arcsieve.models.formats.answers import StoredAnswer
from arcsieve.models.formats.flatzinc.program import Value
from arcsieve.models.formats.flatzinc.syntax import Tokens, Words, items_of
from arcsieve.models.formats.source import Source
from arcsieve.models.network import Network
from arcsieve.models.outputs import Output

SEPARATOR = "----------"
COMPLETE = "=========="
UNSATISFIABLE = "=====UNSATISFIABLE====="
UNKNOWN = "=====UNKNOWN====="


def solution_text(network: Network, value_of: Callable[[Term], object]) -> str:
    return "".join(_assignment(output, value_of) for output in network.outputs) + SEPARATOR


def _assignment(output: Output, value_of: Callable[[Term], object]) -> str:
    values = map(value_of, output.terms)
    text = ", ".join(("true" if value else "false" for value in values) if output.is_boolean else map(str, values))
    if output.index_sets:
        ranges = "".join(f"{indices.start}..{indices.stop - 1}, " for indices in output.index_sets)
        text = f"array{len(output.index_sets)}d({ranges}[{text}])"
    return f"{output.name} = {text};\n"


def read_answer(source: Source, network: Network) -> StoredAnswer:
    """The last solution in a solver's output. It gives values only to the variables that the model shows."""
    lines = [line.strip() for line in source.text.split("\n")]
    if UNSATISFIABLE in lines or UNKNOWN in lines:
        return StoredAnswer(None, "UNSAT" if UNSATISFIABLE in lines else "UNKNOWN")
    ends = [number for number, line in enumerate(lines) if line == SEPARATOR] or [len(lines)]
    start = ends[-2] + 1 if len(ends) > 1 else 0
    outputs = {output.name: output for output in network.outputs}
    values: dict[str, int] = {}
    for line, item in items_of(source, "\n" * start + "\n".join(lines[start : ends[-1]])):
        try:
            _take_assignment(Tokens(item, Words()), outputs, values)
        except ModelError as error:
            raise source.error(line, str(error)) from None
    return StoredAnswer(values, "OPTIMUM" if COMPLETE in lines and network.objective is not None else "SAT")


def _take_assignment(tokens: Tokens, outputs: dict[str, Output], values: dict[str, int]) -> None:
    name = tokens.name()
    if name not in outputs:
        raise ModelError(f"{name} is not an output of the model")
    tokens.expect("=")
    cells = _cells(tokens)
    tokens.expect(";")
    terms = outputs[name].terms
    if len(cells) != len(terms) or not all(isinstance(cell, int) for cell in cells):
        raise ModelError(f"{name} takes {len(terms)} integers or Booleans")
    for position, (term, cell) in enumerate(zip(terms, cells), 1):
        known = values.setdefault(term.name, int(cell)) if isinstance(term, Variable) else term
        if known != cell:
            raise ModelError(f"value {position} of {name} is {int(cell)}, but the model makes it {known}")


def _cells(tokens: Tokens) -> list[Value]:
    if tokens.peek().startswith("array"):
        tokens.take()
        tokens.expect("(")
        value = [None, *tokens.until(")", tokens.value)][-1]
    else:
        value = tokens.value()
    return value if isinstance(value, list) else [value]
