"""`simulation`: the defaults of the run flags."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import Field

from solvcap.inputs.document import Document
from solvcap.inputs.schema.base import Breach, Keyword, Number, Spec, Whole
from solvcap.inputs.schema.faults import validate

FEWEST_EVALUATIONS = 200
MOST_EVALUATIONS = 50_000_000


class Simulation(Spec):
    method: Annotated[Literal["adaptive", "crude"], Keyword] | None = None
    precision: Annotated[Number, Field(ge=1e-7, le=0.5)] | None = None
    evaluations: Annotated[Whole, Field(ge=FEWEST_EVALUATIONS, le=MOST_EVALUATIONS)] | None = None
    seed: Whole = 1

    def breaches(self) -> Iterator[Breach]:
        if self.precision and self.evaluations:
            yield ("precision",), "cannot be given together with evaluations; keep one"

    def overridden(self, **flags: Any) -> "Simulation":
        """With the flags that were given. Either stopping rule displaces the other."""
        given = {name: value for name, value in flags.items() if value is not None}
        kept = {name: getattr(self, name) for name in self.model_fields_set}
        if given.keys() & {"precision", "evaluations"}:
            kept |= {"precision": None, "evaluations": None}
        return validate(Simulation, Document(kept | given))
