"""The small print of a report: what the model leaves out, what the plan simplifies, and how to repeat the run."""

from collections.abc import Sequence

from solvcap.balance_sheet.positions import Position
from solvcap.balance_sheet.sheet import Sheet
from solvcap.inputs.portfolio import Portfolio
from solvcap.reporting.exhibits import Cell, Exhibit, Prose, Rows, Section, Table
from solvcap.reporting.words import listed
from solvcap.version import __version__

NOT_APPROVED = (
    "This is not an approved regulatory model. Its ratio is an economic one, and no Solvency II or SST figure."
)
NOT_AN_INTERNAL_MODEL = "The simulation is not an approved internal model. Its ratio is an economic one."
FORMULA_LEAVES_OUT = (
    "The standard formula here has no catastrophe zones, derivatives, securitisations, collateral, adverse development "
    "covers or life business, unless an amount is given for them. One curve serves every currency."
)
SAMPLING_ALONE = "Error bars cover the sampling error alone: the assumptions are taken as true."
ONE_YEAR = "The horizon is one year and the loss is not discounted. Management takes no action during the year."
NO_DEFAULTS = "Bonds with no pool_default never default in the simulation, and all their spread counts as profit."
OWN_MODEL = "solvcap adds no tax, risk margin or operational risk. What else is left out depends on your own model."
SIMPLIFICATIONS = (
    "Each year is the one-year model with new random numbers. Volatilities, correlations, drifts and the return on "
    "cash stay as they are today.",
    "Growth scales a line's premiums, expenses, claims and treaties alike. Under a treaty over several lines, each "
    "line's recoveries grow with that line. There is no underwriting cycle, and premiums catch up with inflation a "
    "year late.",
    "The curve follows its forward rates. Its moves persist, as do those of spreads and of each reserve's payments.",
    "Each year's expected net claims are reserved by the line's claims payout, and discounted; the gain from that is "
    "deferred in year 1, and never lowers the simulated capital. Without a payout, the claims are taken as discounted "
    "already, and as much of them is reserved as keeps the reserve level. A line with no new business runs off, and a "
    "reserve with no payout is never paid. Premium provisions follow the volumes.",
    "Tradable assets return to today's shares and maturities at each year end, at no cost, and a shortfall is "
    "borrowed free of interest. Fixed bonds are held until they mature, and other assets keep what they earn.",
    "Other liabilities stay as they are, and bear no interest. A reinsurer that fails is replaced by one like it.",
    "Tax is paid at the year end, with losses carried forward for ever. No new capital is raised.",
    "A breach or ruin is seen at year ends only. A ruined insurer keeps the own funds and ratio of that day, but its "
    "loss is followed to the end for the capital needed to last the plan.",
)
OF_THE_FORMULA = (
    "The formula keeps today's tiers, tax capacity and symmetric adjustment, and takes spread durations from the "
    "central path. "
    "Foreseeable dividends are paid in the first year. The change in the risk margin moves own funds, but is no part "
    "of the profit or of the cumulative loss. Where only part of a dividend is paid, the SCR is interpolated."
)


def left_out(portfolio: Portfolio) -> list[str]:
    """Returns the names of the items that the simulation of this portfolio leaves out."""
    spec = portfolio.spec
    is_in = {
        "risk margin": spec.solvency_ii,
        "operational risk": spec.operational,
        "reinsurer default": spec.reinsurers,
        "tax": False,
    }
    return [name for name, given in is_in.items() if not given]


def _never_defaults(sheet: Sheet, asset: Position) -> bool:
    """Returns whether the asset holds bonds that earn a spread and bear no default."""
    credit = sheet.exposures(asset).credit
    has_spread = bool(asset.quantity and credit and credit.spreads is not None and credit.spreads.any())
    return has_spread and not asset.instrument.expected_default


def limits(portfolio: Portfolio) -> Section:
    items = [NOT_AN_INTERNAL_MODEL if portfolio.solvency else NOT_APPROVED]
    if portfolio.spec.model:
        items += [OWN_MODEL, SAMPLING_ALONE]
    else:
        items += [f"It has no {listed(left_out(portfolio), 'or')}.", SAMPLING_ALONE, ONE_YEAR]
        items += [NO_DEFAULTS] if any(_never_defaults(portfolio.sheet, item) for item in portfolio.sheet.assets) else []
    if portfolio.solvency:
        items += ["The risk margin stays as it is in a simulated year.", FORMULA_LEAVES_OUT]
    return Section("Limits", [Prose(items, "bullets", "What the model leaves out")])


def plan_limits(portfolio: Portfolio) -> Section:
    items = [NOT_AN_INTERNAL_MODEL, SAMPLING_ALONE, *SIMPLIFICATIONS]
    if portfolio.solvency and portfolio.spec.solvency_ii:
        follows = portfolio.spec.valuation_date and not portfolio.spec.solvency_ii.rules
        year = portfolio.solvency.formula_inputs.rules.year
        rules = "are those in force at each year end" if follows else f"stay those of {year}"
        items += [OF_THE_FORMULA, f"The rules {rules}."]
    else:
        items.append("With no formula, a breach is against the central path's capital, whatever the path's own risks.")
    return Section("Limits", [Prose(items, "bullets", "What the projection simplifies")])


def provenance(portfolio: Portfolio, command: str, of_run: Sequence[list[Cell]] = ()) -> Section:
    source = portfolio.origin.path.name if portfolio.origin.path else "the input"
    rows: Rows = [["solvcap version", __version__], *of_run, [f"SHA-256 of {source}", portfolio.origin.sha256]]
    rows += [[f"SHA-256 of {name}", digest] for name, digest in portfolio.model_files.items()]
    rows += [[f"Changed: {path}", str(value)] for path, value in portfolio.changes.items()]
    exhibits: list[Exhibit] = [Table("This run", ["Item", "Value"], rows), Prose([command], "code", "To repeat it")]
    if portfolio.files:
        rows = [[record.name, f"{'; '.join(record.notes)}. SHA-256: {record.sha256}"] for record in portfolio.files]
        exhibits.append(Table("Data files", ["File", "How it was read"], rows))
    return Section("Provenance", exhibits)
