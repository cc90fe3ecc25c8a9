"""Holdings, event tables and prices give the figures of their plainest form, or ask, or warn."""

import re

import numpy as np
import pytest

import solvcap
from tests.inputs.readers import curve, events, figures, holdings, prices, warned

DATED = "name,market value,maturity date,coupon\nA,100,2028-06-15,4%\nB,200,2026-10-22,5%"
PLAIN = "value,maturity,coupon\n100,5,4%\n200,10,5%"
SPREAD = "value,maturity,coupon,spread\n100,5,4%,0.6%\n200,10,5%,0.8%"
EVENTS = "id,rate,loss\n1,0.08,20\n2,0.04,50\n3,0.01,300"


def assert_same(read, save, text, plain, **options):
    portfolio = read(save(text), **options)
    assert figures(portfolio) == pytest.approx(figures(read(save(plain, "plain.csv"))))
    return " ".join(warning for record in portfolio.files for warning in record.warnings)


@pytest.mark.parametrize(
    ("read", "text", "plain", "warning"),
    [
        (
            holdings,
            "name,market value,term,maturity date,coupon\nA,100,30,2028-06-15,4%\nB,200,10,2026-10-22,5%",
            DATED,
            "not from 'term'",
        ),
        (holdings, "value,Original maturity,Maturity,coupon\n100,30,46919,4%\n200,10,46317,5%", DATED, ""),
        (holdings, "value (par),market value,maturity,coupon\n150,100,5,4%\n210,200,10,5%", PLAIN, ""),
        (
            holdings,
            ",Nominal amount,MV,Term (months),Coupon rate (%),Coupon frequency\n0,1,100,60,4,1\n1,2,200,120,5,2",
            PLAIN,
            "",
        ),
        (holdings, "value,maturity,coupon,OAS (bp),Spread duration\n100,5,4%,60,4\n200,10,5%,80,8", SPREAD, ""),
        (holdings, "value,maturity,coupon,Yield to maturity\n100,5,4%,4%\n200,10,5%,6%", PLAIN, "no spread risk"),
        (holdings, "value,maturity,coupon,spread\n100,5,4%,\n200,10,5%,0", PLAIN, "line 2 have no spread"),
        (holdings, "value,maturity,coupon,type\n100,5,4%,Fixed\n200,10,5%,FRN", PLAIN, "line 3 are floating"),
        (holdings, "ccy,Market value (EUR),maturity,coupon\nUSD,100,5,4%\nEUR,200,10,5%", PLAIN, "exchange-rate risk"),
        (
            holdings,
            "Name,Class,Market Value,Maturity,Coupon (%)\nCash fund,Money Market,50,-,3.1\nA,Bond,100,5,4\nB,Bond,200,10,5",
            PLAIN,
            "'Cash fund' (line 2), worth 50",
        ),
        (holdings, "name,value,maturity,coupon,spread\nA,100,5,4%,0\nTotal SA,200,10,5%,", PLAIN, "read as data"),
        (holdings, "name,value,maturity,coupon\nTotal,300,,\nA,100,5,4%\nB,200,10,5%", PLAIN, ""),
        (
            holdings,
            "name,value,maturity,coupon\nA,100,5,4%\nGovt total,100,,\nB,200,10,5%\nCorp total,200,,\nTotal,300,,",
            PLAIN,
            "",
        ),
        (
            holdings,
            "name,value,maturity,coupon\nA,100,5,4%\nB,200,10,5%\nTotal,300,8.3,4.7%",
            PLAIN,
            "left out as totals",
        ),
        (holdings, "value\t\tmaturity\tcoupon\n100\t5\t4%\n200\t10\t\t5%", PLAIN, ""),
        (events, "id,Rate (%),Mean loss,SDLoss,Max loss\n1,8.00%,20,0,9\n2,4.00%,50,0,9\n3,1%,300,0,9", EVENTS, ""),
        (events, ",rate,loss,Annual expected loss\n0,0.08,20,1.6\n1,0.04,50,2\n2,0.01,300,3", EVENTS, ""),
    ],
    ids=lambda value: value.partition("\n")[0][:50] if isinstance(value, str) else "",
)
def test_read_like_the_plain_form(save, read, text, plain, warning):
    warnings = assert_same(read, save, text, plain)
    assert warning in warnings if warning else not warnings


def test_a_vendor_table_without_its_deviations_is_the_plain_form(save):
    text = "EVENTID,RATE,PERSPVALUE,STDDEVI,STDDEVC,EXPVALUE\n1,0.08,20,3,5,999\n2,0.04,50,3,5,999\n3,0.01,300,3,5,999"
    assert not assert_same(events, save, text, EVENTS, secondary_uncertainty=False)


@pytest.mark.parametrize(
    ("read", "text", "plain", "advice"),
    [
        (holdings, "currency,value,maturity,coupon\nEUR,100,5,4%\nJPY,200,10,5%", PLAIN, {"currency_column": "none"}),
        (holdings, "value,maturity,coupon,spread\n100,5,4%,60\n200,10,5%,80", SPREAD, {"spread_unit": "bp"}),
        (
            holdings,
            "value,maturity,coupon,spread\n100,5,4%,0.16\n200,10,5%,0.28",
            SPREAD.replace("0.6%", "0.16%").replace("0.8%", "0.28%"),
            {"spread_unit": "percent"},
        ),
        (
            holdings,
            "value,maturity,coupon\n100,5,0.125\n200,10,0.25",
            PLAIN.replace("5%", "0.25%").replace("4%", "0.125%"),
            {"unit": "percent"},
        ),
        (holdings, "value,maturity,coupon (%)\n100,5,0.04\n200,10,0.05", PLAIN, {"unit": "fraction"}),
        (holdings, "value,maturity,coupon\n100,60,4%\n200,120,5%", PLAIN, {"maturity_unit": "months"}),
        (
            holdings,
            "value,maturity,maturity date,coupon\n100,30,2028-06-15,4%\n200,10,2026-10-22,5%",
            DATED,
            {"maturity_column": "maturity date"},
        ),
        (holdings, "Kurswert,maturity,coupon\n100,5,4%\n200,10,5%", PLAIN, {"column": "Kurswert"}),
        (holdings, "value,maturity,Zins\n100,5,4%\n200,10,5%", PLAIN, {"coupon_column": "Zins"}),
        (events, "id,p,loss\n1,0.08,20\n2,0.04,50\n3,0.01,300", EVENTS, {"rate_column": "p"}),
        (
            events,
            "id,rate,Loss (net),Loss (gross)\n1,0.08,2,20\n2,0.04,5,50\n3,0.01,3,300",
            EVENTS,
            {"column": "Loss (gross)"},
        ),
    ],
    ids=lambda value: value.partition("\n")[0][:50] if isinstance(value, str) else "",
)
def test_two_readings_ask_and_the_advice_gives_the_right_figures(save, read, text, plain, advice):
    [(option, value)] = advice.items()
    with pytest.raises(solvcap.InputError, match=f"'{option}: ({re.escape(value)}|NAME)'"):
        read(save(text))
    assert_same(read, save, text, plain, **advice)


def test_spreads_in_basis_points_beside_coupons_in_percent(save):
    text = "value,maturity,coupon,spread\n100,5,4,60\n200,10,5,80"
    with pytest.raises(solvcap.InputError, match="spread_unit: bp"):
        holdings(save(text), unit="percent")
    assert_same(holdings, save, text, SPREAD, unit="percent", spread_unit="bp")


def test_market_value_beats_par(save):
    text = "name,value (par),market value,maturity,coupon\nA,100,62.5,25,1%\nB,200,196,10,5%"
    assert holdings(save(text)).own_funds == 258.5


def test_where_picks_from_stacked_tables(save):
    text = "view,id,rate,loss\n" + "".join(f"GU,{row}0\nGR,{row}\n" for row in EVENTS.split()[1:])
    with pytest.raises(solvcap.InputError, match=r"2 tables, by 'view' \(GU, GR\).*where: \{view: GU\}"):
        events(save(text))
    assert_same(events, save, text, EVENTS, where={"view": "GR"})
    text = "fund,value,maturity,coupon\na,100,5,4%\nb,7,1,0\na,200,10,5%"
    assert_same(holdings, save, text, PLAIN, where={"fund": "a"})


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (holdings, "name,value,maturity,coupon,spread\nA,1e-308,9,0.03,0", "line 2, column 'value'.*next to zero"),
        (holdings, "name,par value,maturity,coupon\nA,100,9,0.03", "'par value' is something else"),
        (holdings, "name,value,maturity,coupon\nA,100,9,3%\nB,100,-,3%", "line 3.*has no maturity"),
        (holdings, "name,value,maturity,coupon\nA,100,2030,3%", "is a calendar year"),
        (events, "Return period,loss\n10,5\n100,50", "is an exceedance curve"),
    ],
    ids=["tiny", "par", "no maturity", "year", "curve"],
)
def test_refusals_name_the_cause(save, read, text, message):
    with pytest.raises(solvcap.InputError, match=message):
        read(save(text))


def test_event_rates_that_look_like_percentages_are_questioned(save):
    text = "id,rate,loss\n1,8,20\n2,4,50\n3,1,300"
    assert "'unit: percent'" in warned(events(save(text)))
    assert_same(events, save, text, EVENTS, unit="percent")


CLOSES = [100.04, 100.41, 106.45, 114.74, 119.85, 126.0, 122.52, 122.46, 135.05, 130.45, 140.93, 141.93, 151.13, 144.79]
MONTH_ENDS = np.arange("2023-02", "2024-04", dtype="datetime64[M]").astype("datetime64[D]") - 1


def history(header, row):
    return "\n".join(
        [header, *(row.format(day=day, close=close) for day, close in zip(MONTH_ENDS, CLOSES, strict=True))]
    )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (history("Price,Close,High,Volume\nTicker,ABC,ABC,ABC\nDate,,,", "{day},{close},200,1000"), {}),
        (history("Ticker,ABC,ABC\nPrice,Open,Close\nDate,,", "{day},7,{close}"), {}),
        (history("Price,Close,Close\nTicker,XYZ,ABC\nDate,,", "{day},7,{close}"), {"column": "Close (ABC)"}),
        (history("date,ticker,close", "{day},XYZ,7\n{day},ABC,{close}"), {"where": {"ticker": "ABC"}}),
        (history(",Date,Fund", "").replace("\n", "") + history("", "0,{day},{close}").replace("\n0", "\n"), {}),
    ],
    ids=["yfinance", "by ticker", "two tickers", "stacked", "blank column"],
)
def test_price_downloads(save, text, options):
    if options:
        with pytest.raises(solvcap.InputError, match=f"{next(iter(options))}: "):
            prices(save(text))
    monthly = np.std(np.diff(np.log(CLOSES)), ddof=1)
    assert prices(save(text), **options).sheet.assets[0].instrument.price.volatility == pytest.approx(
        monthly * 12**0.5, abs=0.002
    )


@pytest.mark.parametrize(
    "values",
    [
        [1110, 123, 234, 321, 432],
        [357, 123, 234, 753, 321, 432],
        [123, 234, 357, 321, 432, 753],
        [1110, 357, 123, 234, 753, 321, 432],
    ],
    ids=["fund", "sectors above", "sectors below", "nested"],
)
def test_totals_under_any_name_show_in_the_amounts(save, values):
    save("isin,value,maturity,coupon\n" + "".join(f"X{k},{value * 101},5,4%\n" for k, value in enumerate(values)))
    with pytest.raises(solvcap.InputError, match=r"are sums of the rows next to them.*'totals: skip'"):
        holdings("data.csv")
    assert holdings("data.csv", totals="skip").own_funds == 1110 * 101
    assert holdings("data.csv", totals="keep").own_funds == sum(values) * 101


@pytest.mark.parametrize(
    "values", [[100, 150, 250, 500], [500, 100, 150, 250], [101, 202, 304, 607], [100] * 10 + [1000]], ids=str
)
@pytest.mark.parametrize("last_rating", ["A", ""])
def test_a_bond_with_its_own_label_is_read_though_it_is_the_others_sum(save, values, last_rating):
    rows = [f"Issuer {chr(65 + k)},{value},{k + 2},4%,A" for k, value in enumerate(values)]
    read = holdings(save("\n".join(["name,value,maturity,coupon,rating", *rows])[:-1] + last_rating))
    assert read.own_funds == sum(values)
    assert "possible_totals_read" in [warning.code for warning in read.files[0].warnings]


def test_totals_keep_holds_for_a_named_total_with_blank_cells(save):
    save("name,value,maturity,coupon,rating\nA,100,5,4%,A\nB,200,6,4%,A\nTotal,300,7,4%,")
    assert holdings("data.csv").own_funds == 300
    kept = holdings("data.csv", totals="keep")
    assert kept.own_funds == 600
    assert "may be totals, but are read as data" in warned(kept)


def test_a_stated_unit_beats_a_heading_in_basis_points(save):
    read = curve(save("maturity,rate (bp)\n1,2.5\n5,3"), unit="percent")
    assert read.sheet.market.curve.rates == pytest.approx((0.025, 0.03))
    assert "though its heading says bp" in warned(read)
    text = "value,maturity,coupon,spread (bp)\n100,5,4%,0.6\n200,10,5%,0.8"
    for option in ("unit", "spread_unit"):
        assert "though its heading says bp" in assert_same(holdings, save, text, SPREAD, **{option: "percent"})


def test_the_unit_of_the_coupons_leaves_spreads_in_basis_points_alone(save):
    text = "value,maturity,coupon,spread (bp)\n100,5,4,60\n200,10,5,80"
    assert not assert_same(holdings, save, text, SPREAD, unit="percent")


def test_subtotals_above_their_groups_are_left_out(save):
    rows = ["Govt total,357,5,4%", "A,123,5,4%", "B,234,6,4%", "Corp total,753,5,4%", "C,321,7,4%", "D,432,8,4%"]
    assert holdings(save("\n".join(["name,value,maturity,coupon", *rows]))).own_funds == 1110


def test_more_subtotals_than_are_checked_are_not_added_in_silence(save):
    groups = (f"A{k},0.001,{k + 7}\nB{k},0.001,{2 * k + 1}\nZone {k} total,0.002,{3 * k + 8}\n" for k in range(600))
    assert "may be totals, but are read as data" in warned(events(save("event,rate,loss\n" + "".join(groups))))


def test_a_total_with_no_label_is_not_an_event_of_a_year(save):
    save("year,loss\n1,1234\n2,567\n3,8901\nPortfolio,10702")
    with pytest.raises(solvcap.InputError, match="'totals: skip'"):
        events("data.csv", years=100)
    assert "control total: 3 losses add up to 10,702" in events("data.csv", years=100, totals="skip").files[0].notes


@pytest.mark.parametrize(
    ("read", "text", "note"),
    [
        (holdings, f"{PLAIN}\nTotal,,", "2 market values add up to 300"),
        (events, EVENTS, "3 losses add up to 370"),
        (curve, "term,rate\n1,2%\n5,3%", "2 rates add up to 0.05"),
        (prices, history("date,close", "{day},{close}"), "14 prices add up to 1,756.75"),
    ],
    ids=["holdings", "events", "curve", "prices"],
)
def test_the_notes_give_a_control_total(save, read, text, note):
    assert f"control total: {note}" in read(save(text)).files[0].notes


def test_round_amounts_that_add_up_by_chance_are_data(save):
    read = holdings(save("value,maturity,coupon\n100,5,4%\n200,6,4%\n300,7,4%"))
    assert read.own_funds == 600
    assert "line 4 may be totals, but are read as data" in warned(read)


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("Value,Fair Value Level,Market Value Change,maturity,coupon\n100,1,3,5,4%\n200,2,4,10,5%", PLAIN),
        ("Amount,Valuation,Term,Yrs to Mty,coupon\n90,100,8,5,4%\n190,200,13,10,5%", PLAIN),
        ("value,maturity,coupon,Z-Sprd (bp)\n100,5,4%,60\n200,10,5%,80", SPREAD),
    ],
    ids=["level", "valuation", "sprd"],
)
def test_a_vendors_headings(save, text, plain):
    assert_same(holdings, save, text, plain)


def test_holdings_at_two_dates_or_at_face_value_ask(save):
    rows = "".join(f"{day},{row}\n" for day in ("2024-09-30", "2024-12-31") for row in PLAIN.split()[1:])
    with pytest.raises(solvcap.InputError, match=r"where: \{As of: 2024-12-31\}"):
        holdings(save(f"As of,value,maturity,coupon\n{rows}"))
    with pytest.raises(solvcap.InputError, match="face amount"):
        holdings(save("Amount,Price,maturity,coupon\n100,80,5,4%"))


def test_the_adjusted_close_and_unix_times(save):
    plain = prices(save(history("date,close", "{day},{close}"))).sheet.assets[0].instrument.price
    seconds = MONTH_ENDS.astype("datetime64[s]").astype(int)
    text = "time,SPY.Close,SPY.Adjusted\n" + "".join(f"{t},7,{c}\n" for t, c in zip(seconds, CLOSES, strict=True))
    assert prices(save(text)).sheet.assets[0].instrument.price == plain


def test_loading_again_reads_a_changed_file_and_a_loaded_portfolio_keeps_its_data(save):
    first = holdings(save(PLAIN))
    save(PLAIN.replace("200", "700"))
    assert solvcap.load(first).own_funds == solvcap.load(first, set={"name": "Later"}).own_funds == 800
    compared = solvcap.whatif(first, set={"market.rate_volatility": 0.02}, evaluations=500).to_dict()
    assert compared["base"]["own_funds"] == compared["scenarios"][0]["own_funds"] == 300


BONDS = "issuer,market value,coupon,maturity\nA,101.5,2%,5\nB,248.2,2%,5\nC,155.1,3%,4\nD,50,3%,4\n"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (BONDS + "Bonds,554.8,,\nAverage,138.7,2.3%,4.6", 554.8),
        (BONDS.replace("B,248.2", "Total Capital SA,101.5") + "Average,102,,", 408.1),
        (BONDS.replace("B,248.2", "Total Capital SA,101.5") + "Total,408.1,,", 408.1),
        (
            "issuer,nominal,market value,coupon,maturity\nA,1000,951.5,2%,5\nB,n/a,248.2,2%,5\nC,1500,1455.1,3%,4\n"
            "D,700,651.1,3%,4\n,3450,3305.9,,",
            3305.9,
        ),
    ],
    ids=["a total above a statistic", "an issuer above a statistic", "an issuer above a total", "a gap in one column"],
)
def test_a_footer_neither_hides_a_total_nor_makes_one_of_a_bond(save, text, value):
    assert holdings(save(text)).own_funds == pytest.approx(value)
