"""The result of an assessment, and its JSON (format 1)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from solvcap.analysis.explanations import Breakdown, Bridge, Durations, TypicalYear
from solvcap.analysis.model_findings import CutOff, FactorDrivers, InnerNoise
from solvcap.analysis.reportable import Result
from solvcap.arrays import Array
from solvcap.balance_sheet.model import Component
from solvcap.diagnostics import Diagnostic, warnings_to_dict
from solvcap.engine.diagnostics import Diagnosis
from solvcap.engine.problem import Validation
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.resolved import resolved_inputs
from solvcap.measures.distortions import MEAN, Measure
from solvcap.measures.figures import Figure, figures_to_dict
from solvcap.measures.plain_means import with_mean
from solvcap.measures.reading import Reading
from solvcap.underwriting.treaties import Quote
from solvcap.version import RESULT_FORMAT, __version__

if TYPE_CHECKING:
    import pandas as pd


def _number_and_interval(key: str, figure: Figure | None) -> dict[str, Any]:
    if figure is None or figure.infinite:
        return {key: None, f"{key}_interval": None}
    return {key: figure.value, f"{key}_interval": list(figure.interval)}


def _quote_to_dict(lines: str, treaty: str, quote: Quote) -> dict[str, Any]:
    amounts = {key: getattr(quote, key).figure() for key in ("premium", "expected_premiums", "expected_recoveries")}
    return {"line": lines, "treaty": treaty, **figures_to_dict(amounts)}


@dataclass(frozen=True)
class MeasureResult:
    measure: Measure
    capital: Figure
    above_mean: Figure | None = None
    solvency_ratio: Figure | None = None
    contributions: Mapping[str, Figure] = field(default_factory=dict)
    diagnosis: Diagnosis | None = None
    relative_error: float = 0.0  # as `precision` defines it
    change: Figure | None = None  # from the base of a what-if run
    return_on_capital: Figure | None = None
    contributions_above_mean: Mapping[str, Figure] = field(default_factory=dict)  # of the headline alone
    uncredited_profit: float = 0.0  # by which the capital is above the measure of the loss

    @property
    def loss(self) -> float:
        """The measure itself."""
        return self.capital.value - self.uncredited_profit

    def to_dict(self) -> dict[str, Any]:
        result = {
            **self.measure.definition,
            "label": self.measure.label,
            **self.capital.to_dict(),
            **_number_and_interval("above_mean", self.above_mean),
            **_number_and_interval("solvency_ratio", self.solvency_ratio),
            "contributions": figures_to_dict(self.contributions),
        }
        if self.contributions_above_mean:
            result["contributions_above_mean"] = figures_to_dict(self.contributions_above_mean)
        if self.diagnosis:
            result |= {"effective_scenarios": self.diagnosis.effective_scenarios, "gain": self.diagnosis.gain}
        if self.change:
            earned = self.return_on_capital.to_dict() if self.return_on_capital else None
            result |= {"change": self.change.to_dict(), "return_on_capital": earned}
        return result


@dataclass(frozen=True)
class Learning:
    """What a machine-learning method chose, and whether it paid."""

    surrogate: str
    criterion: str
    validation: tuple[Validation, ...]
    seconds: Mapping[str, float]  # by phase; "model" is the model's own time
    gain: float | None  # for the headline measure

    def break_even(self, evaluations: int) -> float | None:
        """The seconds an evaluation above which those saved outweigh the overhead: the paper's time condition."""
        if self.gain is None or self.gain <= 1:
            return None
        overhead = sum(seconds for phase, seconds in self.seconds.items() if phase != "model")
        return overhead / (evaluations * (self.gain - 1))


@dataclass(frozen=True)
class RunRecord:
    method: str
    seed: int
    evaluations: int
    replicates: int
    precision: float | None
    input_sha256: str | None
    learning: Learning | None = None
    built_on: int = 0  # the evaluations of an earlier, stored run that are among these
    plain_years: int = 0  # beside the evaluations, for the means

    def to_dict(self) -> dict[str, Any]:
        keys = ("method", "seed", "evaluations", "replicates", "precision", "input_sha256")
        record = {key: getattr(self, key) for key in keys} | {"version": __version__}
        record |= {key: count for key in ("built_on", "plain_years") if (count := getattr(self, key))}
        if learning := self.learning:
            record |= {
                "surrogate": learning.surrogate,
                "validation": [{"surrogate": row.surrogate, "error": row.error} for row in learning.validation],
                "gain": learning.gain,
                "seconds": dict(learning.seconds),
                "break_even_seconds": learning.break_even(self.evaluations),
            }
        return record


@dataclass(frozen=True, eq=False)
class LossProfile:
    """The loss distribution, for charts and tables."""

    return_periods: Mapping[int, Figure]
    curve_periods: Array
    curve_losses: Array
    bin_edges: Array
    bin_probabilities: Array


@dataclass(frozen=True, eq=False)
class WeightedScenarios:
    """The sample behind an assessment."""

    reading: Reading
    components: Sequence[Component]
    measures: Sequence[Measure]

    def columns(self) -> dict[str, Array]:
        """From the largest loss down. The weights are those of the estimator, and add up to one."""
        pooled, sample = self.reading.pooled, self.reading.sample
        table = {
            "loss": pooled.losses,
            "weight": self._weights(),
            "replicate": np.searchsorted(sample.bounds, pooled.order, side="right"),
            "replicate_weight": sample.weights[pooled.order],
        }
        # The prefix keeps a name like =1+1 from being a formula in a spreadsheet.
        return table | {
            f"loss: {part.name}": part.amount * sample.columns[pooled.order, part.column] for part in self.components
        }

    def _weights(self) -> Array:
        """Where no measure reads the lower half, it is tilted to give the expected loss that the plain years do."""
        pooled = self.reading.pooled
        weights = np.diff(pooled.survival, prepend=0)
        if self.reading.plain_losses is None or any(own.distortion.reach >= 0.5 for own in self.measures):
            return weights
        return with_mean(weights, pooled.losses, pooled.rank(0.5) + 1, self.reading.measure(MEAN).value)


@dataclass(frozen=True, eq=False)
class Estimation(Result):
    """The measures of one loss."""

    measures: tuple[MeasureResult, ...]
    expected_loss: Figure
    warnings: tuple[Diagnostic, ...]
    run: RunRecord
    typical_year: TypicalYear | None = field(default=None, repr=False, kw_only=True)
    # For a model of the user's own:
    factor_drivers: FactorDrivers | None = field(default=None, repr=False, kw_only=True)
    inner_noise: InnerNoise | None = field(default=None, repr=False, kw_only=True)
    cut_off: CutOff | None = field(default=None, repr=False, kw_only=True)
    command: ClassVar = "estimate"

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON data."""
        parts = {
            "typical_year": self.typical_year,
            "factor_drivers": self.factor_drivers,
            "inner_noise": self.inner_noise,
            "factor_limit": self.cut_off,
        }
        return {
            "format": RESULT_FORMAT,
            "expected_loss": self.expected_loss.to_dict(),
            "measures": [measure.to_dict() for measure in self.measures],
            **warnings_to_dict(self.warnings),
            "run": self.run.to_dict(),
            **{key: part.to_dict() for key, part in parts.items() if part},
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each measure."""
        import pandas as pd

        rows = [
            {
                "label": result.measure.label,
                "value": result.capital.value,
                "standard_error": result.capital.standard_error,
                "low": result.capital.interval[0],
                "high": result.capital.interval[1],
                "above_mean": result.above_mean.value if result.above_mean else float("nan"),
                "solvency_ratio": result.solvency_ratio.value if result.solvency_ratio else float("nan"),
            }
            for result in self.measures
        ]
        return pd.DataFrame(rows)


@dataclass(frozen=True, eq=False)
class Assessment(Estimation):
    """The capital figures of one portfolio."""

    portfolio: Portfolio = field(repr=False)
    name: str
    own_funds: float
    ruin_probability: Figure
    profile: LossProfile | None = field(default=None, repr=False)
    scenarios: WeightedScenarios | None = field(default=None, repr=False)
    durations: Durations | None = field(default=None, repr=False)
    breakdown: Breakdown | None = field(default=None, repr=False)
    bridge: Bridge | None = field(default=None, repr=False)
    command: ClassVar = "assess"

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON data."""
        result = {
            "format": RESULT_FORMAT,
            "name": self.name,
            "currency": self.portfolio.spec.currency,
            "own_funds": self.own_funds,
            "ruin_probability": self.ruin_probability.to_dict(),
            **super().to_dict(),
        }
        if self.profile:
            periods = self.profile.return_periods.items()
            result["return_periods"] = [{"years": years, **figure.to_dict()} for years, figure in periods]
        if (copula := self.portfolio.copula).drivers:
            result["dependence"] = {
                "copula": "t" if copula.df else "gaussian",
                "df": copula.df,
                "drivers": list(copula.drivers),
            }
            if self.portfolio.spec.dependence.preset or self.portfolio.spec.dependence.matrices:
                result["dependence"]["matrix"] = copula.matrix.tolist()
        if statement := self.portfolio.solvency:
            result["solvency_ii"] = statement.to_dict() | (self.bridge.to_dict() if self.bridge else {})
        if quotes := self.portfolio.sheet.quotes:
            result["priced_treaties"] = [_quote_to_dict(*quote) for quote in quotes]
        files = [record.to_dict() for record in self.portfolio.files]
        files += [{"file": name, "sha256": digest} for name, digest in self.portfolio.model_files.items()]
        if files:
            result["files"] = files
        parts = {"durations": self.durations, "breakdown": self.breakdown}
        result |= {key: part.to_dict() for key, part in parts.items() if part}
        if self.profile and (inputs := resolved_inputs(self.portfolio)):  # a scenario has neither
            result["inputs"] = inputs
        return result
