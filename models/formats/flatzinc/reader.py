"""Makes a network of a FlatZinc file."""

from itertools import product

import numpy as np

from arcsieve.models.blocks.ragged import Ragged
from arcsieve.models.blocks.sequences import Origins
from arcsieve.models.blocks.variables import Declared, spelled
from arcsieve.models.domain import BOOLEAN, LIMIT, Domain
from arcsieve.models.errors import ModelError, UnsupportedError, at_place
from arcsieve.models.formats.flatzinc import document, text
from arcsieve.models.formats.flatzinc.calls import statements_of
from arcsieve.models.formats.flatzinc.parameters import integer, integers
from arcsieve.models.formats.flatzinc.program import BoolVar, Constraint, Program, Shown, Var
from arcsieve.models.formats.flatzinc.search import hints_in, strategies_in
from arcsieve.models.formats.flatzinc.statements import Statements
from arcsieve.models.formats.source import Source, plain_name
from arcsieve.models.network import Network
from arcsieve.models.outputs import Output
from arcsieve.models.runtime import limits
from arcsieve.models.unbounded import narrowed, unbounded_variables

COMPILERS_NAME = "X_INTRODUCED_"


def read(source: Source) -> Network:
    program = _parsed(source)
    limits.enforce("variables", len(program.variables), source.name)
    declared, domains = _declared(program)
    statements = _statements(program, declared, domains)
    edges = Ragged.of([domain.edges for domain in domains])
    network = Network.of_blocks(declared, edges, statements.blocks(), statements.trees, _origins(program, statements))
    network.is_flatzinc = True
    network = narrowed(network)
    _refuse_overflow(network)
    if program.goal == "minimize":
        network.minimize(integer(program.objective))
    elif program.goal == "maximize":
        network.maximize(integer(program.objective))
    network.outputs = tuple(map(_output, program.shown))
    return network.with_hints(hints_in(program.search)).with_strategies(strategies_in(program.search))


def _parsed(source: Source) -> Program:
    content = source.text
    if plain_name(source.name).endswith(".json") or content.lstrip().startswith("{"):
        return document.parse(source)
    return text.parse(source, content)


def _declared(program: Program) -> tuple[Declared, list[Domain]]:
    """The network's variables. This gives each of the file's its `term`."""
    booleans_of = _take_out_conversions(program)
    own = [variable for variable in program.variables if variable not in booleans_of]
    names = _cell_names(program.shown)
    declared = Declared(spelled([names.get(variable, variable.name) for variable in own]))
    for x, variable in enumerate(own):
        variable.term = declared.variable(x)
    for variable, boolean in booleans_of.items():
        variable.term = boolean.term
    return declared, [variable.domain for variable in own]


def _take_out_conversions(program: Program) -> dict[Var, Var]:
    """A Boolean is 0 or 1 here, so the integer that the compiler makes for `bool2int` is the Boolean itself."""
    shown = {value for output in program.shown for value in output.values}
    booleans_of: dict[Var, Var] = {}

    def is_taken_out(constraint: Constraint) -> bool:
        match constraint.arguments:
            case [BoolVar() as boolean, Var(is_introduced=True) as number] if type(number) is Var:
                if number.domain == BOOLEAN and number not in shown:
                    return booleans_of.setdefault(number, boolean) is boolean
        return False

    program.constraints = [c for c in program.constraints if c.predicate != "bool2int" or not is_taken_out(c)]
    return booleans_of


def _cell_names(shown: list[Shown]) -> dict[Var, str]:
    """The compiler numbers the cells of the user's arrays. They get their names back, such as `x[2,3]`."""
    names: dict[Var, str] = {}
    arrays = [output for output in shown if output.index_sets and not output.name.startswith(COMPILERS_NAME)]
    for name, values, index_sets in arrays:
        for value, indices in zip(values, product(*index_sets)):
            if isinstance(value, Var) and value.name.startswith(COMPILERS_NAME):
                names.setdefault(value, f"{name}[{','.join(map(str, indices))}]")
    return names


def _statements(program: Program, declared: Declared, domains: list[Domain]) -> Statements:
    statements = Statements(declared.variable)
    for number, constraint in enumerate(program.constraints):
        try:
            for statement, when in statements_of(constraint, domains):
                statements.post(statement, when, number)
        except ModelError as error:
            raise at_place(f"{program.place_prefix}{constraint.place}", error) from None
    return statements


def _origins(program: Program, statements: Statements) -> Origins:
    sources = np.array(statements.sources, np.int64)
    places = np.array([constraint.place for constraint in program.constraints], np.int64)
    labels = [constraint.label for constraint in program.constraints]
    return Origins(program.place_prefix, places[sources], spelled(labels).take(sources) if any(labels) else None)


def _refuse_overflow(network: Network) -> None:
    """The open end of a row is the end of 64 bits, so a sum that could pass it would be misjudged."""
    rows = network.blocks.linear
    magnitudes = network.bounds.magnitude
    magnitudes[unbounded_variables(network)] = 0  # the lowering looks at those, once they are in a box
    reach = np.abs(rows.coefficients.values.astype(float)) * magnitudes[rows.variables.values]
    for number in rows.numbers[rows.variables.sums(reach) > 1.5 * LIMIT].tolist():
        cause = "its arithmetic could overflow 64 bits; use smaller domains or coefficients"
        raise UnsupportedError(f"{network.origins[number]}: {cause}")


def _output(shown: Shown) -> Output:
    is_boolean = all(isinstance(value, BoolVar | bool) for value in shown.values)
    return Output(shown.name, integers(shown.values), shown.index_sets, is_boolean)
