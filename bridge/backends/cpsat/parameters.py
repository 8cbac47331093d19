"""CP-SAT's parameters, as mappings from their names to values."""

from collections.abc import Mapping
from typing import Any

from google.protobuf import text_format
from ortools.sat import sat_parameters_pb2

from arcsieve.bridge.backends.protocol import Task
from arcsieve.models.errors import ModelError
from arcsieve.models.formats.cpsat import protos
from arcsieve.models.formats.cpsat.internals import Search, status_of


def _message_of(params: Mapping[str, Any]) -> Any:
    parameters = sat_parameters_pb2.SatParameters()
    for name, value in params.items():
        field = parameters.DESCRIPTOR.fields_by_name.get(name)
        if field is None:
            raise ModelError(f"CP-SAT has no parameter named {name}")
        try:
            for item in value if isinstance(value, list | tuple) else [value]:
                text_format.Merge(f"{name}: {_word_for(field, item)}", parameters)
        except text_format.ParseError:
            shown = ", ".join(map(str, value)) if isinstance(value, list | tuple) else value
            raise ModelError(f"{shown} is not a value of CP-SAT's parameter {name}") from None
    return parameters


def _word_for(field: Any, value: Any) -> str:
    if field.type == field.TYPE_STRING:
        return '"' + text_format.text_encoding.CEscape(str(value).encode(), False) + '"'
    if field.type == field.TYPE_MESSAGE:
        return f"{{{value}}}"
    return str(getattr(value, "name", value))


def _mapping_of(message: Any) -> dict[str, Any]:
    return {field.name: list(value) if hasattr(value, "extend") else value for field, value in message.ListFields()}


def parameter_text(params: Mapping[str, Any]) -> str:
    return str(_message_of(params))


def typed_parameters(params: Mapping[str, Any]) -> dict[str, Any]:
    """With numbers and Booleans for the words of a command line."""
    return _mapping_of(_message_of(params))


def parameters_of(solver: Any) -> dict[str, Any]:
    """What is set in a `CpSolver`, or in its `parameters`."""
    given = getattr(solver, "parameters", solver)
    if type(given).__name__ != "SatParameters":
        raise ModelError(f"params is a mapping, a CpSolver or its parameters, not {type(solver).__name__}")
    return _mapping_of(text_format.Parse(str(given), sat_parameters_pb2.SatParameters()))


def checked_parameters(params: Any) -> dict[str, Any]:
    """From a mapping, or from a `CpSolver` or its `parameters`."""
    settings = dict(params) if isinstance(params, Mapping) else parameters_of(params)
    if complaint := complaint_about(settings):
        raise ModelError(f"CP-SAT rejects the parameters: {complaint}")
    return settings


def complaint_about(params: Mapping[str, Any]) -> str | None:
    """CP-SAT's own, which it makes before it looks at the model. So it is given an empty one, and no time."""
    message = _message_of(params)
    message.log_search_progress = False
    message.max_time_in_seconds = min(0, message.max_time_in_seconds)
    response = Search(str(message)).solve(protos.wrapper_of(""))
    return str(response.solution_info) if status_of(response) == "MODEL_INVALID" else None


def standard_parameters(task: Task) -> dict[str, Any]:
    """What every run starts from. Seed 0 leaves CP-SAT's own."""
    parameters: dict[str, Any] = {"absolute_gap_limit": 0}
    if not task.options.get("params", {}).get("num_search_workers"):
        parameters["num_workers"] = task.workers
    if task.seed:
        parameters["random_seed"] = task.seed % 2**31
    return parameters
