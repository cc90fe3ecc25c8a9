"""Ratings in the forms that agencies and data vendors write, against Implementing Regulation (EU) 2016/1800."""

import pytest

import solvcap
from solvcap.calibration.ratings import credit_step
from solvcap.instruments.base import UNRATED
from tests.inputs.readers import MARKET, holdings, warned
from tests.support import credit_of

FORMS = {
    0: "0.0|AAAsf|AAA (sf)|Aaa-mf|AAAm|(P)Aaa|Credit quality step 0",
    1: "1,0|AAL|AAH|AA (high)|AA(L)|AA low|Aa2(cr)|AA-/A-1+|AA2|A-1+|P-1|F1+|R-1 (middle)|A+ (Superior)|A+ XV|AM Best A+"
    "|AA- (S&P)|Aaa/AA+|AAA/Aa1/A+|AA +|A.M. Best: A++|AAlow",
    2: "2.0|CQS_2|Step 2|2 - Credit quality step 2|2a|AH|AL|A (low)|A+/Stable|A- *-|A2 /*+|A+(EXP)|A-u|A-1|F1|R-1L"
    "|A- (Excellent)|a+ (Excellent)|AM Best a+|A/NR|Moody's A3|A - stable",
    3: "Credit quality step 3|BBBH|BBBL|BBB (high) (sf)|Baa3 (hyb)|Baa1u|BBB- RWN|BBB-/Watch Neg|BBB+ Negative outlook"
    "|BBB- CreditWatch Negative|A3/BBB+|BBB2|B+ (Good)|P-3|A-2|BBB-sf|BBB+e|Baa 1|BBB (m)",
    4: "BBH|BBL|Ba1 (on review for downgrade)|B (Fair)|BB+ (Pos)",
    5: "BH|BL|B+|B-/Negative|B2-PD|C++",
    6: "CCCH|CCC (low)|Caa1 *-|SD|RD|C (Weak)",
    UNRATED: "NR|N/R|WD|Not Rated|No rating available|9 - No rating available|NR/NR",
    None: "2.5|7|9|-1|AAA(mex)|brAAA|Investment grade|Stable|Good|High|AAAA|12|Credit quality step|AA/xyz",
}


@pytest.mark.parametrize("step", FORMS)
def test_each_form_has_its_step(step):
    assert {form: found for form in FORMS[step].split("|") if (found := credit_step(form)) != step} == {}


def steps_of(portfolio):
    return credit_of(portfolio).steps.tolist()


@pytest.mark.parametrize(
    ("heading", "cells", "steps"),
    [
        ("CQS", ["2.0", "", "1.0"], [2, UNRATED, 1]),
        ("Credit quality step", ["9", "Credit quality step 3", "0"], [UNRATED, 3, 0]),
        ("DBRS", ["AAL", "BBBH", "A"], [1, 3, 2]),
        ("AM Best", ["A+", "B+", "bbb"], [1, 3, 3]),
    ],
)
def test_forms_in_a_file(save, heading, cells, steps):
    rows = "".join(f"\n7,5,3%,1%,{cell}" for cell in cells)
    portfolio = holdings(save(f"value,maturity,coupon,spread,{heading}{rows}"))
    assert steps_of(portfolio) == steps
    assert not warned(portfolio)


@pytest.mark.parametrize(("rating", "step"), [(2.0, 2), ("Credit quality step 3", 3), ("AAL", 1)])
def test_forms_in_a_portfolio(rating, step):
    bond = {"name": "B", "type": "bond", "value": 1, "maturity": 5, "coupon": 0, "rating": rating}
    assert steps_of(solvcap.load({"market": MARKET, "assets": [bond]})) == [step]
