"""`rating`."""

from typing import Annotated

from pydantic import AfterValidator

from solvcap.balance_sheet.positions import UNRATED
from solvcap.calibration.ratings import credit_step
from solvcap.inputs.schema.base import Text


def _check(rating: str) -> str:
    if credit_step(rating) is None:
        raise ValueError(f"'{rating}' is no rating; write it like AA-, Baa2, a step from 0 to 6, or unrated")
    return rating


Rating = Annotated[Text, AfterValidator(_check)]


def step_of(rating: str | None) -> int:
    step = credit_step(rating) if rating else None
    return UNRATED if step is None else step
