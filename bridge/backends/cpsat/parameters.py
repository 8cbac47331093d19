"""CP-SAT's parameters, checked before any work starts."""

from collections.abc import Mapping
from typing import Any

from google.protobuf import text_format
from ortools.sat import sat_parameters_pb2

from arcsieve.models.errors import ModelError


def parameter_text(params: Mapping[str, Any]) -> str:
    parameters = sat_parameters_pb2.SatParameters()
    for name, value in params.items():
        if (field := parameters.DESCRIPTOR.fields_by_name.get(name)) is None:
            raise ModelError(f"CP-SAT has no parameter named {name}")
        try:
            for item in value if isinstance(value, list | tuple) else [value]:
                word = f'"{item}"' if field.type == field.TYPE_STRING else getattr(item, "name", item)
                text_format.Merge(f"{name}: {word}", parameters)
        except text_format.ParseError:
            raise ModelError(f"{value} is not a value of CP-SAT's parameter {name}") from None
    return str(parameters)
