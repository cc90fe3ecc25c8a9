"""The `simulation` section, which gives the defaults of the run flags."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, WithJsonSchema

from solvcap.errors import Fault, InputError, suggest
from solvcap.inputs.document import Document, fold
from solvcap.inputs.schema.base import Breach, Keyword, Number, Spec, Whole
from solvcap.inputs.schema.faults import validate

FEWEST_EVALUATIONS = 200
MOST_EVALUATIONS = 50_000_000

# Within one standard deviation lies too little of any factor, and no score goes beyond thirty.
FactorLimit = Annotated[Number, Field(ge=1, le=30, description="standard deviations of each factor's normal score")]

SURROGATES = {
    "surrogate": (
        "auto",
        "linear",
        "interactions",
        "splines",
        "splines_interactions",
        "log_splines_interactions",
        "stepwise",
        "boosting",
    ),
    "tilt": ("auto", "linear", "polynomial", "linear_svm", "polynomial_svm", "gaussian_svm", "knn", "exact"),
}
SHARED_OPTIONS = {"surrogate", "folds"}


class Options(Spec):
    """Variants of the two machine-learning methods. All but `surrogate` and `folds` belong to `tilt`."""

    surrogate: Annotated[Any, Keyword, WithJsonSchema({"type": "string"})] = "auto"
    folds: Annotated[Whole, Field(ge=2, le=50)] = 5
    pivots: Annotated[Whole, Field(ge=50, le=100_000)] | None = None
    cells: Annotated[Whole, Field(ge=2, le=200)] = 20
    partition: Annotated[Literal["uniform", "g_inverse"], Keyword] = "uniform"
    calibration: Annotated[Literal["auto", "pivots", "surrogate"], Keyword] = "auto"
    allocation: Annotated[Literal["pooled", "individual"], Keyword] = "pooled"
    components: Annotated[Literal["stratified", "random"], Keyword] = "stratified"
    steps: Annotated[Whole, Field(ge=1, le=1000)] = 12
    normaliser: Annotated[Literal["simulation", "quadrature", "density"], Keyword] = "simulation"
    quantiles: Annotated[Literal["pooled", "better"], Keyword] = "pooled"
    exploration: Annotated[Whole, Field(le=3)] = 0
    conditional: Annotated[Literal["none", "direct", "indirect"], Keyword] = "none"
    conditional_level: Annotated[Number, Field(gt=0, lt=1)] | None = None
    estimator: Annotated[Literal["weighted", "partition"], Keyword] = "weighted"

    def breaches_under(self, method: str) -> Iterator[Breach]:
        if isinstance(self.surrogate, str):
            if self.surrogate not in SURROGATES[method]:
                yield (
                    ("surrogate",),
                    f"'{self.surrogate}' is no class of {method}; {suggest(self.surrogate, SURROGATES[method])}",
                )
        elif not (hasattr(self.surrogate, "fit") and hasattr(self.surrogate, "predict")):
            yield ("surrogate",), "must be the name of a class, or an object with fit and predict"
        if method != "tilt":
            for name in sorted(self.model_fields_set - SHARED_OPTIONS):
                yield (name,), "belongs to the tilt method; remove it"


class Simulation(Spec):
    method: Annotated[Literal["adaptive", "surrogate", "tilt", "crude"], Keyword] | None = None
    precision: Annotated[Number, Field(ge=1e-7, le=0.5)] | None = None
    evaluations: Annotated[Whole, Field(ge=FEWEST_EVALUATIONS, le=MOST_EVALUATIONS)] | None = None
    seed: Whole = 1
    factor_limit: FactorLimit | None = None
    options: Options = Field(default_factory=Options)

    def breaches(self) -> Iterator[Breach]:
        if self.precision and self.evaluations:
            yield ("precision",), "cannot be given together with evaluations; keep one"
        if self.method in SURROGATES:
            yield from ((("options", *place), message) for place, message in self.options.breaches_under(self.method))

    def overridden(self, default_method: str, options: Any = None, **flags: Any) -> "Simulation":
        """Returns these settings with the flags that were given. Either stopping rule displaces the other."""
        given = {name: value for name, value in flags.items() if value is not None}
        kept: dict[str, Any] = {"seed": self.seed, "method": self.method or default_method}
        if self.factor_limit:
            kept["factor_limit"] = self.factor_limit
        if not given.keys() & {"precision", "evaluations"}:
            kept |= {"precision": self.precision, "evaluations": self.evaluations}
        # The file's options belong to the file's method.
        is_same_method = self.method is None or fold(given.get("method", self.method)) == self.method
        in_file = {name: getattr(self.options, name) for name in self.options.model_fields_set if is_same_method}
        merged = in_file | dict(options or {}) if options is None or isinstance(options, Mapping) else options
        simulation = validate(Simulation, Document(kept | given | {"options": merged}))
        if options and simulation.method not in SURROGATES:
            raise InputError(Fault("are for the surrogate and tilt methods; name one, or leave them out", "options"))
        return simulation
