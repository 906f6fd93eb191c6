"""Seeded searches for a summary that changes on its way, or that crashes its reader."""

import contextlib
import json

import msgpack
import msgspec
import pytest
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from msgspec import inspect as types
from msgspec.structs import replace

from yure.errors import InputError
from yure.model.preview import CurvePreview
from yure.model.result import Ground, Result, StoreyAxisResult, StoreyResult
from yure.model.summary import VERSION, Summary, pack, signed_parts, unpack
from yure.model.values import as_json
from yure.wording.notes import LANGUAGES, note

seeded = settings(
    derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
KEY = Ed25519PrivateKey.from_private_bytes(bytes(range(32)))
SAMPLE = Summary(
    VERSION,
    "桜",
    Result(
        "yellow",
        reasons=(note("analysis.gap", sensor="L1", axis="x", s=0.5),),
        ground=Ground(4.0, 5.5),
        storeys=(StoreyResult(StoreyAxisResult(0.0078125, 0.015625, span=(1, 2), yielded=True)),),
    ),
    start_utc_s=1.8e9,
    sketches=(CurvePreview(1, "x", b"\1\2\3\4", 0.5, 9.0, b"\0\7", 2.0, (1.0, 8.0)),),
)


def values_of(kind):
    """Any value of a msgspec type, so that a new field is covered as soon as it is declared."""
    match kind:
        case types.StructType():
            return st.builds(kind.cls, **{f.name: values_of(f.type) for f in kind.fields})
        case types.UnionType():
            return st.one_of(*map(values_of, kind.types))
        case types.TupleType():
            return st.tuples(*map(values_of, kind.item_types))
        case types.CollectionType():
            return st.lists(values_of(kind.item_type), max_size=2).map(tuple)
        case types.DictType():
            return st.dictionaries(values_of(kind.key_type), values_of(kind.value_type), max_size=2)
        case types.LiteralType():
            return st.sampled_from(kind.values)
        case types.FloatType():
            low = next((b for b in (kind.ge, kind.gt) if b is not None), -(2.0**100))
            high = next((b for b in (kind.le, kind.lt) if b is not None), 2.0**100)
            inside = st.floats(width=32, allow_nan=False, allow_infinity=False)
            return inside.map(lambda x: x if low < x < high else float(int(low) + 1))
        case types.IntType():
            return st.integers(kind.ge or 0, kind.le or 2**31)
    return {
        types.StrType: st.text(max_size=8),
        types.BytesType: st.binary(max_size=8),
        types.BoolType: st.booleans(),
        types.NoneType: st.none(),
    }[type(kind)]


def places(tree):
    for key, item in tree.items() if isinstance(tree, dict) else enumerate(tree):
        yield tree, key
        if isinstance(item, dict | list):
            yield from places(item)


def read_and_use(data):
    with contextlib.suppress(InputError):
        summary = unpack(data)
        for lang in LANGUAGES:
            json.dumps(as_json(summary.result, lang), allow_nan=False)
        for sketch in summary.sketches:
            sketch.loop_points(), sketch.spectrum_points()
        summary.result.largest_drift_ratio()


@settings(seeded, max_examples=40)
@given(values_of(types.type_info(Summary)), st.floats(0, 4e9), st.sampled_from([None, KEY]))
def test_a_summary_arrives_as_it_was_sent(summary, start_utc_s, signer):
    result = replace(summary.result, warnings=())  # they give way to the size budget first
    summary = replace(summary, version=VERSION, start_utc_s=start_utc_s, result=result)
    data = pack(summary, signer)
    kept = len(unpack(data).sketches)
    assert unpack(data) == replace(summary, sketches=summary.sketches[:kept])
    assert kept == len(summary.sketches) or len(msgspec.msgpack.encode(summary)) + 80 > 2048
    if signer:
        KEY.public_key().verify(*signed_parts(data))


@seeded
@given(st.floats(), st.floats())
def test_any_number_from_the_analysis_can_be_sent(drift_ratio, stiffness_n_m):
    storey = StoreyResult(StoreyAxisResult(drift_ratio, stiffness_n_m=stiffness_n_m))
    result = Result("red", (note("analysis.gap", s=drift_ratio),), storeys=(storey,))
    assert unpack(pack(replace(SAMPLE, result=result))).result.verdict == "red"


@seeded
@given(st.lists(st.text(max_size=40), min_size=1, max_size=3), st.integers(0, 60))
def test_warnings_never_push_a_summary_past_two_kibibytes(names, repeats):
    warnings = tuple(note("analysis.dead", sensor=name, axis="x") for name in names * repeats)
    data = pack(replace(SAMPLE, result=replace(SAMPLE.result, warnings=warnings)), KEY)
    assert len(data) <= 2048
    assert bool(unpack(data).result.warnings) == bool(warnings)


def test_no_changed_or_missing_byte_keeps_the_signature_or_crashes_the_reader():
    data = pack(SAMPLE, KEY)
    for at in range(len(data)):
        with pytest.raises(InputError):
            unpack(data[:at])
        for bit in (1, 16, 128):
            changed = data[:at] + bytes([data[at] ^ bit]) + data[at + 1 :]
            read_and_use(changed)
            if parts := signed_parts(changed):
                with pytest.raises(InvalidSignature):
                    KEY.public_key().verify(*parts)


@settings(seeded, max_examples=400)
@given(
    st.integers(0, 999),
    st.recursive(
        st.none() | st.floats() | st.integers(-(2**63), 2**64 - 1) | st.text() | st.binary(),
        lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=2),
        max_leaves=4,
    ),
)
def test_any_value_in_any_place_is_read_or_refused(place, value):
    tree = msgpack.unpackb(pack(SAMPLE))
    found = list(places(tree))
    parent, key = found[place % len(found)]
    parent[key] = value
    read_and_use(msgpack.packb(tree))


def test_keys_of_a_later_release_are_passed_over():
    tree = msgpack.unpackb(pack(SAMPLE))
    for part in (tree, tree["result"], tree["result"]["storeys"][0]["x"], tree["sketches"][0]):
        part["later"] = [1, {"a": b"b"}]
    assert unpack(msgpack.packb(tree)) == SAMPLE
