"""The assessment of a user's own model through its store, from wherever an earlier run left off."""

import json
from contextlib import suppress
from dataclasses import dataclass, replace

from solvcap.analysis.own_model.checkpoints import Checkpoint, Checkpoints, Objective, WarmStart, is_alike, name_of
from solvcap.analysis.own_model.connection import Connection
from solvcap.analysis.own_model.journal import ColumnsChanged, PaidRounds, is_stage
from solvcap.analysis.own_model.migration import Migration
from solvcap.analysis.own_model.stored_samples import FinishedRun, can_be_kept, keep_run, plan_key, restore_run
from solvcap.analysis.runs.planning import plan_for_costly_model, target_for_costly_model
from solvcap.analysis.runs.summary import Summary
from solvcap.balance_sheet.model import Component
from solvcap.diagnostics import Diagnostic
from solvcap.engine.driver import simulate
from solvcap.engine.problem import Plan, Progress
from solvcap.errors import Fault, InputError, RunError, as_called
from solvcap.external.calls import Calls
from solvcap.external.exchange import EXCHANGE_ROUNDS, Exchange
from solvcap.external.factors import Factors
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.schema.simulation import Simulation
from solvcap.workers import Workers

# A smaller run saves under this share of the budget, and its few pilots would steer the rest badly.
LEAST_SAVING = 0.05


@dataclass(frozen=True)
class OwnModelRun:
    portfolio: Portfolio  # It has the hashes of the files that ran.
    summary: Summary
    components: list[Component]
    factors: Factors
    built_on: int  # The run went on from an earlier one with so many evaluations.
    warnings: list[Diagnostic]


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
    """Returns a finished run, from the store if it has one."""
    factors = _factors(portfolio, simulation)
    plan, key = _plan(portfolio, simulation, factors), plan_key(simulation, factors.limit)
    connection = Connection(portfolio, plan.seed)
    store, relay = connection.store, _ProgressRelay(progress, plan.evaluations)
    supply = connection.supplier(workers, relay)
    results = supply.state() if isinstance(supply, Exchange) else []
    migration = Migration(portfolio, factors, store, Checkpoints(store, factors.names), connection.counted)
    target = target_for_costly_model(portfolio.measures, portfolio.own_funds)
    finished = restore_run(migration, key, results, target) if can_be_kept(simulation) else None
    if finished is None:
        finished = _finish(name_of(key), plan, migration, connection, supply, relay)
        if can_be_kept(simulation):
            keep_run(store, key, results, finished, connection.counted())
    warm_start = finished.warm_start
    return OwnModelRun(
        replace(portfolio, files_that_ran=connection.fingerprint.hashes),
        Summary.of_black_box(finished.run, warm_start.adjusted(plan) if warm_start else plan),
        [Component(name, column) for column, name in enumerate(connection.counted())],
        factors,
        finished.built_on,
        [
            *_warm_start_warnings(warm_start, plan, finished),
            *_missed_measures(portfolio, finished),
            *connection.warnings(),
        ],
    )


def _plan(portfolio: Portfolio, simulation: Simulation, factors: Factors) -> Plan:
    assert portfolio.spec.model
    plan = replace(plan_for_costly_model(simulation), factors=factors)
    if plan.options.surrogate == "exact":
        raise InputError(
            Fault("'exact' would call a costly model without bound; name another", "simulation.options.surrogate")
        )
    return plan if portfolio.spec.model.exchange is None else replace(plan, max_rounds=EXCHANGE_ROUNDS)


def _factors(portfolio: Portfolio, simulation: Simulation) -> Factors:
    model = portfolio.spec.model
    assert model
    if model.factor_limit and simulation.factor_limit not in (None, model.factor_limit):
        message = f"is {simulation.factor_limit:g} here, and {model.factor_limit:g} under model; keep one"
        raise InputError(portfolio.document.fault(("simulation", "factor_limit"), message))
    marginals = {name: factor.build() for name, factor in model.factors.items()}
    return Factors(marginals, portfolio.copula, model.factor_limit or simulation.factor_limit)


def _warm_start_warnings(warm_start: WarmStart | None, plan: Plan, finished: FinishedRun) -> list[Diagnostic]:
    if warm_start is None:
        return []
    method = "" if warm_start.adjusted(plan).method == plan.method else " by the surrogate method"
    text = (
        f"{warm_start.unweighed:,} evaluations came without their weights, from an earlier release or a lost store, "
        f"and their draws could not be repeated here. They were learnt from{method}, and the figures rest on "
        f"{len(finished.run.sample.weights):,} other scenarios. The error bars hold, but may be wider than planned: "
        f"--evaluations above {finished.run.evaluations} builds on all of it."
    )
    return [Diagnostic("evaluations_only_learnt_from", as_called(text))]


def _missed_measures(portfolio: Portfolio, finished: FinishedRun) -> list[Diagnostic]:
    missed = [measure.label for measure in portfolio.measures if measure.definition not in finished.aimed_at]
    text = (
        f"{'; '.join(missed)}: read from a stored run that was aimed at other measures, so the error may be "
        "wider than it need be. Another seed makes a new run."
    )
    return [Diagnostic("aimed_at_other_measures", text, "measures")] if missed else []


@dataclass
class _ProgressRelay:
    """Joins the progress from the engine, which knows the total, with that from batches, which do not."""

    progress: Progress | None
    planned: int

    def __call__(self, done: int, total: int | None = None) -> None:
        self.planned = total or self.planned
        if self.progress:
            self.progress(done, self.planned)


def _finish(
    name: str, plan: Plan, migration: Migration, connection: Connection, supply: Calls | Exchange, progress: Progress
) -> FinishedRun:
    """Goes on from the plan's stored rounds to the end of its run."""
    portfolio, checkpoints = migration.portfolio, migration.checkpoints
    checkpoint = checkpoint_for(name, plan, migration, supply if isinstance(supply, Exchange) else None)
    if isinstance(supply, Exchange) and (checkpoint.history or checkpoint.warm_start):
        further = EXCHANGE_ROUNDS if plan.precision else 1
        supply = replace(supply, most_rounds=max(checkpoint.last_file + further, EXCHANGE_ROUNDS))
    targets = [target_for_costly_model(portfolio.measures, portfolio.own_funds)]
    guides, run = [checkpoint.objective.target(portfolio)], None
    resume = f"Finished batches are kept in {migration.store.path}, and the same command resumes from them."
    try:
        while run is None:
            journal = PaidRounds(name, checkpoint, checkpoints.rounds(name), migration.factors, connection, supply)
            with suppress(ColumnsChanged):
                run = simulate(journal, targets, checkpoint.adjusted(plan), progress, guides, checkpoint.history)
    except RunError as error:
        is_one_sentence = str(error).endswith(".") and "\n" not in str(error)
        raise RunError((" " if is_one_sentence else "\n").join([str(error), resume])) from error
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(resume)
        raise
    checkpoints.update(name, replace(checkpoint, finished=run.history, evaluations=run.evaluations))
    return FinishedRun(run, checkpoint.objective.measures, checkpoint.built_on, checkpoint.warm_start)


def checkpoint_for(name: str, plan: Plan, migration: Migration, exchange: Exchange | None) -> Checkpoint:
    """Returns where a plan's run goes on from: its own stored rounds, an earlier release's, or a smaller run."""
    checkpoints, store, objective = migration.checkpoints, migration.store, Objective.of(migration.portfolio)
    # An earlier release's samples are tied to their evaluations first, so that corrections of those then reach them.
    last_results = min(exchange.last_results, EXCHANGE_ROUNDS) if exchange else 0
    for other in migration.finished_runs():
        if is_alike(json.loads(other), json.loads(name)):
            migration.finished(other, plan, last_results)
    is_begun = name in checkpoints.all()
    base = None if is_begun else _base_for(name, plan, checkpoints, is_exchange=exchange is not None)
    last_file, has_new = exchange.take_in(store, migration.factors.names) if exchange else (0, False)
    if is_begun and exchange and _is_false_start(name, migration, exchange, has_new=has_new):
        store.forget_rounds(name)
        return checkpoint_for(name, plan, migration, exchange)
    checkpoint = checkpoints.all().get(name)
    if checkpoint is None:
        checkpoint = migration.begin(
            name, checkpoints.building_on(base) if base else Checkpoint(objective), plan, last_file
        )
    if checkpoint.objective != objective and not any(
        map(is_stage, checkpoints.rounds(name))
    ):  # Pilots serve any measure.
        checkpoints.update(name, checkpoint := replace(checkpoint, objective=objective))
    return checkpoint


def _is_false_start(name: str, migration: Migration, exchange: Exchange, *, has_new: bool) -> bool:
    """Returns whether nothing that the run asked for has come back, while the folder has other results to use."""
    store = migration.store
    rounds = [stored for stored in store.rounds(name, migration.factors.names) if stored.is_asked.any()]
    requests = [(stored.scenarios.part(stored.is_asked), stored.details) for stored in rounds]
    is_answered = any(all(row is not None for row in store.lookup(asked)) for asked, _ in requests)
    if is_answered or migration.checkpoints.all()[name].finished:
        return False
    return has_new or any(exchange.is_stale(asked, note["number"], note["first_id"]) for asked, note in requests)


def _base_for(name: str, plan: Plan, checkpoints: Checkpoints, *, is_exchange: bool) -> str | None:
    """Returns the largest finished run that differs only in when it stopped, and is within the budget."""
    # An exchange builds on any run, since that run's files are in the way of a new one.
    least = 0 if is_exchange else LEAST_SAVING * plan.evaluations
    sizes = {
        other: checkpoint.evaluations
        for other, checkpoint in checkpoints.all().items()
        if checkpoint.finished
        and is_alike(json.loads(other), json.loads(name))
        and (plan.precision is not None or least <= checkpoint.evaluations <= plan.evaluations)
    }
    return max(sizes, key=sizes.__getitem__, default=None)
