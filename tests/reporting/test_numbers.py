import pytest

from solvcap.measures.figures import Figure
from solvcap.reporting.numbers import probability_in_words


@pytest.mark.parametrize(
    ("value", "margin", "words"),
    [(0.147, 0.001, "14.7% (14.6% to 14.8%)"), (0.147, 0.02, "15% (13% to 17%)"), (0.147, 0.0001, "15%")],
)
def test_a_chance_is_shown_within_its_interval(value, margin, words):
    assert probability_in_words(Figure(value, margin / 2, (value - margin, value + margin))) == words
