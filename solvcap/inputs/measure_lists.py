"""Measures that are given in Python or by a flag."""

from typing import Any

from solvcap.inputs.document import Document, plain
from solvcap.inputs.schema.faults import validate
from solvcap.inputs.schema.measures import MeasureList, build_measures
from solvcap.measures.distortions import Measure


def read_measures(measures: Any) -> tuple[Measure, ...]:
    data = {} if measures is None else {"measures": plain(measures)}
    return build_measures(validate(MeasureList, Document(data)).measures)
