"""Assessing a model of the user's own, through its store."""

import math
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from solvcap.analysis.planning import plan_for_costly_model, target_for
from solvcap.analysis.summary import Summary
from solvcap.balance_sheet.model import Component
from solvcap.engine.driver import Run, simulate
from solvcap.engine.problem import Plan, Progress, Sampler, Target, Validation
from solvcap.errors import Fault, InputError, RunError
from solvcap.external.factors import Factors
from solvcap.external.programs import Command, PythonFunction
from solvcap.external.store import Store
from solvcap.external.stored_model import EXCHANGE_ROUNDS, Calls, Exchange, StoredModel, Supplier
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.results_files import read_results
from solvcap.inputs.schema.model import ModelSpec
from solvcap.inputs.schema.simulation import Simulation
from solvcap.measures.reading import Sample
from solvcap.workers import Workers


def check_permission(portfolio: Portfolio, allow_code: bool) -> None:
    model = portfolio.spec.model
    if model and model.exchange is None and not allow_code:
        what = model.python or " ".join(model.command or ())
        message = (
            f"would run code on this machine ({what!r}). If you trust the file, add "
            "--allow-code (allow_code=True in Python)"
        )
        raise InputError(portfolio.document.fault(("model", "python" if model.python else "command"), message))


def run_own_model(
    portfolio: Portfolio, simulation: Simulation, workers: Workers, progress: Progress | None
) -> tuple[Summary, list[Component], list[str]]:
    """The summary of a finished run, from the store if there is one; its components; and any warnings."""
    spec, plan = portfolio.spec.model, plan_for_costly_model(simulation)
    assert spec
    if plan.options["surrogate"] == "exact":
        raise InputError(
            Fault("'exact' would call a costly model without bound; name another", "simulation.options.surrogate")
        )
    identity = {
        "model": spec.identity(),
        "files": dict(portfolio.model_files),
        "copula": asdict(portfolio.copula),
        "seed": plan.seed,
    }
    store = Store(_store_path(portfolio, spec), identity)
    planned = [plan.evaluations]

    def follow(done: int, total: int | None = None) -> None:
        planned[0] = total or planned[0]
        if progress:
            progress(done, planned[0])

    supply = _supplier(spec, portfolio.origin.folder, workers, follow)
    if isinstance(supply, Exchange):
        plan = replace(plan, max_rounds=EXCHANGE_ROUNDS)
    key = _plan_key(simulation, supply)
    target, aims = (
        target_for(portfolio.measures, math.inf, own_funds=portfolio.own_funds),
        [dict(m.parameters) for m in portfolio.measures],
    )
    warnings = []
    if key and (finished := store.finished(key)):
        run = _restored(*finished, target)
        if further := [
            m.label for m, aim in zip(portfolio.measures, aims, strict=True) if aim not in finished[2]["measures"]
        ]:
            warnings.append(
                f"{'; '.join(further)}: read from a stored run that was aimed at other measures, so the error may be "
                "wider than it need be. Another --seed makes a new run."
            )
    else:
        factors = Factors({name: factor.build() for name, factor in spec.factors.items()}, portfolio.copula)
        run = _simulated(StoredModel(factors, store, supply), target, plan, follow, store)
        if key:
            finish = partial(
                store.finish,
                losses=run.sample.columns,
                weights=run.sample.weights,
                details=_details(run) | {"measures": aims},
            )
            finish(key)
            if key["results"]:  # so that it is still found once the exchange folder has been cleared
                finish(key | {"results": []})
    components = [Component(name, column) for column, name in enumerate(store.components)]
    echoes = [part.name for part in components if part.name in spec.factors]
    if not spec.python and 0 < len(echoes) < len(components):
        warnings.append(
            f"Columns named like factors are counted as parts of the loss: {', '.join(echoes)}. If they are only "
            "copies of the factors, remove them from the results, or add a column 'loss'."
        )
    return Summary.of_black_box(run, plan), components, warnings


def _store_path(portfolio: Portfolio, spec: ModelSpec) -> Path:
    stem = portfolio.origin.path.stem if portfolio.origin.path else "portfolio"
    return portfolio.origin.folder / (spec.store or f"{stem}.evaluations.sqlite")


def _supplier(spec: ModelSpec, folder: Path, workers: Workers, report: Callable[[int], None]) -> Supplier:
    reader = partial(read_results, spec.decimal)
    if spec.exchange is not None:
        return Exchange(folder / spec.exchange, reader)
    if spec.command:
        command = Command(tuple(spec.command), folder.absolute(), spec.timeout, spec.retries, reader)
        return Calls(command, workers, spec.batch_size, None, report)  # a command keeps its own time limit
    script = (folder / spec.script).absolute()
    return Calls(
        PythonFunction(script, script.read_bytes(), spec.function), workers, spec.batch_size, spec.timeout, report
    )


def _simulated(model: StoredModel, target: Target, plan: Plan, progress: Progress, store: Store) -> Run:
    resume = f"Finished batches are kept in {store.path}, and the same command resumes from them."
    try:
        return simulate(model, [target], plan, progress)
    except RunError as error:
        raise RunError(f"{error}\n{resume}") from error
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(resume)
        raise


def _plan_key(simulation: Simulation, supply: Supplier) -> dict[str, Any] | None:
    """None for runs that a sample alone cannot stand for. Those are repeated from the stored evaluations."""
    options = simulation.options
    if options.estimator != "weighted" or not isinstance(options.surrogate, str):
        return None
    key = {"method": simulation.method, "evaluations": simulation.evaluations, "precision": simulation.precision}
    results = supply.state() if isinstance(supply, Exchange) else []
    return key | {"options": options.model_dump(exclude_defaults=True), "results": results}


def _details(run: Run) -> dict[str, Any]:
    sampler = run.sampler
    learnt = {
        "surrogate": sampler.surrogate,
        "criterion": sampler.criterion,
        "validation": list(map(asdict, sampler.validation)),
    }
    return {
        "bounds": run.sample.bounds.tolist(),
        "evaluations": run.evaluations,
        "seconds": dict(run.seconds),
        **learnt,
    }


def _restored(losses: Any, weights: Any, details: dict[str, Any], target: Target) -> Run:
    sampler = Sampler()
    sampler.surrogate, sampler.criterion = details["surrogate"], details["criterion"]
    sampler.validation = tuple(Validation(**row) for row in details["validation"])
    return Run(
        Sample(losses, weights, np.array(details["bounds"])),
        [target],
        sampler,
        details["evaluations"],
        details["seconds"],
    )
