"""What the model leaves out."""

from solvcap.inputs.portfolio import Portfolio
from solvcap.reporting.exhibits import Prose, Section
from solvcap.reporting.numbers import listed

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
OWN_MODEL = "solvcap adds no tax, risk margin or operational risk. What else is left out depends on your own model."


def left_out(portfolio: Portfolio) -> list[str]:
    spec = portfolio.spec
    is_in = {
        "risk margin": spec.solvency_ii,
        "operational risk": spec.operational,
        "reinsurer default": spec.reinsurers,
        "tax": False,
    }
    return [name for name, given in is_in.items() if not given]


def limits(portfolio: Portfolio) -> Section:
    items = [NOT_APPROVED, OWN_MODEL, SAMPLING_ALONE]
    if not portfolio.spec.model:
        items = [NOT_APPROVED, f"It has no {listed(left_out(portfolio), 'or')}.", SAMPLING_ALONE, ONE_YEAR]
    if portfolio.solvency:
        items = [
            NOT_AN_INTERNAL_MODEL,
            *items[1:],
            "The risk margin stays as it is in a simulated year.",
            FORMULA_LEAVES_OUT,
        ]
    return Section("Limits", [Prose(items, "bullets", "What the model leaves out")])
