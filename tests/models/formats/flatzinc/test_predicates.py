"""Each predicate, in each of its forms, has the solutions of its naive definition."""

import random

import pytest

from arcsieve.models.formats import detection
from arcsieve.models.formats.flatzinc import builtins, globals
from arcsieve.models.formats.source import Source
from tests.models.formats.flatzinc.definitions import BUILTINS, DEFINITIONS, GLOBALS, RandomCall
from tests.support import brute_force, enumerated, seeds

ENGINES = ["mac", "sat", "cpsat"]
TRUTH_LAST = {"bool_and", "bool_or", "bool_xor", "array_bool_and", "array_bool_or"}


def forms_of(name):
    signature, holds = DEFINITIONS[name]

    def reified(*arguments):
        return bool(holds(*arguments[:-1])) == arguments[-1]

    def half_reified(*arguments):
        return holds(*arguments[:-1]) or not arguments[-1]

    yield name, signature, holds
    yield f"{name}_reif", f"{signature}b", reified
    yield f"{name}_imp", f"{signature}b", half_reified
    if name in TRUTH_LAST:
        yield name, f"{signature}b", reified


def test_every_predicate_has_a_definition():
    assert (set(builtins.BUILTINS), set(globals.GLOBALS)) == (set(BUILTINS), set(GLOBALS))


@pytest.mark.parametrize("name", DEFINITIONS)
def test_it_equals_brute_force(name):
    for predicate, signature, holds in forms_of(name):
        telling = 0
        for seed in range(100 * len(seeds(10))):
            call = RandomCall.of(random.Random(f"{predicate} {seed}"), predicate, signature)
            expected = call.solutions(holds)
            is_telling = 0 < len(expected) < len(call.solutions(lambda *_: True))
            if not is_telling and seed >= 5:
                continue
            network = detection.read(Source("m", (call.as_json() if seed % 2 else call.as_text()).encode()))
            assert brute_force(network) == expected, call.as_text()
            if is_telling:
                assert enumerated(ENGINES[telling % 3], network) == sorted(expected), call.as_text()
                telling += 1
            if telling >= 0.6 * len(seeds(10)):
                break
        assert telling >= 3, predicate
