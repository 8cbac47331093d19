"""Chooses the model and the parameters that CP-SAT is given."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from arcsieve.bridge.backends.cpsat.parameters import standard_parameters
from arcsieve.bridge.backends.cpsat.portfolio import portfolio
from arcsieve.bridge.backends.protocol import Task
from arcsieve.models.expressions import Sum
from arcsieve.models.formats.cpsat import protos
from arcsieve.models.formats.cpsat.faults import Risks
from arcsieve.models.formats.cpsat.writer import export
from arcsieve.models.network import Network
from arcsieve.models.profile import profile_of

WITHOUT_PRESOLVE = {
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "linearization_level": 0,
}
ENUMERATING = {"enumerate_all_solutions": True, "num_workers": 1, "num_search_workers": 0}


class Prepared(NamedTuple):
    model: Any
    """What `CpModel.proto` holds."""
    parameters: dict[str, Any]
    decode: Callable[[Sequence[int]], list[int]]


def prepare(task: Task) -> Prepared:
    """The user's parameters override ours."""
    model, ours, decode = _formulation(task)
    parameters = standard_parameters(task) | ours | task.options.get("params", {})
    if task.goal != "solve":
        parameters |= ENUMERATING
    return Prepared(model, parameters, decode)


def with_users_variables(network: Network, model: Any, users: Mapping[str, Any]) -> Prepared:
    """The very object that the network was read from, or else an export that keeps its variables at their indices.

    The parameters are only our precautions.
    """
    if not (risks := Risks.of_network(network)).is_fragile:
        return Prepared(model, risks.precautions(users), list)
    text, risks = export(network)
    return Prepared(_parsed(text), risks.precautions(users), _first(len(network.domains)))


def _first(count: int) -> Callable[[Sequence[int]], list[int]]:
    return lambda solution: list(solution)[:count]


def _formulation(task: Task) -> Prepared:
    network = task.network
    if task.goal != "solve":
        network = network.without_objective().with_hints({})
    own_values = _first(len(network.domains))
    if task.as_written:
        return Prepared(_export(network) if network.proto is None else _users_model(network), {}, own_values)
    if _is_relational(network):
        from arcsieve.bridge.backends.cpsat.booleans import boolean_model
        from arcsieve.bridge.backends.cpsat.distances import as_distances

        if distances := as_distances(network):
            return Prepared(_export(distances), {"cp_model_presolve": False}, own_values)
        if booleans := boolean_model(network):
            parameters = {} if booleans.is_colouring else WITHOUT_PRESOLVE
            return Prepared(_parsed(booleans.text()), parameters, booleans.decode)
    if network.proto is None or (risks := Risks.of_network(network)).is_fragile:
        text, risks = export(network)
        model = _parsed(text)
    else:
        model = _users_model(network)
    return Prepared(model, risks.precautions(task.options.get("params", {})) | portfolio(task), own_values)


def _is_relational(network: Network) -> bool:
    """Whether another encoding may pay. Not on a CP-SAT model with other constraints, or with advice on its search."""
    profile = profile_of(network)
    if profile.has_objective or profile.has_routing:  # in clauses, a tour loses the propagation that refutes it
        return False
    if not network.is_flattened:
        return True
    is_advised = profile.has_search_strategy or bool(network.hints)
    return not is_advised and profile.tables + profile.all_differents + profile.pairs == profile.parts


def _parsed(text: str) -> Any:
    model = protos.wrapper_of(text)
    assert model is not None, "OR-Tools cannot parse our export"
    return model


def _export(network: Network) -> Any:
    return _parsed(export(network)[0])


def _users_model(network: Network) -> Any:
    """With the network's domains and hints."""
    assert network.proto is not None
    proto = protos.from_bytes(network.proto)
    protos.set_domains(proto, enumerate(network.domains))
    if (objective := network.objective) is not None and proto.HasField("floating_point_objective"):
        # All backends must minimise the same integers, or their optima could not be compared.
        assert isinstance(objective.cost, Sum)
        proto.objective.vars.extend(proto.floating_point_objective.vars)
        proto.objective.coeffs.extend(objective.cost.coefficients)
        proto.objective.scaling_factor = float(objective.scale)
        proto.objective.offset = float(objective.offset / objective.scale)
        proto.ClearField("floating_point_objective")
    if network.hints:
        proto.solution_hint.vars[:] = list(network.hints)
        proto.solution_hint.values[:] = list(network.hints.values())
    return _parsed(str(proto))
