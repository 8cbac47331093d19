"""Says in plain words what was recovered."""

import numpy as np

from arcsieve.models.display import counted
from arcsieve.native.structures.recovery import Structures


def described(structures: Structures) -> list[str]:
    findings = []
    machines = [family for family in structures.families if family.is_machines]
    if machines:
        tasks, count = sum(family.size for family in machines), sum(len(family.layers) for family in machines)
        findings.append(
            f"the order of {counted(tasks, 'task')} on {counted(count, 'machine')}; their starts follow from it"
        )
    if routes := [family for family in structures.families if not family.is_machines]:
        stops, optional = (
            sum(counts) for counts in zip(*((family.size, int(family.is_optional.sum())) for family in routes))
        )
        layers = [layer for family in routes for layer in family.layers]
        fleet = "routes from a depot" if any(layer.routes > 1 for layer in layers) else counted(len(layers), "route")
        text = f"{fleet} through {counted(stops, 'stop')}" + f", {optional:,} of them optional" * bool(optional)
        carried = len(np.unique(structures.links.variables))
        findings.append(text + f"; {carried:,} times, loads or ranks follow from the order" * bool(carried))
    order = structures.order
    booleans = int(structures.model.is_boolean[order.singles].sum())
    counts = {"choice": len(order.choices), "Boolean": booleans, "integer": len(order.singles) - booleans}
    follow = int(np.count_nonzero(order.directions[: structures.own]))
    if parts := [counted(count, kind) for kind, count in counts.items() if count]:
        findings.append(
            f"the decisions are {', '.join(parts)}" + f"; {follow:,} variables follow from them" * bool(follow)
        )
    return findings
