"""The two sets of rules: those of 2016 as amended since, and those of Regulation (EU) 2026/269."""

import datetime
from dataclasses import dataclass

FIRST_DAY_OF_2027_RULES = datetime.date(2027, 1, 30)


@dataclass(frozen=True)
class Rules:
    """What differs between the two sets of rules, beside the tables."""

    year: int
    cost_of_capital: float  # This is the risk margin's rate (Art. 39).
    taper: float  # This multiplies each later year in the risk margin (Art. 37).
    spread_with_falling_rates: float  # This is a correlation (Art. 164).
    most_symmetric_adjustment: float  # This limits it either way (Art. 172).
    cover_factor_needs_cover: bool  # The factor on premium risk may need such cover (Art. 117).
    motor_in_hail: float  # This weighs motor sums insured (Art. 124).
    motor_index: float  # This multiplies the amounts in euros of Art. 129.


RULES = {
    2016: Rules(
        year=2016,
        cost_of_capital=0.06,
        taper=1.0,
        spread_with_falling_rates=0.5,
        most_symmetric_adjustment=0.10,
        cover_factor_needs_cover=False,
        motor_in_hail=5.0,
        motor_index=1.0,
    ),
    2027: Rules(
        year=2027,
        cost_of_capital=0.0475,
        taper=0.96,
        spread_with_falling_rates=0.25,
        most_symmetric_adjustment=0.13,
        cover_factor_needs_cover=True,
        motor_in_hail=10.0,
        motor_index=1.35,
    ),
}


def rules_on(date: datetime.date | None) -> Rules:
    return RULES[2027 if date and date >= FIRST_DAY_OF_2027_RULES else 2016]
