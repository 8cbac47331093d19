"""Chooses the model and the parameters that CP-SAT is given."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from arcsieve.bridge.backends.cpsat.booleans import boolean_model
from arcsieve.bridge.backends.cpsat.parameters import standard_parameters
from arcsieve.bridge.backends.cpsat.searches import searches_for_proof
from arcsieve.bridge.backends.protocol import Task
from arcsieve.models.blocks.variables import ColumnSum
from arcsieve.models.formats.cpsat import protos
from arcsieve.models.formats.cpsat.faults import Risks
from arcsieve.models.network import Network
from arcsieve.models.profile import profile_of

WITHOUT_PRESOLVE = {
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "linearization_level": 0,
}
ENUMERATING = {"enumerate_all_solutions": True, "num_workers": 1, "num_search_workers": 0}
CPSAT_PRECISION = Fraction(1, 10**6)
"""CP-SAT rounds a floating-point objective to this, or else to 53 bits."""


class Prepared(NamedTuple):
    model: Any
    """What `CpModel.proto` holds."""
    parameters: dict[str, Any]
    decode: Callable[[Sequence[int]], list[int]] = list
    doubt: Fraction = Fraction(0)
    """By how much its bounds may be off, where it rounds the objective itself."""


def prepare(task: Task) -> Prepared:
    """The user's parameters override ours."""
    prepared = _formulation(task)
    parameters = standard_parameters(task) | prepared.parameters | task.options.get("params", {})
    if task.host is not None:
        parameters |= task.host.logged
    return prepared._replace(parameters=parameters | ENUMERATING if task.goal != "solve" else parameters)


def _formulation(task: Task) -> Prepared:
    network, host = task.network, task.host if task.is_original else None
    if task.goal != "solve":
        network = network.without_objective().with_hints({})
    if host is not None:  # with its assumptions, for their core
        network = host.network.with_domains(network.domains).with_hints(network.hints) if network.proto else network
    if task.as_written:
        return Prepared(_exported(network)[0] if network.proto is None else _users_model(network), {}, _first(network))
    if host is None and _is_relational(network) and (booleans := boolean_model(network)):
        return Prepared(_parsed(booleans.text()), {} if booleans.is_colouring else WITHOUT_PRESOLVE, booleans.decode)

    risks = None if network.proto is None else Risks.of_network(network) if host is None else host.risks
    doubt = Fraction(0)
    if risks is None or risks.is_fragile:
        model, risks = _exported(network)
    elif host is None:
        model = _users_model(network)
    else:
        # CP-SAT searches better on its own rounding of fine fractions. Ours is for the proof, once it has an optimum.
        if network.objective is not None and network.objective.is_fine and not host.has_optimum:
            doubt = _doubt(network)
        model = _hosted_model(network, host, keeps_objective=bool(doubt))
    searches = searches_for_proof(task) if task.options.get("for_proof") else {}
    return Prepared(model, risks.precautions(task.options.get("params", {})) | searches, _first(network), doubt)


def _first(network: Network) -> Callable[[Sequence[int]], list[int]]:
    """An export has the network's variables at their indices, and then auxiliaries."""
    count = len(network.domains)
    return lambda solution: list(solution)[:count]


def _is_relational(network: Network) -> bool:
    """Whether a Boolean for each value may pay. Not on a CP-SAT model with other constraints, hints or a strategy."""
    profile = profile_of(network)
    if profile.has_objective or profile.has_routing or network.strategies:  # in clauses, a tour loses its propagation
        return False
    if not network.is_flattened:
        return True
    return not (profile.has_search_strategy or network.hints) and profile.relations == profile.parts


def _parsed(text: str) -> Any:
    model = protos.wrapper_of(text)
    assert model is not None, "OR-Tools cannot parse our export"
    return model


def _exported(network: Network) -> tuple[Any, Risks]:
    from arcsieve.models.formats.cpsat.writer import export

    text, risks = export(network)
    return _parsed(text), risks


def _users_model(network: Network) -> Any:
    """From its bytes, with the network's domains, objective and hints."""
    assert network.proto is not None
    proto = protos.from_bytes(network.proto)
    protos.set_domains(proto, enumerate(network.domains))
    _set_integer_objective(proto, network)
    protos.set_hints(proto, network.hints)
    return _parsed(str(proto))


def _hosted_model(network: Network, host: Any, keeps_objective: bool) -> Any:
    """The user's very object, or a copy where the network differs from it."""
    keeps_objective |= not protos.has_field(host.model, "floating_point_objective")
    keeps_domains = network.domains == host.network.domains
    if keeps_objective and keeps_domains and network.hints == host.network.hints:
        return host.model
    model = protos.copy_of(host.model)
    if not keeps_objective:
        _set_integer_objective(model, network)
    if not keeps_domains:
        protos.set_domains(model, enumerate(network.domains))
    protos.set_hints(model, network.hints)
    return model


def _set_integer_objective(proto: Any, network: Network) -> None:
    """All backends must minimise the same integers, or their optima could not be compared."""
    if (objective := network.objective) is not None and protos.has_field(proto, "floating_point_objective"):
        assert isinstance(objective.cost, ColumnSum)
        proto.objective.vars.extend(objective.cost.columns.tolist())
        proto.objective.coeffs.extend(objective.cost.coefficients)
        proto.objective.scaling_factor = float(objective.scale)
        proto.objective.offset = float(objective.offset / objective.scale)
        protos.clear_field(proto, "floating_point_objective")


def _doubt(network: Network) -> Fraction:
    """Each coefficient may be off by a unit of 2^-52 of the objective's range, times its variable's magnitude."""
    assert network.objective is not None and isinstance(network.objective.cost, ColumnSum)
    cost = network.objective.cost
    magnitudes = network.bounds.magnitude[cost.columns].astype(float)
    reach = Fraction(float(abs(cost.weights) @ magnitudes)) * abs(network.objective.scale)
    return 2 * max(CPSAT_PRECISION, reach * Fraction(float(magnitudes.sum())) / 2**52)
