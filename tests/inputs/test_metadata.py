"""Every field of the schema says what the commands need to know of it."""

from typing import Annotated

import pytest

import solvcap
from solvcap.inputs.schema.asset_base import AssetSpec
from solvcap.inputs.schema.base import Amount, Number, Rate, Spec, Text
from solvcap.inputs.schema.data_files import DataFile
from solvcap.inputs.schema.metadata import BY_1_POINT, BY_5_PERCENT, SchemaField, Step, Unit
from solvcap.inputs.schema.portfolio import POSITION_SECTIONS, SCHEMA
from solvcap.reporting.words import value_in_words

POSITIONS = [form for section in POSITION_SECTIONS for form in SCHEMA.at(section, 0).forms]


def test_every_field_has_a_step_and_every_number_a_unit_and_a_sensitivity():
    numbers = [field for field in SCHEMA.walk() if field.kind in (int, float)]
    assert len(numbers) > 500
    assert all(field.unit and field.step and field.sensitivity for field in numbers)


@pytest.mark.parametrize(
    ("annotation", "lack"),
    [
        (Annotated[Number, Step.ASSETS], "size has no unit and no sensitivity"),
        (Annotated[list[Number] | None, Step.ASSETS, Unit.YEARS], r"size.\* has no sensitivity"),
        (Amount, "size has no step"),
        (Text, "size has no step"),
    ],
)
def test_a_field_that_lacks_one_is_an_error(annotation, lack):
    class Section(Spec):
        size: annotation

    with pytest.raises(TypeError, match=lack):
        list(SchemaField(Section).walk())


def test_the_nearest_marker_counts():
    line = SCHEMA.at("lines", "Motor")
    paths = [("attritional", "mean"), ("attritional", "cap"), ("frequency", "mean"), ("reserve", "cv")]
    assert [(line.at(*path).unit, line.at(*path).step) for path in paths] == [
        (Unit.AMOUNT_OR_PERCENT, Step.VOLUMES),
        (Unit.AMOUNT, Step.RISKS),
        (Unit.COUNT, Step.VOLUMES),
        (Unit.RATE, Step.RISKS),
    ]
    assert SchemaField(Rate).sensitivity is BY_1_POINT
    assert SchemaField(Annotated[Rate | None, BY_5_PERCENT]).sensitivity is BY_5_PERCENT


def test_a_key_has_one_unit_in_all_the_types_of_its_entry():
    """A path alone does not say which type its entry has."""
    units = {}
    for field in SCHEMA.walk():
        if field.kind in (int, float):
            assert units.setdefault(field.path, field.unit) is field.unit, field.path


def test_a_collection_that_changes_as_a_whole_holds_one_step():
    for field in SCHEMA.walk():
        if field.item and field.path[-1] not in (*POSITION_SECTIONS, "lines") and field.step is not Step.NONE:
            assert {part.step for part in field.walk()} == {field.step}, field.path


@pytest.mark.parametrize("form", POSITIONS, ids=lambda form: form.tags[0])
def test_a_type_of_position_has_a_title_and_resolves_its_data_files(form):
    assert form.spec.table_title
    if any(part.spec and issubclass(part.spec, DataFile) for part in form.walk()):
        assert form.spec.resolve is not AssetSpec.resolve


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("assets.St. Gallen.drift", "5%"),
        ("assets.volatility.value", "0.05"),
        ("solvency_ii.given.market.spread", "0.05"),
        ("stresses.Crash.equity", "5%"),
        ("market.curve.10", "5%"),
    ],
)
def test_a_value_is_shown_in_the_unit_of_its_field(path, words):
    assert value_in_words(path.split("."), 0.05) == words


def test_a_percent_sign_on_an_exposure_of_the_formula_draws_a_warning():
    line = {"name": "L", "segment": "fire_property", "solvency_ii": {"catastrophe": {"largest_fire": "30%"}}}
    result = solvcap.scr({"lines": [line], "solvency_ii": {}})
    paths = [warning.path for warning in result.warnings if warning.code == "percent_sign_on_amount"]
    assert paths == ["lines.L.solvency_ii.catastrophe.largest_fire"]
