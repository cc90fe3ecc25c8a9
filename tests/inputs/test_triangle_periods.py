"""Quarters, halves and months, and a last diagonal that is only part of a year."""

import numpy as np
import pytest

from tests.triangles import LAGS, YEARLY, csv, figures, increments, long, turned, warned, wide
from tests.triangles import fit as fit

QUARTERS = ["4Q23", "1Q24", "2Q24", "3Q24", "4Q24"]
QUARTER_ENDS = ["2023-12-31", "2024-03-31", "2024-06-30", "2024-09-30", "2024-12-31"]
WITHIN_A_YEAR = {
    "4Q23": wide(QUARTERS, LAGS),
    "2023Q4": wide(["2023Q4", "2024Q1", "2024Q2", "2024Q3", "2024Q4"], range(3, 16, 3)),
    "Q4 2023, across": turned(["Q4 2023", "Q1 2024", "Q2 2024", "Q3 2024", "Q4 2024"]),
    "20234": wide([20234, 20241, 20242, 20243, 20244], LAGS),
    "first days": wide(["01/10/2023", "01/01/2024", "01/04/2024", "01/07/2024", "01/10/2024"], LAGS),
    "last days": long("origin,valuation,paid", lambda i, j, amount: (QUARTER_ENDS[i], QUARTER_ENDS[i + j], amount)),
    "calendar quarters": long("origin,valuation,paid", lambda i, j, amount: (QUARTERS[i], QUARTERS[i + j], amount)),
    "a heading": wide(LAGS, LAGS, corner="Accident quarter"),
    "ages alone": wide(LAGS, range(3, 16, 3), corner=""),
    "two columns": long(
        "Accident year,Accident quarter,lag,paid", lambda i, j, amount: (2023 + (i > 0), (i + 3) % 4 + 1, j, amount)
    ),
    "Nov-23": wide(["Nov-23", "Dec-23", "Jan-24", "Feb-24", "Mar-24"], LAGS),
    "202311": wide([202311, 202312, 202401, 202402, 202403], range(5)),
}


@pytest.mark.parametrize("labels", WITHIN_A_YEAR)
def test_four_short_steps_are_paid_and_known_within_a_year(fit, labels):
    result = fit(WITHIN_A_YEAR[labels])
    assert figures(result) == [3335.14, 163.29, 163.29]
    assert result["payout"] == pytest.approx([1])


def test_half_years_are_paid_two_to_a_year(fit):
    first, second, third, fourth = fit(wide())["payout"]
    result = fit(wide(["2022-H2", "2023-H1", "2023-H2", "2024-H1", "2024-H2"], LAGS))
    assert result["payout"] == pytest.approx([first + second, third + fourth])
    assert YEARLY[2] < result["one_year_standard_error"] < YEARLY[1]


# Yearly origins by quarter, at 30 June 2024.
BY_QUARTER = [
    [10, 38, 90, 149, 215, 262, 288, 309, 320, 327, 331, 334, 335, 336],
    [12, 41, 95, 160, 228, 270, 301, 318, 331, 337],
    [15, 47, 99, 181, 240, 296],
    [11, 52],
]


def by_month(first):
    return long(
        "origin,development,paid",
        lambda i, j, amount: (2021 + i, f"{2021 + i + j // 4}-{first + 3 * (j % 4):02}", amount),
        BY_QUARTER,
    )


@pytest.mark.parametrize(
    "text",
    [by_month(3), by_month(1), *(wide(range(2021, 2025), lags, BY_QUARTER) for lags in (range(14), range(3, 43, 3)))],
    ids=["last months", "first months", "lags", "ages"],
)
def test_yearly_origins_that_develop_by_quarter(fit, text):
    result = fit(text)
    # From chainladder-python 0.10.1, which gives no variance to the last three steps, where we repeat Mack's rule.
    assert result["reserve"] == pytest.approx(479.1261, abs=1e-4)
    assert 47.1186 < result["mack_standard_error"] < 47.1186 * 1.002
    assert len(result["payout"]) == 3
    assert "Origin 2024 is known to month 6" in warned(result)
    earlier = wide(range(2021, 2024), range(12), [row[:-2] for row in BY_QUARTER[:3]])
    assert fit(text, "--valuation", "2023")["reserve"] == pytest.approx(fit(earlier)["reserve"])


def test_the_one_year_error_is_that_of_reserving_again_after_four_quarters(fit):
    count, size, random = 40_000, 12, np.random.default_rng(1)
    square = 1000 * np.cumprod(1 + 0.85 ** np.arange(size) * random.uniform(0.1, 0.3, (size, size)), axis=1)
    origins = [f"{2022 + i // 4}Q{i % 4 + 1}" for i in range(size)]
    result = fit(wide(origins, range(size), [row[: size - i] for i, row in enumerate(square.tolist())]))

    paths, variances = np.tile(square, (count, 1, 1)), []
    for j in range(size - 1):
        known = size - 1 - j
        before, after = square[:known, j], square[:known, j + 1]
        factor = after.sum() / before.sum()
        if known > 1:
            variances.append(np.sum((after - factor * before) ** 2 / before) / (known - 1))
        else:
            variances.append(min(variances[-1] ** 2 / variances[-2], *variances[-2:]))
        true_factor = random.normal(factor, np.sqrt(variances[j] / before.sum()), (count, 1))
        new, seen = slice(known, known + 4), slice(known + 4)
        paths[:, new, j + 1] = random.normal(true_factor * paths[:, new, j], np.sqrt(variances[j] * paths[:, new, j]))
        next_factor = paths[:, seen, j + 1].sum(axis=1) / paths[:, seen, j].sum(axis=1)
        paths[:, known + 4 :, j + 1] = paths[:, known + 4 :, j] * next_factor[:, None]
    ultimates = paths[:, :, -1]
    assert result["one_year_standard_error"] == pytest.approx(ultimates.sum(axis=1).std(), rel=0.015)
    each = [origin["one_year_standard_error"] for origin in result["origins"]]
    assert each == pytest.approx(ultimates.std(axis=0), rel=0.015, abs=1e-6)


# Every origin pays 400, 720, 880 and 970 by its year ends, and 990 in all. The last values are at 30 June 2024.
TO_JUNE = [[400, 720, 880, 970, 990], [400, 720, 880, 930], [400, 720, 810], [400, 580], [150]]


def valued(i, j, amount):
    return 2020 + i, "2024-06-30" if i + j == 4 else f"{2020 + i + j}-12-31", amount


PART_YEARS = {
    "dates": (long("origin,valuation date,paid", valued, TO_JUNE), ()),
    "dates beside lags": (long("origin,date,paid,lag", lambda *cell: (*valued(*cell), cell[1]), TO_JUNE), ()),
    "increments": (long("origin,valuation date,incremental paid", valued, increments(TO_JUNE)), ()),
    "ages": (long("origin,age,paid", lambda i, j, x: (2020 + i, 12 * j + (6 if i + j == 4 else 12), x), TO_JUNE), ()),
    "calendar columns": (
        csv([["AY", *range(2020, 2024), "H1 2024"], *([2020 + i, *[""] * i, *row] for i, row in enumerate(TO_JUNE))]),
        (),
    ),
    "lags and the option": (wide(lags=LAGS, rows=TO_JUNE), ("--valuation", "2024-06-30")),
    "lags and the day after": (wide(lags=LAGS, rows=TO_JUNE), ("--valuation", "1 July 2024")),
}


@pytest.mark.parametrize("layout", PART_YEARS)
def test_a_part_year_last_diagonal(fit, layout):
    text, flags = PART_YEARS[layout]
    message = fit(text, *flags, status=2)
    assert "Origin 2024 is known only at 6 months" in message
    assert "--first-factor 2.666667" in message
    result = fit(text, *flags, "--first-factor", 2.666667)
    assert [origin["reserve"] for origin in result["origins"]] == pytest.approx([0, 60, 180, 410, 840], abs=0.001)
    assert sum(result["payout"]) == pytest.approx(1)
    # To the year end, and then half of the next year's development.
    assert result["payout"][0] * 1490 == pytest.approx((40 + 20) + (70 + 45) + (140 + 80) + (250 + 160), abs=0.001)
    assert fit(text, "--valuation", "2023-12")["reserve"] == pytest.approx(90 + 250 + 570)


def test_a_part_year_of_a_book_in_run_off_needs_no_option(fit):
    text = long("origin,valuation date,paid", valued, TO_JUNE[:4])
    result = fit(text)
    assert result["reserve"] == pytest.approx(60 + 180 + 410)
    assert "covers only 6 months" in warned(result)
    assert "development 2024-06-30 comes to 1e-308" in fit(text.replace("580", "1e-308"), status=2)
    ahead = fit(text.replace("580", "792"))["origins"][-1]
    assert ahead["ultimate"] == pytest.approx(792 * 990 / 720)


def test_a_part_year_that_no_label_shows_gets_a_warning(fit):
    assert "If it is part of a year" in warned(fit(wide(rows=TO_JUNE)))
