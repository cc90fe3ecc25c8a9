"""Whole matrices, and the standard formula's."""

import numpy as np
import pytest
from scipy import stats

import solvcap
from solvcap.inputs.resolved import from_resolved, origin_of, resolved_inputs
from solvcap.solvency_ii.segments import SEGMENTS
from tests.support import refusal

STOCKS = [{"name": name, "type": "stock", "value": 1, "drift": 0, "volatility": 0.2} for name in "ABC"]
MATRIX = [[1, 0.5, -0.2], [0.5, 1, 0], [-0.2, 0, 1]]


def with_matrix(matrix, **rest):
    return {"assets": STOCKS, "dependence": {"matrices": [matrix], **rest}}


def correlation(portfolio, first, second):
    copula = portfolio.copula
    return copula.matrix[copula.drivers.index(first), copula.drivers.index(second)]


@pytest.mark.parametrize(
    "text",
    [
        ",A,B,C\nA,1,0.5,-0.2\nB,0.5,1,0\nC,-0.2,0,1",
        "Correlations\ndriver;A;B;C\nC;-0,2;0;1\nA;1;0,5;-0,2\nB;0,5;1;0",
        "driver,A,B,C\nA,100%,,\nB,50%,100%,\nC,-20%,0%,100%",
        "A,B,C\n1,0.5,-0.2\n0.5,1,0\n-0.2,0,1",
        ",A,B,C\nA,1.0000000000000002,0.5,-0.2\nB,0.5,0.99999994,0\nC,-0.2,0,1",
        ",a,b,c\nA,1,0.5,-0.2\nB,0.5,1,0\nC,-0.2,0,1",
        ",a,b,c\na,1,0.5,-0.2\nb,0.5,1,0\nc,-0.2,0,1",
        "driver 1,driver 2,correlation\nA,B,0.5\nA,C,-0.2\nB,C,0",
        "A,B,50%\nc,a,-20%",
        "from;to;rho;source;years\nA;A;1;x;9\nA;B;0,5;x;9\nB;A;0,5;x;9\nA;C;-0,2;x;9",
        "a,b,Kendall tau,correlation,correlation p-value\nA,B,0.33,0.5,0.01\nA,C,-0.13,-0.2,0.3",
        "Var1,Var2,Freq\nA,B,0.5\nA,C,-0.2",
        "level_0,level_1,0\nA,B,0.5\nA,C,-0.2",
        ",level_0,level_1,0\n0,A,B,0.5\n1,A,C,-0.2",
        ",,0\nA,B,0.5\nA,C,-0.2",
        "source,first,second,rho\nstudy,A,B,0.5\nstudy,C,A,-0.2",
        ",A,B,C\nA,,0.5,-0.2\nB,,,0\nC,,,",
        ",A,B,C,Notes\nA,1,0.5,-0.2,from the 2024 study\nB,0.5,1,0,\nC,-0.2,0,1,judgement",
        "driver,Source,A,B,C,Notes\nA,study,1,,,\nB,study,0.5,1,,\nC,board,-0.2,0,1,",
        "A,B,C,Notes\n1,0.5,-0.2,\n0.5,1,0,judgement\n-0.2,0,1,",
    ],
)
def test_a_matrix_in_a_file(tmp_path, text):
    (path := tmp_path / "m.csv").write_text(text)
    assert solvcap.load(with_matrix({"file": path})).copula.matrix.tolist() == MATRIX


@pytest.mark.parametrize(
    ("text", "measure"),
    [
        ("a,b,Kendall tau\nA,B,0.6", stats.kendalltau),
        ("a,b,cor,p,method\nA,B,0.6,0.01,Kendall", stats.kendalltau),
        ("a,b,Spearman's rho\nA,B,0.6", stats.spearmanr),
        ("Kendall,A,B\nA,1,0.6\nB,0.6,1", stats.kendalltau),
    ],
)
def test_rank_correlations_are_those_of_the_copulas_draws(tmp_path, text, measure):
    (path := tmp_path / "m.csv").write_text(text)
    portfolio, count = solvcap.load(with_matrix({"file": path})), 100_000
    rho = correlation(portfolio, "A", "B")
    draws = np.random.default_rng(1).multivariate_normal([0, 0], [[1, rho], [rho, 1]], count)
    assert measure(*draws.T).statistic == pytest.approx(0.6, abs=3 / np.sqrt(count))
    assert [own.code for own in portfolio.files[0].warnings] == ["rank_correlations"]


@pytest.mark.parametrize("heading", ["p-value", "correlation std error", "weight"])
def test_the_only_numbers_of_a_list_are_not_taken_for_correlations(tmp_path, heading):
    (path := tmp_path / "m.csv").write_text(f"a,b,{heading}\nA,B,0.02\nA,C,0.01")
    assert "head it 'correlation'" in refusal(with_matrix({"file": path}))


def test_rounding_and_letter_case_in_a_typed_matrix():
    matrix = {"drivers": ["a", "b"], "values": [[1.0000000000000002, 0.3333], [0.33333, 1]]}
    assert correlation(solvcap.load(with_matrix(matrix)), "A", "B") == pytest.approx(1 / 3, abs=1e-4)
    assert "names 'A' twice" in refusal(with_matrix({"drivers": ["a", "A"], "values": [[1], [0.5, 1]]}))


def test_the_last_row_of_an_upper_triangle_is_no_total(tmp_path):
    rows = [f"{name}{',' * k},1{',0.25' * (4 - k)}" for k, name in enumerate("ABCDE")]
    (path := tmp_path / "m.csv").write_text("\n".join([",A,B,C,D,E", *rows]))
    stocks = [STOCKS[0] | {"name": name} for name in "ABCDE"]
    assert correlation(solvcap.load(with_matrix({"file": path}) | {"assets": stocks}), "D", "E") == 0.25


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,B,0.5\nA,B,0.4", "line 3, column 'rho': gives 'A' and 'B' 0.4, and an earlier line 0.5"),
        ("A,B,0.5\nB,A,0.4", "0.4 the other way"),
        ("A,B,#DIV/0!\nA,C,0.2\nB,C,0.1", "line 2: '#DIV/0!' is not a number"),
        ("A,B,50\nA,C,20", "write correlations from -1 to 1"),
        ("A,B,0.5\nA,X,0.2", "'X' is not a driver"),
    ],
)
def test_bad_lists_of_pairs(tmp_path, rows, message):
    (path := tmp_path / "m.csv").write_text(f"first,second,rho\n{rows}")
    assert message in refusal(with_matrix({"file": path}))


def test_a_pair_that_a_list_leaves_out_keeps_the_presets_value(tmp_path):
    (path := tmp_path / "m.csv").write_text("first,second,rho\nA,B,0.7\nB,C,0.7")
    portfolio = solvcap.load(insurer(dependence={"preset": "solvency_ii", "matrices": [{"file": path}]}))
    inputs = resolved_inputs(portfolio)
    for own in (portfolio, from_resolved(inputs["portfolio"], origin_of(inputs["tables"]))):
        assert [correlation(own, "A", other) for other in "BC"] == pytest.approx([0.7, 0.75], abs=0.01)


def test_a_listed_pair_overrides_a_matrix():
    matrix = {"drivers": list("ABC"), "values": [[1], [0.5, 1], [-0.2, 0, 1]]}
    portfolio = solvcap.load(with_matrix(matrix, correlations=[["B", "A", 0]]))
    assert [correlation(portfolio, "A", other) for other in "BC"] == [0, -0.2]


@pytest.mark.parametrize(
    ("drivers", "values", "message"),
    [
        ("AB", [[1, 0.5], [0.4, 1]], "0.5 for 'A' and 'B', and 0.4 the other way"),
        ("AB", [[1, 0.5], [0.5, 0.9]], "put 1 on the diagonal"),
        ("ABC", [[1, 0.5], [0.5, 1]], "is not 3 rows of 3"),
        ("AA", [[1], [0.5, 1]], "names a driver twice"),
        ("AX", [[1], [0.5, 1]], "'X' is not a driver"),
        ("AB", [[1], [50, 1]], "write 0.5 or 50%"),
        ("ABC", [[1], [0.9, 1], [-0.9, 0.9, 1]], "matrices: these correlations cannot all hold"),
    ],
)
def test_bad_matrices(drivers, values, message):
    assert message in refusal(with_matrix({"drivers": list(drivers), "values": values}))


def insurer(segments=("motor_liability", "fire_property", "medical_expense"), maturity=1, **rest):
    attritional, reserve = {"distribution": "gamma", "mean": 5, "cv": 0.1}, {"value": 9, "cv": 0.1, "payout": [0, 1]}
    return {
        "market": {
            "curve": 0,
            "rate_volatility": 0.01,
            "spread_volatility": 0.01,
            "currencies": {"USD": {"volatility": 0.1}},
        },
        "assets": [
            STOCKS[0] | {"currency": "USD"},
            STOCKS[1] | {"class": "type 2"},
            STOCKS[2] | {"type": "property"},
            {"name": "D", "type": "bond", "value": 1, "maturity": 2, "coupon": 0, "spread": 0.01},
            {"name": "E", "type": "bond", "value": 900, "maturity": maturity, "coupon": 0},
        ],
        "lines": [
            {"name": name, "segment": name, "premium": 7, "attritional": attritional, "reserve": reserve}
            for name in segments
        ],
        "dependence": {"preset": "solvency_ii"},
        **rest,
    }


def test_the_preset_has_the_formulas_correlations_with_the_signs_of_the_losses():
    sheet = insurer()
    sheet["assets"][4]["value"] = 1  # so that falling rates hurt
    portfolio = solvcap.load(sheet)
    expected = {
        ("A", "B"): 0.75,
        ("A", "C"): 0.75,
        ("A", "spreads"): -0.75,
        ("C", "spreads"): -0.5,
        ("A", "USD"): 0.25,
        ("A", "rates"): 0.5,
        ("spreads", "rates"): -0.5,
        ("motor_liability.attritional", "motor_liability.reserve"): 0.5,
        ("motor_liability.reserve", "fire_property.reserve"): 0.25,
        ("motor_liability.reserve", "medical_expense.reserve"): 0,
    }
    assert {pair: correlation(portfolio, *pair) for pair in expected} == pytest.approx(expected)
    later = solvcap.load(sheet, set={"valuation_date": "2027-03-31"})
    assert correlation(later, "spreads", "rates") == -0.25
    assert correlation(solvcap.load(insurer(maturity=9)), "A", "rates") == 0


def test_the_modules_totals_have_the_formulas_correlation():
    sheet = insurer(["motor_liability", "credit_surety"], assets=STOCKS[:1], market={})
    matrix = solvcap.load(sheet).copula.matrix
    losses = np.array([0, 0.1 * 7, 0.09 * 9, 0.19 * 7, 0.172 * 9])
    assert -matrix[0] @ losses / np.sqrt(losses @ matrix @ losses) == pytest.approx(0.25)


@pytest.mark.parametrize("maturity", [1, 9])
def test_the_preset_holds_for_every_segment_and_gives_way_to_a_pair(maturity):
    sheet = insurer(SEGMENTS, maturity, reinsurers=[{"name": "R", "rating": "A"}], valuation_date="2027-12-31")
    sheet["lines"][0] = sheet["lines"][0] | {"reinsurance": [{"type": "quota_share", "share": 0.1}]}
    assert not solvcap.load(sheet).warnings
    portfolio = solvcap.load(sheet, set={"dependence.correlations": [["A", "C", -0.9]]})
    assert correlation(portfolio, "A", "C") == -0.9
    assert np.linalg.eigvalsh(portfolio.copula.matrix)[0] > -1e-10
    assert "the preset's were moved" in portfolio.warnings[0]


@pytest.mark.parametrize("headings", ["Selected,Prior correlation", "Override,Correlation"])
def test_a_list_with_two_columns_that_may_be_its_correlations_is_refused(tmp_path, headings):
    (path := tmp_path / "m.csv").write_text(f"a,b,{headings}\nA,B,0.5,0.1\nA,C,-0.2,0.1")
    assert "keep one of these columns" in refusal(with_matrix({"file": path}))
