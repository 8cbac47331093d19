"""Says in plain words what was recovered."""

import numpy as np

from arcsieve.models.display import counted
from arcsieve.native.structures.lists import Family
from arcsieve.native.structures.recovery import Structures


def described(structures: Structures) -> list[str]:
    machines = [family for family in structures.families if family.is_machines]
    routes = [family for family in structures.families if not family.is_machines]
    return list(filter(None, [_of_machines(machines), _of_routes(routes, structures), _of_decisions(structures)]))


def _of_machines(families: list[Family]) -> str:
    tasks = counted(sum(family.size for family in families), "task")
    machines = counted(sum(len(family.layers) for family in families), "machine")
    return f"the order of {tasks} on {machines}; their starts follow from it" if families else ""


def _of_routes(families: list[Family], structures: Structures) -> str:
    if not families:
        return ""
    layers = [layer for family in families for layer in family.layers]
    fleet = "routes from a depot" if any(layer.routes > 1 for layer in layers) else counted(len(layers), "route")
    text = f"{fleet} through {counted(sum(family.size for family in families), 'stop')}"
    if optional := sum(int(family.is_optional.sum()) for family in families):
        text += f", {optional:,} of them optional"
    if carried := len(np.unique(structures.links.variables)):
        text += f"; {carried:,} times, loads or ranks follow from the order"
    return text


def _of_decisions(structures: Structures) -> str:
    order = structures.order
    booleans = int(structures.model.is_boolean[order.singles].sum())
    counts = {"choice": len(order.choices), "Boolean": booleans, "integer": len(order.singles) - booleans}
    if not any(counts.values()):
        return ""
    text = "the decisions are " + ", ".join(counted(count, kind) for kind, count in counts.items() if count)
    if following := int(np.count_nonzero(order.directions[: structures.own])):
        text += f"; {following:,} variables follow from them"
    return text
