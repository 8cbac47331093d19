import itertools
import random
import re
import subprocess
import sys
from collections import Counter

import pytest
from ortools.sat import cp_model_pb2
from ortools.sat.python import cp_model

import arcsieve
from arcsieve.models.errors import ModelError
from arcsieve.models.formats.cpsat import protos
from arcsieve.models.formats.cpsat.columns import columns_of
from arcsieve.models.formats.cpsat.reader import read_file
from arcsieve.models.formats.cpsat.validation import is_surely_valid
from arcsieve.models.formats.source import Source
from tests.random_blocks import LEAST, MOST, random_rows
from tests.random_protos import KINDS, random_model
from tests.support import ROOT, seeds

FAULTS = ROOT / "tests" / "faults"
ODD_NUMBERS = [0, 1, -1, 2, 5, 7, 8, -8, -9, 99, 2**31 - 1, -(2**31), 2**60, 2**62 - 1, 2**62, -(2**62), LEAST, MOST]


def read(proto):
    return read_file(Source("m.pb", proto.SerializeToString()))


def integer_lists(message):
    for field, content in message.ListFields():
        if field.message_type is not None:
            for inner in [content] if hasattr(content, "ListFields") else content:
                yield from integer_lists(inner)
        elif field.type in (field.TYPE_INT32, field.TYPE_INT64) and not isinstance(content, int):
            yield content, 2**31 if field.type == field.TYPE_INT32 else 2**63


def mutated(seed):
    rng = random.Random(seed)
    proto = random_rows(seed) if seed % 2 else random_model(rng.choice(KINDS), seed)[0]
    if rng.random() < 0.5:
        proto.objective.MergeFrom(cp_model_pb2.CpObjectiveProto(vars=[1, 5], coeffs=[2, -3]))
        proto.objective.domain.extend(rng.choice([[], [], [-5, 5]]))
    if rng.random() < 0.3:
        proto.solution_hint.MergeFrom(cp_model_pb2.PartialVariableAssignment(vars=[0, 2], values=[1, 0]))
        proto.assumptions.append(~4)
    if rng.random() < 0.1:
        proto.search_strategy.add(variables=[0, 1])
    numbers, limit = rng.choice(list(integer_lists(proto)))
    number = rng.choice([odd for odd in ODD_NUMBERS if -limit <= odd < limit])
    change = rng.random()
    if change < 0.1:
        numbers.append(number)
    elif change < 0.2:
        numbers.pop()
    else:
        numbers[rng.randrange(len(numbers))] = number
    return proto


def test_a_file_is_refused_exactly_when_cp_sat_calls_it_invalid():
    refused = cleared = 0
    for seed in seeds(400):
        proto = mutated(seed)
        if protos.complaint_about_message(proto):
            with pytest.raises(ModelError, match=r"m\.pb: CP-SAT calls the model invalid: \S"):
                read(proto)
            refused += 1
        else:
            assert len(read(proto).constraints) >= len(proto.constraints)
            cleared += is_surely_valid(columns_of(proto.SerializeToString()))
    assert refused > len(seeds(400)) / 4 and cleared > len(seeds(400)) / 5


def test_every_kind_in_the_descriptor_is_read():
    (oneof,) = cp_model_pb2.ConstraintProto.DESCRIPTOR.oneofs
    for kind in {field.name for field in oneof.fields} - {"dummy_constraint"}:
        proto, _ = random_model(kind, 0)
        assert proto.constraints[-1].WhichOneof("constraint") == kind
        assert len(read(proto).constraints) == len(proto.constraints)
    with pytest.raises(ModelError, match="invalid"):
        read(cp_model_pb2.CpModelProto(constraints=[{"dummy_constraint": {}}]))


def test_plain_models_are_validated_without_text(monkeypatch):
    proto = random_rows(3, 40)
    plain = [c for c in proto.constraints if c.WhichOneof("constraint") not in ("interval", "bool_xor")]
    monkeypatch.setattr(protos, "wrapper_of", None)
    model = cp_model_pb2.CpModelProto(
        variables=proto.variables, constraints=plain, objective={"vars": [1], "coeffs": [2]}
    )
    assert len(read(model).constraints) == len(plain)


def test_integers_of_every_length_are_decoded():
    numbers = [sign * (2**bits + step) for bits in range(63) for step in (-1, 0, 12345) for sign in (1, -1)]
    proto = cp_model_pb2.CpModelProto(constraints=[{"linear": {"coeffs": [*numbers, LEAST, MOST]}}])
    assert list(columns_of(proto.SerializeToString()).blocks.linear.coefficients) == [[*numbers, LEAST, MOST]]


def test_a_long_table_keeps_every_value():
    rows = [list(row) for row in itertools.product([-(2**40), -1, 0, 127, 128, 2**14, 2**35], repeat=4)]
    proto = cp_model_pb2.CpModelProto(variables=[{"domain": [-(2**40), 2**40]}] * 4)
    proto.constraints.add(table={"vars": range(4), "values": itertools.chain(*rows)})
    assert read(proto).constraints[0].rows.tolist() == rows
    proto.constraints[0].table.values.append(0)
    with pytest.raises(ModelError, match="invalid"):
        read(proto)


def test_lists_that_are_not_packed_and_fields_that_repeat_read_as_protobuf_reads_them():
    variable = b"\x12\x04\x10\x00\x10\x01"
    clause_in_two_pieces = b"\x1a\x08\x1a\x02\x08\x00\x1a\x02\x08\x01"
    network = read_file(Source("m.pb", variable + clause_in_two_pieces + variable))
    assert list(network.blocks.clauses.literals) == [[0, 1]] and network.size == (2, 4, 1)


@pytest.mark.parametrize(
    "unknown", [b"\x78\x01", b"\x12\x02\x78\x01", b"\x1a\x04\x62\x02\x78\x01", b"\x22\x02\x78\x01"]
)
def test_an_unknown_field_is_noticed_at_any_depth(unknown):
    with pytest.raises(protos.UnknownFieldsError):
        read_file(Source("m.pb", random_rows(0).SerializeToString() + unknown))


def test_damaged_bytes_read_as_protobuf_reads_them_or_are_refused_as_it_refuses_them():
    def outcome(read_it):
        try:
            network = read_it()
        except ModelError as error:
            return str(error)
        return network.names, network.domains, list(network.origins), repr(network.constraints)

    kinds = Counter()
    for seed in seeds(500):
        rng, data = random.Random(seed), bytearray(random_rows(seed, 4).SerializeToString())
        at = rng.randrange(len(data))
        data[at] = rng.choice([data[at] ^ 1 << rng.randrange(8), data[rng.randrange(len(data))], 0x80, 0xFF, 0])
        source = Source("m.pb", bytes(data))
        expected = outcome(lambda: read_file(Source("m.pb", protos.bytes_of_binary(source))))  # noqa: B023
        assert outcome(lambda: read_file(source)) == expected, seed  # noqa: B023
        kinds[expected[:15] if isinstance(expected, str) else "read"] += 1
    assert len(kinds) == 4 and min(kinds.values()) > 10  # read, damaged, with an unknown field, and invalid


def test_an_overflow_names_the_variable_and_the_largest_bound_that_fits(tmp_path):
    with pytest.raises(ModelError, match="budget_cents reaches 100,000,000,000,000") as refusal:
        arcsieve.load(FAULTS / "overflow_bound.pb.txt")
    bound = int(re.search(r"a bound of ([\d,]+) would fit", str(refusal.value))[1].replace(",", ""))
    text = (FAULTS / "overflow_bound.pb.txt").read_text()
    assert not protos.complaint_about_text(text.replace("100000000000000]", f"{bound}]"))
    assert protos.complaint_about_text(text.replace("100000000000000]", f"{2 * bound}]"))


@pytest.mark.parametrize(
    "high, use, words",
    [
        (2**62, lambda model, x: None, "cost reaches 4,611,686,018,427,387,904, but no variable"),
        (2**60, lambda model, x: model.minimize(8 * x), "the objective could overflow.*cost reaches"),
        (2**60, lambda model, x: model.add_max_equality(x, [8 * x, 1]), "narrow cost"),
    ],
)
def test_other_overflows_name_their_variable(high, use, words):
    model = cp_model.CpModel()
    use(model, model.new_int_var(0, high, "cost"))
    with pytest.raises(ModelError, match=words):
        arcsieve.verify(model, [0])


def test_a_float_objective_on_wide_variables_is_reported_unrounded():
    network = arcsieve.load(FAULTS / "float_objective_wide.pb.txt")
    best = [0, 0, 1, 1, 0, 0, 7 * 10**12, 11 * 10**12]
    assert arcsieve.verify(network, best).objective == pytest.approx(14827646669270.963, abs=0.002)


@pytest.mark.parametrize(
    "objective, words",
    [
        ({"vars": [-1], "coeffs": [0.5]}, "refers to variable -1"),
        ({"vars": [1], "coeffs": [0.5]}, "refers to variable 1"),
        ({"vars": [0]}, "1 variables but 0 coefficients"),
        ({"vars": [0], "coeffs": [float("nan")]}, "holds the number nan"),
    ],
)
def test_a_malformed_float_objective_is_refused(objective, words):
    with pytest.raises(ModelError, match=words):
        read(cp_model_pb2.CpModelProto(variables=[{"domain": [0, 1]}], floating_point_objective=objective))


def test_the_reader_imports_nothing_heavy():
    code = "import sys, arcsieve.models.formats.cpsat.reader, arcsieve.models.evaluator; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"lxml", "networkx", "numba", "pandas"} & set(loaded)
