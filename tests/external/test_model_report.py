import numpy as np

import solvcap
from solvcap.reporting.documents import assessment_report
from solvcap.reporting.exhibits import Table
from tests.external.handoff import exchanged


def test_the_report_shows_the_figures_of_the_json(project):
    project.describe(exchange="handoff", factor_limit=3)
    project.set_in("simulation", evaluations=3000, method="adaptive")
    rng = np.random.default_rng(1)
    data, _ = exchanged(project.path, lambda s: (s["a"] - 2 * s["b"] + rng.normal(size=len(s))).to_frame("loss"))
    sections = {part.title: part.exhibits for part in assessment_report(solvcap.assess(project.path), "").sections}
    assert "low b" in sections["Summary"][0].paragraphs[-1]
    for row, factor in zip(sections["Factors"][0].rows, data["factor_drivers"]["factors"], strict=True):
        assert (row[0], row[3]) == (factor["name"], factor["hurts_when"])
        assert (row[1].value, row[5].value) == (factor["share"]["value"], factor["bad_year"]["value"])
    assert sections["Typical bad year"][1].rows[1][1].value == data["typical_year"]["values"][0]["value"]
    noise, limit = (exhibit for exhibit in sections["Model checks"] if isinstance(exhibit, Table))
    assert [row[3].value for row in noise.rows] == [row["bias"]["value"] for row in data["inner_noise"]["measures"]]
    assert limit.rows[0][2].value == data["factor_limit"]["measures"][0]["bounds"][0]
    assert limit.rows[1][4].value == data["factor_limit"]["measures"][1]["weight"]
