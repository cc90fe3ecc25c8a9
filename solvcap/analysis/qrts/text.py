"""The commented portfolio file of an insurer's QRTs."""

import json
from collections.abc import Iterator, Sequence

from solvcap.analysis.qrts.choices import Choices, retained_share
from solvcap.calibration.qrts.published import Published, PublishedLine
from solvcap.inputs.schema.solvency_ii import euros_per_unit
from solvcap.solvency_ii import market
from solvcap.solvency_ii.segments import Module
from solvcap.solvency_ii.tree import CATASTROPHE, LINEAR_MCR, RISK_MARGIN

CURVE = "2.5%"
SHORT_PAYOUT, LONG_PAYOUT = (0.7, 0.2, 0.06, 0.04), (0.35, 0.22, 0.15, 0.1, 0.08, 0.06, 0.04)
USUAL_LOSS_RATIOS, ASSUMED_LOSS_RATIO = (0.1, 1.5), 0.6  # One year's ratio may be far out, or negative.
CATASTROPHE_PERIODS, CATASTROPHE_POWER = (10, 50, 200, 1000), 0.6  # The loss grows with this power of the period.
# With one loss in ten years, lognormal with a cv of 1, the capital above the mean is this many mean losses.
OPERATIONAL_MULTIPLE = 2.8
COMMENT_COLUMN, MOST_LINES = 80, 119
# Each kind has its name and the rest of its entry. Its value is read, and the rest is assumed.
BONDS = {
    "government": ("Government bonds", "coupon: 2.5%, sector: government, rating: A"),
    "corporate": ("Corporate bonds", "coupon: 3.5%, spread: 1%, rating: A"),
    "loans": ("Loans", "coupon: 4%, spread: 1.5%, rating: unrated, fixed: true"),
}
STOCKS = {
    "listed": ("Listed equities", "type_1", ""),
    "unlisted": ("Unlisted equities", "type_2", ""),
    "participations": ("Participations", "strategic", ", fixed: true"),
}
PLAIN = {
    "deposits": ("Deposits", "bond", ", maturity: 1, coupon: 2.5%, rating: A"),
    "cash": ("Cash", "cash", ", rate: 2%, rating: A"),
    "receivables": ("Receivables", "receivable", ""),
    "other": ("Other assets", "other", ""),
}

Entry = tuple[str, str]  # This is a line of the file, and its comment.


def number(value: float, digits: int = 10) -> str:
    return f"{float(f'{value:.{digits}g}') + 0.0:.15g}"


def percent(share: float) -> str:
    return f"{number(100 * share, 4)}%"


def portfolio_text(name: str, published: Published, choices: Choices) -> str:
    parts = (
        _head(name, published, choices),
        _assets(published, choices),
        _liabilities(published, choices),
        _formula(published, choices),
    )
    entries = [entry for part in parts for entry in (*part, ("", ""))][:-1]
    if len(entries) > MOST_LINES:  # That takes nearly every segment and kind of asset.
        entries = [*entries[:2], *(entry for entry in entries[2:] if entry[0] and not entry[0].startswith("#"))]
    return "".join(f"{text:{COMMENT_COLUMN - 2}}  # {note}\n" if note else f"{text}\n" for text, note in entries)


def _head(name: str, published: Published, choices: Choices) -> Iterator[Entry]:
    yield "# Written from Solvency II returns. Each value is read from them, derived from them and the standard", ""
    yield "# formula, or assumed. Replace what you know better; docs/solvency-ii.md says how each was chosen.", ""
    yield f"name: {json.dumps(name, ensure_ascii=False)}", "assumed, from the file's name"
    if published.currency:
        mark = "derived" if published.currency_is_named else "assumed, from the MCR's floor"
        yield f"currency: {published.currency}", mark
    if published.date:
        yield f"valuation_date: {published.date}", "read"
    yield "market:", ""
    yield f"  curve: {CURVE}", "assumed; EIOPA's file can stand here"
    if any(kind in published.assets for kind in (*BONDS, "funds")) or any(line.reserve for line in published.lines):
        yield f"  rate_volatility: {percent(choices.rate_volatility)}", "derived from the market charge"
    has_bond_funds = "funds" in published.assets and choices.fund_equities < 1
    if has_bond_funds or any(kind in published.assets for kind in ("corporate", "loans")):
        yield f"  spread_volatility: {percent(choices.spread_volatility)}", "derived from the market charge"


def _assets(published: Published, choices: Choices) -> Iterator[Entry]:
    def bond(name: str, value: float, rest: str, mark: str = "read") -> Entry:
        text = f"  - {{name: {name}, type: bond, value: {number(value)}, maturity: {choices.maturity}, {rest}}}"
        return text, f"value {mark}; the rest assumed"

    def stock(name: str, value: float, kind: str, rest: str, mark: str = "read") -> Entry:
        risk = f"drift: 6%, volatility: {percent(choices.volatility(market.EQUITY[kind][0]))}"
        text = f"  - {{name: {name}, type: stock, value: {number(value)}, {risk}, class: {kind}{rest}}}"
        return text, f"value {mark}; volatility derived; drift assumed"

    yield "assets:", ""
    for kind, value in published.assets.items():
        if kind in BONDS:
            yield bond(BONDS[kind][0], value, BONDS[kind][1])
        elif kind in STOCKS:
            yield stock(STOCKS[kind][0], value, *STOCKS[kind][1:])
        elif kind == "funds":
            if equities := value * choices.fund_equities:
                yield stock("Equity funds", equities, "type_1", "", "an assumed part of the funds")
            if value - equities:
                yield bond("Bond funds", value - equities, BONDS["corporate"][1], "an assumed part of the funds")
        elif kind == "property":
            risk = f"drift: 3%, volatility: {percent(choices.volatility(market.PROPERTY))}"
            text = f"  - {{name: Property, type: property, value: {number(value)}, {risk}, fixed: true}}"
            yield text, "value read; volatility derived; drift assumed"
        else:
            name, type_, rest = PLAIN[kind]
            text = f"  - {{name: {name}, type: {type_}, value: {number(value)}{rest}}}"
            yield text, "value read; the rest assumed" if rest else "read"
    if (balance := _other_liabilities(published)) < 0:
        yield f"  - {{name: Balancing item, type: other, value: {number(-balance)}}}", "derived"


def _other_liabilities(published: Published) -> float:
    """Returns the liabilities that leave the published own funds."""
    provisions = sum(line.reserve + line.provision for line in published.lines) + published.charges[RISK_MARGIN]
    deducted = published.dividends + published.own_shares
    return sum(published.assets.values()) - provisions - deducted - published.basic_own_funds


def _liabilities(published: Published, choices: Choices) -> Iterator[Entry]:
    yield f"other_liabilities: {number(max(_other_liabilities(published), 0))}", "derived: all else, to leave own funds"
    yield "# A premium is last year's written one, and a quota share stands for all reinsurance. Each cv is the", ""
    yield "# formula's sigma, scaled to the published charge.", ""
    yield "lines:", ""
    for line in published.lines:
        yield from _line(line, published, choices)
    if any(line.recoverable or line.provision_recoverable or retained_share(line) < 1 for line in published.lines):
        yield "reinsurers: [{name: Reinsurers, rating: A}]", "assumed"
    if mean := published.charges["operational"] / OPERATIONAL_MULTIPLE:
        yield "operational:", ""
        yield "  frequency: {distribution: poisson, mean: 0.1}", "assumed"
        yield f"  severity: {{distribution: lognormal, mean: {number(mean, 4)}, cv: 1}}", "derived from its charge"
    yield "dependence: {preset: solvency_ii}", "assumed"
    yield (
        "measures: [{type: var, level: 0.995, profit_credit: 0}, {type: es, level: 0.99, profit_credit: 0}]",
        "assumed",
    )


def loss_ratio(line: PublishedLine) -> float | None:
    """Returns last year's net loss ratio, if it is usable."""
    ratio = line.net_claims / line.net_earned if line.net_earned else 0.0
    return ratio if USUAL_LOSS_RATIOS[0] <= ratio <= USUAL_LOSS_RATIOS[1] else None


def _line(line: PublishedLine, published: Published, choices: Choices) -> Iterator[Entry]:
    segment, retained = line.segment, retained_share(line)
    scale = choices.scale(segment.module)
    expenses = percent(max(line.expenses, 0) / (line.earned or line.written)) if line.written else "0"
    start = f"name: {segment.label}, segment: {segment.name}, premium: {number(line.written)}, expenses: {expenses}"
    rows: list[Entry] = [(start, "premium read; expenses derived")]
    year = []
    if line.written:
        ratio = loss_ratio(line) or ASSUMED_LOSS_RATIO
        cv = min(scale * segment.premium_sigma * segment.cover_factor / ratio, 3)
        year.append(f"attritional: {{distribution: lognormal, mean: {percent(ratio)}, cv: {number(cv, 3)}}}")
    if line.written and retained < 1:
        year.append(f"reinsurance: [{{type: quota_share, share: {percent(1 - retained)}}}]")
    if year:
        rows.append((", ".join(year), "derived" if loss_ratio(line) else "mean assumed; the rest derived"))
    if line is choices.catastrophe_line and choices.catastrophe:
        gross = choices.catastrophe / retained
        losses = (f"{years}: {number(gross * (years / 200) ** CATASTROPHE_POWER, 3)}" for years in CATASTROPHE_PERIODS)
        rows.append(
            (f"catastrophes: {{{', '.join(losses)}}}", "derived for 200 years, for all lines; the shape assumed")
        )
    payout = _shares(published.payout or (LONG_PAYOUT if segment.is_long_tailed else SHORT_PAYOUT))
    cv = scale * segment.reserve_sigma if line.reserve else 0
    reserve = f"value: {number(line.reserve)}, recoverable: {number(line.recoverable)}, cv: {number(cv, 3)}"
    mark = "derived" if published.payout else "assumed"
    rows.append((f"reserve: {{{reserve}, payout: {payout}}}", f"amounts read; cv derived; payout {mark}"))
    last = {"last_premium": line.earned, "last_net_premium": line.net_earned, "last_net_written": line.written_for_mcr}
    volumes = ", ".join(f"{key}: {number(value)}" for key, value in last.items())
    if profit := published.future_profit * line.net_written / (sum(each.net_written for each in published.lines) or 1):
        volumes += f", future_profit: {number(profit, 4)}"
    note = "read; profit derived" if profit else "read"
    provision = number(line.provision)
    if line.provision_recoverable:
        provision = f"{{value: {provision}, recoverable: {number(line.provision_recoverable)}}}"
    rows.append((f"premium_provision: {provision}, solvency_ii: {{{volumes}}}", note))
    for index, (text, note) in enumerate(rows):  # They form one flow mapping over several lines.
        opening = "     " if index else "  - {"
        closing = "," if index < len(rows) - 1 else "}"
        yield opening + text + closing, note


def _shares(payout: Sequence[float]) -> str:
    """Writes a payout to three places, with the rounding in its first year."""
    later = [round(share, 3) for share in payout[1:]]
    return f"[{', '.join(number(share, 3) for share in (1 - sum(later), *later))}]"


def _formula(published: Published, choices: Choices) -> Iterator[Entry]:
    def amounts(**values: float) -> str:
        return "{" + ", ".join(f"{key}: {number(value)}" for key, value in values.items() if value) + "}"

    tiers, charges = published.tiers, published.charges
    yield "solvency_ii:", ""
    if not published.date:
        yield "  rules: 2016", "assumed; a valuation_date would select them"
    plain = {"foreseeable_dividends": published.dividends, "own_shares": published.own_shares}
    plain |= {"deferred_tax_assets": tiers.deferred_tax, "mcr_floor": published.mcr_floor or 0.0}
    yield from ((f"  {key}: {number(value)}", "read") for key, value in plain.items() if value)
    if not (published.mcr_floor or euros_per_unit(published.currency)):
        yield "  mcr_floor: 0", "assumed"
    if tiers.restricted or tiers.tier_2 or tiers.tier_3:
        debt = amounts(tier_1_restricted=tiers.restricted, tier_2=tiers.tier_2, tier_3=tiers.tier_3)
        yield f"  subordinated: {debt}", "read"
    if tiers.ancillary_2 or tiers.ancillary_3:
        yield f"  ancillary: {amounts(tier_2=tiers.ancillary_2, tier_3=tiers.ancillary_3)}", "read"
    yield "  given:", "remove one to have it computed"
    always = (*Module, "operational", RISK_MARGIN)
    yield from ((f"    {name}: {number(value)}", "read") for name, value in charges.items() if value or name in always)
    if choices.catastrophe:
        yield f"    {CATASTROPHE}: {number(choices.catastrophe, 4)}", "derived: what the non-life charge leaves"
    if choices.linear_mcr_is_given and published.linear_mcr is not None:
        yield f"    {LINEAR_MCR}: {number(published.linear_mcr)}", "read"
