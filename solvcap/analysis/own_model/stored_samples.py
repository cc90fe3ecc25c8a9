"""Finished samples in the store, which can be read again with no evaluation."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from solvcap.analysis.own_model.checkpoints import WarmStart
from solvcap.analysis.own_model.migration import Migration
from solvcap.diagnostics import Diagnostic
from solvcap.engine.driver import Run
from solvcap.engine.evaluator import Repeats
from solvcap.engine.problem import Sampler, Target, Validation
from solvcap.external.store import Store
from solvcap.inputs.schema.simulation import Simulation
from solvcap.measures.sampled_loss import Sample


@dataclass(frozen=True)
class FinishedRun:
    run: Run
    aimed_at: Sequence[Mapping[str, Any]]  # These are the definitions of the measures.
    built_on: int  # The run went on from an earlier one with so many evaluations.
    warm_start: WarmStart | None = None


def plan_key(simulation: Simulation, factor_limit: float | None) -> dict[str, Any]:
    """Returns what tells runs of one model and seed apart. Stores are keyed by it, so its form must not change."""
    options = simulation.options.model_dump(exclude_defaults=True)
    if not isinstance(surrogate := simulation.options.surrogate, str):
        options["surrogate"] = f"an object of {type(surrogate).__qualname__}"
    key = {"method": simulation.method, "evaluations": simulation.evaluations, "precision": simulation.precision}
    return key | {"options": options} | ({"factor_limit": factor_limit} if factor_limit else {})


def can_be_kept(simulation: Simulation) -> bool:
    """Returns whether a sample alone stands for the run. Any other is repeated from the stored evaluations."""
    return simulation.options.estimator == "weighted" and isinstance(simulation.options.surrogate, str)


def keep_run(
    store: Store, key: dict[str, Any], results: list[str], finished: FinishedRun, columns: Sequence[str]
) -> None:
    """Stores a finished run. `results` are the hashes of an exchange's files, and `columns` name the sample's."""
    run, sample = finished.run, finished.run.sample
    details = {
        "bounds": sample.bounds.tolist(),
        "evaluations": run.evaluations,
        "seconds": dict(run.seconds),
        "surrogate": run.sampler.surrogate,
        "criterion": run.sampler.criterion,
        "validation": list(map(asdict, run.sampler.validation)),
        "doubts": list(run.sampler.warnings),
        "doubt_codes": [warning.code for warning in run.sampler.warnings],
        "columns": list(columns),
        "salvage": asdict(finished.warm_start) if finished.warm_start else None,
        "measures": list(finished.aimed_at),
        "built_on": finished.built_on,
        "repeats": asdict(run.repeats) if run.repeats else None,
    }
    assert run.scores is not None
    store.keep_scores(sample.columns, sample.weights, run.scores)
    store.finish(key | {"results": results}, sample.columns, sample.weights, details)
    if results:  # It is then still found once the exchange folder has been cleared.
        store.finish(key | {"results": []}, sample.columns, sample.weights, details)


def restore_run(migration: Migration, key: dict[str, Any], results: list[str], target: Target) -> FinishedRun | None:
    """Returns the finished run of this plan, if there is one. A larger run may have added to its exchange since."""
    store = migration.store
    keys = [key | {"results": results[:rounds]} for rounds in range(len(results), 0, -1)] or [key | {"results": []}]
    stored = next(((key, found) for key in keys if (found := store.finished(key))), None)
    if stored is None:
        return None
    key, (losses, weights, details) = stored
    columns, counted = details.get("columns", store.components[: losses.shape[1]]), migration.counted()
    if not set(counted) <= set(columns):
        return None
    scores = store.scores(losses, weights)
    if scores is None and (stage := migration.stored_sample(key)) and stage[1]:  # The first release kept none.
        store.keep_scores(losses, weights, scores := stage[0].scores)
    sampler = Sampler()
    sampler.surrogate, sampler.criterion = details["surrogate"], details["criterion"]
    sampler.validation = tuple(Validation(**row) for row in details["validation"])
    texts = details.get("doubts", ())
    sampler.warnings = tuple(map(Diagnostic, details.get("doubt_codes", ["sample_in_doubt"] * len(texts)), texts))
    losses = np.asfortranarray(losses[:, [columns.index(name) for name in counted]])
    sample = Sample(losses, weights, np.array(details["bounds"]))
    repeats = Repeats(**details["repeats"]) if details.get("repeats") else None
    run = Run(sample, [target], sampler, details["evaluations"], details["seconds"], scores, repeats)
    warm_start = WarmStart(**details["salvage"]) if details.get("salvage") else None
    return FinishedRun(run, details["measures"], details.get("built_on", 0), warm_start)
