"""The factor of each step of development, with Mack's (1993) variance, and a tail as one more step (Mack, 1999)."""

from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration.triangles.model import Triangle
from solvcap.diagnostics import Diagnostic


@dataclass(frozen=True, eq=False)
class Development:
    factors: Array
    volumes: Array  # what each factor rests on
    variances: Array  # Mack's sigma squared
    warnings: tuple[Diagnostic, ...]

    @property
    def factor_variances(self) -> Array:
        """Of each factor as an estimate."""
        return np.divide(self.variances, self.volumes, out=np.zeros_like(self.volumes), where=self.volumes > 0)


def develop(triangle: Triangle) -> Development:
    """Volume-weighted, from the origins that are known at both ends of a step."""
    known, ages = triangle.cumulative, triangle.ages
    factors, volumes, variances = [], [], []
    steps_from_zero = 0
    idle_ages = []
    for lag in range(len(ages) - 1):
        pairs = known[:, lag : lag + 2]
        before, after = pairs[np.isfinite(pairs).all(axis=1)].T
        volume = before.sum()
        if not len(before) or volume < 0 or (volume == 0 and after.any()):
            step = f"from {ages[lag]} to {ages[lag + 1]} months"
            cause = f"the values before it add up to {volume:g}" if len(before) else "no origin is known at both"
            raise triangle.error(f"has no factor {step}, as {cause}; give the reserve's value and cv directly")
        if volume == 0:
            idle_ages.append(str(ages[lag]))
        factor = after.sum() / volume if volume else 1.0
        usable = before > 0
        steps_from_zero += int(np.sum(~usable & (after != before)))
        squares = np.sum((after - factor * before)[usable] ** 2 / before[usable])
        variances.append(squares / max(usable.sum() - 1, 1) if len(before) > 1 else np.nan)
        factors.append(factor)
        volumes.append(volume)
    if np.isnan(variances).all():
        raise triangle.error("is too small to estimate a variance; give at least three origins and three diagonals")
    warnings = _fill_variances(variances)
    if steps_from_zero:
        steps = f"{steps_from_zero} steps start" if steps_from_zero > 1 else "1 step starts"
        warnings.append(
            Diagnostic(
                "steps_from_zero",
                f"{steps} from zero or below: counted in the factors, but left out of the variances, where Mack's "
                "model gives no weight to them. The errors may be too low. If a zero in the upper-left corner stands "
                "for an unknown amount, leave it blank.",
            )
        )
    if idle_ages:
        warnings.append(
            Diagnostic(
                "ages_without_payments",
                f"No origin has payments to develop at {', '.join(idle_ages)} months, so the factor there is 1.",
            )
        )
    return Development(np.array(factors), np.array(volumes), np.array(variances), tuple(warnings))


def _fill_variances(variances: list[float]) -> list[Diagnostic]:
    """For the steps that only one origin has made."""
    warnings = []
    for lag in np.flatnonzero(np.isnan(variances)):
        if lag > 1:  # Mack's rule
            earlier, last = variances[lag - 2 : lag]
            variances[lag] = min(earlier, last, last / earlier * last if earlier else 0)
        else:
            variances[lag] = next(variance for variance in variances if not np.isnan(variance))
            text = "There are too few years for Mack's rule, so a step seen once takes its neighbour's variance."
            warnings = [Diagnostic("too_few_years_for_variance", text)]
    return warnings


def with_tail(development: Development, tail: float) -> Development:
    """The tail is as uncertain as a step of its size would be.

    Lines are fitted over the steps to the logarithms of factor - 1, sigma and the factor's standard error. The first
    places the tail, and the others are read off there, as R's ChainLadder and chainladder-python do. Where the
    factors do not decay, the tail takes the last step's.
    """
    factors, volumes, variances = development.factors, development.volumes, development.variances
    estimation = development.factor_variances
    decay, process_line, estimation_line = (_log_line(values) for values in (factors - 1, variances, estimation))
    variance, volume = variances[-1], volumes[-1]
    if decay and process_line and estimation_line and decay[0] < 0:
        position = np.clip((np.log(abs(tail - 1)) - decay[1]) / decay[0], 0, 2 * len(factors))
        variance = np.exp(np.polyval(process_line, position))
        volume = variance / np.exp(np.polyval(estimation_line, position))
    return Development(
        np.append(factors, tail), np.append(volumes, volume), np.append(variances, variance), development.warnings
    )


def _log_line(values: Array) -> list[float] | None:
    """Slope and intercept, through the positive values."""
    steps = np.flatnonzero(values > 0)
    return np.polyfit(steps, np.log(values[steps]), 1).tolist() if len(steps) > 1 else None
