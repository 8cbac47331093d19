"""Refuses the models that CP-SAT calls invalid, and says why in the user's names.

CP-SAT's own validator has the last word, but takes a file only as text, which is slow to print and to parse. So
arrays first clear the bulk of a model by rules that are stricter than its own, and it sees only what is left.
"""

import math
import re
from bisect import bisect_right
from collections.abc import Iterator
from typing import Any

import numpy as np

from arcsieve.models.blocks.ragged import Ragged
from arcsieve.models.blocks.rows import NO_VARIABLE, Functions, LinearRows, LiteralRows, Products, variables_in
from arcsieve.models.blocks.variables import Bounds, Declared
from arcsieve.models.domain import LIMIT
from arcsieve.models.errors import ModelError
from arcsieve.models.formats.cpsat import protos
from arcsieve.models.formats.cpsat.columns import ModelColumns, columns_of

SAFE_TOTAL = 2.0**61
"""Half of what CP-SAT allows a sum, which leaves room for the rounding of the floats that add it up here."""
SHOWN_NAMES = 3
SHOWN_CHARACTERS = 300


def validate_wrapper(wrapper: Any, name: str) -> None:
    if complaint := protos.complaint_about(wrapper):
        raise _refusal(name, complaint, columns_of(protos.bytes_of(wrapper)))


def validate_columns(model: ModelColumns, data: bytes, name: str) -> None:
    """`data` is what the columns were taken from."""
    if not is_surely_valid(model) and (complaint := protos.complaint_about_message(protos.from_bytes(data))):
        raise _refusal(name, complaint, model)


def validate_float_objective(objective: Any, variables: int, name: str) -> None:
    """CP-SAT looks at it only once it is asked to solve."""
    if len(objective.vars) != len(objective.coeffs):
        counts = f"{len(objective.vars)} variables but {len(objective.coeffs)} coefficients"
        raise ModelError(f"{name}: the floating-point objective has {counts}")
    for x in objective.vars:
        if not 0 <= x < variables:
            known = f"the model's {variables} variables are numbered from 0"
            raise ModelError(f"{name}: the floating-point objective refers to variable {x}, but {known}")


def is_surely_valid(model: ModelColumns) -> bool:
    edges = model.edges
    if not (_are_domains(edges) and edges.lengths.all() and _are_within(edges.values, -LIMIT, LIMIT)):
        return False
    bounds = Bounds.of_edges(edges)
    if (bounds.high - bounds.low).sum(dtype=float) >= SAFE_TOTAL:
        return False
    literals = [block.when.values for block in model.blocks]
    literals += [block.literals.values for block in model.blocks if isinstance(block, LiteralRows)]
    literals.append(np.array(model.rest.assumptions[:], np.int64))
    if not all(_are_literals(column, bounds) for column in literals):
        return False
    linear = model.blocks.linear
    if not (_are_domains(linear.edges) and _are_safe_sums(linear.variables, linear.coefficients, bounds)):
        return False
    if not all(_are_safe_functions(block, bounds) for block in (model.blocks.maxima, model.blocks.products)):
        return False
    remainder = _remainder(model, bounds)
    return not remainder.ByteSize() or not protos.complaint_about_text(_variables_text(edges) + str(remainder))


def _are_within(values: np.ndarray, low: int, high: int) -> bool:
    return not len(values) or bool(low <= values.min() and values.max() <= high)


def _are_domains(edges: Ragged) -> bool:
    """Whether each row lists intervals that are in order and do not touch."""
    if (edges.starts % 2).any():
        return False
    lows, highs = edges.values[::2], edges.values[1::2]
    is_first = np.zeros(len(lows) + 1, bool)
    is_first[edges.starts // 2] = True
    is_apart = (lows[1:] > highs[:-1]) & (lows[1:] - 1 > highs[:-1])  # the first test guards the subtraction
    return bool((lows <= highs).all() and (is_first[1:-1] | is_apart).all())


def _are_literals(literals: np.ndarray, bounds: Bounds) -> bool:
    variables = variables_in(literals)
    return _are_within(variables, 0, len(bounds.low) - 1) and bool(bounds.is_boolean[variables].all())


def _are_safe_sums(variables: Ragged, coefficients: Ragged, bounds: Bounds) -> bool:
    if not np.array_equal(variables.starts, coefficients.starts):
        return False
    if not _are_within(variables.values, 0, len(bounds.low) - 1):
        return False
    reach = np.abs(coefficients.values.astype(float)) * np.maximum(bounds.magnitude, 1)[variables.values]
    return bool((variables.sums(reach) < SAFE_TOTAL).all())


def _are_safe_functions(rows: Functions, bounds: Bounds) -> bool:
    terms = rows.terms
    if not _are_within(terms.variables, NO_VARIABLE, len(bounds.low) - 1):
        return False
    magnitudes = np.append(np.maximum(bounds.magnitude, 1), 0)[terms.variables]
    reach = np.abs(terms.coefficients.astype(float)) * magnitudes + np.abs(terms.offsets.astype(float))
    if isinstance(rows, Products) and (rows.variables.sums(np.log2(1 + reach)) >= math.log2(SAFE_TOTAL)).any():
        return False
    return bool((rows.variables.sums(reach) < SAFE_TOTAL).all())


def _is_plain_objective(objective: Any, bounds: Bounds) -> bool:
    if any(field.name not in ("vars", "coeffs", "offset", "scaling_factor") for field, _ in objective.ListFields()):
        return False
    if not math.isfinite(objective.offset + objective.scaling_factor):
        return False
    return _are_safe_sums(Ragged.of([objective.vars]), Ragged.of([objective.coeffs]), bounds)


def _is_plain_hint(hint: Any, bounds: Bounds) -> bool:
    variables = np.array(hint.vars[:], np.int64)
    values = np.array(hint.values[:], np.int64)
    if len(variables) != len(values) or not _are_within(variables, 0, len(bounds.low) - 1):
        return False
    return _are_within(values, -LIMIT, LIMIT) and bool((np.bincount(variables) <= 1).all())


def _remainder(model: ModelColumns, bounds: Bounds) -> Any:
    """A message with what the arrays have not cleared, but for the variables."""
    remainder = protos.from_bytes(model.rest.SerializeToString())
    remainder.ClearField("name")
    remainder.ClearField("assumptions")
    if not remainder.HasField("objective"):
        remainder.ClearField("floating_point_objective")
    elif not remainder.HasField("floating_point_objective") and _is_plain_objective(remainder.objective, bounds):
        remainder.ClearField("objective")
    if _is_plain_hint(remainder.solution_hint, bounds):
        remainder.ClearField("solution_hint")
    places = {number: place for place, number in enumerate(model.uncommon)}
    for constraint in model.uncommon.values():
        kind = constraint.WhichOneof("constraint")
        if kind == "table":  # of its tuples, it only matters that they are whole
            table = constraint.table
            arity = max(1, len(table.vars), len(table.exprs))
            values = table.values[: arity + len(table.values) % arity]
            short = {"vars": table.vars, "exprs": table.exprs, "values": values, "negated": table.negated}
            remainder.constraints.add(enforcement_literal=constraint.enforcement_literal, table=short)
            continue
        remainder.constraints.append(constraint)
        for field in protos.INTERVAL_LISTS.get(kind, ()):
            intervals = getattr(getattr(remainder.constraints[-1], kind), field)
            intervals[:] = [places.get(interval, -1) for interval in intervals]
    return remainder


def _variables_text(edges: Ragged) -> str:
    return "".join([f"variables{{domain:{domain}}}" for domain in edges])


def _refusal(name: str, complaint: str, model: ModelColumns) -> ModelError:
    cause = None
    if re.search("overflow|do not fall in", complaint) and model.edges.lengths.all():
        cause = _overflow(model, complaint)
    return ModelError(f"{name}: CP-SAT calls the model invalid: {cause or complaint[:SHOWN_CHARACTERS]}")


def _overflow(model: ModelColumns, complaint: str) -> str | None:
    """Which variables are too wide, and a bound that would fit."""
    names = Declared(model.spellings).names
    magnitudes = [max(-domain[0], domain[-1]) for domain in model.edges]
    for x, magnitude in enumerate(magnitudes):
        if magnitude > LIMIT:
            return f"{names[x]} reaches {magnitude:,}, but no variable may go beyond ±{LIMIT:,}"
    quoted = [int(x) for x in re.findall(r"vars: (\d+)", complaint) if int(x) < len(names)]
    if "sum of all variable domains" in complaint:
        everything = list(range(len(names)))
        advice = _advice(everything, [2] * len(names), magnitudes, names)
        return f"the sizes of all the domains together overflow 64 bits; {advice}"
    for place, variables, coefficients in _sums(model):
        is_quoted = variables == quoted and len(variables) == len(coefficients)
        if is_quoted and sum(abs(c) * magnitudes[x] for x, c in zip(variables, coefficients)) > LIMIT:
            return f"{place} could overflow 64 bits; {_advice(variables, coefficients, magnitudes, names)}"
    if not quoted:
        return None
    widest = max(quoted, key=magnitudes.__getitem__)
    advice = f"narrow {names[widest]}, which reaches {magnitudes[widest]:,}"
    return f"{complaint.partition(':')[0][:SHOWN_CHARACTERS]}; {advice}, or use smaller coefficients"


def _sums(model: ModelColumns) -> Iterator[tuple[str, list[int], list[int]]]:
    linear: LinearRows = model.blocks.linear
    for number, variables, coefficients in zip(linear.numbers.tolist(), linear.variables, linear.coefficients):
        yield f"the sum of constraint {number}", variables, coefficients
    yield "the objective", model.rest.objective.vars[:], model.rest.objective.coeffs[:]


def _advice(variables: list[int], coefficients: list[int], magnitudes: list[int], names: list[str]) -> str:
    def reach(cap: int) -> int:
        return sum(abs(c) * min(cap, magnitudes[x]) for x, c in zip(variables, coefficients))

    cap = bisect_right(range(LIMIT + 1), LIMIT, key=reach) - 1
    wide = [x for x in dict.fromkeys(variables) if magnitudes[x] > cap]
    if cap == 0 or not wide:
        return "use smaller domains or coefficients"
    if len(wide) == 1:
        return f"{names[wide[0]]} reaches {magnitudes[wide[0]]:,}, and a bound of {cap:,} would fit"
    listed = ", ".join(names[x] for x in wide[:SHOWN_NAMES])
    if len(wide) > SHOWN_NAMES:
        listed += f" and {len(wide) - SHOWN_NAMES} more"
    return f"a bound of {cap:,} on {listed} would fit"
