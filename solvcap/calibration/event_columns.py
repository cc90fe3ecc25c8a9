"""The columns that event loss tables, year loss tables and exceedance curves have in common."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration import amount_headings
from solvcap.tables import roles, units
from solvcap.tables.layout import words
from solvcap.tables.roles import Role
from solvcap.tables.table import Table
from solvcap.underwriting.secondary_uncertainty import Deviations

DEVIATION = r"\b(sd|cv|co ?v|std|sigma|variance|sdi|sdc)\b|st? ?d? ?dev|deviation|abweichung|cart type|^sd ?loss"
RETURN_PERIOD = (
    r"\b(ret|rtn) ?(pd|per)|return ?(period|time|years?)|\b(rp|rtp|ari)\b|recurrence|\b(1|one|once) in\b|wiederkehr"
    r"|j[äa]e?hrlichkeit|de retour|de retorno|di ritorno"
)
EXCEEDANCE = (
    rf"exceed|\b[oac]?ep\b|\b(eef|percentile|quantile)\b|cumul|at least|or more|greater|[üu]e?berschreit"
    rf"|{RETURN_PERIOD}"
)
ID = Role(
    "event ids",
    "id_column",
    (r"^event ?(id|number|no|nr)$", r"^id$", r"^event$"),
    holds="anything",
    warns_of_others=False,
)
RATE = Role(
    "yearly rates",
    "rate_column",
    (r"^((annual|yearly|event|occurrence) ?)*(rate|lambda)\b", r"^((annual|yearly|event) ?)*(frequency|freq)\b"),
    unlike=rf"{EXCEEDANCE}|on line|exchange",
)
NO_LOSS = (
    rf"{DEVIATION}|{EXCEEDANCE}|exposure|exp ?value|insured value|\b(tiv|aal|max|id)\b|^max|chance|ratio|magnitude"
    r"|speed|category|^loss year$"
)
OF_AN_EVENT = (
    "event|mean|expected|average|avg|modell?ed|persp|occurrence|annual|aggregate|year(ly)?|cat|per|rate|lambda"
    "|freq(uency)?"
)
qualifiers = partial(amount_headings.qualifiers, also_plain=OF_AN_EVENT)
LOSS = Role(
    "losses",
    "column",
    (
        r"^(event ?|mean ?)?loss( [a-z]{3}| gross| net)?( [km]| 000)?$|^persp ?value$",
        r"^expected ?loss$",
        r"loss|mean|amount",
        r"damage|schaden|\b(gross|net|ground up)\b",
    ),
    unlike=rf"{NO_LOSS}|\byear\b|annual",
    takes_any_heading=True,
    telling=rf"^(?!.*({NO_LOSS})).*(loss|persp ?value)|^persp ?value$",
    hints=amount_headings.BARE_CURRENCY,
    no_rivals=amount_headings.NO_AMOUNT,
    qualifiers=qualifiers,
)
SCALED_RATE = r"(?i)(\bper|\bpro|[x*\u00d7])[ _]?1[,. ]?0|per ?(mille|thousand|century|decade)|promille|‰"
WHOLE = re.compile(r"0*(\d+)(?:[.,]0)?")  # A spreadsheet or pandas may write an id in this way.
EXACT_WHOLES = 2**53  # Beyond this, two ids may be the same float.
INDEPENDENT, CORRELATED = r"indep|uncorrel|dev ?i\b|\b(sd|std) ?i\b", r"\bcorr|dev ?c\b|\b(sd|std) ?c\b"
RELATIVE, SQUARED = r"\b(cv|co ?v)\b", r"variance"
EXPOSURE = r"exposure|\bexp ?val|insured value|sum insured|\btiv\b|^max(imum)?( loss)?$"
EXPOSURES = Role("exposures", "exposure_column", (EXPOSURE,), unlike=r"count|number|date")
PERSPECTIVE = re.compile(r"gross|\bnet\b|ground")
ROUNDING = 1 + 1e-6


@dataclass(frozen=True)
class EventsRequest:
    column: str | None
    rate_column: str | None
    id_column: str | None
    year_column: str | None
    currency_column: str | None
    deviation_column: str | None
    independent_column: str | None
    correlated_column: str | None
    exposure_column: str | None
    secondary_uncertainty: bool
    years: int | None
    rates: str | None
    unit: str | None
    where: Mapping[str, str]
    scale: float


def fractions(table: Table, column: int, unit: str | None) -> Array:
    """Returns rates or probabilities, from the unit of their cell, of the option or of the heading."""
    rates, grid = table.numbers(column), table.grid
    is_plain = ~table.have_units(column)
    stated = unit or units.unit_in(table.names[column])
    if not unit and re.search(SCALED_RATE, table.names[column]):
        fix = f"convert them to one year, or if they are so already, give {grid.option('unit', 'fraction')}"
        raise table.error(f"is headed as a multiple of the yearly rates; {fix}", column)
    if stated in ("percent", "bp") and is_plain.any():
        grid.note(f"column {table.title(column)} in {stated}")
        rates = np.where(is_plain, rates / units.PER_UNIT[stated], rates)
    table.refuse(rates < 0, column, "is negative; correct it")
    if stated is None and is_plain.all() and np.median(rates) > 1:
        grid.warn(
            "unusual_event_rates",
            f"Most events are read as happening more than once a year. If {table.title(column)} is in percent, give "
            f"{grid.option('unit', 'percent')}; if it holds return periods, divide 1 by each.",
        )
    return rates


def codes(table: Table, column: int, what: str) -> list[str]:
    """Returns ids of events or years, spelt so that 01040, 1040.0 and 1,040 are the same in every line's table."""
    found = [text if text.isdecimal() and text[0] != "0" else _code(text) for text in table.labels(column)]
    if not all(map(str.isdecimal, found)) and table.is_numeric(column):
        values = table.numbers_if_any(column)
        if np.all((values % 1 == 0) & (np.abs(values) < EXACT_WHOLES)):
            found = [str(int(value)) for value in values]
    table.refuse([not text for text in found], column, f"has no {what}; fill it in")
    return found


def _code(text: str) -> str:
    return whole[1] if (whole := WHOLE.fullmatch(text)) else text.casefold()


def row_ids(table: Table) -> tuple[str, ...]:
    """Returns stand-ins for event ids, which only the lines that use this same file share."""
    return tuple(f"{table.grid.sha256}:{row.line}" for row in table.rows)


def read_deviations(
    table: Table, request: EventsRequest, loss: int, taken: Collection[int | None]
) -> Deviations | None:
    """Returns the events' secondary uncertainty, or None if each event costs its mean."""
    if not request.secondary_uncertainty:
        table.note("each event costs its mean")
        return None
    found = [k for k in table.headed(DEVIATION, taken) if table.is_numeric(k)]
    if (parts := _parts(table, request, loss, found)) is None:
        return None
    means = table.amounts(loss)
    independent, correlated = (_deviations(table, column, means) for column in parts)
    if (whole := _whole(table, request, parts, found)) is not None:
        rest = np.maximum(_deviations(table, whole, means) - independent - correlated, 0)
        independent, correlated = (independent, rest) if parts[1] is None else (rest, correlated)
        table.note_use(**{"total deviations": whole})
    if not (independent + correlated).any():
        return None
    exposure = roles.optional(table, EXPOSURES, request.exposure_column, [*taken, *found])
    table.note_use(**{"independent deviations": parts[0], "deviations": parts[1], "exposures": exposure})
    exposures = np.full(len(means), np.inf)
    if exposure is not None:
        given = table.numbers(exposure, allow_missing=True)
        exposures = np.where(np.nan_to_num(given) != 0, given, np.inf)
        fix = f"correct it, or give {table.option('exposure_column', roles.NO_COLUMN)}"
        table.refuse(exposures * ROUNDING < means, exposure, f"is below the event's mean loss; {fix}")
    deviations = Deviations(*(request.scale * column for column in (independent, correlated, exposures)))
    means = request.scale * means
    is_cut = (means > 0) & (deviations.variances(means) < (deviations.independent + deviations.correlated) ** 2)
    if is_cut.any():
        table.warn(
            "deviations_cut",
            f"The events on {table.lines(is_cut)} vary more than their exposure allows, and are given nearly the most "
            "that it does. Check the deviations and exposures.",
        )
    table.note(f"each occurrence is {'gamma' if exposure is None else 'beta'} distributed")
    return deviations


def _parts(table: Table, request: EventsRequest, loss: int, found: list[int]) -> tuple[int | None, ...] | None:
    """Returns the columns of the independent and of the correlated deviations. A sole total counts as correlated."""
    asked = (request.independent_column, request.correlated_column or request.deviation_column)
    if any(asked):
        return tuple(None if name in (None, roles.NO_COLUMN) else table.named(str(name)) for name in asked)
    views = set(PERSPECTIVE.findall(words(table.names[loss])))
    fitting = [k for k in found if set(PERSPECTIVE.findall(words(table.names[k]))) <= views]
    independent, correlated = ([k for k in fitting if table.says(k, part)] for part in (INDEPENDENT, CORRELATED))
    if not (independent or correlated):
        correlated = [k for k in fitting if not table.says(k, f"{RELATIVE}|{SQUARED}")] or fitting
    if fitting and max(len(independent), len(correlated)) == 1:
        return next(iter(independent), None), next(iter(correlated), None)
    if found:
        table.warn(
            "deviations_not_used",
            f"It is unclear whether {table.titles(found)} belongs to the losses in {table.title(loss)}, so each event "
            f"costs its mean and capital is too low. Name one with {table.option('deviation_column')}.",
        )
    return None


def _whole(table: Table, request: EventsRequest, parts: tuple[int | None, ...], found: list[int]) -> int | None:
    """Returns the column of the total deviation, where it stands beside only one of its two parts."""
    named = table.headed(f"{INDEPENDENT}|{CORRELATED}")
    if request.independent_column or request.correlated_column or None not in parts or set(named).isdisjoint(parts):
        return None
    plain = [k for k in found if k not in named and not PERSPECTIVE.search(words(table.names[k]))]
    return next(iter([k for k in plain if table.says(k, "total|gesamt")] or plain), None)


def _deviations(table: Table, column: int | None, means: Array) -> Array:
    if column is None:
        return np.zeros(len(means))
    values = np.nan_to_num(table.numbers(column, allow_missing=True))
    table.refuse(
        values < 0, column, f"is negative; correct it, or give {table.option('secondary_uncertainty', 'false')}"
    )
    if table.says(column, RELATIVE):
        return values * means / (100 if table.says(column, "percent") and values.max() > 5 else 1)
    return np.sqrt(values) if table.says(column, SQUARED) else values
