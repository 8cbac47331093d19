"""Solution files: our JSON, an XCSP3 instantiation, a CP-SAT response, another solver's output, or bare values."""

import re
from collections.abc import Mapping
from typing import Any

from arcsieve.models.display import without_colour
from arcsieve.models.errors import ModelError
from arcsieve.models.formats.answers import StoredAnswer, answer_of_json, answer_of_response
from arcsieve.models.formats.source import Source, plain_name
from arcsieve.models.formats.xcsp3 import syntax
from arcsieve.models.formats.xcsp3.markup import parse_xml
from arcsieve.models.formats.xcsp3.writer import array_sizes, identifiers
from arcsieve.models.network import Network
from arcsieve.models.result import values_in_order

_FLATZINC_OUTPUT = re.compile(r"^\s*(\w+\s*=|=====|-----)", re.MULTILINE)
_NUMBER = re.compile(r"[+-]?[0-9]{1,30}(\.[0-9]*)?([eE][+-]?[0-9]+)?")
_AUXILIARY = re.compile(r"aux_+[0-9]+|#[0-9]+_*")


def read_solution(
    source: Source, network: Network, has_auxiliaries: bool = False, defaults: Mapping[str, int] | None = None
) -> list[int]:
    """One value for each variable. `has_auxiliaries` allows those that writing the network to a file may have added.

    A solution that names its variables may leave out those that have `defaults`.
    """
    given = read_answer(source, network).solution
    if defaults and isinstance(given, Mapping):
        given = {**defaults, **given}
    try:
        if given is None:
            raise ModelError("it holds no solution")
        return values_in_order(network, _without_auxiliaries(given, network) if has_auxiliaries else given)
    except ModelError as error:
        raise ModelError(f"{source.name}: {error}") from None


def read_answer(source: Source, network: Network) -> StoredAnswer:
    """With the status and the bound, where the file has them. Its solution may leave variables out."""
    answer = _parsed(source, network)
    if not isinstance(answer.solution, Mapping):
        return answer
    own_name = dict(zip(identifiers(network), network.names))
    renamed = {name if name in network else own_name.get(name, name): value for name, value in answer.solution.items()}
    return answer._replace(solution=renamed)


def _parsed(source: Source, network: Network) -> StoredAnswer:
    source.refuse_if_empty()
    text = without_colour(source.text)
    if text.lstrip().startswith(("{", "[")):
        return answer_of_json(source.json(), network, source.name)
    if network.outputs and _FLATZINC_OUTPUT.search(text):
        from arcsieve.models.formats.flatzinc import solutions

        return solutions.read_answer(source, network)
    if "<instantiation" in text:
        return StoredAnswer(_instantiation(source.name, text, network))
    if re.search(r"^\s*(v\s|SAT\s*$)", text, re.MULTILINE):
        true = read_true_variables(source)
        return StoredAnswer([int(number in true) for number in range(1, 1 + max([len(network.domains), *true]))])
    words = text.split()
    if words and all(map(_NUMBER.fullmatch, words)):
        return StoredAnswer(list(map(_number_or_symbol, words)))
    return answer_of_response(_response(source))


def _number_or_symbol(word: str) -> int | float | str:
    if not _NUMBER.fullmatch(word):
        return word
    return int(word) if syntax.INTEGER.fullmatch(word) else float(word)


def _without_auxiliaries(given: Any, network: Network) -> Any:
    if not isinstance(given, Mapping):
        return given[: len(network.domains)]
    return {name: value for name, value in given.items() if name in network or not _AUXILIARY.fullmatch(name)}


def read_true_variables(source: Source) -> set[int]:
    """From the `v` lines of the SAT competition or the MaxSAT evaluation, or from MiniSat's."""
    source.refuse_if_empty()
    lines = [(number, line.split()) for number, line in enumerate(source.text.split("\n"), 1) if line.strip()]
    is_max_sat = any(words[0] == "o" for _, words in lines)
    listed = [
        (number, word)
        for number, words in lines
        if words[0] not in ("c", "s", "o", "SAT")
        for word in words[words[0] == "v" :]
    ]
    if is_max_sat and len(listed) == 1 and set(listed[0][1]) <= {"0", "1"}:
        return {variable for variable, bit in enumerate(listed[0][1], 1) if bit == "1"}
    for number, word in listed:
        if not syntax.INTEGER.fullmatch(word) or len(word) > 8 + word.startswith("-"):
            raise source.error(number, f"expected a literal, not '{word[:20]}'")
    if not listed or not (is_max_sat or listed[-1][1] == "0"):
        raise ModelError(f"{source.name}: it holds no model that ends in 0")
    return {int(word) for _, word in listed if int(word) > 0}


def _response(source: Source) -> Any:
    from google.protobuf.message import DecodeError
    from ortools.sat import cp_model_pb2

    from arcsieve.models.formats.cpsat.parsing import parse_text

    response = cp_model_pb2.CpSolverResponse()
    if plain_name(source.name).endswith((".pb", ".bin")):
        try:
            response.ParseFromString(source.data)
        except DecodeError:
            raise ModelError(f"{source.name}: not a binary CpSolverResponse, or cut short") from None
    else:
        parse_text(source, response)
    if not response.ListFields():  # as when the file has only comments
        raise ModelError(f"{source.name}: the file holds no solution")
    return response


def _instantiation(name: str, text: str, network: Network) -> dict[str, int | float | str]:
    """The last in the text, which may be a solver's whole output."""
    start = text.rindex("<instantiation")
    body = re.sub(r"^v ", "", text[start:], flags=re.MULTILINE).partition("</instantiation>")
    root = parse_xml(Source(name, ("\n" * text.count("\n", 0, start) + body[0] + body[1]).encode()))
    names, own = syntax.Names(network), identifiers(network)
    names.arrays = array_sizes(own) | network.arrays
    smallest = {identifier: domain.min for identifier, domain in zip(own, network.domains)}
    smallest |= {variable.name: domain.min for variable, domain in zip(network.variables, network.domains)}
    try:
        cells = [cell for word in syntax.words(root.findtext("list", "")) for cell in names.cells(word)]
        values = syntax.words(root.findtext("values", ""))
        if len(cells) != len(values):  # an array's cells without a domain may be left out, or given as *
            cells = [cell for cell in cells if cell in smallest or "[" not in cell]
        if len(cells) != len(values) or len(set(cells)) < len(cells):
            raise ModelError(f"<instantiation> has {len(set(cells))} distinct variables but {len(values)} values")
    except ModelError as error:
        raise ModelError(f"{name}:{root.sourceline}: {error}") from None
    return {
        cell: smallest[cell] if word == "*" else _number_or_symbol(word)
        for cell, word in zip(cells, values)
        if word != "*" or cell in smallest
    }


def has_merged_objectives(network: Network) -> bool:
    """Whether the objective stands for several of an XCSP3 file's, so that its value means nothing to other tools."""
    if network.xcsp3 is None or network.objective is None:
        return False
    goals = parse_xml(Source("", network.xcsp3)).findall("objectives/*")
    return len(goals) > 1 or any(goal.get("type") == "lex" for goal in goals)


def instantiation(network: Network, solution: Mapping[str, int | str], cost: float | None = None) -> str:
    """In the names of the XCSP3 file that the network came from, or else of the one that we would write."""
    attributes = 'type="solution"'
    if isinstance(cost, int) and not has_merged_objectives(network):
        attributes += f' cost="{cost}"'
    names = " ".join(identifiers(network) if network.xcsp3 is None else solution)
    values = " ".join(map(str, solution.values()))
    return f"<instantiation {attributes}> <list> {names} </list> <values> {values} </values> </instantiation>"
