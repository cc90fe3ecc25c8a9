"""Every worked case of the parts that are built, through a portfolio file wherever one can hold its inputs."""

import numpy as np
import pytest

import solvcap
from solvcap.market.data import Curve, Market
from solvcap.market.state import MarketState
from solvcap.solvency_ii import capital, credit, interest, market, risk_margin, tree
from solvcap.solvency_ii.catastrophe.man_made import LIABILITY, claim_count
from solvcap.solvency_ii.inputs import Tiers
from solvcap.solvency_ii.rules import RULES
from solvcap.solvency_ii.segments import SEGMENTS
from solvcap.solvency_ii.tree import CATASTROPHE, NATURAL
from solvcap.solvency_ii.underwriting import credibility
from tests.support import reference, reserve_in

CASH = {"name": "Cash", "type": "cash", "value": 0}


def one(value):
    return np.array([float(value)])


def column(values):
    return np.array(values, dtype=float)[:, None]


def formula(year, section=None, **parts):
    section = {"rules": year, "euros_per_unit": 1} | (section or {})
    return solvcap.load({"assets": [CASH], "solvency_ii": section, **parts}).solvency


def given(year, prefix, amounts, **parts):
    return formula(year, {"given": {prefix + name: amount for name, amount in amounts.items()}}, **parts)


def line(segment, premium=0, name=None, **exposures):
    return {"name": name or segment, "segment": segment, "premium": premium, "solvency_ii": {"catastrophe": exposures}}


def stock(name, value, **rest):
    return {"name": name, "type": "stock", "value": value, "drift": 0, "volatility": 0.1, **rest}


def interest_curve(year, maturities, spot_rates):
    up, down = (interest.RateShock(year, is_rise)(column(maturities), column(spot_rates)) for is_rise in (True, False))
    return {"rates_up": up[:, 0], "rates_down": down[:, 0]}


def interest_charge(year, spot_rates_years_1_on, asset_cash_flows_at_year_ends, liability_cash_flows_at_year_ends):
    curve, owed = dict(enumerate(spot_rates_years_1_on, 1)), np.array(liability_cash_flows_at_year_ends)
    bonds = [
        {"name": f"B{t}", "type": "bond", "value": flow / (1 + curve[t]) ** t, "maturity": t, "coupon": 0}
        for t, flow in enumerate(asset_cash_flows_at_year_ends, 1)
    ]
    reserve = {"value": sum(flow / (1 + curve[t]) ** t for t, flow in enumerate(owed, 1)), "payout": owed / owed.sum()}
    found = formula(year, market={"curve": curve}, assets=bonds, lines=[line("assistance") | {"reserve": reserve}])
    up, down = found.outcome.rate_losses
    binding = "down" if found.rates_fall else "up"
    return {"loss_up": up[0], "loss_down": down[0], "charge": found["market.interest"], "binding": binding}


def symmetric_adjustment(year, index_now, index_mean_36_months):
    section = {"symmetric_adjustment": {"index": index_now, "mean": index_mean_36_months}}
    return {"adjustment": formula(year, section, assets=[stock("S", 1)])["market.equity"] - 0.39}


def equity(year, market_values, symmetric_adjustment):
    classes = {"type1": "type_1", "type2": "type_2", "strategic_type1": "strategic"}
    assets = [stock(name, value, **{"class": classes.get(name, name)}) for name, value in market_values.items()]
    return {"charge": formula(year, {"symmetric_adjustment": symmetric_adjustment}, assets=assets)["market.equity"]}


def property_(year, market_value):
    return {"charge": formula(year, assets=[stock("P", market_value, type="property")])["market.property"]}


def currency(year, assets_less_liabilities_by_foreign_currency):
    net = assets_less_liabilities_by_foreign_currency
    assets = [CASH | {"name": f"In {code}", "value": max(value, 0), "currency": code} for code, value in net.items()]
    lines = [
        line("assistance", name=code) | {"reserve": max(-value, 0), "currency": code} for code, value in net.items()
    ]
    currencies = {"currencies": {code: {"volatility": 0.1} for code in net}}
    return {"charge": formula(year, market=currencies, assets=assets, lines=lines)["market.currency"]}


def spread(year, bonds):
    steps = np.array([-1 if bond["credit_quality_step"] is None else bond["credit_quality_step"] for bond in bonds])
    values, durations = (np.array([bond[key] for bond in bonds]) for key in ("market_value", "modified_duration"))
    factors = market.spread_factors(np.full(len(bonds), market.CORPORATE), steps, durations)
    return {"stress_factors": factors, "charge": values @ factors}


def concentration(year, asset_base, single_names):
    assets = [
        stock(f"S{k}", name["exposure"], issuer=f"Issuer {k}", rating=name["credit_quality_step"])
        for k, name in enumerate(single_names)
    ]
    rest = stock("Rest", asset_base - sum(asset["value"] for asset in assets))
    return {"charge": formula(year, assets=[*assets, rest, CASH | {"value": 99}])["market.concentration"]}


def market_total(year, charges, binding_interest_scenario):
    long = {"value": 9, "payout": [0, 1]}
    lines = [line("assistance") | {"reserve": long}] if binding_interest_scenario == "down" else []
    return {"charge": given(year, "market.", charges, market={"curve": 0.02}, lines=lines)["market"]}


def default_type1(year, single_names):
    names = [(name["default_probability"], one(name["loss_given_default"])) for name in single_names]
    return {"sigma": credit.standard_deviation(names)[0], "charge": credit.type_1(names)[0]}


def default_probability(year, solvency_ratios):
    panel = [
        {"name": f"R{k}", "rating": "unrated", "share": 0.25, "solvency_ratio": r}
        for k, r in enumerate(solvency_ratios)
    ]
    return {"probabilities": [item.probability for item in formula(year, reinsurers=panel).sheet.panel.reinsurers]}


def risk_mitigating_effect(
    year, recoverables, underwriting_charge_without_reinsurance, underwriting_charge_with_reinsurance
):
    total = sum(recoverables.values())
    panel = [{"name": name, "rating": "A", "share": own / total} for name, own in recoverables.items()]
    saved = one(underwriting_charge_without_reinsurance - underwriting_charge_with_reinsurance)
    names = credit.reinsurers(formula(year, reinsurers=panel).sheet, one(total), saved)
    effects = [(loss[0] / 0.5 - own) / 0.5 for (_, loss), own in zip(names, recoverables.values(), strict=True)]
    return {"effect_by_reinsurer": dict(zip(recoverables, effects, strict=True))}


def default_total(year, type1, intermediary_receivables_overdue_3_months, other_type2):
    [treaty] = [name for name in type1 if name["kind"] == "reinsurance"]
    accounts = [name for name in type1 if name is not treaty]
    assets = [
        CASH | {"name": f"C{k}", "value": c["value"], "rating": c["credit_quality_step"]}
        for k, c in enumerate(accounts)
    ]
    overdue = intermediary_receivables_overdue_3_months
    assets.append({"name": "R", "type": "receivable", "value": overdue + other_type2, "overdue": overdue})
    # Nothing is owed net, and all of the reserve risk is ceded: 3 sigmas of 10% of the recoverable.
    owed = treaty["recoverables"] + treaty["risk_mitigating_effect"] / 2
    ceded = line("fire_property") | {"reserve": {"value": 0, "recoverable": owed / 1.15}}
    panel = [{"name": "Re", "rating": treaty["credit_quality_step"], "pledged": treaty["simplified_90_percent_lgd"]}]
    found = formula(year, assets=assets, lines=[ceded], reinsurers=panel)
    return {"type1": found["default.type_1"], "type2": found["default.type_2"], "charge": found["default"]}


def premium_volume(year, net_earned_next_12_months, net_earned_last_12_months, **future):
    existing, yearly, multi_year = future.values()
    facts = {
        "last_net_premium": net_earned_last_12_months,
        "future_premiums": existing + yearly,
        "multi_year_premiums": multi_year,
    }
    found = formula(year, lines=[line("assistance", net_earned_next_12_months) | {"solvency_ii": facts}])
    return {"premium_volume": found.outcome.risks.premiums[0, 0]}


def premium_reserve(year, segments):
    lines = []
    for name, own in segments.items():
        cover = [{"type": "stop_loss", "retention": 1, "limit": 1}] if own.get("non_proportional_cover") else []
        volumes = zip(own["premium_volume_by_region"], own["reserve_volume_by_region"], strict=True)
        for region, (premium, reserve) in enumerate(volumes, 1):
            rest = {"reserve": reserve, "reinsurance": cover, "solvency_ii": {"regions": {region: 1}}}
            lines.append(line(name, premium, f"{name} {region}") | rest)
    found = formula(year, lines=lines)
    risks, charge = found.outcome.risks, found["non_life.premium_reserve"] + found["health.premium_reserve"]
    volume = ((risks.premiums + risks.reserves) * (0.75 + 0.25 * risks.diversification)).sum()
    return {"volume": volume, "sigma": charge / 3 / volume, "charge": charge}


def lapse(year, rise_in_best_estimate_if_all_lapse_by_group):
    rises = enumerate(rise_in_best_estimate_if_all_lapse_by_group)
    lines = [line("assistance", name=f"L{k}") | {"solvency_ii": {"future_profit": rise}} for k, rise in rises]
    return {"charge": formula(year, lines=lines)["non_life.lapse"]}


def non_life_total(year, **charges):
    return {"charge": given(year, "non_life.", charges)["non_life"]}


def health_total(year, **charges):
    return {"charge": given(year, "health.", charges)["health"]}


def health_catastrophe(year, mass_accident_benefits, **pandemic):
    keys = ("income_benefits", "people", "hospital_cost", "consultation_cost")
    exposures = {"mass_accident": mass_accident_benefits, "pandemic": dict(zip(keys, pandemic.values(), strict=True))}
    found = formula(year, lines=[line("medical_expense", **exposures)])
    parts = {name: found[f"health.catastrophe.{name}"] for name in exposures}
    return parts | {"charge": found["health.catastrophe"]}


def natural_catastrophe(year, zone_weighted_sums_insured=None, sums_insured=None):
    if sums_insured:
        lines = [
            line(
                segment,
                **{peril: own for peril, by_country in sums_insured.items() if (own := picked(by_country, kind))},
            )
            for segment, kind in (("fire_property", "property"), ("other_motor", "motor"))
        ]
    else:
        weighted = zone_weighted_sums_insured.items()
        lines = [line("fire_property", **{p: {c: {"zone_weighted": v} for c, v in own.items()} for p, own in weighted})]
    found = formula(year, lines=lines)
    by_peril = {peril: found[f"{NATURAL}.{peril}"] for peril in sums_insured or zone_weighted_sums_insured}
    return {"by_peril": by_peril, "charge": found[NATURAL]}


def picked(by_country, kind):
    return {country: own[kind] for country, own in by_country.items() if kind in own}


def natural_catastrophe_outside_europe(year, peril, gross_premium, div):
    outside = line("fire_property", outside_europe={peril: gross_premium, "diversification": div})
    return {"gross_loss": formula(year, lines=[outside])[NATURAL]}


def non_proportional_property_catastrophe(year, gross_premium, div):
    regions = dict.fromkeys(range(1, round(1 / div) + 1), div)
    found = formula(year, lines=[line("np_property", gross_premium) | {"solvency_ii": {"regions": regions}}])
    return {"gross_loss": found[f"{CATASTROPHE}.non_proportional"]}


def motor_catastrophe(year, vehicles_limit_above_24m, vehicles_limit_up_to_24m):
    vehicles = {"high_limit": vehicles_limit_above_24m, "other": vehicles_limit_up_to_24m}
    return {"gross_loss_eur": formula(year, lines=[line("motor_liability", vehicles=vehicles)])[CATASTROPHE]}


def liability_catastrophe(year, gross_premium, largest_limit):
    lines = [
        line("general_liability", premium, name, liability={name: {"limit": largest_limit[name]}})
        for name, premium in gross_premium.items()
    ]
    counts = {name: claim_count(LIABILITY[name] * own, largest_limit[name]) for name, own in gross_premium.items()}
    return {"claim_counts": counts, "gross_charge": formula(year, lines=lines)[CATASTROPHE]}


def credit_catastrophe(year, sums_insured_by_exposure, gross_premium):
    lines = [line("credit_surety", gross_premium, largest_credits=sums_insured_by_exposure)]
    return {"gross_charge": formula(year, lines=lines)[CATASTROPHE]}


def other_catastrophe(year, gross_premium):
    lines = [
        line("marine_aviation_transport", 99, transport_premium=gross_premium["transport"]),
        line("np_marine_aviation_transport", gross_premium["np_transport"]),
        line("miscellaneous", gross_premium["miscellaneous"]),
        line("np_casualty", gross_premium["np_casualty"]),
        line("credit_surety", 0, np_credit_premium=gross_premium["np_credit"]),
    ]
    return {"gross_loss": formula(year, lines=lines)[f"{CATASTROPHE}.other"]}


def catastrophe_total(year, natural, non_proportional_property, man_made, other):
    parts = {f"man_made.{name.removesuffix('_surety')}": charge for name, charge in man_made.items()}
    parts |= {"natural": natural, "non_proportional": non_proportional_property, "other": other}
    found = given(year, f"{CATASTROPHE}.", parts)
    return {"man_made": found[f"{CATASTROPHE}.man_made"], "charge": found[CATASTROPHE]}


def basic_scr(year, **modules):
    return {"basic_scr": given(year, "", modules).to_dict()["bscr"]}


def operational(year, basic_scr, gross_earned_premium, gross_earned_premium_prior_year, gross_best_estimate):
    facts = {"last_premium": gross_earned_premium, "prior_premium": gross_earned_premium_prior_year}
    reserve = {"value": gross_best_estimate - 150, "recoverable": 100}
    lines = [line("assistance") | {"solvency_ii": facts, "reserve": reserve, "premium_provision": 50}]
    return {"charge": given(year, "", {"non_life": basic_scr}, lines=lines)["operational"]}


def deferred_tax(year, basic_scr, operational, tax_rate, **capacity):
    amounts = {"market": basic_scr, "operational": operational}
    found = formula(year, {"tax_rate": tax_rate, "tax_capacity": sum(capacity.values()), "given": amounts})
    return {"adjustment": found["tax_adjustment"], "scr": found.scr}


def scr(year, basic_scr, operational, **adjustments):
    amounts = {"market": basic_scr, "operational": operational, "tax_adjustment": sum(adjustments.values())}
    return {"scr": given(year, "", amounts).scr}


def own_funds(year, tier1_unrestricted, tier1_restricted, tier2, tier3, scr, mcr):
    total = one(tier1_unrestricted + tier1_restricted + tier2 + tier3)
    eligible = capital.Eligible.of(total, Tiers(tier1_restricted, tier2, tier3), one(scr), one(mcr))
    return {"eligible_for_scr": eligible.for_scr[0], "eligible_for_mcr": eligible.for_mcr[0]}


def mcr_linear(year, segments):
    lines = [
        line(name, own["net_written_premium"]) | {"reserve": own["net_best_estimate"]} for name, own in segments.items()
    ]
    return {"linear_mcr": formula(year, lines=lines)[tree.LINEAR_MCR]}


def mcr(year, linear_mcr, scr, absolute_floor):
    return {"mcr": formula(year, {"mcr_floor": absolute_floor, "given": {"market": scr, "linear_mcr": linear_mcr}}).mcr}


def risk_margin_(year, reference_scr_today, net_best_estimate_years_0_on, spot_rates_years_1_on):
    curve = Curve(tuple(range(1, len(spot_rates_years_1_on) + 1)), tuple(spot_rates_years_1_on))
    columns = column(net_best_estimate_years_0_on), MarketState(Market(curve))
    return {"risk_margin": risk_margin.risk_margin(one(reference_scr_today), *columns, RULES[year])[0]}


def usp_reserve(year, segment, cumulative_paid):
    rows = [["year", *range(1, len(cumulative_paid) + 1)], *([2010 + k, *row] for k, row in enumerate(cumulative_paid))]
    with open("paid.csv", "w") as file:
        file.writelines(",".join(map(str, row)) + "\n" for row in rows)
    own = line(segment) | {"reserve": {"triangle": "paid.csv"}, "solvency_ii": {"reserve_sigma": "triangle"}}
    found = formula(year, lines=[own])
    weight, sigma = credibility(SEGMENTS[segment], len(cumulative_paid)), found.outcome.risks.reserve_sigmas[0, 0]
    return {"own_sigma": reserve_in(found).cv, "credibility": weight, "sigma": sigma}


OTHER_NAMES = {
    "property": property_,
    "risk_margin": risk_margin_,
    "non_life_premium_reserve": premium_reserve,
    "health_premium_reserve": premium_reserve,
}


@pytest.mark.parametrize("case", reference("solvency_ii"), ids=lambda case: case["id"])
def test_a_worked_case(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    work, tolerance = OTHER_NAMES.get(case["module"]) or globals()[case["module"]], case["tolerance"]
    for rules in case["rules"]:
        found = work(2016 if rules == "current" else 2027, **case["inputs"])
        for key, expected in case["expected"].items():
            limits = {"rel": tolerance.get("relative", 0), "abs": tolerance["absolute"]}
            assert found[key] == (expected if isinstance(expected, str) else pytest.approx(expected, **limits)), key
