"""Small networks of every kind, and the same networks in another order."""

import random

from ortools.sat.python import cp_model

from arcsieve.bridge.files.loading import as_network
from arcsieve.models.formats.cpsat import protos
from benchmarks import fleets
from tests import random_networks, random_protos, realistic_models


def _fleet(spelling, seed):
    return fleets.model_of(fleets.Fleet.drawn(5, seed % 2, seed), spelling, seed % 3 == 0)


MAKERS = {
    **{
        f"proto {kind}": lambda seed, kind=kind: random_protos.random_model(kind, seed)[1]
        for kind in random_protos.KINDS
    },
    **{kind: lambda seed, kind=kind: realistic_models.realistic_model(kind, seed) for kind in realistic_models.KINDS},
    **{
        f"global {kind}": lambda seed, kind=kind: random_networks.global_network(kind, seed)
        for kind in random_networks.GLOBALS
    },
    **{spelling: lambda seed, spelling=spelling: _fleet(spelling, seed) for spelling in fleets.SPELLINGS},
    "mixed": random_networks.mixed_network,
    "weighted": random_networks.weighted_network,
}


def sample(kind, seed):
    return as_network(MAKERS[kind](seed)).with_assumptions_posted()


def shuffled(model, seed):
    """A CpModel with its variables and constraints in another order."""
    rng, proto = random.Random(seed), protos.message_of(model.proto)
    variables, constraints = (rng.sample(range(len(part)), len(part)) for part in (proto.variables, proto.constraints))
    _renumber(proto, variables, constraints)
    for part, numbers in ((proto.variables, variables), (proto.constraints, constraints)):
        items = [protos.copy_of(item) for _, item in sorted(zip(numbers, part), key=lambda pair: pair[0])]
        protos.refill(part, items)
    result = cp_model.CpModel()
    assert protos.merge_text(result.proto, str(proto))
    return result


def _renumber(message, variables, constraints):
    for field, content in message.ListFields():
        if field.message_type is not None:
            for item in content if hasattr(content, "extend") else [content]:
                _renumber(item, variables, constraints)
        elif field.name.endswith("intervals"):
            content[:] = [constraints[number] for number in content]
        elif field.name.endswith(("vars", "literals", "literal", "_direct", "_inverse")) or field.name == "assumptions":
            content[:] = [variables[x] if x >= 0 else ~variables[~x] for x in content]
