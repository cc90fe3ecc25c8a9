"""The `model` section, which describes a model of the user's own."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from solvcap.external.model_files import ModelFiles
from solvcap.inputs.schema.base import Breach, Keyword, Positive, Spec, Text, Whole
from solvcap.inputs.schema.distributions import AnyDistribution
from solvcap.inputs.schema.metadata import Unit
from solvcap.inputs.schema.simulation import FactorLimit

MAX_FACTORS = 2000
Word = Annotated[
    str,
    Field(pattern=r"^[^\x00]*$"),
    BeforeValidator(lambda word: str(word) if isinstance(word, int | float) else word),
]
FilePath = Annotated[Word, Unit.PATH]


class ModelSpec(Spec):
    python: FilePath | None = Field(default=None, description="FILE.py:FUNCTION")
    command: list[Word] | None = Field(default=None, min_length=1, description="with {scenarios} and {results} in it")
    exchange: FilePath | None = Field(default=None, description="a folder")
    factors: dict[Text, AnyDistribution] = Field(min_length=1, max_length=MAX_FACTORS)
    factor_limit: FactorLimit | None = None
    timeout: Annotated[Positive, Field(le=1e6)] = Field(default=3600.0, description="seconds for one batch")
    retries: Annotated[Whole, Field(le=10)] = 2
    batch_size: Annotated[Whole, Field(ge=1)] | None = None
    store: FilePath | None = None
    depends: list[FilePath] = Field(default=[], description="further files whose change makes stored results stale")
    version: Text | None = Field(default=None, description="change it to make stored results stale")
    components: list[Text] = Field(default=[], description="the columns of the results that add up to the loss")
    decimal: Annotated[Literal["point", "comma"], Keyword] | None = None

    def breaches(self) -> Iterator[Breach]:
        yield from self.one_of(("python",), ("command",), ("exchange",))
        if self.python is not None and not (self.script.endswith(".py") and self.function.isidentifier()):
            yield ("python",), f"'{self.python}' does not name a function in a file; write it like model.py:loss"
        for placeholder in ("{scenarios}", "{results}"):
            if self.command and not any(placeholder in word for word in self.command):
                yield ("command",), f'has no "{placeholder}"; add it, in quotes, where the path of that file goes'
        if len(set(self.components)) < len(self.components):
            yield ("components",), "names a column twice; list each once"
        for name in self.factors:
            if name.lower() == "id":
                yield ("factors", name), "is the name of the id column; choose another"

    @property
    def script(self) -> str:
        return str(self.python).rpartition(":")[0]

    @property
    def function(self) -> str:
        return str(self.python).rpartition(":")[2]

    def missing_files(self, folder: Path) -> Iterator[Breach]:
        if self.python and not (folder / self.script).is_file():
            yield ("python",), f"there is no file {folder / self.script}; check the path"
        for name in self.depends:
            if not (folder / name).is_file():
                yield ("depends",), f"there is no file {folder / name}; check the path"

    def files(self, folder: Path) -> ModelFiles:
        return ModelFiles.find(folder, self.script if self.python else None, self.command or (), self.depends)

    def identity(self) -> dict[str, Any]:
        """Returns all that decides the loss in a scenario. Stores are keyed by it, so its form must not change."""
        factors = [[name, spec.model_dump(mode="json", exclude_defaults=True)] for name, spec in self.factors.items()]
        return {
            "python": self.python,
            "command": self.command,
            "exchange": self.exchange,
            "version": self.version,
            "factors": factors,
        }
