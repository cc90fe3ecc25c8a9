"""Assessing a model of the user's own, through its store."""

import math
from dataclasses import dataclass, replace

from solvcap.analysis.connection import Connection
from solvcap.analysis.planning import plan_for_costly_model, target_for
from solvcap.analysis.stored_samples import keep_run, plan_key, restore_run
from solvcap.analysis.summary import Summary
from solvcap.balance_sheet.model import Component
from solvcap.engine.driver import Run, simulate
from solvcap.engine.problem import Plan, Progress, Target
from solvcap.errors import Fault, InputError, RunError
from solvcap.external.exchange import EXCHANGE_ROUNDS, Exchange
from solvcap.external.factors import Factors
from solvcap.external.store import Store
from solvcap.external.stored_model import StoredModel
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.schema.simulation import Simulation
from solvcap.workers import Workers


@dataclass(frozen=True)
class OwnModelRun:
    portfolio: Portfolio  # with the hashes of the files that ran
    summary: Summary
    components: list[Component]
    warnings: list[str]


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
) -> OwnModelRun:
    """A finished run, from the store if there is one."""
    plan = _plan(portfolio, simulation)
    connection = Connection(portfolio, plan.seed)
    store, follow = connection.store, _Follower(progress, plan.evaluations)
    supply = connection.supplier(workers, follow)
    key = plan_key(simulation, supply.state() if isinstance(supply, Exchange) else [])
    target = target_for(portfolio.measures, math.inf, own_funds=portfolio.own_funds)
    if key and (restored := restore_run(store, key, target, portfolio.measures)):
        run, warnings = restored
    else:
        model = StoredModel(_factors(portfolio), store, supply, connection.refuse_copies)
        run, warnings = _simulated(model, target, plan, follow, store), []
        if key:
            keep_run(store, key, run, portfolio.measures)
    return OwnModelRun(
        replace(portfolio, files_that_ran=connection.fingerprint.hashes),
        Summary.of_black_box(run, plan),
        [Component(name, column) for column, name in enumerate(store.components)],
        [*warnings, *connection.warnings()],
    )


def _plan(portfolio: Portfolio, simulation: Simulation) -> Plan:
    assert portfolio.spec.model
    plan = replace(plan_for_costly_model(simulation), factors=_factors(portfolio))
    if plan.options.surrogate == "exact":
        raise InputError(
            Fault("'exact' would call a costly model without bound; name another", "simulation.options.surrogate")
        )
    return plan if portfolio.spec.model.exchange is None else replace(plan, max_rounds=EXCHANGE_ROUNDS)


def _factors(portfolio: Portfolio) -> Factors:
    assert portfolio.spec.model
    return Factors({name: factor.build() for name, factor in portfolio.spec.model.factors.items()}, portfolio.copula)


@dataclass
class _Follower:
    """Progress from the engine, which knows the total, and from the batches in between, which do not."""

    progress: Progress | None
    planned: int

    def __call__(self, done: int, total: int | None = None) -> None:
        self.planned = total or self.planned
        if self.progress:
            self.progress(done, self.planned)


def _simulated(model: StoredModel, target: Target, plan: Plan, progress: Progress, store: Store) -> Run:
    resume = f"Finished batches are kept in {store.path}, and the same command resumes from them."
    try:
        return simulate(model, [target], plan, progress)
    except RunError as error:
        is_one_sentence = str(error).endswith(".") and "\n" not in str(error)
        raise RunError((" " if is_one_sentence else "\n").join([str(error), resume])) from error
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(resume)
        raise
