"""The results of `estimate` and `assess`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from solvcap.analysis.explanations import Breakdown, Bridge, CutOff, Durations, FactorDrivers, InnerNoise, TypicalYear
from solvcap.analysis.reportable import PortfolioResult, Result
from solvcap.arrays import Array
from solvcap.balance_sheet.model import Component
from solvcap.diagnostics import Diagnostic
from solvcap.engine.diagnostics import Diagnosis
from solvcap.engine.problem import Validation
from solvcap.inputs.portfolio import Portfolio
from solvcap.measures.contributions import with_mean
from solvcap.measures.distortions import MEAN, Measure
from solvcap.measures.figures import Figure
from solvcap.measures.sampled_loss import SampledLoss
from solvcap.serialisation import JsonData, Serialisable, plain
from solvcap.version import __version__


@dataclass(frozen=True)
class MeasureResult(Serialisable):
    measure: Measure
    capital: Figure
    above_mean: Figure | None = None
    solvency_ratio: Figure | None = None
    contributions: Mapping[str, Figure] = field(default_factory=dict)
    diagnosis: Diagnosis | None = None
    relative_error: float = 0.0  # It is defined as the argument `precision` is.
    change: Figure | None = None  # This is the change from the base of a what-if run.
    return_on_capital: Figure | None = None
    contributions_above_mean: Mapping[str, Figure] = field(default_factory=dict)  # Only the headline has them.
    uncredited_profit: float = 0.0  # The capital exceeds the measure of the loss by this.
    json_keys = """*measure.definition measure.label *capital *_derived_figures contributions contributions_above_mean?
        *_sampling_and_change"""

    @property
    def loss(self) -> float:
        """Returns the measure of the loss itself, with full credit for expected profit."""
        return self.capital.value - self.uncredited_profit

    @property
    def _derived_figures(self) -> dict[str, Any]:
        data: dict[str, Any] = {}
        for key, figure in (("above_mean", self.above_mean), ("solvency_ratio", self.solvency_ratio)):
            numbers = plain(figure) or {}
            data |= {key: numbers.get("value"), f"{key}_interval": numbers.get("interval")}
        return data

    @property
    def _sampling_and_change(self) -> dict[str, Any]:
        data = {key: getattr(self.diagnosis, key) for key in ("effective_scenarios", "gain") if self.diagnosis}
        return data | {key: getattr(self, key) for key in ("change", "return_on_capital") if self.change}


@dataclass(frozen=True)
class Learning:
    """What a machine-learning method chose, and whether it paid."""

    surrogate: str
    criterion: str
    validation: tuple[Validation, ...]
    seconds: Mapping[str, float]  # They are by phase, of which "model" is the model's own time.
    gain: float | None  # This is the gain for the headline measure.

    def break_even(self, evaluations: int) -> float | None:
        """Returns the seconds for one evaluation above which the evaluations saved outweigh the method's overhead."""
        if self.gain is None or self.gain <= 1:
            return None
        overhead = sum(seconds for phase, seconds in self.seconds.items() if phase != "model")
        return overhead / (evaluations * (self.gain - 1))


@dataclass(frozen=True)
class RunRecord(Serialisable):
    method: str
    seed: int
    evaluations: int
    replicates: int
    precision: float | None
    input_sha256: str | None
    learning: Learning | None = None
    built_on: int = 0  # So many of the evaluations come from an earlier, stored run.
    plain_years: int = 0  # These were drawn for the means, beside the evaluations.
    _version: ClassVar = __version__
    json_keys = "method seed evaluations replicates precision input_sha256 _version built_on? plain_years? *_learning"

    @property
    def _learning(self) -> dict[str, Any] | None:
        if (learning := self.learning) is None:
            return None
        return {
            "surrogate": learning.surrogate,
            "validation": [{"surrogate": row.surrogate, "error": row.error} for row in learning.validation],
            "gain": learning.gain,
            "seconds": learning.seconds,
            "break_even_seconds": learning.break_even(self.evaluations),
        }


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

    reading: SampledLoss
    components: Sequence[Component]
    measures: Sequence[Measure]

    def columns(self) -> dict[str, Array]:
        """Returns the scenarios from the largest loss down, with the estimator's weights, which add up to one."""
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
        """Returns the weights. If no measure reads the lower half, that is tilted to match the plain years' mean."""
        pooled = self.reading.pooled
        weights = np.diff(pooled.survival, prepend=0)
        if self.reading.plain_losses is None or any(measure.distortion.reach >= 0.5 for measure in self.measures):
            return weights
        return with_mean(weights, pooled.losses, pooled.rank(0.5) + 1, self.reading.measure(MEAN).value)


@dataclass(frozen=True, eq=False)
class Estimation(Result):
    """The measures of one loss. `to_frame` has a row for each measure."""

    measures: tuple[MeasureResult, ...]
    expected_loss: Figure
    warnings: tuple[Diagnostic, ...]
    run: RunRecord
    typical_year: TypicalYear | None = field(default=None, repr=False, kw_only=True)
    # Only a model of the user's own has the next three.
    factor_drivers: FactorDrivers | None = field(default=None, repr=False, kw_only=True)
    inner_noise: InnerNoise | None = field(default=None, repr=False, kw_only=True)
    cut_off: CutOff | None = field(default=None, repr=False, kw_only=True)
    command: ClassVar = "estimate"
    json_keys = """_format expected_loss measures warnings _diagnostics run typical_year? factor_drivers? inner_noise?
        factor_limit=cut_off?"""

    def _table(self) -> list[dict[str, Any]]:
        return [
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


@dataclass(frozen=True, eq=False)
class Assessment(Estimation, PortfolioResult):
    """The capital figures of one portfolio. `to_frame` has a row for each measure."""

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
    json_keys = f"""_format name currency own_funds ruin_probability {Estimation.json_keys} _return_periods?
        _dependence? _solvency_ii? _priced_treaties? _files? durations? breakdown? _inputs?"""

    def credited_loss(self, row: MeasureResult) -> Figure:
        """Returns the expected loss as far as it counts in a measure's capital, which may not credit all profit."""
        return self.expected_loss * (row.measure.profit_credit if row.uncredited_profit else 1.0)

    @property
    def _return_periods(self) -> list[dict[str, Any]]:
        periods = self.profile.return_periods if self.profile else {}
        return [{"years": years, **plain(figure)} for years, figure in periods.items()]

    @property
    def _dependence(self) -> dict[str, Any] | None:
        copula, spec = self.portfolio.copula, self.portfolio.spec.dependence
        if not copula.drivers:
            return None
        matrix = {"matrix": copula.matrix.tolist()} if spec.preset or spec.matrices else {}
        return {"copula": "t" if copula.df else "gaussian", "df": copula.df, "drivers": copula.drivers, **matrix}

    @property
    def _solvency_ii(self) -> dict[str, Any]:
        return (plain(self.portfolio.solvency) or {}) | (plain(self.bridge) or {})

    @property
    def _priced_treaties(self) -> list[dict[str, Any]]:
        keys = ("premium", "expected_premiums", "expected_recoveries")
        return [
            {"line": lines, "treaty": treaty, **{key: getattr(quote, key).figure() for key in keys}}
            for lines, treaty, quote in self.portfolio.sheet.quotes
        ]

    @property
    def _files(self) -> list[Any]:
        of_model = ({"file": name, "sha256": digest} for name, digest in self.portfolio.model_files.items())
        return [*self.portfolio.files, *of_model]

    @property
    def _inputs(self) -> JsonData | None:
        """Returns None for a scenario, which has no loss profile either."""
        return super()._inputs if self.profile else None
