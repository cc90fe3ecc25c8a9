"""Assessing a model of the user's own, through its store."""

from contextlib import suppress
from dataclasses import dataclass, replace

from solvcap.analysis.own_model.connection import Connection
from solvcap.analysis.own_model.courses import Courses, Salvage, name_of
from solvcap.analysis.own_model.journal import ColumnsChanged, PaidRounds
from solvcap.analysis.own_model.migration import Migration
from solvcap.analysis.own_model.resuming import course_for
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


@dataclass(frozen=True)
class OwnModelRun:
    portfolio: Portfolio  # with the hashes of the files that ran
    summary: Summary
    components: list[Component]
    factors: Factors
    built_on: int  # the evaluations of an earlier run that it went on from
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
    """A finished run, from the store if there is one."""
    factors = _factors(portfolio, simulation)
    plan, key = _plan(portfolio, simulation, factors), plan_key(simulation, factors.limit)
    connection = Connection(portfolio, plan.seed)
    store, follow = connection.store, _Follower(progress, plan.evaluations)
    supply = connection.supplier(workers, follow)
    results = supply.state() if isinstance(supply, Exchange) else []
    migration = Migration(portfolio, factors, store, Courses(store, factors.names), connection.counted)
    target = target_for_costly_model(portfolio.measures, portfolio.own_funds)
    finished = restore_run(migration, key, results, target) if can_be_kept(simulation) else None
    if finished is None:
        finished = _finish(name_of(key), plan, migration, connection, supply, follow)
        if can_be_kept(simulation):
            keep_run(store, key, results, finished, connection.counted())
    salvage = finished.salvage
    return OwnModelRun(
        replace(portfolio, files_that_ran=connection.fingerprint.hashes),
        Summary.of_black_box(finished.run, salvage.adjusted(plan) if salvage else plan),
        [Component(name, column) for column, name in enumerate(connection.counted())],
        factors,
        finished.built_on,
        [*_salvaged(salvage, plan, finished), *_missed_measures(portfolio, finished), *connection.warnings()],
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


def _salvaged(salvage: Salvage | None, plan: Plan, finished: FinishedRun) -> list[Diagnostic]:
    if salvage is None:
        return []
    method = "" if salvage.adjusted(plan).method == plan.method else " by the surrogate method"
    text = (
        f"{salvage.unweighed:,} evaluations came without their weights, from an earlier release or a lost store, and "
        f"their draws could not be repeated here. They were learnt from{method}, and the figures rest on "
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
class _Follower:
    """Progress from the engine, which knows the total, and from the batches in between, which do not."""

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
    portfolio, courses = migration.portfolio, migration.courses
    course = course_for(name, plan, migration, supply if isinstance(supply, Exchange) else None)
    if isinstance(supply, Exchange) and (course.history or course.salvage):
        further = EXCHANGE_ROUNDS if plan.precision else 1
        supply = replace(supply, most_rounds=max(course.last_file + further, EXCHANGE_ROUNDS))
    targets = [target_for_costly_model(portfolio.measures, portfolio.own_funds)]
    guides, run = [course.aim.target(portfolio)], None
    resume = f"Finished batches are kept in {migration.store.path}, and the same command resumes from them."
    try:
        while run is None:
            journal = PaidRounds(name, course, courses.rounds(name), migration.factors, connection, supply)
            with suppress(ColumnsChanged):
                run = simulate(journal, targets, course.adjusted(plan), progress, guides, course.history)
    except RunError as error:
        is_one_sentence = str(error).endswith(".") and "\n" not in str(error)
        raise RunError((" " if is_one_sentence else "\n").join([str(error), resume])) from error
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(resume)
        raise
    courses.update(name, replace(course, finished=run.history, evaluations=run.evaluations))
    return FinishedRun(run, course.aim.measures, course.built_on, course.salvage)
