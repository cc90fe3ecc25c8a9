"""Year loss tables and exceedance curves, each against its own exact distribution."""

import json

import numpy as np
import pytest

import solvcap
from solvcap.analysis.validation.plausibility import input_warnings
from solvcap.inputs.resolved import from_resolved, origin_of, table_in_words
from tests.inputs.readers import events
from tests.support import assert_agrees

MEASURES = [{"type": "var", "level": 0.995}, {"type": "es", "level": 0.99}]
ROWS = [(3, 7, 100), (40, 7, 100), (41, 9, 40), (77, 7, 100), (120, 12, 260), (333, 9, 40)]
POINTS = [(10, 20), (25, 50), (50, 80), (100, 120), (150, 150), (250, 190), (500, 240), (1000, 300)]


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def assessed(*lines, **portfolio):
    named = [{"name": name, **line} for name, line in zip("AB", lines, strict=False)]
    return solvcap.assess({"lines": named, "measures": MEASURES, **portfolio}, breakdown=False, evaluations=20_000)


def codes(*lines, measures=MEASURES):
    named = [{"name": name, **line} for name, line in zip("AB", lines, strict=False)]
    found = input_warnings(solvcap.load({"lines": named, "measures": measures}))
    return [warning.code for warning in found]


def assert_is_the_distribution(result, losses, chances):
    order = np.argsort(-losses)
    reached = np.cumsum(chances[order])
    figures = result.to_dict()
    shortfall = np.diff(np.minimum(reached, 0.01), prepend=0) @ losses[order] / 0.01
    # A sampled quantile may fall on a neighbouring year of the table.
    low, high = losses[order][np.searchsorted(reached, [0.0053, 0.0047])]
    assert low - 1e-6 <= figures["measures"][0]["value"] <= high + 1e-6
    assert_agrees(figures["measures"][1], shortfall)
    assert_agrees(figures["expected_loss"], losses @ chances)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("Period,PeriodWeight,EventId,Loss", [(y, 0.002, e, x) for y, e, x in ROWS]), {}),
        (
            table("Period,w,EventId,Loss", [(y, 0.002, e, x) for y, e, x in ROWS]),
            {"year_column": 1, "rate_column": "w"},
        ),
        (table("Period,PeriodWeight,EventId,Year,Loss", [(y, 0.002, e, 2025, x) for y, e, x in ROWS]), {"years": 500}),
        (table("sim,event,loss", ROWS), {"years": 500}),
        (table("sample,event,loss", ROWS), {"years": 500}),
        (table("Year,Event ID,Rate,Loss", [(y, e, 0.3, x) for y, e, x in ROWS]), {"years": 500}),
        (table("Trial,Event,Loss", [(1, "", 0), (2, "", ""), *ROWS]), {"years": 500}),
        (table("Simulation Year,Annual loss", [(y, x) for y, _, x in ROWS]), {"years": 500}),
    ],
    ids=lambda value: value.partition("\n")[0] if isinstance(value, str) else "",
)
def test_years_with_no_event_count_and_an_event_may_recur(save, text, options):
    result = assessed({"events": {"file": save(text), **options}})
    assert_is_the_distribution(result, np.array([0, 40, 100, 260]), np.array([494, 2, 3, 1]) / 500)
    assert result.to_dict()["measures"][0]["value"] == 100


def test_years_may_have_unequal_weights(save):
    save("period,weight,event,loss\n1,0.004,1,50\n1,0.004,2,70\n2,0.003,1,50\n3,0.2,3,10\n")
    result = assessed({"events": "data.csv"})
    assert_is_the_distribution(result, np.array([120, 50, 10, 0]), np.array([0.004, 0.003, 0.2, 0.793]))


@pytest.fixture
def clustered(save):
    """Two lines' losses by year and event. Events come in clusters, which no Poisson count would give."""
    rng, count = np.random.default_rng(1), 4000
    years = np.repeat(np.arange(count), rng.negative_binomial(0.5, 0.3, count))
    ids = rng.permutation(len(years))
    first = np.round(rng.lognormal(2, 1, len(years)), 2) * (rng.random(len(years)) < 0.8)
    second = np.round(first / 2 + rng.lognormal(1, 1, len(years)), 2) * (rng.random(len(years)) < 0.7)
    for name, losses, step in (("a.csv", first, 1), ("b.csv", second, -1)):
        rows = [row for row in zip(years + 1, ids, losses, strict=True) if row[2]]
        save(table("year,event id,loss", rows[::step]), name)
    return (lambda losses: np.bincount(years, losses, count)), first, second, np.full(count, 1 / count)


def test_a_layer_sees_each_event_and_its_yearly_terms_see_them_all(clustered):
    by_year, losses, _, chances = clustered
    layer = {"type": "xl", "retention": 15, "limit": 30, "reinstatements": [0], "aggregate_deductible": 10}
    result = assessed({"events": {"file": "a.csv", "years": 4000}, "reinsurance": [layer]})
    ceded = np.clip(by_year(np.clip(losses - 15, 0, 30)) - 10, 0, 60)
    assert_is_the_distribution(result, by_year(losses) - ceded, chances)


def test_two_lines_see_the_same_years_and_a_shared_layer_their_whole_events(clustered):
    by_year, first, second, chances = clustered
    lines = [{"events": {"file": name, "years": 4000}} for name in ("a.csv", "b.csv")]
    result = assessed(*lines, reinsurance=[{"type": "xl", "retention": 40, "limit": 60}])
    assert_is_the_distribution(result, by_year(first + second - np.clip(first + second - 40, 0, 60)), chances)


def test_tables_with_no_event_in_common_still_share_their_years(save):
    save("year,loss\n1,60\n2,50\n3,5\n", "a.csv")
    save("year,loss\n1,30\n2,40\n4,5\n", "b.csv")
    result = assessed(*({"events": {"file": name, "years": 250}} for name in ("a.csv", "b.csv")))
    assert_is_the_distribution(result, np.array([90, 5, 0]), np.array([2, 2, 246]) / 250)


def test_a_year_is_the_same_however_a_spreadsheet_writes_it(save):
    save('year,event,loss\n"1,040","7,001",60\n3,8,5\n', "a.csv")
    save("year;event;loss\n1 040;7001,0;30\n4;9;5\n", "b.csv")
    lines = [{"name": name, "events": {"file": f"{name}.csv", "years": 2000}} for name in "ab"]
    first, second = (line.events for line in solvcap.load({"lines": lines}).sheet.lines)
    assert (first.losses[0], second.losses[0]) == (60, 30)


def test_a_stored_result_keeps_the_years(save, clustered):
    old = assessed({"events": {"file": "a.csv", "years": 4000}}).to_dict()
    inputs = json.loads(json.dumps(old["inputs"]))
    restored = from_resolved(inputs["portfolio"], origin_of(inputs["tables"]))
    assert (
        restored.sheet.lines[0].events
        == solvcap.load({"lines": [{"name": "A", "events": {"file": "a.csv", "years": 4000}}]}).sheet.lines[0].events
    )
    assert "in 4,000 simulated years" in table_in_words(*inputs["tables"].values())


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table("sim,event,loss", ROWS), {}, "year loss table.*'years: N'"),
        (table("Year,Event,Rate,Loss", [(y, e, 0.002, x) for y, e, x in ROWS]), {}, "events recur.*'years: N'"),
        (table("sim,event,loss", ROWS), {"years": 100}, "runs from 3 to 333"),
        (table("event,loss", [row[1:] for row in ROWS]), {"years": 500}, "'year_column: NAME'"),
        ("period,weight,loss\n1,0.002,5\n2,0.002,7", {"years": 1000}, "weight 0.002, and not 1 in 1,000"),
        ("period,weight,loss\n1,1,5\n2,1,7", {}, "adds up to 2 over the years"),
        ("period,weight,loss\n1,0.1,5\n1,0.2,7", {}, "line 3.*differs from an earlier row of its year"),
        ("year,event,lob,loss\n1,7,Fire,5\n1,7,Motor,7", {"years": 9}, "several rows in one year, by 'lob'"),
        ("period,event,SampleId,loss\n1,7,1,5\n2,8,2,7", {"years": 9}, "where: {SampleId: 1}"),
        ("event,rate,Net loss,Gross\n1,0.1,5,13\n2,0.2,7,17", {}, "'Net loss', 'Gross'; choose"),
        ("event,Rate per 1000 years,loss\n1,0.5,9\n2,0.2,5", {}, "multiple of the yearly rates"),
        ("event,Rate (‰),loss\n1,0.5,9\n2,0.2,5", {}, "multiple of the yearly rates"),
        ("Return period,Expected shortfall\n10,9\n100,50", {"rates": "exceedance"}, "is something else"),
        ("rate,Basis,loss\n0.1,Gross,9\n0.1,Net,5", {}, "where: {Basis: Gross}"),
        ("year,Peril,loss\n1,All,9\n1,Wind,9\n2,All,5\n2,Hail,5", {"years": 9}, "several rows, by 'Peril'"),
        ("event,rate,Loss ratio,Wind\n1,0.1,0.5,130\n2,0.2,0.7,170", {}, "'Wind', 'Loss ratio'; choose"),
    ],
)
def test_doubtful_tables_ask(save, text, options, message):
    with pytest.raises(solvcap.InputError, match=message):
        events(save(text), **options)


def test_simulated_years_with_rates_ask_and_then_keep_their_events_together(save):
    save(table("Year,EventId,Rate,Loss", [(3 + 40 * (k // 3), k, 0.002, 60) for k in range(15)]))
    with pytest.raises(solvcap.InputError, match=r"'years: N'.*'rates: own'"):
        events("data.csv")
    result = assessed({"events": {"file": "data.csv", "years": 500}})
    assert_is_the_distribution(result, np.array([180, 0]), np.array([5, 495]) / 500)


@pytest.mark.parametrize("views", [("Gross", "Net"), ("GR", "RL"), (1, 2)])
def test_views_of_one_loss_are_not_added(save, views):
    save(table("Year,Perspective,Loss", [(y, view, x / k) for y, _, x in ROWS for k, view in enumerate(views, 1)]))
    with pytest.raises(solvcap.InputError, match=f"where: {{Perspective: {views[0]}}}"):
        events("data.csv", years=500)
    result = assessed({"events": {"file": "data.csv", "years": 500, "where": {"Perspective": views[0]}}})
    assert result.to_dict()["measures"][0]["value"] == 100


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Year,Peril,Loss\n1,Wind,9\n1,Hail,5\n2,Wind,3", {"years": 9}),
        ("Year,Kind,Loss\n1,a,9\n1,b,5\n2,a,3", {"years": 9, "id_column": "none"}),
        ("Period,PeriodWeight,EventId,Year,Month,Hour,Loss\n1,0.1,1,1,2,0,9\n2,0.1,2,2,3,1,5\n3,0.1,3,3,4,2,3", {}),
        ("Event,Year,Rate,Loss\nDaria,1990,0.02,9\nVivian,1990,0.02,5\nKyrill,2007,0.02,3", {}),
        ("Scenario,Rate,PML\nQuake,0.01,9\nFlood,0.02,5\nFire,0.05,3", {}),
        ("Rate,Mean loss (EUR m)\n0.01,9\n0.02,5\n0.05,3", {}),
    ],
)
def test_plain_tables_draw_no_question_or_warning(save, text, options):
    portfolio = events(save(text), **options)
    assert portfolio.sheet.lines[0].events.losses.tolist() == [9, 5, 3, 0]
    assert not portfolio.files[0].warnings


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Event,Return period,Loss\nFlood,50,50\nFire,100,120", {}),
        ("Event,Return period,Loss\nFlood,1-in-50,50\nFire,1-in-100,120", {"rate_column": "Return period"}),
        ("Scenario,Probability,Loss\nFlood,0.02,50\nFire,0.01,120", {}),
        ("Scenario,Probability,Loss\n1,0.02,50\n2,0.01,120", {}),
    ],
)
def test_events_may_have_return_periods_or_chances_of_their_own(save, text, options):
    with pytest.raises(solvcap.InputError, match="'rates: own'"):
        events(save(text), **options)
    read = events("data.csv", rates="own", **options).sheet.lines[0].events
    assert read.occurrences.cumulative_rates == pytest.approx([0.01, 0.03])


def test_an_event_that_recurs_within_a_year_occurs_twice(save):
    save("year,event,loss\n1,7,50\n1,7,50\n2,8,10")
    layer = {"type": "xl", "retention": 30, "limit": 100}
    result = assessed({"events": {"file": "data.csv", "years": 50}, "reinsurance": [layer]})
    assert result.to_dict()["measures"][0]["value"] == 60
    assert "further occurrences" in " ".join(result.warnings)


def test_tables_of_other_years_cannot_share_events(save):
    save(table("sim,event,loss", ROWS), "a.csv")
    save("event,rate,loss\n7,0.1,5\n8,0.1,6", "b.csv")
    first = {"events": {"file": "a.csv", "years": 5000}}
    with pytest.raises(solvcap.InputError, match="one in 8,000 here but one in 5,000"):
        codes(first, {"events": {"file": "a.csv", "years": 8000}})
    with pytest.raises(solvcap.InputError, match="shares event ids with a year loss table"):
        codes(first, {"events": "b.csv"})
    assert codes(first, {"events": {"file": "a.csv", "years": 8000, "id_column": "none"}}) == ["years_drawn_apart"]


CURVES = [
    table("Return Period,Annual Frequency,Loss", [(t, 1 / t, x) for t, x in POINTS]),
    table("RP,Loss", POINTS[::-1]),
    table("ID,1 in X,Rate,Gross loss", [(k * k, t, 1 / t, x) for k, (t, x) in enumerate(POINTS)]),
    table("Exceedance Probability (%),Loss", [(100 / t, x) for t, x in POINTS]),
    table("OEP,Loss", [(1 / t, x) for t, x in POINTS]),
    table("Years,OEP", POINTS),
    table("Frequency,VaR", [(-np.log1p(-1 / t), x) for t, x in POINTS]),
    table("Frequency,Loss threshold", [(-np.log1p(-1 / t), x) for t, x in POINTS]),
    table("Freq,Loss level", [(-np.log1p(-1 / t), x) for t, x in POINTS]),
    table("T,Frequency,Loss", [(t, -np.log1p(-1 / t), x) for t, x in POINTS]),
    table("RtnPd,Frequency,Loss", [(t, 1 / t, x) for t, x in POINTS]),
    table("Return period,Loss", [(f"1 in {t}", x) for t, x in POINTS]),
    table("Return time,Loss", [(f"{t} years", x) for t, x in POINTS]),
    table("Probability,Loss", [(1 / t, x) for t, x in POINTS]),
    table("Frequency,Loss >", [(-np.log1p(-1 / t), x) for t, x in POINTS]),
    "OEP curve\n" + table("Frequency,Loss", [(-np.log1p(-1 / t), x) for t, x in POINTS]),
    table("EP Type,Probability,Loss", [("OEP", 1 / t, x) for t, x in POINTS]),
]


@pytest.mark.parametrize("text", CURVES, ids=lambda text: text.partition("\n")[0])
def test_an_exceedance_curve_asks_and_is_then_its_own_worst_event(save, text):
    with pytest.raises(solvcap.InputError, match=r"exceedance curve.*'rates: exceedance'"):
        events(save(text))
    read = events("data.csv", rates="exceedance").sheet.lines[0].events
    periods, losses = np.array(POINTS[::-1]).T
    assert read.losses[:-1] == pytest.approx(losses)
    assert -np.expm1(-read.occurrences.cumulative_rates) == pytest.approx(1 / periods)


def test_a_curve_gives_its_200_year_loss(save):
    result = assessed({"events": {"file": save(CURVES[0]), "rates": "exceedance"}})
    assert result.to_dict()["measures"][0]["value"] == 150


def test_a_named_rate_column_does_not_make_a_curve_a_table_of_events(save):
    with pytest.raises(solvcap.InputError, match="'rates: own'"):
        events(save(CURVES[0]), rate_column="Annual Frequency")
    rates = events("data.csv", rates="own").sheet.lines[0].events.occurrences.cumulative_rates
    assert rates[-1] == pytest.approx(sum(1 / period for period, _ in POINTS))


def test_listed_events_may_show_their_return_periods(save):
    portfolio = events(save("Event ID,Rate,Return Period,Loss\n1,0.1,10,20\n2,0.01,100,5"))
    assert portfolio.sheet.lines[0].events.occurrences.cumulative_rates == pytest.approx([0.1, 0.11])
    assert [warning.code for warning in portfolio.files[0].warnings] == ["possible_exceedance_curve"]


def test_a_curve_of_yearly_totals_is_questioned(save):
    portfolio = events(save(table("Return period,AEP", POINTS)), rates="exceedance")
    assert [warning.code for warning in portfolio.files[0].warnings] == ["aggregate_curve"]


@pytest.mark.parametrize(
    ("line", "levels", "expected"),
    [
        ({"catastrophes": {10: 20, 100: 120}}, MEASURES[:1], ["level_beyond_table"]),
        ({"catastrophes": {10: 20, 100: 120}}, MEASURES[1:], ["level_beyond_table"]),
        ({"catastrophes": {10: 20, 100: 120}}, [{"type": "var", "level": 0.99}], []),
        ({"catastrophes": {10: 20, 200: 120}}, MEASURES, []),
        ({"catastrophes": {10: 20, 200: 120}}, [{"type": "es", "level": 0.995}], ["level_beyond_table"]),
        ({"catastrophes": {10: 20, 100: 120, 1000: 120}}, MEASURES, []),
        ({"events": {"file": "curve.csv", "rates": "exceedance"}}, MEASURES, ["level_beyond_table"]),
        ({"events": "events.csv"}, MEASURES, ["level_beyond_table"]),
        ({"events": {"file": "years.csv", "years": 100}}, MEASURES, ["level_beyond_table"]),
        ({"events": {"file": "years.csv", "years": 1000}}, MEASURES, ["few_years_in_tail"]),
        ({"events": {"file": "years.csv", "years": 2000}}, MEASURES, []),
        (
            {
                "events": {"file": "years.csv", "years": 2000},
                "reinsurance": [{"type": "xl", "retention": 1, "limit": 9}],
            },
            MEASURES,
            ["yearly_totals_under_xl"],
        ),
    ],
)
def test_a_level_beyond_the_table_is_warned_of(save, line, levels, expected):
    save(table("Return period,Loss", POINTS[:4]), "curve.csv")
    save("event,rate,loss\n1,0.1,20\n2,0.02,90", "events.csv")
    save("year,loss\n1,20\n7,90", "years.csv")
    assert codes(line, measures=levels) == expected
