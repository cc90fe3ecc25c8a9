"""A finished run in the store, so that it can be read again with no evaluation."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from solvcap.engine.driver import Run
from solvcap.engine.problem import Sampler, Target, Validation
from solvcap.external.store import Store
from solvcap.inputs.schema.simulation import Simulation
from solvcap.measures.distortions import Measure
from solvcap.measures.reading import Sample


def plan_key(simulation: Simulation, results: list[str]) -> dict[str, Any] | None:
    """None for runs that a sample alone cannot stand for. Those are repeated from the stored evaluations.

    `results` are the hashes of the results in an exchange folder.
    """
    options = simulation.options
    if options.estimator != "weighted" or not isinstance(options.surrogate, str):
        return None
    key = {"method": simulation.method, "evaluations": simulation.evaluations, "precision": simulation.precision}
    return key | {"options": options.model_dump(exclude_defaults=True), "results": results}


def keep_run(store: Store, key: dict[str, Any], run: Run, measures: Sequence[Measure]) -> None:
    details = {
        "bounds": run.sample.bounds.tolist(),
        "evaluations": run.evaluations,
        "seconds": dict(run.seconds),
        "surrogate": run.sampler.surrogate,
        "criterion": run.sampler.criterion,
        "validation": list(map(asdict, run.sampler.validation)),
        "measures": [dict(measure.parameters) for measure in measures],
    }
    store.finish(key, run.sample.columns, run.sample.weights, details)
    if key["results"]:  # so that it is still found once the exchange folder has been cleared
        store.finish(key | {"results": []}, run.sample.columns, run.sample.weights, details)


def restore_run(
    store: Store, key: dict[str, Any], target: Target, measures: Sequence[Measure]
) -> tuple[Run, list[str]] | None:
    """The finished run of this plan, if there is one, and any warnings."""
    if not (finished := store.finished(key)):
        return None
    losses, weights, details = finished
    sampler = Sampler()
    sampler.surrogate, sampler.criterion = details["surrogate"], details["criterion"]
    sampler.validation = tuple(Validation(**row) for row in details["validation"])
    sample = Sample(losses, weights, np.array(details["bounds"]))
    warnings = []
    if further := [measure.label for measure in measures if dict(measure.parameters) not in details["measures"]]:
        warnings.append(
            f"{'; '.join(further)}: read from a stored run that was aimed at other measures, so the error may be "
            "wider than it need be. Another --seed makes a new run."
        )
    return Run(sample, [target], sampler, details["evaluations"], details["seconds"]), warnings
