"""A finished run in the store, so that it can be read again with no evaluation."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from solvcap.engine.driver import Run
from solvcap.engine.problem import Sampler, Target, Validation
from solvcap.engine.repeats import Repeats
from solvcap.external.store import Store
from solvcap.inputs.schema.simulation import Simulation
from solvcap.measures.reading import Sample


@dataclass(frozen=True)
class FinishedRun:
    run: Run
    aimed_at: Sequence[Mapping[str, Any]]  # the definitions of measures
    built_on: int  # the evaluations of an earlier run that it went on from


def plan_key(simulation: Simulation, factor_limit: float | None) -> dict[str, Any]:
    """What tells runs of one model and seed apart. Stores are keyed by it, so its form must not change."""
    options = simulation.options.model_dump(exclude_defaults=True)
    if not isinstance(surrogate := simulation.options.surrogate, str):
        options["surrogate"] = f"an object of {type(surrogate).__qualname__}"
    key = {"method": simulation.method, "evaluations": simulation.evaluations, "precision": simulation.precision}
    return key | {"options": options} | ({"factor_limit": factor_limit} if factor_limit else {})


def can_be_kept(simulation: Simulation) -> bool:
    """Whether a sample alone stands for the run. Any other is repeated from the stored evaluations."""
    return simulation.options.estimator == "weighted" and isinstance(simulation.options.surrogate, str)


def keep_run(store: Store, key: dict[str, Any], results: list[str], finished: FinishedRun) -> None:
    """`results` are the hashes of the results in an exchange folder."""
    run, sample = finished.run, finished.run.sample
    details = {
        "bounds": sample.bounds.tolist(),
        "evaluations": run.evaluations,
        "seconds": dict(run.seconds),
        "surrogate": run.sampler.surrogate,
        "criterion": run.sampler.criterion,
        "validation": list(map(asdict, run.sampler.validation)),
        "doubts": list(run.sampler.doubts),
        "measures": list(finished.aimed_at),
        "built_on": finished.built_on,
        "repeats": asdict(run.repeats) if run.repeats else None,
    }
    assert run.scores is not None
    store.keep_scores(sample.columns, sample.weights, run.scores)
    store.finish(key | {"results": results}, sample.columns, sample.weights, details)
    if results:  # so that it is still found once the exchange folder has been cleared
        store.finish(key | {"results": []}, sample.columns, sample.weights, details)


def restore_run(store: Store, key: dict[str, Any], results: list[str], target: Target) -> FinishedRun | None:
    """The finished run of this plan, if there is one. A larger run may have added rounds to its exchange since."""
    states = [results[:rounds] for rounds in range(len(results), 0, -1)] or [[]]
    found = next(filter(None, (store.finished(key | {"results": state}) for state in states)), None)
    if found is None:
        return None
    losses, weights, details = found
    sampler = Sampler()
    sampler.surrogate, sampler.criterion = details["surrogate"], details["criterion"]
    sampler.validation = tuple(Validation(**row) for row in details["validation"])
    sampler.doubts = tuple(details.get("doubts", ()))
    sample = Sample(losses, weights, np.array(details["bounds"]))
    repeats = Repeats(**details["repeats"]) if details.get("repeats") else None
    scores = store.scores(losses, weights)
    run = Run(sample, [target], sampler, details["evaluations"], details["seconds"], scores, repeats)
    return FinishedRun(run, details["measures"], details.get("built_on", 0))
